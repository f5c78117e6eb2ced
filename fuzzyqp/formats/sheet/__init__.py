"""A problem laid out for people, in a workbook or a CSV file. docs/files.md describes the layout."""
