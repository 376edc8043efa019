"""Chooses, among one student's files, those that answer each assignment, and ranks them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from grader.course import Assignment
from grader.intake import definitions
from grader.intake.archive import DiskPath, SafePath
from grader.intake.exchange import TIMESTAMP_FILE
from grader.intake.names import Names, copy_number, looks_like_code, original_stem, stem
from grader.intake.source import (
    Code,
    Helpers,
    Siblings,
    about_file,
    find_helpers,
    is_notebook,
    read_code,
)
from grader.intake.student_files import Contents, NestedFile, StudentFiles
from grader.messages import Message
from grader.notices import Notice
from grader.submission import Submission

MAX_VERSIONS = 5
"""Of one assignment, handed in together."""


class Recognition(NamedTuple):
    assignments: list[Assignment]
    ambiguous: bool = False
    """It answers one of `assignments`, and nothing says which."""


class Recogniser:
    """Tells which assignment a file answers."""

    def __init__(self, assignments: Iterable[Assignment]) -> None:
        self.assignments = list(assignments)
        self.names = Names(self.assignments)
        # A chapter that is still being written must not stop the others from being graded.
        self._stubs = {
            assignment.id: _stub_functions(assignment) if assignment.has_stub else {}
            for assignment in self.assignments
        }

    def match(self, name: str, folder: str, code: Code, expected: Assignment | None) -> Recognition:
        """Go by the file's name, unless its functions say otherwise.

        A `roots.py` that defines only `euler` and `rk4` answers the chapter on ODEs. Where two
        chapters have a `midpoint`, its parameters decide, then the path, then `expected`.
        """
        named = self.names.named(name)
        counts = {found.id: len(self._defined(found, code)) for found in self.assignments}
        most = max(counts.values(), default=0)
        whole = [found for found in self.assignments if self.is_attempt(found, code)]
        if named and (any(counts[found.id] for found in named) or not whole):
            most_named = max(counts[found.id] for found in named)
            best = [found for found in named if counts[found.id] == most_named]
        elif most:
            best = [found for found in self.assignments if counts[found.id] == most]
            # One file may hold the whole term's work.
            if len(whole) > 1 and most > 1:
                return Recognition(whole)
        elif code.unreadable and looks_like_code(name):
            best = self.names.mentioned(name)[:1]
        else:
            best = []
        for clue in (
            [found for found in best if self._same_parameters(found, code)],
            self.names.mentioned(name),
            self.names.mentioned(folder),
            [expected],
        ):
            best = [found for found in best if found in clue] or best
        return Recognition(best, ambiguous=len(best) > 1)

    def is_attempt(self, assignment: Assignment, code: Code) -> bool:
        """Say whether it defines more than half of the exercises, as no helper module would."""
        return len(self._defined(assignment, code)) > len(self._stubs[assignment.id]) / 2

    def attempted(self, assignment: Assignment, modules: list[Code]) -> int:
        """Count the exercises that have been worked on."""
        stub = self._stubs[assignment.id]
        worked_on = {
            name
            for code in modules
            for name in self._defined(assignment, code)
            if code.functions[name].body not in ("", stub[name].body)
        }
        return len(worked_on)

    def _defined(self, assignment: Assignment, code: Code) -> list[str]:
        return [name for name in self._stubs[assignment.id] if name in code.functions]

    def _same_parameters(self, assignment: Assignment, code: Code) -> bool:
        stub = self._stubs[assignment.id]
        defined = self._defined(assignment, code)
        return all(code.functions[name].parameters == stub[name].parameters for name in defined)


def _stub_functions(assignment: Assignment) -> dict[str, definitions.Function]:
    found = definitions.functions(assignment.stub_source)
    return {name: found[name] for name in assignment.exercises if name in found}


class _Version(NamedTuple):
    file: NestedFile
    code: Code
    helpers: Helpers
    attempted: int


class Chooser:
    """Sorts one student's code by assignment, and makes submissions of it."""

    def __init__(
        self,
        work: StudentFiles,
        contents: Contents,
        recogniser: Recogniser,
        only: Assignment | None,
    ) -> None:
        self.work = work
        self.files = contents.files
        self.notices = [work.notice(*left_out) for left_out in contents.left_out]
        self.unrecognised: list[tuple[NestedFile, Code]] = []
        self._recogniser = recogniser
        self._only = only
        self._modules = _modules_by_path(contents.code)
        self._answers: dict[Assignment, list[tuple[NestedFile, Code]]] = defaultdict(list)
        for file, code in contents.code:
            self._sort(file, code, work.assignment or only)

    @property
    def has_work(self) -> bool:
        return bool(self._answers)

    def submissions(self) -> Iterator[Submission | Notice]:
        """Yield the versions of each assignment that was recognised, the best last."""
        versions = {
            assignment: self._versions(assignment, self._answers[assignment])
            for assignment in self._recogniser.assignments
            if assignment in self._answers
        }
        wanted = list(versions)
        if self.work.assignment and self.work.assignment in versions:
            wanted = [self.work.assignment]
        elif self.work.from_lms and not self._only:
            # The other chapters' stubs came along in the zip; they must not displace real work.
            wanted = [
                assignment for assignment in wanted if _is_worked_on(versions[assignment][0])
            ] or wanted
        for assignment in wanted:
            if self._only in (None, assignment):
                yield from self._submissions(assignment, versions[assignment])

    def unrecognised_as(self, assignment: Assignment) -> Iterator[Submission | Notice]:
        return self._submissions(assignment, self._versions(assignment, self.unrecognised))

    def _sort(self, file: NestedFile, code: Code, expected: Assignment | None) -> None:
        name = file.entry.name
        if not looks_like_code(name) and not code.functions:
            return
        match = self._recogniser.match(name, "/".join(file.folder), code, expected)
        if match.ambiguous:
            choices = " or ".join(assignment.id for assignment in match.assignments)
            message = Message(
                f"it could answer {choices}; choose the assignment, or name the file after it",
                code="fits_several_assignments",
            )
            self.notices.append(self.work.notice("ambiguous", file.entry.origin, message))
            return
        for assignment in match.assignments:
            self._answers[assignment].append((file, code))
        if not match.assignments and name != "conftest.py":
            self.unrecognised.append((file, code))

    def _versions(
        self, assignment: Assignment, answers: list[tuple[NestedFile, Code]]
    ) -> list[_Version]:
        """List the versions worth grading, best first: no helper, untouched stub or exact copy."""
        found = [self._version(assignment, file, code) for file, code in answers]
        imported = {
            (*version.file.folder, *path.split("/"))
            for version in found
            for path in version.helpers.files
        }
        found = [
            version
            for version in found
            if version.file.entry.name == assignment.file
            or (*version.file.folder, version.file.entry.name) not in imported
        ] or found
        found = [version for version in found if _is_worked_on(version)] or found
        found.sort(key=lambda version: self._merit(assignment, version), reverse=True)
        distinct: dict[tuple[str, ...], _Version] = {}
        for version in found:
            key = (version.code.text, version.code.unreadable, *version.helpers.files.values())
            distinct.setdefault(key, version)
        return list(distinct.values())

    def _version(self, assignment: Assignment, file: NestedFile, code: Code) -> _Version:
        def sibling(path: str) -> Code | None:
            return self._modules.get((*file.folder, *path.split("/")))

        siblings: Siblings = sibling
        if (folder := self.work.helper_folder) is not None:
            siblings = modules_beside(folder, file.entry, assignment, self._recogniser)
        helpers = find_helpers(
            main_name(file.entry, assignment),
            code,
            lambda path: None if (module := siblings(path)) is code else module,
        )
        attempted = self._recogniser.attempted(assignment, [code])
        # A notebook that only imports the solution and plots with it is no attempt itself.
        if attempted or assignment.file not in helpers.modules:
            attempted = self._recogniser.attempted(assignment, [*helpers.modules.values(), code])
        return _Version(file, code, helpers, attempted)

    def _merit(self, assignment: Assignment, version: _Version) -> tuple[int, ...]:
        entry = version.file.entry
        return (
            not version.code.unreadable,
            version.attempted,
            assignment in self._recogniser.names.named(entry.name),
            entry.upload,
            -len(version.file.folder),
            entry.name == assignment.file,
            copy_number(entry.name),
            not is_notebook(entry.name),
        )

    def _submissions(
        self, assignment: Assignment, versions: list[_Version]
    ) -> Iterator[Submission | Notice]:
        work = self.work
        for surplus in versions[MAX_VERSIONS:]:
            cause = f"only the best {MAX_VERSIONS} versions handed in together are graded"
            message = Message(cause, code="too_many_versions")
            yield work.notice("refused", surplus.file.entry.origin, message, assignment.id)
        warnings = list(work.warnings)
        if not work.written_time and any(file.entry.name == TIMESTAMP_FILE for file in self.files):
            cause = f"{TIMESTAMP_FILE} counts only where nbgrader's `submitted` folder is named"
            warnings.append(Message(cause, code="timestamp_ignored"))
        for version in reversed(versions[:MAX_VERSIONS]):
            entry = version.file.entry
            notes = [*warnings, *version.code.warnings, *version.helpers.warnings]
            named = self._recogniser.names.named(entry.name)
            if not work.named_by_file and assignment not in named:
                cause = f"{entry.name} was taken for {assignment.file}"
                notes.append(Message(cause, code="other_file_name", about=entry.name))
            if version is versions[0] and len(versions) > 1:
                others = ", ".join(other.file.entry.origin for other in versions[1:4])
                cause = f"{entry.name} was preferred to what came with it: {others}"
                notes.append(Message(cause, code="preferred_version", about=others))
            main = main_name(entry, assignment)
            files = {main: version.code.text, **version.helpers.files}
            yield Submission(
                student=work.student.id,
                assignment=assignment.id,
                main=main,
                files={} if version.code.unreadable else files,
                cells=version.code.cells,
                prose=self._prose(assignment, version.code),
                unreadable=version.code.unreadable,
                origin=entry.origin,
                lone_file=work.origin if work.named_by_folder else "",
                name=work.student.name,
                identifiers=work.student.identifiers,
                written_time=work.written_time,
                upload=max(handed_in.upload for handed_in in work.entries),
                foreign_owner=work.foreign_owner,
                marked_late=work.marked_late,
            ).with_warnings(*notes)

    def _prose(self, assignment: Assignment, code: Code) -> tuple[tuple[int, str], ...]:
        """Add the written answers of any notebook that came with it, such as beside a script."""
        own = {text for _, text in code.prose}
        beside = (
            text for _, answer in self._answers.get(assignment, ()) for _, text in answer.prose
        )
        return (*code.prose, *((0, text) for text in dict.fromkeys(beside) if text not in own))


def _is_worked_on(version: _Version) -> bool:
    """Count an unreadable file too, so that the stub beside it cannot hide it."""
    return bool(version.attempted or version.code.unreadable)


def main_name(entry: SafePath, assignment: Assignment) -> str:
    return entry.name if is_notebook(entry.name) else assignment.file


def modules_beside(
    folder: DiskPath, main: SafePath, assignment: Assignment, recogniser: Recogniser
) -> Siblings:
    """Find helpers for a file named on its own. Beside `s01.py`, `s02.py` is a classmate's."""
    among_others = not recogniser.names.named(main.name)

    def sibling(path: str) -> Code | None:
        parts = path.split("/")
        packages = (folder.below(*parts[:depth]) for depth in range(1, len(parts)))
        if path == main.name or {"", ".", ".."} & set(parts):
            return None
        if not all(package.is_folder for package in packages):
            return None
        entry = folder.below(*parts)
        if entry.is_folder or not entry.exists:
            return None
        code = read_code(entry)
        if among_others and recogniser.is_attempt(assignment, code):
            cause = "it is an attempt itself, and may be a classmate's"
            return Code(refusal=about_file(path, Message(cause, code="classmates_attempt")))
        return code

    return sibling


def _modules_by_path(code: list[tuple[NestedFile, Code]]) -> dict[tuple[str, ...], Code]:
    """Index modules by the names they had before an LMS or a browser made `tools-1.py`."""
    modules = {}
    scripts = [pair for pair in code if looks_like_code(pair[0].entry.name)]
    scripts.sort(key=lambda pair: (pair[0].entry.upload, stem(pair[0].entry.name).isidentifier()))
    for file, module in scripts:
        name = file.entry.name
        ending = ".ipynb" if is_notebook(name) else ".py"
        # `%run` can name a file that no import can, such as `tables-2.py`.
        modules[(*file.folder, name)] = module
        modules[(*file.folder, original_stem(name) + ending)] = module
    return modules
