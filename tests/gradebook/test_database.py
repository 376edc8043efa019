import math
import sqlite3
import stat
from contextlib import closing

import pytest

from grader.errors import InputError
from grader.gradebook import Gradebook
from grader.gradebook.store import database
from grader.gradebook.store.database import FILE_NAME, Database, pack
from grader.results import Measurement, Note


@pytest.fixture
def graded(term):
    term.write("class/s01/powers.py", term.RIGHT)
    term.grade("class")
    return term


def change(term, statement):
    with closing(sqlite3.connect(term.out / FILE_NAME, isolation_level=None)) as connection:
        connection.execute(statement)


def test_everything_is_private_to_the_user(graded):
    with Gradebook.open(graded.out):
        paths = [graded.out, *graded.out.iterdir()]
        assert {stat.S_IMODE(path.stat().st_mode) for path in paths} == {0o700, 0o600}


def test_reading_creates_nothing(term):
    with pytest.raises(InputError, match="holds no gradebook"):
        term.read()
    assert not term.out.exists()


def test_a_run_killed_before_its_first_write_is_resumed(term):
    term.write(f"grades/{FILE_NAME}", "")
    term.write("class/s01/powers.py", term.RIGHT)
    assert term.grade("class")[1]["s01"].score == 100


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 4", "has schema 4.*Upgrade numgrade"),
        ("PRAGMA application_id = 7", "not a numgrade gradebook"),
        ("UPDATE results SET result = x'0102'", "is damaged"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_named(graded, statement, message):
    change(graded, statement)
    with pytest.raises(InputError, match=message):
        graded.read()


@pytest.mark.parametrize("damage", [lambda data: data[:9000], lambda data: b"hello" * 999])
def test_a_damaged_file_is_left_as_it_is(graded, damage):
    path = graded.out / FILE_NAME
    path.write_bytes(damaged := damage(path.read_bytes()))
    with pytest.raises(InputError, match=r"is damaged.*backup"):
        graded.grade("class")
    assert path.read_bytes() == damaged


def test_a_locked_file_can_be_read_and_refuses_a_change(graded, monkeypatch):
    monkeypatch.setattr(database, "BUSY_SECONDS", 0.01)
    with closing(sqlite3.connect(graded.out / FILE_NAME, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert graded.scores() == {"s01": 100}
        with pytest.raises(InputError, match="locked by another program"):
            graded.override("s01", 5)


def test_a_full_disk_loses_nothing_and_the_run_resumes(graded, monkeypatch):
    for number in range(2, 30):
        graded.write(f"class/s{number:02}/powers.py", graded.RIGHT)
    prepare = Database._prepare

    def cramped(self, create):
        prepare(self, create)
        self.run(f"PRAGMA max_page_count = {self.all('PRAGMA page_count')[0][0] + room}")

    kept = []
    for room in range(12):  # noqa: B007
        with monkeypatch.context() as patch:
            patch.setattr(Database, "_prepare", cramped)
            try:
                graded.grade("class")
                break
            except InputError as error:
                assert "the disk is full" in str(error)
        kept.append(sum(score == 100 for score in graded.scores().values()))
    assert kept == sorted(kept)
    assert kept[0] == 1 < kept[-1] < 29
    assert [(one.score, one.other_attempts) for one in graded.everything()] == [(100, ())] * 29


def test_odd_numbers_and_text_survive_storage(tmp_path):
    with closing(Database(tmp_path / FILE_NAME, create=True)) as stored:
        endless = Measurement("order", math.inf, 4)
        assert stored.unpack(pack(endless), Measurement) == endless
        assert stored.unpack(pack(Note("a\ud800")), Note) == Note("a\\ud800")


def test_the_write_ahead_log_is_not_used_on_a_network_file_system(graded, monkeypatch):
    def mode():
        with Gradebook.open(graded.out) as gradebook:
            return gradebook.store.database.all("PRAGMA journal_mode")[0][0]

    assert mode() == "wal"
    mounts = [*database._mounts(), (str(graded.folder), "nfs4")]
    monkeypatch.setattr(database, "_mounts", lambda: mounts)
    assert (mode(), graded.grade("class")[1]["s01"].score) == ("delete", 100)
