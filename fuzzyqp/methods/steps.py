"""An engine's descent and shake as functions of a point, for users' methods."""

from fuzzyqp.methods.context import Context
from fuzzyqp.methods.endings import unbounded
from fuzzyqp.methods.engines.base import ConvexMoves, EndlessDescentError, Options, yager_costs
from fuzzyqp.methods.engines.choice import search_engine
from fuzzyqp.methods.libraries.repair import repair
from fuzzyqp.numbers.arrays import Floats

_NEIGHBOURHOODS = 10
_OPTIONS = Options()


class Steps:
    """It knows the engine's two points by their bytes, so that going on from either costs no set-up."""

    def __init__(self, run: Context) -> None:
        self._run = run
        self._engine = run.new_engine(search_engine(run.problem), seed=int(run.rng.integers(2**63)))
        self._engine.aim(yager_costs(run.problem.objective))
        self._working = self._kept = b""

    def feasible_near(self, x: Floats) -> Floats:
        return self._point(x) if self._go_to(x) else self._run.start.copy()

    def descend(self, x: Floats) -> Floats:
        if self._go_to(x):
            try:
                self._engine.descend(_OPTIONS)
                self._engine.finish(_OPTIONS)
            except EndlessDescentError:
                raise unbounded() from None
        return self._point(x)

    def shake(self, x: Floats, t: int) -> Floats:
        if x.tobytes() != self._kept:
            if not self._go_to(x):
                return self._stand_in(x)
            self._engine.keep()
            self._kept = x.tobytes()
        if not self._engine.shake(min(t, _NEIGHBOURHOODS), _NEIGHBOURHOODS, _OPTIONS):
            self._engine.restore()
        return self._point(x)

    def _go_to(self, x: Floats) -> bool:
        working = self._working
        self._working = b""
        if x.tobytes() == working:
            return True
        engine = self._engine
        has_moved = isinstance(engine, ConvexMoves) and engine.move(x)
        return has_moved or self._run.place(engine, x) is None

    def _point(self, otherwise: Floats) -> Floats:
        x = self._engine.point()
        self._working = x.tobytes()
        region = self._run.problem.region
        # A discrete engine may be outside the region after a shake, or where it found no way in.
        repaired = x if self._engine.is_exact and region.choices is None else repair(region, x)
        return self._stand_in(otherwise) if repaired is None else repaired

    def _stand_in(self, x: Floats) -> Floats:
        """For a step from x that failed. A relaxed point is never handed back."""
        region = self._run.problem.region
        repaired = x if region.choices is None else repair(region, x)
        return self._run.start.copy() if repaired is None else repaired
