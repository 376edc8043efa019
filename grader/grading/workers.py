"""Workers grade attempts, here or on a cluster, and keep their graders loaded between calls.

Importing this loads neither pytest nor NumPy.
"""

import threading
from collections.abc import Callable, Generator, Iterable
from functools import partial
from itertools import chain, count
from typing import TYPE_CHECKING, Self

from grader.course import Course
from grader.errors import InputError, has_extra, how_to_install
from grader.grading.grader_cache import Graders
from grader.grading.pool import Pool
from grader.grading.task import Task
from grader.results import Result

if TYPE_CHECKING:
    from grader.grading.cluster import Cluster

__all__ = ["Task", "Workers"]


class Workers:
    """`jobs` grading processes, or the Dask cluster at `scheduler`.

    With a `niceness` nothing is graded in this process. Only a cluster's may be shared by threads.
    """

    def __init__(
        self,
        jobs: int = 1,
        scheduler: str | None = None,
        warn: Callable[[str], None] = lambda text: None,
        niceness: int = 0,
    ) -> None:
        self._pool = Pool(jobs, Graders, niceness)
        self._scheduler = scheduler
        self._warn = warn
        self._cluster: Cluster | None = None
        self._connecting = threading.Lock()
        self._batches = count()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def grade(
        self, course: Course, tasks: Iterable[Task]
    ) -> Generator[tuple[Task, Result], None, None]:
        """Yield each task with its result, as they finish. `course` is the one that they carry.

        An InputError with the code "course_edited" means that a task's fingerprint is out of date.
        """
        if self._scheduler is None:
            yield from self._pool.run(partial(Graders.grade, batch=next(self._batches)), tasks)
        elif first := next(tasks := iter(tasks), None):
            yield from self._cluster_at(self._scheduler).grade(course, chain([first], tasks))

    def close(self) -> None:
        self._pool.close()
        if self._cluster:
            self._cluster.close()

    def _cluster_at(self, address: str) -> "Cluster":
        if not has_extra("dask"):
            raise InputError(how_to_install("dask"))
        from grader.grading.cluster import Cluster

        with self._connecting:
            self._cluster = self._cluster or Cluster(address, self._warn)
            return self._cluster
