"""The Python face of `kernels/rounds.py`."""

from fuzzyqp import clock
from fuzzyqp.kernels.rounds import DECIDES, NOTE_WORDS, SAYS_NOTHING, SCREENS
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.engines.base import Engine
from fuzzyqp.methods.search.incumbent import Incumbent
from fuzzyqp.numbers.order import yager_index


class CompiledRounds:
    def __init__(
        self, run: Context, engine: Engine, best: Incumbent, t_max: int, after_success: int, afresh: bool
    ) -> None:
        self._run = run
        self._engine = engine
        self._best = best
        self._t_max = t_max
        objective = run.problem.objective
        meaning = DECIDES if len(objective.linear) == 1 else SCREENS if best.follows_level else SAYS_NOTHING
        self._rules = after_success, afresh, meaning
        self._target = float(run.target - objective.sign * yager_index(objective.constant.tolist(), objective.shape))

    def advance(self, t: int, max_iter: int, count: int) -> tuple[int, bool]:
        """Up to `count` rounds. Returns the t that has been reached, and whether its point awaits judgement."""
        run = self._run
        best = self._best
        began = clock.now()
        before = self._run.evaluations
        if not best.follows_level:
            count = int(min(count, 1 + run.max_evaluations / 50))  # so that the last sweep is not overrun
        most = int(min(before + count, run.max_evaluations))
        plan = t, run.iterations, before, self._t_max, max_iter, most, *self._rules, best.level, self._target
        t, iterations, evaluations, noted, awaits = self._engine.run_rounds(plan)
        if noted:
            # Compiled code has no clock, so each improvement gets its share of a time that is a millisecond or two.
            seconds = run.seconds
            objective = run.problem.objective
            notes = self._engine.memory[: 3 * noted].tolist()
            rate = (clock.now() - began) / (evaluations - before)
            for level, iteration, count_then in zip(notes[::3], notes[1::3], notes[2::3], strict=True):
                value = objective.crisp_value(objective.sign * level)
                run.trace.add(seconds - rate * (evaluations - count_then), iteration, int(count_then), value)
            best.x = self._engine.memory[NOTE_WORDS : NOTE_WORDS + run.problem.n].copy()
            best.value = objective.centred.crisp_value(objective.sign * level)
            best.level = level
            run.is_on_target = level <= self._target
        run.iterations = iterations
        run.evaluations = evaluations
        if noted:
            run.keep_in_time(best.x)
        return t, awaits
