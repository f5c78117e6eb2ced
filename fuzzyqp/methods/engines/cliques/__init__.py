"""The engine for linear costs and rows that keep pairs apart: weighted cliques, or independent sets."""
