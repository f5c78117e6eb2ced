"""Which engine suits a problem. Only the structure of its region and its size decide."""

from fuzzyqp.methods.engines.base import Engine
from fuzzyqp.methods.engines.tableau import TableauEngine
from fuzzyqp.model.problem import Problem

ENGINES: tuple[type[Engine], ...] = (TableauEngine,)
LARGEST_PLAIN_TABLEAU = 1000


def search_engine(problem: Problem) -> type[Engine]:
    """For `vns` and `multistart`."""
    return TableauEngine


def plain_engine(problem: Problem) -> type[Engine]:
    """For the shared starting point and the baselines' active-set method: the tableau, wherever it is affordable."""
    if problem.n <= LARGEST_PLAIN_TABLEAU and problem.m <= 10 * LARGEST_PLAIN_TABLEAU:
        return TableauEngine
    return search_engine(problem)
