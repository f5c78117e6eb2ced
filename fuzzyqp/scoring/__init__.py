"""How results are ranked, for races and reports alike."""
