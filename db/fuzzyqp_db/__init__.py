"""Tables, migrations and every query. The database is the truth about a study."""
