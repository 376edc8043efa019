"""Stores each roster and worksheet, and settles which of the earlier ones it replaces."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import msgspec

from grader.course import Assignment, Course
from grader.errors import InputError
from grader.gradebook.evidence import (
    UNSTORED,
    Mention,
    StoredRoster,
    WorksheetEntry,
    carried_ids,
    group_key,
)
from grader.gradebook.store import Store
from grader.people import Roster, RowDetails, Student, names_differ, search_terms


def store_rosters(
    store: Store, rosters: Sequence[Roster], found: Mapping[int, str], only: Assignment | None
) -> set[str]:
    """Store the rosters that came with the mentions `found`. Give the worksheets' assignments."""
    if not rosters:
        return set()
    by_assignment: dict[str, list[Roster]] = {}
    for roster in rosters:
        names = _assignments_of(store, roster, found, only) if roster.is_worksheet else [""]
        for name in names:
            by_assignment.setdefault(name, []).append(roster)
    store.course.remove_roster_notices()
    came_along = store.mentions.with_keys(found)
    for assignment, together in by_assignment.items():
        stored = [(_store(store, roster, assignment), roster) for roster in together]
        for key, roster in stored:
            _note_who_came_with(store, key, roster, came_along)
        everyone = Roster(student for roster in together for student in roster.students)
        for earlier, (kind, its_assignment, _) in store.mentions.rosters().items():
            is_rival = (
                its_assignment == assignment and kind != "lms" and earlier not in dict(stored)
            )
            if is_rival and not _is_another_section(store, earlier, everyone, found):
                store.mentions.replace_roster(earlier)
                # If the earlier roster was one section's, so is its correction.
                its_work = store.mentions.read_with(earlier)
                for key, roster in stored:
                    _note_who_came_with(store, key, roster, its_work)
    return set(by_assignment) - {""}


def is_listed(store: Store, student: Student) -> bool:
    """Say whether any roster in force has a row that could be this student's."""
    near = store.mentions.standing(store.mentions.keys_with_terms(search_terms(student)))
    rows = (mention.student for mention in near.values() if mention.role == "row")
    return bool(Roster(rows).candidates(student))


def date_by_worksheets(
    store: Store, course: Course, found: Collection[int], renewed: Collection[str], run: int
) -> None:
    """Note what the worksheet says beside each participant's latest work.

    A Moodle download has no times, and the next worksheet will give only those of the next work.
    """
    if not any(roster.kind == "worksheet" for roster in store.mentions.rosters().values()):
        return
    evidence = store.evidence(None if renewed else found)
    carried = carried_ids(evidence.decisions, course.assignments)
    rows: dict[tuple[str, str], list[Mention]] = defaultdict(list)
    for row in evidence.mentions.values():
        if row.role == "row" and row.assignment:
            assignment = carried.get(row.assignment, row.assignment)
            rows[assignment, row.student.identifiers["moodle"]].append(row)
            for name in row.details.groups.values():
                rows[assignment, f"group {group_key(name)}"].append(row)
    for work in evidence.mentions.values():
        number = work.student.identifiers.get("moodle")
        assignment = carried.get(work.assignment, work.assignment)
        is_due = work.key in found or assignment in renewed
        if work.role in ("work", "migrated") and number and is_due:
            numbered = rows[assignment, number]
            own = [row for row in numbered if not names_differ(row.student, work.student)]
            group = rows[assignment, f"group {group_key(work.student.name)}"]
            if dated := [row.details for row in group or own if row.details.written_time]:
                _note_entry(store, work, msgspec.structs.replace(dated[-1], groups={}), run)


def _note_entry(store: Store, work: Mention, details: RowDetails, run: int) -> None:
    attempts = store.attempts.under_mention(work.key)
    if work.role == "migrated":
        # Schema 1 kept a student's emailed files under their Moodle number too.
        attempts = [attempt for attempt in attempts if "_assignsubmission_" in attempt.origin]
    latest = max((attempt.run for attempt in attempts), default=0)
    for attempt in attempts:
        if attempt.run == latest:
            known, time = attempt.worksheets, details.written_time
            same = [entry for entry in known if entry.details.written_time == time]
            entries = [entry for entry in known if entry not in same]
            entries.append(WorksheetEntry(details, same[0].run if same else run))
            store.attempts.set_worksheets(attempt.key, entries)


def _assignments_of(
    store: Store, worksheet: Roster, found: Mapping[int, str], only: Assignment | None
) -> set[str]:
    """Tell a worksheet's assignment by `only`, else by its numbers, else by the work beside it."""
    if only:
        return {only.id}
    numbers = {student.identifiers["moodle"]: student for student in worksheet.students}
    counts = Counter(
        work.assignment
        for work in store.mentions.with_work()
        if (work.key in found or not found)
        and (listed := numbers.get(work.student.identifiers.get("moodle", "")))
        and not names_differ(listed, work.student)
    )
    # One student may have put last week's file into this week's download too.
    fitting = {name for name, count in counts.items() if count == max(counts.values())}
    if not fitting and not found:
        raise InputError(
            "Nothing shows which assignment the worksheet is for. Name it.",
            code="worksheet_without_assignment",
            field="assignment",
        )
    return fitting or set(found.values())


def _store(store: Store, roster: Roster, assignment: str) -> int:
    """Store a roster unless the same one is in force, and give its key."""
    digest = hashlib.sha256(msgspec.json.encode((roster.students, roster.details))).hexdigest()
    for key, stored in store.mentions.rosters().items():
        if (stored.digest, stored.assignment) == (digest, assignment):
            return key
    key = store.mentions.add_roster(
        StoredRoster("worksheet" if roster.is_worksheet else "roster", assignment, digest)
    )
    for student in roster.students:
        details = roster.details.get(student.id, RowDetails())
        row = Mention(UNSTORED, "row", assignment, student, roster=key, details=details)
        store.mentions.add(row, more_terms=map(group_key, details.groups.values()))
    return key


def _note_who_came_with(store: Store, key: int, roster: Roster, found: Iterable[Mention]) -> None:
    groups = {group_key(name) for row in roster.details.values() for name in row.groups.values()}
    for mention in found:
        student = mention.student
        if roster.candidates(student) or group_key(student.name or student.id) in groups:
            store.mentions.set_read_with(mention.key, key)


def _is_another_section(store: Store, earlier: int, roster: Roster, found: Collection[int]) -> bool:
    """Say whether an earlier roster lists other students, who have other work.

    A corrected roster shares half of its students or more with the one before, or fits the
    same work. A roster of the wrong course fits no work at all. Either is replaced.
    """
    its_work = store.mentions.read_with(earlier)
    if all(work.key in found or roster.candidates(work.student) for work in its_work):
        return False
    students = [row.student for row in store.mentions.rows_on(earlier)]
    shared = sum(roster.look_up(student).is_sure for student in students)
    same_names = {student.id for student in roster.students if student.id == student.name}
    shared += sum(student.id in same_names and not student.identifiers for student in students)
    return 2 * shared < min(len(students), len(roster.students))
