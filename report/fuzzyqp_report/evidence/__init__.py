"""What a report is made from: a stored study, or a table from elsewhere."""
