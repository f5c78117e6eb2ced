"""Compute one stored job again, and say whether it comes out the same."""

from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from fuzzyqp.errors import located
from fuzzyqp_db.connection.database import Address, Database
from fuzzyqp_db.studies.definitions import load_problem
from fuzzyqp_db.studies.outcomes import find_job
from fuzzyqp_worker.solving.catalogue import method_for
from fuzzyqp_worker.solving.runner import Runner, budget_of


def replay_job(key: str, db: Address, allowed: Sequence[str]) -> dict[str, Any]:
    """`matches` is None if the job has no stored result. An error in the method is not caught."""
    with Database(db) as database:
        instance, configuration, stored = find_job(database, key.strip())
        problem = load_problem(database, instance.id)
    with located(configuration.method):
        method = method_for(configuration, allowed)
    with closing(Runner()) as runner:
        result = runner.run(problem, method, configuration.params, stored["seed"], budget_of(configuration))
    again = result.to_dict()
    same_answer = all(stored[field] == again[field] for field in ("status", "x"))
    matches = same_answer and stored["objective"] == again["objective"]
    cause = None
    if same_answer and not matches:
        # Releases add up a value's terms in different orders, which is no change in the method.
        values = np.array([stored["objective"], again["objective"]])
        matches = bool(np.ptp(values, axis=0).max() <= 1e-12 * max(np.abs(values).max(), instance.coefficient))
        cause = "the point does, and its value differs only by rounding" if matches else None
    if stored["state"] == "done" and not matches:
        if configuration.time_limit is not None:
            cause = "it has a time limit, so its result depends on the machine's speed"
        elif stored["x"] and again["x"] and np.allclose(stored["x"], again["x"], rtol=1e-7, atol=1e-9):
            cause = "only in the last digits, as between processors or library versions"
    return {
        "job": stored["job"],
        "matches": matches if stored["state"] == "done" else None,
        "cause": cause,
        "stored": stored,
        "replayed": again,
    }
