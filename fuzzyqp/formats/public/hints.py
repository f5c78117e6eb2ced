"""What to tell someone who has not named the format of a public set's file."""

import re

from fuzzyqp.errors import InputError
from fuzzyqp.formats.public import lines

HOW_TO_NAME = 'with --format NAME in a command, or format = "NAME" in a study or in read()'
_OPENING_BYTES = 2**16
_NUMBERS = r"[-+0-9.eE \t]"
# How each kind of file begins.
_HINTS = {
    r"p\s+qubo": "if it is a QUBO, name its format: qubo to minimise it, or qubo-max to maximise it",
    r"p\s+(edge|col|clq)": "if it is a DIMACS graph, name its format: clique",
    r"\d+[ \t]+\d+[ \t]*\n\s*\d+[ \t]+\d+([ \t]+\S+)?[ \t]*\n": (
        "if it lists pairs, name its format: gset for a graph's largest cut, or mdp for maximum diversity"
    ),
    rf"\S+[ \t]*\n\s*\d+[ \t]*\n\s*\d{_NUMBERS}*\n": "if it is a quadratic knapsack, name its format: qkp",
    rf"\d{_NUMBERS}*\n\s*\d{_NUMBERS}*\n": "if it is an assignment from QAPLIB, name its format: qaplib",
}


def hint_for(data: bytes) -> str | None:
    try:
        opening = lines.uncommented(data[:_OPENING_BYTES]).lstrip()
    except InputError:
        return None
    return next((f"{hint} ({HOW_TO_NAME})" for pattern, hint in _HINTS.items() if re.match(pattern, opening)), None)
