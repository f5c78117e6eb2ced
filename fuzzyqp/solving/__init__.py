"""Choose the reductions, run a method, and check its answer."""
