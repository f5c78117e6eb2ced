"""From evidence to sign tests, sentences and warnings."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from fuzzyqp.methods.registry import RECONSTRUCTED
from fuzzyqp_report.cells import Cells, reduce_runs
from fuzzyqp_report.comparisons import Comparison, compare_pairs, sentence
from fuzzyqp_report.evidence import Ending, Evidence
from fuzzyqp_report.options import ReportOptions
from fuzzyqp_report.ordering import COEFFICIENT_SHARE
from fuzzyqp_report.ranks import mean_cpu
from fuzzyqp_report.selection import Design, design, filter_contenders, filter_instances
from fuzzyqp_report.statistics import wins_needed
from fuzzyqp_report.units import counted, duration, share

_UNEQUAL_TIME = 2.0


@dataclass(frozen=True)
class Verdict:
    evidence: Evidence
    options: ReportOptions
    cells: Cells  # without the instances that are left out
    left_out: dict[str, str]  # instance: infeasible or unbounded
    design: Design
    comparisons: list[Comparison]

    @property
    def unit(self) -> str:
        return "instance" if self.cells.base_count == len(self.cells.instances) else "base problem"

    @property
    def featured_note(self) -> str:
        """For the caption of anything that shows only the featured contenders."""
        shown, count = len(self.design.featured), len(self.cells.contenders)
        return f" It shows {shown} of the {count:,} configurations." if shown < count else ""

    @property
    def overview(self) -> str:
        decided = Counter(comparison.winner for comparison in self.comparisons if comparison.winner)
        leaders = ", ".join(f"{label} in {count:,}" for label, count in decided.most_common(3))
        shown = f"A difference is shown in {decided.total():,} of {counted(len(self.comparisons), 'pair')}."
        return f"{shown} The better side is {leaders}{', and so on' * (len(decided) > 3)}." if decided else shown

    @property
    def sentences(self) -> list[str]:
        if len(self.cells.contenders) == 1:
            return [f"{self.cells.labels[0]} is the only configuration, so there is nothing to compare it with."]
        return [sentence(comparison, self.unit) for comparison in self.comparisons]

    @property
    def method(self) -> list[str]:
        """How the verdict was reached."""
        options, stored = self.options, self.evidence.counts is not None
        floor = f", or {share(COEFFICIENT_SHARE)} of the objective's largest coefficient," * stored
        notes = [
            f"Each configuration's {options.aggregate} restart on an instance is compared by Kerre's margin."
            f" A margin within {share(options.tolerance)} of the values' size{floor} is a tie.",
            f"The sign test is exact and two-sided, drops ties, and is corrected by Holm's method at the level"
            f" {options.alpha:g}. {self.design.description}",
        ]
        if self.unit != "instance":
            notes.append(
                f"The {len(self.cells.instances):,} instances come from {counted(self.cells.base_count, self.unit)}."
                " Each of these counts once, for the side that wins more of its instances."
            )
        if options.instances or options.methods:
            notes.append(f"Filtered by: {'; '.join([*options.instances, *options.methods])}.")
        if stored and (rebuilt := [m for m in RECONSTRUCTED if m in {c.method for c in self.cells.contenders}]):
            notes.append(f"Rebuilt from the VNS paper's descriptions, not their authors' code: {', '.join(rebuilt)}.")
        return notes + self.evidence.notes

    @property
    def warnings(self) -> list[str]:
        return [*self._about_results(), *self._about_tests()]

    def _about_results(self) -> Iterator[str]:
        counts, machines, grids = self.evidence.counts, self.evidence.machines, self.cells.grids
        if counts and counts.unfinished + counts.cancelled:
            yield f"The study is not finished: {counts.done:,} of {counted(counts.total, 'job')} are done."
        if self.left_out:
            shown = ", ".join(f"{name} ({why})" for name, why in list(self.left_out.items())[:3])
            yield f"Left out of every test: {shown}" + (
                f" and {len(self.left_out) - 3:,} more." if len(self.left_out) > 3 else "."
            )
        if failures := int(grids.failures.sum()):
            worst = self.cells.labels[int(grids.failures.sum(axis=0).argmax())]
            yield f"{counted(failures, 'run')} failed, most often of {worst}. A failure loses to a solution."
        if below := int(
            (
                np.fmin.reduce(grids.best, axis=1) < self.cells.target - 1e-4 * np.maximum(1, abs(self.cells.target))
            ).sum()
        ):
            yield (
                f"On {counted(below, 'instance')} a result is better than the reference, which cannot then be optimal."
            )
        size = np.fmax.reduce(np.abs(grids.value), axis=(1, 2))
        if tiny := int(((size > 0) & (size < 1e-12) & (self.cells.coefficient == 0)).sum()):
            yield (
                f"On {counted(tiny, 'instance')} all values are below 1e-12. If that is rounding noise, round"
                " them to 0."
            )
        if len(versions := sorted({machine.version for machine in machines})) > 1:
            yield f"The results come from several versions of fuzzyqp: {', '.join(versions)}."
        if len({repr(machine.environment) for machine in machines}) > 1:
            yield "The results come from different processors or libraries, so their times may not be comparable."

    def _about_tests(self) -> Iterator[str]:
        if not self.comparisons:
            return
        if missing := [c for c in self.comparisons if c.missing]:
            yield (
                f"{len(missing):,} of {counted(len(self.comparisons), 'pair')} miss up to"
                f" {counted(max(c.missing for c in missing), self.unit)}: unfinished, unsupported, or failed by both."
            )
        if self.design.flattering:
            yield "The best configurations were chosen on the instances that they are tested on, which flatters them."
        needed, available = (
            wins_needed(self.options.alpha, len(self.comparisons)),
            self.design.tested.base_count,
        )
        if available < needed:
            yield (
                f"Too few {self.unit}s: {available} cannot show a difference after correcting for"
                f" {counted(len(self.comparisons), 'test')}. That takes {needed} straight wins, and more if some tie."
            )
        timed = [(c.cpu_seconds_a, c.a, c.cpu_seconds_b, c.b) for c in self.comparisons]
        ratios = [sorted([(s, a), (t, b)]) for s, a, t, b in timed if s and t and max(s / t, t / s) > _UNEQUAL_TIME]
        if ratios:
            (short, fast), (long, slow) = max(ratios, key=lambda pair: pair[1][0] / pair[0][0])
            yield (
                f"Time is unequal in {len(ratios):,} of {counted(len(timed), 'pair')}: {slow} takes {duration(long)}"
                f" where {fast} takes {duration(short)}. Give all the same time_limit to compare at equal time."
            )

    def to_dict(self) -> dict[str, Any]:
        """The content of `report.json`."""
        grids, counts = self.cells.grids, self.evidence.counts
        configurations = [
            {
                "label": contender.label,
                "method": contender.method,
                "params": contender.settings,
                "cpu_seconds": None if np.isnan(cpu) else float(cpu),
                "solved": int((grids.ending[:, k] == Ending.SOLVED).sum()),
                "failed_runs": int(grids.failures[:, k].sum()),
            }
            for k, (contender, cpu) in enumerate(zip(self.cells.contenders, mean_cpu(self.cells), strict=True))
        ]
        return {
            "name": self.evidence.name,
            "finished": counts is None or counts.done + counts.failed == counts.total,
            **{key: getattr(self.options, key) for key in ("aggregate", "tolerance", "alpha", "reference")},
            "unit": self.unit,
            "instances": len(self.cells.instances),
            "comparisons": [asdict(comparison) for comparison in self.comparisons],
            "sentences": self.sentences,
            "warnings": self.warnings,
            "notes": self.method,
            "configurations": configurations,
            "left_out": [{"instance": name, "status": why} for name, why in self.left_out.items()],
        }


def reach_verdict(evidence: Evidence, options: ReportOptions) -> Verdict:
    columns = filter_contenders(evidence.contenders, options.methods)
    cells = reduce_runs(evidence, filter_instances(evidence.instances, options.instances), options)
    # Any method's proof counts, even one that the filter hides.
    worst = cells.grids.ending.max(axis=1)
    left_out = {
        cells.instances[i].name: Ending(worst[i]).name.lower() for i in np.flatnonzero(worst >= Ending.UNBOUNDED)
    }
    if left_out or options.methods:
        cells = cells.select(np.flatnonzero(worst < Ending.UNBOUNDED), columns)
    plan = design(cells, options.reference)
    return Verdict(evidence, options, cells, left_out, plan, compare_pairs(plan.tested, plan.pairs, options.alpha))
