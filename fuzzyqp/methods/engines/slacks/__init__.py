"""Whole numbers beside continuous variables that equalities define, which are left to the engine for whole numbers."""
