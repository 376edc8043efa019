"""Finds whose grades have just changed by an attempt or a decision, without reading the class."""

import json
from collections.abc import Iterator

from grader.gradebook.evidence import latest_arrival
from grader.gradebook.store.database import AMONG, Database

_BATCH = 20
_MOST = 500
"""Any more is a whole class's download, which the next sweep reads faster."""


class News:
    def __init__(self, database: Database) -> None:
        self._arrival = latest_arrival(database)
        self._decision: int = database.all("SELECT coalesce(max(key), 0) FROM decisions")[0][0]
        self._ungraded = [
            row[0]
            for row in database.all("SELECT key FROM attempts WHERE graded_with = ''")[-_MOST:]
        ]

    def batches(self, database: Database) -> Iterator[list[int]]:
        """Give the mentions that there is news of since the last call, a few at a time."""
        attempts = database.all(
            "SELECT key, mention, last_seen, graded_with FROM attempts "
            f"WHERE last_seen > ? OR key {AMONG}",
            self._arrival,
            json.dumps(self._ungraded),
        )
        decisions = database.all("SELECT key, subject FROM decisions WHERE key > ?", self._decision)
        self._arrival = max([self._arrival, *(row["last_seen"] for row in attempts)])
        self._decision = max([self._decision, *(row["key"] for row in decisions)])
        self._ungraded = sorted(row["key"] for row in attempts if row["graded_with"] == "")[-_MOST:]
        found = {row["mention"] for row in attempts if row["graded_with"]}
        mentions = sorted(found | {row["subject"] for row in decisions if row["subject"]})
        for start in range(0, len(mentions) if len(mentions) <= _MOST else 0, _BATCH):
            yield mentions[start : start + _BATCH]
