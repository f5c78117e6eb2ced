"""Who won overall, in the sentence that a verdict opens with. It claims only what the sign tests show."""

from collections import Counter

from fuzzyqp_report.inference.comparisons import Comparison
from fuzzyqp_report.units import counted, some

_MOST_NAMED = 4


def overall_sentence(comparisons: list[Comparison], is_finished: bool) -> str:
    """Empty if no pair is tested."""
    if not comparisons:
        return ""
    so_far = "" if is_finished else " so far"
    decided = [c for c in comparisons if c.winner]
    if not decided:
        return f"There is no overall winner{so_far}: no difference is shown."
    wins = Counter(c.winner for c in decided)
    beaten = {c.b if c.winner == c.a else c.a for c in decided}
    labels = list(dict.fromkeys(label for c in comparisons for label in (c.a, c.b)))
    most = max((wins[label] for label in labels if label not in beaten), default=0)
    if not most:
        return f"There is no overall winner{so_far}: each that is shown to be better than one is worse than another."
    leaders = [label for label in labels if label not in beaten and wins[label] == most]
    if most == len(labels) - 1:
        others = [label for label in labels if label not in leaders]
        rivals = others[0] if most == 1 else f"each of the {most:,} others that it was tested against"
        return f"{leaders[0]} wins overall{so_far}: it is shown to be better than {rivals}."
    verb, subject = ("leads", "it") if len(leaders) == 1 else ("lead", "each")
    named = " and ".join(leaders) if len(leaders) == 2 else some(leaders, _MOST_NAMED)
    return (
        f"{named} {verb}{so_far}, without a clear winner: {subject} is shown to be better than"
        f" {most:,} of the {counted(len(labels) - 1, 'other')}, and worse than none."
    )
