from datetime import UTC, datetime, timedelta

import pytest

from grader.errors import InputError
from grader.gradebook.decisions import carry


@pytest.fixture
def late(term):
    """s01 is wrong and two days late; s02 is wrong on time, and right past the cut-off."""
    term.hand_in("s01", "03-03-09-00", term.WRONG)
    term.hand_in("s02", "03-01-09-00", term.WRONG)
    term.hand_in("s02", "03-08-09-00", term.RIGHT)
    term.grade("download")
    return term


def test_an_exercise_bears_the_penalty_and_a_whole_score_is_final(late):
    assert late.override("s01", 50, "square").endswith("The score goes from 0 to 40 of 100.")
    late.override("s01", 77)
    grade = late.read()["s01"]
    assert (grade.score, grade.penalty, grade.raw_score) == (77, 0, 0)
    whole = grade.override_of(None)
    assert (whole.by, whole.comment) == ("instructor", "By hand")
    assert abs(datetime.now(UTC) - whole.at) < timedelta(hours=1)
    late.override("s01", None)
    assert late.scores()["s01"] == 40


def test_an_override_is_flagged_by_newer_work_until_it_is_set_again(late):
    late.override("s01", 60)
    assert not late.grade("download")[1]["s01"].attention
    late.hand_in("s01", "03-03-10-00", late.RIGHT)
    grade = late.grade("download")[1]["s01"]
    assert (grade.score, grade.overrides[0].outdated) == (60, True)
    assert "override" in grade.attention[0]
    late.override("s01", 60)
    assert not late.read()["s01"].attention


def test_an_extension_brings_back_a_cut_off_attempt_at_once(late):
    assert late.scores()["s02"] == 0
    late.extend("s02", days=6)
    assert late.scores()["s02"] == 90
    assert "2027-03-08 23:59 UTC" in late.extend("s02", until="2027-03-08")
    assert late.scores()["s02"] == 100
    late.extend("s02")
    assert late.scores()["s02"] == 0


def test_a_cut_off_attempt_follows_the_suite_too(late):
    late.edit("tests/grading/test_powers.py", "points=100", "points=80")
    late.grade("download")
    late.extend("s02", days=7)
    assert late.scores()["s02"] == 80


def test_a_time_without_a_zone_is_in_the_zone_of_the_course(late):
    late.edit("course.toml", '"UTC"', '"Asia/Hong_Kong"')
    late.extend("s01", until="2027-03-03 17:00")
    assert late.read()["s01"].extension.due == datetime(2027, 3, 3, 9, tzinfo=UTC)


def test_an_extension_can_come_before_the_work(late, correct_sums):
    late.extend("s01", days=3, assignment="sums")
    late.write("next/HW_s01_attempt_2027-03-04-11-00-00_sums.py", correct_sums)
    assert late.grade("next")[1]["s01"].score == 100


def test_the_override_of_a_removed_exercise_lapses_aloud(late):
    late.override("s01", 50, "square")
    for file in ("assignments/powers/powers.py", "reference/powers/powers.py"):
        late.edit(file, "square", "second_power")
    late.edit("tests/grading/test_powers.py", "square", "second_power")
    grade = late.grade("download")[1]["s01"]
    assert grade.score == 0
    assert "square is not applied" in grade.attention[-1]
    late.override("s01", None, "square")
    assert "square" not in " ".join(late.read()["s01"].attention)


def test_mistakes_are_refused_and_change_nothing(late):
    before = late.read()
    for message, decide in [
        ("Did you mean 's01'", lambda: late.override("s01x", 5)),
        ("Did you mean 'square'", lambda: late.override("s01", 5, "sqare")),
        ("from 0 to 100", lambda: late.override("s01", 101)),
        ("from 0 to 100", lambda: late.override("s01", float("nan"))),
        ("needs a reason", lambda: late.override("s01", 5, comment=" ")),
        ("no override to clear", lambda: late.override("s01", None)),
        ("no work for sums", lambda: late.override("s01", 5, assignment="sums")),
        ("no extension to clear", lambda: late.extend("s01")),
        ("above 0", lambda: late.extend("s01", days=float("inf"))),
        ("--until: .* cannot be read", lambda: late.extend("s01", until="03/04/2027")),
        ("after it", lambda: late.extend("s01", until="2026-03-05")),
    ]:
        with pytest.raises(InputError, match=message):
            decide()
    assert late.read() == before


@pytest.mark.parametrize(
    ("text", "minute"), [("2027-03-05 17.30", 30), ("2027-03-05T17:30", 30), ("2027-03-05 17", 0)]
)
def test_a_new_deadline_is_read_as_people_write_it(late, text, minute):
    late.extend("s01", until=text)
    assert late.read()["s01"].extension.due == datetime(2027, 3, 5, 17, minute, tzinfo=UTC)


def test_clearing_names_one_students_override_of_one_assignment(late, correct_sums):
    late.write("next/s01/sums.py", correct_sums)
    late.grade("next")
    late.override("s01", 5, "mean", assignment="sums")
    with pytest.raises(InputError, match="no override to clear"):
        late.override("s02", None, "mean")


def test_an_override_above_the_maximum_is_capped_and_listed_on_every_run(late):
    late.override("s02", 100, "square")
    late.edit("tests/grading/test_powers.py", "points=100", "points=80")
    late.write("s03.py", late.RIGHT)
    for _ in range(2):
        run, _ = late.grade("s03.py")
        assert late.scores()["s02"] == 80
        commands = [one.command for one in run.problems]
        assert commands == ["grader override s02 powers 80 -m WHY -e square"]


def test_a_choice_holds_against_newer_work_and_says_so(late):
    late.hand_in("s01", "03-01-09-00", late.RIGHT)
    late.grade("download")
    assert "from 0 to 100" in late.about("choose", "s01", "1")
    late.hand_in("s01", "03-04-09-00", late.WRONG + "# again\n")
    grade = late.grade("download")[1]["s01"]
    assert (grade.score, [one.kind for one in grade.notices]) == (100, ["decision"])
    late.about("choose", "s01", None)
    assert late.scores()["s01"] == 0


def test_a_void_outlasts_the_same_download_and_can_be_cleared(term):
    term.write("class/s01/powers.py", term.RIGHT)
    term.grade("class")
    assert "from 100 to 0" in term.about("void", "s01", None, clear=False)
    assert term.grade("class")[1]["s01"].result.message == "every attempt is void"
    term.about("void", "s01", None, clear=True)
    assert term.scores() == {"s01": 100}


def test_an_excused_student_has_no_score_and_a_dropped_one_no_grade(late):
    late.about("excuse", "s01", clear=False)
    late.about("drop", "s02", assignment=None, clear=False)
    _, grades = late.grade("download")
    assert [(one.student, one.score, one.notices) for one in grades.values()] == [("s01", None, [])]
    late.about("excuse", "s01", clear=True)
    late.about("drop", "s02", assignment=None, clear=True)
    assert late.scores() == {"s01": 0, "s02": 0}


def test_accepting_settles_only_the_notices_that_were_seen(late):
    assert len(late.read()["s02"].attention) == 1
    late.about("accept", "s02", clear=False)
    assert late.grade("download")[1]["s02"].attention == []
    late.hand_in("s02", "03-09-09-00", late.RIGHT + "# again\n")
    assert len(late.grade("download")[1]["s02"].attention) == 1


def test_unmatched_work_can_be_given_to_a_student_and_taken_back(term, correct_sums):
    term.write("d/nickname_777_9001_powers.py", term.RIGHT)
    run, _ = term.grade("d", roster="id,name\ns1,Student One\n")
    assert [one.command for one in run.problems] == ["grader assign canvas-777 STUDENT"]
    assert "s1, powers: The score goes from 0 to 100" in term.assign("canvas-777", "s1")
    term.write("e/nickname_777_9002_sums.py", correct_sums)
    assert (list(term.grade("e")[1]), term.problems()) == (["s1"], [])
    assert "from 100 to 0" in term.assign("canvas-777", None)
    assert term.scores() == {"s1": 0, "canvas-777": 100}


def test_a_file_without_a_name_is_graded_when_it_is_given_to_a_student(term):
    term.write("class/s01/powers.py", term.WRONG)
    term.write("class/s02/powers.py", term.WRONG)
    stray = term.write("class/powers.py", term.RIGHT)
    assert term.grade("class", roster="id\ns01\ns02\ns03\n")[0].graded == 2
    term.assign(stray, "s03")
    assert (term.scores()["s03"], term.grade("class")[0].problems) == (100, [])
    # Someone else's file under the same path is not that student's.
    stray.write_text(term.WRONG)
    assert (len(term.grade("class")[0].problems), term.scores()["s03"]) == (1, 100)


def test_work_and_decisions_are_carried_to_a_renamed_assignment(late):
    late.extend("s02", days=7)
    late.about("void", "s01", None, clear=False)
    late.edit("course.toml", "assignments.powers", "assignments.hw2")
    for old in ("assignments/powers", "reference/powers", "tests/grading/test_powers.py"):
        (late.course_dir / old).rename(late.course_dir / old.replace("powers", "hw2"))
    run, _ = late.grade("download")
    assert {one.command for one in run.problems} == {"grader carry powers NEW_ID"}
    late.decide(lambda now: carry(now, "powers", "hw2"))
    run, grades = late.grade("download")
    assert (run.problems, late.scores()) == ([], {"s01": 0, "s02": 100})
    assert (grades["s01"].status, len(grades["s02"].other_attempts)) == ("missing", 1)
    assert "fell from 100 to 0" in late.decide(lambda now: carry(now, "powers", None))


def test_voided_code_that_is_uploaded_again_stays_void_and_is_listed(term):
    term.write("first/one_101_9001_powers.py", term.RIGHT)
    term.grade("first")
    term.about("void", "canvas-101", None, clear=False)
    term.write("second/one_101_9002_powers.py", term.RIGHT)
    grade = term.grade("second")[1]["canvas-101"]
    assert (grade.score, "handed in again" in grade.attention[0]) == (0, True)


def test_a_chosen_attempt_does_not_take_the_time_of_a_later_copy(term):
    term.write("mail/s01/powers.py", term.RIGHT)
    term.grade("mail")
    term.hand_in("s01", "03-09-09-00", term.RIGHT)
    term.grade("download")
    assert "from 0 to 100" in term.about("choose", "s01", "1")
