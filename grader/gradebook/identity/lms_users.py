"""Says which student each user of an LMS is, by a sure identifier and never by a name.

A user has one row for each way in which the LMS has described them. The oldest row that fits
decides, so a user whose address changes keeps their student, and never gets another's.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

from msgspec.structs import replace

from grader.gradebook.evidence import BY_HAND, LTI, Mention
from grader.gradebook.identity.records import StudentRecord
from grader.people import Student, name_key, name_keys, names_differ, numbers_differ
from grader.wording import listed

_HANDLES = ("login", "email", "sis")
_KINDS = {kind: kind for kind in (*_HANDLES, "canvas", "id")} | {
    "blackboard": "login",
    "org_defined_id": "sis",
}

Key = tuple[str, str]


class LmsUsers:
    """Joins users to the rosters' `students`, and adds a student for each user who fits none."""

    def __init__(self, rows: Sequence[Mention], students: dict[str, StudentRecord]) -> None:
        self.records: dict[str, StudentRecord] = {}
        """By the user's id, which is also the id of their rows."""
        self.why_not_joined: dict[str, str] = {}
        """Why a user is not joined to a student whom an identifier points to."""
        self.added: dict[str, StudentRecord] = {}
        """Those whom only the LMS knows."""
        self.rows: dict[str, list[Mention]] = defaultdict(list)
        """What the LMS itself has said of each user, oldest first."""
        self.by_hand = {row.student.id for row in rows if row.run == BY_HAND}
        self._by_key: dict[Key, list[Mention]] = defaultdict(list)
        self._by_name: dict[str, list[str]] = defaultdict(list)
        rows = sorted(rows, key=lambda row: (row.run, row.key))
        for row in rows:
            if row.run == BY_HAND:
                continue
            self.rows[row.student.id].append(row)
            for key in _keys(row.student):
                self._by_key[key].append(row)
        if rows:
            self._join(rows, students.values())
        for user, own in self.rows.items():
            self._describe(user, own, students)

    def owner_of(self, work: Student) -> StudentRecord | None:
        """Find the one user who was first to have an id or an address that work came under."""
        rows = [row for key in _keys_with_id(work) for row in self._by_key.get(key, ())]
        rows = [row for row in rows if not _is_another(row.student, work)]
        first = min((row.run for row in rows), default=0)
        users = {row.student.id for row in rows if row.run == first}
        return self.records[users.pop()] if len(users) == 1 else None

    def namesakes(self, student: Student) -> list[str]:
        """List the ids of the students whom only the LMS knows, and who have this one's name."""
        return self._by_name.get(name_key(student.name or student.id), [])

    def _join(self, rows: Sequence[Mention], students: Iterable[StudentRecord]) -> None:
        index = defaultdict(list)
        for record in students:
            for key in _keys_with_id(record.student):
                index[key].append(record)
        holders: dict[StudentRecord, Mention] = {}
        # Of two users who shared an address, one may since have been given their own.
        for _ in range(2):
            contested: set[StudentRecord] = set()
            for _, together in groupby(rows, key=lambda row: row.run):
                claims = defaultdict(list)
                for row in together:
                    if row.student.id not in self.records and (fitting := self._fit(row, index)):
                        claims[fitting].append(row)
                for record, claimants in claims.items():
                    if len(claimants) > 1:
                        contested.add(record)
                    for row in claimants:
                        self._claim(row, record, holders, record in contested)

    def _fit(self, row: Mention, index: dict[Key, list[StudentRecord]]) -> StudentRecord | None:
        keys = sorted({*_keys(row.student), ("id", row.student.id.casefold())})
        fitting = list(dict.fromkeys(record for key in keys for record in index.get(key, ())))
        if row.run == BY_HAND:
            chosen = row.student.identifiers["id"]
            with_id = index.get(("id", chosen.casefold()), ())
            fitting = [record for record in with_id if record.student.id == chosen] or fitting
        ids = listed([record.student.id for record in fitting])
        if len(fitting) > 1:
            self.why_not_joined[row.student.id] = f"Their identifiers fit several students: {ids}."
        elif fitting and _is_another(row.student, fitting[0].student):
            self.why_not_joined[row.student.id] = (
                f"One identifier fits {ids}, but the name and another identifier do not."
            )
        elif fitting:
            return fitting[0]
        return None

    def _claim(
        self,
        row: Mention,
        record: StudentRecord,
        holders: dict[StudentRecord, Mention],
        is_contested: bool,
    ) -> None:
        user, holder = row.student.id, holders.get(record)
        # Staff may have joined the new account of someone whose old one has left, with its work.
        is_former = holder is not None and holder.run == BY_HAND and bool(row.absence)
        if row.run == BY_HAND or is_former or not (holder or is_contested):
            holders.setdefault(record, row)
            self.records[user] = record
            self.why_not_joined.pop(user, None)
        else:
            self.why_not_joined[user] = (
                f"They fit {record.student.id}, but so does another LMS user."
            )

    def _describe(
        self, user: str, rows: Sequence[Mention], students: dict[str, StudentRecord]
    ) -> None:
        latest = rows[-1]
        identifiers = latest.student.identifiers | {LTI: user}
        if record := self.records.get(user):
            known = record.student
            identifiers = known.identifiers | identifiers | known.identifiers
            name = known.name or latest.student.name
            record.student = record.listed = replace(known, name=name, identifiers=identifiers)
            return
        handles = (row.student.identifiers.get(kind) for row in rows for kind in _HANDLES)
        handle = next(filter(None, handles), user)
        is_free = handle not in students and user not in self.why_not_joined
        student = replace(latest.student, id=handle if is_free else user, identifiers=identifiers)
        record = self.records[user] = self.added[user] = StudentRecord(student)
        students[student.id] = record
        if not latest.absence:
            record.listed, record.rows = student, {"": latest}
            for key in name_keys(student.name):
                self._by_name[key].append(student.id)


def _keys(student: Student) -> set[Key]:
    return {
        (_KINDS[system], value.casefold())
        for system, value in student.identifiers.items()
        if system in _KINDS
    }


def _keys_with_id(student: Student) -> set[Key]:
    """Add the id as every kind of handle that it may be, unless it is only the name."""
    kinds = ("id",) if student.id == student.name else ("id", *_HANDLES)
    return _keys(student) | {(kind, student.id.casefold()) for kind in kinds}


def _is_another(first: Student, second: Student) -> bool:
    return names_differ(first, second) and numbers_differ(first, second, (*_HANDLES, "canvas"))
