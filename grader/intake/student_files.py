"""Holds what one student handed in at one time, and reads its code within the limits."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec.structs import replace

from grader.course import Assignment
from grader.intake.archive import (
    MAX_ALL_CODE_BYTES,
    MAX_ARCHIVE_BYTES,
    MAX_ARCHIVE_DEPTH,
    MAX_BYTES_READ,
    MAX_CODE_FILES,
    MAX_ENTRIES,
    MAX_FOLDER_DEPTH,
    MAX_NOTEBOOK_BYTES,
    MEGABYTE,
    DiskPath,
    Refused,
    SafePath,
    without_clutter,
)
from grader.intake.names import Names, looks_like_code
from grader.intake.source import Code, read_code
from grader.messages import Message
from grader.notices import Notice, NoticeKind
from grader.people import Student

_OTHER_ARCHIVES = (".rar", ".7z", ".tar", ".tgz", ".gz", ".bz2", ".xz")
_PEEKS_KEPT = 6


def file_notice(kind: NoticeKind, origin: str, message: Message) -> Notice:
    """Make a notice that names no student."""
    return Notice(
        kind=kind, origin=origin, cause=message.cause, code=message.code, about=message.about
    )


@dataclass(frozen=True, kw_only=True)
class StudentFiles:
    """Files and folders, still unread, with what their layout says of them."""

    student: Student
    origin: str
    entries: list[SafePath]
    assignment: Assignment | None = None
    """The one that they were handed in for, where the layout says so."""
    written_time: str = ""
    foreign_owner: str = ""
    marked_late: bool = False
    warnings: tuple[Message, ...] = ()
    from_lms: bool = False
    named_by_file: bool = False
    """Only a file's name suggests this student: `utils.py` may be nobody's work."""
    named_by_folder: bool = False
    """A file or zip that was named on its own, whose student is guessed from where it lies."""
    helper_folder: DiskPath | None = None
    """Where helpers may lie, for a file that was named on its own."""
    owner_doubt: Notice | None = None
    """The notice for files whose owner is unknown. The student's id is then empty."""

    @classmethod
    def ownerless(
        cls, entry: SafePath, message: Message, kind: NoticeKind = "unmatched"
    ) -> "StudentFiles":
        notice = file_notice(kind, entry.origin, message)
        return cls(student=Student(id=""), origin=entry.origin, entries=[entry], owner_doubt=notice)

    def notice(
        self, kind: NoticeKind, origin: str, message: Message, assignment: str = ""
    ) -> Notice:
        return replace(
            file_notice(kind, origin, message),
            student=self.student.id,
            assignment=assignment,
            name=self.student.name,
            identifiers=self.student.identifiers,
        )


class NestedFile(NamedTuple):
    folder: tuple[str, ...]
    """The folders and zips that it lies in, among the student's files."""
    entry: SafePath


@dataclass
class Contents:
    files: list[NestedFile] = field(default_factory=list)
    code: list[tuple[NestedFile, Code]] = field(default_factory=list)
    left_out: list[tuple[NoticeKind, str, Message]] = field(default_factory=list)
    """The kind, origin and message of a notice for each thing that was not read."""


class CodeReader:
    def __init__(
        self, names: Names, classmates_among: Callable[[list[SafePath]], list[SafePath]]
    ) -> None:
        """`classmates_among` picks out a whole class's download, which is never one student's."""
        self._names = names
        self._classmates_among = classmates_among
        self._peeked: dict[SafePath, Contents] = {}

    def peek(self, entry: SafePath) -> Contents:
        """Read a file or folder to tell the layout, and keep the latest few for `read`."""
        contents = self._peeked[entry] = self.read([entry])
        if len(self._peeked) > _PEEKS_KEPT:
            del self._peeked[next(iter(self._peeked))]
        return contents

    def read(self, entries: Sequence[SafePath]) -> Contents:
        if len(entries) == 1 and entries[0] in self._peeked:
            return self._peeked.pop(entries[0])
        contents = Contents()
        self._list_files(entries, contents)
        self._read_code(contents)
        return contents

    def _list_files(self, entries: Sequence[SafePath], contents: Contents) -> None:
        """List shallow files first, so that a limit cuts off what is least likely the work."""
        waiting = deque((NestedFile((), entry), 0) for entry in entries)
        count = size = 0
        while waiting:
            file, zips_above = waiting.popleft()
            entry = file.entry
            count += 1
            if entry.is_zip and entry.size <= MAX_ARCHIVE_BYTES:
                size += entry.size
            if count > MAX_ENTRIES or size > MAX_BYTES_READ:
                cause = (
                    f"it is past the limit of {MAX_ENTRIES:,} files or "
                    f"{MAX_BYTES_READ // MEGABYTE} MB for one student, and so is the rest"
                )
                message = Message(cause, code="past_student_limit")
                contents.left_out.append(("refused", entry.origin, message))
                return
            try:
                children = _inside(file, zips_above)
            except Refused as error:
                contents.left_out.append(("refused", entry.origin, error.message))
                continue
            if children is None:
                contents.files.append(file)
                continue
            if classmates := set(self._classmates_among(children)):
                cause = "it looks like a download for a whole class; if it is, grade it by itself"
                message = Message(cause, code="class_download_inside")
                contents.left_out.append(("ambiguous", entry.origin, message))
            folder = (*file.folder, entry.name)
            zips = zips_above + 1 if entry.is_zip else zips_above
            waiting += (
                (NestedFile(folder, child), zips) for child in children if child not in classmates
            )

    def _read_code(self, contents: Contents) -> None:
        """Read `roots.py` before `other.py`, and that before `notes.txt`, in case of a limit."""
        named = self._names.named
        files = [file for file in contents.files if self._could_be_code(file.entry.name)]
        files.sort(
            key=lambda file: (not named(file.entry.name), not looks_like_code(file.entry.name))
        )
        size = kept = 0
        for count, file in enumerate(files):
            if file.entry.size <= MAX_NOTEBOOK_BYTES:
                size += file.entry.size
            too_large = size > MAX_BYTES_READ or kept > MAX_ALL_CODE_BYTES
            if too_large or count == MAX_CODE_FILES:
                limit = "on the size of all code" if too_large else f"of {count} code files"
                cause = f"it and {len(files) - count - 1} more are past the limit {limit}"
                message = Message(cause, code="past_code_limit")
                contents.left_out.append(("refused", file.entry.origin, message))
                return
            code = read_code(file.entry)
            kept += len(code.text) + sum(len(file.text) for file in code.written.values())
            contents.code.append((file, code))

    def _could_be_code(self, name: str) -> bool:
        return (
            looks_like_code(name) or name.lower().endswith(".txt") or bool(self._names.named(name))
        )


def _inside(file: NestedFile, zips_above: int) -> list[SafePath] | None:
    """List what a folder or a zip holds, or give None for a plain file."""
    entry = file.entry
    if entry.refusal:
        raise Refused(entry.refusal.cause, entry.refusal.code)
    if not entry.is_container:
        if entry.name.lower().endswith(_OTHER_ARCHIVES):
            raise Refused(
                "only zip archives are read; unpack it, or ask for a zip", "other_archive"
            )
        return None
    if len(file.folder) >= MAX_FOLDER_DEPTH:
        raise Refused(
            f"it lies past the limit of {MAX_FOLDER_DEPTH} nested folders", "folders_too_deep"
        )
    if entry.is_zip and zips_above >= MAX_ARCHIVE_DEPTH:
        raise Refused(f"it lies past the limit of {MAX_ARCHIVE_DEPTH} nested zips", "zips_too_deep")
    return without_clutter(entry.children())
