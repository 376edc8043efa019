"""A live course follows good edits, and keeps the last good version through bad ones."""

import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

from grader import live_course
from grader.course import load_course
from grader.errors import InputError
from grader.grading.fingerprint import fingerprint
from grader.intake.choose import Recogniser
from grader.live_course import LiveCourse
from tests.grading_engine.helpers import edit

LAST_GOOD = "The last good version is used until it is mended."
NEW_TABLE = '\n[assignments.roots]\ntitle = "Roots"\nfile = "roots.py"\nin_place = ["root"]\n'
CUBE = "\n\ndef cube(x):\n    ...\n"


def append(path, text):
    path.write_text(path.read_text() + text)


@pytest.fixture
def toml(course_dir):
    return course_dir / "course.toml"


@pytest.fixture
def stub(course_dir):
    return course_dir / "assignments/powers/powers.py"


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def fast_clock(monkeypatch):
    """A minute passes between any two looks at the clock."""
    monkeypatch.setattr(live_course, "monotonic", count(step=60).__next__)


@pytest.fixture(params=["just edited", "settled"])
def live(request, course_dir, warnings):
    if request.param == "settled":
        request.getfixturevalue("fast_clock")
    live = LiveCourse(load_course(course_dir), warnings.append)
    assert live.current() is live.current()
    # With the fast clock only a file's status is looked at, so let the file system's clock tick.
    time.sleep(0.02)
    return live


def test_it_is_the_same_object_until_a_setting_or_a_stub_changes(course_dir, toml, stub, warnings):
    course = load_course(course_dir)
    live = LiveCourse(course, warnings.append)
    assert live.current() is course
    append(toml, "# A comment.\n")
    stub.touch()
    assert live.current() is course
    assert (live.error, warnings) == (None, [])


def test_settled_files_are_not_read_again(course_dir, fast_clock, monkeypatch):
    live = LiveCourse(load_course(course_dir), print)
    live.current()
    course = live.current()
    monkeypatch.delattr(live_course, "parse_settings")
    assert live.current() is course


def test_a_lasting_error_is_not_read_again_for_each_request(course_dir, stub, monkeypatch):
    live = LiveCourse(load_course(course_dir), print)
    stub.write_text("(")
    for now in (0, 60):
        monkeypatch.setattr(live_course, "monotonic", lambda now=now: now)
        course = live.current()
    monkeypatch.delattr(live_course, "parse_settings")
    assert live.current() is course
    assert live.error is not None


def test_an_edit_that_leaves_the_status_alone_is_noticed(course_dir, stub, monkeypatch):
    monkeypatch.setattr(live_course, "_status_of", lambda path: (1, 1, 1, 1))
    monkeypatch.setattr(live_course, "monotonic", lambda: 100)
    live = LiveCourse(load_course(course_dir), print)
    live.current()
    append(stub, CUBE)
    assert live.current().assignments["powers"].exercises == ("square", "cube")


def test_a_new_exercise_gives_the_fingerprint_of_a_fresh_load(live, course_dir, stub):
    def of(course):
        return fingerprint(course, course.assignments["powers"])

    before = of(live.current())
    append(stub, CUBE)
    assert of(live.current()) == of(load_course(course_dir)) != before


def test_a_new_order_of_the_assignments_is_noticed(live, toml):
    head, first, second = toml.read_text().split("[assignments.")
    order = list(live.current().assignments)
    toml.write_text("[assignments.".join([head, second, first]))
    assert list(live.current().assignments) == order[::-1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = ", "not valid TOML"),
        ("\nseed =", "\n# seed =", "no secret seed"),
        ('file = "powers.py"', 'file = "powers.py"\nin_place = ["sqare"]', "has no 'sqare'"),
    ],
)
def test_bad_settings_are_held_back_and_a_stub_is_not(live, toml, stub, warnings, old, new, cause):
    good = live.current()
    edit(toml, old, new)
    assert live.current() is live.current() is good
    assert cause in str(live.error)
    assert warnings == [str(live.error)] and warnings[0].endswith(LAST_GOOD)
    append(stub, CUBE)
    assert live.current().settings == good.settings
    assert live.current().assignments["powers"].exercises == ("square", "cube")
    edit(toml, new, old)
    live.current()
    assert live.error is None


@pytest.mark.parametrize("text", ["def square(x:\n", "def cube(x): ...\n", None])
def test_a_bad_stub_does_not_hold_back_a_deadline(live, toml, stub, warnings, text):
    edit(toml, 'file = "powers.py"', 'file = "powers.py"\nin_place = ["square"]')
    good = live.current().assignments["powers"].stub_source
    if text is None:
        stub.unlink()
    else:
        stub.write_text(text)
    live.current()
    edit(toml, "2027-03-01", "2027-03-02")
    course = live.current()
    assert course.assignments["sums"].due.day == 2
    assert course.assignments["powers"].stub_source == good
    assert live.current() is course
    assert warnings == [str(live.error)] and warnings[0].endswith(LAST_GOOD)
    assert "powers.py" in warnings[0]
    stub.write_text(good + CUBE)
    assert live.current().assignments["powers"].exercises == ("square", "cube")
    assert live.error is None


@pytest.mark.parametrize("text", [None, "", "def root(x:\n"])
def test_a_new_assignment_without_a_good_stub_stops_no_other(live, toml, warnings, text):
    stub = toml.parent / "assignments/roots/roots.py"
    stub.parent.mkdir()
    if text is not None:
        stub.write_text(text)
    append(toml, NEW_TABLE)
    course = live.current()
    assert live.current() is course
    assert len(Recogniser(course.assignments.values()).assignments) == 3
    with pytest.raises(InputError, match=r"roots\.py"):
        fingerprint(course, course.assignments["roots"])
    assert warnings == [str(live.error)]
    assert warnings[0].endswith("roots cannot be graded until it is mended.")
    stub.write_text("def root(x): ...\n")
    assert live.current().assignments["roots"].exercises == ("root",)


def test_each_error_is_told_once_and_again_if_it_returns(live, toml, stub, warnings):
    good = stub.read_text()
    for _ in range(2):
        stub.write_text("(")
        live.current()
        edit(toml, "format = 1", "format = ")
        live.current()
        edit(toml, "format = ", "format = 1")
        live.current()
        stub.write_text(good)
        live.current()
    assert ["TOML" in warning for warning in warnings] == [False, True] * 2


def test_threads_share_one_snapshot_and_one_warning(live, toml, stub, warnings):
    append(stub, CUBE)
    edit(toml, "format = 1", "format = ")
    with ThreadPoolExecutor(8) as threads:
        courses = list(threads.map(lambda _: live.current(), range(64)))
    assert len(set(map(id, courses))) == len(warnings) == 1
    assert courses[0].assignments["powers"].exercises == ("square", "cube")
