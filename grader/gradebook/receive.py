"""Stores what arrives, as it arrived. Nothing is graded here, and nobody is matched to a roster."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.gradebook.book import Gradebook
from grader.gradebook.evidence import Role, add_mention, latest_arrival, student_of
from grader.gradebook.rosters import date_by_worksheets, store_rosters
from grader.gradebook.store.database import AMONG, pack
from grader.intake.names import HOW_TO_NAME
from grader.notices import Notice
from grader.people import Roster, Student
from grader.submission import Submission
from grader.times import course_zone, has_zone, read_time

# Files are read between transactions, so that others can write to the gradebook meanwhile.
_FINDINGS_IN_A_TRANSACTION = 50


@dataclass
class Received:
    mentions: dict[int, str] = field(default_factory=dict)
    """The key of each name that was found, with its assignment."""
    attempts: list[int] = field(default_factory=list)
    """The key of each submission's attempt, whether new or known."""
    notices: list[Notice] = field(default_factory=list)
    senders: set[str] = field(default_factory=set)
    """The ids under which code arrived."""

    @property
    def assignments(self) -> set[str]:
        return set(self.mentions.values())


def receive(
    gradebook: Gradebook,
    course: Course,
    findings: Iterable[Submission | Notice],
    *,
    paths: Sequence[Path] = (),
    only: Assignment | None = None,
    rosters: Sequence[Roster] = (),
) -> Received:
    """Store submissions and rosters. Once this returns, they are on disk.

    `paths` are where the findings came from, if they came from files.
    """
    database, findings = gradebook.database, iter(findings)
    receiver = _Receiver(gradebook, course, paths)
    while True:
        batch = list(islice(findings, _FINDINGS_IN_A_TRANSACTION))
        is_last = len(batch) < _FINDINGS_IN_A_TRANSACTION
        with database.transaction(synced=is_last):
            gradebook.adopt(course)
            receiver.add(batch)
            if is_last:
                receiver.finish(only, rosters)
                return receiver.received


def receive_one(gradebook: Gradebook, course: Course, submission: Submission) -> int:
    """Store one submission within the caller's transaction, and give its attempt's key."""
    receiver = _Receiver(gradebook, course, ())
    receiver.add([submission])
    receiver.finish(None, ())
    return receiver.received.attempts[0]


class _Receiver:
    def __init__(self, gradebook: Gradebook, course: Course, paths: Sequence[Path]) -> None:
        self._database = gradebook.database
        self._course = course
        self._sources = {str(path): os.fsencode(path.resolve()) for path in paths}
        self._run = 0
        self._clock = 0
        self._new_code: set[tuple[str, str]] = set()
        self._places: set[tuple[bytes, str]] = set()
        self._unnamed: dict[str, str] = {}
        """The assignment of each file that says nothing of whose it is, by its origin."""
        self.received = Received()

    def add(self, findings: Sequence[Submission | Notice]) -> None:
        self._clock = latest_arrival(self._database)
        self._run = self._run or self._clock + 1
        for finding in findings:
            if isinstance(finding, Submission):
                self._add_attempt(finding)
            elif finding.kind == "missing":
                mention = self._mention("work", finding)
                self._database.update("mentions", mention, absence=finding.cause)
            else:
                self.received.notices.append(finding)

    def finish(self, only: Assignment | None, rosters: Sequence[Roster]) -> None:
        received = self.received
        for assignment in received.assignments:
            self._database.run(
                "INSERT OR IGNORE INTO assignments (id, fingerprint) VALUES (?, '')", assignment
            )
        for source in self._sources.values():
            self._note_what_is_gone(source)
        self._renew_notices(only)
        dated = store_rosters(self._database, rosters, received.mentions, only)
        date_by_worksheets(self._database, received.mentions, dated, self._run)

    def _mention(self, role: Role, finding: Submission | Notice) -> int:
        student = Student(id=finding.student, name=finding.name, identifiers=finding.identifiers)
        rows = self._database.all(
            "SELECT * FROM mentions WHERE id = ? AND assignment = ? AND role = ?",
            student.id,
            finding.assignment,
            role,
        )
        known = next((row["key"] for row in rows if student_of(row) == student), None)
        key: int = known or add_mention(self._database, role, student, finding.assignment)
        source = self._source_of(finding.origin)
        self._database.update("mentions", key, run=self._run, source=source, changed=True)
        if role == "work":
            self.received.mentions[key] = finding.assignment
        return key

    def _source_of(self, origin: str) -> bytes:
        named = (str(path) for path in (Path(origin), *Path(origin).parents))
        found = (self._sources[path] for path in named if path in self._sources)
        return next(found, next(iter(self._sources.values()), b""))

    def _add_attempt(self, submission: Submission) -> None:
        digest, moment = submission.digest, submission.submitted_at
        if submission.student:
            mention = self._mention("work", submission)
            self.received.senders.add(submission.student)
        else:
            self._unnamed[submission.origin] = submission.assignment
            nobody = replace(submission, student=submission.origin, name=digest)
            mention = self._mention("unnamed", nobody)
        written_time = submission.written_time or (moment.isoformat() if moment else "")
        facts = (digest, written_time, submission.upload, submission.marked_late, submission.cells)
        identity = hashlib.sha256(repr(facts).encode()).hexdigest()
        place = _full_path(submission.origin) if self._sources else b""
        self._clock += 1
        columns = {
            "mention": mention,
            "identity": identity,
            "prose": submission.prose_digest,
            "written_time": written_time,
            "upload": submission.upload,
            "marked_late": submission.marked_late,
            "foreign_owner": submission.foreign_owner,
            # Whoever names one file wants to hear about that file, readable or not.
            "may_count": not submission.unreadable or self._sources.keys() == {submission.origin},
            "last_seen": self._clock,
            "run": self._run,
            "origin": submission.origin,
            "place": place,
            "source": self._source_of(submission.origin),
            "gone": False,
            "warnings": json.dumps([*submission.warnings, *self._displaced(submission)]),
        }
        known = self._database.one(
            "SELECT * FROM attempts WHERE mention = ? AND identity = ? AND prose = ?",
            mention,
            identity,
            columns["prose"],
        ) or self._under_another_name(submission, mention, place)
        if known:
            key = known["key"]
            self._database.update("mentions", known["mention"], changed=True)
            if known["prose"] is None and submission.prose:
                source = pack(replace(submission, lone_file=""))
                self._database.run("REPLACE INTO sources VALUES (?, ?)", key, source)
            unclaimed = known["graded_with"] is None and not submission.student
            graded_with = None if unclaimed else known["graded_with"] or ""
            self._database.update("attempts", key, **columns, graded_with=graded_with)
            self._database.run(
                "UPDATE mentions SET role = 'misread' WHERE key = ?1 AND absence = '' "
                "AND NOT EXISTS (SELECT 1 FROM attempts WHERE mention = ?1)",
                known["mention"],
            )
        else:
            key = self._database.insert(
                "attempts",
                **columns,
                assignment=submission.assignment,
                digest=digest,
                first_seen=self._clock,
                graded_with="" if submission.student else None,
            )
            source = pack(replace(submission, lone_file=""))
            self._database.insert("sources", attempt=key, submission=source)
            self._new_code.add((submission.assignment, digest))
        self._places.add((place, digest))
        self.received.attempts.append(key)

    def _under_another_name(
        self, submission: Submission, mention: int, place: bytes
    ) -> sqlite3.Row | None:
        """Find this very file, stored when its name was read otherwise. Today's reading holds.

        Without a roster, class/v1/work.py looked like a version of the student `class`.
        """
        if not place:
            return None
        rows = self._database.all(
            "SELECT attempts.*, role, id, identifiers FROM attempts "
            "JOIN mentions ON mention = mentions.key "
            "WHERE digest = ? AND place IN (?, x'') AND attempts.assignment = ? AND mention != ? "
            "AND attempts.run < ? AND coalesce(prose = ?, 1)",
            submission.digest,
            place,
            submission.assignment,
            mention,
            self._run,
            submission.prose_digest,
        )
        for row in rows:
            # Gradescope's export gives one file to each of its submitters, who have addresses.
            is_shared = "moodle" not in submission.identifiers and (
                submission.identifiers or row["identifiers"] != "{}"
            )
            if row["place"] and not is_shared:
                return row
            if row["role"] == "migrated" and self._is_migrated(row, submission):
                return row
        return None

    def _is_migrated(self, row: sqlite3.Row, submission: Submission) -> bool:
        """Recognise an attempt of schema 1, which kept its origin only as it was typed."""
        zone = course_zone(self._course, self._course.assignments[submission.assignment])
        then, now = (
            read_time(text, zone) for text in (row["written_time"], submission.written_time)
        )
        names = [name for name in (submission.student, *submission.identifiers.values()) if name]
        parts = Path(submission.origin).parts
        named = [index for index, part in enumerate(parts) if any(one in part for one in names)]
        if named and Path(row["origin"]).parts[-len(parts[named[-1] :]) :] == parts[named[-1] :]:
            # A time without a zone is in the file's name. Any other may have changed beside it.
            return then == now or not has_zone(submission.written_time)
        facts = (submission.student, now, submission.marked_late)
        return (row["id"], then, row["marked_late"]) == facts

    def _displaced(self, submission: Submission) -> list[str]:
        """Warn where two students' files may lie in one folder, or in two folders of one name."""
        if not submission.lone_file:
            return []
        here = Path(os.fsdecode(_full_path(submission.lone_file)))
        others = self._database.all(
            "SELECT origin, place FROM mentions JOIN attempts ON mention = mentions.key "
            "WHERE id = ? AND mentions.assignment = ? AND digest != ? ORDER BY last_seen DESC",
            submission.student,
            submission.assignment,
            submission.digest,
        )
        for origin, place in others:
            if not Path(os.fsdecode(place or _full_path(origin))).is_relative_to(here):
                return [
                    f"{submission.lone_file} replaces {origin}, and only its folder suggests that "
                    f"they are one student's. {HOW_TO_NAME}; then grade the replaced work again"
                ]
        return []

    def _note_what_is_gone(self, source: bytes) -> None:
        """Compare a path with its last reading.

        Work that has merely been cleared away still counts, and needs no notice. But where its
        folder is now empty, or its code has turned up under another name, it was probably misfiled.
        """
        database, assignments = self._database, self.received.assignments
        for row in database.all(
            "SELECT key, assignment FROM mentions WHERE source = ? AND run < ? AND absence != ''",
            source,
            self._run,
        ):
            if row["assignment"] in assignments:
                database.update("mentions", row["key"], absence="", changed=True)
        for row in database.all(
            "SELECT * FROM attempts AS old WHERE source = ? AND NOT EXISTS "
            "(SELECT 1 FROM attempts WHERE mention = old.mention AND run >= ?)",
            source,
            self._run,
        ):
            has_moved = (row["assignment"], row["digest"]) in self._new_code
            has_moved = has_moved or (row["place"], row["digest"]) in self._places
            if has_moved or row["mention"] in self.received.mentions:
                database.update("attempts", row["key"], gone=True)

    def _renew_notices(self, only: Assignment | None) -> None:
        """Replace what was listed for these paths, but not for another week's file of one name."""
        found = self.received.assignments
        selection = only.id if only else next(iter(found)) if len(found) == 1 else ""
        for source in self._sources.values():
            self._database.run(
                f"DELETE FROM notices WHERE source = ? AND selection {AMONG}",
                source,
                json.dumps(["", "the roster", selection, *found]),
            )
        notices = self.received.notices
        for position, notice in enumerate(notices):
            assignment = notice.assignment or self._unnamed.get(notice.origin, selection)
            notices[position] = replace(notice, assignment=assignment)
            self._database.insert(
                "notices",
                source=self._source_of(notice.origin),
                selection=selection,
                notice=pack(notices[position]),
            )


def _full_path(origin: str) -> bytes:
    return os.fsencode(os.path.realpath(origin.replace("\0", "")))
