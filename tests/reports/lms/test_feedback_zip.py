import io
from zipfile import ZipFile

import pytest

from grader.errors import InputError
from grader.gradebook.grades import OtherAttempt
from grader.reports.lms.feedback_zip import feedback_zip
from grader.results import Status


@pytest.fixture
def notes():
    return []


@pytest.fixture
def pages(course, notes):
    def unzipped(*grades):
        data = feedback_zip(course, lambda: grades, lambda message: notes.append(str(message)))
        with ZipFile(io.BytesIO(data)) as archive:
            return {name: archive.read(name).decode() for name in archive.namelist()}

    return unzipped


def moodle(name):
    return f"download.zip/{name}_assignsubmission_file/x_9_assignsubmission_file.py"


def test_moodle_gets_each_page_under_the_number_of_its_download(make, pages, notes):
    zipped = pages(
        make.scoring(60, "a", origin=moodle("Student One_8"), warnings=("SECRET",)),
        make.scoring(70, "b", origin=moodle("Default group")),
        make.scoring(70, "c", origin=moodle("Student Three_3"), excused=True),
        make.ungraded("missing", "d"),
        make.ungraded("grader_fault", "e", origin=moodle("Student Five_5")),
        *(make.scoring(70, student, origin=moodle(f"{student}_6")) for student in "fg"),
    )
    ((name, page),) = zipped.items()
    assert name == "Participant_8_assignsubmission_file/feedback.html"
    assert page.startswith("<!doctype html>") and "<b>60</b> / 100" in page and "SECRET" not in page
    assert sorted(note.rpartition(": ")[2] for note in notes[:-1]) == [
        "b.",
        "c.",
        "d.",
        "e.",
        "f; g.",
    ]


def test_a_groups_page_has_the_groups_number_and_nothing_of_one_member(make, pages, notes):
    group = {"group": "Lab A", "origin": moodle("Lab A_46")}
    private = {"overrides": (make.override(None, 90, "SECRET"),), "lateness": make.LATE}
    zipped = pages(
        make.scoring(60, "SECRET", name="SECRET", identifiers={"moodle": "50"}, **group, **private),
        make.scoring(60, "b", identifiers={"moodle": "56"}, **group),
    )
    ((name, page),) = zipped.items()
    assert name.startswith("Participant_46_")
    assert "Lab A" in page and "<b>60</b> / 100" in page and "SECRET" not in page
    assert "Lab A leaves out the overrides" in notes[0]


def test_canvas_gets_the_user_and_their_newest_upload_as_the_first_two_numbers(make, pages, notes):
    def canvas(student, name, **more):
        return make.scoring(
            60, student, origin=f"d/{name}", identifiers={"canvas": student}, **more
        )

    newer = OtherAttempt(
        origin="d/a_LATE_101_9500_sums.py",
        submitted_at=None,
        receipt="ab",
        status=Status.UNREADABLE,
        score=0,
        reason="unreadable",
    )
    zipped = pages(
        canvas("101", "a_101_9001_sums_1_2.py", other_attempts=(newer,)),
        *(canvas(member, "team_1_103_9003_sums.py", group="Team 1") for member in ("102", "103")),
        canvas("104", "quiz104_question_5_9004_sums.py"),
        make.scoring(60, "anon-Ab3de", origin="d/LATE_anon_Ab3de_9005_sums.py"),
    )
    assert list(zipped) == [
        "student_101_9500_feedback.html",
        "student_103_9003_feedback.html",
        "anon_Ab3de_9005_feedback.html",
    ]
    assert notes[0].endswith("takes a file back: 104.")


def test_work_from_no_lms_is_refused(make, pages):
    with pytest.raises(InputError, match="grader report"):
        pages(make.scoring(60, origin="class/student01/sums.py"))
