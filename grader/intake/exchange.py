"""Reads who handed in what, and when, from nbgrader's exchange and its `submitted` folder."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo

from grader.course import Course
from grader.intake.archive import MAX_ENTRIES, DiskPath, Refused, SafePath
from grader.intake.names import Names
from grader.intake.student_files import StudentFiles
from grader.messages import Message
from grader.notices import Notice
from grader.people import Student
from grader.text import decode, shorten
from grader.times import course_zone, read_clock, read_time

TIMESTAMP_FILE = "timestamp.txt"
_CLOCK_SLACK = timedelta(minutes=5)
_WIDEST_OFFSET = timedelta(hours=14)
_NO_TIME = Message(f"{TIMESTAMP_FILE} holds no time that can be read", code="empty_timestamp")

# student01+hw2_roots+2027-03-01 14:05:09.123456 UTC+aB3x, where the zone may be +08 too.
_FOLDER = re.compile(
    r"(?P<student>[^+]+)\+(?P<assignment>[^+]+)\+"
    r"(?P<time>\d{4}-\d\d-\d\d[ T_-]\d\d[:_-]?\d\d(?:[:_-]?\d\d(?:\.\d+)?)?"
    r" ?(?:[A-Za-z]{1,5}|[+-]\d\d(?::?\d\d)?)?)(?:\+[^+]*)?"
)


def is_exchange_folder(entry: SafePath) -> bool:
    return bool(_FOLDER.fullmatch(entry.name))


def read_exchange(
    entries: Sequence[SafePath], course: Course, names: Names
) -> Iterator[StudentFiles | Notice]:
    by_student: dict[str, list[tuple[SafePath, re.Match[str]]]] = defaultdict(list)
    for entry in entries:
        if match := _FOLDER.fullmatch(entry.name):
            by_student[match["student"]].append((entry, match))
        else:
            cause = "its name is not <student>+<assignment>+<time>, so whose it is cannot be told"
            yield StudentFiles.ownerless(entry, Message(cause, code="not_named_by_exchange"))
    for student, folders in by_student.items():
        owners = [_owner(entry) for entry, _ in folders]
        for (entry, match), owner in zip(folders, owners, strict=True):
            assignment = next(iter(names.named(match["assignment"])), None)
            if isinstance(entry, DiskPath):
                time = match["time"].strip()
                warnings = list(_doubts_about(time, entry, course_zone(course, assignment)))
            else:
                cause = "its time was not believed: inside a zip it cannot be checked"
                time, warnings = "", [Message(cause, code="time_in_zip")]
            foreign_owner = "" if owner == student else owner
            cause = f"the folder is named for {student}, but its owner is {owner}"
            foreign = Message(cause, code="foreign_owner", about=owner)
            work = StudentFiles(
                student=Student(id=student),
                origin=entry.origin,
                entries=[entry],
                assignment=assignment,
                written_time=time,
                foreign_owner=foreign_owner,
                warnings=(foreign, *warnings) if foreign_owner else tuple(warnings),
            )
            # Graded, it could replace the work that this student did hand in.
            if foreign_owner and student in owners:
                yield work.notice("refused", entry.origin, foreign)
            else:
                yield work


def _owner(entry: SafePath) -> str:
    if sys.platform == "win32" or not isinstance(entry, DiskPath):
        return ""
    import pwd

    try:
        return pwd.getpwuid(entry.owner).pw_name
    except KeyError:
        return f"user {entry.owner}"


def _doubts_about(time: str, folder: DiskPath, zone: tzinfo) -> Iterator[Message]:
    """Check the time in a folder's name against its ctime, which a student cannot set."""
    claimed, stamp = read_time(time, zone), _timestamp(folder.below(TIMESTAMP_FILE))
    stamped = read_time(stamp, zone)
    if stamped and claimed and stamped != claimed:
        cause = f"{TIMESTAMP_FILE} says {stamped}, but the folder's name says {claimed}"
        yield Message(cause, code="timestamp_differs", about=str(claimed))
    changed = datetime.fromtimestamp(_last_change(folder), UTC)
    if claimed:
        dated = f"{claimed:%Y-%m-%d %H:%M %Z}"
        gap = abs(changed - claimed)
    elif clock := read_clock(time):
        # The zone of a stamp in HKT may become known only when the folder can no longer be checked.
        dated = time
        gap = abs(changed - clock.replace(tzinfo=UTC)) - _WIDEST_OFFSET
    else:
        return
    if gap > _CLOCK_SLACK:
        last_change = f"{changed:%Y-%m-%d %H:%M %Z}"
        cause = f"the folder is dated {dated}, but was last changed {last_change}"
        yield Message(cause, code="changed_at_other_time", about=last_change)


def _last_change(folder: DiskPath) -> float:
    found = [folder]
    for entry in found:
        if entry.is_folder and len(found) < MAX_ENTRIES:
            with suppress(Refused):
                found += [child for child in entry.children() if isinstance(child, DiskPath)]
    return max(entry.changed for entry in found)


def _timestamp(file: SafePath) -> str:
    with suppress(Refused):
        return shorten(" ".join(decode(file.read(1024)).split()), 80)
    return ""


def read_submitted(
    student: Student, folder: DiskPath, entries: Sequence[SafePath], names: Names
) -> Iterator[StudentFiles]:
    """Read one student's folder in `submitted`, where each assignment has its timestamp.txt."""
    undated = []
    for entry in entries:
        stamp = entry.below(TIMESTAMP_FILE) if isinstance(entry, DiskPath) else None
        if not entry.is_folder or stamp is None or stamp.refusal:
            undated.append(entry)
            continue
        time = _timestamp(stamp)
        yield StudentFiles(
            student=student,
            origin=entry.origin,
            entries=[entry],
            assignment=next(iter(names.named(entry.name)), None),
            written_time=time,
            warnings=() if time else (_NO_TIME,),
        )
    if undated or not entries:
        yield StudentFiles(student=student, origin=folder.origin, entries=undated)
