"""One student stays one student, and two stay two."""

import pytest

from grader.errors import InputError

WORKSHEET = (
    "Identifier,Full name,Email address\n"
    "Participant {},Student One,first@example.edu\n"
    "Participant {},Student One,second@example.edu\n"
)


@pytest.mark.parametrize(
    ("file", "first_id", "roster"),
    [
        ("onestudent_101_9001_powers.py", "canvas-101", "id,canvas\n007,101\n"),
        ("studentone_101_9001_powers.py", "canvas-101", "id,name\n007,Student One\n"),
        ("student01/powers.py", "student01", "id,email\n007,student01@example.edu\n"),
        (
            "Student One_11_assignsubmission_file/powers.py",
            "Student One",
            "id,name\n007,One Student",
        ),
    ],
)
def test_a_roster_renames_a_student_for_good(term, file, first_id, roster):
    term.write(f"work/{file}", term.WRONG)
    term.grade("work")
    term.override(first_id, 60)
    run, _ = term.grade("work", roster=roster)
    assert (run.graded, term.scores()) == (0, {"007": 60})
    run, grades = term.grade("work")
    assert (run.graded, term.scores()) == (0, {"007": 60})
    assert (grades["007"].result.student, grades["007"].other_attempts) == ("007", ())
    term.override(first_id, 70)
    assert term.scores() == {"007": 70}


def test_a_roster_joins_work_that_came_by_two_routes(term, correct_sums):
    term.write("canvas/studentone_101_9001_sums.py", correct_sums)
    term.write("class/student01/powers.py", term.RIGHT)
    term.grade("canvas")
    term.grade("class")
    term.grade("class", roster="id,canvas,username\n007,101,student01\n")
    assert [(grade.student, grade.assignment, grade.score) for grade in term.everything()] == [
        ("007", "sums", 100),
        ("007", "powers", 100),
    ]


def test_an_earlier_roster_is_remembered(term):
    term.write("class/student01/powers.py", term.WRONG)
    term.grade("class", roster="id,username\n007,student01\n008,student02\n")
    term.write("student02.py", term.RIGHT)
    assert list(term.grade("student02.py")[1]) == ["008"]


def test_namesakes_are_not_joined_by_a_roster_that_lists_one(term):
    term.write("work/studentone_101_9001_powers.py", term.RIGHT)
    term.write("work/studentone_102_9002_powers.py", term.WRONG)
    term.grade("work")
    term.grade("work", roster="id,name\n007,Student One\n")
    assert term.scores() == {"007": 0, "canvas-101": 100, "canvas-102": 0}
    assert term.read()["007"].status == "missing"
    with pytest.raises(InputError, match="fits several students"):
        term.override("Student One", 5)


def test_namesakes_in_two_sections_stay_apart(term):
    term.write("first/007/powers.py", term.RIGHT)
    term.write("second/008/powers.py", term.WRONG)
    term.grade("first", roster="id,name\n007,Student One\n")
    term.grade("second", roster="id,name\n008,Student One\n")
    assert term.scores() == {"007": 100, "008": 0}


def test_a_moodle_namesake_who_hands_in_later_is_another_student(term):
    term.write("work/Student One_11_assignsubmission_file/powers.py", term.RIGHT)
    term.grade("work")
    term.write("work/Student One_12_assignsubmission_file/powers.py", term.WRONG)
    run, _ = term.grade("work")
    assert (run.graded, term.scores()) == (1, {"Student One 11": 100, "Student One 12": 0})
    run, _ = term.grade("work", roster=WORKSHEET.format(11, 12))
    assert (run.graded, term.scores()) == (0, {"first@example.edu": 100, "second@example.edu": 0})


def test_a_moodle_number_belongs_to_one_assignment(term, correct_sums):
    term.write("first/Student One_11_assignsubmission_file/sums.py", correct_sums)
    term.write("second/Student One_12_assignsubmission_file/powers.py", term.RIGHT)
    term.write("second/Student Two_11_assignsubmission_file/powers.py", term.WRONG)
    term.grade("first")
    term.grade("second")
    assert [(one.student, one.identifiers["moodle"], one.score) for one in term.everything()] == [
        ("Student One", "11", 100),
        ("Student One", "12", 100),
        ("Student Two", "11", 0),
    ]


def test_a_corrected_roster_moves_the_work_and_says_whose_score_fell(term):
    term.write("class/git-a/powers.py", term.RIGHT)
    term.write("class/git-b/powers.py", term.WRONG)
    term.grade("class", roster="id,github\ns1,git-c\ns2,git-b\ns3,git-a\n")
    run, _ = term.grade(roster="id,github\ns1,git-a\ns2,git-b\ns3,git-c\n")
    assert (run.graded, term.scores()) == (0, {"s1": 100, "s2": 0, "s3": 0})
    (fall,) = run.falls
    assert (fall.student, fall.before, fall.after) == ("s3", 100, 0)
    assert "git-a/powers.py is no longer this student's" in fall.cause
    assert term.grade("class")[0].falls == []


def test_a_decision_follows_its_person_when_ids_are_swapped(term):
    term.write("d/one_101_9001_powers.py", term.RIGHT)
    term.write("d/two_102_9002_powers.py", term.WRONG)
    term.grade("d", roster="id,name,canvas\ns1,Student One,101\ns2,Student Two,102\n")
    term.override("s2", 90)
    run, _ = term.grade("d", roster="id,name,canvas\ns2,Student One,101\ns1,Student Two,102\n")
    assert term.scores() == {"s1": 90, "s2": 100}
    assert [(one.student, one.kind) for one in run.problems] == [("s1", "decision")]
    term.override("s1", 90)
    assert term.problems() == []


def test_a_decision_does_not_pass_to_a_namesake_when_its_student_leaves(term):
    term.write("class/s2/powers.py", term.WRONG)
    term.grade("class", roster="id,name\ns1,Student One\ns2,Student One\n")
    term.override("s1", 70)
    run, _ = term.grade("class", roster="id,name\ns2,Student One\n")
    assert term.scores() == {"s1": 70, "s2": 0}
    assert [one.command for one in run.problems] == ["grader drop s1"]
    term.about("drop", "s1", assignment=None, clear=False)
    assert (term.scores(), term.problems()) == ({"s2": 0}, [])


def test_a_roster_of_the_wrong_course_leaves_nothing_behind(term):
    term.write("class/s1/powers.py", term.RIGHT)
    term.grade("class", roster="id\nx1\nx2\n")
    term.write("next/s2/powers.py", term.RIGHT)
    term.grade("next", roster="id\ns1\ns2\n")
    assert (term.scores(), term.problems()) == ({"s1": 100, "s2": 100}, [])


def test_each_section_keeps_its_own_roster_through_corrections(term):
    term.write("a/git-a/powers.py", term.RIGHT)
    term.write("b/git-b/powers.py", term.WRONG)
    term.grade("a", roster="id,github\na1,git-a\na2,git-x\n")
    term.grade("b", roster="id,github\nb1,git-b\nb2,git-y\n")
    term.grade("b", roster="id,github\nb1,git-b\n")
    assert term.scores() == {"a1": 100, "a2": 0, "b1": 0}
    term.grade(roster="id,github\nb1,git-b\nb3,git-z\n")
    assert term.scores() == {"a1": 100, "a2": 0, "b1": 0, "b3": 0}


def test_a_folder_that_was_misread_without_a_roster_leaves_nothing_behind(term):
    term.write("class/v1/powers.py", term.RIGHT)
    term.write("class/v2/powers.py", term.WRONG)
    term.grade("class")
    term.grade("class", roster="id\nv1\nv2\n")
    assert term.scores() == {"v1": 100, "v2": 0}


def test_misfiled_work_that_is_moved_is_listed(term):
    term.write("class/s1/powers.py", term.RIGHT)
    term.write("class/s3/powers.py", term.WRONG)
    term.grade("class")
    (term.folder / "class/s1").rename(term.folder / "class/s2")
    term.grade("class")
    (notice,) = term.read()["s1"].notices
    assert notice.command.startswith("grader void s1 powers ")


@pytest.mark.parametrize(
    "files",
    [
        ("teama_101_9001_powers.py", "teamb_103_9003_powers.py"),
        ("s1/powers.py", "s3/powers.py"),
        ("Team A/powers.py", "team-b/powers.py"),
        ("Team A_103_assignsubmission_file/powers.py", "Team B_1_assignsubmission_file/powers.py"),
    ],
)
def test_a_groups_work_is_graded_once_and_reaches_every_member(term, files):
    term.edit("course.toml", '"powers.py"', '"powers.py"\ngroups = true')
    term.write(f"d/{files[0]}", term.RIGHT)
    term.write(f"d/{files[1]}", term.WRONG)
    rows = "s1,101,Team A\ns2,102,Team A\ns3,103,Team B\ns4,104,Team B\ns5,105,\n"
    run, grades = term.grade("d", roster=f"id,canvas,group\n{rows}")
    assert (run.graded, term.scores()) == (2, {"s1": 100, "s2": 100, "s3": 0, "s4": 0, "s5": 0})
    assert [grades[one].group for one in ("s2", "s4", "s5")] == ["Team A", "Team B", ""]
    term.override("s3", 30)
    term.override("Team B", 60, group=True)
    assert (term.scores()["s3"], term.scores()["s4"]) == (30, 60)
    term.override("s3", None)
    assert term.scores()["s3"] == 60


def test_groups_may_differ_by_assignment_and_a_lost_group_is_listed(term):
    term.edit("course.toml", '"powers.py"', '"powers.py"\ngroups = true')
    term.write("class/s1/powers.py", term.RIGHT)
    term.grade("class", roster="id,group,group powers\ns1,A,X\ns2,A,Y\ns3,B,X\n")
    assert term.scores() == {"s1": 100, "s2": 0, "s3": 100}
    term.override("Y", 10, group=True)
    run, _ = term.grade("class", roster="id,group\ns1,A\ns2,A\ns3,B\n")
    assert [one.command for one in run.problems] == ["grader override Y powers --clear --group"]
    term.override("Y", None, group=True)
    assert (term.scores(), term.problems()) == ({"s1": 100, "s2": 100, "s3": 0}, [])


def test_work_named_for_another_group_than_its_senders_is_listed(term):
    term.edit("course.toml", '"powers.py"', '"powers.py"\ngroups = true')
    term.write("d/teama_101_9001_powers.py", term.RIGHT)
    _, grades = term.grade(
        "d", roster="id,canvas,group\ns1,101,Team B\ns2,102,Team A\ns3,103,Team B\n"
    )
    assert "named for the group teama" in grades["s3"].attention[0]
