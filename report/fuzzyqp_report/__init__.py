"""Aggregation, tests, figures and pages. Nothing here computes a job."""
