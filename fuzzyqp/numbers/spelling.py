"""Numbers as people and programs write them."""

import json
import math
from typing import Any

from fuzzyqp.errors import InputError, shorten

# What word processors and PDF files put in place of a minus and a space.
PLAIN = str.maketrans(dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("\xa0\u2009\u202f", " ") | {"\u200b": None})


def parse_number(text: str) -> float:
    """A number with a decimal point, which may be infinite but not NaN."""
    try:
        value = float(text)
    except ValueError:
        plain = text.translate(PLAIN).strip().strip("\"'").replace("∞", "inf")
        try:
            value = float(plain.lower().replace("d", "e"))  # Fortran writes 1.0D+02
        except ValueError:
            hint = "; write it with a decimal point and no separators" if "," in text else ""
            raise InputError(f"{shorten(text)} is not a number{hint}") from None
    if math.isnan(value) or "_" in text:
        raise InputError(f"{shorten(text)} is not a number")
    return value


def spell(value: Any) -> str:
    """A value as it stands in a label or a file."""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value)
