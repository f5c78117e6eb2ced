"""Reports, statuses and plans as text."""

from pathlib import Path
from typing import Any

from fuzzyqp_cli.terminal import printable, say, table, tell
from fuzzyqp_report.units import ago, counted, duration, p_value, rate

_MOST_PAIRS_SHOWN = 45


def show_report(report: dict[str, Any], folder: Path) -> None:
    comparisons = report["comparisons"]
    if comparisons:
        header = ("A", "B", "wins", "ties", "losses", "missing", "p", "Holm's p", "CPU of A", "CPU of B")
        rows = [
            [c[key] for key in ("a", "b", "wins", "ties", "losses", "missing")]
            + [
                p_value(c["p"]),
                p_value(c["p_holm"]),
                duration(c["cpu_seconds_a"]),
                duration(c["cpu_seconds_b"]),
            ]
            for c in comparisons[:_MOST_PAIRS_SHOWN]
        ]
        say(table(header, rows, text_columns=2) + "\n")
    say("\n".join(report["sentences"][:_MOST_PAIRS_SHOWN]))
    if len(comparisons) > _MOST_PAIRS_SHOWN:
        say(f"The report has {len(comparisons) - _MOST_PAIRS_SHOWN:,} more pairs.")
    say("\n" + "\n".join([*(f"Warning: {warning}" for warning in report["warnings"]), *report["notes"]]))
    tell(f"\nReport: {folder / 'index.html'}")


def status_text(status: dict[str, Any]) -> str:
    if status["note"]:
        return printable(status["note"][0].upper() + status["note"][1:] + ".")
    counts = ("total", "pending", "running", "done", "failed", "cancelled")
    rows = [
        [
            study["name"],
            *(study[key] for key in counts),
            rate(study["rate"]),
            duration(study["seconds_left"]),
        ]
        for study in status["studies"]
    ]
    parts = [table(("study", *counts, "jobs/s", "time left"), rows)]
    if status["workers"]:
        rows = [
            [
                worker["host"],
                "working" if worker["running"] and worker["alive"] else "idle" if worker["alive"] else "not answering",
                *(worker[key] for key in ("slots", "running", "done")),
                rate(worker["rate"]),
                ago(worker["seconds_since_progress"]),
            ]
            for worker in status["workers"]
        ]
        parts.append(table(("worker", "state", "processes", "claimed", "done", "jobs/s", "last progress"), rows, 2))
    parts += [f"{worker['host']}: {worker['note']}" for worker in status["workers"] if worker["note"]]
    for study in status["studies"]:
        if study["stalled"]:
            parts.append(f"{study['name']} is not moving: {study['stalled']}.")
        if study["failures"]:
            parts.append(failures_text(study))
    return printable("\n\n".join(parts))


def failures_text(study: dict[str, Any]) -> str:
    lines = [f"{counted(study['failed'], 'job')} of {study['name']} failed; `fuzzyqp retry` runs them again."]
    for failure in study["failures"]:
        lines.append(f"  {failure['count']:,} × {failure['label']}: {failure['error']}")
        lines.append(f"      for example on {failure['instance']}: fuzzyqp replay {failure['job']}")
    return "\n".join(lines)


def show_plan(plan: dict[str, Any]) -> None:
    rows = [
        (row["label"], row["jobs"], row["samples"], "> " * row["at_least"] + duration(row["seconds_each"]))
        for row in plan["configurations"]
    ]
    say(table(("configuration", "jobs", "pilot runs", "each"), rows))
    size = plan["bytes"] / 1e6
    say(
        f"\n{plan['name']}: {counted(plan['jobs'], 'job')} on {counted(plan['instances'], 'instance')}."
        f"\nEstimated time with {counted(plan['workers'], 'worker')}:"
        f" {'at least' if plan['at_least'] else 'about'} {duration(plan['seconds'])}."
        f"\nEstimated disk in SQLite: about {f'{size / 1000:,.1f} GB' if size >= 1000 else f'{size:.3g} MB'}."
    )
    if plan["at_least"]:
        tell("Some pilot runs were cut short; a longer --pilot gives a firmer estimate.")
