"""What keeps a worker from working, as it tells the database."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_NOTE_LINE = re.compile(r"(?:([\d ]*)\t)?(.+)")  # the ids of the studies that it is about, a tab, and the text


class Note(NamedTuple):
    """Something that keeps a worker from working."""

    text: str
    study_ids: Sequence[int] = ()  # none if it is about all

    @property
    def line(self) -> str:
        return " ".join(map(str, self.study_ids)) + "\t" + " ".join(self.text.split())


def read_notes(stored: str | None, study_id: int | None = None) -> str:
    """A worker's notes as one text: all of them, or those that bear on this study."""
    notes = _NOTE_LINE.findall(stored or "")
    return "; ".join(text for ids, text in notes if study_id is None or not ids or str(study_id) in ids.split())
