"""Finds every submission in a set of paths, and lists what could not be taken."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.errors import InputError
from grader.intake.archive import in_memory, on_disk
from grader.intake.choose import Chooser, Recogniser, main_name, modules_beside
from grader.intake.layout import Layout
from grader.intake.lms_file_names import class_download_in
from grader.intake.source import about_file, find_helpers, read_code
from grader.intake.student_files import CodeReader, StudentFiles, file_notice
from grader.messages import Message
from grader.notices import Notice
from grader.people import Student
from grader.submission import Submission

Findings = Iterator[Submission | Notice]

_NOT_PYTHON = Message("it is not Python source", code="not_python")
_NO_ASSIGNMENT = Message(
    "neither its name nor its functions are those of an assignment", code="fits_no_assignment"
)


def find_work(
    paths: Sequence[Path],
    course: Course,
    only: Assignment | None = None,
    is_listed: Callable[[Student], bool] | None = None,
    *,
    exclude: Path | None = None,
) -> Findings:
    """Yield work as it arrived, each student's best last, then who turned up without any.

    Students are named, and times written, as the download has them. `is_listed` says whether a
    roster knows a student, and serves only to tell layouts and names apart. Code that is nobody's
    comes as a notice, and then as a submission of the same origin whose student is "".

    Code is read as it is asked for. Where nobody has any, the first step raises InputError.
    The folder `exclude` is passed over wherever it lies below the paths.
    """
    for path in paths:
        _require(path)
    return _Search(course, only, is_listed).in_paths(paths, exclude and exclude.resolve())


def read_upload(folder: Path, course: Course, assignment: Assignment, student: str) -> Findings:
    """Read a folder known to be one student's work on one assignment, the best version last."""
    work = StudentFiles(
        student=Student(id=student),
        origin=str(folder),
        entries=[on_disk(folder)],
        assignment=assignment,
    )
    return _Search(course, assignment, None).in_upload(work)


def read_sent_file(name: str, data: bytes, course: Course, assignment: Assignment) -> Submission:
    """Read a file or a zip that was sent for one assignment, or say why it holds no work for it."""

    def findings(wanted: Assignment | None) -> list[Submission | Notice]:
        entry = in_memory(name if "." in name else f"{name}.py", data)
        work = StudentFiles(student=Student(id=""), origin=name, entries=[entry], assignment=wanted)
        return list(_Search(course, wanted, None).in_upload(work))

    found = findings(assignment)
    versions = [finding for finding in found if isinstance(finding, Submission)]
    left_out = [
        about_file(finding.origin, Message(finding.cause, code=finding.code))
        for finding in found
        if isinstance(finding, Notice)
    ]
    if versions and not versions[-1].unreadable:
        return versions[-1].with_warnings(*left_out)
    if versions:
        cause = versions[-1].unreadable
    elif left_out:
        cause = left_out[0].cause
    elif others := [finding for finding in findings(None) if isinstance(finding, Submission)]:
        cause = f"{name} looks like work for {course.assignments[others[0].assignment].title}"
    else:
        cause = f"{name} holds no Python source"
    raise InputError(
        f"{cause}. Send {assignment.file}, its notebook, or a zip that holds one.",
        code="no_work_in_file",
    )


def read_submission(path: Path, assignment: Assignment, student: str) -> Submission:
    """Read one known .py or .ipynb file, with the modules beside it that it imports."""
    _require(path)
    entry = on_disk(path)
    if entry.is_folder:
        raise InputError(
            f"{path} is a folder. Name the file in it, such as {assignment.file}.",
            code="folder_for_file",
        )
    code, main = read_code(entry), main_name(entry, assignment)
    beside = modules_beside(on_disk(path.parent), entry, assignment, Recogniser([assignment]))
    found = find_helpers(main, code, beside)
    return Submission(
        student=student,
        assignment=assignment.id,
        main=main,
        files={} if code.unreadable else {main: code.text, **found.files},
        cells=code.cells,
        prose=code.prose,
        unreadable=code.unreadable,
        origin=entry.origin,
    ).with_warnings(*code.warnings, *found.warnings)


def undated_twin(origin: str) -> Message:
    """Warn that the same student has other work at `origin`, and no time orders the two."""
    cause = f"{origin} is also this student's; the later one listed counts"
    return Message(cause, code="undated_twin", about=origin)


def _require(path: Path) -> None:
    entry = on_disk(path)
    if entry.refusal and not entry.exists:
        raise InputError(f"{path}: {entry.refusal.cause}. Check the path.", code="bad_path")


class _Search:
    def __init__(
        self, course: Course, only: Assignment | None, is_listed: Callable[[Student], bool] | None
    ) -> None:
        self._course = course
        self._only = only
        self._is_listed = is_listed
        self._recogniser = Recogniser(course.assignments.values())
        self._reader = CodeReader(self._recogniser.names, class_download_in)
        self._found: set[tuple[str, str]] = set()
        """Each student and assignment that has a submission so far."""
        self._undated_origins: dict[tuple[str, str], str] = {}
        self._absences: dict[str, Notice] = {}
        """By student: what to report for each assignment of which nothing turns up."""
        self._unrecognised: list[StudentFiles] = []
        """These wait until it is known which assignments are being graded."""

    def in_paths(self, paths: Sequence[Path], exclude: Path | None) -> Findings:
        # Findings are held back until there is work, so that a wrong path gives one clear error.
        held: list[Submission | Notice] = []
        for finding in self._findings(paths, exclude):
            held.append(finding)
            if self._found:
                yield from held
                held.clear()
        if not self._found:
            raise InputError(self._nothing_found(paths, held), code="nothing_to_grade")
        yield from self._missing()

    def in_upload(self, work: StudentFiles) -> Findings:
        yield from self._recognised_work(work)
        yield from self._unrecognised_work()

    def _findings(self, paths: Sequence[Path], exclude: Path | None) -> Findings:
        layout = Layout(self._course, self._recogniser, self._reader, self._is_listed)
        for found in layout.divide(paths, exclude):
            if isinstance(found, Notice):
                yield found
            elif found.owner_doubt:
                yield found.owner_doubt
                yield from self._ownerless_work(found)
            else:
                yield from self._recognised_work(found)
        yield from self._unrecognised_work()

    def _graded(self) -> list[Assignment]:
        found = {assignment for _, assignment in self._found}
        everything = self._course.assignments.values()
        return (
            [self._only]
            if self._only
            else [assignment for assignment in everything if assignment.id in found]
        )

    def _is_surely_a_student(self, work: StudentFiles) -> bool:
        """Say whether there is such a student: `utils.py` in a flat folder suggests one too."""
        return not work.named_by_file or bool(self._is_listed and self._is_listed(work.student))

    def _open(self, work: StudentFiles) -> Chooser:
        return Chooser(work, self._reader.read(work.entries), self._recogniser, self._only)

    def _recognised_work(self, work: StudentFiles) -> Findings:
        chooser = self._open(work)
        yield from chooser.notices
        is_student = self._is_surely_a_student(work)
        if chooser.has_work or is_student:
            self._note_presence(chooser)
        if not chooser.has_work and (chooser.unrecognised or not is_student):
            self._unrecognised.append(work)
        yield from self._noted(work, chooser.submissions())

    def _ownerless_work(self, work: StudentFiles) -> Iterator[Submission]:
        """Give the best version of each assignment, for staff to hand to a student."""
        found = self._open(work).submissions()
        best = {finding.assignment: finding for finding in found if isinstance(finding, Submission)}
        return (replace(finding, origin=work.origin) for finding in best.values())

    def _unrecognised_work(self) -> Findings:
        graded = self._graded()
        for work in self._unrecognised:
            assignment = work.assignment or (graded[0] if len(graded) == 1 else None)
            if not assignment or self._only in (None, assignment):
                yield from self._lone_file_or_notices(work, assignment)

    def _lone_file_or_notices(self, work: StudentFiles, assignment: Assignment | None) -> Findings:
        """Take a student's only code file, such as `a.py`, for the one assignment being graded."""
        chooser = self._open(work)
        files, is_student = chooser.unrecognised, self._is_surely_a_student(work)
        is_lone = len(files) == 1 and (is_student or files[0][1].unreadable)
        # It must not displace work that was recognised.
        if assignment and is_lone and (work.student.id, assignment.id) not in self._found:
            self._note_presence(chooser)
            yield from self._noted(work, chooser.unrecognised_as(assignment))
            return
        messages = {file.entry.origin: code.refusal or _NO_ASSIGNMENT for file, code in files}
        for origin, message in (messages or {work.origin: _NOT_PYTHON}).items():
            if is_student:
                yield work.notice("unmatched", origin, message)
            else:
                yield file_notice("unmatched", origin, message)

    def _noted(self, work: StudentFiles, findings: Findings) -> Findings:
        """Record what was found, and warn if a student has undated work in two places."""
        for finding in findings:
            if isinstance(finding, Notice):
                yield finding
                continue
            key = (finding.student, finding.assignment)
            if not finding.written_time and not finding.upload:
                earlier = self._undated_origins.setdefault(key, work.origin)
                if earlier != work.origin:
                    finding = finding.with_warnings(undated_twin(earlier))
            self._found.add(key)
            yield finding

    def _note_presence(self, chooser: Chooser) -> None:
        work = chooser.work
        names = [file.entry.name for file in chooser.files]
        if chooser.notices:
            first = chooser.notices[0]
            cause = f"{first.origin} was not taken: {first.cause}"
            message = Message(cause, code="work_not_taken", about=first.origin)
        elif names:
            shown = ", ".join(names[:5])
            more = f" and {len(names) - 5} more" if len(names) > 5 else ""
            message = Message(f"handed in only {shown}{more}", code="only_other_files", about=shown)
        else:
            message = Message("handed in no file", code="no_file")
        self._absences[work.student.id] = work.notice("missing", work.origin, message)

    def _missing(self) -> Iterator[Notice]:
        graded = self._graded()
        for notice in self._absences.values():
            for assignment in graded:
                if (notice.student, assignment.id) not in self._found:
                    cause = f"no {assignment.file}: {notice.cause}"
                    yield replace(notice, assignment=assignment.id, cause=cause)

    def _nothing_found(self, paths: Sequence[Path], findings: list[Submission | Notice]) -> str:
        where = ", ".join(map(str, paths[:3])) + (" and the rest" if len(paths) > 3 else "")
        wanted = [self._only] if self._only else self._course.assignments.values()
        files = ", ".join(assignment.file for assignment in wanted)
        notices = [finding for finding in findings if isinstance(finding, Notice)]
        causes = "".join(f" {notice.origin}: {notice.cause}." for notice in notices[:3])
        return (
            f"Nothing to grade in {where}.{causes} Give a student's file ({files}), "
            "a class folder or an LMS download."
        )
