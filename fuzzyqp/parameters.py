"""The parameters of a method or a generator, which are its function's arguments after the leading ones."""

import contextlib
import inspect
import json
import typing
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from fuzzyqp.errors import InputError, located, shorten, unknown
from fuzzyqp.formats.numbers import parse_number


class Parameters:
    """Checks values against the arguments' annotations, and fills in their defaults."""

    def __init__(self, owner: str, function: Callable[..., Any], leading: tuple[str, ...]) -> None:
        self._owner = owner
        self._function = function
        try:
            signature = inspect.signature(function)
            signature.bind_partial(*leading)
        except (TypeError, ValueError):
            raise InputError(f"{owner} must be a function of ({', '.join(leading)}) and its parameters") from None
        self._arguments = {
            argument.name: argument
            for argument in list(signature.parameters.values())[len(leading) :]
            if argument.kind in (argument.KEYWORD_ONLY, argument.POSITIONAL_OR_KEYWORD)
        }
        self.names = tuple(self._arguments)
        self._defaults = {
            name: argument.default
            for name, argument in self._arguments.items()
            if argument.default is not argument.empty
        }
        try:
            # As a worker will read them back: tuples become lists, for one.
            self._defaults = json.loads(json.dumps(self._defaults, allow_nan=False))
        except (TypeError, ValueError):
            raise InputError(f"{owner}'s defaults must be finite numbers, text, None, or lists of these") from None
        self._validators: dict[str, Callable[..., Any]] = {}

    def __str__(self) -> str:
        shown = {name: "auto" if value is None else value for name, value in self._defaults.items()}
        return ", ".join(f"{name}={shown[name]}" if name in shown else name for name in self.names)

    def fill(self, given: Mapping[str, Any], lenient: bool = False) -> dict[str, Any]:
        """All the values. `lenient` suits what people type: any letter case, and numbers in quotes."""
        values = self._defaults.copy()
        for name, value in given.items():
            with located(self._owner):
                if lenient and name not in self._arguments:
                    name = next((known for known in self.names if known.lower() == name.lower()), name)
                values[name] = self._as_typed(name, value) if lenient else self._checked(name, value)
        if len(values) < len(self.names):
            missing = next(name for name in self.names if name not in values)
            raise InputError(f"{self._owner} needs the parameter {missing!r}")
        return values

    def _as_typed(self, name: str, value: Any) -> Any:
        try:
            return self._checked(name, value)
        except InputError:
            if isinstance(value, str):
                for reading in (str.lower, parse_number):
                    with contextlib.suppress(InputError):
                        return self._checked(name, reading(value.strip()))
            raise

    def _checked(self, name: str, value: Any) -> Any:
        import pydantic

        if name not in self._arguments:
            raise unknown("parameter", name, self.names)
        if name not in self._validators:
            self._validators[name] = pydantic.TypeAdapter(self._annotation(name)).validate_python
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, float) and value.is_integer() and "int" in str(self._annotation(name)):
            value = int(value)  # as in max_iter = 1e4
        try:
            json.dumps(value, allow_nan=False)
            return self._validators[name](value, strict=True)
        except pydantic.ValidationError as error:
            if choices := _choices(self._annotation(name)):
                raise unknown(name, value, choices) from None
            reason = error.errors()[0]["msg"].removeprefix("Input ")
        except (TypeError, ValueError):
            reason = "should be a finite number, text, true or false, or a list of these"
        raise InputError(f"{name} {reason}, not {shorten(value)}")

    def _annotation(self, name: str) -> Any:
        annotation = self._arguments[name].annotation
        if isinstance(annotation, str):
            return typing.get_type_hints(self._function, include_extras=True)[name]
        if annotation is not inspect.Parameter.empty:
            return annotation
        kinds: dict[type, Any] = {bool: bool, int: int | float, float: float, str: str}
        return kinds.get(type(self._defaults.get(name)), Any)


def _choices(annotation: Any) -> list[str]:
    is_literal = typing.get_origin(annotation) is typing.Literal
    return [str(choice) for choice in typing.get_args(annotation)] if is_literal else []


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Values from KEY=VALUE, where a value is JSON or else plain text."""
    values = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(f"--set takes KEY=VALUE, not {shorten(setting)}")
        try:
            values[key] = json.loads({"None": "null", "True": "true", "False": "false"}.get(text, text))
        except (ValueError, RecursionError):
            values[key] = text
    return values


def spell(value: Any) -> str:
    """A value as it stands in a label."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value)


def suffix(values: dict[str, Any]) -> str:
    """Values as they stand in an instance's name, such as -n10-convex."""
    return "".join(f"-{v}" if isinstance(v, str) else f"-{k}{spell(v)}" for k, v in values.items() if v is not None)
