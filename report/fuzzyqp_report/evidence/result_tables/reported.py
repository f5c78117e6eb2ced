"""A report's own tables of results, instances.csv and results.csv. They have no column of senses, but show them."""

from fuzzyqp.formats.spreadsheet_text import original
from fuzzyqp_report.evidence.result_tables.entries import rough_number
from fuzzyqp_report.evidence.result_tables.headings import tidy
from fuzzyqp_report.evidence.result_tables.sheet import Sheet

_INSTANCES = {"instance", "base", "label", "result", "best", "median", "gap", "hit_rate", "target"}
_RESULTS = {"instance", "label", "best", "mean", "deviation", "worst", "value", "hits"}


def is_reported(sheet: Sheet) -> bool:
    return {*sheet.header} >= _INSTANCES or {*sheet.header} >= _RESULTS


def reported_senses(sheet: Sheet) -> dict[str, str]:
    """An instance that does not show its sense has that of the others, or any if its results are all alike."""
    rows: dict[str, list[dict[str, str]]] = {}
    for _, cells in sheet.lines:
        row = dict(zip(sheet.header, cells, strict=False))
        rows.setdefault(tidy(original(row["instance"])), []).append(row)
    shown = {name: _shown_sense(some) for name, some in rows.items()}
    common = sorted({*filter(None, shown.values())})
    senses = {}
    for name, some in rows.items():
        are_alike = len({(row.get("value"), row.get("low"), row.get("high")) for row in some if row["best"]}) <= 1
        if sense := shown[name]:
            senses[name] = sense
        elif len(common) == 1 or are_alike:
            senses[name] = max(common, default="min")
    return senses


def _shown_sense(rows: list[dict[str, str]]) -> str | None:
    """From the first two values of one instance of which the table says that one is the better."""
    hit = next((row["best"] for row in rows if row.get("hits", "")[:1] not in ("", "0")), "")
    for row in rows:
        pairs = [(row["best"], row.get("worst", ""))]
        gap = rough_number(row.get("gap", ""))
        if gap > 0:
            pairs.append((row["target"], row["median"]))
        if gap < 0:
            pairs.append((row["best"], row["target"]))
        if row.get("hits", "").startswith("0 of"):
            pairs.append((hit, row["best"]))
        for better, worse in pairs:
            lead = rough_number(worse) - rough_number(better)
            if abs(lead) > 0:
                return "min" if lead > 0 else "max"
    return None
