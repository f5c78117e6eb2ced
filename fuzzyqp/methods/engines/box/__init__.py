"""The engine for a region that has bounds alone."""
