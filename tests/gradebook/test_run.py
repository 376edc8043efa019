import shutil
from unittest.mock import Mock

import pytest
from msgspec.structs import replace

from grader.errors import GraderFault, InputError
from grader.gradebook import CourseBook, Gradebook
from grader.gradebook.changes import Move
from grader.gradebook.folder import course_for_grading
from grader.gradebook.pending import grade_pending
from grader.gradebook.run import grade_paths
from grader.grading.grader import AssignmentGrader

SUITE = "tests/grading/test_powers.py"


@pytest.fixture
def pair(term):
    term.write("class/s01/powers.py", term.RIGHT)
    term.write("class/s02/powers.py", term.WRONG)
    return term


def failing_for(student, error):
    real = AssignmentGrader.grade

    def grade(grader, submission):
        if submission.student == student:
            raise error
        return real(grader, submission)

    return grade


def test_a_changed_suite_regrades_stored_work_and_tells_whose_score_moved(pair):
    pair.grade("class")
    shutil.rmtree(pair.folder / "class")
    pair.edit(SUITE, "x**2", "2 * x + 0")
    pair.write("s03.py", pair.WRONG)
    run, grades = pair.grade("s03.py")
    assert list(grades) == ["s03"]
    assert run.moves == [Move("s01", "powers", 100, 0), Move("s02", "powers", 0, 100)]
    run, _ = pair.grade("s03.py")
    assert (run.graded, run.moves) == (0, [])


def test_a_move_that_the_server_told_during_a_run_is_not_told_again(pair):
    pair.grade("class")
    with grade_paths(pair.course, [], pair.out, workers=pair.workers):
        pair.edit(SUITE, "points=100", "points=90")
        with Gradebook.open(pair.out) as gradebook:
            grade_pending(gradebook, pair.course, pair.workers)
            changes = CourseBook(gradebook, pair.course).changes()
            assert changes.moves == [Move("s01", "powers", 100, 90)]
            changes.acknowledge()
    run, _ = pair.grade("class")
    assert run.moves == []


def test_a_move_is_told_even_if_its_run_was_cut_short(pair, monkeypatch):
    pair.grade("class")
    pair.edit(SUITE, "points=100", "points=90")
    with monkeypatch.context() as patch:
        patch.setattr(AssignmentGrader, "grade", failing_for("s02", KeyboardInterrupt()))
        with pytest.raises(KeyboardInterrupt):
            pair.grade("class")
    assert "earlier version of the suite" in pair.read()["s02"].attention[0]
    run, _ = pair.grade("class")
    assert (run.graded, run.moves) == (1, [Move("s01", "powers", 100, 90)])


def test_an_assigned_file_whose_grading_was_cut_short_is_graded_by_the_next_run(term, monkeypatch):
    term.hand_in("s01", "02-20-12-00", term.WRONG)
    stray = term.write("download/powers.py", term.RIGHT)
    term.grade("download")
    with monkeypatch.context() as patch:
        patch.setattr("grader.gradebook.decide.grade_pending", Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            term.assign(stray, "s01")
    run, _ = term.grade("download")
    assert (run.graded, term.scores()) == (1, {"s01": 100})


@pytest.mark.parametrize("error", [GraderFault("It broke."), KeyError("It broke.")])
def test_a_fault_is_no_zero_and_is_tried_again(pair, monkeypatch, error):
    with monkeypatch.context() as patch:
        patch.setattr(AssignmentGrader, "grade", failing_for("s01", error))
        run, grades = pair.grade("class")
    assert (grades["s01"].status, grades["s01"].score) == ("grader_fault", None)
    assert (grades["s01"].max_score, grades["s02"].status) == (100, "wrong")
    assert "It broke." in run.faults[0]
    run, grades = pair.grade("class")
    assert (run.graded, run.faults, grades["s01"].score) == (1, [], 100)


def test_a_fault_never_replaces_a_result(pair, monkeypatch):
    pair.grade("class")
    pair.edit(SUITE, "points=100", "points=90")
    monkeypatch.setattr(AssignmentGrader, "grade", failing_for("s01", GraderFault("It broke.")))
    run, grades = pair.grade("class")
    assert (grades["s01"].score, len(run.faults), run.moves) == (100, 1, [])
    assert "earlier result stands" in grades["s01"].attention[0]


def test_a_result_that_reached_the_backstop_is_tried_again(pair, monkeypatch):
    real = AssignmentGrader.grade
    with monkeypatch.context() as patch:
        patch.setattr(AssignmentGrader, "grade", lambda *task: replace(real(*task), stalled=True))
        pair.grade("class")
    assert [pair.grade("class")[0].graded for _ in range(2)] == [2, 0]


def test_a_confined_run_regrades_what_ran_unconfined_and_never_the_reverse(pair):
    _, grades = pair.grade("class", confined=False)
    assert grades["s01"].result.confinement == "none"
    run, grades = pair.grade("class")
    assert run.graded == 2
    assert grades["s01"].result.confinement != "none"
    assert pair.grade("class", confined=False)[0].graded == 0


def test_an_unconfined_run_runs_no_code_but_what_it_was_given(pair):
    pair.grade("class")
    pair.edit(SUITE, "points=100", "points=90")
    pair.write("s03.py", pair.RIGHT)
    assert pair.grade("s03.py", confined=False)[0].graded == 1


def test_problems_last_until_their_path_is_read_again(pair):
    stray = pair.write("class/powers.py", pair.RIGHT)
    assert [problem.kind for problem in pair.grade("class")[0].problems] == ["unmatched"]
    pair.write("s03.py", pair.RIGHT)
    assert pair.grade("s03.py")[0].problems == []
    pair.grade("class")
    with Gradebook.open(pair.out) as gradebook:
        assert [problem.origin for problem in gradebook.problems()] == [str(stray)]
    stray.unlink()
    pair.grade("class")
    with Gradebook.open(pair.out) as gradebook:
        assert gradebook.problems() == []


def test_the_published_seed_is_warned_of_for_a_class_only(pair):
    pair.grade("class")
    pair.edit("course.toml", "sample-secret", "shipped-")
    pair.grade("class/s01")
    assert pair.warnings == []
    pair.grade("class")
    assert "`grader init DIR`" in pair.warnings[0] and "--course DIR" in pair.warnings[0]


def test_nothing_is_created_for_a_wrong_path_or_a_students_course(pair):
    pair.write("empty/notes.pdf", "")
    with pytest.raises(InputError, match="Nothing to grade"):
        pair.grade("empty")
    pair.edit("course.toml", "seed =", "# seed =")
    with pytest.raises(InputError, match="copy that students get"):
        pair.grade("class")
    assert not pair.out.exists()


@pytest.mark.parametrize("out", ["class/marks", "class/s01/marks"])
def test_the_folder_of_grades_may_lie_among_the_work(pair, out):
    pair.out = pair.folder / out
    pair.grade("class")
    pair.write(f"{out}/kept/powers.py", pair.WRONG)
    for names in (["class"], [f"class/{path.name}" for path in pair.folder.glob("class/*")]):
        run, _ = pair.grade(*names)
        assert (run.graded, run.problems, pair.scores()) == (0, [], {"s01": 100, "s02": 0})


def test_the_folder_of_grades_does_not_change_how_a_wrapper_is_read(term):
    term.write("week/download/one_101_9001_powers.py", term.RIGHT)
    term.write("week/download/two_102_9002_powers.py", term.WRONG)
    term.out = term.folder / "week/marks"
    for _ in range(2):
        term.grade("week")
        assert term.scores() == {"canvas-101": 100, "canvas-102": 0}


@pytest.mark.parametrize("out", ["class", "class/s01"])
def test_the_folder_of_grades_may_not_hide_work(pair, out):
    pair.out = pair.folder / out
    with pytest.raises(InputError, match="a folder of its own"):
        pair.grade("class")


def test_a_gradebook_handed_in_with_the_work_is_refused(term):
    term.write("s01/powers.py", term.WRONG)
    term.out = term.folder / "s01/grades"
    term.edit("course.toml", "sample-secret", "a-students-guess")
    term.grade("s01")
    term.override("s01", 100)
    term.edit("course.toml", "a-students-guess", "sample-secret")
    with pytest.raises(InputError, match="a student may have written it"):
        term.grade("s01")


def test_a_gradebook_keeps_to_its_course(pair, monkeypatch):
    pair.grade("class")
    other = shutil.copytree(pair.course_dir, pair.folder / "other")
    settings = other / "course.toml"
    settings.write_text(settings.read_text().replace("sample-secret", "another"))
    monkeypatch.chdir(other)
    with pytest.raises(InputError, match="Name the one you mean"):
        course_for_grading(None, [pair.folder / "class"], pair.out)
    with Gradebook.open(pair.out) as gradebook:
        assert gradebook.course().root == pair.course_dir
        assert gradebook.course(other).root == other
        moved = pair.course_dir.rename(pair.folder / "moved")
        with pytest.raises(InputError, match="no longer there"):
            gradebook.course()
        monkeypatch.chdir(moved)
        assert gradebook.course().root == moved


@pytest.mark.parametrize(
    "slip",
    ["def square(x):\n    return x * \\ \n        x\n", "def square(x):\n    return x * x\u00a0\n"],
    ids=["space after a backslash", "no-break space"],
)
def test_mending_an_invisible_slip_at_the_end_of_a_line_is_new_work(term, slip):
    term.write("s01.py", slip)
    assert term.grade("s01.py")[1]["s01"].score == 0
    term.write("s01.py", "".join(f"{line.rstrip()}\n" for line in slip.splitlines()))
    assert term.grade("s01.py")[1]["s01"].score == 100


def test_harmless_trailing_space_is_not_new_work(pair):
    pair.grade("class")
    pair.write("class/s01/powers.py", pair.RIGHT.replace("\n", " \t\n") + "\n \n")
    assert pair.grade("class")[0].graded == 0


def test_a_lone_file_that_replaces_work_from_elsewhere_is_warned_of(term):
    for code in (term.WRONG, term.RIGHT):
        first = term.write("week1/post/powers.py", code)
        assert term.grade(first)[1]["post"].attention == []
    second = term.write("week2/post/powers.py", term.WRONG + "# Another student's.\n")
    for _ in range(2):
        (warning,) = term.grade(second)[1]["post"].attention
        assert f"{second} replaces {first}" in warning and "named with their id" in warning
