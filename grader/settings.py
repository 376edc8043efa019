"""This reads course.toml into Settings, and explains a wrong key or value in plain words."""

import re
import tomllib
import zoneinfo
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import msgspec
from msgspec import Meta, Struct

from grader.errors import InputError, suggest

FORMAT = 1

_DOTTED = r"^[A-Za-z_]\w*(\.[A-Za-z_]\w*)*\Z"
_FILE = r"^[A-Za-z_]\w*\.py\Z"
_PACKAGE = r"^[A-Za-z0-9]([A-Za-z0-9_.-]*[A-Za-z0-9])?\Z"
_PART = r"^\w([^\x00-\x1f]{0,58}\S)?\Z"
_ABSOLUTE = r"^/[^\x00]*\Z"
SERVER_URL = r"^https?://([A-Za-z0-9.-]+|\[[0-9A-Fa-f:]+\])(:[0-9]{1,5})?/?\Z"
ASSIGNMENT_ID = r"^[A-Za-z0-9][A-Za-z0-9_-]*\Z"
PATTERN_MEANINGS = {
    _DOTTED: 'a dotted name such as "numpy.linalg.solve"',
    _FILE: 'a module\'s file name such as "work.py"',
    _PACKAGE: 'a package\'s name such as "scipy", with no version',
    _PART: 'a short name for each part, such as "Written answer"',
    _ABSOLUTE: 'a full path such as "/srv/nbgrader/exchange/numerics"',
    SERVER_URL: 'an address with no path, such as "https://grader.example.edu"',
    ASSIGNMENT_ID: "an id of letters, digits, _ and -",
}

DottedNames = tuple[Annotated[str, Meta(pattern=_DOTTED)], ...]


class _Table(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Limits(_Table, frozen=True):
    cpu_seconds: Annotated[float, Meta(gt=0, le=3600)] = 4.0
    """For each check. One call may use half of it."""
    memory_mb: Annotated[int, Meta(ge=64, le=1_000_000)] = 512
    output_kb: Annotated[int, Meta(ge=0, le=256)] = 4
    scratch_mb: Annotated[int, Meta(ge=1, le=1_000_000)] = 16
    evaluations: Annotated[int, Meta(ge=1)] = 50_000
    """Of the functions that the suite passes in, in one call."""


class LatePolicy(_Table, frozen=True):
    grace_minutes: Annotated[float, Meta(ge=0, le=1_000_000)] = 0
    percent_per_day: Annotated[float, Meta(ge=0, le=100)] = 0
    cutoff_days: Annotated[float, Meta(ge=0, le=10_000)] | None = None
    free_days: Annotated[int, Meta(ge=0, le=10_000)] = 0
    """Each student's budget of late days for the whole course."""


ResultsShown = Literal["instant", "after_deadline", "on_release"]


class ServerRules(_Table, frozen=True, kw_only=True):
    """What `grader serve` allows. An assignment's table may set each anew."""

    opens: Annotated[datetime, Meta(tz=True)] | None = None
    results: ResultsShown | None = None
    """When students see the hidden checks' results. Where nothing sets it, at once."""
    max_attempts: Annotated[int, Meta(ge=1)] | None = None
    attempts_per_hour: Annotated[int, Meta(ge=1)] | None = None
    regrade_days: Annotated[float, Meta(ge=0, le=10_000)] | None = None
    """For how long a student may ask for a regrade. Where nothing sets it, they may not."""

    @property
    def withholds(self) -> bool:
        return self.results not in (None, "instant")


class ServerSettings(ServerRules, frozen=True):
    url: Annotated[str, Meta(pattern=SERVER_URL)] | None = None
    """Where students reach the server."""


class AssignmentSettings(ServerRules, frozen=True):
    title: str
    file: Annotated[str, Meta(pattern=_FILE)]
    due: Annotated[datetime, Meta(tz=True)] | None = None
    off_limits: DottedNames = ()
    allowed: DottedNames = ()
    packages: tuple[Annotated[str, Meta(pattern=_PACKAGE)], ...] = ()
    """What student code may import besides NumPy and the standard library."""
    in_place: DottedNames = ()
    """The exercises that may change their arguments, or only one: "lu" or "lu.A"."""
    groups: bool = False
    """One member's work counts for everyone in their group on the roster."""
    rubric: dict[Annotated[str, Meta(pattern=_PART)], Annotated[float, Meta(gt=0, le=1e6)]] = {}
    """The points of each part that a person marks. The checks share the rest of the total."""


class Settings(_Table, frozen=True):
    format: int
    title: str
    assignments: dict[Annotated[str, Meta(pattern=ASSIGNMENT_ID)], AssignmentSettings]
    seed: Annotated[str, Meta(min_length=1)] | None = None
    """Absent from the copy that students get."""
    timezone: str | None = None
    """The IANA zone of the times that an LMS writes without one."""
    exchange: Annotated[str, Meta(pattern=_ABSOLUTE)] | None = None
    """The course's folder in an nbgrader-style exchange, which holds `inbound`."""
    off_limits: DottedNames = ()
    suspect_lines: bool = True
    """Feedback points at the lines where one small edit would mend an exercise."""
    limits: Limits = Limits()
    late: LatePolicy = LatePolicy()
    server: ServerSettings = ServerSettings()

    def server_rules(self, assignment: str) -> ServerRules:
        tables = (self.server, self.assignments[assignment])
        values = [
            (key, getattr(table, key)) for table in tables for key in ServerRules.__struct_fields__
        ]
        return ServerRules(**{key: value for key, value in values if value is not None})


_PLAIN_WORDS = {
    "`str`": "text in quotes",
    "`int`": "a whole number",
    "`float`": "a number",
    "`float | null`": "a number",
    "`str | null`": "text in quotes",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "a table",
}


_DUE_ADVICE = "write a date, a time and a zone, such as 2027-02-12T23:59:00+08:00"


_TIME_KEYS = ("due", "opens")


def _time_key_at(error: tomllib.TOMLDecodeError, text: str) -> str | None:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].lstrip() if place else ""
    return next(filter(line.startswith, _TIME_KEYS), None)


def _validated(document: dict[str, Any]) -> Settings:
    version = document.get("format", FORMAT)
    if isinstance(version, int) and version != FORMAT:
        raise InputError(
            f"format is {version}, and this numgrade reads format {FORMAT}. "
            "Upgrade numgrade, or correct the key."
        )
    # msgspec does not name the key of a table that fails, so each is converted on its own first.
    tables = document.get("assignments")
    if isinstance(tables, dict):
        for name, table in tables.items():
            _convert(table, AssignmentSettings, f"assignments.{name}")
    settings: Settings = _convert(document, Settings, "")
    for name, table in settings.assignments.items():
        if table.opens and table.due and table.opens >= table.due:
            raise InputError(f"assignments.{name} opens only once it is due. Correct either time.")
    if settings.timezone is not None:
        try:
            zoneinfo.ZoneInfo(settings.timezone)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError) as error:
            raise InputError(
                f"timezone: '{settings.timezone}' is unknown. Use a name like 'Asia/Hong_Kong'."
            ) from error
    return settings


def _convert(table: object, kind: type[msgspec.Struct], prefix: str) -> Any:
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at ")
        path = re.findall(r"\.(\w+)", place)
        raise InputError(_explain(cause, kind, prefix, path)) from error


def _explain(cause: str, kind: type[msgspec.Struct], prefix: str, path: list[str]) -> str:
    def key(*more: str) -> str:
        return ".".join(part for part in (prefix, *path, *more) if part)

    if unknown := re.search(r"unknown field `(.*)`", cause, re.DOTALL):
        for name in path:
            kind = next(field.type for field in msgspec.structs.fields(kind) if field.name == name)
        return f"unknown key '{key(unknown[1])}'. {suggest(unknown[1], kind.__struct_fields__)}"
    if missing := re.search(r"missing required field `(.*)`", cause):
        return f"the key '{key(missing[1])}' is missing. Add it."
    if path and path[-1] in _TIME_KEYS:
        return f"{key()}: {_DUE_ADVICE}."
    if path[-1:] == ["results"]:
        return f"{key()}: write one of {', '.join(map(repr, get_args(ResultsShown)))}."
    if path[-1:] == ["rubric"] and repr(_PART) not in cause:
        return f"{key()}: give each part its points, above 0, such as {{ Style = 10 }}."
    for pattern, meaning in PATTERN_MEANINGS.items():
        if repr(pattern) in cause:
            return f"{key()}: expected {meaning}. Correct the value."
    for term, words in _PLAIN_WORDS.items():
        cause = cause.replace(term, words)
    return f"{key()}: {cause[0].lower()}{cause[1:]}. Correct the value."


def parse_settings(text: str, path: Path) -> Settings:
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        key = _time_key_at(error, text)
        remedy = f"For `{key}`, {_DUE_ADVICE}" if key else "Mend that line"
        raise InputError(f"{path} is not valid TOML: {error}. {remedy}.") from error
    try:
        return _validated(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
