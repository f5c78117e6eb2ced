"""The engine for dense rows, and for every small problem that is not a plain box."""
