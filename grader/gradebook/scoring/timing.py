"""Works out when an attempt was handed in, from the time as it was written and today's course."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from grader.course import Assignment, Course
from grader.gradebook.evidence import Attempt, WorksheetEntry
from grader.messages import Message
from grader.people import RowDetails
from grader.times import course_zone, has_zone, read_clock, read_time
from grader.wording import written

_QUARTER_HOUR = timedelta(minutes=15)
# What another zone could add to a time: whole hours are the likeliest, and small ones first.
_ZONE_SHIFTS = [
    quarters * _QUARTER_HOUR
    for quarters in sorted(range(-64, 65), key=lambda quarters: (quarters % 4 > 0, abs(quarters)))
]
_WORKSHEET_PRECISION = timedelta(minutes=1)
_WORKSHEET_OUT_OF_DATE = Message(
    "Moodle's worksheet gives it the time of earlier and different work, so the worksheet or "
    "a download is out of date. Download both again, and grade them.",
    code="worksheet_out_of_date",
)
_DOWNLOAD_OUT_OF_DATE = Message(
    "Moodle's worksheet shows a later hand-in, but the code is the same, so the earlier time "
    "holds. If the download is older than the worksheet, download it again.",
    code="download_out_of_date",
)


class Timing(NamedTuple):
    first: datetime | None = None
    """When it was handed in. This decides the penalty."""
    last: datetime | None = None
    """The same, unless a later worksheet shows that it was handed in again."""
    warnings: tuple[Message, ...] = ()
    is_draft: bool = False


def timing_of(
    attempt: Attempt, others: Sequence[Attempt], course: Course, assignment: Assignment
) -> Timing:
    if not attempt.worksheets:
        return _from_text(attempt.written_time, course, assignment)
    entries, is_stale = _own_entries(attempt, others)
    timings: list[tuple[RowDetails, Timing]] = []
    for entry in entries:
        timing = _from_worksheet(entry.details, course, assignment)
        timings = [pair for pair in timings if not _is_same_event(pair, (entry.details, timing))]
        timings.append((entry.details, timing))
    is_draft = entries[-1].details.is_draft
    known = [timing for _, timing in timings if timing.first]
    if not known:
        return timings[-1][1]._replace(is_draft=is_draft)
    earliest = min(known, key=lambda timing: timing.first or datetime.max)
    warnings = earliest.warnings
    if is_stale:
        warnings += (_WORKSHEET_OUT_OF_DATE,)
    if len(known) > 1:
        warnings += (_DOWNLOAD_OUT_OF_DATE,)
    last = max(timing.first for timing in known if timing.first)
    return Timing(earliest.first, last, warnings, is_draft)


def _from_text(text: str, course: Course, assignment: Assignment) -> Timing:
    if not text:
        return Timing()
    zone = course_zone(course, assignment)
    moment = read_time(text, zone)
    clock = None if has_zone(text) else read_clock(text)
    if moment is None and clock:
        # Of the two readings of an hour that is repeated or skipped, the earlier costs least.
        moment = min(clock.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        cause = f"the clocks changed around '{text}', so it may have come an hour later"
        return Timing(moment, moment, (Message(cause, code="clocks_changed"),))
    if moment is None:
        cause = f"its date '{text}' cannot be read, so its time is unknown"
        return Timing(warnings=(Message(cause, code="unreadable_time", about=text),))
    if clock and not course.settings.timezone:
        whose = f"the due date's ({zone})" if assignment.due else "UTC"
        cause = f"its time has no zone, so {whose} was taken; set `timezone` in course.toml"
        return Timing(moment, moment, (Message(cause, code="time_without_zone"),))
    return Timing(moment, moment)


def _own_entries(attempt: Attempt, others: Sequence[Attempt]) -> tuple[list[WorksheetEntry], bool]:
    """Give the worksheet entries of this attempt alone, and whether they are out of date.

    A new download that is graded with last week's worksheet gets last week's time. Once the right
    worksheet is given too, only its time is kept.
    """
    claimed = {
        entry.details.written_time: entry.run
        for other in others
        if other.version != attempt.version
        for entry in other.worksheets
    }
    own = [entry for entry in attempt.worksheets if entry.details.written_time not in claimed]
    last = attempt.worksheets[-1]
    if own:
        return own, False
    return [last], claimed[last.details.written_time] < last.run


def _from_worksheet(details: RowDetails, course: Course, assignment: Assignment) -> Timing:
    """Read a time that is in the zone of whoever downloaded it, which is stated nowhere.

    Moodle's words, such as "3 hours late", need no zone. Where some zone makes the time agree
    with them, that zone is taken.
    """
    timing = _from_text(details.written_time, course, assignment)
    moment, due = timing.first, assignment.due
    if due is None or details.late_by is None:
        return timing
    least, most = (timedelta(seconds=seconds) for seconds in details.late_by)
    if moment is None:
        known = due + least + timedelta(seconds=1) if most else None
        return Timing(known, known) if known else timing

    as_read = moment.astimezone(UTC) - due

    def agrees(shift: timedelta) -> bool:
        late_by = as_read + shift
        return least - _WORKSHEET_PRECISION <= late_by <= most if most else late_by <= most

    shift = next(filter(agrees, _ZONE_SHIFTS), None)
    if shift == timedelta(0):
        return Timing(moment, moment)
    cause = (
        f"Its time on the worksheet, {written(moment)}, does not fit Moodle's word that it is "
        f"{'late' if most else 'on time'}. Moodle has another deadline than course.toml, or the "
        "worksheet is in another zone."
    )
    if shift is None:
        warning = Message(f"{cause} The time was taken.", code="worksheet_time_taken")
        return Timing(moment, moment, (warning,))
    moment = (moment.astimezone(UTC) + shift).astimezone(moment.tzinfo)
    warning = Message(f"{cause} Moodle's word was taken.", code="worksheet_word_taken")
    return Timing(moment, moment, (warning,))


def _is_same_event(known: tuple[RowDetails, Timing], other: tuple[RowDetails, Timing]) -> bool:
    """Say whether two worksheets tell of one hand-in, as two that differ only in zone do."""
    first, second = known[1].first, other[1].first
    if first is None or second is None:
        return first is second
    return known[0].late_by == other[0].late_by and second - first in _ZONE_SHIFTS
