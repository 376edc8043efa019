import shutil
import sys

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from grader.authoring.release import assignment_files
from grader.cli import grader
from grader.course import load_course
from grader.errors import InputError


@pytest.fixture
def release(course_dir, out):
    def release(*ids, out=out):
        arguments = ["--course", str(course_dir), "release", *ids, "--out", str(out), "-j", "1"]
        return CliRunner().invoke(grader, arguments, catch_exceptions=False)

    return release


def test_a_release_holds_the_public_half_and_later_chapters_join_it(
    contents, release, out, course_dir
):
    (course_dir / "assignments/sums/data").mkdir()
    for name in ("data/points.csv", ".DS_Store", "sums.py~", "sums.py.orig"):
        (course_dir / "assignments/sums" / name).write_text("1,2\n")
    assert release("sums").exit_code == 0
    first = contents(out)
    assert {name for name, data in first.items() if data and not name.startswith("wheels/")} == {
        *("course.toml", "README.md", "requirements.txt", "pytest.ini", ".gitignore"),
        *(".github/workflows/check.yml", ".gitlab-ci.yml", ".numgrade/release.json"),
        *(
            f"assignments/sums/{name}"
            for name in ("README.md", "README.html", "sums.py", "sums.ipynb", "test_public.py")
        ),
        "assignments/sums/data/points.csv",
        "assignments/sums/.numgrade/stub.py",
        "assignments/sums/.numgrade/versions.json",
        "assignments/sums/.numgrade/course.toml",
    }
    own = load_course(course_dir).settings
    only = {"sums": own.assignments["sums"]}
    assert load_course(out).settings == replace(own, seed=None, assignments=only)

    assert "Released sums, powers" in release("powers").output
    changed = {name for name, data in first.items() if contents(out)[name] != data}
    assert changed == {
        "course.toml",
        "README.md",
        ".numgrade/release.json",
    }


def test_an_assignment_that_fails_verify_is_refused(release, edit, out):
    edit("reference/powers/powers.py", "x * x", "x + x")
    done = release("powers")
    assert done.exit_code == 1
    assert "powers.py fails square_values" in done.output
    assert not out.parent.exists()


def test_a_leak_is_refused(release, course_dir, out):
    shutil.copy(course_dir / "reference/sums/mistakes.py", course_dir / "assignments/powers/a.txt")
    with pytest.raises(InputError, match=r"powers/a\.txt holds reference/sums/mistakes\.py"):
        release("powers")
    assert not out.parent.exists()


def test_the_students_copy_cannot_be_released(release, edit):
    edit("course.toml", "seed =", "# seed =")
    with pytest.raises(InputError, match="no secret seed"):
        release()


def test_without_nbgrader_the_rest_is_released(release, out, monkeypatch, write):
    monkeypatch.setitem(sys.modules, "nbgrader", None)
    done = release("powers")
    assert done.exit_code == 0
    assert "no notebooks" in done.output and "pip install '.[nbgrader]'" in done.output
    assert (out / "assignments/powers/powers.py").is_file() and not list(out.rglob("*.ipynb"))
    assert "notebook" not in (out / "README.md").read_text()
    write({"assignments/sums/sums.ipynb": b"{}"})
    with pytest.raises(InputError, match="has notebooks, which would be lost"):
        release("powers")


def test_an_exchange_that_is_not_ready_is_pointed_out(release, edit, tmp_path):
    edit("course.toml", "format = 1", f'format = 1\nexchange = "{tmp_path}/exchange"')
    assert "exchange/inbound cannot be reached" in release("powers").output
    edit("course.toml", f"{tmp_path}/", "")
    with pytest.raises(InputError, match="exchange: expected a full path"):
        release()


def test_a_file_of_the_authors_is_not_replaced_by_a_generated_one(build, course_dir):
    (course_dir / "assignments/sums/README.html").write_text("Mine")
    with pytest.raises(InputError, match=r"README\.html has the name of a file"):
        build()


@pytest.mark.parametrize("place", [".", "..", "course.toml", "assignments/new", "tests/grading/x"])
def test_only_a_new_folder_or_a_release_is_written_to(contents, release, course_dir, place):
    before = contents(course_dir.parent)
    with pytest.raises(InputError, match="Choose another --out"):
        release(out=course_dir / place)
    assert contents(course_dir.parent) == before


def test_the_stub_that_is_handed_out_is_the_snapshots(course_dir):
    course = load_course(course_dir)
    sums = course.assignments["sums"]
    sums.stub.write_text("def mean(x:\n")
    files = assignment_files(course, sums, notebooks=False)
    assert files["sums.py"] == files[".numgrade/stub.py"] == sums.stub_source.encode()
