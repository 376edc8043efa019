"""A queue in which students take turns, so that nobody's slow code holds up the others."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from grader.grading.workers import Workers

WARM_SPARE_LANES = 2
"""The other spare lanes start their processes only if they are ever needed."""
_SLOW_SECONDS = 1.5
"""A job that has run for longer than this probably hangs, and no longer counts against `width`."""
_SURELY_SLOW_SECONDS = 5.0
"""How long a job must run before a spare worker process is started, which is slow to do."""
_RECHECK_SECONDS = 0.05


@dataclass(eq=False)
class Job:
    key: Hashable
    """A job is not added while another with its key waits or runs."""
    owner: Hashable
    run: Callable[[Workers], None]
    can_wait: bool = False
    """It is part of a regrade, which follows whatever a student is waiting for."""
    added: float = field(default_factory=time.monotonic)


class FairQueue:
    """Each owner has one job running at most, and then waits for as long as that one took."""

    def __init__(self, width: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._width = width
        self._clock = clock
        self._changed = threading.Condition()
        self._waiting: dict[Hashable, Job] = {}
        self._running: dict[Hashable, tuple[Job, float]] = {}
        self._next_turn: dict[Hashable, float] = {}
        self._idle_lanes: Counter[int] = Counter()
        self._closed = False

    def __len__(self) -> int:
        return len(self._waiting) + len(self._running)

    def add(self, job: Job) -> None:
        with self._changed:
            if job.key not in self._running:
                self._waiting.setdefault(job.key, job)
                self._changed.notify_all()

    def take(self, *, spare: int = 0, patience: float | None = None) -> Job | None:
        """Wait for a job. The nth `spare` lane gets one only while all before it are busy."""
        end = None if patience is None else self._clock() + patience
        with self._changed:
            self._idle_lanes[spare] += 1
            try:
                while not self._closed:
                    if job := self._next(spare):
                        self._running[job.key] = self._waiting.pop(job.key), self._clock()
                        self._changed.notify_all()
                        return job
                    if end is not None and self._clock() >= end:
                        break
                    # Only time turns a quick job into a slow one, and nothing signals that.
                    self._changed.wait(_RECHECK_SECONDS if self._waiting else patience)
                return None
            finally:
                self._idle_lanes[spare] -= 1

    def finish(self, job: Job) -> None:
        with self._changed:
            now = self._clock()
            _, started = self._running.pop(job.key)
            self._next_turn[job.owner] = now + (now - started)
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _next(self, spare: int) -> Job | None:
        now = self._clock()
        slow = _SLOW_SECONDS if spare <= WARM_SPARE_LANES else _SURELY_SLOW_SECONDS
        quick = sum(now - started < slow for _, started in self._running.values())
        if quick >= self._width or any(self._idle_lanes[lane] for lane in range(spare)):
            return None
        busy = {job.owner for job, _ in self._running.values()}
        jobs = [job for job in self._waiting.values() if job.owner not in busy]
        if spare:
            # The spare lanes are kept for those whose last job did not hang.
            jobs = [job for job in jobs if self._turn(job) < now + _SLOW_SECONDS]
        return min(jobs, key=lambda job: (job.can_wait, self._turn(job)), default=None)

    def _turn(self, job: Job) -> float:
        return max(job.added, self._next_turn.get(job.owner, 0))
