"""Run studies and load their results. What `__init__.pyi` lists is public, and all else is private."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
