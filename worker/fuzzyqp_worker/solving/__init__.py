"""What a process of the pool does."""
