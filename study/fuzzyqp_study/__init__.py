"""Run studies and load their results. What `__all__` lists is public, and all else is private."""

from typing import TYPE_CHECKING

from fuzzyqp.deferring import defer

if TYPE_CHECKING:
    from fuzzyqp_study.results import load_results
    from fuzzyqp_study.running import StudyResult, run_study

__all__ = ["StudyResult", "load_results", "run_study"]

defer(globals(), "results", "running")
