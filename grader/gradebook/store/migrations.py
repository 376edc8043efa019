"""Brings a gradebook of an earlier schema up to date: a backup, and then one transaction.

Only the last step may use today's tables and types. Before adding another, move this one to a
module of its own with copies of what it needs, as in `from_schema_1.py`.
"""

import json
from collections.abc import Callable

from msgspec.structs import replace

from grader.gradebook.store.database import (
    Database,
    as_list,
    create_private,
    pack,
    statements_in,
)
from grader.gradebook.store.from_schema_1 import to_schema_2
from grader.gradebook.store.schema import APPLICATION_ID, SCHEMA, TABLES
from grader.gradebook.store.schema_2_wording import WITHOUT_FLAG, identified
from grader.notices import Notice
from grader.results import Result

_CHANGED_IN_SCHEMA_3 = ("mentions", "attempts", "results", "lms_columns")


def bring_up_to_date(database: Database) -> None:
    """Make the tables of a new file, or take each step from the file's schema to today's."""
    if database.version == SCHEMA:
        return
    # While a table is rebuilt, nothing that refers to it may be deleted or pointed elsewhere.
    database.run("PRAGMA foreign_keys = OFF")
    with database.transaction():
        # Another process may have done it while this one waited for the lock.
        if (version := database.version) == 0:
            database.script(TABLES)
        elif version < SCHEMA:
            _back_up(database, version)
            for step in _STEPS[version - 1 :]:
                step(database)
        database.run(f"PRAGMA application_id = {APPLICATION_ID}")
        database.run(f"PRAGMA user_version = {SCHEMA}")
    database.run("PRAGMA foreign_keys = ON")


def _back_up(database: Database, version: int) -> None:
    """Copy the file as it is, under a name that it gets only once it is whole."""
    path = database.path
    draft = path.with_name(f".{path.name}.backup")
    draft.unlink(missing_ok=True)
    create_private(draft)
    try:
        database.copy_to(draft)
        draft.replace(path.with_name(f"{path.stem}.schema-{version}{path.suffix}"))
    finally:
        draft.unlink(missing_ok=True)


def _to_schema_3(database: Database) -> None:
    """Replace the flags that marked a change by events, and give stored notices their keys."""
    # Otherwise the references of other tables would follow the renamed ones.
    database.run("PRAGMA legacy_alter_table = ON")
    for table in _CHANGED_IN_SCHEMA_3:
        query = "SELECT name FROM sqlite_master WHERE type = 'index' AND tbl_name = ?"
        for index in database.column(query, table):
            database.run(f"DROP INDEX {index}")
        database.run(f"ALTER TABLE {table} RENAME TO old_{table}")
    database.run("PRAGMA legacy_alter_table = OFF")
    existing = set(database.column("SELECT name FROM sqlite_master"))
    for statement in statements_in(TABLES):
        _, _, name, *_ = statement.split()
        if name not in existing:
            database.run(statement)
    for table in _CHANGED_IN_SCHEMA_3:
        _copy_rows(database, table)
    _add_first_events(database)
    for table in _CHANGED_IN_SCHEMA_3:
        database.run(f"DROP TABLE old_{table}")
    # Staff chose these among the course's ids. Any other may hold a prefix from its link.
    database.run("UPDATE lms_columns SET resolved = 1 WHERE assignment != named")
    _identify_notices(database)
    _identify_accepted_notices(database)


def _copy_rows(database: Database, table: str) -> None:
    """Copy the columns that a rebuilt table has kept, and its counter, so that no key is reused."""
    query = "SELECT name FROM pragma_table_info(?) INTERSECT SELECT name FROM pragma_table_info(?)"
    columns = ", ".join(database.column(query, table, f"old_{table}"))
    database.run("UPDATE sqlite_sequence SET name = ? WHERE name = ?", table, f"old_{table}")
    database.run(f"INSERT INTO {table} ({columns}) SELECT {columns} FROM old_{table}")


def _add_first_events(database: Database) -> None:
    """Keep the regrades that staff have not been told of, and have every score compared once."""
    database.insert("events", kind="people")
    for row in database.all(
        "SELECT attempt, mention, moved_from, result FROM old_results "
        "JOIN attempts ON attempt = key WHERE moved_from NOT NULL ORDER BY attempt"
    ):
        database.insert(
            "events",
            kind="result",
            mention=row["mention"],
            attempt=row["attempt"],
            score_before=row["moved_from"],
            max_score_before=database.unpack(row["result"], Result).max_score,
        )


def _identify_notices(database: Database) -> None:
    database.run(
        "UPDATE mentions SET absence = replace(absence, ?, ?) WHERE absence != ''", *WITHOUT_FLAG
    )
    for key, warnings in database.all("SELECT key, warnings FROM attempts WHERE warnings != '[]'"):
        keys = (identified(warning).key for warning in json.loads(warnings))
        database.update("attempts", key, warning_keys=as_list(keys))
    for rowid, blob in database.all("SELECT rowid, notice FROM notices"):
        notice = database.unpack(blob, Notice)
        message = identified(notice.cause)
        notice = replace(notice, cause=message.cause, code=message.code, about=message.about)
        database.run("UPDATE notices SET notice = ? WHERE rowid = ?", pack(notice), rowid)


def _identify_accepted_notices(database: Database) -> None:
    """Add each accepted notice's key. Its sentence stays, since stored results have no keys."""
    for key, text in database.all(
        "SELECT key, decision FROM decisions WHERE json_extract(decision, '$.causes') NOT NULL"
    ):
        decision = json.loads(text)
        causes = decision["causes"]
        keys = [identified(cause).key for cause in causes]
        # Why work is unreadable has no fixed wording, so it is looked up in the result.
        for blob in database.column(
            "SELECT result FROM results JOIN attempts ON attempt = key "
            "WHERE digest = ? AND status = 'unreadable'",
            decision.get("digest", ""),
        ):
            if database.unpack(blob, Result).message in causes:
                keys.append("unreadable")
        decision["causes"] = list(dict.fromkeys([*causes, *keys]))
        database.update("decisions", key, decision=json.dumps(decision))


_STEPS: list[Callable[[Database], None]] = [to_schema_2, _to_schema_3]
"""The step from schema 1 comes first."""
