"""The sign tests again, within each group of instances."""

from fuzzyqp_report.inference.comparisons import compare_pairs
from fuzzyqp_report.inference.groups import instance_groups
from fuzzyqp_report.inference.verdict import Verdict
from fuzzyqp_report.render.document import PAIR, TALLY, TESTED, Column, Plot, Section, Table


def by_group(verdict: Verdict) -> Section | None:
    design = verdict.design
    cells = design.tested.select(columns=design.featured)
    pairs = design.featured_pairs
    groups = instance_groups(cells) if pairs else {}
    if not groups:
        return None
    rows = [
        vars(comparison) | {"group": name}
        for name, members in groups.items()
        for comparison in compare_pairs(cells.select(members), pairs, verdict.options.alpha)
    ]
    # A pair's groups stand together, so that a trend can be read down the page.
    rows = [row for k in range(len(pairs)) for row in rows[k :: len(pairs)]]
    table = Table(
        "groups",
        f"Sign tests within each group of instances.{verdict.featured_note}",
        [*PAIR, Column("group", "group"), *TALLY, *TESTED],
        rows,
    )
    caution = (
        f"Holm's correction is over the pairs within a group, and not over the {len(groups)} groups, which overlap."
        " So take a difference that shows in one group alone as a lead to follow up."
    )
    blocks: list[str | Table | Plot] = [caution, table]
    return Section("groups", "By instance group", blocks, {"groups": table.rows})
