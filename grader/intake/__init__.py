"""Finds submissions and reads rosters, for programs that keep no gradebook.

A gradebook takes `find.find_work` instead, and works out students and times itself.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.intake.find import Findings, find_work, read_submission, undated_twin
from grader.intake.roster import read_roster
from grader.messages import Message
from grader.notices import Notice
from grader.people import Roster, Student
from grader.submission import Submission
from grader.times import course_zone, has_zone, read_time

Problem = Notice
"""The name that version 1.0 gave it."""

__all__ = ["Problem", "Roster", "Student", "find_submissions", "read_roster", "read_submission"]


def find_submissions(
    paths: Sequence[Path],
    course: Course,
    only: Assignment | None = None,
    roster: Roster | None = None,
    *,
    exclude: Path | None = None,
) -> Findings:
    """Yield each student's attempts in turn, the best last, and then who is missing what.

    Times have a zone, and students have the roster's ids. Without a roster, code is read as it is
    asked for. Where there is none at all, the first step raises InputError.
    The folder `exclude` is passed over wherever it lies below the paths.
    """
    is_listed = (lambda student: bool(roster.candidates(student))) if roster else None
    findings = (
        finding if isinstance(finding, Notice) else _with_time(finding, course)
        for finding in find_work(paths, course, only, is_listed, exclude=exclude)
        if isinstance(finding, Notice) or finding.student
    )
    return _with_missing(_matched(findings, roster), course, roster) if roster else findings


def _with_time(submission: Submission, course: Course) -> Submission:
    if not (text := submission.written_time):
        return submission
    assignment = course.assignments[submission.assignment]
    zone = course_zone(course, assignment)
    submission = replace(submission, submitted_at=read_time(text, zone))
    if submission.submitted_at is None:
        cause = f"its date '{text}' cannot be read, so its time is unknown"
        return submission.with_warnings(Message(cause, code="unreadable_time", about=text))
    if not has_zone(text) and not course.settings.timezone:
        whose = f"the due date's ({zone})" if assignment.due else "UTC"
        cause = f"its time has no zone, so {whose} was taken; set `timezone` in course.toml"
        return submission.with_warnings(Message(cause, code="time_without_zone"))
    return submission


def _matched(findings: Findings, roster: Roster) -> Findings:
    """Give each finding its row's id. Work that fits no row, or several, keeps its own."""
    everything = list(findings)
    found = [
        Student(id=finding.student, name=finding.name, identifiers=finding.identifiers)
        for finding in everything
    ]
    listed_ids = {row.id for row in roster.students}
    reported = set()
    first_undated: dict[tuple[str, str], Submission] = {}
    for finding, student, match in zip(everything, found, roster.match(found), strict=True):
        if not student.id:
            yield finding
        elif row := match.row:
            if isinstance(finding, Submission) and not finding.submitted_at:
                first = first_undated.setdefault((row.id, finding.assignment), finding)
                if first.student != student.id:
                    finding = finding.with_warnings(undated_twin(first.origin))
            name, identifiers = row.name or student.name, row.identifiers | student.identifiers
            yield replace(finding, student=row.id, name=name, identifiers=identifiers)
        else:
            kind, message = match.why_unmatched(student)
            own_id = f"{student.id} (unmatched)" if student.id in listed_ids else student.id
            if own_id not in reported:
                reported.add(own_id)
                yield Notice(
                    kind=kind,
                    origin=finding.origin,
                    cause=message.cause,
                    code=message.code,
                    about=message.about,
                    student=own_id,
                    name=student.name,
                    identifiers=student.identifiers,
                )
            if isinstance(finding, Submission):
                finding = finding.with_warnings(message)
            yield replace(finding, student=own_id)


def _with_missing(findings: Findings, course: Course, roster: Roster) -> Findings:
    """Put last, and once each, all who lack an assignment that somebody else handed in."""
    handed_in = set()
    absences: dict[tuple[str, str], Notice] = {}
    for finding in findings:
        if isinstance(finding, Submission):
            handed_in.add((finding.student, finding.assignment))
        elif finding.kind == "missing":
            absences[finding.student, finding.assignment] = finding
            continue
        yield finding
    graded = course.select(sorted({assignment for _, assignment in handed_in}))
    for notice in _absences(roster, graded):
        absences.setdefault((notice.student, notice.assignment), notice)
    yield from (notice for key, notice in absences.items() if key not in handed_in)


def _absences(roster: Roster, graded: list[Assignment]) -> Iterator[Notice]:
    for row in roster.students:
        for assignment in graded:
            yield Notice(
                kind="missing",
                origin="the roster",
                cause=f"no {assignment.file}: on the roster, but no work was found",
                code="no_work_found",
                student=row.id,
                assignment=assignment.id,
                name=row.name,
                identifiers=row.identifiers,
            )
