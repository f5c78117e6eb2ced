"""A user's function that is named as `module:function`, or through an entry point."""

from collections.abc import Collection
from pathlib import Path

from fuzzyqp import plugins
from fuzzyqp.errors import InputError, located
from fuzzyqp.methods.kinds.base import Method, Origin
from fuzzyqp.methods.needed_files import needed_files, revision_with

_imported_with: dict[tuple[str, Path], str] = {}  # the latest revision of each method that lists files


class PythonOrigin(Origin):
    def __init__(self, name: str, reference: str, folder: Path | None, needs_trust: bool) -> None:
        self._name = name
        self._reference = reference
        self._folder = folder
        self.needs_trust = needs_trust

    def sources(self) -> plugins.Sources:
        return plugins.read_source(self._reference, self._folder)

    def load(self) -> Method:
        return self._method(plugins.load_plugin(self._reference, self._folder))

    def _load_on_trust(self, allowed: Collection[str]) -> Method:
        if self._reference in allowed:
            return self.load()
        module = plugins.module_of(self._reference)
        if module not in (entry.removesuffix(".py") for entry in allowed):
            raise InputError(f"its code is not allowed here; to trust it, add --allow {module}")
        plugin = plugins.load_plugin(self._reference, self._folder)
        home = getattr(plugin.function, "__module__", "") or ""
        if not f"{home}.".startswith(f"{module}."):
            raise InputError(f"{module} only imports it from elsewhere; to trust it, add --allow {self._reference}")
        return self._method(plugin)

    def _method(self, plugin: plugins.Plugin) -> Method:
        from fuzzyqp.methods.kinds.python_method import python_method  # it brings in Numba

        with located(self._name):
            files = needed_files(getattr(plugin.function, "files", ()), plugin.root)
        revision = revision_with(plugin.revision, files)
        place = (self._reference, plugin.root)
        if files and _imported_with.setdefault(place, revision) != revision:
            # The module may have read them as it was imported.
            plugin = plugins.load_plugin(self._reference, self._folder, afresh=True)
            _imported_with[place] = revision
        return python_method(self._name, plugin.function, revision, files)
