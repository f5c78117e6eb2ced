"""A race as it is stored: which instances belong to which round, and who has survived so far."""

import functools
import json
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Literal

FEWEST_HALVED = 8  # so few survivors are dropped only by a test


def most_survivors(count: int) -> int:
    """How many of a method's configurations may go on after a round. This bounds a race's cost."""
    return min(count, max(FEWEST_HALVED, (count + 1) // 2))


@dataclass(frozen=True)
class Race:
    """Instances and configurations are named by their places in the study. Rounds count from 0."""

    content: str  # a digest of all that its decisions depend on
    stages: list[int]  # for each instance its round, and `rounds` for those held out
    rounds: int
    groups: list[list[int]]  # the configurations of each method that is raced
    baselines: list[int]  # never dropped
    runs: list[int]  # for each configuration, its jobs on an instance
    survivors: list[list[int]]  # after each round that is decided, each method's from the best down
    finalists: list[int]  # who runs on the instances held out, the best first; empty until the last decision
    state: Literal["open", "cancelled", "decided"] = "open"

    def to_json(self) -> str:
        return json.dumps({field.name: getattr(self, field.name) for field in fields(self)})

    @property
    def stage(self) -> int:
        """The latest whose jobs exist."""
        return len(self.survivors)

    @property
    def alive(self) -> list[int]:
        return self.alive_in(self.stage)

    def alive_in(self, stage: int) -> list[int]:
        return self.survivors[stage - 1] if stage else [k for group in self.groups for k in group]

    def is_held_out(self, instance: int) -> bool:
        return self.stages[instance] == self.rounds

    def by_method(self, configurations: Iterable[int]) -> list[list[int]]:
        """For each raced method, those of the configurations that are its own, in the order given."""
        listed = list(configurations)
        return [[k for k in listed if k in members] for members in map(set, self.groups)]

    @functools.cached_property
    def entrants(self) -> list[list[int]]:
        """For each stage, the configurations that have jobs in it. A finalist makes up for rounds that it missed."""
        racing = [
            {*self.alive_in(s), *self.baselines, *self.finalists} for s in range(min(self.stage + 1, self.rounds))
        ]
        opened = [sorted(entrants) for entrants in (*racing, self.finalists)]
        return opened + [[]] * (self.rounds + 1 - len(opened))

    def outlook(self) -> Iterator[tuple[int, list[int]]]:
        """For each stage still to open: its instances, and stand-ins for the most that can run in it."""
        sizes = Counter(self.stages)
        fixed = set(self.baselines)
        groups = self.by_method(self.alive)
        lone = len(groups) == 1 and not fixed  # then the runner-up is a finalist too
        for stage in range(self.stage + 1, self.rounds + 1):
            kept = [most_survivors(len(group)) if stage < self.rounds else 1 + lone for group in groups]
            groups = [sorted(group, key=fixed.__contains__)[:count] for group, count in zip(groups, kept, strict=True)]
            yield sizes[stage], sorted(fixed.union(*groups))

    @functools.cached_property
    def most_to_come(self) -> int:
        return sum(size * self.runs[k] for size, entrants in self.outlook() for k in entrants)

    @property
    def jobs(self) -> int:
        """Those that exist."""
        return sum(size * self.runs[k] for stage, size in Counter(self.stages).items() for k in self.entrants[stage])

    @property
    def full_jobs(self) -> int:
        """Those of every configuration on every instance."""
        return len(self.stages) * sum(self.runs)


@functools.lru_cache(maxsize=8)
def read_race(text: str) -> Race:
    return Race(**json.loads(text))


def further(stored: str | None, submitted: str | None) -> str | None:
    """Submitting the same race again does not set it back."""
    if stored and submitted:
        old = read_race(stored)
        new = read_race(submitted)
        if old.content == new.content and old.stage >= new.stage:
            return stored
    return submitted
