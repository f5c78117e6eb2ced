"""The formats of the public benchmark sets. Each reads as the binary problem that its field means."""
