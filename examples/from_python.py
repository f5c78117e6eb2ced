"""Run a study from Python, and look at its results with pandas. It needs the extra `pandas`."""

from pathlib import Path

import fuzzyqp_study

study = fuzzyqp_study.run_study(Path(__file__).with_name("quickstart.toml"))
print(f"{study.done} jobs are done, and {study.failed} failed.")
print(*study.report["sentences"], sep="\n")

results = fuzzyqp_study.load_results(study.name)
print(results.pivot_table("cpu_seconds", index="label", columns="attributes.n", aggfunc="median"))
