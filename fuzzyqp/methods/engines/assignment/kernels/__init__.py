"""Exchanges of two items' places, and a pool of assignments that are crossed with each other."""
