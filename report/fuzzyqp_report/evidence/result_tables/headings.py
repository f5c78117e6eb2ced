"""The words that people put at the head of a column or a row, and what they mean."""

import re
import unicodedata

# For each role, the headings that mean it, the preferred one first.
ROLES = {
    "instance": ("instance", "problem", "dataset", "data_set", "benchmark", "name", "file"),
    "method": ("label", "method", "algorithm", "solver", "configuration"),
    "value": ("value", "objective", "result", "score", "cost"),
    "seconds": ("cpu_seconds", "seconds", "time", "runtime", "cpu", "cpu_time", "time_s", "cpu_s"),
    "restart": ("restart", "run", "seed", "repeat", "trial", "execution", "fold", "rep", "replication", "repetition"),
    "base": ("base",),
    "sense": ("sense",),
    "status": ("status",),
    "state": ("state",),
}
# These mean a role only over a column of text, since a method may have such a name.
TEXT_ROLES = {
    "instance": ("function", "func", "fn", "graph", "case", "test", "test_function", "test_case", "task", "data"),
    "method": (
        *("algo", "alg", "classifier", "optimizer", "optimiser", "heuristic", "metaheuristic", "approach"),
        *("technique", "learner", "estimator", "config", "variant", "strategy", "model"),
    ),
    "measure": ("measure", "metric", "indicator", "statistic", "stat", "criterion", "criteria"),
}
ENDS = ("low", "core_low", "mode", "core_high", "high")
SERIAL = ("", "#", "no", "nr", "id", "index", "number", "num", "row", "unnamed_0", "s_no", "sr_no")
# Attributes, which make groups. Rows that differ in one are not about the same problem.
GROUPING = (
    *("n", "m", "size", "group", "curvature", "spread", "skew", "feasibility", "satisfaction"),
    *("dim", "dims", "dimension", "dimensions", "suite", "set", "family", "collection", "library"),
)
KNOWN_BEST = re.compile(
    r"bks|bkv|bkr|(best_?known|known_best|(known_|global_)?(opt|optimum|optimal))(_(value|solution|cost|obj\w*))?"
    r"|[fz]_?(\*|opt|min|star)|ref(erence)?_(value|cost|obj\w*)"
)
REFERENCES = ("ref", "reference", "known")  # these mean the same, unless they are methods
# Nor are rows that differ in a known optimum, or in the instance's seed.
IDENTIFYING = re.compile(rf"{KNOWN_BEST.pattern}|(instance|problem|generator)_(seed|hash|digest)")
DESCRIBING = re.compile(
    r"lb|ub|(lower_|upper_)?bound|target|density|nnz|nonzeros|nodes|vertices|edges|arcs|cities|customers|vehicles"
    r"|items|capacity|jobs|machines|variables|vars|constraints|rows|cols|columns|features|attributes|samples"
    r"|depots|periods|tasks|facilities|assets|objectives|(problem|instance|graph|sample|pop\w*)_size"
    r"|(search_)?(range|domain|bounds)"
    r"|examples|instances|classes|year|runs|budget|time_?limit|\|\w+\||#.+|(n|no|nb|num|number)_(of_)?[a-z]{3,}s"
)
SUMMARY = re.compile(
    r"(grand |overall )?(total|sum)s?|overall|(average|avg\.?|ave\.|(geo\w* ?)?mean|median)( (rank\w*|gap|time))?"
    r"|std?\.? ?(dev\w*\.?)?|sd|standard deviation|(# ?|no\. (of )?)?(wins|best)|worst"
    r"|((friedman\S*|mean|average|avg\.?|overall|final|total|sum of) )*rank(s|ing)?"
    r"|p.?values?|(w|wins?|\+|better) ?/ ?[\w=≈~+−-]+ ?/ ?[\w=≈~+−-]+",
    re.IGNORECASE,
)


def tidy(name: str) -> str:
    """One spelling for names that look the same: accents composed, and plain single spaces."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def key(heading: str) -> str:
    """In lower case with underscores, so that `MetricName` and `metric name` are one."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", "_", tidy(heading))
    return re.sub(r"[\s_.:()\[\]-]+", "_", spaced.lower()).strip("_")


def stem(heading: str) -> str:
    """The key without an ending such as that of `dataset_name` or `run no.`."""
    return re.sub(r"(?<=\w)_(name|id|no|number|index)$", "", key(heading))


def names_instances(heading: str) -> bool:
    return stem(heading) in (*ROLES["instance"], *TEXT_ROLES["instance"])
