"""Each thread of a Dask worker grades in a process that has a private copy of the course.

The engine is not thread-safe, and a worker has several threads. A worker is also a daemon, which
multiprocessing gives no children, and it outlives the run, so nothing of a course may stay in it.
Both ends of the pipes are trusted: student code runs in the children of this process's fork server.
"""

import hashlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import IO, NoReturn

from grader.course import Assignment, Course, StubSnapshot, read_bytes
from grader.errors import GraderFault, InputError
from grader.grading.fingerprint import file_digest
from grader.grading.grader_cache import Graders
from grader.grading.task import Task
from grader.results import Result
from grader.sandbox.scratch import remove_tree
from grader.settings import Settings

_GRADING_PACKAGES = ("sandbox", "checks", "grading")


@dataclass(frozen=True)
class PackedCourse:
    origin: str
    """The course's folder on the machine that packed it."""
    settings: Settings
    stubs: dict[str, StubSnapshot]
    files: dict[str, bytes]
    software: dict[str, str]

    def require_same(self, software: dict[str, str]) -> None:
        for name, here in software.items():
            if here != (there := self.software.get(name, "none")):
                raise InputError(
                    f"It has {name} {here}, and this machine has {there}, so "
                    "it could give other grades. Install the same on both."
                )

    def unpack(self, folder: Path) -> Course:
        self.require_same(_software())
        for name, data in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        return Course(folder, self.settings, stubs=self.stubs)


def pack(course: Course) -> PackedCourse:
    """Pack only what grading reads, since submissions and gradebooks often lie in the course.

    The settings and the stubs are the snapshot's. All other files are read from the disk.
    """
    paths: set[Path] = set()
    stubs: dict[Path, bytes] = {}
    software = dict(_software())
    for assignment in course.assignments.values():
        # A package that is missing stops only the grading of an assignment that names it.
        with suppress(InputError):
            software |= _packages_of(assignment)
        paths.update(course.files_of(assignment), assignment.other_solutions)
        paths.discard(assignment.stub)
        if assignment.has_stub:
            stubs[assignment.stub] = assignment.stub_source.encode()
    contents = {path: read_bytes(path) for path in sorted(paths)} | stubs
    files = {path.relative_to(course.root).as_posix(): data for path, data in contents.items()}
    return PackedCourse(str(course.root), course.settings, dict(course.stubs), files, software)


def pack_task(task: Task) -> bytes:
    """Pickle a task's fields without its course, which each worker is sent only once."""
    return pickle.dumps({name: value for name, value in vars(task).items() if name != "course"})


def _packages_of(assignment: Assignment) -> dict[str, str]:
    packages = assignment.installed_packages()
    return {package.name: package.minor_version for package in packages if package.is_named}


@cache
def _software() -> dict[str, str]:
    """Give the versions that must match on every machine for the grades to be the same."""
    # Two checkouts can differ under one version number, so the grading code is compared too.
    package = Path(__file__).parents[1]
    sources = (path for name in _GRADING_PACKAGES for path in (package / name).rglob("*.py"))
    code = hashlib.sha256("".join(sorted(map(file_digest, sources))).encode()).hexdigest()
    return {
        "numgrade": f"{version('numgrade')} (code {code[:12]})",
        # Syntax and functions come and go with minor versions.
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "NumPy": ".".join(version("numpy").split(".")[:2]),
    }


class ProcessLost(Exception):
    """The task has no answer, and may be tried again."""


class GradingProcess:
    """A Dask worker's handle on one grading process.

    Each of the two removes the course's copy when it ends, in case the other was killed.
    """

    def __init__(self, packed_course: bytes) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="numgrade-course-")).resolve()
        self._unsent = packed_course
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(self._folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )

    def ask(self, request: bytes) -> bytes:
        """Send a packed task, and give the pickled Result, InputError or GraderFault."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        try:
            requests.write(self._unsent + pickle.dumps(request))
            requests.flush()
            self._unsent = b""
            answer: bytes = pickle.load(answers)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise ProcessLost("its grading process stopped") from None
        return answer

    def close(self) -> None:
        self._process.terminate()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            assert pipe
            with suppress(OSError):
                pipe.close()
        remove_tree(self._folder)


def _main(folder: Path) -> NoReturn:
    def leave(*_: object) -> NoReturn:
        remove_tree(folder)
        os._exit(0)

    signal.signal(signal.SIGTERM, leave)
    # `leave` unwinds no `with` block, so temporary files go in the folder that it removes.
    tempfile.tempdir = str(folder)
    # What a suite prints goes to the worker's log, and not among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        _serve(folder, sys.stdin.buffer, answers)
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        leave()


def _serve(folder: Path, requests: IO[bytes], answers: IO[bytes]) -> NoReturn:
    packed: PackedCourse = pickle.load(requests)
    graders = Graders()

    @cache
    def copy() -> Course:
        return packed.unpack(folder)

    @cache
    def require_same_packages(name: str) -> None:
        packed.require_same(_packages_of(copy().assignment(name)))

    while True:
        request = pickle.load(requests)
        answer: Result | Exception
        try:
            task = Task(course=copy(), **pickle.loads(request))
            require_same_packages(task.submission.assignment)
            answer = graders.grade(task, batch=0)
        except InputError as error:
            answer = error.with_cause(error.message.cause.replace(str(folder), packed.origin))
        except Exception as error:
            answer = GraderFault(f"numgrade raised {error!r}.")
        pickle.dump(pickle.dumps(answer), answers)
        answers.flush()


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
