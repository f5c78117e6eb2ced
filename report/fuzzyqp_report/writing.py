"""Write a report's folder."""

import json
from pathlib import Path

import jinja2

from fuzzyqp_report.verdict import Verdict


def write_report(verdict: Verdict, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    report = verdict.to_dict()
    (folder / "report.json").write_text(json.dumps(report, indent=2, allow_nan=False) + "\n")
    templates = jinja2.Environment(loader=jinja2.PackageLoader("fuzzyqp_report"), autoescape=True)
    (folder / "index.html").write_text(templates.get_template("report.html").render(report=report), "utf-8")
