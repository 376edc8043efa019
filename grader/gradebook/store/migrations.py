"""Brings a gradebook of an earlier schema up to date: a backup, and then one transaction.

A step may use `schema.TABLES` only while it is the last one: the next must freeze a copy for it.
"""

import hashlib
import json
import re
import sqlite3
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from msgspec.structs import replace

from grader.gradebook.evidence import add_mention, student_of
from grader.gradebook.store.database import Database, create_private
from grader.gradebook.store.schema import APPLICATION_ID, SCHEMA, TABLES
from grader.notices import Notice
from grader.people import Roster, Student


def bring_up_to_date(database: Database) -> None:
    """Make the tables of a new file, or climb from the file's schema to today's."""
    if database.version == SCHEMA:
        return
    # While a table is rebuilt, nothing that refers to it may be deleted or pointed elsewhere.
    database.run("PRAGMA foreign_keys = OFF")
    with database.transaction():
        # Another process may have done it while this one waited for the lock.
        if (version := database.version) == 0:
            database.script(TABLES)
        elif version < SCHEMA:
            _back_up(database, version)
            for step in _STEPS[version - 1 :]:
                step(database)
        database.run(f"PRAGMA application_id = {APPLICATION_ID}")
        database.run(f"PRAGMA user_version = {SCHEMA}")
    database.run("PRAGMA foreign_keys = ON")


def _back_up(database: Database, version: int) -> None:
    """Copy the file as it is, under a name that it gets only once it is whole."""
    path = database.path
    draft = path.with_name(f".{path.name}.backup")
    draft.unlink(missing_ok=True)
    create_private(draft)
    try:
        database.copy_to(draft)
        draft.replace(path.with_name(f"{path.stem}.schema-{version}{path.suffix}"))
    finally:
        draft.unlink(missing_ok=True)


def _keep_evidence(database: Database) -> None:
    """Schema 1 to 2: its students become mentions, and two kinds of decision become one log.

    Schema 1 did not keep the name under which work arrived. So its work stays with its student
    until a new roster comes, and takes its real name when the same file is read again.
    """
    old = ("course", "assignments", "attempts", "sources", "results")
    for table in old:
        database.run(f"ALTER TABLE {table} RENAME TO old_{table}")
    database.script(TABLES)
    database.script(
        "INSERT INTO course (root, seal) SELECT root, seal FROM old_course;"
        "INSERT INTO assignments SELECT *, 1 FROM old_assignments;"
        "INSERT INTO sources SELECT * FROM old_sources;"
        "INSERT INTO results SELECT *, NULL FROM old_results;"
    )
    students = {row["key"]: row for row in database.all("SELECT * FROM students ORDER BY id")}
    mentions = _move_students(database, students)
    _move_attempts(database, students, mentions)
    _move_decisions(database, students)
    for row in database.all("SELECT * FROM problems ORDER BY rowid"):
        cause = database.unpack(row["problem"], Notice).cause
        # These are now derived from today's roster, so the next roster must remove them.
        selection = "the roster" if " on the roster" in cause else row["selection"]
        database.insert("notices", source=row["source"], selection=selection, notice=row["problem"])
    gone = ("students", "entries", "overrides", "extensions", "problems")
    for table in (*gone, *(f"old_{name}" for name in old)):
        database.run(f"DROP TABLE {table}")


def _move_students(
    database: Database, students: dict[int, sqlite3.Row]
) -> dict[tuple[int, str], int]:
    """Give the key of the mention for each student and assignment."""
    roster = former = None
    for row in students.values():
        student = student_of(row)
        if row["listed"]:
            roster = roster or database.insert("rosters", kind="migrated", assignment="", digest="")
            add_mention(database, "row", student, roster=roster)
        for old_id in json.loads(row["former_ids"]):
            former = former or database.insert(
                "rosters", kind="migrated", assignment="", digest="", replaced=True
            )
            add_mention(database, "row", replace(student, id=old_id), roster=former)
            _keep_former_id(database, row, old_id)
    worked = {tuple(row) for row in database.all("SELECT student, assignment FROM old_attempts")}
    mentions = {}
    for entry in database.all("SELECT * FROM entries"):
        key, student = (
            (entry["student"], entry["assignment"]),
            student_of(students[entry["student"]]),
        )
        number = {"moodle": entry["participant"]} if entry["participant"] else {}
        absence = "" if key in worked else entry["absence"] or "nothing was handed in"
        mentions[key] = add_mention(
            database,
            "migrated",
            Student(id=student.id, name=student.name, identifiers=student.identifiers | number),
            entry["assignment"],
            absence=absence,
            roster=roster if absence.endswith("on the roster, but no work was found") else None,
            read_with=roster,
        )
    return mentions


def _keep_former_id(database: Database, row: sqlite3.Row, old_id: str) -> None:
    """Turn a link that only an earlier roster gave into a decision, so that it keeps holding."""
    student = student_of(row)
    origins = database.all("SELECT origin FROM old_attempts WHERE student = ?", row["key"])
    is_used = any(old_id in origin for (origin,) in origins)
    is_taken = database.one("SELECT 1 FROM students WHERE id = ?", old_id)
    # The next roster may not have the username that was learnt from a Blackboard download.
    listed = {key: value for key, value in student.identifiers.items() if key != "blackboard"}
    still_fits = Roster([replace(student, identifiers=listed)]).candidates(Student(id=old_id))
    if is_used and not (is_taken or still_fits):
        decision = {
            "kind": "assign",
            "work": old_id,
            "was_listed": bool(row["listed"]),
            "comment": "An earlier id of this student",
            "by": "numgrade",
            "at": datetime.now(UTC).isoformat(timespec="seconds"),
        }
        subject = add_mention(database, "subject", student, more_terms=[old_id.casefold()])
        database.insert("decisions", subject=subject, decision=json.dumps(decision))


def _move_attempts(
    database: Database, students: dict[int, sqlite3.Row], mentions: dict[tuple[int, str], int]
) -> None:
    highest_upload: dict[int, int] = defaultdict(int)
    for row in database.all(
        "SELECT old_attempts.*, fingerprint, confined, stalled FROM old_attempts "
        "LEFT JOIN results ON attempt = key ORDER BY last_seen"
    ):
        mention = mentions[row["student"], row["assignment"]]
        identifiers = json.loads(students[row["student"]]["identifiers"])
        # Doubts about the zone are now derived, and go once `timezone` is set.
        warnings = json.loads(row["warnings"])
        warnings = [one for one in warnings if not one.startswith("its time has no zone")]
        written_time = _as_written(row["submitted_at"], row["origin"], identifiers)
        if written_time.endswith("M"):
            warnings.append(f"version 1.0 misread its time, '{written_time}', as the morning")
        upload = re.search(
            rf"_{re.escape(identifiers.get('canvas', '/'))}_(\d{{1,18}})_", row["origin"]
        )
        number = int(upload[1]) if upload else 0
        if 0 < number < highest_upload[mention]:
            note = f"version 1.0 counted {row['origin']}, which Canvas's numbers show to be older"
            database.run(
                "UPDATE attempts SET warnings = json_insert(warnings, '$[' || "
                "json_array_length(warnings) || ']', ?) WHERE mention = ? AND upload = ?",
                note,
                mention,
                highest_upload[mention],
            )
        highest_upload[mention] = max(number, highest_upload[mention])
        owners = (
            re.fullmatch("the folder is named for .*, but its owner is (.*)", w) for w in warnings
        )
        is_final = row["fingerprint"] and not (row["fault"] or row["stalled"])
        kept = ("key", "assignment", "digest", "marked_late", "may_count", "origin", "fault")
        database.insert(
            "attempts",
            **{name: row[name] for name in (*kept, "first_seen", "last_seen")},
            mention=mention,
            identity=hashlib.sha256(f"schema 1 {row['identity']}".encode()).hexdigest(),
            written_time=written_time,
            upload=number,
            foreign_owner=next((owner[1] for owner in owners if owner), ""),
            run=row["last_seen"],
            warnings=json.dumps(warnings),
            graded_with=row["fingerprint"] + " unconfined" * (not row["confined"])
            if is_final
            else "",
        )


def _as_written(stored: str | None, origin: str, identifiers: dict[str, str]) -> str:
    """Take off the zone that schema 1 gave to a time in a Blackboard or Brightspace name."""
    if not stored:
        return ""
    moment = datetime.fromisoformat(stored)
    if "brightspace" in identifiers and re.search(r"\d+-\d+ - ", origin):
        afternoon = re.search(rf"{moment:%Y-%m-%d %H}[:_]?{moment:%M} ?PM", origin)
        is_misread = afternoon and moment.hour < 12
        return afternoon[0] if afternoon and is_misread else moment.replace(tzinfo=None).isoformat()
    is_blackboard = f"_{moment:%Y-%m-%d-%H-%M-%S}" in origin
    return moment.replace(tzinfo=None).isoformat() if is_blackboard else stored


def _move_decisions(database: Database, students: dict[int, sqlite3.Row]) -> None:
    entries: list[tuple[sqlite3.Row, dict[str, Any]]] = []
    for row in database.all("SELECT * FROM overrides ORDER BY key"):
        fields = {"exercise": row["exercise"], "score": row["score"] or 0, "digest": row["digest"]}
        entries.append((row, {"kind": "override", "cleared": row["score"] is None, **fields}))
    for row in database.all("SELECT * FROM extensions ORDER BY key"):
        fields = {"days": row["days"], "until": row["until"] or ""}
        entries.append((row, {"kind": "extend", "cleared": not any(fields.values()), **fields}))
    latest: dict[object, int] = {}
    for row, fields in entries:
        student = students[row["student"]]
        signed = {"comment": row["comment"], "by": row["author"], "at": row["at"]}
        decision = {**fields, **signed, "assignment": row["assignment"]}
        key = database.insert(
            "decisions",
            subject=add_mention(database, "subject", student_of(student)),
            decision=json.dumps(decision | {"was_listed": bool(student["listed"])}),
        )
        topic = (row["student"], row["assignment"], fields["kind"], fields.get("exercise"))
        if topic in latest:
            database.update("decisions", latest[topic], replaced_by=key)
        latest[topic] = key


_STEPS: list[Callable[[Database], None]] = [_keep_evidence]
"""The step from schema 1 comes first."""
