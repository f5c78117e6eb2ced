"""The engine for rows that a dense tableau cannot hold, or holds only at too high a price."""
