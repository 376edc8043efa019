import pickle

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from grader.course import (
    FOR_AUDIT,
    FOR_GRADING,
    FOR_INIT,
    FOR_RELEASE,
    Assignment,
    Course,
    files_in,
    find_course,
    load_course,
    shipped_course_root,
)
from grader.errors import InputError


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "cpu_seconds",
            "cpu_second",
            "unknown key 'limits.cpu_second'. Did you mean 'cpu_seconds'",
        ),
        ("[late]", "[Late]", "unknown key 'Late'. Did you mean 'late'"),
        ('title = "Sums"', 'titel = "Sums"', "'assignments.sums.titel'. Did you mean 'title'"),
        ('file = "sums.py"', "", "'assignments.sums.file' is missing"),
        ('"sums.py"', '"../sums.py"', "assignments.sums.file: expected a module's file name"),
        ("memory_mb = 256", 'memory_mb = "256"', "limits.memory_mb: expected a whole number"),
        ("percent_per_day = 10", "percent_per_day = 110", "late.percent_per_day: .* <= 100"),
        ("12:00:00Z", "12:00:00", "assignments.sums.due: write a date, a time and a zone"),
        ("T12:00:00Z", " 12 o'clock", "not valid TOML.*write a date, a time and a zone"),
        ('["scipy"]', '["scipy.*"]', "off_limits: expected a dotted name"),
        ("assignments.powers", 'assignments."../x"', "assignments: expected an id"),
        ("format = 1", "format = 2", "Upgrade numgrade"),
        ("format = 1", 'format = 1\ntimezone = "Mars"', "timezone: 'Mars' is unknown"),
        ("[limits]", "[limits", "not valid TOML.*line 7"),
    ],
)
def test_a_mistake_is_reported_by_key(course_dir, old, new, words):
    path = course_dir / "course.toml"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"course.toml.*{words}"):
        load_course(course_dir)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding_gives_the_same_course(course_dir, encoding):
    path = course_dir / "course.toml"
    clean = load_course(course_dir).settings
    path.write_bytes(("# é\n" + path.read_text()).replace("\n", "\r\n").encode(encoding))
    assert load_course(course_dir).settings == clean


@settings(
    max_examples=200,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.integers(0, 30), st.sampled_from(["1", "-1", "nan", '""', "[1]", "{a=1}", "2027-01-01"]))
def test_no_value_gives_a_traceback(course_dir, tmp_path, line, value):
    lines = (course_dir / "course.toml").read_text().splitlines()
    key = lines[line % len(lines)].partition("=")[0].strip("[] ")
    lines[line % len(lines)] = f"{key} = {value}"
    (tmp_path / "course.toml").write_text("\n".join(lines))
    try:
        assert load_course(tmp_path).settings.format == 1
    except InputError as error:
        assert "course.toml" in str(error)


def test_the_nearest_course_upwards_is_used_and_else_the_shipped_one(course_dir, monkeypatch):
    monkeypatch.chdir(course_dir / "assignments" / "sums")
    assert find_course().root == course_dir
    monkeypatch.chdir(course_dir.parent)
    assert find_course().root == shipped_course_root()


def test_a_course_inside_the_work_being_graded_is_refused(course_dir, monkeypatch):
    monkeypatch.chdir(course_dir)
    with pytest.raises(InputError, match="--course"):
        find_course(untrusted=[course_dir.parent])
    assert find_course(untrusted=[course_dir / "assignments"]).root == course_dir


def test_only_code_beside_the_course_file_makes_it_suspect(course_dir, monkeypatch):
    monkeypatch.chdir(course_dir)
    files = [course_dir / "submissions.zip", course_dir.parent / "student01.py"]
    for file in (*files, course_dir / "sums.py"):
        file.touch()
    assert find_course(untrusted=[*files, course_dir / "misspelt"]).root == course_dir
    with pytest.raises(InputError, match="--course"):
        find_course(untrusted=[course_dir / "sums.py"])


def test_an_assignment_is_found_by_prefix_or_suggested(course_dir):
    course = load_course(course_dir)
    assert course.assignment("pow").id == "powers"
    with pytest.raises(InputError, match="Did you mean 'sums'"):
        course.assignment("sumz")


def test_another_code_page_is_refused_and_not_misread(course_dir):
    path = course_dir / "course.toml"
    path.write_bytes(path.read_text().replace("Sample course", "Методы").encode("cp1251"))
    with pytest.raises(InputError, match=r"line 3.*Save it as UTF-8"):
        load_course(course_dir)


@pytest.mark.parametrize(
    ("listing", "names"),
    [
        (FOR_GRADING, "data/x.csv notes.bak"),
        (FOR_AUDIT, ".git/HEAD .notes data/x.csv notes.bak"),
        (FOR_INIT, ".notes data/x.csv link/x.csv notes.bak"),
        (FOR_RELEASE, "data/x.csv link/x.csv"),
    ],
)
def test_each_listing_leaves_out_its_own_clutter(tmp_path, listing, names):
    for name in (".git/HEAD", ".notes", "__pycache__/a.pyc", "data/x.csv", "notes.bak"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "link").symlink_to("data")
    assert files_in(tmp_path, listing) == [tmp_path / name for name in names.split()]


def test_a_course_keeps_the_stubs_that_it_was_loaded_with(course_dir):
    course, stub = load_course(course_dir), course_dir / "assignments/powers/powers.py"
    text = stub.read_text()
    assert load_course(course_dir) == course
    stub.write_text(f"{text}\ndef cube(x): ...\n")
    edited = load_course(course_dir)
    assert course.assignments["powers"].stub_source == text
    assert course.assignments["powers"].exercises == ("square",)
    assert edited.assignments["powers"].exercises == ("square", "cube")
    assert edited != course
    assert len({*course.assignments.values(), *edited.assignments.values()}) == 3


def test_a_pickled_course_has_its_stubs_and_no_syntax_trees(course_dir):
    course = load_course(course_dir)
    sums = course.assignments["sums"]
    before = pickle.dumps((course, sums))
    assert sums.exercises == ("mean", "area")
    assert pickle.dumps((course, sums)) == before
    sums.stub.unlink()
    assert pickle.loads(before) == (course, sums)
    assert pickle.loads(before)[0].assignments["sums"].exercises == ("mean", "area")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, r"powers\.py: No such file.*restore it"),
        (b"def square(x:\n", r"powers\.py, line 1.*Mend that line"),
        ("# Методы".encode("cp1251"), r"powers\.py, line 1.*Save it as UTF-8"),
    ],
)
def test_a_bad_stub_stops_only_its_assignment(course_dir, data, message):
    stub = course_dir / "assignments/powers/powers.py"
    stub.unlink()
    if data is not None:
        stub.write_bytes(data)
    course = load_course(course_dir)
    assert course == load_course(course_dir)
    assert course.assignments["sums"].exercises == ("mean", "area")
    with pytest.raises(InputError, match=message):
        _ = course.assignments["powers"].exercises


def test_the_constructors_read_the_stubs(course_dir):
    course = load_course(course_dir)
    sums = course.assignments["sums"]
    assert Course(course.root, course.settings) == course
    facts = (sums.title, sums.file, sums.due, sums.off_limits, sums.allowed)
    assert Assignment(course.root, "sums", *facts) == sums
