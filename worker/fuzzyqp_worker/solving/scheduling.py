"""Which study a solving process turns to next, and how many of its jobs it claims at once."""

_BATCH_SECONDS = 0.5
_LARGEST_BATCH = 1000


class Scheduler:
    """A higher priority goes first. Among equals, the study that has had the least of this process's time does."""

    def __init__(self) -> None:
        self._priorities: dict[int, int] = {}
        self._served: dict[int, float] = {}  # seconds given to each study that may have jobs left
        self._job_seconds: dict[int, float] = {}  # the recent mean
        self._batch_sizes: dict[int, int] = {}

    def choose_among(self, priorities: dict[int, int]) -> None:
        """A study that is new, or whose priority is, starts level with its equals."""
        known = {key: seconds for key, seconds in self._served.items() if priorities.get(key) == self._priorities[key]}

        def level(priority: int) -> float:
            return min((seconds for key, seconds in known.items() if priorities[key] == priority), default=0.0)

        self._served = {key: known[key] if key in known else level(priority) for key, priority in priorities.items()}
        self._priorities = priorities

    def next_study(self) -> int | None:
        return min(self._served, key=lambda key: (-self._priorities[key], self._served[key]), default=None)

    def drop(self, study_id: int) -> None:
        del self._served[study_id]

    def batch_size(self, study_id: int) -> int:
        return self._batch_sizes.get(study_id, 1)

    def record(self, study_id: int, jobs: int, seconds: float) -> None:
        self._served[study_id] += seconds
        mean = self._job_seconds[study_id] = (self._job_seconds.get(study_id, seconds / jobs) + seconds / jobs) / 2
        size = min(round(_BATCH_SECONDS / mean), 4 * self.batch_size(study_id), _LARGEST_BATCH)
        self._batch_sizes[study_id] = max(1, size)
