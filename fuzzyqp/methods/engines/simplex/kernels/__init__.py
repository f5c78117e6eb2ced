"""Moves of weight between variables that share one budget: lower ≤ y ≤ upper, with a fixed sum."""
