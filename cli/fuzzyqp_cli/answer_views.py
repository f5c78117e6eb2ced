"""What `solve` prints."""

from collections.abc import Sequence
from typing import Any

from fuzzyqp import AlphaCut, Certificate, Result
from fuzzyqp.solving.restarts import best_of, outcome
from fuzzyqp_cli.terminal import say, table
from fuzzyqp_report.units import duration

_MOST_VARIABLES = 60


def show_answer(result: Result) -> None:
    problem = result.problem
    say(f"{problem.name}: {result.status} by {result.method} in {duration(result.seconds)} (seed {result.seed}).")
    say(result.explanation[0].upper() + result.explanation[1:] + ".")
    if result.x is None or result.objective is None:
        return
    say(f"\n{problem.sense} objective: {result.objective}, with Yager's index {result.objective.yager:.10g}\n")
    rows = [
        (
            name,
            f"{value + 0.0:.8g}",
            "fixed" if lower == upper else "lower" if value == lower else "upper" if value == upper else "",
        )
        for name, value, lower, upper in zip(problem.variables, result.x, problem.lb, problem.ub, strict=True)
        if value or problem.n <= _MOST_VARIABLES
    ]
    say(table(("variable", "value", "at bound"), rows))
    if len(rows) < problem.n:
        say(f"The other {problem.n - len(rows):,} variables are 0.")
    if problem.m:
        say(f"\nBinding constraints: {', '.join(result.binding) or 'none'}")


def show_rivals(rivals: dict[str, Result], best: Result, runs: list[list[Result]]) -> None:
    def standing(result: Result) -> str:
        if result.status != "solved" or best.status != "solved":
            return result.status
        return "shown above" if result is best else ("loses", "ties", "wins")[outcome(result, best) + 1]

    cut_short = {id(result) for result in rivals.values() if result.stopped == "time"}
    rows = [
        (
            label,
            standing(result),
            result.objective or "",
            duration(result.seconds) + " (limit)" * (id(result) in cut_short),
        )
        for label, result in rivals.items()
    ]
    say("\n" + table(("method" if len(runs) > 1 else "restart", "against the answer", "objective", "time"), rows, 2))
    if len(runs) > 1 and len(runs[0]) > 1:
        say(f"Each is the best of its {len(runs[0])} restarts.")


def rivals_of(runs: list[list[Result]]) -> dict[str, Result]:
    """Each method's best run or, for one method, each of its runs."""
    if len(runs) > 1:
        return {results[0].method: best_of(results) for results in runs}
    return {f"seed {result.seed}" if len(runs[0]) > 1 else result.method: result for result in runs[0]}


def show_cuts(cuts: Sequence[AlphaCut]) -> None:
    rows = [
        (f"{cut.alpha:g}", f"{cut.low:.8g}", f"{cut.high:.8g}", "heuristic" if cut.heuristic else "exact")
        for cut in cuts
    ]
    say("\nThe optimal value at each membership level:\n\n" + table(("α", "from", "to", ""), rows))
    if any(cut.heuristic for cut in cuts):
        say("A heuristic level is not convex, so the search may have missed its optimum.")


def show_certificate(certificate: Certificate) -> None:
    meanings = {
        "proved": f"no feasible point beats this one by more than {certificate.tolerance:.2g}",
        "beaten": f"a point with the objective {certificate.objective} beats this one",
        "unknown": "SCIP could not settle it; a longer --certify-time may",
    }
    say(f"\nCertificate: {certificate.status}: {meanings[certificate.status]}.")
    if certificate.x is not None:
        say(f"That point: {', '.join(f'{value:.8g}' for value in certificate.x)}")


def answer_json(
    best: Result, runs: list[list[Result]], cuts: Sequence[AlphaCut], certificate: Certificate | None
) -> dict[str, Any]:
    content = best.to_dict()
    if len(runs) > 1 or len(runs[0]) > 1:
        content["results"] = [result.to_dict() for results in runs for result in results]
    if cuts:
        content["alpha_cuts"] = [cut.to_dict() for cut in cuts]
    if certificate is not None:
        content["certificate"] = certificate.to_dict()
    return content
