"""The Python face of `kernels/rounds.py`, which does what `algorithm_1` does, many rounds at a time."""

from fuzzyqp.kernels.rounds import DECIDES, NOTE_WORDS, SAYS_NOTHING, SCREENS, Plan, Progress
from fuzzyqp.methods.engines.base import RunsRounds
from fuzzyqp.methods.search.shakes import Shake, restart
from fuzzyqp.methods.search.shortcut import Advice
from fuzzyqp.methods.search.state import Search
from fuzzyqp.methods.search.sweep import Sweeps
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.order import yager_index


class CompiledRounds:
    """A batch of rounds may end within an iteration, so t is kept from one to the next."""

    def __init__(self, search: Search, engine: RunsRounds, sweeps: Sweeps, shake: Shake, after_success: int) -> None:
        self._search = search
        self._engine = engine
        self._sweeps = sweeps
        self._shake = shake
        self._after_success = after_success
        self._t = 0
        objective = search.run.problem.objective
        if len(objective.linear) == 1:
            self._meaning = DECIDES
        else:
            self._meaning = SCREENS if search.incumbent.follows_level else SAYS_NOTHING
        constant = yager_index(objective.constant.tolist(), objective.shape)
        self._target = float(search.run.target - objective.sign * constant)

    def begin(self, advice: Advice, max_iter: int) -> Floats | None:
        """As `Search.begin`. From a random start, the first descent is part of the first batch."""
        search = self._search
        is_random = search.run.given_start is None and advice.start is None
        count = self._engine.rounds_at_once(search.options) if is_random else 0
        awaits = count > 0 and self._run_batch(count, max_iter)
        stand_in = search.begin(advice, is_placed=awaits)
        if self._t == 0:  # Python has judged the first descent
            self._t = search.t_max + 1
        elif awaits:
            self._judge()
        return stand_in

    def iterate(self, max_iter: int) -> None:
        """Up to `max_iter`, or to the end of the iteration in which the engine's shakes outgrow a batch."""
        search = self._search
        run = search.run
        while (self._t <= search.t_max or run.iterations < max_iter) and not run.should_stop():
            count = self._engine.rounds_at_once(search.options)
            if count:
                if self._run_batch(count, max_iter):
                    self._judge()
            elif self._t <= search.t_max:
                self._round_in_python()
            else:
                return
            self._sweeps.last_if_due()

    def _judge(self) -> None:
        is_success = self._search.challenge(self._search.options)
        self._t += self._after_success if is_success else 1

    def _round_in_python(self) -> None:
        self._search.run.evaluations += 1
        if self._shake(self._search, self._t):
            self._judge()
        else:
            self._t += 1

    def _run_batch(self, count: int, max_iter: int) -> bool:
        """Up to `count` rounds. Returns whether the engine's point awaits judgement."""
        search = self._search
        run = search.run
        if not search.incumbent.follows_level:
            count = int(min(count, 1 + run.max_evaluations / 50))  # so that the last sweep is not overrun
        plan = Plan(
            t=self._t,
            iterations=run.iterations,
            evaluations=run.evaluations,
            t_max=search.t_max,
            max_iter=max_iter,
            max_evaluations=int(min(run.evaluations + count, run.max_evaluations)),
            after_success=self._after_success,
            afresh=self._shake is restart,
            meaning=self._meaning,
            level=search.incumbent.level,
            target=self._target,
        )
        began = run.seconds
        progress = self._engine.run_rounds(plan, search.options)
        self._t = progress.t
        run.iterations = progress.iterations
        run.evaluations = progress.evaluations
        if progress.noted:
            self._read_notes(plan, progress, began)
        return progress.awaits

    def _read_notes(self, plan: Plan, progress: Progress, began: float) -> None:
        """Put the batch's improvements into the trace, and make the last of them the incumbent."""
        run = self._search.run
        incumbent = self._search.incumbent
        objective = run.problem.objective
        memory = self._engine.memory
        notes = memory[: 3 * progress.noted].tolist()
        last = incumbent.valued(memory[NOTE_WORDS : NOTE_WORDS + run.problem.n].copy(), notes[-3])
        if self._meaning != DECIDES:  # the one note is of the first descent
            incumbent.record(last)
            return
        # Compiled code has no clock, so each round gets its share of a time that is a millisecond or two.
        seconds_a_round = (run.seconds - began) / (progress.evaluations - plan.evaluations)
        for first in range(0, len(notes), 3):
            level, iteration, evaluations = notes[first : first + 3]
            seconds = began + seconds_a_round * (evaluations - plan.evaluations)
            run.trace.add(seconds, int(iteration), int(evaluations), objective.crisp_value(objective.sign * level))
        incumbent.hold(last)
        run.is_on_target = last.level <= self._target
        run.keep_in_time(last.x)
