"""Algorithm 1 over an engine, with parts that can be swapped."""
