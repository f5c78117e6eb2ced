"""Quadratic programs with fuzzy coefficients. What `__init__.pyi` lists is public, and all else is private."""

import lazy_loader

# Each name is imported at its first use, so that `fuzzyqp status` does not wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
