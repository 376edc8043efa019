"""Logs what staff do besides making decisions, such as inviting, importing and exporting."""

import getpass
from datetime import UTC, datetime
from typing import NamedTuple

from grader.gradebook.store.database import Database
from grader.text import printable


class Action(NamedTuple):
    at: datetime
    by: str
    words: str


def signature(by: str | None) -> str:
    """Name who acts, who is by default the user who runs this."""
    try:
        return printable(by or getpass.getuser())
    except (KeyError, OSError):
        return "unknown"


def log_action(database: Database, by: str | None, words: str) -> None:
    moment = datetime.now(UTC).isoformat(timespec="seconds")
    database.insert("actions", at=moment, author=signature(by), words=printable(words))


def read_actions(database: Database) -> list[Action]:
    rows = database.all("SELECT * FROM actions ORDER BY key")
    return [Action(datetime.fromisoformat(row["at"]), row["author"], row["words"]) for row in rows]
