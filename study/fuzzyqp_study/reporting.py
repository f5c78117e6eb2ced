"""Reports on stored studies, and on results from elsewhere."""

import os
from pathlib import Path

from fuzzyqp.formats.saving import file_name
from fuzzyqp_db.connection.database import Address, Database
from fuzzyqp_db.studies.outcomes import open_study
from fuzzyqp_report.content import Report
from fuzzyqp_report.evidence.records import Evidence
from fuzzyqp_report.evidence.stored import stored_evidence
from fuzzyqp_report.inference.verdict import reach_verdict
from fuzzyqp_report.options import ReportOptions
from fuzzyqp_report.writing import write_report

Folder = str | os.PathLike[str] | None


def report_evidence(
    evidence: Evidence, out: Folder, options: ReportOptions, home: str | None = None
) -> tuple[Report, Path]:
    """Write the report, and return the content of its `report.json` and its folder."""
    folder = Path("reports", file_name(evidence.name)) if out is None else Path(out)
    return write_report(reach_verdict(evidence, options), folder, home), folder


def report_study(
    name: str, db: Address, out: Folder, options: ReportOptions | None = None, home: str | None = None
) -> tuple[Report, Path]:
    with Database(db) as database, open_study(database, name) as reader:
        return report_evidence(stored_evidence(reader), out, options or ReportOptions(), home)
