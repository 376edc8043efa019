"""The table of events, which is the one way to learn that the gradebook has changed.

A reader keeps the key of the last event that it has handled, and asks what has come since. The
readers that tell staff of changed scores keep theirs here, with the scores that they last told.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Literal, NamedTuple, get_args

import msgspec

from grader.gradebook.store.database import AMONG, Database, as_json, as_list

ScoreEvent = Literal[
    "people",  # A roster, or a name under which work arrives.
    "attempt",  # An attempt arrived, or is to be graded again.
    "result",  # An attempt was graded, or the grader failed on it.
    "suite",  # An assignment is new, or has another fingerprint or other points.
    "decision",
    "mark",  # A mark, or with no mention a change to a rubric.
]
EventKind = Literal[
    ScoreEvent,
    "notice",  # What intake could not take.
    "report",  # Staff were told of some scores.
    "lms",  # An LMS, its courses, their members or their columns.
]
SCORE_EVENTS: tuple[EventKind, ...] = get_args(ScoreEvent)
Reader = Literal["falls", "moves"]


class Affected(NamedTuple):
    """Whom some events concern."""

    mentions: set[int]
    whole_class: bool


class Regrade(NamedTuple):
    """An attempt's mention, and the result that it had before it was graded again."""

    mention: int
    score: float
    max_score: float


class ReportedScore(msgspec.Struct, frozen=True, array_like=True):
    """A final score as it was last reported, with what it was made of."""

    score: float
    raw_score: float | None
    penalty_percent: float
    overrides: list[tuple[str | None, float]]
    receipt: str
    origin: str
    marks: float = 0
    rubric: float = 0
    last_shown: float = 0
    """The score that staff were last shown, by a run or in an export."""
    marked_from: float | None = None
    """The score that was last reported or exported, where marking has raised it since."""


class EventTables:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, kind: EventKind, mention: int | None = None) -> None:
        """Add an event about one mention, or else about anyone."""
        self._database.run("INSERT INTO events (kind, mention) VALUES (?, ?)", kind, mention)

    def add_for_attempts(self, kind: EventKind, attempts: Iterable[int]) -> None:
        self._database.run(
            "INSERT INTO events (kind, mention, attempt) "
            f"SELECT ?, mention, key FROM attempts WHERE key {AMONG}",
            kind,
            as_list(attempts),
        )

    def add_regrade(self, attempt: int, score_before: float, max_score_before: float) -> None:
        self._database.run(
            "INSERT INTO events (kind, mention, attempt, score_before, max_score_before) "
            "SELECT 'result', mention, key, ?, ? FROM attempts WHERE key = ?",
            score_before,
            max_score_before,
            attempt,
        )

    def latest(self, kinds: Collection[EventKind] = get_args(EventKind)) -> int:
        """Give the key of the latest event of these kinds, or 0 if there is none."""
        query = f"SELECT key FROM events WHERE kind {AMONG} ORDER BY key DESC LIMIT 1"
        row = self._database.first(query, as_list(kinds))
        return row["key"] if row else 0

    def affected_since(self, event: int, kinds: Collection[EventKind] = SCORE_EVENTS) -> Affected:
        query = f"SELECT DISTINCT mention FROM events WHERE key > ? AND kind {AMONG}"
        mentions = set(self._database.column(query, event, as_list(kinds)))
        return Affected(mentions - {None}, whole_class=None in mentions)

    def regrades_since(self, event: int) -> dict[int, Regrade]:
        """Give, by attempt, the first of its regrades after this event."""
        rows = self._database.all(
            "SELECT attempt, mention, score_before, max_score_before FROM events "
            "INDEXED BY events_of_regrades WHERE key > ? AND score_before NOT NULL "
            "ORDER BY key DESC",
            event,
        )
        return {attempt: Regrade(*rest) for attempt, *rest in rows}

    def cursor(self, reader: Reader) -> int:
        row = self._database.first("SELECT event FROM cursors WHERE reader = ?", reader)
        return row["event"] if row else 0

    def move_cursors(self, readers: Iterable[Reader], event: int) -> None:
        """Move these cursors forwards. Another program may have moved one further meanwhile."""
        for reader in readers:
            latest = max(event, self.cursor(reader))
            self._database.run("REPLACE INTO cursors VALUES (?, ?)", reader, latest)
        self.add("report")

    def reported(self, students: Iterable[str] | None) -> dict[tuple[str, str], ReportedScore]:
        """Give these students' reported scores, or everyone's, by student and assignment."""
        if students is None:
            rows = self._database.all("SELECT * FROM reported")
        else:
            query = f"SELECT * FROM reported WHERE student {AMONG}"
            rows = self._database.all(query, as_list(students))
        return {
            (student, assignment): msgspec.json.decode(facts, type=ReportedScore)
            for student, assignment, facts in rows
        }

    def carry_reported(self, old: str, new: str) -> None:
        """Move an assignment's reported scores to its new id, so that its falls stay listed."""
        query = "UPDATE OR IGNORE reported SET assignment = ? WHERE assignment = ?"
        self._database.run(query, new, old)

    def save_reported(self, scores: Mapping[tuple[str, str], ReportedScore | None]) -> None:
        """Store these scores, and forget those that are None."""
        for key, score in scores.items():
            if score is None:
                query = "DELETE FROM reported WHERE student = ? AND assignment = ?"
                self._database.run(query, *key)
            else:
                self._database.run("REPLACE INTO reported VALUES (?, ?, ?)", *key, as_json(score))
        if scores:
            self.add("report")
