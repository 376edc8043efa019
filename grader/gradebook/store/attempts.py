"""The tables of attempts, with each one's source, uploaded file and result.

An attempt's `graded_with` is the fingerprint of its result. It is empty while the attempt has to
be graded whatever the fingerprint, and NULL while nobody is known to have handed it in.
"""

import json
import sqlite3
from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from grader.gradebook.evidence import Attempt, WorksheetEntry
from grader.gradebook.store.database import AMONG, Database, as_json, as_list, pack
from grader.gradebook.store.events import EventTables
from grader.results import Result, Status, SuspectLines
from grader.submission import Submission

_UNCONFINED = " unconfined"
"""It ends the `graded_with` of an attempt that ran unconfined."""
_PLAIN_COLUMNS = (
    "key", "mention", "assignment", "identity", "digest", "written_time", "upload", "marked_late",
    "foreign_owner", "may_count", "first_seen", "last_seen", "run", "origin", "gone", "fault",
    "score", "fingerprint",
)  # fmt: skip


class PlacedAttempt(NamedTuple):
    attempt: Attempt
    place: bytes
    """The full path of its file. It is empty for an upload, and for an attempt of schema 1."""


class PendingAttempt(NamedTuple):
    key: int
    uploader: str
    """Who uploaded it, if they are still waiting for its first result."""


class UnsearchedResult(NamedTuple):
    attempt: int
    mention: int
    graded_at: str


class AttemptTables:
    def __init__(self, database: Database, events: EventTables) -> None:
        self._database = database
        self._events = events

    def save(
        self,
        attempt: Attempt,
        submission: Submission,
        *,
        known: int | None = None,
        place: bytes = b"",
        source: bytes = b"",
    ) -> int:
        """Store a new attempt, or renew the `known` one that it repeats. Give its key."""
        columns = {
            "mention": attempt.mention,
            "identity": attempt.identity,
            "prose": attempt.prose,
            "written_time": attempt.written_time,
            "upload": attempt.upload,
            "marked_late": attempt.marked_late,
            "foreign_owner": attempt.foreign_owner,
            "may_count": attempt.may_count,
            "last_seen": attempt.last_seen,
            "run": attempt.run,
            "origin": attempt.origin,
            "place": place,
            "source": source,
            "gone": False,
            "warnings": as_list(attempt.warnings),
            "warning_keys": as_list(attempt.warning_keys),
        }
        ungraded = "" if submission.student else None
        if known is None:
            key = self._database.insert(
                "attempts",
                **columns,
                assignment=attempt.assignment,
                digest=attempt.digest,
                first_seen=attempt.first_seen,
                graded_with=ungraded,
            )
            needs_source = True
        else:
            key = known
            (row,) = self._database.all("SELECT * FROM attempts WHERE key = ?", key)
            # A file without a name stays pending once staff have assigned it.
            graded_with = ungraded if row["graded_with"] is None else row["graded_with"]
            self._database.update("attempts", key, **columns, graded_with=graded_with)
            # Schema 1 did not keep written answers.
            needs_source = row["prose"] is None and bool(submission.prose)
        if needs_source:
            blob = pack(replace(submission, lone_file=""))
            self._database.run("REPLACE INTO sources VALUES (?, ?)", key, blob)
        self._events.add_for_attempts("attempt", [key])
        return key

    def set_worksheets(self, key: int, entries: Sequence[WorksheetEntry]) -> None:
        self._database.update("attempts", key, worksheets=as_json(entries))
        self._events.add_for_attempts("attempt", [key])

    def mark_gone(self, key: int) -> None:
        self._database.update("attempts", key, gone=True)
        self._events.add_for_attempts("attempt", [key])

    def latest_arrival(self) -> int:
        return int(self._database.column("SELECT coalesce(max(last_seen), 0) FROM attempts")[0])

    def with_keys(self, keys: Iterable[int]) -> list[Attempt]:
        return [_attempt(row) for row in self._rows(f"key {AMONG}", as_list(keys))]

    def under_mention(self, mention: int) -> list[Attempt]:
        return [_attempt(row) for row in self._rows("mention = ?", mention)]

    def twin_of(self, attempt: Attempt) -> int | None:
        """Find the stored attempt that this one repeats under the same name."""
        row = self._database.first(
            "SELECT key FROM attempts WHERE mention = ? AND identity = ? AND prose = ?",
            attempt.mention,
            attempt.identity,
            attempt.prose,
        )
        return row["key"] if row else None

    def under_other_names(self, attempt: Attempt, place: bytes) -> list[PlacedAttempt]:
        """List the same work that earlier runs took from this place, or from an unknown one."""
        return self._placed(
            "digest = ? AND place IN (?, x'') AND +assignment = ? AND mention != ? AND run < ? "
            "AND coalesce(prose = ?, 1)",
            attempt.digest,
            place,
            attempt.assignment,
            attempt.mention,
            attempt.run,
            attempt.prose,
        )

    def under_id(self, student_id: str, assignment: str) -> list[PlacedAttempt]:
        """List the attempts that arrived under this id, the latest first."""
        return self._placed(
            "mention IN (SELECT key FROM mentions WHERE id = ? AND assignment = ?) "
            "ORDER BY last_seen DESC",
            student_id,
            assignment,
        )

    def not_found_again(self, source: bytes, run: int) -> list[PlacedAttempt]:
        """List the earlier attempts from this path whose mention got no attempt in this run."""
        return self._placed(
            "source = ? AND NOT EXISTS "
            "(SELECT 1 FROM attempts AS new WHERE mention = attempts.mention AND run >= ?)",
            source,
            run,
        )

    def all_keys(self) -> list[int]:
        return self._database.column("SELECT key FROM attempts ORDER BY key")

    def _placed(self, condition: str, *values: object) -> list[PlacedAttempt]:
        rows = self._rows(condition, *values)
        return [PlacedAttempt(_attempt(row), row["place"]) for row in rows]

    def _rows(self, condition: str, *values: object) -> list[sqlite3.Row]:
        return self._database.all(
            "SELECT attempts.*, status, score, fingerprint FROM attempts "
            f"LEFT JOIN results ON attempt = key WHERE {condition}",
            *values,
        )

    def submission(self, attempt: int) -> Submission:
        (blob,) = self._database.column("SELECT submission FROM sources WHERE attempt = ?", attempt)
        return self._database.unpack(blob, Submission)

    def save_upload(self, attempt: int, account: int, name: str, data: bytes | None) -> None:
        self._database.run("REPLACE INTO uploads VALUES (?, ?, ?, ?)", attempt, account, name, data)

    def uploaded_bytes(self, account: int) -> int:
        query = "SELECT total(length(data)) FROM uploads WHERE account = ?"
        return int(self._database.column(query, account)[0])

    def is_upload(self, attempt: int) -> bool:
        return self._database.first("SELECT 1 FROM uploads WHERE attempt = ?", attempt) is not None

    def uploaded_file(self, attempt: int) -> tuple[str, bytes] | None:
        query = "SELECT name, data FROM uploads WHERE attempt = ? AND data NOT NULL"
        row = self._database.first(query, attempt)
        return (row["name"], row["data"]) if row else None

    def stale(
        self,
        assignments: Iterable[str],
        fingerprint: str,
        *,
        confined: bool = True,
        among: Collection[int] | None = None,
    ) -> list[int]:
        """List the attempts to grade, without reading those that are up to date."""
        # A confined result is good enough for an unconfined run, and never the reverse.
        good = fingerprint, fingerprint if confined else fingerprint + _UNCONFINED
        if among is not None:
            return self._database.column(
                f"SELECT key FROM attempts WHERE key {AMONG} AND +assignment {AMONG} "
                "AND graded_with NOT IN (?, ?) ORDER BY key",
                as_list(among),
                as_list(assignments),
                *good,
            )
        query = (
            "SELECT key FROM attempts WHERE assignment = ?1 AND graded_with < ?2 "
            "UNION ALL SELECT key FROM attempts WHERE assignment = ?1 AND graded_with > ?3"
        )
        return sorted(
            key for name in assignments for key in self._database.column(query, name, *good)
        )

    def pending_among(self, keys: Iterable[int], grading_version: int) -> list[PendingAttempt]:
        """Leave out the attempts whose result is of another grading version."""
        rows = self._database.all(
            "SELECT attempts.key, "
            "iif(uploads.attempt NOT NULL AND results.attempt IS NULL, id, '') "
            "FROM attempts JOIN mentions ON mention = mentions.key "
            "LEFT JOIN uploads ON uploads.attempt = attempts.key "
            "LEFT JOIN results ON results.attempt = attempts.key "
            f"WHERE attempts.key {AMONG} AND (graded_with = '' OR graded_with LIKE ?) ORDER BY 1",
            as_list(keys),
            f"{grading_version}:%",
        )
        return [PendingAttempt(*row) for row in rows]

    def make_pending(self, keys: Collection[int]) -> None:
        self._database.run(f"UPDATE attempts SET graded_with = '' WHERE key {AMONG}", as_list(keys))
        self._events.add_for_attempts("attempt", keys)

    def unclaimed(self, mentions: Iterable[int]) -> list[int]:
        """List these mentions' attempts that are not graded because they were nobody's."""
        query = f"SELECT key FROM attempts WHERE mention {AMONG} AND graded_with IS NULL"
        return self._database.column(query, as_list(mentions))

    def is_claimed(self, origin: str, digest: str) -> bool:
        """Say whether staff have assigned this file without a name, under any assignment's id."""
        query = (
            "SELECT 1 FROM mentions JOIN attempts ON mention = mentions.key "
            "WHERE id = ? AND role = 'unnamed' AND digest = ? AND graded_with NOT NULL"
        )
        return self._database.first(query, origin, digest) is not None

    def result(self, attempt: int) -> Result | None:
        """Give an attempt's result, with any suspect lines that have been found."""
        query = "SELECT result, suspects FROM results WHERE attempt = ?"
        if not (row := self._database.first(query, attempt)):
            return None
        result = self._database.unpack(row["result"], Result)
        if row["suspects"]:
            return self._database.unpack(row["suspects"], SuspectLines).added_to(result)
        return result

    def save_result(
        self, attempt: int, result: Result, fingerprint: str, *, confined: bool
    ) -> None:
        """Store a result in place of any earlier one. One that stalled stays pending."""
        graded_with = fingerprint if confined else fingerprint + _UNCONFINED
        self._database.update(
            "attempts", attempt, fault="", graded_with="" if result.stalled else graded_with
        )
        query = "SELECT score, result FROM results WHERE attempt = ?"
        if earlier := self._database.first(query, attempt):
            max_score = self._database.unpack(earlier["result"], Result).max_score
            self._events.add_regrade(attempt, earlier["score"], max_score)
            self._database.run("DELETE FROM results WHERE attempt = ?", attempt)
        else:
            self._events.add_for_attempts("result", [attempt])
        self._database.insert(
            "results",
            attempt=attempt,
            fingerprint=fingerprint,
            confined=confined,
            stalled=result.stalled,
            status=result.status.value,
            score=result.score,
            graded_at=datetime.now(UTC).isoformat(),
            result=pack(result),
        )

    def save_fault(self, attempt: int, fault: str) -> None:
        """Store why grading failed, and keep the attempt pending with any earlier result."""
        query = "SELECT 1 FROM attempts WHERE key = ? AND fault = ? AND graded_with = ''"
        if not self._database.first(query, attempt, fault):
            self._database.update("attempts", attempt, fault=fault, graded_with="")
            self._events.add_for_attempts("result", [attempt])

    def is_pending(self, attempt: int) -> bool:
        query = "SELECT 1 FROM attempts WHERE key = ? AND graded_with = ''"
        return self._database.first(query, attempt) is not None

    def unsearched(self, fingerprint: str, among: Iterable[int] | None) -> list[UnsearchedResult]:
        """List the failed results with this fingerprint whose suspect lines are yet to be found."""
        query = (
            "SELECT attempt, mention, graded_at FROM results JOIN attempts ON attempt = key WHERE "
            "suspects IS NULL AND status IN ('wrong', 'error', 'over_limit') AND fingerprint = ?"
        )
        if among is None:
            rows = self._database.all(query, fingerprint)
        else:
            rows = self._database.all(f"{query} AND attempt {AMONG}", fingerprint, as_list(among))
        return [UnsearchedResult(*row) for row in rows]

    def save_suspect_lines(self, searched: UnsearchedResult, lines: SuspectLines) -> None:
        """Store the lines, unless the attempt has been graded again since the search began."""
        self._database.run(
            "UPDATE results SET suspects = ? WHERE attempt = ? AND graded_at = ?",
            pack(lines),
            searched.attempt,
            searched.graded_at,
        )


def _attempt(row: sqlite3.Row) -> Attempt:
    return Attempt(
        **{name: row[name] for name in _PLAIN_COLUMNS},
        prose=row["prose"] or "",
        worksheets=msgspec.json.decode(row["worksheets"], type=list[WorksheetEntry]),
        warnings=json.loads(row["warnings"]),
        warning_keys=json.loads(row["warning_keys"]),
        status=Status(row["status"]) if row["status"] else None,
    )
