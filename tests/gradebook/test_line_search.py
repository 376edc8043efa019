import json

import pytest

from grader.authoring.release import _course_file
from grader.course import load_course
from grader.errors import GraderFault
from grader.gradebook import CourseBook
from grader.gradebook.line_search import search_pending
from grader.gradebook.run import grade_paths
from grader.grading.grader import AssignmentGrader
from grader.grading.workers import Workers

SLIP = "def mean(x):\n    total = sum(x)\n    return total * len(x)\n"


def hand_in(folder, student, source=SLIP):
    (folder / student).mkdir(parents=True, exist_ok=True)
    (folder / student / "sums.py").write_text(source)
    return folder


def lines_in(output):
    return [one["exercises"][0]["suspect_lines"] for one in json.loads(output)["results"]]


def switch_off(course_dir):
    settings = course_dir / "course.toml"
    settings.write_text("suspect_lines = false\n" + settings.read_text())


def test_lines_reach_the_json_the_page_and_the_terminal_until_switched_off(
    run_cli, course_dir, tmp_path
):
    work = hand_in(tmp_path / "class", "student01")

    def run(*words):
        done = run_cli(*words, cwd=course_dir)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert lines_in(run("grade", work, "--json", "--no-report")) == [[]]
    output = run("grade", work)
    assert output.index("0 of 2 exercises") < output.index("sums.py, line 3: return total * len(x)")
    page = (course_dir / "grades/students/sums/student01.html").read_text()
    assert '<mark data-line="3" class="suspect">' in page
    assert "total / len" not in page + output
    assert lines_in(run("export", "json")) == [[3]]
    hand_in(work, "student01", f"import math\n{SLIP}")
    assert lines_in(run("grade", work, "--json")) == [[4]]
    switch_off(course_dir)
    assert lines_in(run("grade", work, "--json")) == [[]]


def test_check_points_at_the_line_unless_the_released_course_says_not_to(run_cli, course_dir):
    (course_dir / "assignments/sums/sums.py").write_text(f"{SLIP}def area(f, a, b, n): pass\n")
    for is_on in (True, False):
        course = load_course(course_dir)
        assert ("suspect_lines" in _course_file(course, course.select([]))) != is_on
        output = run_cli("check", "sums", cwd=course_dir).stdout
        assert ("sums.py, line 3: return total * len(x)" in output) == is_on
        switch_off(course_dir)


@pytest.mark.parametrize("fault", [GraderFault("It was killed."), KeyError("a bug")])
def test_a_fault_costs_no_grade_and_each_attempt_that_counts_is_searched_once(
    course_dir, tmp_path, monkeypatch, fault
):
    course, work, out = load_course(course_dir), tmp_path / "class", tmp_path / "grades"
    with Workers() as workers:
        for source in SLIP, f"import math\n{SLIP}":
            hand_in(work, "student01", source)
            with grade_paths(course, [work], out, workers=workers) as run:
                scores = [grade.score for grade in run.grades()]
        with grade_paths(course, [work], out, workers=workers) as run:
            warnings = []

            def search():
                return search_pending(
                    CourseBook(run.gradebook, course), workers, warn=warnings.append
                )

            def fail(*_):
                raise fault

            with monkeypatch.context() as patch:
                patch.setattr(AssignmentGrader, "search_lines", fail)
                assert search() == 0
            assert len(warnings) == 1
            assert [grade.score for grade in run.grades()] == scores
            assert (search(), search()) == (1, 0)
            (grade,) = run.grades()
            assert [one.line for one in grade.result.exercises[0].suspect_lines] == [4]
