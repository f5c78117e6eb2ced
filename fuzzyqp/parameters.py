"""The parameters of a method or a generator, which are its function's keyword-only arguments."""

import inspect
import json
import typing
from collections.abc import Callable, Mapping
from typing import Any

from fuzzyqp.errors import InputError, located, shorten, unknown


class Parameters:
    """Checks values against the arguments' annotations, and fills in their defaults."""

    def __init__(self, owner: str, function: Callable[..., Any]) -> None:
        self._owner = owner
        self._function = function
        self._arguments = {
            name: argument
            for name, argument in inspect.signature(function).parameters.items()
            if argument.kind is argument.KEYWORD_ONLY
        }
        self.names = tuple(self._arguments)
        self._defaults = {
            name: argument.default
            for name, argument in self._arguments.items()
            if argument.default is not argument.empty
        }
        self._validators: dict[str, Callable[..., Any]] = {}

    def fill(self, given: Mapping[str, Any]) -> dict[str, Any]:
        values = self._defaults.copy()
        for name, value in given.items():
            with located(self._owner):
                values[name] = self._checked(name, value)
        if len(values) < len(self.names):
            missing = next(name for name in self.names if name not in values)
            raise InputError(f"{self._owner} needs the parameter {missing!r}")
        return values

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
