"""Import a package's public names at their first use, so that `fuzzyqp status` does not wait for NumPy."""

import importlib
from typing import Any


def defer(namespace: dict[str, Any], *modules: str) -> None:
    """Have the names in the namespace's `__all__` looked up in its `modules`, all at once, when one is needed."""
    package, public = namespace["__name__"], namespace["__all__"]

    def load(name: str) -> object:
        if name not in public:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        for module in modules:
            contents = vars(importlib.import_module(f"{package}.{module}"))
            namespace.update({key: contents[key] for key in public if key in contents})
        return namespace[name]

    namespace.update(__getattr__=load, __dir__=lambda: sorted({*namespace, *public}))
