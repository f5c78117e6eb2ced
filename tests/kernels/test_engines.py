"""What every engine promises, that one in plain Python is enough, and that compiled rounds are Algorithm 1's."""

import importlib
import inspect
import math
import pkgutil
import re
import sys

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

import fuzzyqp
from enumeration import discrete_minimum, is_allowed
from fuzzyqp import Problem
from fuzzyqp.methods.engines import choice
from fuzzyqp.methods.engines.base import ConvexMoves, Costs, Engine, Options, RunsRounds, yager_costs
from fuzzyqp.methods.search import shortcut
from fuzzyqp.model.features import Feature
from oracles import minimum_by_enumeration


class Corners(Engine):
    """The least that an engine can be. It moves one variable at a time to a bound of a box."""

    name = "corners"
    supports = frozenset({Feature.FUZZY_OBJECTIVE})

    @classmethod
    def suits(cls, problem):
        return problem.is_box

    @classmethod
    def sample(cls):
        return Problem(Q=[[-3, 4], [4, -1]], c=[1, -2], ub=2)

    def aim(self, costs):
        self.costs = costs

    def start(self, x=None):
        region = self.problem.region
        self.x = self.rng.uniform(region.lb, region.ub) if x is None else region.clipped(x)
        return True

    def shake(self, t, t_max, options):
        self.start()
        self.x = np.where(self.rng.random(len(self.x)) < t / t_max, self.x, self.kept)
        return True

    def descend(self, options):
        while options.descent != "none":
            moves = [np.where(axis, end, self.x) for axis in np.eye(len(self.x)) for end in self.ends()]
            best = min(moves, key=self.level)
            if self.level(best) >= self.level(self.x):
                break
            self.x = best
        return self.level(self.x)

    finish = descend

    def point(self):
        return self.x.copy()

    def keep(self):
        self.kept = self.x

    def restore(self):
        self.x = self.kept

    def ends(self):
        return self.problem.region.lb, self.problem.region.ub

    def level(self, x):
        return level_of(self.problem, self.costs, x)


every_engine = pytest.mark.parametrize("kind", [*choice.ENGINES, Corners], ids=lambda kind: kind.name)


def level_of(problem, costs, x):
    quadratic = problem.objective.quadratic.laid_out(costs.quadratic)
    return costs.factor * (x @ quadratic @ x / 2 + costs.linear @ x)


def started(kind, seed=0):
    problem = kind.sample()
    engine = kind(problem, seed, math.inf)
    engine.aim(yager_costs(problem.objective))
    assert engine.start()
    return engine


def concave_box(n):
    rng = np.random.default_rng(n)
    entries = rng.normal(size=(n, n))
    np.fill_diagonal(entries, -0.1)
    return Problem(Q=entries + entries.T, c=rng.normal(size=n), ub=1)


@every_engine
@pytest.mark.parametrize("descent", ["auto", "first", "best"])
def test_shakes_and_descents_stay_feasible_and_tell_the_true_level(kind, descent):
    engine = started(kind)
    problem = engine.problem
    costs = yager_costs(problem.objective)
    options = Options(descent)
    for t in range(1, 7):
        assert is_allowed(problem, engine.point())
        before = level_of(problem, costs, engine.point())
        rough = engine.descend(options)
        level = engine.finish(options)
        assert level - 1e-9 <= rough <= before + 1e-9
        assert level == pytest.approx(level_of(problem, costs, engine.point()), abs=1e-9)
        assert is_allowed(problem, engine.point())
        engine.keep()
        assert engine.shake(t, 6, options)


@every_engine
def test_no_descent_leaves_the_point_where_it_is(kind):
    engine = started(kind)
    x = engine.point()
    engine.descend(Options("none"))
    engine.finish(Options("none"))
    assert engine.point() == pytest.approx(x, abs=1e-9)


@every_engine
def test_the_kept_point_outlasts_shakes_starts_and_changes_to_a_copy(kind):
    engine = started(kind)
    engine.keep()
    kept = engine.point().tolist()
    engine.point()[:] = 77
    assert engine.point().tolist() == kept
    engine.start()
    engine.descend(Options())
    engine.shake(3, 3, Options())
    engine.restore()
    assert engine.point().tolist() == kept


@every_engine
def test_new_costs_leave_the_point_and_lead_the_next_descent(kind):
    engine = started(kind)
    x = engine.point()
    own = yager_costs(engine.problem.objective)
    costs = Costs(own.quadratic, own.linear + np.arange(len(x)), -2.0)
    engine.aim(costs)
    assert engine.point() == pytest.approx(x, abs=1e-12)
    engine.descend(Options())
    level = engine.finish(Options())
    assert level == pytest.approx(level_of(engine.problem, costs, engine.point()), abs=1e-9)
    assert level < level_of(engine.problem, costs, x)


@every_engine
def test_a_start_needs_no_costs_and_follows_from_the_seed_or_the_point_given(kind):
    x = started(kind, seed=5).point()
    engine = kind(kind.sample(), 5, math.inf)
    assert engine.start()
    assert engine.point() == pytest.approx(x, abs=1e-12)
    assert engine.start(x + 100)
    assert is_allowed(engine.problem, engine.point())
    assert engine.start(x)
    assert engine.point() == pytest.approx(x, abs=1e-9)
    assert started(kind, seed=6).point() != pytest.approx(x)


@pytest.mark.parametrize("kind", [kind for kind in choice.ENGINES if issubclass(kind, ConvexMoves)])
def test_moves_in_a_convex_region(kind):
    engine = started(kind)
    engine.keep()
    x = engine.point()
    assert engine.walk(1.0)
    assert is_allowed(engine.problem, engine.point())
    midway = (x + engine.point()) / 2
    assert engine.move(midway)
    assert engine.point() == pytest.approx(midway, abs=1e-9)


@every_engine
def test_an_engine_supports_its_sample_and_the_search_finds_its_minimum(kind, monkeypatch):
    problem = kind.sample()
    assert problem.features <= kind.supports
    monkeypatch.setattr("fuzzyqp.methods.search.algorithm.search_engine", lambda problem: kind)
    result = fuzzyqp.solve(problem, max_iter=3)
    assert result.objective.mode == pytest.approx(discrete_minimum(problem), abs=1e-7)


def kernel_modules(kind):
    package = importlib.import_module(".kernels", sys.modules[kind.__module__].__package__)
    found = pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
    return [importlib.import_module(module.name) for module in found]


with_kernels = pytest.mark.parametrize("kind", [kind for kind in choice.ENGINES if kind._kernels().is_dir()])


@with_kernels
def test_kernels_use_no_code_whose_edits_their_cache_would_miss(kind):
    for module in kernel_modules(kind):
        imported = re.findall(r"^(?:from|import) (fuzzyqp\S*)", inspect.getsource(module), re.MULTILINE)
        allowed = (module.__package__, "fuzzyqp.kernels", "fuzzyqp.numbers.arrays")
        assert [name for name in imported if not name.startswith(allowed)] == []


@with_kernels
def test_compiling_leaves_no_entry_point_for_a_methods_time(kind):
    kind.compile()
    members = [member for module in kernel_modules(kind) for member in vars(module).values()]
    entry_points = [member for member in members if isinstance(member, Dispatcher) and "nogil" in member.targetoptions]
    assert entry_points
    assert [function.__name__ for function in entry_points if not function.signatures] == []


def test_one_line_in_the_list_adds_an_engine_for_the_features_that_it_names(monkeypatch, capsys):
    monkeypatch.setattr(choice, "ENGINES", (Corners, *choice.ENGINES))
    problem = concave_box(6)
    assert choice.search_engine(problem) is Corners
    assert choice.search_engine(problem.replace(lb=-1)) is choice.BoxEngine
    least = pytest.approx(minimum_by_enumeration(problem))
    for method, parts in [("vns", {}), ("vns", {"shake": "tilt"}), ("multistart", {})]:
        assert fuzzyqp.solve(problem, method, max_iter=5, **parts).objective.mode == least
    assert fuzzyqp.solve(fuzzyqp.fuzzify(problem, 0.2, skew=0.5), max_iter=2).status == "solved"
    assert fuzzyqp.solve(problem, lambda problem, run: run.descend(run.shake(run.start, 2))).status == "solved"
    assert "corners" not in capsys.readouterr().err
    for shake in ("edges", "cross", "shell"):
        result = fuzzyqp.solve(problem, shake=shake)
        assert result.status == "unsupported"
        assert f'the corners engine has no shake "{shake}"' in result.message


def test_a_feature_that_no_engine_names_is_refused(monkeypatch):
    monkeypatch.setattr(choice, "ENGINES", (Corners,))
    result = fuzzyqp.solve(concave_box(3).replace(lb=-1))
    assert result.status == "unsupported"
    assert "variables that may be negative" in result.message


def test_the_short_cut_proves_nothing_of_a_feature_that_it_does_not_name(monkeypatch):
    problem = Problem(Q=np.eye(101), c=np.ones(101), lb=-3, ub=3)
    assert fuzzyqp.solve(problem, max_iter=0).stopped == "optimal"
    monkeypatch.setattr(shortcut, "SUPPORTS", shortcut.SUPPORTS - {Feature.NEGATIVE_VARIABLES})
    assert fuzzyqp.solve(problem, max_iter=0).stopped == "iterations"


SEARCHES = {
    "vns": ("vns", {"max_iter": 12}),
    "cyclic": ("vns", {"max_iter": 4, "change": "cyclic"}),
    "stay": ("vns", {"max_iter": 4, "t_max": 3, "change": "stay"}),
    "budget": ("vns", {"max_evaluations": 37, "order": "yager"}),
    "multistart": ("multistart", {"max_iter": 6}),
}


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("fuzziness", [{"spread": 0}, {}, {"skew": 0.8}], ids=["crisp", "symmetric", "skewed"])
@pytest.mark.parametrize("instance", [{"n": 14}, {"generator": "boxqp", "n": 40}], ids=["tableau", "box"])
def test_compiled_rounds_do_what_the_python_loop_does(instance, fuzziness, search, monkeypatch):
    method, parts = SEARCHES[search]
    problem = fuzzyqp.generate(3, **instance, **fuzziness)
    kind = choice.search_engine(problem)
    assert issubclass(kind, RunsRounds)
    assert kind(problem, 0, math.inf).rounds_at_once(Options()) > 1
    compiled = [fuzzyqp.solve(problem, method, seed, **parts) for seed in range(4)]
    monkeypatch.setattr(kind, "rounds_at_once", lambda engine, options: 0)
    for seed, expected in enumerate(compiled):
        found = fuzzyqp.solve(problem, method, seed, **parts)
        assert (found.iterations, found.evaluations) == (expected.iterations, expected.evaluations)
        assert found.x == pytest.approx(expected.x, abs=1e-9)
        assert found.trace[:, 1:] == pytest.approx(expected.trace[:, 1:])


def test_python_takes_over_within_an_iteration_when_shakes_outgrow_a_batch(monkeypatch):
    problem = concave_box(30)
    expected = fuzzyqp.solve(problem, max_iter=5)
    counts = iter([3, 4])
    monkeypatch.setattr(choice.BoxEngine, "rounds_at_once", lambda engine, options: next(counts, 0))
    found = fuzzyqp.solve(problem, max_iter=5)
    assert found.evaluations == expected.evaluations
    assert found.x == pytest.approx(expected.x)
