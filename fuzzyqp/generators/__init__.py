"""Random instances, and fuzzy versions of crisp ones."""
