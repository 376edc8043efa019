"""The tables of what staff have done: their decisions, and their other actions. None is erased."""

import getpass
import sqlite3
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

import msgspec

from grader.gradebook.evidence import Decision
from grader.gradebook.store.database import AMONG, Database, as_json, as_list
from grader.gradebook.store.events import EventTables
from grader.text import printable


class LoggedAction(NamedTuple):
    """Something that staff did besides deciding, such as inviting, importing or exporting."""

    at: datetime
    by: str
    words: str


def signature(by: str | None) -> str:
    """Name who acts, who is by default the user who runs this."""
    try:
        return printable(by or getpass.getuser())
    except (KeyError, OSError):
        return "unknown"


class LogTables:
    def __init__(self, database: Database, events: EventTables) -> None:
        self._database = database
        self._events = events

    def decisions(self, subjects: Iterable[int] | None) -> list[Decision]:
        """List every decision, or those about these mentions and those without a subject."""
        if subjects is None:
            rows = self._database.all("SELECT * FROM decisions ORDER BY key")
        else:
            rows = self._database.all(
                f"SELECT * FROM decisions WHERE subject {AMONG} OR subject IS NULL ORDER BY key",
                as_list(subjects),
            )
        return [_decision(row) for row in rows]

    def subjects(self) -> list[int]:
        """List the mentions that any decision is about."""
        return self._database.column("SELECT subject FROM decisions WHERE subject NOT NULL")

    def add_decision(
        self, decision: Decision, subject: int | None, replaces: Iterable[Decision]
    ) -> None:
        key = self._database.insert("decisions", subject=subject, decision=as_json(decision))
        self._events.add("decision", subject)
        for earlier in replaces:
            self._database.update("decisions", earlier.key, replaced_by=key)
            self._events.add("decision", earlier.subject)

    def actions(self) -> list[LoggedAction]:
        rows = self._database.all("SELECT at, author, words FROM actions ORDER BY key")
        return [LoggedAction(datetime.fromisoformat(at), by, words) for at, by, words in rows]

    def add_action(self, by: str | None, words: str) -> None:
        moment = datetime.now(UTC).isoformat(timespec="seconds")
        self._database.insert("actions", at=moment, author=signature(by), words=printable(words))


def _decision(row: sqlite3.Row) -> Decision:
    return msgspec.structs.replace(
        msgspec.json.decode(row["decision"], type=Decision),
        key=row["key"],
        subject=row["subject"],
        replaced=row["replaced_by"] is not None,
    )
