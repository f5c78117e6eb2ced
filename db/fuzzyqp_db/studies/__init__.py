"""What a study consists of, and its results."""
