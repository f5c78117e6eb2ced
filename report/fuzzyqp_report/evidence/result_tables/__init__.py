"""Tables of results from elsewhere, for `compare`: find the header, decide what each column is, and read the rows."""
