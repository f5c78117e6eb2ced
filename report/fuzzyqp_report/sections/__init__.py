"""The report's sections, in order. One that does not apply to the results gives None."""

from fuzzyqp_report.document import Section
from fuzzyqp_report.sections import (
    convergence,
    failures,
    grouped,
    pairs,
    per_instance,
    quality,
    ranking,
    tuning,
    tuning_answer,
)
from fuzzyqp_report.verdict import Verdict


def build_sections(verdict: Verdict) -> list[Section]:
    sections = [
        tuning_answer.answer(verdict),
        pairs.sign_tests(verdict),
        pairs.matrix(verdict),
        ranking.mean_ranks(verdict),
        grouped.by_group(verdict),
        tuning.parameters(verdict),
        quality.quality(verdict),
        per_instance.results(verdict),
        *convergence.traced(verdict),
        failures.failures(verdict),
    ]
    return [section for section in sections if section is not None]
