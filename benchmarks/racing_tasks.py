"""What racing.py tunes, as a study file for us and as a search for Optuna."""

import functools
import json
import multiprocessing
import shutil
import statistics
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import fuzzyqp
from fuzzyqp.methods.context import Budget
from fuzzyqp.methods.kinds.base import Method
from fuzzyqp.methods.registry import find_method
from fuzzyqp.solving.solve import run_method, warm_up
from fuzzyqp_db.codec.packing import unpack_problem
from fuzzyqp_producer.submitting import expand

Params = dict[str, Any]


class Span(NamedTuple):
    low: float
    high: float
    log: bool = False


class Case(NamedTuple):
    problem: fuzzyqp.Problem
    seed: int
    reference: float  # a very good value, so that gaps on different instances can be averaged


@dataclass(frozen=True)
class Task:
    name: str
    instances: str
    method: str
    space: dict[str, Span | list[str]]
    fixed: Params  # for every job
    thorough: Params  # for the run that gives an instance its reference
    judging: Params = field(default_factory=dict)  # set when a winner is measured

    def write(self, folder: Path, seed: int, race: bool, count: int = 100, baselines: tuple[str, ...] = ()) -> Path:
        lines = [f"seed = {seed}", "[tuning]", "samples = 128", f"race = {json.dumps(race)}"]
        lines += ["[[instances]]", self.instances, f"count = {count}", "[[methods]]", f'name = "{self.method}"']
        lines += [f"{key} = {_toml(value)}" for key, value in (self.space | self.fixed).items()]
        lines += [f'[[methods]]\nname = "{name}"' for name in baselines]
        (path := folder / str(seed) / f"{self.name}.toml").parent.mkdir(exist_ok=True)
        shutil.copy(Path(__file__).with_name("racing_bowl.py"), path.parent)
        path.write_text("\n".join(lines))
        return path

    def cases(self, folder: Path, seed: int, count: int = 100) -> list[Case]:
        """The instances of the study with this seed."""
        with expand(self.write(folder, seed, race=False, count=count)) as expanded:
            problems = [unpack_problem(expanded.packed(instance)) for instance in expanded.study.instances]
        return [Case(each, k, self._value(each, count + k, self.thorough)) for k, each in enumerate(problems)]

    def gap(self, case: Case, params: Params) -> float:
        return (self._value(case.problem, case.seed, self.fixed | params) - case.reference) / abs(case.reference)

    def _value(self, problem: fuzzyqp.Problem, seed: int, params: Params) -> float:
        method = _method(self.method)
        budgets = {key: params.get(key) for key in ("time_limit", "max_evaluations")}
        params = method.parameters.fill({key: value for key, value in params.items() if key not in budgets})
        warm_up(problem, method)
        index = run_method(problem, method, params, seed, Budget(**budgets)).objective.yager
        return index if problem.sense == "min" else -index


@functools.cache
def _method(name: str) -> Method:
    return find_method(name, Path(__file__).parent)


def _toml(value: Any) -> str:
    if isinstance(value, Span):
        return f"{{ from = {value.low}, to = {value.high}, log = {json.dumps(value.log)} }}"
    return json.dumps(value)


_SEARCH = Task(
    "vns",
    'generator = "maxcut"\nn = 100\nweights = "signed"\nspread = 0.5\nskew = 0.8',
    "vns",
    {
        "t_max": Span(1, 100, log=True),
        "shake": ["auto", "edges", "tilt", "cross", "shell"],
        "descent": ["first", "best", "none"],
        "change": ["restart", "cyclic", "stay"],
    },
    fixed={"max_evaluations": 40},
    thorough={"max_evaluations": 200},
)
_CLEAR = Task(
    "clear-bowl",
    'generator = "racing_bowl:flat"',
    "racing_bowl:bowl",
    {
        "a": Span(0.0, 1.0),
        "b": Span(0.0, 1.0),
        "scale": Span(0.001, 10.0, log=True),
        "kind": ["poor", "good", "middling"],
    },
    fixed={"noise": 0.02},
    thorough={},
    judging={"noise": 0.0},
)
TASKS = [_SEARCH, _CLEAR, replace(_CLEAR, name="noisy-bowl", fixed={"noise": 0.2})]
TIMED = replace(_SEARCH, name="timed", fixed={"time_limit": 0.01})


class _SpentError(Exception):
    pass


def optuna_search(
    task: Task, cases: list[Case], seed: int, jobs: int, processes: int = 1, db: Path | None = None
) -> tuple[Params, int]:
    """The best parameters after so many jobs, and the trials. It follows the example in the pruner's documentation."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    left, storage = multiprocessing.Value("i", jobs), db and f"sqlite:///{db}"

    def opened(worker: int) -> optuna.Study:
        sampler = optuna.samplers.TPESampler(seed=100 * seed + worker)
        pruner = optuna.pruners.WilcoxonPruner(p_threshold=0.1)
        return optuna.create_study(storage=storage, sampler=sampler, pruner=pruner, study_name="s", load_if_exists=True)

    def objective(trial: optuna.Trial) -> float:
        params, gaps = {key: _suggested(trial, key, values) for key, values in task.space.items()}, []
        for k in np.random.default_rng([seed, trial.number]).permutation(len(cases)).tolist():
            with left.get_lock():
                if left.value <= 0:
                    raise _SpentError
                left.value -= 1
            gaps.append(task.gap(cases[k], params))
            trial.report(gaps[-1], k)
            if trial.should_prune():
                break
        return statistics.fmean(gaps)

    def work(study: optuna.Study) -> None:
        study.optimize(objective, catch=[_SpentError], callbacks=[lambda *_: left.value <= 0 and study.stop()])

    study, context = opened(0), multiprocessing.get_context("fork")
    others = [context.Process(target=lambda k=k: work(opened(k))) for k in range(1, processes)]
    for other in others:
        other.start()
    work(study)
    for other in others:
        other.join()
    return study.best_params, len(study.trials)


def _suggested(trial: Any, key: str, values: Span | list[str]) -> Any:
    if not isinstance(values, Span):
        return trial.suggest_categorical(key, values)
    suggest = trial.suggest_int if isinstance(values.low, int) else trial.suggest_float
    return suggest(key, values.low, values.high, log=values.log)
