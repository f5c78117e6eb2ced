"""Algorithm 1 and its local search as the paper prints them."""
