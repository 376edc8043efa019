"""A Dask cluster grades attempts as the pool does on one machine. Importing this loads Dask."""

import asyncio
import logging
import pickle
import re
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import dask.config
from dask.utils import parse_timedelta
from distributed import (
    Client,
    KilledWorker,
    Scheduler,
    SchedulerPlugin,
    Worker,
    WorkerPlugin,
    get_worker,
)
from distributed.versions import VersionMismatchWarning

from grader.course import Course
from grader.errors import GraderFault, InputError
from grader.grading.cluster_process import (
    GradingProcess,
    PackedCourse,
    ProcessLost,
    pack,
    pack_task,
)
from grader.grading.task import Task
from grader.results import Result


class CourseOnWorker(WorkerPlugin):
    """Dask sends this once to each worker, and to any that joins or restarts later."""

    def __init__(self, packed_course: bytes) -> None:
        self._packed_course = packed_course

    def setup(self, worker: Worker) -> None:
        self._lock = threading.Lock()
        self._processes: dict[int, GradingProcess] = {}
        self._ended = False

    def ask(self, request: bytes) -> bytes:
        thread = threading.get_ident()
        with self._lock:
            if self._ended:
                raise ProcessLost("its worker was closing")
            if thread not in self._processes:
                self._processes[thread] = GradingProcess(self._packed_course)
            process = self._processes[thread]
        try:
            return process.ask(request)
        except ProcessLost:
            with self._lock:
                del self._processes[thread]
            process.close()
            raise

    async def teardown(self, worker: Worker) -> None:
        await asyncio.to_thread(self._close)

    def _close(self) -> None:
        with self._lock:
            self._ended = True
            processes = list(self._processes.values())
        for process in processes:
            process.close()


def answer_on_worker(run: str, request: bytes) -> tuple[str, bytes]:
    """Grade one task on this worker, and give the worker's address with the answer."""
    worker = get_worker()
    course = worker.plugins.get(run)
    if not isinstance(course, CourseOnWorker):
        raise ProcessLost("its worker did not have the course")
    return worker.address, course.ask(request)


class WithdrawCourse(SchedulerPlugin):
    """Takes the course off the cluster when the run's client goes, even if it was killed."""

    def __init__(self, run: str, client: str) -> None:
        self._run = run
        self._client = client

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        if client == self._client:
            self._withdrawal = asyncio.create_task(self._withdraw(scheduler))

    async def _withdraw(self, scheduler: Scheduler) -> None:
        # The course may never have arrived, and a worker may have gone.
        with suppress(ValueError, OSError):
            await scheduler.unregister_worker_plugin(None, self._run)
        with suppress(ValueError):
            scheduler.remove_plugin(self._run)


_Future = Any
"""Dask annotates only part of its Future."""

_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):([0-9]{1,5})")
_IN_FLIGHT_PER_THREAD = 4
_RETRIES = 3
_SECONDS_BETWEEN_COUNTS = 0.5
_SECONDS_TO_CLOSE = 2
_KEPT = "What was finished is kept: run the same command again."


class Cluster:
    """A connection that opens with the first task, and anew after a failure or an edit."""

    def __init__(self, address: str, warn: Callable[[str], None]) -> None:
        self._address = address
        self._warn = warn
        self._connection: _Connection | None = None
        self._changing = threading.RLock()

    def grade(
        self, course: Course, tasks: Iterable[Task]
    ) -> Generator[tuple[Task, Result], None, None]:
        """Yield each task with its result, as they finish."""
        packed = pack(course)
        with _quiet_dask():
            connection = self._connection_for(packed)
            try:
                yield from connection.stream(iter(tasks))
            except BaseException:
                # This also withdraws the tasks that nobody waits for any longer.
                with self._changing:
                    if connection is self._connection:
                        self.close()
                raise

    def close(self) -> None:
        with self._changing, _quiet_dask():
            connection, self._connection = self._connection, None
            if connection:
                connection.close()

    def _connection_for(self, course: PackedCourse) -> "_Connection":
        with self._changing, ExitStack() as undo:
            if self._connection is None or not self._connection.serves(course):
                self.close()
                self._connection = _Connection(self._address, self._warn)
                undo.callback(self.close)
                self._connection.send(course)
            undo.pop_all()
            return self._connection


class _Quiet:
    """Silences Dask, which logs a traceback for each failure that we report in plain words.

    Logging and warnings belong to the process, so the last thread to leave restores them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._restore = ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            self._inside += 1
            if self._inside == 1:
                self._restore.callback(logging.disable, logging.root.manager.disable)
                logging.disable()
                self._restore.enter_context(
                    warnings.catch_warnings(action="ignore", category=VersionMismatchWarning)
                )
        try:
            yield
        finally:
            with self._lock:
                self._inside -= 1
                if not self._inside:
                    self._restore.close()


_quiet_dask = _Quiet()


class _Client(Client):
    def __del__(self) -> None:
        """Do nothing. After Ctrl-C or a lost scheduler, Dask's would delay the exit a minute."""


def _connect(address: str, patience: float) -> Any:
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[1]) < 1 << 16:
        raise InputError(
            f"--scheduler: '{address}' is not a scheduler's address. "
            "Write tcp://HOST:PORT or tls://HOST:PORT, as `dask scheduler` prints it."
        )
    if address.startswith("tls:") and not dask.config.get("distributed.comm.tls.ca-file", None):
        raise InputError(
            f"{address} needs certificates, and Dask's configuration names none. "
            "Set distributed.comm.tls, as docs/cluster.md shows."
        )
    try:
        client: Any = _Client(address, timeout=patience, set_as_default=False)  # type: ignore[no-untyped-call]
    except Exception as error:
        cause = error.__cause__ or error
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {str(cause) or 'no answer'}. Check that "
            "it is running, and its address, port and TLS settings. Or leave out --scheduler."
        ) from error
    # Other people's tasks on the cluster could otherwise print into our output.
    for topic in ("print", "warn"):
        client.unsubscribe_topic(topic)
    return client


class _Connection:
    def __init__(self, address: str, warn: Callable[[str], None]) -> None:
        self._address = address
        self._warn = warn
        self._patience = float(
            parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
        )
        self._client = _connect(address, self._patience)
        self._run = f"numgrade-{uuid.uuid4().hex}"
        self._threads = 0
        self._counted_at = float("-inf")
        self._empty_since: float | None = None

    def serves(self, course: PackedCourse) -> bool:
        return course == self._course and self._client.status == "running"

    def send(self, course: PackedCourse) -> None:
        self._course = course
        plugins = (
            WithdrawCourse(self._run, self._client.id),
            CourseOnWorker(pickle.dumps(course)),
        )
        try:
            for plugin in plugins:
                self._ask(self._client.register_plugin, plugin, self._run)
        except GraderFault:
            raise
        except Exception as error:
            raise InputError(
                f"The cluster at {self._address} cannot load numgrade: {error}. Install the same "
                "numgrade for the scheduler and for every worker, and restart them."
            ) from error

    def stream(self, tasks: Iterator[Task]) -> Iterator[tuple[Task, Result]]:
        running: dict[_Future, Task] = {}
        finished: SimpleQueue[_Future] = SimpleQueue()
        while True:
            self._count_threads()
            room = _IN_FLIGHT_PER_THREAD * max(self._threads, 1) - len(running)
            for task in islice(tasks, max(room, 0)):
                request = pack_task(task)
                future = self._client.submit(
                    answer_on_worker, self._run, request, pure=False, retries=_RETRIES
                )
                future.add_done_callback(finished.put)
                running[future] = task
            if not running:
                return
            batch = _take_all(finished)
            replies = self._fetch(batch)
            if replies is None:
                for future in batch:
                    future.add_done_callback(finished.put)
                continue
            for future, (worker, reply) in zip(batch, replies, strict=True):
                answer = pickle.loads(reply)
                refusal = f"The worker {worker} cannot grade."
                if isinstance(answer, InputError):
                    raise answer.with_cause(f"{refusal} {answer.message.cause}")
                if isinstance(answer, GraderFault):
                    raise GraderFault(f"{refusal} {answer}")
                yield running.pop(future), answer

    def _fetch(self, batch: list[_Future]) -> list[tuple[str, bytes]] | None:
        """Fetch answers, or give None if one was lost with its worker and is being redone."""
        if not batch:
            return []
        try:
            return list(
                self._client.sync(self._client.gather, batch, callback_timeout=self._patience)
            )
        except TimeoutError:
            return None
        except Exception as error:
            if not any(future.status == "error" for future in batch):
                raise self._lost() from error
            cause = "its worker was killed" if isinstance(error, KilledWorker) else error
            raise GraderFault(
                f"A task failed each time that the cluster tried it: {cause}. "
                f"See the workers' logs. {_KEPT}"
            ) from error

    def _count_threads(self) -> None:
        """Ask how many threads there are, which also reveals a scheduler that is silent."""
        if self._client.status != "running":
            raise self._lost()
        now = time.monotonic()
        if now < self._counted_at + _SECONDS_BETWEEN_COUNTS:
            return
        self._counted_at = now
        self._threads = sum(self._ask(lambda: self._client.scheduler.ncores_running()).values())
        if self._threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            self._warn(f"The cluster has no workers. Waiting {self._patience:g} s for one.")
        elif now > self._empty_since + self._patience:
            raise GraderFault(
                f"The cluster has had no workers for {self._patience:g} s. "
                f"Start one with `dask worker {self._address}`. {_KEPT}"
            )

    def _ask(self, method: Callable[..., Any], *arguments: object) -> Any:
        """Call the scheduler with a time limit, which Dask's own calls lack."""
        try:
            return self._client.sync(method, *arguments, callback_timeout=self._patience)
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise self._lost() from error
            raise

    def _lost(self) -> GraderFault:
        return GraderFault(f"The cluster at {self._address} has stopped answering. {_KEPT}")

    def close(self) -> None:
        with suppress(OSError, CancelledError):
            self._client.close(timeout=_SECONDS_TO_CLOSE)


def _take_all(finished: SimpleQueue[_Future]) -> list[_Future]:
    """Take every finished future, since fetching them together saves round trips."""
    batch = []
    with suppress(Empty):
        batch.append(finished.get(timeout=_SECONDS_BETWEEN_COUNTS))
        while True:
            batch.append(finished.get_nowait())
    return batch
