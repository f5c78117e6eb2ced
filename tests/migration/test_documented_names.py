"""The Python names and signatures that a release's manual has shown. Add to these lists, and take nothing out."""

import inspect

import pytest

import fuzzyqp
import fuzzyqp_study

CALLS = [
    "Problem(*, c=None, Q=None, A=None, b=None, Aeq=None, beq=None, lb=None, ub=None, constant=0, sense='min')",
    "Problem(*, name=None, variables=None, constraints=None)",
    "read(path)",
    "write(problem, path)",
    "solve(problem, method='vns', seed=0, time_limit=None, target=None, *, start=None, max_evaluations=None, **params)",
    "Triangular(low, mode, high, *, shape=1)",
    "Trapezoidal(low, core_low, core_high, high, *, shape=1)",
    "kerre(m, n, shape=None)",
    "margin(m, n, shape=None)",
    "certify(problem, x, time_limit=60)",
    "alpha_cuts(problem, levels=(0, 0.25, 0.5, 0.75, 1), seed=0, *, time_limit=None)",
    "solve_soft(problem, approach, goal=None, goal_tolerance=None, **options)",
    "sensitivity(problem, x)",
    "generate(seed=0, *, generator='random', **params)",
    "fuzzify(problem, spread=0, skew=0, seed=0)",
    "OnlyWith(**settings)",
    "run_study(path, *, db=None, broker=None, workers=None, out=None)",
    "load_results(name, *, db=None, traces=False)",
]
ATTRIBUTES = {
    "Problem": "Q c constant A b Aeq beq lb ub sense name variables constraints n m evaluate violation replace"
    " shape tolerance feasibility satisfaction",
    "Result": "status x objective binding violation message method params seed seconds cpu_seconds iterations"
    " evaluations stopped details problem trace explanation to_dict",
    "Run": "start rng random_point evaluate evaluate_many beats descend shake project step record should_stop"
    " time_limit iterations evaluations details stopped",
    "Triangular": "low mode high yager",
    "Trapezoidal": "low core_low core_high high mode yager",
    "AlphaCut": "alpha low high heuristic x_low x_high to_dict",
    "Certificate": "status tolerance x objective reason to_dict",
    "SoftResult": "approach status satisfaction x objective goal goal_tolerance heuristic levels result to_dict",
    "Sensitivity": "to_dict",
    "StudyResult": "name done unsolved failed total folder report",
    "FuzzyQPError": "",
    "FuzzyQPWarning": "",
}
PARAMETERS = {
    "vns": "max_iter t_max",
    "vns-paper": "max_iter t_max epsilon",
    "multistart": "max_iter t_max",
    "nasseri": "alpha optimism ranking",
}


def public(name):
    (package,) = (package for package in (fuzzyqp, fuzzyqp_study) if name in package.__all__)
    return getattr(package, name)


@pytest.mark.parametrize("call", CALLS)
def test_a_call_as_the_manual_shows_it_means_the_same(call):
    name, _, arguments = call.removesuffix(")").partition("(")
    offered = inspect.signature(public(name)).parameters
    for place, shown in enumerate(inspect.signature(eval(f"lambda {arguments}: None")).parameters.values()):
        if shown.kind is shown.VAR_KEYWORD:
            assert shown.kind in {parameter.kind for parameter in offered.values()}
        elif shown.default is not shown.empty:
            assert offered[shown.name].default == shown.default
        if shown.kind is shown.POSITIONAL_OR_KEYWORD:
            assert (list(offered)[place], offered[shown.name].kind) == (shown.name, shown.kind)


def test_objects_have_the_attributes_that_the_manual_shows():
    def missing(value, name):
        fields = getattr(value, "__dataclass_fields__", ())
        return [key for key in ATTRIBUTES[name].split() if key not in fields and not hasattr(value, key)]

    lacking = {}

    def method(problem, run):
        lacking["Run"] = missing(run, "Run")
        return run.start

    problem = fuzzyqp.Problem(c=[1])
    examples = {
        "Problem": problem,
        "Result": fuzzyqp.solve(problem, method),
        "Triangular": fuzzyqp.Triangular(1, 2, 3),
        "Trapezoidal": fuzzyqp.Trapezoidal(1, 2, 3, 4),
    }
    for name in ATTRIBUTES.keys() - lacking.keys():
        lacking[name] = missing(examples.get(name, public(name)), name)
    assert lacking == {name: [] for name in ATTRIBUTES}
    assert inspect.isclass(public("Run"))


@pytest.mark.parametrize("method", PARAMETERS)
def test_methods_take_the_parameters_that_the_manual_shows(method):
    assert set(PARAMETERS[method].split()) <= fuzzyqp.solve(fuzzyqp.Problem(c=[1], ub=1), method).params.keys()
