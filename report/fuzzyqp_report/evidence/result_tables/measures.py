"""Tables that hold several measures, such as a mean, a deviation and a time. One of them is compared."""

import re
from collections.abc import Collection

from fuzzyqp.errors import InputError, shorten, unknown
from fuzzyqp_report.evidence.result_tables.headings import ROLES, key

_LOSSES = "loss|error|err|rmse|mse|mae|gap|rpd|igd|makespan"
# A measure is of the first kind that has one of its words. What is `aside` is compared only on request.
_KINDS = {
    "aside": "±|σ|stdev|stddev|std|sd|s_d|dev|deviation|var|variance|sem|stderr|iqr|ci|time|t|seconds|sec|cpu|runtime"
    "|rank|iterations|iters|evaluations|evals|nfe|fes|hits|sr|pvalue|p_value|sig",
    "mean": "mean|average|avg|aver|ave|μ|µ",
    "median": "median|med",
    "extreme": "best|worst|minimum|maximum|min|max",
    "value": "value|objective|obj|result|score|cost|fitness",
    "other": f"accuracy|acc|auc|f1|precision|recall|r2|hypervolume|hv|reward|profit|{_LOSSES}",
}
_WORD = "|".join(_KINDS.values())


def _has(words: str, name: str) -> bool:
    return re.search(rf"(^|_)({words})(_|$)", key(name)) is not None


def kind(measure: str) -> str | None:
    return next((name for name, words in _KINDS.items() if _has(words, measure)), None)


def is_measure(name: str) -> bool:
    """Whether it is made of measures' words alone, with perhaps a unit."""
    return re.fullmatch(rf"({_WORD})(_({_WORD}|standard|s|ms|%))*|standard_deviation|st_dev", key(name)) is not None


def is_minimised(measure: str) -> bool:
    """Whether its name leaves no doubt that lower is better."""
    words = key(measure).split("_")
    return key(measure) in ROLES["seconds"] or (is_measure(measure) and words[0] in (*_LOSSES.split("|"), "cost"))


def choose_measure(measures: Collection[str], wanted: str | None) -> str:
    if wanted is not None:
        for measure in measures:
            if key(measure) == key(wanted):
                return measure
        raise unknown("measure", wanted, measures)
    kinds = {measure: kind(measure) for measure in measures if kind(measure) != "aside" or len(measures) == 1}
    if len(kinds) == 1:
        return next(iter(kinds))
    if not {None, "other"} & {*kinds.values()}:
        for preferred in ("value", "mean", "median"):
            if len(found := [measure for measure in kinds if kinds[measure] == preferred]) == 1:
                return found[0]
            if found:
                break
    listed = ", ".join(map(shorten, list(measures)[:8]))
    raise InputError(f"the table holds several measures ({listed}); --measure names the one to compare")


def split_measures(names: Collection[str], wanted: str | None) -> dict[str, tuple[str, str]]:
    """`ant mean` and `std_ant` as an owner and a measure. Empty unless the names show that pattern as a whole.

    So `best-fit` and `worst-fit` stay two methods. Beside `ant time` and `bat time`, `ant` and `bat` are the values.
    """
    word = _WORD if wanted is None else f"{re.escape(wanted)}|{_WORD}"
    measure = rf"(?P<measure>(?:{word})(?:[\s_.-]+(?:{word}))*)"
    patterns = [
        re.compile(rf"(?P<owner>.+?)[\s_.:/(\[-]+{measure}[.)\]]*(\s*\(\w+\))?", re.IGNORECASE),
        re.compile(rf"{measure}[\s_.:/(\[-]+(?P<owner>.+?)[)\]]?", re.IGNORECASE),
    ]
    parts = {}
    owned = dict[str, set[str]]()
    for name in names:
        if len(name) < 200 and (match := patterns[0].fullmatch(name) or patterns[1].fullmatch(name)):
            parts[name] = match["owner"], match["measure"].lower()
            owned.setdefault(match["owner"], set()).add(parts[name][1])
    bare = [owner for owner in owned if owner in names and {*map(kind, owned[owner])} == {"aside"}]
    for owner in bare if len(bare) > 1 else ():
        parts[owner] = owner, "value"
        owned[owner].add("value")
    several = [{*map(kind, measures)} for measures in owned.values() if len(measures) > 1]
    is_pattern = len(several) > 1 or any("mean" in kinds and kinds & {"aside", "extreme"} for kinds in several)
    return parts if is_pattern or wanted is not None else {}
