"""Recognises a path as a download, a class folder or one student's work, and divides it up."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from grader.course import Course
from grader.errors import InputError
from grader.intake.archive import DiskPath, Refused, SafePath, on_disk, without_clutter
from grader.intake.choose import Chooser, Recogniser
from grader.intake.exchange import is_exchange_folder, read_exchange, read_submitted
from grader.intake.gradescope_export import METADATA_FILE, is_export, is_export_folder, read_export
from grader.intake.lms_file_names import INDEX_PAGE, is_download, is_named_by_lms, read_download
from grader.intake.names import HOW_TO_NAME, looks_like_code, stem
from grader.intake.student_files import CodeReader, StudentFiles, file_notice
from grader.messages import Message
from grader.notices import Notice
from grader.people import Student

_MAX_WRAPPERS = 4
_SURELY_A_CLASS = 5
"""So many names with work under them are students, whatever else lies beside them."""
_SUBMITTED = "submitted"
_EXCHANGE_FOLDERS = {"inbound", "outbound", "feedback"}
_UNNAMED = Message(
    "its name does not say whose it is; move it into that student's folder",
    code="no_student_in_name",
)

_Found = Iterator[StudentFiles | Notice]


class Layout:
    """Once something is one student's, nothing inside it can name another student or a time."""

    def __init__(
        self,
        course: Course,
        recogniser: Recogniser,
        reader: CodeReader,
        is_listed: Callable[[Student], bool] | None,
    ) -> None:
        self._course = course
        self._recogniser = recogniser
        self._names = recogniser.names
        self._reader = reader
        self._has_roster = is_listed is not None
        self._roster_lists = is_listed or (lambda student: False)
        # A wrapper's folders are looked into before they are taken. Each is listed only once.
        self._children = lru_cache(maxsize=32)(lambda container: container.children(bulk=True))

    def divide(self, paths: Sequence[Path], exclude: Path | None) -> _Found:
        """Divide everything in the paths among students."""
        # A shell's `download/*` names the parts of one download one by one.
        parts_by_folder: dict[Path, list[SafePath]] = defaultdict(list)
        for path in dict.fromkeys(paths):
            is_file = not path.is_dir() and path.suffix.lower() != ".zip"
            entry = on_disk(path.parent, (path.name,)) if is_file else on_disk(path, (), exclude)
            if _is_part_of_download(entry):
                parts_by_folder[path.parent].append(entry)
            elif is_file:
                yield self._single_file(entry)
            else:
                yield from self._container(entry, 0)
        for folder, parts in parts_by_folder.items():
            if any(map(is_exchange_folder, parts)):
                yield from read_exchange(parts, self._course, self._names)
            elif any(is_export_folder(part) or part.name == METADATA_FILE for part in parts):
                yield from read_export([*parts, on_disk(folder, (METADATA_FILE,))])
            else:
                yield from read_download(parts, self._roster_lists)

    def _single_file(self, file: DiskPath) -> StudentFiles:
        """Go by the name of `student01.py`, but by the folder of `student01/roots.py`."""
        folder = on_disk(file.root)
        is_personal = self._is_personal_in(file, folder)
        work = StudentFiles(
            student=self._student(file),
            origin=file.origin,
            entries=[file],
            named_by_file=is_personal and not looks_like_code(file.name),
            helper_folder=folder,
        )
        return work if is_personal else self._named_by_folder(work, folder, is_lone_file=True)

    def _container(self, container: SafePath, depth: int) -> _Found:
        try:
            everything = self._children(container)
        except Refused as error:
            yield file_notice("refused", container.origin, error.message)
            return
        entries = without_clutter(everything)
        if _is_clone(everything, entries):
            yield self._one_student(container)
        elif _is_exchange(container, entries):
            yield from read_exchange(entries, self._course, self._names)
        elif is_export(entries):
            yield from read_export(entries)
        elif is_download(entries):
            yield from read_download(entries, self._roster_lists)
        elif classes := self._wrapped_classes(container, entries, depth):
            for entry in entries:
                if entry in classes:
                    yield from self._container(entry, depth + 1)
                elif looks_like_code(entry.name) and entry.name != "nbgrader_config.py":
                    yield StudentFiles.ownerless(entry, _UNNAMED)
        elif isinstance(container, DiskPath) and _is_in_submitted(container):
            yield from read_submitted(self._student(container), container, entries, self._names)
        elif self._is_class(container, entries):
            yield from self._members(container, entries)
        else:
            yield self._one_student(container)

    def _wrapped_classes(
        self, container: SafePath, entries: list[SafePath], depth: int
    ) -> list[SafePath]:
        """List the folders and zips to go on into, if the container only wraps classes.

        `spring` wraps them in `spring/hw1/student01/…` and `spring/hw2/student01/…`.
        """
        if depth >= _MAX_WRAPPERS:
            return []
        inner = [entry for entry in entries if entry.is_container]
        if of_nbgrader := _nbgrader_work_folder(container, entries):
            return of_nbgrader
        # In `class/student01` and `class/student02`, these are the students themselves.
        if len(inner) > 1 and any(map(self._is_personal, inner)):
            return []
        if self._is_listed(container) or _is_submitted(container) or _is_in_submitted(container):
            return []
        # Beside `roots.py`, a folder is part of somebody's work.
        if any(self._holds_work(entry) for entry in entries if not entry.is_container):
            return []
        return inner if any(self._holds_a_class(entry, depth + 1) for entry in inner) else []

    def _holds_a_class(self, container: SafePath, depth: int) -> bool:
        try:
            everything = self._children(container)
        except Refused:
            return False
        entries = without_clutter(everything)
        if self._is_listed(container) or _is_clone(everything, entries):
            return False
        if _is_exchange(container, entries) or is_export(entries) or is_download(entries):
            return True
        if self._wrapped_classes(container, entries, depth):
            return True
        # `student01/numerics/roots.py` is no class of one, but `hw1/student01/roots.py` is.
        needed = 2 if self._is_personal(container) else 1
        return self._is_class(container, entries) and len(self._owners(entries)) >= needed

    def _is_class(self, container: SafePath, entries: list[SafePath]) -> bool:
        """Say whether the names in a folder or zip are those of students."""
        if self._is_listed(container) or not (owners := self._owners(entries)):
            return False
        if len(owners) == _SURELY_A_CLASS:
            return True
        if any(map(self._is_containers_own_work, entries)):
            # Beside `roots.py`, `bracketing.py` is a helper; `s01.py` and `s02.py` are students.
            return sum(owner.is_container or self._looks_like_id(owner) for owner in owners) > 1
        if len(owners) > 1 or not self._is_personal(container):
            return True
        # One name lies inside another. A folder wins, as in `spring/student01/roots.py`, unless
        # it is all that a zip holds, as in `student01.zip/numerics/roots.py`.
        (owner,) = owners
        has_neighbours = sum(entry.is_container for entry in entries) > 1
        if owner.is_folder and (container.is_folder or has_neighbours):
            return True
        # That leaves `spring/student01.py` to be told from `student01/numerics.py`.
        return self._looks_like_id(owner) and not self._looks_like_id(container)

    def _owners(self, entries: list[SafePath]) -> list[SafePath]:
        """List the first few entries that hold work under a name that could be a student's."""
        owners: dict[str, SafePath] = {}
        for entry in entries:
            if self._is_personal(entry) and self._holds_work(entry):
                owners.setdefault(self._student(entry).id, entry)
            if len(owners) == _SURELY_A_CLASS:
                break
        return list(owners.values())

    def _is_containers_own_work(self, entry: SafePath) -> bool:
        """Say whether this is work under nobody's name, like `roots.py` or `hw2_roots/`."""
        if entry.is_folder and not self._names.named(entry.name):
            return False
        return not self._is_personal(entry) and self._holds_work(entry)

    def _looks_like_id(self, entry: SafePath) -> bool:
        """Ask the roster. Without one, two digits in a row make an id, as in `s01`."""
        if self._has_roster:
            return self._is_listed(entry)
        return re.search(r"\d\d", self._student(entry).id) is not None

    def _holds_work(self, entry: SafePath) -> bool:
        unnamed = StudentFiles(student=Student(id=""), origin=entry.origin, entries=[entry])
        files = Chooser(unnamed, self._reader.peek(entry), self._recogniser, None)
        return files.has_work or any(code.unreadable for _, code in files.unrecognised)

    def _members(self, container: SafePath, entries: list[SafePath]) -> _Found:
        members: dict[str, list[SafePath]] = defaultdict(list)
        for entry in entries:
            if entry.is_folder and not self._names.named(entry.name):
                members[self._student(entry).id].append(entry)
            elif entry.refusal and "/" in entry.name:
                # A zip's member such as `../roots.py`, which lies in no student's folder.
                yield file_notice("refused", entry.origin, entry.refusal)
            elif self._is_personal(entry):
                members[self._student(entry).id].append(entry)
            else:
                yield StudentFiles.ownerless(entry, _UNNAMED)
        for identifier, owned in members.items():
            yield from self._member(Student(id=identifier), owned, _is_submitted(container))

    def _member(self, student: Student, owned: list[SafePath], is_submitted: bool) -> _Found:
        first = owned[0]
        if is_submitted and len(owned) == 1 and isinstance(first, DiskPath) and first.is_folder:
            with suppress(Refused):
                inside = first.children()
                # In a clone, the student could have written the timestamps.
                if not any(entry.name == ".git" for entry in inside):
                    yield from read_submitted(student, first, without_clutter(inside), self._names)
                    return
        only_files = not any(entry.is_container or entry.refusal for entry in owned)
        yield StudentFiles(
            student=student, origin=first.origin, entries=owned, named_by_file=only_files
        )

    def _one_student(self, container: SafePath) -> StudentFiles:
        student = self._student(container)
        work = StudentFiles(student=student, origin=container.origin, entries=[container])
        if not isinstance(container, DiskPath):
            return work
        if container.is_folder:
            return self._named_by_folder(work, container, is_lone_file=False)
        folder = on_disk(container.path.parent)
        if self._is_personal_in(container, folder):
            return work
        return self._named_by_folder(work, folder, is_lone_file=True)

    def _named_by_folder(
        self, work: StudentFiles, folder: DiskPath, *, is_lone_file: bool
    ) -> StudentFiles:
        """Name the student after the folder, or for `student01/hw2_roots` after the one above."""
        if self._names.named(folder.name):
            folder = on_disk(folder.path.absolute().parent)
        student = Student(id=self._student(folder).id or "student")
        work = replace(work, student=student, named_by_folder=is_lone_file)
        if self._names.is_personal_folder(student.id) or self._roster_lists(student):
            return work
        doubt = f"nothing says whose {work.origin} is, so it is filed under '{student.id}'"
        warning = Message(f"{doubt}. {HOW_TO_NAME}", code="student_guessed", about=work.origin)
        return replace(work, warnings=(warning,))

    def _student(self, entry: SafePath) -> Student:
        """Give `s01` for `s01_v2.py`, unless the roster lists `s01_v2` by its whole name."""
        whole = Student(id=entry.name if entry.is_folder else stem(entry.name))
        short = Student(id=self._names.owner(entry.name, is_folder=entry.is_folder))
        # The clone `hw2-roots-s01` fits the roster by its ending, and is still `s01`.
        if whole != short and not self._names.mentioned(whole.id) and self._roster_lists(whole):
            return whole
        return short

    def _is_listed(self, entry: SafePath) -> bool:
        return self._has_roster and self._roster_lists(self._student(entry))

    def _is_personal(self, entry: SafePath) -> bool:
        """Say whether a name could be a student's. `ch45.py` is, if the roster lists ch45."""
        if self._names.named(entry.name):
            return False
        return self._names.is_personal(entry.name) or self._is_listed(entry)

    def _is_personal_in(self, file: SafePath, folder: SafePath) -> bool:
        """Like `_is_personal`, but `s01/v2.py` is a version by s01, even if v2 is a student."""
        if self._is_listed(folder):
            return self._names.is_personal(file.name)
        return self._is_personal(file)


def _is_part_of_download(entry: DiskPath) -> bool:
    if is_export_folder(entry):
        return on_disk(entry.path.parent, (METADATA_FILE,)).exists
    is_index = entry.name in (INDEX_PAGE, METADATA_FILE)
    return is_index or is_exchange_folder(entry) or is_named_by_lms(entry)


def _nbgrader_work_folder(container: SafePath, entries: list[SafePath]) -> list[SafePath]:
    """Pick `inbound` out of a course's exchange, or `submitted` out of nbgrader's course folder."""
    inner = [entry for entry in entries if entry.is_container]
    names = {entry.name for entry in entries}
    if "inbound" in names and {entry.name for entry in inner} <= _EXCHANGE_FOLDERS:
        return [entry for entry in inner if entry.name == "inbound"]
    if _SUBMITTED in names and names & {"nbgrader_config.py", "gradebook.db", "source"}:
        return [entry for entry in inner if entry.name == _SUBMITTED]
    if len(inner) > 1 and all(_has_subfolder(entry, "inbound") for entry in inner):
        raise InputError(
            f"{container.origin} is the exchange of several courses. "
            f"Name one, such as {inner[0].origin}.",
            code="several_exchanges",
        )
    return []


def _is_submitted(entry: SafePath) -> bool:
    """Trust a `submitted` folder only if the user named it: a student could make a deeper one."""
    return entry.name == _SUBMITTED and isinstance(entry, DiskPath) and not entry.parts


def _is_in_submitted(entry: SafePath) -> bool:
    if not isinstance(entry, DiskPath) or entry.parts or not entry.is_folder:
        return False
    return entry.path.resolve().parent.name == _SUBMITTED


def _is_clone(everything: list[SafePath], entries: list[SafePath]) -> bool:
    """Take a repository for one student's, unless it keeps the students' own clones."""
    is_repository = any(entry.name == ".git" for entry in everything)
    return is_repository and not any(_has_subfolder(entry, ".git") for entry in entries)


def _is_exchange(container: SafePath, entries: list[SafePath]) -> bool:
    count = sum(map(is_exchange_folder, entries))
    return count > 0 and (container.name == "inbound" or count >= len(entries) / 2)


def _has_subfolder(entry: SafePath, name: str) -> bool:
    return isinstance(entry, DiskPath) and entry.is_folder and entry.below(name).is_folder
