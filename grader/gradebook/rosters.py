"""Stores each roster and worksheet, and settles which of the earlier ones it replaces."""

import hashlib
import json
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

import msgspec

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook.evidence import (
    Mention,
    WorksheetEntry,
    add_mention,
    group_key,
    mentions_with,
    read_attempts,
    read_evidence,
    student_of,
)
from grader.gradebook.identity.lms_users import ROSTER_KIND
from grader.gradebook.store.database import AMONG, Database
from grader.people import Roster, RowDetails, Student, names_differ, search_terms


def store_rosters(
    database: Database, rosters: Sequence[Roster], found: Mapping[int, str], only: Assignment | None
) -> set[str]:
    """Store the rosters that came with the mentions `found`. Give the worksheets' assignments."""
    by_assignment: dict[str, list[Roster]] = {}
    for roster in rosters:
        names = _assignments_of(database, roster, found, only) if roster.is_worksheet else [""]
        for name in names:
            by_assignment.setdefault(name, []).append(roster)
    if rosters:
        database.run("DELETE FROM notices WHERE selection = 'the roster'")
    for assignment, together in by_assignment.items():
        keys = [_store(database, roster, assignment) for roster in together]
        for key, roster in zip(keys, together, strict=True):
            _note_who_came_with(database, key, roster, found)
        everyone = Roster(student for roster in together for student in roster.students)
        for (earlier,) in database.all(
            "SELECT key FROM rosters WHERE assignment = ? AND NOT replaced AND kind != ?",
            assignment,
            ROSTER_KIND,
        ):
            if earlier not in keys and not _is_another_section(database, earlier, everyone, found):
                database.update("rosters", earlier, replaced=True)
                # A corrected roster is as much a section's as the one that it replaces.
                its = database.all("SELECT key FROM mentions WHERE read_with = ?", earlier)
                for key, roster in zip(keys, together, strict=True):
                    _note_who_came_with(database, key, roster, (row[0] for row in its))
                database.run(
                    "DELETE FROM terms WHERE mention IN "
                    "(SELECT key FROM mentions WHERE roster = ?)",
                    earlier,
                )
    return set(by_assignment) - {""}


def is_listed(database: Database, student: Student) -> bool:
    """Say whether any roster in force has a row that could be this student's."""
    near = read_evidence(database, mentions_with(database, search_terms(student)))
    rows = (one.student for one in near.mentions.values() if one.role == "row")
    return bool(Roster(rows).candidates(student))


def date_by_worksheets(
    database: Database, found: Collection[int], renewed: Collection[str], run: int
) -> None:
    """Note what the worksheet says beside each participant's latest work.

    A Moodle download has no times, and the next worksheet will give only those of the next work.
    """
    if not database.one("SELECT 1 FROM rosters WHERE kind = 'worksheet' AND NOT replaced"):
        return
    mentions = read_evidence(database, None if renewed else found).mentions.values()
    rows: dict[tuple[str, str], list[Mention]] = {}
    for row in (one for one in mentions if one.role == "row" and one.assignment):
        rows.setdefault((row.assignment, row.student.identifiers["moodle"]), []).append(row)
        for name in row.details.groups.values():
            rows.setdefault((row.assignment, f"group {group_key(name)}"), []).append(row)
    for work in mentions:
        number = work.student.identifiers.get("moodle")
        is_due = work.key in found or work.assignment in renewed
        if work.role in ("work", "migrated") and number and is_due:
            own = rows.get((work.assignment, number), [])
            own = [row for row in own if not names_differ(row.student, work.student)]
            group = rows.get((work.assignment, f"group {group_key(work.student.name)}"), [])
            for row in [row for row in group or own if row.details.written_time][-1:]:
                _note_entry(database, work, msgspec.structs.replace(row.details, groups={}), run)


def _note_entry(database: Database, work: Mention, details: RowDetails, run: int) -> None:
    attempts = read_attempts(database, [work.key])
    if work.role == "migrated":
        # Schema 1 kept a student's emailed files under their Moodle number too.
        attempts = [one for one in attempts if "_assignsubmission_" in one.origin]
    latest = max((attempt.run for attempt in attempts), default=0)
    for attempt in (one for one in attempts if one.run == latest):
        same = [
            one for one in attempt.worksheets if one.details.written_time == details.written_time
        ]
        entries = [one for one in attempt.worksheets if one not in same]
        entries.append(WorksheetEntry(details, same[0].run if same else run))
        database.update("attempts", attempt.key, worksheets=msgspec.json.encode(entries).decode())
    database.update("mentions", work.key, changed=True)


def _assignments_of(
    database: Database, worksheet: Roster, found: Mapping[int, str], only: Assignment | None
) -> set[str]:
    """Tell a worksheet's assignment by -a, else by its numbers, else by the work beside it."""
    if only:
        return {only.id}
    rows = database.all(
        "SELECT * FROM mentions WHERE role IN ('work', 'migrated') AND absence = ''"
    )
    numbers = {student.identifiers["moodle"]: student for student in worksheet.students}
    counts = Counter(
        row["assignment"]
        for row in rows
        if (row["key"] in found or not found)
        and (listed := numbers.get(student_of(row).identifiers.get("moodle", "")))
        and not names_differ(listed, student_of(row))
    )
    # One student may have put last week's file into this week's download too.
    fitting = {name for name, count in counts.items() if count == max(counts.values())}
    if not fitting and not found:
        raise InputError("Nothing shows which assignment the worksheet is for. Name it with -a.")
    return fitting or set(found.values())


def _store(database: Database, roster: Roster, assignment: str) -> int:
    content = msgspec.json.encode((roster.students, roster.details))
    digest = hashlib.sha256(content).hexdigest()
    same = database.one(
        "SELECT key FROM rosters WHERE digest = ? AND assignment = ? AND NOT replaced",
        digest,
        assignment,
    )
    if same:
        return int(same["key"])
    kind = "worksheet" if roster.is_worksheet else "roster"
    key = database.insert("rosters", kind=kind, assignment=assignment, digest=digest)
    for student in roster.students:
        details = roster.details.get(student.id, RowDetails())
        add_mention(
            database,
            "row",
            student,
            assignment,
            more_terms=map(group_key, details.groups.values()),
            roster=key,
            details=msgspec.json.encode(details).decode(),
        )
    return key


def _note_who_came_with(database: Database, key: int, roster: Roster, found: Iterable[int]) -> None:
    groups = {group_key(name) for row in roster.details.values() for name in row.groups.values()}
    for row in database.all(
        f"SELECT * FROM mentions WHERE key {AMONG}",
        json.dumps(list(found)),
    ):
        student = student_of(row)
        if roster.candidates(student) or group_key(student.name or student.id) in groups:
            database.update("mentions", row["key"], read_with=key)


def _is_another_section(
    database: Database, earlier: int, roster: Roster, found: Collection[int]
) -> bool:
    """Say whether an earlier roster lists other students, who have other work.

    A corrected roster shares half of its students or more with the one before, or fits the
    same work. A roster of the wrong course fits no work at all. Either is replaced.
    """
    its_work = database.all("SELECT * FROM mentions WHERE read_with = ?", earlier)
    if all(row["key"] in found or roster.candidates(student_of(row)) for row in its_work):
        return False
    rows = database.all("SELECT * FROM mentions WHERE roster = ? AND role = 'row'", earlier)
    shared = sum(roster.look_up(student_of(row)).is_sure for row in rows)
    same_names = {student.id for student in roster.students if student.id == student.name}
    shared += sum(row["id"] in same_names and row["identifiers"] == "{}" for row in rows)
    return 2 * shared < min(len(rows), len(roster.students))
