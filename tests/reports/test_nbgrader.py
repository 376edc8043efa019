"""The export, read back by the installed nbgrader's own commands and formgrader's own API."""

import csv
import os
import shutil
import subprocess
import sys
from contextlib import chdir
from datetime import datetime
from pathlib import Path

import pytest
from click.testing import CliRunner

from grader.cli import grader
from grader.course import load_course
from grader.errors import GraderFault, InputError
from grader.gradebook import CourseBook, Gradebook
from grader.gradebook.decide import decide
from grader.gradebook.decisions import about, override
from grader.gradebook.run import grade_paths
from grader.grading.grader import AssignmentGrader
from grader.people import Student
from grader.reports.export import export

pytest.importorskip("nbgrader")

import nbformat
from nbconvert import HTMLExporter
from nbgrader import api
from nbgrader.apps import NbGraderAPI
from nbgrader.auth import Authenticator
from nbgrader.converters import GenerateFeedback
from nbgrader.coursedir import CourseDirectory
from nbgrader.exchange.default import (
    ExchangeCollect,
    ExchangeFetchFeedback,
    ExchangeReleaseFeedback,
    ExchangeSubmit,
)
from nbgrader.plugins import CsvExportPlugin
from nbgrader.preprocessors import SaveCells
from nbgrader.server_extensions.formgrader.handlers import template_path
from traitlets.config import Config

from grader.authoring.notebook import released_notebook
from grader.reports.nbgrader import details_of, nbgrader_ids

ON_TIME, A_DAY_LATE = "2027-03-01 11:00:00.123456 UTC", "2027-03-01 13:00:00.000001 UTC"
HALF_RIGHT = "\ndef area(f, a, b, n):\n    raise ValueError('<script>alert(1)</script>')\n"


class Shop:
    """An nbgrader course, and a gradebook beside it."""

    def __init__(self, folder, course):
        self.root, self.out, self.course = folder / "shop", folder / "grades", course
        self.url = f"sqlite:///{self.root}/gradebook.db"
        self.notes = []

    def collect(self, student, code, time=ON_TIME):
        folder = self.root / "submitted" / student / "sums"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "timestamp.txt").write_text(time)
        if code:
            (folder / "sums.py").write_text(code)

    def grade(self):
        with grade_paths(self.course, [self.root / "submitted"], self.out):
            pass

    def override(self, student, score, exercise=None):
        with Gradebook.open(self.out) as book:
            change = (exercise, score, "By hand")
            decide(
                CourseBook(book, self.course),
                lambda now: override(about(now, student, "sums"), *change),
                comment="By hand",
            )

    def export(self):
        self.notes.clear()
        with Gradebook.open(self.out) as book:
            course_book = CourseBook(book, self.course)
            return export("nbgrader", course_book, target=self.root, note=self._note)

    def _note(self, message):
        self.notes.append(str(message))

    def exported(self, *columns):
        """What `nbgrader export` writes."""
        path = self.root / "grades.csv"
        with api.Gradebook(self.url) as database:
            CsvExportPlugin(to=str(path)).export(database)
        with path.open() as file:
            rows = list(csv.DictReader(file))
        return {row["student_id"]: tuple(float(row[name]) for name in columns) for row in rows}

    def cells(self, student):
        with api.Gradebook(self.url) as database:
            rows = database.find_submission_notebook("sums", "sums", student).grades
            return {row.name: row.score for row in rows}

    @property
    def formgrader(self):
        config = Config({"Exchange": {"root": str(self.root / "exchange")}})
        return NbGraderAPI(CourseDirectory(root=str(self.root)), config=config)


@pytest.fixture
def shop(tmp_path, course_dir, correct_sums, monkeypatch):
    # nbgrader takes seconds to look this up for each new database.
    monkeypatch.setattr(api, "get_alembic_version", lambda: "any")
    shop = Shop(tmp_path, load_course(course_dir))
    shop.collect("s01", correct_sums)
    shop.collect("s02", correct_sums + HALF_RIGHT, A_DAY_LATE)
    return shop


def test_the_real_commands_agree_on_an_empty_course(shop, monkeypatch):
    monkeypatch.undo()
    monkeypatch.setenv("PATH", os.defpath)
    shop.grade()
    fresh = shop.root.parent / "fresh"
    fresh.mkdir()
    (fresh / "nbgrader_config.py").write_text(
        "c = get_config()\nc.CourseDirectory.db_url = 'sqlite:///marks.db'\n"
        "c.CourseDirectory.course_id = 'numerics'\n"
    )
    monkeypatch.chdir(fresh.parent)
    done = CliRunner().invoke(grader, ["export", "nbgrader", "--to", "fresh"])
    assert (done.exit_code, done.stdout) == (0, ""), done.stderr
    command = [sys.executable, "-m", "nbgrader", "export"]
    subprocess.run(command, cwd=fresh, check=True, capture_output=True)
    assert (fresh / "grades.csv").read_text().splitlines()[1:] == [
        "sums,2027-03-01 12:00:00,,s01,,,,100.0,0.0,100.0,100.0",
        "sums,2027-03-01 12:00:00,,s02,,,,50.0,5.0,45.0,100.0",
    ]
    assert not (fresh / "gradebook.db").exists()


def test_formgrader_shows_the_scores_in_a_course_that_holds_the_released_notebook(shop):
    released = released_notebook(shop.course, shop.course.assignment("sums"))
    with api.Gradebook(shop.url) as database:
        database.add_assignment("sums")
    place = {"notebook": "sums", "assignment": "sums", "db_url": shop.url}
    SaveCells().preprocess(nbformat.reads(released, 4), {"nbgrader": place})
    shop.grade()
    shop.export()
    formgrader = shop.formgrader
    assert formgrader.get_source_assignments() == {"sums"}
    assert [
        (
            one["student"],
            one["autograded"],
            one["score"],
            one["max_score"],
            one["needs_manual_grade"],
        )
        for one in formgrader.get_submissions("sums")
    ] == [("s01", True, 100, 100, False), ("s02", True, 50, 100, False)]
    assert len(formgrader.get_notebook_submissions("sums", "sums")) == 2
    assert shop.cells("s02") == {"mean": 50, "area": 0}

    exporter = HTMLExporter(template_name="formgrade", extra_template_basedirs=[template_path])
    page, _ = exporter.from_filename(
        str(shop.root / "autograded/s02/sums/sums.ipynb"), {"index": 0, "total": 2}
    )
    assert 'id="area"' in page
    assert 'id="area-answer-comment"' in page
    assert "ValueError: &lt;script&gt;alert(1)" in page
    assert "<script>alert" not in page
    with chdir(shop.root):
        GenerateFeedback(CourseDirectory(assignment_id="sums", student_id="s02")).start()
    assert "45.0 / 100.0" in (shop.root / "feedback/s02/sums/sums.html").read_text()


def test_a_student_fetches_the_feedback_that_is_released_after_the_export(shop, correct_sums):
    shutil.rmtree(shop.root / "submitted" / "s01")
    home, exchange = shop.root.parent / "home", shop.root.parent / "exchange"
    (home / "sums").mkdir(parents=True)
    for folder in ("inbound", "outbound/sums"):
        (exchange / "numerics" / folder).mkdir(parents=True)
    cell = nbformat.v4.new_code_cell(correct_sums + HALF_RIGHT)
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), home / "sums" / "sums.ipynb")
    config = Config({"Exchange": {"root": str(exchange), "cache": str(home / "cache")}})

    def run(step, folder):
        with chdir(folder):
            place = CourseDirectory(root=str(folder), course_id="numerics", assignment_id="sums")
            login = {} if step is GenerateFeedback else {"authenticator": Authenticator()}
            step(coursedir=place, config=config, **login).start()

    run(ExchangeSubmit, home)
    run(ExchangeCollect, shop.root)
    # Neither of these two used `nbgrader submit`, and that must not stop the release.
    shop.collect("s03", correct_sums)
    (shop.root / "submitted" / "s03" / "sums" / "timestamp.txt").unlink()
    shop.grade()
    shop.export()
    assert any("fetch_feedback" in note and note.endswith(": s02; s03.") for note in shop.notes)
    run(GenerateFeedback, shop.root)
    run(ExchangeReleaseFeedback, shop.root)
    run(ExchangeFetchFeedback, home)
    (page,) = home.glob("sums/feedback/*/sums.html")
    assert "ValueError: &lt;script&gt;alert(1)" in page.read_text()
    assert len(list(exchange.glob("numerics/feedback/*.html"))) == 3


def test_overrides_come_and_go(shop):
    shop.collect("s03", None)
    shop.grade()
    shop.override("s01", 30)
    shop.override("s02", 20, "area")
    shop.override("s03", 85)
    shop.export()
    assert shop.exported("raw_score", "score") == {
        "s01": (30, 30),
        "s02": (70, 63),
        "s03": (85, 85),
    }
    assert shop.cells("s03") == {"mean": 50, "area": 35}
    shop.override("s03", None)
    shop.export()
    assert shop.exported("score")["s03"] == (0,)


def test_the_instructors_own_marks_and_notebooks_are_kept(shop):
    with api.Gradebook(shop.url) as database, database.db.no_autoflush:
        database.add_assignment("sums")
        database.add_notebook("sums", "sums")
        for cell, most in (("essay", 10), ("mean", 50)):
            database.add_grade_cell(cell, "sums", "sums", max_score=most, cell_type="code")
        database.add_student("s02")
        for row in database.add_submission("sums", "s02").notebooks[0].grades:
            row.manual_score = 7
        database.db.commit()
    theirs = shop.root / "autograded/s02/sums/sums.ipynb"
    theirs.parent.mkdir(parents=True)
    theirs.write_text('{"metadata": {}}')
    shop.grade()
    shop.override("s02", 20, "area")
    shop.export()
    assert shop.cells("s02") == {"essay": 7, "mean": 7, "area": 20}
    assert theirs.read_text() == '{"metadata": {}}'
    assert "In nbgrader, sums has 10 more points, which are left alone." in shop.notes
    assert "The score of s02 for sums keeps the mark given to mean in nbgrader." in shop.notes


def test_work_collected_since_grading_is_not_passed_off_as_graded(shop, correct_sums):
    shop.grade()
    shop.collect("s01", correct_sums, A_DAY_LATE)
    shop.export()
    assert shop.formgrader.get_autograded_students("sums") == {"s02"}
    assert "s01 for sums may not be for the work in" in shop.notes[0]
    with api.Gradebook(shop.url) as database:
        stored = database.find_submission("sums", "s01").timestamp
    assert stored == datetime(2027, 3, 1, 11, 0, 0, 123456)


def test_a_graders_fault_is_not_entered(shop, monkeypatch):
    def grade(grader, submission, real=AssignmentGrader.grade):
        if submission.student == "s02":
            raise GraderFault("It broke.")
        return real(grader, submission)

    monkeypatch.setattr(AssignmentGrader, "grade", grade)
    shop.grade()
    assert shop.export() == 1
    assert shop.exported("score") == {"s01": (100,)}


@pytest.mark.parametrize(
    ("file", "message"),
    [("gradebook.db", "not a database"), ("nbgrader_config.py", "nbgrader_config.py: Syntax")],
)
def test_a_damaged_course_is_named_and_left_alone(shop, file, message):
    shop.grade()
    (shop.root / file).write_text("It is damaged. " * 20)
    here = Path.cwd()
    with pytest.raises(InputError, match=message):
        shop.export()
    assert ((shop.root / file).read_text(), Path.cwd()) == ("It is damaged. " * 20, here)


def test_a_missing_extra_is_named_with_its_command(shop, monkeypatch):
    shop.grade()
    monkeypatch.setitem(sys.modules, "nbgrader", None)
    with pytest.raises(InputError, match="pip install nbgrader"):
        shop.export()


def test_students_are_matched_only_where_it_is_sure_and_ids_are_safe():
    known = {"s01": None, "s02": "two@example.org", "s03": None, "s04": None, "..": None}
    students = [
        Student(id="s01"),
        Student(id="canvas-1", identifiers={"login": "s01"}),
        Student(id="canvas-2", identifiers={"email": "Two@example.org"}),
        Student(id="canvas-3", identifiers={"login": "s03"}),
        Student(id="canvas-4", identifiers={"login": "s03"}),
        Student(id="canvas-5", identifiers={"login": "s04", "email": "two@example.org"}),
    ]
    ids = nbgrader_ids(students, known)
    assert {own: theirs for own, theirs in ids.items() if own != theirs} == {"canvas-2": "s02"}
    odd = ["..", "../x", "/x", "a,b", "a\nb", "=1+1", "<b>", "*"]
    safe = set(nbgrader_ids([Student(id=one) for one in odd], known).values())
    assert len(safe) == len(odd)
    assert all(one.replace("-", "").isalnum() and one[0] != "-" for one in safe)
    assert details_of(Student(id="s", name='=One, "Student", <b>\n')) == {
        "first_name": "Student b",
        "last_name": "One",
        "email": None,
    }
