"""The SQLite file: its connection, transactions and lock, and what its failures mean."""

import json
import os
import sqlite3
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from grader.errors import InputError
from grader.gradebook.store.schema import APPLICATION_ID, SCHEMA

FILE_NAME = "gradebook.sqlite"
BUSY_SECONDS = 15.0
AMONG = "IN (SELECT value FROM json_each(?))"
"""Takes a list of any length, from `as_list`."""

_LOCK_FILE = ".grading.lock"
_SERVER_LOCK_FILE = ".server.lock"
_POLL_SECONDS = 0.25
_NETWORK_FILE_SYSTEMS = (
    "nfs", "cifs", "smb", "afs", "9p", "ceph", "lustre", "gpfs", "beegfs", "fuse.sshfs",
    "fuse.glusterfs", "fuse.ceph", "webdav", "virtiofs",
)  # fmt: skip

Stored = TypeVar("Stored")


class StorageError(InputError):
    """The gradebook cannot be read or written, whatever was asked of it."""


class Database:
    def __init__(self, path: Path, *, create: bool) -> None:
        self.path = path
        if create:
            create_private(path)
        with self._explaining_errors():
            self._connection = sqlite3.connect(path, timeout=BUSY_SECONDS, isolation_level=None)
        self._connection.row_factory = sqlite3.Row
        try:
            self._prepare(create)
        except BaseException:
            self.close()
            raise

    def _prepare(self, create: bool) -> None:
        application, version, tables = self.all(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        )[0]
        if not tables and not create:
            raise no_gradebook(self.path.parent)
        if tables and application != APPLICATION_ID:
            raise InputError(
                f"{self.path} is not a numgrade gradebook. Choose another --out.",
                code="not_a_gradebook",
            )
        if version > SCHEMA:
            raise InputError(
                f"{self.path} has schema {version}, and this numgrade reads schema {SCHEMA}. "
                "Upgrade numgrade. The file was not changed."
            )
        self.run("PRAGMA foreign_keys = ON")
        # The write-ahead log needs shared memory, which a network file system cannot give.
        mode = "delete" if _is_on_network(self.path) else "wal"
        if self.all("PRAGMA journal_mode")[0][0] != mode:
            self.run(f"PRAGMA journal_mode = {mode}")

    @property
    def version(self) -> int:
        return int(self.all("PRAGMA user_version")[0][0])

    def run(self, statement: str, *values: object) -> None:
        self.all(statement, *values)

    def script(self, statements: str) -> None:
        """Run several statements within the open transaction, which sqlite3's own would end."""
        for statement in statements_in(statements):
            self.run(statement)

    def all(self, statement: str, *values: object) -> list[sqlite3.Row]:
        try:
            return self._connection.execute(statement, values).fetchall()
        except sqlite3.DatabaseError as error:
            raise _explained(self.path, error) from error

    def first(self, statement: str, *values: object) -> sqlite3.Row | None:
        return next(iter(self.all(statement, *values)), None)

    def column(self, statement: str, *values: object) -> list[Any]:
        """Give the first value of each row."""
        return [row[0] for row in self.all(statement, *values)]

    def insert(self, table: str, **columns: object) -> int:
        """Add a row, and give its key."""
        marks = ", ".join("?" * len(columns))
        self.run(f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})", *columns.values())
        return int(self.all("SELECT last_insert_rowid()")[0][0])

    def update(self, table: str, key: int, **columns: object) -> None:
        changes = ", ".join(f"{name} = ?" for name in columns)
        self.run(f"UPDATE {table} SET {changes} WHERE key = ?", *columns.values(), key)

    def copy_to(self, path: Path) -> None:
        """Copy what is committed. This connection may be holding the write lock meanwhile."""
        with (
            self._explaining_errors(),
            closing(sqlite3.connect(self.path, timeout=BUSY_SECONDS)) as source,
            closing(sqlite3.connect(path)) as target,
        ):
            source.backup(target)
            target.execute("PRAGMA journal_mode = DELETE")

    @contextmanager
    def transaction(self, *, synced: bool = True) -> Iterator[None]:
        """Hold the write lock. Without `synced` a commit survives a crash, but not a power cut."""
        self.run(f"PRAGMA synchronous = {'FULL' if synced else 'NORMAL'}")
        self.run("BEGIN IMMEDIATE")
        try:
            yield
            self.run("COMMIT")
        finally:
            with self._explaining_errors():
                self._connection.rollback()

    def unpack(self, blob: bytes, kind: type[Stored]) -> Stored:
        try:
            return msgspec.msgpack.decode(zlib.decompress(blob), type=kind)
        except (zlib.error, msgspec.DecodeError) as error:
            raise _damaged(self.path, error) from error

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            raise _explained(self.path, error) from error


@contextmanager
def folder_lock(folder: Path, warn: Callable[[str], None]) -> Iterator[None]:
    """Let one `grade` or `report` at a time work in a folder, so that nothing is graded twice.

    SQLite's lock on an empty file works on every system, and ends with the process.
    """
    path = folder / _LOCK_FILE
    with closing(_open_lock(path, _POLL_SECONDS)) as lock:
        if not _take(lock, path):
            warn(f"Another grader is at work in {folder}. Waiting for it to finish.")
            while not _take(lock, path):
                pass
        yield


def is_folder_locked(folder: Path) -> bool:
    path = folder / _LOCK_FILE
    with closing(_open_lock(path, 0)) as lock:
        return not _take(lock, path)


@contextmanager
def server_lock(folder: Path) -> Iterator[None]:
    """Let only one server at a time use a gradebook."""
    path = folder / _SERVER_LOCK_FILE
    with closing(_open_lock(path, _POLL_SECONDS)) as lock:
        if not _take(lock, path):
            raise InputError(f"A server is already running on {folder}. Stop that one first.")
        yield


def _open_lock(path: Path, patience: float) -> sqlite3.Connection:
    create_private(path)
    try:
        return sqlite3.connect(path, timeout=patience, isolation_level=None)
    except sqlite3.DatabaseError as error:
        raise _explained(path, error) from error


def _take(lock: sqlite3.Connection, path: Path) -> bool:
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise _explained(path, error) from error
        return False
    return True


def _is_on_network(path: Path) -> bool:
    place = path.resolve()
    mounts = {folder: kind for folder, kind in _mounts() if place.is_relative_to(folder)}
    kind = mounts.get(max(mounts, key=len, default=""), "")
    return kind.startswith(_NETWORK_FILE_SYSTEMS) or place.drive.startswith("\\\\")


def _mounts() -> list[tuple[str, str]]:
    """List each mount's folder and kind. Linux says so itself, and psutil is slow to import."""
    with suppress(OSError):
        rows = map(bytes.split, Path("/proc/self/mounts").read_bytes().splitlines())
        return [(os.fsdecode(row[1]).replace("\\040", " "), os.fsdecode(row[2])) for row in rows]
    import psutil

    with suppress(OSError):
        return [(mount.mountpoint, mount.fstype) for mount in psutil.disk_partitions(all=True)]
    return []


def _explained(path: Path, error: sqlite3.DatabaseError) -> Exception:
    kept = "What was saved is kept"
    # The low byte is the primary code; errors of Python's own making have none.
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
            cause = f"is locked by another program. {kept}: close that program or let it finish"
        case sqlite3.SQLITE_FULL:
            cause = f"cannot grow, as the disk is full. {kept}: free some space"
        case sqlite3.SQLITE_IOERR:
            cause = f"cannot be read or written ({error}). {kept}: check the disk and your quota"
        case sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
            cause = f"cannot be opened ({error}). Make it and its folder writable"
        case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
            return _damaged(path, error)
        case _:
            return error
    return StorageError(f"{path} {cause}, then run the same command again.")


def _damaged(path: Path, error: Exception) -> InputError:
    return StorageError(
        f"{path} is damaged ({error}). Restore it from a backup, or move it away and grade "
        "again; decisions must then be entered anew."
    )


def no_gradebook(folder: Path) -> InputError:
    return InputError(
        f"{folder} holds no gradebook. Grade some work first, or name its folder with --out.",
        code="no_gradebook",
    )


def create_private(path: Path) -> None:
    """Create a file that only its owner can read. SQLite gives its side files the same mode."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Closing any descriptor of a file would drop this process's locks on it.
        if not path.exists():
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
    except OSError as error:
        raise InputError(
            f"{path} cannot be created: {error.strerror}. Mend that, or choose another --out."
        ) from error


def statements_in(script: str) -> Iterator[str]:
    statement = ""
    for piece in script.split(";")[:-1]:
        statement += piece + ";"
        if sqlite3.complete_statement(statement):
            yield statement.strip()
            statement = ""


def as_list(values: Iterable[object]) -> str:
    return json.dumps(list(values))


def as_json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def pack(value: msgspec.Struct) -> bytes:
    """Compress a value as MessagePack, since JSON would lose an infinite measurement."""
    try:
        data = msgspec.msgpack.encode(value)
    except UnicodeEncodeError:
        data = msgspec.msgpack.encode(_encodable(msgspec.to_builtins(value)))
    return zlib.compress(data, 1)


def _encodable(value: Any) -> Any:
    """Spell out the lone surrogates that a student's text can hold."""
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()
    if isinstance(value, dict):
        return {_encodable(key): _encodable(item) for key, item in value.items()}
    return [_encodable(item) for item in value] if isinstance(value, list | tuple) else value
