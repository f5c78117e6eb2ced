"""Whether another installation's methods give the same answers as this one's. Usage: same_answers.py PYTHON [METHOD…]

PYTHON is the other's interpreter. A method whose answers differ needs a new revision. Both sides run this file, so it
uses the public names of fuzzyqp alone.
"""

import hashlib
import itertools
import json
import os
import subprocess
import sys

METHODS = ("vns", "multistart", "vns-paper", "luozhong", "nasseri", "kheirfam", "scip")
PARTS = (
    *({"shake": shake} for shake in ("edges", "tilt", "cross", "shell")),
    *({"descent": descent} for descent in ("first", "best", "none")),
    *({"change": change} for change in ("cyclic", "stay")),
    *({"order": order} for order in ("yager", "centroid")),
    {"max_iter": 0},
    {"max_iter": None, "max_evaluations": 90},
)


def small_problems():
    import fuzzyqp

    spreads = {"crisp": {"spread": 0}, "symmetric": {}, "skewed": {"skew": 0.8}, "wide": {"skew": 0.5, "core": 0.1}}
    for (kind, fuzziness), m in itertools.product(spreads.items(), (0, 3)):
        yield f"{kind}, m = {m}", fuzzyqp.generate(m, n=6, m=m, **fuzziness)
    base = fuzzyqp.generate(1, n=4, m=2, skew=0.5)
    yield "convex", fuzzyqp.generate(2, n=6, curvature="convex")
    yield "soft", fuzzyqp.generate(3, n=4, row_spread=0.1, tolerance=0.2, satisfaction=0.5, feasibility="necessity")
    yield "either sign", base.replace(sense="max", lb=-1, constant=(1, 2, 5))
    yield "badly scaled", base.replace(A=base.A * [1e6, 1, 1e-5, 1])
    yield "infeasible", base.replace(lb=1e3)
    yield "unbounded", fuzzyqp.Problem(Q=[[1, -2], [-2, 1]], c=[1, 1])


def large_problems():
    """At least one for each engine."""
    import fuzzyqp

    for kind, fuzziness in {"crisp": {"spread": 0}, "skewed": {"skew": 0.8}}.items():
        yield f"{kind} rows", fuzzyqp.generate(n=30, **fuzziness)
        yield f"{kind} box", fuzzyqp.generate(generator="boxqp", n=60, **fuzziness)
        yield f"{kind} cut", fuzzyqp.generate(generator="maxcut", n=400, **fuzziness)
        yield f"{kind} clique", fuzzyqp.generate(generator="clique", n=120, **fuzziness)
    yield "sparse rows", fuzzyqp.generate(n=700, m=30, density=0.005, skew=0.5)
    yield "large and convex", fuzzyqp.generate(n=120, m=10, curvature="convex", skew=0.5)


def cases(methods):
    for (name, problem), method in itertools.product(small_problems(), methods):
        yield name, problem, method, {"max_iter": 2} if method == "vns-paper" else {}
        for parts in PARTS if method == "vns" else ():
            yield name, problem, method, {"max_iter": 10} | parts
    for (name, problem), method in itertools.product(large_problems(), sorted({*methods} & {"vns", "multistart"})):
        yield name, problem, method, {"max_iter": 2 if name == "sparse rows" else 9}
        for parts in PARTS if method == "vns" and name != "sparse rows" else ():
            yield name, problem, method, {"max_iter": 1, "t_max": 3} | parts


def answers(methods):
    import fuzzyqp

    found = {}
    for name, problem, method, params in cases(methods):
        result = fuzzyqp.solve(problem, method, seed=1, **params)
        point = None if result.x is None else hashlib.sha256(result.x.tobytes()).hexdigest()[:8]
        counts = result.stopped, result.iterations, result.evaluations, len(result.trace)
        found[f"{method} {params} on {name}"] = f"{result.status} {result.objective} at {point} {counts}"
    return found


def answers_of(python, methods):
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output([python, "-P", __file__, "--answers", *methods], env=environment))


if __name__ == "__main__":
    chosen = sys.argv[2:] or METHODS
    if sys.argv[1] == "--answers":
        print(json.dumps(answers(chosen)))
        sys.exit()
    theirs = answers_of(sys.argv[1], chosen)
    ours = answers_of(sys.executable, chosen)
    differing = [case for case in ours if ours[case] != theirs[case]]
    for case in differing:
        print(f"{case}\n    there: {theirs[case]}\n    here:  {ours[case]}")
    print(f"{len(ours) - len(differing)} of {len(ours)} answers are the same to the bit.")
    sys.exit(bool(differing))
