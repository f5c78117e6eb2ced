"""The compiled part of the mixed engine."""
