"""A cell of results: a value as papers print it, or a word that says why there is none."""

import re

from fuzzyqp.errors import InputError, shorten
from fuzzyqp_report.evidence.records import Ending

_ABSENT = ("", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "--", "–", "—", "missing")
_FAILURES = ("fail", "error", "timeout", "time out", "tle", "t.o.", "dnf", "oom", "crashed", "inf", "-inf")
ENDINGS = (
    dict.fromkeys((*_ABSENT, "pending", "running", "cancelled"), Ending.MISSING)
    | dict.fromkeys(_FAILURES, Ending.FAILED)
    | {ending.name.lower(): ending for ending in Ending if ending != Ending.SOLVED}
)

_NUMBER = r"[-+−–]?(?:\d(?:[\d.,'’]|\s(?=\d{3}))*+|[.,]\d++)(?:[eE][-+−–]?\d++)?\s?%?"
_PLAIN = re.compile(r"[-+\d.,eE]*\d")
_VALUE = re.compile(rf"[\"' ]*(?:{_NUMBER}(?:\s*[/;,]\s*{_NUMBER})*+|[(\[<][-+−\d\s.,;/eE%]+[)\]>](?:_?\w\w)?)[\"' ]*")
_MARKUP = re.compile(r"\\(?:text|math)(?:bf|it|rm)|\\(?:bf|underline|emph|bm)\b|\\\\$|[${}]|\\(?=%)|^\*+|^__|__$")
_POWER = re.compile(r"(?<=\d)\s*(?:[×x·*]|\\times|\\cdot)\s*10(?:\^\(?([-+−]?\d+)\)?|([⁻⁺]?[⁰¹²³⁴-⁹]+))")
_TRAILING_MINUS = re.compile(r"[\d.,]+ ?[-−]")
_RAISED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
# After the value: a deviation, a rank or an interval in brackets, or a mark of significance.
_DECORATED = re.compile(
    rf"({_NUMBER}|\([^()]*\))(?:\s*+(?:(?:±|\+/?[-−]|\\pm)\s*{_NUMBER}|[(\[][-+−–±≈~=*\d\s.,;/eE%]+[)\]]"
    r"|[-+−–≈~=*†‡§•◦●○↑↓▲▼ᵃᵇᶜᵈ]|\^[a-z*+=-]|\^?\\(?:d?dagger|approx)))++"
)


def undecorated(cell: str) -> str:
    """The value alone, from `1.5 ± 0.2`, `1.5 (2)`, `**1.5**†` or `$1.5 \\times 10^{3}$`."""
    if _PLAIN.fullmatch(cell) or len(cell) > 200:
        return cell
    text = _POWER.sub(lambda power: f"e{(power[1] or power[2]).translate(_RAISED)}", _MARKUP.sub("", cell).strip())
    match = _DECORATED.fullmatch(text)
    return match[1].strip() if match else text


def refuse_trailing_minus(cells: list[str]) -> None:
    """`2.5-` is a negative number to an accountant. Only beside other such marks is it one of significance."""
    doubtful = next((cell for cell in cells if _TRAILING_MINUS.fullmatch(cell)), None)
    if doubtful and not any(cell[-1:] in ("+", "=", "≈", "~") for cell in cells):
        raise InputError(f"{shorten(doubtful)} could be a negative number; put its sign in front, or remove the mark")


def is_value(cell: str) -> bool:
    return _VALUE.fullmatch(undecorated(cell)) is not None


def is_text(cell: str) -> bool:
    """Whether it can be no result: neither a value nor a word for the lack of one."""
    return cell.lower() not in ENDINGS and not is_value(cell)


def rough_number(cell: str) -> float:
    """Good enough to judge what a column is, before the table's decimal mark is known. NaN if it is no number."""
    try:
        return float(undecorated(cell).replace(",", ".").replace("−", "-"))
    except ValueError:
        return float("nan")
