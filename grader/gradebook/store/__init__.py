"""The SQLite file. Each module here holds the SQL of a few tables, and no rule of grading.

A change that can matter to anyone else adds an event, in the caller's transaction.
"""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar

from grader.gradebook.evidence import Evidence
from grader.gradebook.store.accounts import AccountTable
from grader.gradebook.store.attempts import AttemptTables
from grader.gradebook.store.course import CourseTables
from grader.gradebook.store.database import FILE_NAME, Database
from grader.gradebook.store.events import EventTables
from grader.gradebook.store.log import LogTables
from grader.gradebook.store.marks import MarkTables
from grader.gradebook.store.mentions import MentionTables
from grader.gradebook.store.migrations import bring_up_to_date

# With more students than this to look up, reading the whole class is quicker.
_MOST_LOOKED_UP = 100

Key = TypeVar("Key")
Value = TypeVar("Value")


@dataclass(frozen=True)
class _OnDemand(Generic[Key, Value]):
    read: Callable[[Key], Value | None]

    def get(self, key: Key, /) -> Value | None:
        return self.read(key)


class Store:
    def __init__(self, folder: Path, *, create: bool) -> None:
        self.database = database = Database(folder / FILE_NAME, create=create)
        try:
            bring_up_to_date(database)
        except BaseException:
            database.close()
            raise
        self.path = database.path
        self.events = EventTables(database)
        self.course = CourseTables(database, self.events)
        self.mentions = MentionTables(database, self.events)
        self.attempts = AttemptTables(database, self.events)
        self.log = LogTables(database, self.events)
        self.marks = MarkTables(database, self.events)
        self.accounts = AccountTable(database)

    def transaction(self, *, synced: bool = True) -> AbstractContextManager[None]:
        return self.database.transaction(synced=synced)

    def evidence(self, near: Collection[int] | None = None) -> Evidence:
        """Read what bears on the mentions `near`, at a cost that does not grow with the class.

        Without them, read the whole class. Its attempts and results are never in memory at once.
        """
        is_whole = near is None or len(near) > _MOST_LOOKED_UP
        keys = None if is_whole else self.mentions.connected_to(near or ())
        attempts, marks = self.attempts.under_mention, self.marks.on_attempt
        return Evidence(
            mentions=self.mentions.standing(keys),
            decisions=self.log.decisions(keys),
            rosters=self.mentions.rosters(),
            assignments=self.course.assignments(),
            notices=self.course.notices() if near is None else (),
            latest_arrival=self.attempts.latest_arrival(),
            attempts=_OnDemand(attempts if is_whole else cache(attempts)),
            results=_OnDemand(self.attempts.result),
            marks=_OnDemand(marks if is_whole else cache(marks)),
            rubrics=_OnDemand(self.marks.rubric_entries),
            roster_rows=_OnDemand(self.mentions.latest_row),
        )
