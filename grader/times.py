"""Reads the times that an LMS or nbgrader wrote down, and never guesses one."""

import re
import unicodedata
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from grader.course import Assignment, Course

# English, French, German, Spanish, Portuguese, Italian, Dutch, Swedish, Danish and Norwegian.
_MONTHS = (
    "january janvier januar janner enero janeiro gennaio januari",
    "february fevrier februar febrero fevereiro febbraio februari",
    "march mars marz mrz marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juin juni junio junho giugno",
    "july juillet juli julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setiembre setembro settembre",
    "october octobre oktober octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dezembro dicembre desember",
)
_WEEKDAY = r"(?:[^\W\d]+(?:-feira)?\.?,? )?"
_DATES = (
    r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)",  # 2027-03-01
    _WEEKDAY + r"(?P<month>[a-z]+)\.? (?P<day>\d\d?),? (?P<year>\d{4})",  # Monday, March 1, 2027
    _WEEKDAY + r"(?P<day>\d\d?)\.? (?:de )?(?P<month>[a-z]+)\.?,? (?:de )?(?P<year>\d{4})",
)
# In a file name, 2:05 also comes as 205, as 2_05, or with a private character for its colon.
_CLOCK = (
    r"(?P<hour>\d\d?)(?P<colon>[-:_.\uf03a\uf022]| ?h ?|)(?P<minute>\d\d)"
    r"(?:(?P=colon)(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"(?: ?(?P<half>[ap])\.? ?m\.?)?"
)
_ZONE = (
    r"(?: ?(?:utc|gmt)?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?"
    r"| ?(?P<abbreviation>z|[a-z]{3,5}))?"
)
_FORMS = [re.compile(f"{date}(?:[t_-]|,? (?:at |as |um )?){_CLOCK}{_ZONE}") for date in _DATES]


def read_time(text: str, zone: tzinfo) -> datetime | None:
    """Give the moment that the text names, in `zone` if it states none, or None if in doubt.

    In doubt are 03/04/2027, an abbreviation such as CST that is not `zone`'s own at that time,
    and the hour that a change of the clocks repeats or skips.
    """
    if not (parts := _parts(text)) or not (clock := read_clock(text)):
        return None
    if parts["sign"]:
        offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
        if offset > timedelta(hours=14):
            return None
        return clock.replace(tzinfo=timezone(-offset if parts["sign"] == "-" else offset))
    if parts["abbreviation"] in ("z", "utc", "gmt"):
        return clock.replace(tzinfo=UTC)
    readings = [clock.replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
    if parts["abbreviation"]:
        readings = [
            reading
            for reading in readings
            if parts["abbreviation"] == str(reading.tzname()).lower()
        ]
    return readings[0] if len({reading.utcoffset() for reading in readings}) == 1 else None


def read_clock(text: str) -> datetime | None:
    """Give the date and the time on the writer's clock, whatever its zone was."""
    if not (parts := _parts(text)):
        return None
    hour = int(parts["hour"])
    if parts["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    try:
        clock = datetime(
            int(parts["year"]),
            _month(parts["month"]),
            int(parts["day"]),
            hour,
            int(parts["minute"]),
            int(parts["second"] or 0),
            int(parts["fraction"][:6].ljust(6, "0")),
        )
    except ValueError:
        return None
    # Other years are of another calendar, or overflow when their zone is changed.
    return clock if 1970 <= clock.year < 2400 else None


def has_zone(text: str) -> bool:
    """Say whether the text is a time with an offset or a zone's abbreviation."""
    parts = _parts(text)
    return bool(parts and (parts["sign"] or parts["abbreviation"]))


def course_zone(course: Course, assignment: Assignment | None) -> tzinfo:
    """Give the zone of times written without one: `timezone`, else the due date's, else UTC."""
    if course.settings.timezone:
        return ZoneInfo(course.settings.timezone)
    return (assignment and assignment.due and assignment.due.tzinfo) or UTC


def _parts(text: str) -> dict[str, str]:
    letters = unicodedata.normalize("NFKD", text).casefold()
    plain = " ".join(
        "".join(letter for letter in letters if not unicodedata.combining(letter)).split()
    )
    matches = (form.fullmatch(plain) for form in _FORMS)
    return next((match.groupdict("") for match in matches if match), {})


def _month(word: str) -> int:
    """Read a month's number, its name, or three or more of its letters that fit no other."""
    if word.isdigit():
        return int(word)
    fitting = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    if len(word) < 3 or len(fitting) != 1:
        raise ValueError(f"'{word}' is no month")
    return fitting[0]
