"""This module zips students' pages for Moodle's or Canvas's bulk upload of feedback files.

Both find a file's owner by the numbers in its name. So a page is named after the download that its
work came in, and never after a roster, whose numbers could mean another student or group there.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from msgspec.structs import replace

from grader.course import Course
from grader.errors import InputError
from grader.files import zipped
from grader.gradebook import Grade
from grader.gradebook.grades import Lateness
from grader.messages import Action, Message
from grader.reports.pages import student_page
from grader.reports.screen import progress_bar
from grader.wording import counted, listed

_MOODLE = re.compile(r"(?:_(\d+))?_assignsubmission_")
_CANVAS_ANONYMOUS = re.compile(r"[/\\](?:LATE_)?anon_([A-Za-z0-9]{5})_\d+_")
# Canvas shows the page under the name of the student's own file, such as roots.py.
_RENAME = "<!-- This is your feedback. Rename this file to feedback.html, and open it. -->\n"
_ADVICE = {
    "Moodle": "Upload the worksheet first, then this by 'Upload multiple feedback files in a zip'.",
    "Canvas": "Upload it by 'Re-Upload Submissions'. Canvas names each page like the student's own "
    "file, so tell them to rename it to feedback.html.",
}


class _Address(NamedTuple):
    system: Literal["Moodle", "Canvas"]
    path: str


def feedback_zip(
    course: Course, grades: Callable[[], Iterable[Grade]], note: Callable[[Message], None]
) -> bytes:
    """Zip the pages of one assignment. `grades` is read twice, to keep one result in memory."""
    by_origin: dict[str, list[Grade]] = defaultdict(list)
    left_out: dict[str, list[str]] = defaultdict(list)
    for grade in grades():
        if grade.origin and grade.score is not None:
            by_origin[grade.origin].append(
                replace(grade, result=replace(grade.result, exercises=[]))
            )
        else:
            left_out[_why_no_page(grade)].append(grade.student)
    origins: dict[_Address, list[str]] = defaultdict(list)
    for origin, members in by_origin.items():
        if address := _moodle_address(origin) or _canvas_address(origin, members):
            origins[address].append(origin)
        else:
            cause = "the work's name has no number by which Moodle or Canvas takes a file back"
            left_out[cause] += [member.student for member in members]
    addresses = {own[0]: address for address, own in origins.items() if len(own) == 1}
    for origin in (origin for own in origins.values() if len(own) > 1 for origin in own):
        left_out["other work has the same number"] += [
            member.student for member in by_origin[origin]
        ]
    for cause, students in left_out.items():
        everyone = listed(students, most=len(students))
        note(Message(f"Left out, as {cause}: {everyone}.", code="pages_left_out"))
    system = _the_system(addresses.values())
    opening = "<!doctype html>\n"
    if system == "Canvas":
        opening += _RENAME
    pages: dict[str, bytes] = {}
    with progress_bar("Drawing pages", len(addresses)) as advance:
        for grade in grades():
            if grade.score is not None and (address := addresses.pop(grade.origin, None)):
                page = student_page(course, _shared(grade, by_origin[grade.origin], note))
                pages[address.path] = (opening + page).encode()
                advance()
    summary = f"{counted(len(pages), 'page')} for {system}. {_ADVICE[system]}"
    note(Message(summary, code="pages_zipped"))
    return zipped(pages)


def _why_no_page(grade: Grade) -> str:
    if grade.excused:
        return "they are excused"
    return "the grader failed" if grade.score is None else "no work was found"


def _moodle_address(origin: str) -> _Address | None:
    """Take the number of `Lab A_46_assignsubmission_file`, a participant's or a group's."""
    if (found := _MOODLE.search(origin)) and found[1]:
        return _Address("Moodle", f"Participant_{found[1]}_assignsubmission_file/feedback.html")
    return None


def _canvas_address(origin: str, members: Sequence[Grade]) -> _Address | None:
    """Name the uploader and their newest upload, since Canvas ignores a file for an older one."""
    anonymous = _CANVAS_ANONYMOUS.search(origin)
    users = (
        [anonymous[1]] if anonymous else [member.identifiers.get("canvas") for member in members]
    )
    origins = [origin, *(attempt.origin for attempt in members[0].other_attempts)]
    for user in filter(None, users):
        upload = re.compile(rf"_{re.escape(user)}_(\d+)_")
        if upload.search(origin):
            newest = max(int(found[1]) for found in map(upload.search, origins) if found)
            prefix = "anon" if anonymous else "student"
            return _Address("Canvas", f"{prefix}_{user}_{newest}_feedback.html")
    return None


def _the_system(addresses: Iterable[_Address]) -> str:
    systems = {address.system for address in addresses}
    if len(systems) != 1:
        cause = "comes from both Moodle and Canvas" if systems else "has no Moodle or Canvas number"
        raise InputError(
            f"No zip was written, as the work {cause}. Give students their reports in another way.",
            code="no_single_lms",
            action=Action("write_pages"),
        )
    return systems.pop()


def _shared(grade: Grade, members: Sequence[Grade], note: Callable[[Message], None]) -> Grade:
    """Keep only what holds for every member, since a whole group reads one page."""
    if not grade.group:
        return grade
    overrides = tuple(
        override
        for override in grade.overrides
        if all(override in member.overrides for member in members)
    )
    equally_late = all(member.lateness == grade.lateness for member in members)
    if not (equally_late and all(member.overrides == overrides for member in members)):
        omitted = "the overrides and penalties of single members"
        note(Message(f"The page of {grade.group} leaves out {omitted}.", code="shared_page"))
    return replace(
        grade,
        student="",
        name="",
        origin="",
        overrides=overrides,
        lateness=grade.lateness if equally_late else Lateness(),
        extension=grade.extension
        if all(member.extension == grade.extension for member in members)
        else None,
        other_attempts=tuple(
            attempt
            for attempt in grade.other_attempts
            if all(attempt in member.other_attempts for member in members)
        ),
    )
