"""The engine for a problem that is wholly in whole numbers."""
