"""Refuse an option that is given twice, where only the last would count."""

from collections import Counter
from collections.abc import Container
from typing import Any

from typer.core import TyperCommand, TyperOption

from fuzzyqp.errors import InputError


class OnceEach(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count > 1 and isinstance(option, TyperOption) and not (option.multiple or option.is_flag):
                raise InputError(f"{option.opts[0]} is given more than once; keep the one that is meant")
        return super().parse_args(ctx, args)


def settings_beside(options: Container[str], settings: list[str] | None) -> dict[str, Any]:
    """The values of --set, none of which may repeat another or one of the options that were given."""
    from fuzzyqp.parameters import parse_settings

    values: dict[str, Any] = {}
    for setting in settings or []:
        ((key, value),) = parse_settings([setting]).items()
        if key in options or values.setdefault(key, value) != value:
            raise InputError(f"{key} is given more than once; keep the one that is meant")
    return values
