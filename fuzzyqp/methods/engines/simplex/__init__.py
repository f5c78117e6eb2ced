"""The engine for one budget row, where portfolios and cliques live."""
