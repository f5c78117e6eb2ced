"""A model typed as in a paper. docs/files.md describes the format."""
