"""Students, rosters, and the one way of telling which row of a roster a student is."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from grader.messages import Message

LASTING_NUMBERS = ("canvas", "brightspace")
"""These stay with a student all term. Moodle's number belongs to one assignment."""
LMS_NUMBERS = ("canvas", "moodle", "brightspace")


class Student(Struct, frozen=True, kw_only=True):
    id: str
    name: str = ""
    identifiers: dict[str, str] = {}


class RowDetails(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What a roster's row says besides who the student is."""

    groups: dict[str, str] = {}
    """By the assignment that the column's heading names, or "" for a plain `group` column."""
    written_time: str = ""
    """From Moodle's worksheet, as are the fields below: when the work was last changed."""
    late_by: tuple[int, int] | None = None
    """The least and most seconds late that Moodle's words allow: (3600, 3660) for "1 hour".

    It is (0, 0) for work on time, if the worksheet shows that Moodle has a deadline.
    """
    is_draft: bool = False
    handed_in: bool = False


class Match(NamedTuple):
    """What a roster says of one student who was found elsewhere."""

    fitting: list[Student]
    is_sure: bool = False
    """A number, an id or an address fits, and not just a name or a part of one."""
    rivals: tuple[str, ...] = ()
    """The ids of the others who fit the same row, where nothing says whose it is."""

    @property
    def row(self) -> Student | None:
        return self.fitting[0] if len(self.fitting) == 1 and not self.rivals else None

    def why_unmatched(self, found: Student) -> tuple[Literal["unmatched", "ambiguous"], Message]:
        """Give the kind and the message of the notice for a student who has no `row`."""
        who = found.name or found.id
        if not self.fitting:
            return "unmatched", Message(f"{who} is not on the roster", code="not_on_roster")
        remedy = "add a column with the id that tells them apart"
        if len(self.fitting) > 1:
            code, ids = "fits_several_rows", [student.id for student in self.fitting]
            cause = f"{who} fits several students on the roster ({', '.join(ids[:5])}); {remedy}"
        else:
            code, ids = "shares_a_row", sorted({found.id, *self.rivals})
            row = self.fitting[0]
            cause = f"{row.id} on the roster fits each of {', '.join(ids[:5])}; {remedy}"
        return "ambiguous", Message(cause, code=code, about=", ".join(sorted(ids)))


class Roster:
    def __init__(
        self,
        students: Iterable[Student],
        details: Mapping[str, RowDetails] | None = None,
        *,
        is_worksheet: bool = False,
    ) -> None:
        """`details` are by student id. Moodle's worksheet is the roster of one assignment."""
        self.students = tuple(students)
        self.details = dict(details or {})
        self.is_worksheet = is_worksheet
        self._index: dict[tuple[str, str], list[Student]] = defaultdict(list)
        for student in self.students:
            for key in _row_keys(student):
                self._index[key].append(student)

    def candidates(self, found: Student) -> list[Student]:
        """List everyone that `found` could be, by the best evidence. A single one is a match."""
        return self.look_up(found).fitting

    def look_up(self, found: Student) -> Match:
        """Try the LMS's number, then any id or address, then a part of one, then the name."""
        if rows := self._by_number(found) or self._by_handle(found):
            return Match(rows, is_sure=True)
        for key in _weak_keys(found):
            if rows := [row for row in self._rows(key, found) if not _handles_differ(row, found)]:
                return Match(rows)
        return Match([])

    def match(
        self, found: Sequence[Student], are_rivals: Callable[[int, int], bool] = lambda *_: True
    ) -> list[Match]:
        """Look up several students, and give no row to one whose weak claim is contested.

        Canvas users 101 and 777 are both called Student One, so neither gets the row of that name.
        `are_rivals` takes two positions in `found`, and says whether they must be two people.
        """
        matches = [self.look_up(student) for student in found]
        claimants: dict[str, list[int]] = defaultdict(list)
        for position, match in enumerate(matches):
            if match.row:
                claimants[match.row.id].append(position)
        for position, match in enumerate(matches):
            if match.row and not match.is_sure:
                rivals = {
                    found[other].id
                    for other in claimants[match.row.id]
                    if found[other].id != found[position].id and are_rivals(position, other)
                }
                matches[position] = match._replace(rivals=tuple(sorted(rivals)))
        return matches

    def _by_number(self, found: Student) -> list[Student]:
        for system in LMS_NUMBERS:
            rows = self._index.get((system, _unpadded(found.identifiers.get(system, ""))), [])
            if system == "moodle":
                # The worksheet may be another assignment's, where the numbers mean other people.
                rows = [row for row in rows if not names_differ(row, found)]
            if rows:
                return rows
        return []

    def _by_handle(self, found: Student) -> list[Student]:
        """Where the id points to one row and the address to another, give both."""
        hits = [self._rows(("handle", value.casefold()), found) for value in _handles(found)]
        if found.id != found.name:
            exact = self._rows(("id", found.id), found)
            hits.append(exact or self._rows(("handle", found.id.casefold()), found))
        hits = [rows for rows in hits if rows]
        every = list({row.id: row for rows in hits for row in rows}.values())
        return [row for row in every if all(row in rows for rows in hits)] or every

    def _rows(self, key: tuple[str, str], found: Student) -> list[Student]:
        rows = self._index.get(key, [])
        return [row for row in rows if not numbers_differ(row, found, LASTING_NUMBERS)]


def _row_keys(student: Student) -> set[tuple[str, str]]:
    keys = {("id", student.id)} | {("name", key) for key in name_keys(student.name)}
    for system, value in (("", student.id), *student.identifiers.items()):
        if system in LMS_NUMBERS:
            keys.add((system, _unpadded(value)))
        else:
            keys |= {("handle", value.casefold()), ("loose", _loose(value))}
    if login := student.identifiers.get("github"):
        keys.add(("github", login.casefold()))
    return keys - {(system, "") for system in LMS_NUMBERS}


def _weak_keys(found: Student) -> Iterator[tuple[str, str]]:
    """Give the keys that suggest a row without proving it, the most telling first."""
    own_id = [] if found.id == found.name else [found.id]
    yield from (("loose", _loose(value)) for value in (*own_id, *_handles(found)))
    name = found.name or found.id
    yield from (("name", name_key(name)), ("handle", name.casefold()))
    if not found.name and not found.identifiers:
        # A clone such as homework-6-git-a ends in its owner's login: the longest ending wins.
        for dash in re.finditer("[-_]", found.id):
            yield "github", found.id[dash.end() :].casefold()


def search_terms(student: Student) -> set[str]:
    """Give terms of which any two students that a roster could match share at least one."""
    keys = _row_keys(student) | set(_weak_keys(student))
    return {f"{kind} {value}" if kind in LMS_NUMBERS else value for kind, value in keys if value}


def _handles(student: Student) -> list[str]:
    """List the logins, addresses and student numbers."""
    return [value for system, value in student.identifiers.items() if system not in LMS_NUMBERS]


def _loose(handle: str) -> str:
    """Give `jdoe` for JDoe@example.edu, and `7` for 007."""
    return _unpadded(handle.casefold().partition("@")[0])


def _unpadded(value: str) -> str:
    """Drop the zeros that lead a number, as a spreadsheet does."""
    return value.lstrip("0") if value.isdigit() else value


def numbers_differ(student: Student, other: Student, systems: Iterable[str] = LMS_NUMBERS) -> bool:
    """Say whether one of these systems knows the two by different numbers."""
    return any(
        _unpadded(student.identifiers[system].casefold())
        != _unpadded(other.identifiers[system].casefold())
        for system in systems
        if system in student.identifiers and system in other.identifiers
    )


def _handles_differ(student: Student, other: Student) -> bool:
    """Say whether another address or login shows the two to be namesakes."""
    return numbers_differ(student, other, student.identifiers.keys() - LMS_NUMBERS)


def names_differ(student: Student, other: Student) -> bool:
    return bool(student.name and other.name) and name_key(student.name) not in name_keys(other.name)


def names_overlap(student: Student, other: Student) -> bool:
    """Say whether two names share a word, as they do after a marriage or a corrected spelling."""
    return not set(_words(student.name)).isdisjoint(_words(other.name))


def without_moodle_number(student: Student) -> Student:
    """Leave out Moodle's number, which holds for one assignment only."""
    if "moodle" not in student.identifiers:
        return student
    kept = {system: value for system, value in student.identifiers.items() if system != "moodle"}
    return replace(student, identifiers=kept)


def canvas_id(number: str) -> str:
    return f"canvas-{number}"


def moodle_id(name: str, number: str, *, has_namesake: bool) -> str:
    """The name where that is enough, since Moodle's number changes with the assignment."""
    return name if name and not has_namesake else f"{name or 'Participant'} {number}".strip()


def name_key(name: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    return "".join(_words(name))


def name_keys(name: str) -> set[str]:
    """The keys of a name with its family name at either end."""
    words = _words(name)
    return {"".join(words[start:] + words[:start]) for start in range(len(words))}


def _words(name: str) -> list[str]:
    """Split a name, keeping the vowel signs of scripts such as Devanagari inside their words."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    plain = (letter for letter in letters if not unicodedata.combining(letter))
    return "".join(
        letter if unicodedata.category(letter)[0] in "LMN" else " " for letter in plain
    ).split()
