"""The [[methods]] tables, expanded into labelled configurations."""

import functools
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace

from fuzzyqp.errors import InputError, located, shorten
from fuzzyqp.methods.registry import Method, find_method
from fuzzyqp.numbers.spelling import spell
from fuzzyqp_db.records import Configuration
from fuzzyqp_producer.identity import digest, distinct
from fuzzyqp_producer.study_file import (
    LIMITS,
    MAX_CONFIGURATIONS,
    Block,
    Grid,
    StudyFile,
    check_count,
    positive_number,
    text,
)

DEFAULT_TIMEOUT = 3600.0


def expand_methods(file: StudyFile) -> list[Configuration]:
    found: list[Configuration] = []
    digests: set[str] = set()
    find = functools.cache(lambda name: find_method(name, file.path.parent))
    for number, block in enumerate(file.methods, 1):
        with located(f"[[methods]] {number}"):
            if "name" not in block:
                raise InputError('a name is needed, such as name = "vns"')
            grid = Grid(file.limits | block)
            check_count(len(found) + grid.size, "configurations", MAX_CONFIGURATIONS)
            found += (_configuration(values, find, digests) for values in grid)
    return _labelled(found)


def _configuration(values: Block, find: Callable[[str], Method], digests: set[str]) -> Configuration:
    method = find(text("name", values.pop("name")))
    label = text("label", values.pop("label")) if "label" in values else ""
    time_limit, timeout, memory_limit = (
        positive_number(key, values.pop(key)) if key in values else None for key in LIMITS
    )
    if time_limit and timeout and timeout <= time_limit:
        raise InputError(f"the timeout of {timeout:g} s would kill every job before its time_limit is spent")
    for key in values.keys() & {"seed", "restarts"}:
        raise InputError(f"{key} is for the whole study, and must stand above the first table")
    params = method.parameters.fill(values, lenient=True)
    identifying = method.parameters.identifying(params)
    return Configuration(
        digest=distinct(digest(method.name, method.revision, identifying, time_limit), digests),
        method=method.name,
        revision=method.revision,
        params=params,
        time_limit=time_limit,
        random=method.random,
        label=label,
        timeout=timeout or DEFAULT_TIMEOUT + 2 * (time_limit or 0),
        memory_limit=memory_limit,
    )


def _labelled(configurations: list[Configuration]) -> list[Configuration]:
    """Give each its method's name, and the values that tell it from its siblings."""
    seen: defaultdict[str, defaultdict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for entry in configurations:
        if not entry.label:
            for key, value in (entry.params | {"time_limit": entry.time_limit}).items():
                seen[entry.method][key].add(spell(value))

    def label(entry: Configuration) -> str:
        telling = [key for key, values in seen[entry.method].items() if len(values) > 1]
        shown = ", ".join(
            f"{key}={spell(entry.settings[key])}" for key in telling if entry.settings.get(key) is not None
        )
        return f"{entry.method}({shown})" if shown else entry.method

    labelled = [replace(entry, label=entry.label or label(entry)) for entry in configurations]
    for name, uses in Counter(entry.label for entry in labelled).items():
        if uses > 1:
            raise InputError(f"{uses} configurations have the label {shorten(name)}; each needs its own")
    return labelled
