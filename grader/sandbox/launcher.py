"""A launcher starts children: from the fork server on Linux, or else as fresh interpreters."""

import errno
import importlib.util
import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple, Protocol

from grader.course import Limits
from grader.errors import GraderFault, InputError
from grader.sandbox.scratch import DISK_FULL, MAKE_ROOM, remove_tree

if TYPE_CHECKING:
    from grader.packages import Package

_BOOTSTRAP = (
    "import sys, importlib; sys.path += sys.argv[2:]; importlib.import_module(sys.argv[1]).main()"
)
_PACKAGES = ("grader", "numpy", "py_landlock", "pyseccomp")
_INHERITED = ("LD_LIBRARY_PATH", "SYSTEMROOT", "TMPDIR", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
_ONE_THREAD = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
# These are read before a grader pins itself to one core, which a new server would inherit.
_CORES = os.sched_getaffinity(0) if sys.platform == "linux" else set()
_SERVER_STOPPED = "The process that starts student code has stopped."
_SHORTAGES = {
    **dict.fromkeys(DISK_FULL, MAKE_ROOM),
    errno.ENOMEM: "Free some memory, or use fewer --jobs.",
    errno.EAGAIN: "Raise the limit on processes, or use fewer --jobs.",
}

Packages = tuple["Package", ...]
_Server = tuple[socket.socket, "subprocess.Popen[bytes]"]
_warm_servers: list[_Server] = []


class CannotConfine(InputError):
    def __init__(self, reason: str) -> None:
        super().__init__(
            f"Student code cannot be confined on this machine: {reason}. Unconfined, it could "
            "read the answers and change your files. Grade on Linux or as root in a container "
            "(see docs/security.md), or pass --unconfined to accept that risk."
        )


@dataclass
class Launched:
    pid: int
    scratch: Path
    link: socket.socket
    log: IO[bytes]
    kill: Callable[[], Callable[[], int]]
    """Kill the child, and give a function that returns its exit code once its folder is gone."""


class Launcher(Protocol):
    confinement: str
    proven_modules: set[str]
    """The modules that one of its children has been seen to import."""
    packages: Packages

    def with_packages(self, packages: Packages) -> "Launcher":
        """Give a launcher whose children have just these packages. It closes with this one."""

    def launch(self, limits: Limits) -> Launched: ...

    def close(self) -> None: ...


def open_launcher(*, confined: bool) -> Launcher:
    if can_fork():
        return ForkLauncher(confined)
    if confined:
        raise CannotConfine("confinement needs Linux")
    return SpawnLauncher()


def can_confine() -> bool:
    """Find out, by trying it, whether this machine can confine code."""
    try:
        open_launcher(confined=True).close()
    except CannotConfine:
        return False
    return True


def warm_up() -> None:
    """Start the next launcher's server now, so that it imports NumPy while we import pytest."""
    if can_fork() and not _warm_servers:
        _warm_servers.append(_new_server())


def can_fork() -> bool:
    return sys.platform == "linux" and hasattr(os, "fork")


def _new_server(packages: Packages = ()) -> _Server:
    control, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        server = _start_python("grader.sandbox.server.main", packages, stdin=theirs, cwd="/")
    with suppress(OSError):
        os.sched_setaffinity(server.pid, _CORES)
    return control, server


def _start_python(module: str, packages: Packages, **options: Any) -> "subprocess.Popen[bytes]":
    """Start an interpreter that knows nothing of this one but where its packages are."""
    found = (importlib.util.find_spec(name) for name in _PACKAGES)
    import_paths = [
        str(Path(spec.origin).parents[1 if spec.submodule_search_locations else 0])
        for spec in found
        if spec and spec.origin
    ]
    environment = {name: os.environ[name] for name in _INHERITED if name in os.environ}
    environment |= dict.fromkeys(_ONE_THREAD, "1") | {"PYTHONHASHSEED": "0", "PYTHONUTF8": "1"}
    if packages:
        from grader.sandbox.protocol import PACKAGES_VARIABLE

        named = [str(path) for package in packages for path in package.own_modules]
        needed = [str(path) for package in packages for path in package.modules]
        libraries = [str(path) for package in packages for path in package.libraries]
        environment[PACKAGES_VARIABLE] = json.dumps([named, needed, libraries])
    # On Windows a virtual environment's python.exe is a launcher, with a process id of its own.
    python = vars(sys)["_base_executable"] if sys.platform == "win32" else sys.executable
    # In a clean environment -sSP isolates Python as -I does, but -I would ignore PYTHONHASHSEED.
    command = [python, "-sSP", "-c", _BOOTSTRAP, module, *dict.fromkeys(import_paths)]
    try:
        return subprocess.Popen(
            command, env=environment, stdout=subprocess.DEVNULL, start_new_session=True, **options
        )
    except OSError as error:
        raise _cannot_start(error) from error


def _cannot_start(error: OSError) -> GraderFault:
    remedy = _SHORTAGES.get(error.errno or 0, "")
    return GraderFault(f"Student code could not be started: {error.strerror}. {remedy}".strip())


@contextmanager
def _new_link_and_log() -> Iterator[tuple[socket.socket, socket.socket, IO[bytes]]]:
    """Yield both ends of a new socket pair, and a log file for the child.

    The child's end is closed after the block. Our end and the log are closed only on failure.
    """
    from grader.sandbox.protocol import socket_pair  # This loads NumPy, which `warm_up` must not.

    try:
        log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
    except OSError as error:
        raise GraderFault(f"No log could be made ({error}). {MAKE_ROOM}") from error
    with ExitStack() as on_failure:
        on_failure.enter_context(log)
        ours, theirs = socket_pair()
        on_failure.enter_context(ours)
        with theirs:
            yield ours, theirs, log
        on_failure.pop_all()


class _Order(NamedTuple):
    """A child that the server has been asked for."""

    sizes: dict[str, int]
    link: socket.socket
    log: IO[bytes]
    answer: Callable[[], Any]


class ForkLauncher:
    """Keeps one unused child in stock, so that it is forked and confined while another works."""

    def __init__(self, confined: bool, packages: Packages = ()) -> None:
        self._confined = confined
        self.packages = packages
        self._others: dict[Packages, ForkLauncher] = {}
        self.proven_modules: set[str] = set()
        self._spare: _Order | None = None
        self._start_server()

    def with_packages(self, packages: Packages) -> Launcher:
        if packages == self.packages:
            return self
        if packages not in self._others:
            self._others[packages] = ForkLauncher(self._confined, packages)
        return self._others[packages]

    def _start_server(self) -> None:
        is_warm = _warm_servers and not self.packages
        self._control, self._server = _warm_servers.pop() if is_warm else _new_server(self.packages)
        self._unanswered: deque[list[Any]] = deque()
        try:
            name = self._ask("prepare", self._confined)()
        except OSError as error:
            self._close_server()
            if self._confined and not self.packages and error.errno not in _SHORTAGES:
                raise CannotConfine(error.strerror or "") from error
            raise _cannot_start(error) from error
        self.confinement = str(name)

    def _ask(self, command: str, argument: object, *descriptors: int) -> Callable[[], Any]:
        """Give a function that waits for the server's answer, or raises the OSError that it met."""
        with self._talking():
            socket.send_fds(self._control, [json.dumps([command, argument]).encode()], descriptors)
        reply: list[Any] = []
        self._unanswered.append(reply)

        def answer() -> Any:
            self._await_answers()
            if not reply:
                raise GraderFault(_SERVER_STOPPED)
            if reply[1]:
                raise OSError(*reply[1])
            return reply[0]

        return answer

    def _await_answers(self) -> None:
        while self._unanswered:
            with self._talking():
                self._unanswered[0].extend(json.loads(self._control.recv(4096)))
            self._unanswered.popleft()

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as cause:
            self._close_server()
            raise GraderFault(_SERVER_STOPPED) from cause

    def launch(self, limits: Limits) -> Launched:
        if self._server.poll() is not None:
            self._close_server()
            self._start_server()
        sizes = {"memory_mb": limits.memory_mb, "scratch_mb": limits.scratch_mb}
        try:
            launched = self._take_spare(sizes) or self._collect(self._order(sizes))
        except OSError as error:
            raise _cannot_start(error) from error
        with suppress(GraderFault, OSError):  # If it matters, the next launch meets it again.
            self._spare = self._order(sizes)
        return launched

    def _take_spare(self, sizes: dict[str, int]) -> Launched | None:
        """Give the child in stock, unless it has other limits, or died or failed meanwhile."""
        order, self._spare = self._spare, None
        if order is None:
            return None
        with suppress(OSError):
            spare = self._collect(order)
            hang_up = select.poll()
            hang_up.register(spare.link, select.POLLHUP)
            if order.sizes == sizes and not hang_up.poll(0) and spare.scratch.is_dir():
                return spare
            with spare.link, spare.log:
                spare.kill()
        return None

    def _order(self, sizes: dict[str, int]) -> _Order:
        with _new_link_and_log() as (link, theirs, log):
            return _Order(sizes, link, log, self._ask("fork", sizes, theirs.fileno(), log.fileno()))

    def _collect(self, order: _Order) -> Launched:
        try:
            # This waits for every answer, so the children that were killed before are gone too.
            pid, scratch = order.answer()
        except BaseException:
            order.link.close()
            order.log.close()
            raise
        server = self._server

        def kill() -> Callable[[], int]:
            if server.poll() is not None:
                raise GraderFault(_SERVER_STOPPED)
            with suppress(OSError):
                # Its memory is then freed on any idle core, and not on the one that grades.
                os.sched_setaffinity(pid, _CORES)
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
            return self._ask("release", pid)

        return Launched(pid, Path(scratch), order.link, order.log, kill)

    def close(self) -> None:
        while self._others:
            self._others.popitem()[1].close()
        self._close_server()

    def _close_server(self) -> None:
        spare, self._spare = self._spare, None
        with suppress(OSError):  # A fork of this process may hold the socket open.
            self._control.shutdown(socket.SHUT_RDWR)
        self._control.close()
        self._server.wait()
        if spare:
            spare.link.close()
            spare.log.close()


class SpawnLauncher:
    confinement = "none"

    def __init__(self, packages: Packages = ()) -> None:
        self.packages = packages
        self.proven_modules: set[str] = set()

    def with_packages(self, packages: Packages) -> Launcher:
        return self if packages == self.packages else SpawnLauncher(packages)

    def launch(self, limits: Limits) -> Launched:
        with _new_link_and_log() as (link, theirs, log):
            scratch = Path(tempfile.mkdtemp(prefix="numgrade-"))
            inherited = () if sys.platform == "win32" else (theirs.fileno(),)
            child = _start_python(
                "grader.sandbox.guest.session",
                self.packages,
                stdin=subprocess.PIPE,
                stderr=log,
                cwd=scratch,
                pass_fds=inherited,
            )
            assert child.stdin is not None
            with child.stdin:
                if sys.platform == "win32":
                    child.stdin.write(theirs.share(child.pid))
                else:
                    child.stdin.write(str(theirs.fileno()).encode())

        def kill() -> Callable[[], int]:
            child.kill()
            child.wait()
            remove_tree(scratch)
            return child.wait

        return Launched(child.pid, scratch, link, log, kill)

    def close(self) -> None:
        """Do nothing, since this launcher has no process of its own."""
