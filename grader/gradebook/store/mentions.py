"""The tables of mentions and rosters, and the search terms that connect mentions of one person."""

import json
import sqlite3
from collections.abc import Collection, Iterable

import msgspec

from grader.gradebook.evidence import Mention, MentionRole, StoredRoster
from grader.gradebook.store.database import AMONG, Database, as_json, as_list
from grader.gradebook.store.events import EventTables
from grader.people import RowDetails, Student, search_terms

_STANDING = (
    "SELECT mentions.* FROM mentions LEFT JOIN rosters ON roster = rosters.key "
    "WHERE replaced IS NOT 1"
)


class MentionTables:
    def __init__(self, database: Database, events: EventTables) -> None:
        self._database = database
        self._events = events

    def add(self, mention: Mention, more_terms: Iterable[str] = ()) -> int:
        """Store a mention under a new key, and give that."""
        student = mention.student
        key = self._database.insert(
            "mentions",
            role=mention.role,
            assignment=mention.assignment,
            id=student.id,
            name=student.name,
            identifiers=json.dumps(student.identifiers),
            roster=mention.roster,
            details=as_json(mention.details),
            run=mention.run,
            signed_in=mention.signed_in,
        )
        terms = {student.id} if mention.role == "unnamed" else search_terms(student)
        self._database.run(
            "INSERT INTO terms SELECT value, ? FROM json_each(?)",
            key,
            as_list(sorted({*terms, *more_terms})),
        )
        # Whatever a subject or a group is mentioned for has its own event.
        if mention.role not in ("subject", "group"):
            self._events.add("people", key)
        return key

    def remove(self, key: int) -> None:
        self._database.run("DELETE FROM terms WHERE mention = ?", key)
        self._database.run("DELETE FROM mentions WHERE key = ?", key)
        self._events.add("people")

    def note_found(self, key: int, run: int, source: bytes) -> None:
        """Note the run and the path in which a name was last found."""
        self._database.update("mentions", key, run=run, source=source)
        self._events.add("people", key)

    def set_absence(self, key: int, absence: str) -> None:
        self._database.update("mentions", key, absence=absence)
        self._events.add("people", key)

    def set_read_with(self, key: int, roster: int | None) -> None:
        self._database.update("mentions", key, read_with=roster)

    def retire_if_empty(self, key: int) -> None:
        """Mark a name as misread if it is left with neither an attempt nor an absence."""
        self._database.run(
            "UPDATE mentions SET role = 'misread' WHERE key = ?1 AND absence = '' "
            "AND NOT EXISTS (SELECT 1 FROM attempts WHERE mention = ?1)",
            key,
        )
        self._events.add("people", key)

    def is_empty(self) -> bool:
        return self._database.first("SELECT 1 FROM mentions LIMIT 1") is None

    def standing(self, keys: Iterable[int] | None) -> dict[int, Mention]:
        """Give these mentions, or all, but not those of a roster that has been replaced."""
        if keys is None:
            rows = self._database.all(f"{_STANDING} ORDER BY mentions.key")
        else:
            query = f"{_STANDING} AND mentions.key {AMONG}"
            rows = self._database.all(query, as_list(sorted(keys)))
        return {row["key"]: _mention(row) for row in rows}

    def with_keys(self, keys: Iterable[int]) -> list[Mention]:
        return self._where(f"key {AMONG}", as_list(keys))

    def naming(self, role: MentionRole, student: Student, assignment: str) -> list[Mention]:
        """List the mentions that name a student in exactly this way."""
        found = self._where("id = ? AND assignment = ? AND role = ?", student.id, assignment, role)
        return [mention for mention in found if mention.student == student]

    def with_work(self) -> list[Mention]:
        return self._where("role IN ('work', 'migrated') AND absence = ''")

    def absent_before(self, run: int, source: bytes) -> list[Mention]:
        """List the names without work that only an earlier reading of this path found."""
        return self._where("source = ? AND run < ? AND absence != ''", source, run)

    def latest_row(self, student_id: str) -> Student | None:
        rows = self._where("id = ? AND role = 'row'", student_id)
        return rows[-1].student if rows else None

    def keys_with_terms(self, terms: Iterable[str]) -> set[int]:
        query = f"SELECT mention FROM terms WHERE term {AMONG}"
        return set(self._database.column(query, as_list(terms)))

    def connected_to(self, start: Collection[int]) -> set[int]:
        """Follow shared terms outwards, to students' namesakes and the members of their groups."""
        found, fresh, followed = set(start), set(start), set[str]()
        while fresh:
            query = f"SELECT term FROM terms WHERE mention {AMONG}"
            terms = set(self._database.column(query, as_list(fresh))) - followed
            followed |= terms
            fresh = self.keys_with_terms(terms) - found
            found |= fresh
        return found

    def rosters(self) -> dict[int, StoredRoster]:
        """Give the rosters in force, by key."""
        query = "SELECT key, kind, assignment, digest FROM rosters WHERE NOT replaced"
        return {key: StoredRoster(*rest) for key, *rest in self._database.all(query)}

    def add_roster(self, roster: StoredRoster) -> int:
        self._events.add("people")
        return self._database.insert("rosters", **roster._asdict())

    def replace_roster(self, key: int) -> None:
        self._database.update("rosters", key, replaced=True)
        self._database.run(
            "DELETE FROM terms WHERE mention IN (SELECT key FROM mentions WHERE roster = ?)", key
        )
        self._events.add("people")

    def rows_on(self, roster: int) -> list[Mention]:
        return self._where("roster = ? AND role = 'row'", roster)

    def rows_with_ids(self, roster: int, ids: Iterable[str]) -> list[Mention]:
        # The plus sign keeps SQLite from reading the whole roster by its index.
        return self._where(f"id {AMONG} AND +roster = ?", as_list(ids), roster)

    def last_run_on(self, roster: int) -> int:
        query = "SELECT coalesce(max(run), 0) FROM mentions WHERE roster = ?"
        return int(self._database.column(query, roster)[0])

    def read_with(self, roster: int) -> list[Mention]:
        """List the work and the accounts that last came together with a roster."""
        return self._where("read_with = ?", roster)

    def _where(self, condition: str, *values: object) -> list[Mention]:
        query = f"SELECT * FROM mentions WHERE {condition} ORDER BY key"
        return [_mention(row) for row in self._database.all(query, *values)]


def _mention(row: sqlite3.Row) -> Mention:
    return Mention(
        key=row["key"],
        role=row["role"],
        assignment=row["assignment"],
        student=Student(id=row["id"], name=row["name"], identifiers=json.loads(row["identifiers"])),
        roster=row["roster"],
        details=msgspec.json.decode(row["details"], type=RowDetails),
        absence=row["absence"],
        run=row["run"],
        signed_in=bool(row["signed_in"]),
    )
