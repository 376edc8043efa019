"""Reads files, folders and zips through one interface, within limits and following no link."""

import io
import os
import re
import stat
import unicodedata
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from grader.messages import Message
from grader.text import decode

# How much is read for one student. docs/intake.md states those that a student is likely to meet.
MEGABYTE = 1024 * 1024
MAX_CODE_BYTES = 1 * MEGABYTE
MAX_NOTEBOOK_BYTES = 32 * MEGABYTE
MAX_ARCHIVE_BYTES = 64 * MEGABYTE
MAX_BYTES_READ = 128 * MEGABYTE
"""Of one student's zips together, and of their code files once unpacked."""
MAX_ALL_CODE_BYTES = 8 * MEGABYTE
MAX_CODE_FILES = 200
MAX_ENTRIES = 20_000
MAX_FOLDER_DEPTH = 12
MAX_ARCHIVE_DEPTH = 2

_CLUTTER = {"__macosx", "__pycache__", "thumbs.db", "desktop.ini", "site-packages", "node_modules"}
_LINK = Message("it is a symbolic link, and links are never followed", code="symbolic_link")
_NOT_A_FILE = Message("it is a pipe, a socket or a device, not a file", code="not_a_file")
_OUTSIDE_ZIP = Message("its path leads out of the zip", code="path_outside_zip")
_OUTSIDE_FOLDER = Message("its path leads out of its folder", code="path_outside_folder")
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError,
               RuntimeError, OverflowError)  # fmt: skip


class Refused(Exception):
    """An entry cannot or may not be read."""

    def __init__(self, cause: str, code: str) -> None:
        super().__init__(cause)
        self.message = Message(cause, code=code)


@dataclass(frozen=True, kw_only=True, eq=False)
class SafePath:
    """A file or a folder, on disk or inside a zip."""

    name: str
    origin: str
    is_folder: bool = False
    size: int = 0
    refusal: Message | None = None
    upload: int = 0
    """The LMS's number for the file, which grows with time."""

    @property
    def is_zip(self) -> bool:
        return not self.is_folder and not self.refusal and self.name.lower().endswith(".zip")

    @property
    def is_container(self) -> bool:
        return self.is_folder or self.is_zip

    def read(self, limit: int) -> bytes:
        if self.refusal:
            raise Refused(self.refusal.cause, self.refusal.code)
        # The stated size refuses quickly, but may be a lie.
        if self.size > limit or len(data := self._read(limit + 1)) > limit:
            raise Refused(f"it is larger than the limit of {limit // MEGABYTE} MB", "too_large")
        return data

    def children(self, *, bulk: bool = False) -> list["SafePath"]:
        """List what a folder or a zip holds. Only a `bulk` zip may pass a student's limits."""
        found = self._children() if self.is_folder else _unzip(self, bulk)
        return sorted(found, key=lambda entry: entry.name)

    def _read(self, count: int) -> bytes:
        raise NotImplementedError

    def _children(self) -> list["SafePath"]:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True, eq=False)
class DiskPath(SafePath):
    root: Path
    """What the user named. It may be a link; nothing below it may."""
    parts: tuple[str, ...] = ()
    exists: bool = False
    owner: int = 0
    changed: float = 0
    exclude: Path | None = None
    """A folder, by its resolved path, that no listing below here shows."""

    @property
    def path(self) -> Path:
        return self.root.joinpath(*self.parts)

    def below(self, *parts: str) -> "DiskPath":
        return on_disk(self.root, (*self.parts, *parts), self.exclude)

    def _read(self, count: int) -> bytes:
        try:
            with os.fdopen(self._open(), "rb") as file:
                return file.read(count) or b""
        except OSError as error:
            raise Refused(f"it cannot be opened ({error.strerror})", "cannot_open") from error

    def _open(self) -> int:
        if os.open not in os.supports_dir_fd:
            return os.open(self.path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
        # Step by step, since the owner of an exchange folder can swap in a link at any moment.
        descriptor = os.open(self.root, os.O_RDONLY | os.O_NONBLOCK)
        for part in self.parts:
            parent = descriptor
            try:
                descriptor = os.open(
                    part, os.O_RDONLY | os.O_NONBLOCK | os.O_NOFOLLOW, dir_fd=parent
                )
            finally:
                os.close(parent)
        return descriptor

    def _children(self) -> list[SafePath]:
        try:
            return [self.below(child.name) for child in self.path.iterdir() if self._shows(child)]
        except OSError as error:
            raise Refused(f"it cannot be listed ({error.strerror})", "cannot_list") from error

    def _shows(self, child: Path) -> bool:
        if self.exclude is None or child.name != self.exclude.name:
            return True
        return child.parent.resolve() != self.exclude.parent


@dataclass(frozen=True, kw_only=True, eq=False)
class _InMemory(SafePath):
    data: bytes

    def _read(self, count: int) -> bytes:
        return self.data[:count]


def in_memory(name: str, data: bytes) -> SafePath:
    return _InMemory(name=_spelled(name), origin=_spelled(name), size=len(data), data=data)


def on_disk(root: Path, parts: tuple[str, ...] = (), exclude: Path | None = None) -> DiskPath:
    path = root.joinpath(*parts)
    name = _spelled(path.name if parts else Path(os.path.normpath(path.absolute())).name)
    origin = _spelled(str(path))
    try:
        status = path.lstat() if parts else path.stat()
    except (OSError, ValueError) as error:
        cause = f"it cannot be opened ({getattr(error, 'strerror', error)})"
        refusal = Message(cause, code="cannot_open")
        return DiskPath(name=name, origin=origin, root=root, parts=parts, refusal=refusal)
    kind = stat.S_IFMT(status.st_mode)
    refusals = {stat.S_IFREG: None, stat.S_IFDIR: None, stat.S_IFLNK: _LINK}
    return DiskPath(
        name=name,
        origin=origin,
        root=root,
        parts=parts,
        exists=True,
        is_folder=kind == stat.S_IFDIR,
        size=status.st_size,
        refusal=refusals.get(kind, _NOT_A_FILE),
        owner=status.st_uid,
        changed=status.st_ctime,
        exclude=exclude,
    )


def _spelled(name: str) -> str:
    """Give a name as the same valid text on every system."""
    if re.search("[\ud800-\udfff]", name):
        name = decode(os.fsencode(name))
    return unicodedata.normalize("NFC", name)


def without_clutter(entries: list[SafePath]) -> list[SafePath]:
    """Leave out what operating systems, editors and virtual environments put there."""
    if any(entry.name in ("pyvenv.cfg", "conda-meta") for entry in entries):
        # An environment made in the working folder itself has the work beside it.
        tools = ("bin", "lib", "lib64", "include", "share", "scripts", "etc")
        entries = [entry for entry in entries if entry.name.lower() not in tools]
    return [
        entry
        for entry in entries
        if not (entry.name.startswith((".", "~$")) and not entry.name.startswith("../"))
        and entry.name.lower() not in _CLUTTER
    ]


@dataclass(frozen=True, kw_only=True, eq=False)
class _ZipMember(SafePath):
    archive: zipfile.ZipFile
    info: zipfile.ZipInfo

    def _read(self, count: int) -> bytes:
        if self.info.flag_bits & 1:
            raise Refused("it is protected by a password", "password_protected")
        # zipfile puts no bound on what one block of bzip2 or LZMA unpacks to.
        if self.info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            cause = "it is packed by an unusual method; zip it with the default settings"
            raise Refused(cause, "unusual_compression")
        try:
            with self.archive.open(self.info) as file:
                return file.read(count)
        except _ZIP_ERRORS as error:
            raise Refused(
                f"the zip that holds it is damaged ({error})", "in_damaged_zip"
            ) from error


@dataclass(frozen=True, kw_only=True, eq=False)
class _ZipFolder(SafePath):
    is_folder: bool = True
    folders: dict[str, "_ZipFolder"] = field(default_factory=dict)
    files: list[SafePath] = field(default_factory=list)

    def _children(self) -> list[SafePath]:
        return [*self.folders.values(), *self.files]

    def descend(self, parts: list[str]) -> "_ZipFolder":
        folder = self
        for part in parts:
            if part not in folder.folders:
                folder.folders[part] = _ZipFolder(name=part, origin=f"{folder.origin}/{part}")
            folder = folder.folders[part]
        return folder


def _unzip(entry: SafePath, bulk: bool) -> list[SafePath]:
    source: Path | io.BytesIO
    if bulk and isinstance(entry, DiskPath):
        source = entry.path
    else:
        data = entry.read(MAX_ARCHIVE_BYTES)
        # Counted before zipfile builds an object for each.
        if data.count(b"PK\x01\x02") > MAX_ENTRIES:
            cause = f"it holds more than the limit of {MAX_ENTRIES:,} files and folders"
            raise Refused(cause, "too_many_entries")
        source = io.BytesIO(data)
    try:
        archive = zipfile.ZipFile(source)
    except _ZIP_ERRORS as error:
        cause = f"it is not a zip, or is damaged or cut short ({error})"
        raise Refused(cause, "damaged_zip") from error
    top = _ZipFolder(name=entry.name, origin=entry.origin)
    for info in archive.infolist():
        _add_member(top, archive, info)
    return top._children()


def _add_member(top: _ZipFolder, archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> None:
    path = _member_path(info)
    parts = [part for part in path.split("/") if part not in ("", ".")]
    if not parts:
        return
    refusal, depth = None, len(parts) - 1
    if re.match(r"/|[A-Za-z]:/", path):
        refusal, depth = _OUTSIDE_ZIP, 0
    elif ".." in parts:
        refusal, depth = _OUTSIDE_FOLDER, parts.index("..")
    elif stat.S_ISLNK(info.external_attr >> 16):
        refusal = _LINK
    elif path.endswith("/"):
        top.descend(parts[: 2 * MAX_FOLDER_DEPTH])
        return
    # Nothing this deep is ever reached: the reader refuses a folder above it.
    depth = min(depth, 2 * MAX_FOLDER_DEPTH)
    member = _ZipMember(
        name="/".join(parts[depth:]),
        origin=f"{top.origin}/{path}",
        size=info.file_size,
        refusal=refusal,
        archive=archive,
        info=info,
    )
    top.descend(parts[:depth]).files.append(member)


def _member_path(info: zipfile.ZipInfo) -> str:
    path = info.filename
    if not info.flag_bits & 0x800:
        # macOS and many servers write UTF-8 without setting the flag that says so.
        with suppress(UnicodeError):
            path = path.encode("cp437").decode("utf-8")
    return _spelled(path).replace("\\", "/")
