"""The upgrade itself. tests/released checks that the upgraded gradebook gives the same grades."""

import json
import re
import shutil
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from grader.gradebook import Gradebook
from grader.gradebook.store.database import FILE_NAME

RELEASES = Path(__file__).parents[1] / "released"
SCHEMA_1, SCHEMA_2 = RELEASES / "v1.0.0" / FILE_NAME, RELEASES / "v1.1.0" / FILE_NAME
KILLED_AT = """
import os, pathlib, sys
from grader.gradebook.store import database
from grader.gradebook import Gradebook

left, run = int(sys.argv[2]), database.Database.all

def dying(self, *statement):
    global left
    if (left := left - 1) == 0:
        os._exit(9)
    return run(self, *statement)

database.Database.all = dying
Gradebook.open(pathlib.Path(sys.argv[1])).close()
print(int(sys.argv[2]) - left)
"""


def rows(path, query):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(query).fetchall()


def contents(path):
    """Everything but the time of the upgrade itself."""
    with closing(sqlite3.connect(path)) as connection:
        return [line for line in connection.iterdump() if '"by": "numgrade"' not in line]


@pytest.fixture
def copy(tmp_path):
    def make(name, released=SCHEMA_1):
        (tmp_path / name).mkdir()
        return shutil.copyfile(released, tmp_path / name / FILE_NAME)

    return make


def test_every_attempt_result_and_decision_is_kept_beside_a_private_backup(copy):
    old, new = copy("old"), copy("new")
    Gradebook.open(new).close()
    backup = new.with_name("gradebook.schema-1.sqlite")
    assert (contents(backup), stat.S_IMODE(backup.stat().st_mode)) == (contents(old), 0o600)
    for query in (
        "SELECT * FROM sources",
        "SELECT attempt, fingerprint, confined, stalled, status, score, graded_at, result "
        "FROM results",
        "SELECT key, assignment, digest, origin FROM attempts ORDER BY key",
    ):
        assert rows(new, query) == rows(old, query) != []
    signed = (
        "SELECT author, at, comment FROM overrides "
        "UNION ALL SELECT author, at, comment FROM extensions"
    )
    parts = ", ".join(f"json_extract(decision, '$.{name}')" for name in ("by", "at", "comment"))
    logged = [row for row in rows(new, f"SELECT {parts} FROM decisions") if row[0] != "numgrade"]
    assert logged == rows(old, signed)
    assert rows(new, "PRAGMA foreign_key_check") == []


def test_schema_2_keeps_every_value_beside_a_backup(copy):
    old, new = copy("old", SCHEMA_2), copy("new", SCHEMA_2)
    Gradebook.open(new).close()
    assert contents(new.with_name("gradebook.schema-2.sqlite")) == contents(old)
    replaced = {"changed", "moved_from", "notice", "decision"}
    for (table,) in rows(old, "SELECT name FROM sqlite_master WHERE type = 'table'"):
        names = [row[1] for row in rows(old, f"PRAGMA table_info({table})")]
        query = f"SELECT {', '.join(name for name in names if name not in replaced)} FROM {table}"
        kept = [row for row in rows(new, query) if row[0] != "events"]
        assert sorted(kept, key=repr) == sorted(rows(old, query), key=repr), table
    query = "SELECT json_remove(decision, '$.causes') FROM decisions"
    assert [json.loads(*row) for row in rows(new, query)] == [
        json.loads(*row) for row in rows(old, query)
    ]
    moved = rows(old, "SELECT attempt, moved_from FROM results WHERE moved_from NOT NULL")
    assert rows(new, "SELECT attempt, score_before FROM events WHERE attempt") == moved != []
    assert rows(new, "PRAGMA foreign_key_check") == []


@pytest.mark.parametrize("released", [SCHEMA_1, SCHEMA_2], ids=["schema 1", "schema 2"])
def test_an_upgraded_gradebook_has_the_tables_of_a_new_one(copy, tmp_path, released):
    def tables(path):
        found = rows(path, "SELECT name, sql FROM sqlite_master ORDER BY name")
        return [(name, re.sub(" *--.*", "", sql or "")) for name, sql in found]

    Gradebook.open(upgraded := copy("upgraded", released)).close()
    Gradebook(tmp_path / "new", create=True).close()
    assert tables(upgraded) == tables(tmp_path / "new" / FILE_NAME)


def test_it_is_safe_to_kill_at_any_point(copy):
    def upgrade(path, statements):
        command = [sys.executable, "-c", KILLED_AT, path, str(statements)]
        return subprocess.run(command, capture_output=True, text=True)

    untouched, whole = contents(copy("old")), copy("whole")
    total = int(upgrade(whole, 10**9).stdout)
    for statements in (8, 12, total // 3, 2 * total // 3, total - 3, total - 1, total):
        path = copy(str(statements))
        assert upgrade(path, statements).returncode == 9
        assert contents(path) in (untouched, contents(whole))
        Gradebook.open(path).close()
        assert contents(path) == contents(whole)
        assert contents(path.with_name("gradebook.schema-1.sqlite")) == untouched
