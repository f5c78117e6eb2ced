"""Moves that take one variable in, and drop those that are in conflict with it."""
