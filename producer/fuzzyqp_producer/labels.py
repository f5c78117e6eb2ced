"""The names that configurations have in reports."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from fuzzyqp.errors import InputError, shorten, unknown
from fuzzyqp.numbers.spelling import spell
from fuzzyqp_db.records import Configuration, storable

# Other braces are plain text, as in a label for LaTeX.
_FIELD = re.compile(r"\{([^\W\d]\w*)(?::(0?\d?(?:\.\d)?[defg]))?\}")


def labelled(configurations: Sequence[Configuration], hidden: Sequence[Collection[str]]) -> list[Configuration]:
    """Fill in the patterns. The rest get their method's name, and the values that tell them from their siblings.

    `hidden` has, for each, the parameters that its label is not to show.
    """
    seen: defaultdict[str, defaultdict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for entry in configurations:
        if not entry.label:
            for key, value in (entry.params | _budgets(entry) | entry.settings).items():
                seen[entry.method][key].add(spell(value))

    def automatic(entry: Configuration, unshown: Collection[str]) -> str:
        telling = [key for key, values in seen[entry.method].items() if len(values) > 1 and key not in unshown]
        settings = entry.settings
        shown = ", ".join(f"{key}={spell(settings[key])}" for key in telling if settings.get(key) is not None)
        return f"{entry.method}({shown})" if shown else entry.method

    labels = [
        _filled(entry) if entry.label else automatic(entry, unshown)
        for entry, unshown in zip(configurations, hidden, strict=True)
    ]
    for label, uses in Counter(labels).items():
        if uses > 1:
            raise _shared(label, [entry for entry, own in zip(configurations, labels, strict=True) if own == label])
    return [replace(entry, label=label) for entry, label in zip(configurations, labels, strict=True)]


def _budgets(entry: Configuration) -> dict[str, float | None]:
    return {"time_limit": entry.time_limit, "max_evaluations": entry.max_evaluations}


def _fields(entry: Configuration) -> dict[str, object]:
    return {"name": entry.method} | _budgets(entry) | entry.settings


def _filled(entry: Configuration) -> str:
    values = {key.lower(): value for key, value in _fields(entry).items()}

    def fill(field: re.Match[str]) -> str:
        key = field[1].lower()
        if key not in values:
            return field[0]
        if values[key] is None:
            return "auto"
        try:
            return format(values[key], field[2]) if field[2] else spell(values[key])
        except (TypeError, ValueError):
            raise InputError(f"label: {field[0]} cannot show the value {shorten(values[key])}") from None

    return storable(_FIELD.sub(fill, entry.label))


def _shared(label: str, sharing: list[Configuration]) -> InputError:
    message = f"{len(sharing)} configurations have the label {shorten(label)}"
    first = _fields(sharing[0])
    if misspelt := _FIELD.search(label):
        return InputError(f"{message}: {unknown('parameter', misspelt[1], first)}")
    differing = [key for key in first if any(_fields(entry).get(key) != first[key] for entry in sharing)]
    pattern = "-".join([sharing[0].method, *(f"{{{key}}}" for key in differing if key != "name")])
    return InputError(f"{message}; each needs its own" + f', as a pattern such as "{pattern}" gives' * bool(differing))
