"""Names and seeds that follow from content alone. Changing these would orphan every stored job."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from fuzzyqp_db.records import Study


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def seed_from(*parts: Any) -> int:
    """48 bits, so that a spreadsheet or JavaScript holds it exactly."""
    return int(digest(*parts)[:12], 16)


def distinct(content: str, taken: set[str]) -> str:
    """The digest, or a new one for a second entry of a study with the same content."""
    while content in taken:
        content = digest(content)
    taken.add(content)
    return content


def jobs_of(study: Study, index: int) -> Iterator[tuple[int, int, int]]:
    """One instance's jobs in the study's shard, as configuration, restart and seed."""
    first = seed_from(study.seed, study.instances[index].digest)
    random = [k for k, configuration in enumerate(study.configurations) if configuration.random]
    for restart in range(study.restarts):
        # A step that is odd never repeats a seed, and the generators scramble what they are given.
        seed = (first + restart * 0x9E3779B97F4B) % 2**48
        for k in random if restart else range(len(study.configurations)):
            if (index + restart + k) % study.shard[1] == study.shard[0] - 1:
                yield k, restart, seed
