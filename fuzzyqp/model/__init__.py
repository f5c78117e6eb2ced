"""Problems and results: frozen, checked once, and evaluated with NumPy and SciPy alone."""
