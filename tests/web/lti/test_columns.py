"""Which assignment's scores a column takes, as course.toml changes."""

import shutil

import pytest


def add_assignment(web, name):
    """Adds a copy of `powers`."""
    root = web.course_dir
    for folder in ("assignments", "reference"):
        shutil.copytree(root / folder / "powers", root / folder / name)
    shutil.copy(root / "tests/grading/test_powers.py", root / f"tests/grading/test_{name}.py")
    web.edit("[assignments.powers]", f"{table(name)}[assignments.powers]")


def table(name):
    return f'[assignments.{name}]\ntitle = "Copy {name}"\nfile = "powers.py"\n\n'


def hand_in(web, assignment, source):
    web.hand_in("student01", source, assignment, "powers.py")


@pytest.mark.parametrize("longer", ["hw10", "hw1_extra"])
@pytest.mark.parametrize("has_work", [True, False], ids=["graded", "never graded"])
def test_a_column_whose_assignment_is_removed_takes_no_other(
    registered, web, lms, longer, has_work
):
    link = {"custom": {"assignment": "hw1"}}
    add_assignment(web, "hw1")
    add_assignment(web, longer)
    registered.connect(**link)
    hand_in(web, longer, web.WRONG)
    if has_work:
        hand_in(web, "hw1", web.RIGHT)
    assert registered.deliver() == ([100] if has_work else [])
    web.edit(table("hw1"), "")
    registered.launch("student01", **link)
    assert registered.deliver() == []
    assert "takes no scores" in registered.page()


def test_a_prefix_is_resolved_once_and_outlasts_a_second_assignment_that_fits(registered, web):
    registered.connect(custom={"assignment": "pow"})
    add_assignment(web, "powers_again")
    hand_in(web, "powers_again", web.WRONG)
    hand_in(web, "powers", web.RIGHT)
    assert registered.deliver() == [100]


def test_a_link_that_is_made_before_its_assignment_waits_for_it(registered, web):
    add_assignment(web, "hw10")
    registered.connect(custom={"assignment": "hw1"})
    hand_in(web, "hw10", web.WRONG)
    assert registered.deliver() == []
    add_assignment(web, "hw1_powers")
    hand_in(web, "hw1_powers", web.RIGHT)
    assert registered.deliver() == [100]


def test_an_id_that_is_back_in_the_course_keeps_its_column(registered, web):
    add_assignment(web, "hw1")
    registered.connect(custom={"assignment": "hw1"})
    hand_in(web, "hw1", web.RIGHT)
    web.edit(table("hw1"), "")
    registered.staff.post("/staff/course/carry", old="hw1", assignment="powers")
    web.edit("[assignments.powers]", f"{table('hw1')}[assignments.powers]")
    hand_in(web, "powers", web.WRONG)
    assert registered.deliver() == [100]
