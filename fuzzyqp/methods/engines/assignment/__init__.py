"""The engine for assignments, in which each item takes one place and no place takes two items."""
