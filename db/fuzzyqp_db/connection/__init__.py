"""Opening a database, on SQLite and on Postgres."""
