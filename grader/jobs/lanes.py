"""Lanes take jobs from two queues. Each is a thread that waits for a warm grading process."""

import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress

from grader.errors import GraderFault, InputError
from grader.grading.workers import Workers
from grader.jobs.queue import WARM_SPARE_LANES, FairQueue, Job

WarmUp = Callable[[Workers], None]

_SPARE_LANES = 6
# Requests come before grading, and grading for a student who waits before the rest.
_URGENT_NICENESS = 1
_BACKGROUND_NICENESS = 19
_IDLE_SECONDS = 0.2


class Lanes:
    def __init__(self, jobs: int, scheduler: str | None, warn: Callable[[str], None]) -> None:
        background = max(1, jobs - 1)
        self.urgent = FairQueue(jobs)
        """Uploads and checks."""
        self.background = FairQueue(background)
        """Searches for suspect lines, and regrades."""
        self._warn = warn
        self._closed = False
        self._warming = threading.Lock()
        cluster = Workers(scheduler=scheduler, warn=warn) if scheduler else None
        kinds = [(self.urgent, 0, _URGENT_NICENESS) for _ in range(jobs)]
        kinds += [(self.urgent, spare + 1, _URGENT_NICENESS) for spare in range(_SPARE_LANES)]
        kinds += [(self.background, 0, _BACKGROUND_NICENESS) for _ in range(background)]
        self._lanes = [
            (queue, spare, cluster or Workers(niceness=niceness))
            for queue, spare, niceness in kinds
        ]

    @property
    def first_workers(self) -> Workers:
        return self._lanes[0][2]

    def start(self, warm_ups: Callable[[], Iterator[WarmUp]]) -> None:
        """Start the threads. While nobody waits, urgent lanes do their `warm_ups` in turn."""
        for queue, spare, workers in self._lanes:
            steps = warm_ups() if queue is self.urgent and spare <= WARM_SPARE_LANES else iter(())
            threading.Thread(
                target=self._work, args=(queue, spare, workers, steps), daemon=True
            ).start()

    def close(self) -> None:
        """Cut off whatever is running, which stays pending in the gradebook."""
        self._closed = True
        self.urgent.close()
        self.background.close()
        for _, _, workers in self._lanes:
            workers.close()

    def _work(
        self, queue: FairQueue, spare: int, workers: Workers, steps: Iterator[WarmUp]
    ) -> None:
        step = next(steps, None)
        while not self._closed:
            if job := queue.take(spare=spare, patience=_IDLE_SECONDS if step else None):
                self._run(job, workers)
                queue.finish(job)
            elif step and not (queue or self._closed) and self._warming.acquire(blocking=False):
                # Whatever is wrong with an assignment is told when work for it is graded.
                with suppress(Exception):
                    step(workers)
                self._warming.release()
                step = next(steps, None)

    def _run(self, job: Job, workers: Workers) -> None:
        try:
            job.run(workers)
        except Exception as error:
            is_known = isinstance(error, InputError | GraderFault)
            if not self._closed:
                self._warn(str(error) if is_known else traceback.format_exc())
