"""The list of engines, and which of them takes a problem."""

from fuzzyqp.methods.endings import NoSolution
from fuzzyqp.methods.engines.assignment.engine import AssignmentEngine
from fuzzyqp.methods.engines.base import Engine
from fuzzyqp.methods.engines.binary.engine import BinaryEngine
from fuzzyqp.methods.engines.box.engine import BoxEngine
from fuzzyqp.methods.engines.cliques.engine import CliqueEngine
from fuzzyqp.methods.engines.mixed.engine import MixedEngine
from fuzzyqp.methods.engines.parts.engine import PartsEngine
from fuzzyqp.methods.engines.simplex.engine import SimplexEngine
from fuzzyqp.methods.engines.slacks.engine import SlackEngine
from fuzzyqp.methods.engines.sparse_rows.engine import SparseRowEngine
from fuzzyqp.methods.engines.tableau.engine import TableauEngine
from fuzzyqp.methods.engines.tabu.engine import TabuEngine
from fuzzyqp.model.features import refusal
from fuzzyqp.model.problem import Problem

# The most particular come first.
ENGINES: tuple[type[Engine], ...] = (
    BoxEngine,
    SimplexEngine,
    SparseRowEngine,
    TableauEngine,
    BinaryEngine,
    AssignmentEngine,
    CliqueEngine,
    TabuEngine,
    SlackEngine,
    MixedEngine,
    PartsEngine,
)
LARGEST_PLAIN_TABLEAU = 1000


def search_engine(problem: Problem) -> type[Engine]:
    """For `vns` and `multistart`: the first engine that supports the problem's features, and says that it suits."""
    features = problem.features
    for engine in ENGINES:
        if features <= engine.supports and engine.suits(problem):
            return engine
    known = {feature for engine in ENGINES for feature in engine.supports}
    reason = refusal("the search", known, features)
    raise NoSolution("unsupported", reason or "no engine of the search suits this problem")


def plain_engine(problem: Problem) -> type[Engine]:
    """For the shared starting point and the baselines' active-set method: the tableau, wherever it is affordable."""
    is_affordable = problem.n <= LARGEST_PLAIN_TABLEAU and problem.m <= 10 * LARGEST_PLAIN_TABLEAU
    if is_affordable and problem.features <= TableauEngine.supports:
        return TableauEngine
    return search_engine(problem)
