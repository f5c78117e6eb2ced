"""What a worker's main process does beside the pool that solves."""
