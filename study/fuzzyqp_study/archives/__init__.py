"""A whole study in one zip file of open formats, and back into a database."""
