"""Runs that gave no solution, and instances that are left out."""

from fuzzyqp_report.content import Row
from fuzzyqp_report.inference.verdict import Verdict
from fuzzyqp_report.render.document import Column, Plot, Section, Table, whole


def failures(verdict: Verdict) -> Section | None:
    cells = verdict.cells
    blocks = list[str | Table | Plot]()
    labels = dict(zip(cells.contender_ids.tolist(), cells.labels, strict=True))
    commonest_first = sorted(verdict.evidence.failures.items(), key=lambda failure: -failure[1][0])
    rows: list[Row] = [
        {"label": labels[contender], "runs": count, "reason": reason, "example": example}
        for (contender, reason), (count, example) in commonest_first
        if contender in labels
    ]
    if rows:
        columns = [
            Column("label", "configuration"),
            whole("runs"),
            Column("reason", "reason"),
            Column("example", "for example on"),
        ]
        caption = (
            "Runs without a solution. One that is unsupported, or lost with its worker, is missing and not a loss."
        )
        blocks.append(Table("failures", caption, columns, rows))
    if verdict.left_out:
        rows = [{"instance": name, "status": why} for name, why in verdict.left_out.items()]
        columns = [Column("instance", "instance"), Column("status", "shown to be")]
        blocks.append(Table("left-out", "Instances that are left out of every test.", columns, rows))
    return Section("failures", "Failures", blocks) if blocks else None
