"""The tables about the course as a whole: its folder, its assignments, and intake's notices."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from grader.gradebook.evidence import GradedAssignment
from grader.gradebook.store.database import AMONG, Database, as_list, pack
from grader.gradebook.store.events import EventTables
from grader.notices import Notice

_OF_SCHEMA_1_ROSTER = "the roster"
"""The selection of schema 1's notices about a roster, which are now derived."""


class StoredCourse(NamedTuple):
    root: Path
    seal: str
    """A hash of its secret seed."""
    reported_settings: str
    """A hash of its settings when scores were last reported. Empty after schema 1's migration."""
    address: str
    """Where the server last listened."""


class CourseTables:
    def __init__(self, database: Database, events: EventTables) -> None:
        self._database = database
        self._events = events

    def read(self) -> StoredCourse | None:
        row = self._database.first("SELECT root, seal, reported, address FROM course")
        return StoredCourse(Path(os.fsdecode(row[0])), *row[1:]) if row else None

    def save(self, root: Path, seal: str) -> None:
        if self.read() is None:
            # No score has been reported yet, and none needs to be noted first.
            self._database.insert("course", root=b"", seal="", reported="none")
        self._database.run("UPDATE course SET root = ?, seal = ?", os.fsencode(root), seal)

    def set_reported_settings(self, digest: str) -> None:
        self._database.run("UPDATE course SET reported = ?", digest)

    def set_address(self, address: str) -> None:
        self._database.run("UPDATE course SET address = ?", address)

    def assignments(self) -> dict[str, GradedAssignment]:
        rows = self._database.all("SELECT id, fingerprint, points, migrated FROM assignments")
        return {
            name: GradedAssignment(fingerprint, json.loads(points), bool(migrated))
            for name, fingerprint, points, migrated in rows
        }

    def add_assignment(self, name: str, like: GradedAssignment | None = None) -> None:
        """Add an assignment unless it is there, either ungraded or as a copy of `like`."""
        if self._database.first("SELECT 1 FROM assignments WHERE id = ?", name):
            return
        like = like or GradedAssignment("", {})
        self._database.insert(
            "assignments",
            id=name,
            fingerprint=like.fingerprint,
            points=json.dumps(like.points),
            migrated=like.is_migrated,
        )
        self._events.add("suite")

    def set_fingerprint(self, name: str, fingerprint: str) -> None:
        self._update_assignment(name, "fingerprint", fingerprint)

    def set_points(self, name: str, points: Mapping[str, float]) -> None:
        self._update_assignment(name, "points", json.dumps(points))

    def _update_assignment(self, name: str, column: str, value: str) -> None:
        query = f"SELECT 1 FROM assignments WHERE id = ? AND {column} != ?"
        if self._database.first(query, name, value):
            self._database.run(f"UPDATE assignments SET {column} = ? WHERE id = ?", value, name)
            self._events.add("suite")

    def notices(self) -> list[Notice]:
        """List what intake could not take, the last time that each path was read."""
        blobs = self._database.column("SELECT notice FROM notices GROUP BY 1 ORDER BY min(rowid)")
        return [self._database.unpack(blob, Notice) for blob in blobs]

    def add_notice(self, notice: Notice, source: bytes, selection: str) -> None:
        """Store a notice from the path `source`, which was read for the assignment `selection`."""
        self._database.insert("notices", source=source, selection=selection, notice=pack(notice))
        self._events.add("notice")

    def remove_notices(self, source: bytes, selections: Iterable[str]) -> None:
        self._database.run(
            f"DELETE FROM notices WHERE source = ? AND selection {AMONG}",
            source,
            as_list([_OF_SCHEMA_1_ROSTER, *selections]),
        )
        self._events.add("notice")

    def remove_roster_notices(self) -> None:
        self._database.run("DELETE FROM notices WHERE selection = ?", _OF_SCHEMA_1_ROSTER)
        self._events.add("notice")

    def sources(self) -> list[Path]:
        """List the full paths from which work has been read."""
        sources = self._database.column(
            "SELECT source FROM attempts WHERE source > x'' "
            "UNION SELECT source FROM notices WHERE source > x''"
        )
        return [Path(os.fsdecode(source)) for source in sources]
