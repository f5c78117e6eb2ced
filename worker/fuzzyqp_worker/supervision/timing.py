"""The waits by which workers find out that something has died. All follow from the length of the lease."""

from dataclasses import dataclass
from typing import Self

from fuzzyqp_db.queue.leases import lease_seconds


@dataclass(frozen=True)
class Timing:
    """In seconds."""

    lease: float
    renewal: float  # between two renewals of a lease
    reaping: float  # between two looks for leases that have run out
    outage: float  # a longer gap between those looks may have kept the workers from renewing
    grace: float  # after an outage every lease looks expired, and the workers get this long to renew theirs
    stall: float  # a worker that gets no message for this long, although jobs wait, connects to the broker again

    @classmethod
    def from_environment(cls) -> Self:
        lease = lease_seconds()
        beat = lease / 15
        return cls(lease, renewal=2 * beat, reaping=beat, outage=3 * beat, grace=7 * beat, stall=20 * beat)
