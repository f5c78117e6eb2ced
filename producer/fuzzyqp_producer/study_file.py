"""Read a study file, and check all of it that can be checked without expanding it."""

import itertools
import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fuzzyqp.errors import InputError, located, shorten, unknown
from fuzzyqp.formats.files import decode, read_bytes

MAX_JOBS = 20_000_000
MAX_INSTANCES = 1_000_000
MAX_CONFIGURATIONS = 10_000
_MAX_FILE_BYTES = 2**20
LIMITS = ("time_limit", "timeout", "memory_limit")
_KEYS = ("name", "seed", "restarts", "instances", "methods", *LIMITS)

Block = dict[str, Any]


@dataclass(frozen=True)
class StudyFile:
    path: Path
    source: str
    name: str
    seed: int
    restarts: int
    limits: Block  # those of LIMITS that stand at the top
    instances: list[Block]
    methods: list[Block]


def read_study_file(path: Path) -> StudyFile:
    source = decode(read_bytes(path, _MAX_FILE_BYTES))
    top = _parse(source)
    for key in top:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    return StudyFile(
        path=path,
        source=source,
        name=text("name", top.get("name", path.stem)),
        seed=whole_number("seed", top.get("seed", 0), 0, 2**63 - 1),
        restarts=whole_number("restarts", top.get("restarts", 1), 1, MAX_JOBS),
        limits={key: top[key] for key in LIMITS if key in top},
        instances=_blocks(top, "instances"),
        methods=_blocks(top, "methods"),
    )


def _parse(source: str) -> Block:
    try:
        try:
            return _lower_case_keys(tomllib.loads(source))
        except tomllib.TOMLDecodeError:
            return _lower_case_keys(tomllib.loads(source.translate(str.maketrans("−\xa0“”‘’", "- \"\"''"))))
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        written = source.split("\n")[int(line[1]) - 1] if line else ""
        hint = ""
        if re.search(r"=\s*-?\d+,\d", written):
            hint = "; numbers need a decimal point, and lists need [brackets]"
        elif "\\" in written:
            hint = "; write paths with / or in 'single quotes'"
        elif re.search(r"=\s*[A-Za-z]", written):
            hint = '; text needs "quotes", and true and false are in lower case'
        raise InputError(f"not valid TOML: {error}{hint}") from None
    except RecursionError:
        raise InputError("the lists are nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None


def _lower_case_keys(table: Block) -> Block:
    lowered = {key.lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError("two keys differ only in their letter case")
    return lowered


def _blocks(top: Block, key: str) -> list[Block]:
    blocks = top.get(key, [])
    blocks = [blocks] if isinstance(blocks, dict) else blocks
    if not blocks or not isinstance(blocks, list) or not all(isinstance(block, dict) for block in blocks):
        raise InputError(f"the study needs at least one [[{key}]] table")
    return [_lower_case_keys(block) for block in blocks]


def text(key: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or len(value) > 200 or re.search(r"[\0-\x1f\x7f]", value):
        raise InputError(f"{key} must be one line of text, of at most 200 characters, not {shorten(value)}")
    return value


def whole_number(key: str, value: Any, least: int, most: int) -> int:
    number = int(value) if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,20}\s*", value) else value
    number = int(number) if isinstance(number, float) and number.is_integer() else number
    if type(number) is not int or not least <= number <= most:
        raise InputError(f"{key} must be a whole number from {least:,} to {most:,}, not {shorten(value)}")
    return number


def positive_number(key: str, value: Any) -> float:
    try:
        if not isinstance(value, bool) and 0 < float(value) < math.inf:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{key} must be a positive number, not {shorten(value)}")


class Grid:
    """The combinations of a block's values. A list is an axis, and `{ value = … }` is one value."""

    def __init__(self, block: Mapping[str, Any]) -> None:
        self._axes: dict[str, list[Any]] = {}
        for key, value in block.items():
            with located(key):
                self._axes[key] = _axis(value)
        self.size = math.prod(map(len, self._axes.values()))

    def __iter__(self) -> Iterator[Block]:
        for values in itertools.product(*self._axes.values()):
            yield dict(zip(self._axes, values, strict=True))


def _axis(value: Any) -> list[Any]:
    entries = value if isinstance(value, list) else [value]
    if not entries:
        raise InputError("an empty list leaves nothing to run")
    if any(isinstance(entry, dict) and list(entry) != ["value"] for entry in entries):
        raise InputError("a table here must be { value = … }")
    return [entry["value"] if isinstance(entry, dict) else entry for entry in entries]


def check_count(count: int, what: str, limit: int) -> None:
    if count > limit:
        raise InputError(f"the study has {count:,} {what}, and the limit is {limit:,}; split it into several")
