"""Find the source of a study's own methods, without importing it."""

import contextlib
from collections.abc import Iterable
from pathlib import Path

from fuzzyqp import plugins
from fuzzyqp.errors import InputError
from fuzzyqp.methods.registry import BUILT_IN
from fuzzyqp_db.method_files import Sources
from fuzzyqp_db.records import Configuration

MAX_SOURCE_BYTES = 20 * 2**20  # of one method; a larger one is a library, to be installed


def own_methods(configurations: Iterable[Configuration]) -> list[tuple[str, str]]:
    """The names and revisions of those that are not built in."""
    return sorted({(entry.method, entry.revision) for entry in configurations if entry.method not in BUILT_IN})


def find_sources(configurations: Iterable[Configuration], folder: Path | None) -> Sources:
    """Only where the code that is found is the very code that the jobs name."""
    sources = {}
    for name, revision in own_methods(configurations):
        with contextlib.suppress(InputError):
            found, files = plugins.read_source(plugins.installed(plugins.METHODS).get(name, name), folder)
            if found == revision and sum(map(len, files.values())) <= MAX_SOURCE_BYTES:
                sources[revision] = files
    return sources
