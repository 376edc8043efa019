"""The step from schema 1 to schema 2. It has its own copy of what it needs, so it never changes."""

import hashlib
import json
import re
import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from msgspec.structs import replace

from grader.gradebook.store.database import Database
from grader.notices import Notice
from grader.people import Roster, Student, search_terms


def to_schema_2(database: Database) -> None:
    """Turn its students into mentions, and its two kinds of decision into one log.

    Schema 1 did not keep the name under which work arrived. So its work stays with its student
    until a new roster comes, and takes its real name when the same file is read again.
    """
    old = ("course", "assignments", "attempts", "sources", "results")
    for table in old:
        database.run(f"ALTER TABLE {table} RENAME TO old_{table}")
    database.script(_SCHEMA_2)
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
        student = _student_of(row)
        if row["listed"]:
            roster = roster or database.insert("rosters", kind="migrated", assignment="", digest="")
            _add_mention(database, "row", student, roster=roster)
        for old_id in json.loads(row["former_ids"]):
            former = former or database.insert(
                "rosters", kind="migrated", assignment="", digest="", replaced=True
            )
            _add_mention(database, "row", replace(student, id=old_id), roster=former)
            _keep_former_id(database, row, old_id)
    worked = {tuple(row) for row in database.all("SELECT student, assignment FROM old_attempts")}
    mentions = {}
    for entry in database.all("SELECT * FROM entries"):
        key = entry["student"], entry["assignment"]
        student = _student_of(students[entry["student"]])
        number = {"moodle": entry["participant"]} if entry["participant"] else {}
        absence = "" if key in worked else entry["absence"] or "nothing was handed in"
        mentions[key] = _add_mention(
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
    student = _student_of(row)
    origins = database.all("SELECT origin FROM old_attempts WHERE student = ?", row["key"])
    is_used = any(old_id in origin for (origin,) in origins)
    is_taken = database.first("SELECT 1 FROM students WHERE id = ?", old_id)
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
        subject = _add_mention(database, "subject", student, more_terms=[old_id.casefold()])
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
        warnings = [text for text in warnings if not text.startswith("its time has no zone")]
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
            re.fullmatch("the folder is named for .*, but its owner is (.*)", text)
            for text in warnings
        )
        graded_with = ""
        if row["fingerprint"] and not (row["fault"] or row["stalled"]):
            graded_with = row["fingerprint"] + ("" if row["confined"] else " unconfined")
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
            graded_with=graded_with,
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
            subject=_add_mention(database, "subject", _student_of(student)),
            decision=json.dumps(decision | {"was_listed": bool(student["listed"])}),
        )
        topic = (row["student"], row["assignment"], fields["kind"], fields.get("exercise"))
        if topic in latest:
            database.update("decisions", latest[topic], replaced_by=key)
        latest[topic] = key


def _student_of(row: sqlite3.Row) -> Student:
    return Student(id=row["id"], name=row["name"], identifiers=json.loads(row["identifiers"]))


def _add_mention(
    database: Database,
    role: str,
    student: Student,
    assignment: str = "",
    *,
    more_terms: Iterable[str] = (),
    **columns: object,
) -> int:
    named = {"id": student.id, "name": student.name, "identifiers": json.dumps(student.identifiers)}
    key = database.insert("mentions", role=role, assignment=assignment, **named, **columns)
    for term in sorted({*search_terms(student), *more_terms}):
        database.insert("terms", term=term, mention=key)
    return key


_SCHEMA_2 = """
CREATE TABLE course (
    root BLOB NOT NULL,
    seal TEXT NOT NULL,
    reported TEXT NOT NULL DEFAULT '',
    address TEXT NOT NULL DEFAULT ''
);
CREATE TABLE assignments (
    id TEXT PRIMARY KEY,
    fingerprint TEXT NOT NULL,
    points TEXT NOT NULL DEFAULT '{}',
    migrated INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE rosters (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    assignment TEXT NOT NULL,
    digest TEXT NOT NULL,
    replaced INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE mentions (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    role TEXT NOT NULL,
    assignment TEXT NOT NULL,
    id TEXT NOT NULL,
    name TEXT NOT NULL,
    identifiers TEXT NOT NULL,
    roster INTEGER REFERENCES rosters,
    details TEXT NOT NULL DEFAULT '{}',
    signed_in INTEGER NOT NULL DEFAULT 0,
    absence TEXT NOT NULL DEFAULT '',
    source BLOB NOT NULL DEFAULT x'',
    run INTEGER NOT NULL DEFAULT 0,
    read_with INTEGER REFERENCES rosters,
    changed INTEGER NOT NULL DEFAULT 1
);
CREATE INDEX mentions_by_id ON mentions (id, assignment);
CREATE INDEX mentions_by_source ON mentions (source);
CREATE INDEX mentions_by_roster ON mentions (roster) WHERE roster NOT NULL;
CREATE INDEX mentions_changed ON mentions (changed) WHERE changed;
CREATE TABLE terms (
    term TEXT NOT NULL,
    mention INTEGER NOT NULL REFERENCES mentions,
    PRIMARY KEY (term, mention)
) WITHOUT ROWID;
CREATE INDEX terms_by_mention ON terms (mention);
CREATE TABLE attempts (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    mention INTEGER NOT NULL REFERENCES mentions,
    assignment TEXT NOT NULL,
    identity TEXT NOT NULL,
    digest TEXT NOT NULL,
    prose TEXT,
    written_time TEXT NOT NULL,
    upload INTEGER NOT NULL,
    marked_late INTEGER NOT NULL,
    foreign_owner TEXT NOT NULL,
    worksheets TEXT NOT NULL DEFAULT '[]',
    may_count INTEGER NOT NULL,
    first_seen INTEGER NOT NULL,
    last_seen INTEGER NOT NULL,
    run INTEGER NOT NULL,
    origin TEXT NOT NULL,
    place BLOB NOT NULL DEFAULT x'',
    source BLOB NOT NULL DEFAULT x'',
    gone INTEGER NOT NULL DEFAULT 0,
    warnings TEXT NOT NULL,
    fault TEXT NOT NULL DEFAULT '',
    graded_with TEXT
);
CREATE INDEX attempts_by_mention ON attempts (mention);
CREATE INDEX attempts_by_digest ON attempts (digest, place);
CREATE INDEX attempts_by_arrival ON attempts (last_seen);
CREATE INDEX attempts_by_source ON attempts (source);
CREATE INDEX attempts_by_grading ON attempts (assignment, graded_with);
CREATE TABLE sources (
    attempt INTEGER PRIMARY KEY REFERENCES attempts ON DELETE CASCADE,
    submission BLOB NOT NULL
);
CREATE TABLE results (
    attempt INTEGER PRIMARY KEY REFERENCES attempts ON DELETE CASCADE,
    fingerprint TEXT NOT NULL,
    confined INTEGER NOT NULL,
    stalled INTEGER NOT NULL,
    status TEXT NOT NULL,
    score REAL NOT NULL,
    moved_from REAL,
    graded_at TEXT NOT NULL,
    result BLOB NOT NULL,
    suspects BLOB
);
CREATE INDEX results_moved ON results (attempt) WHERE moved_from NOT NULL;
CREATE TABLE decisions (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    subject INTEGER REFERENCES mentions,
    decision TEXT NOT NULL,
    replaced_by INTEGER REFERENCES decisions
);
CREATE INDEX decisions_by_subject ON decisions (subject);
CREATE TABLE rubrics (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    assignment TEXT NOT NULL,
    entry TEXT NOT NULL
);
CREATE INDEX rubrics_by_assignment ON rubrics (assignment);
CREATE TABLE marks (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    attempt INTEGER NOT NULL REFERENCES attempts,
    assignment TEXT NOT NULL,
    kind TEXT NOT NULL,
    entry TEXT NOT NULL
);
CREATE INDEX marks_by_attempt ON marks (attempt);
CREATE INDEX marks_by_kind ON marks (assignment, kind);
CREATE TABLE requests (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    attempt INTEGER NOT NULL REFERENCES attempts,
    question TEXT NOT NULL
);
CREATE INDEX requests_by_attempt ON requests (attempt);
CREATE TABLE answers (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    request INTEGER NOT NULL REFERENCES requests,
    answer TEXT NOT NULL
);
CREATE INDEX answers_by_request ON answers (request);
CREATE TABLE reported (
    student TEXT NOT NULL,
    assignment TEXT NOT NULL,
    facts TEXT NOT NULL,
    PRIMARY KEY (student, assignment)
) WITHOUT ROWID;
CREATE TABLE notices (source BLOB NOT NULL, selection TEXT NOT NULL, notice BLOB NOT NULL);
CREATE INDEX notices_by_source ON notices (source);
CREATE TABLE accounts (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    role TEXT NOT NULL,
    name TEXT NOT NULL,
    subject INTEGER REFERENCES mentions,
    was_listed INTEGER NOT NULL,
    salt TEXT NOT NULL,
    link TEXT NOT NULL UNIQUE,
    token TEXT NOT NULL UNIQUE,
    revoked INTEGER NOT NULL DEFAULT 0,
    lms_course INTEGER,
    lms_user TEXT
);
CREATE INDEX accounts_by_lms_user ON accounts (lms_user) WHERE lms_user NOT NULL;
CREATE INDEX accounts_by_subject ON accounts (subject);
CREATE TABLE uploads (
    attempt INTEGER PRIMARY KEY REFERENCES attempts ON DELETE CASCADE,
    account INTEGER NOT NULL REFERENCES accounts,
    name TEXT NOT NULL,
    data BLOB
);
CREATE INDEX uploads_by_account ON uploads (account);
CREATE TABLE lms_registrations (
    secret TEXT PRIMARY KEY,
    author TEXT NOT NULL,
    expires REAL NOT NULL
);
CREATE TABLE lms_platforms (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    issuer TEXT NOT NULL,
    client_id TEXT NOT NULL,
    login_url TEXT NOT NULL,
    token_url TEXT NOT NULL,
    keys_url TEXT NOT NULL,
    audience TEXT NOT NULL,
    UNIQUE (issuer, client_id)
);
CREATE TABLE lms_nonces (nonce TEXT PRIMARY KEY, expires REAL NOT NULL) WITHOUT ROWID;
CREATE TABLE lms_courses (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    platform INTEGER NOT NULL REFERENCES lms_platforms,
    deployment TEXT NOT NULL,
    context TEXT NOT NULL,
    title TEXT NOT NULL,
    asked_by TEXT NOT NULL,
    members_url TEXT NOT NULL,
    columns_url TEXT NOT NULL,
    scopes TEXT NOT NULL,
    approved INTEGER NOT NULL DEFAULT 0,
    synced TEXT NOT NULL DEFAULT '',
    problem TEXT NOT NULL DEFAULT '',
    UNIQUE (platform, deployment, context)
);
CREATE TABLE lms_members (
    key INTEGER PRIMARY KEY,
    course INTEGER NOT NULL REFERENCES lms_courses ON DELETE CASCADE,
    user TEXT NOT NULL,
    subject TEXT NOT NULL,
    launched_as TEXT NOT NULL DEFAULT '',
    launched REAL NOT NULL DEFAULT 0,
    listed_as TEXT NOT NULL DEFAULT '',
    UNIQUE (user, course)
);
CREATE TABLE lms_columns (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    course INTEGER NOT NULL REFERENCES lms_courses ON DELETE CASCADE,
    url TEXT NOT NULL,
    title TEXT NOT NULL,
    named TEXT NOT NULL,
    assignment TEXT NOT NULL
);
CREATE TABLE lms_scores (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    lms_column INTEGER NOT NULL REFERENCES lms_columns ON DELETE CASCADE,
    user TEXT NOT NULL,
    wanted TEXT NOT NULL,
    sent TEXT NOT NULL DEFAULT '',
    not_before REAL NOT NULL DEFAULT 0,
    next_try REAL NOT NULL DEFAULT 0,
    tries INTEGER NOT NULL DEFAULT 0,
    problem TEXT NOT NULL DEFAULT '',
    refused INTEGER NOT NULL DEFAULT 0,
    UNIQUE (user, lms_column)
);
CREATE INDEX lms_scores_waiting ON lms_scores (next_try) WHERE wanted != sent;
CREATE TABLE actions (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    at TEXT NOT NULL,
    author TEXT NOT NULL,
    words TEXT NOT NULL
);
"""
