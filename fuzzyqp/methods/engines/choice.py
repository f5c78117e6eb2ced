"""Which engine suits a problem. Only the structure of its region and its size decide."""

from fuzzyqp.limits import fits_dense
from fuzzyqp.methods.engines.base import Engine
from fuzzyqp.methods.engines.box import BoxEngine
from fuzzyqp.methods.engines.simplex.engine import SimplexEngine, suits
from fuzzyqp.methods.engines.sparse_rows.engine import SparseRowEngine
from fuzzyqp.methods.engines.tableau import TableauEngine
from fuzzyqp.model.problem import Problem

ENGINES: tuple[type[Engine], ...] = (TableauEngine, BoxEngine, SimplexEngine, SparseRowEngine)
LARGEST_PLAIN_TABLEAU = 1000
_LARGEST_CONVEX_TABLEAU = 300


def search_engine(problem: Problem) -> type[Engine]:
    """For `vns` and `multistart`."""
    if suits(problem):
        return SimplexEngine
    # If every variable is convex the minima tend to lie inside faces, which the tableau crosses in a few steps.
    if problem.is_box and (problem.n > _LARGEST_CONVEX_TABLEAU or not problem.is_convex_along_axes):
        return BoxEngine
    if not problem.m:
        return BoxEngine if problem.n > LARGEST_PLAIN_TABLEAU else TableauEngine
    return SparseRowEngine if _outgrows_tableau(problem) else TableauEngine


def _outgrows_tableau(problem: Problem) -> bool:
    """A pivot touches every cell. In equal time the two engines tie at about 400,000, unless the rows are dense."""
    cells = problem.n * (problem.n + problem.m)
    if cells <= 400_000:
        return False
    return not fits_dense(problem.n, problem.m) or cells > 20 * problem.region.rows.nonzeros


def plain_engine(problem: Problem) -> type[Engine]:
    """For the shared starting point and the baselines' active-set method: the tableau, wherever it is affordable."""
    if problem.n <= LARGEST_PLAIN_TABLEAU and problem.m <= 10 * LARGEST_PLAIN_TABLEAU:
        return TableauEngine
    return search_engine(problem)
