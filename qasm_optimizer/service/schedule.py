"""Which queued job runs next."""

from __future__ import annotations

import bisect
import threading
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

_PATIENCE = 10.0  # a job lets shorter ones pass for this many times the difference in their estimates
_EXPRESS_RATIO = 4.0
_QUICK_SECONDS = 0.5
_SEARCH_SECONDS_PER_BYTE = 1 / 500  # a search converges sooner the smaller its circuit
_READING_SECONDS_PER_BYTE = 1 / 200_000


def estimate_seconds(size: int, search_seconds: float) -> float:
    """A rough guess that only has to tell small jobs from long ones."""
    return min(search_seconds, size * _SEARCH_SECONDS_PER_BYTE) + size * _READING_SECONDS_PER_BYTE


def express_limit(running: Sequence[tuple[float, float]]) -> float:
    """The largest estimate that the express lane admits, given each running job's estimate and its time so far.

    A job is admitted if it is far shorter than everything in its way, or if it is quick and none of those is.
    """
    shortest = min((max(estimate, elapsed) for estimate, elapsed in running), default=0.0)
    return max(shortest / _EXPRESS_RATIO, _QUICK_SECONDS if shortest > 2 * _QUICK_SECONDS else 0.0)


@dataclass(frozen=True)
class Waiting:
    """`entry` is the job's name in the spool's queue, which sorts by age and ends with `key`."""

    entry: str
    claimed_at: float
    estimate: float

    @property
    def key(self) -> str:
        return self.entry.rpartition("_")[2]

    @property
    def due(self) -> float:
        return self.claimed_at + _PATIENCE * self.estimate


class Schedule:
    """Shortest job first, with age counted in so that a stream of small jobs cannot starve a long one.

    Drops of one name keep their order.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._jobs: dict[str, Waiting] = {}
        self._by_due: list[tuple[float, str]] = []
        self._by_estimate: list[tuple[float, str]] = []
        self._by_key: dict[str, list[str]] = {}

    def __len__(self) -> int:
        return len(self._jobs)

    def entries(self) -> set[str]:
        with self._lock:
            return set(self._jobs)

    def add(self, job: Waiting) -> None:
        with self._lock:
            if job.entry not in self._jobs:
                self._jobs[job.entry] = job
                bisect.insort(self._by_due, (job.due, job.entry))
                bisect.insort(self._by_estimate, (job.estimate, job.entry))
                bisect.insort(self._by_key.setdefault(job.key, []), job.entry)

    def discard(self, entries: Collection[str]) -> None:
        with self._lock:
            for entry in entries:
                if (job := self._jobs.pop(entry, None)) is not None:
                    del self._by_due[bisect.bisect_left(self._by_due, (job.due, entry))]
                    del self._by_estimate[bisect.bisect_left(self._by_estimate, (job.estimate, entry))]
                    self._by_key[job.key].remove(entry)
                    if not self._by_key[job.key]:
                        del self._by_key[job.key]

    def next(self, is_free: Callable[[str], bool], at_most: float | None = None) -> Waiting | None:
        """The job to run among those whose key `is_free`; for the express lane, the shortest up to `at_most`."""
        with self._lock:
            for rank, entry in self._by_due if at_most is None else self._by_estimate:
                if at_most is not None and rank > at_most:
                    break
                job = self._jobs[entry]
                if self._by_key[job.key][0] == entry and is_free(job.key):
                    return job
        return None
