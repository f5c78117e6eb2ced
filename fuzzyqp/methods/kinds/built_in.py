"""The methods that come with fuzzyqp. Each is a function `(problem, run, *, parameters…)` that returns a point."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fuzzyqp.methods.kinds.base import Method, Origin
from fuzzyqp.methods.support import Support
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.parameters import Parameters
from fuzzyqp.plugins import Sources

if TYPE_CHECKING:
    from fuzzyqp.methods.context import Context


@dataclass(frozen=True, kw_only=True)
class BuiltInMethod(Method):
    function: Callable[..., Floats]
    searches: bool

    keeps_to_its_thread = True

    def run(self, run: "Context", arguments: Mapping[str, Any]) -> Floats:
        if run.easy_point is not None:  # found first, since a library may use up the time and then fail
            run.keep_in_time(run.easy_point)
        return self.function(run.problem, run, **arguments)

    def warm_up(self, problem: Problem) -> None:
        from fuzzyqp.methods.engines.choice import plain_engine, search_engine

        if self.searches:
            search_engine(problem).compile()
        else:
            plain_engine(problem).compile()


@dataclass
class BuiltIn(Origin):
    name: str
    module: str  # it holds a function of its own name, and imports its libraries at the top, outside any timing
    revision: str  # raise it whenever a change alters the results, so that old and new are never mixed
    supports: Support
    random: bool = True
    searches: bool = False  # with the search's engine, where the others use the plain one

    needs_trust = False
    has_sources = False

    def sources(self) -> Sources:
        return Sources(self.revision, {})

    def load(self) -> Method:
        return self._method

    @cached_property
    def _method(self) -> Method:
        module = importlib.import_module(f"fuzzyqp.methods.{self.module}")
        function = getattr(module, self.module.rpartition(".")[2])
        return BuiltInMethod(
            name=self.name,
            revision=self.revision,
            parameters=Parameters(self.name, function, leading=("problem", "run")),
            supports=self.supports,
            random=self.random,
            function=function,
            searches=self.searches,
        )
