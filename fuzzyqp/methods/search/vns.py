"""`vns`, the tuned search."""

from typing import Annotated

from fuzzyqp.methods.context import Context
from fuzzyqp.methods.engines.base import Descent
from fuzzyqp.methods.search.algorithm import Change, Iterations, Neighbourhoods, Parts, search
from fuzzyqp.methods.search.incumbent import Order
from fuzzyqp.methods.search.shakes import SHAKES, ShakeName
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.parameters import LATER


def vns(
    problem: Problem,
    run: Context,
    *,
    max_iter: Iterations | None = None,
    t_max: Neighbourhoods = 10,
    shake: Annotated[ShakeName, LATER] = "auto",
    descent: Annotated[Descent, LATER] = "auto",
    change: Annotated[Change, LATER] = "restart",
    order: Annotated[Order, LATER] = "kerre",
) -> Floats:
    return search(run, Parts(SHAKES[shake], descent, change, order), max_iter, t_max)
