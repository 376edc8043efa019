import csv
import io
from datetime import datetime
from pathlib import Path

import pytest
from msgspec.structs import replace

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook.grades import Grade, Override
from grader.messages import Action
from grader.notices import Notice
from grader.reports.lms.fill import lms_sheet
from grader.reports.spreadsheet import as_csv
from grader.results import CheckResult, ExerciseResult, Frame, Note, Result, Status
from grader.text import defuse, printable

ROOTS = Assignment(Path(), "ch02_roots", "Root finding", "roots.py", None, (), ())
ODES = Assignment(Path(), "ch07_odes", "Differential equations", "odes.py", None, (), ())

CANVAS = """\
Student,ID,SIS User ID,SIS Login ID,Section,Notes,Root finding quiz (7),HW 2: Root finding (8),Final Score
,,,,,,,Manual Posting,
    Points Possible,,,,,,5.00,20.00,(read only)
"One, Student",101,007,student01,A,- keen,4.00,,80.00
"Two, Student",102,008,student02,A,,3.00,11.00,60.00
"Three, Student",103,009,student03,A,,,EX,
=Four,104,010,student04,A,,,12.00,
"Five, Student",105,011,student05,A,,,,
"""  # noqa: E501
MOODLE = """\
Identifier,Full name,Email address,Status,Grade,Maximum Grade,Grade can be changed,Last modified (grade),Feedback comments
Participant 11,Student One,student01@example.edu,Submitted,,10.00,Yes,-,
Participant 12,Student One,student02@example.edu,Submitted,3.00,10.00,Yes,"Monday, 1 March 2027",- See me
Participant 13,Student Three,student03@example.edu,Submitted,4.00,10.00,No,-,
Participant 14,Student Four,student04@example.edu,Submitted,1.00,10.00,Yes,-,<p>[numgrade: 10 of 100.] Better!</p>
"""  # noqa: E501
BRIGHTSPACE = """\
OrgDefinedId,Username,Last Name,First Name,Root finding Points Grade <Numeric MaxPoints:50 Weight:10>,End-of-Line Indicator
#007,#student01,One,Student,,#
#008,#student02,Two,Student,33,#
"""  # noqa: E501
BLACKBOARD = """\
"Last Name"\t"First Name"\t"Username"\t"Student ID"\t"Total [Total Pts: up to 20 Score] |1"\t"Root finding [Total Pts: 20 Score] |2"
"One"\t"Student"\t"student01"\t"007"\t""\t"Needs Grading"
"Two"\t"Student"\t"student02"\t"008"\t""\t"Needs Grading"
"Three"\t"Student"\t"student03"\t"009"\t""\t""
"""  # noqa: E501
REAL = Path(__file__).parent / "moodle"


def score(student, points, name="", missing=False, more=None, **identifiers):
    """A grade whose one exercise earns `points` of 100. With None, the grader failed."""
    status = Status.MISSING if missing else Status.GRADER_FAULT if points is None else Status.WRONG
    check = CheckResult(
        name="a", title="", kind="accuracy", status=status, score=points or 0, max_score=100
    )
    exercises = [] if missing else [ExerciseResult(name="f", checks=[check])]
    who = {"student": student, "assignment": ROOTS.id}
    result = Result(status=status, max_score=100, exercises=exercises, **who)
    return Grade(name=name, identifiers=identifiers, result=result, **who, **more or {})


def by_hand(points, comment):
    override = Override(exercise=None, score=points, comment=comment, by="ta", at=datetime.min)
    return {"overrides": (override,)}


@pytest.fixture
def notes():
    return []


@pytest.fixture
def fill(tmp_path, notes):
    def fill(system, text, *scores, assignments=(ROOTS,), column=None, zero_missing=False, **more):
        path = tmp_path / "sheet.csv"
        if text is not None:
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        filled = lms_sheet(
            system,
            assignments,
            lambda assignment: list(scores),
            download=None if text is None else path,
            column=column,
            zero_missing=zero_missing,
            note=lambda message: notes.append(str(message)),
            **more,
        )
        return rows_of(filled)

    return fill


def rows_of(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def cells(rows, column):
    return [row[column] for row in rows[1:]]


def test_canvas_changes_only_our_cells(fill, notes):
    rows = fill(
        "canvas",
        CANVAS,
        score("canvas-101", 85, canvas="101"),
        score("student02", 50),
        score("canvas-103", 90, canvas="103"),
        score("canvas-104", None, canvas="104"),
        score("canvas-105", 0, missing=True, canvas="105"),
        score("canvas-999", 70, name="Student One", canvas="999"),
    )
    expected = rows_of(CANVAS)
    expected[3][7], expected[4][7], expected[6][0] = "17", "10", "'=Four"
    assert rows == expected
    assert [note.removeprefix("ch02_roots: ") for note in notes] == [
        "canvas-999 is not on the sheet, so this score is not entered.",
        "student02 had 11.00, which is replaced by 10.",
        "canvas-103 is left as it was: Canvas has them excused.",
        "canvas-104 is left as it was: the grader failed.",
        "2 of 5 rows are filled in 'HW 2: Root finding (8)', out of 20, "
        "but 1 score is left out: canvas-999.",
        "Left as they were, as no work is matched to them: Five, Student.",
    ]


def test_missing_work_is_zeroed_on_request_and_only_in_an_empty_cell(fill):
    absent = [score(f"student0{number}", 0, missing=True) for number in (1, 2, 3)]
    rows = fill("canvas", CANVAS, *absent, zero_missing=True)
    assert cells(rows, 7)[2:] == ["0", "11.00", "EX", "12.00", ""]


def test_a_sheet_saved_by_a_spreadsheet_gives_the_same_upload(fill):
    saved = io.StringIO()
    rows = [["Grades"], [], *([*row, "", ""] for row in rows_of(CANVAS)), []]
    rows[4][7], rows[5][1] = "20,00", "101,0"
    csv.writer(saved, delimiter=";").writerows(rows)
    filled = fill("canvas", saved.getvalue().encode("utf-16"), score("7", 85))
    filled[2][7] = "20.00"
    assert filled == fill("canvas", CANVAS, score("7", 85))
    assert filled[3][7] == "17"


def test_a_sheet_without_a_maximum_is_filled_unscaled_and_says_so(fill, notes):
    rows = fill("canvas", "Student,ID,Section,Root finding\nOne,101,A,\n", score("One", 85))
    assert rows[1] == ["One", "101", "A", "85"]
    assert "unscaled" in notes[0]


def test_a_column_is_never_guessed(fill):
    unclear = CANVAS.replace("HW 2: Root finding", "Homework 2")
    with pytest.raises(InputError, match=r"^--column: .*'Homework 2'"):
        fill("canvas", unclear, score("student01", 85))
    assert fill("canvas", unclear, score("student01", 85), column="homework 2")[3][7] == "17"
    with pytest.raises(InputError, match="fits several columns"):
        fill("canvas", CANVAS.replace(" quiz", ""), score("student01", 85))


def test_every_assignment_with_a_column_is_filled(fill, notes):
    both = CANVAS.replace("Root finding quiz", "ch07_odes")
    rows = fill("canvas", both, score("student01", 80), assignments=(ROOTS, ODES))
    assert rows[3][6:8] == ["4", "16"]
    fill("canvas", CANVAS, score("student01", 80), assignments=(ROOTS, ODES))
    assert notes[-1].startswith("--column: ch07_odes: no column")


def test_two_claims_on_one_row_leave_it_alone(fill, notes):
    rows = fill("canvas", CANVAS, score("a", 10, "Student One"), score("b", 90, "Student One"))
    assert rows[3][7] == ""
    assert sum("another also fits" in note for note in notes) == 2


def test_a_namesake_with_another_login_is_not_matched(fill):
    assert fill("canvas", CANVAS, score("x", 10, "Student One", login="other"))[3][7] == ""


def test_a_new_canvas_sheet_has_no_empty_cell_to_erase_a_grade(fill):
    scores = [score("a", 85, "=One", canvas="101"), score("b", None, canvas="102")]
    assert fill("canvas", None, *scores, score("c", 0, missing=True, canvas="103")) == [
        ["Student", "ID", "Section", "Root finding"],
        ["    Points Possible", "", "", "100"],
        ["'=One", "101", "", "85"],
    ]


def test_moodle_keeps_locked_grades_and_other_peoples_words(fill):
    rows = fill(
        "moodle",
        MOODLE,
        score("Student One 11", 85, "Student One", more=by_hand(85, "<b>]"), moodle="11"),
        score("Student One 12", 60, "Student One", moodle="12"),
        score("Student Three", 70, "Student Three", moodle="13"),
        score("student04", 90),
    )
    assert cells(rows, 4) == ["8.5", "6", "4.00", "9"]
    assert cells(rows, 8) == [
        "[numgrade: 8.5 of 10. The score was set by hand: &lt;b&gt;］]",
        "- See me",
        "",
        "<p>[numgrade: 9 of 10. f 9/10.] Better!</p>",
    ]
    assert cells(rows, 7) == cells(rows_of(MOODLE), 7)


def test_moodle_in_another_language_is_filled_by_position(fill):
    sheet = (
        "ID,Vollständiger Name,Status,Bewertung,Bestwertung,Zuletzt geändert,Kommentar\n"
        'Teilnehmer/in11,Student One,Abgegeben,"5,00","10,00",-,- gut\n'
    )
    rows = fill("moodle", sheet, score("Student One", 85, "Student One", moodle="11"))
    assert rows[1] == ["Teilnehmer/in11", "Student One", "Abgegeben", "8,5", "10,00", "-", "- gut"]


def test_brightspace_matches_by_id_or_name_and_scales(fill):
    by_name = score("brightspace-5", 90, "Student Two", brightspace="5")
    assert cells(fill("brightspace", BRIGHTSPACE, score("007", 85), by_name), 4) == ["42.5", "45"]


def test_a_new_brightspace_sheet_has_its_last_column(fill):
    assert fill("brightspace", None, score("007", 85, org_defined_id="007")) == [
        [
            "OrgDefinedId",
            "Root finding Points Grade <Numeric MaxPoints:100>",
            "End-of-Line Indicator",
        ],
        ["#007", "85", "#"],
    ]


@pytest.mark.parametrize(
    ("system", "text", "message"),
    [
        ("moodle", MOODLE.replace("Participant 1", "Participant 2"), "another assignment's"),
        ("moodle", MOODLE.replace("Maximum Grade", "Scale"), "no maximum grade"),
        ("moodle", CANVAS, "Participant 12"),
        ("moodle", None, "only its own sheet"),
        ("canvas", MOODLE, "of a Canvas gradebook"),
        ("canvas", "Section,ID,Student\nA,101,One\n", "ID and then Section"),
        ("canvas", None, "no Canvas ids"),
        ("canvas", CANVAS.replace("20.00", "0.00"), "no score can be scaled"),
        ("canvas", CANVAS.replace(",101,", ",1.01E+11,"), "rounded an id"),
        ("canvas", CANVAS.replace('"Two, Student"', "Two, Student"), "line 5 has more cells"),
        ("brightspace", CANVAS, "no column OrgDefinedId"),
        ("brightspace", None, "no OrgDefinedId"),
        (
            "brightspace",
            BRIGHTSPACE.replace("Points Grade", "Scheme Symbol"),
            "'Points grade' tick",
        ),
        ("blackboard", None, "only its own sheet"),
        ("blackboard", CANVAS, "lacks the column Username"),
        ("blackboard", BLACKBOARD.replace("Score] |2", "Letter] |2"), "primary display"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_the_wrong_sheet_is_refused(fill, system, text, message):
    with pytest.raises(InputError, match=message):
        fill(system, text, score("Student One", 85, "Student One", moodle="11"))


def test_blackboards_utf16_download_comes_back_scaled(fill):
    grades = [score("student01", 85), *(score(f"student0{n}", 0, missing=True) for n in (2, 3))]
    rows = fill("blackboard", BLACKBOARD.encode("utf-16"), *grades, zero_missing=True)
    assert rows[0][5] == "Root finding [Total Pts: 20 Score] |2"
    assert cells(rows, 5) == ["17", "Needs Grading", "0"]


def test_headings_that_were_retyped_still_give_the_maximum(fill):
    assert fill("blackboard", BLACKBOARD.upper(), score("student01", 85))[1][5] == "17"
    spaced = BRIGHTSPACE.replace("MaxPoints", "Max Points")
    assert fill("brightspace", spaced, score("007", 85))[1][4] == "42.5"


def test_a_sheet_with_decimal_commas_keeps_them(fill):
    sheet = "Student;ID;Section;Root finding (1)\nPoints Possible;;;10,00\nA;1;x;\nB;2;x;3,25\n"
    assert cells(fill("canvas", sheet, score("a", 85, canvas="1")), 3) == ["10,00", "8,5", "3,25"]


def test_an_excuse_is_ex_in_canvas_and_left_alone_elsewhere(fill, notes):
    excused = [
        score("student01", 0, missing=True, more={"excused": True}),
        score("student02", 50, more={"excused": True}),
    ]
    assert cells(fill("canvas", CANVAS, *excused, zero_missing=True), 7)[2:4] == ["EX", "EX"]
    assert "ch02_roots: student02 had 11.00, which is replaced by EX." in notes
    assert cells(fill("brightspace", BRIGHTSPACE, *excused, zero_missing=True), 4) == ["", "33"]
    assert sum("they are excused" in note for note in notes) == 2


MISSING = score("student05", 0, missing=True)
STRAY = Notice(kind="unmatched", origin="my work.py", cause="whose?")


@pytest.mark.parametrize(
    ("grades", "problems", "command"),
    [
        ([score("git-x", 90)], [], "grader assign git-x STUDENT --out marks"),
        ([], [STRAY], 'grader assign "my work.py" STUDENT --out marks'),
        ([], [STRAY.settled_by(Action("assign", work="x", student="y"))], "assign x y --out"),
        ([], [replace(STRAY, kind="ambiguous")], 'grader assign "my work.py" STUDENT'),
        ([score(name, 9, "Student Five") for name in "ab"], [], "grader assign b STUDENT"),
    ],
)
def test_no_zero_is_given_while_stray_work_may_be_that_students(fill, grades, problems, command):
    with pytest.raises(
        InputError, match=r"^--zero-missing: .* 0 in ch02_roots to student05"
    ) as error:
        fill("canvas", CANVAS, MISSING, *grades, zero_missing=True, problems=problems)
    assert command in error.value.message.for_terminal(Path("marks"))
    assert cells(fill("canvas", CANVAS, MISSING, *grades, problems=problems), 7)[-1] == ""


def test_each_piece_of_stray_work_has_one_line_that_is_safe_in_a_log(fill):
    origins = [f"::error::\x1b[2J\n##[error]{number}.py" for number in range(12)]
    problems = [replace(STRAY, origin=origin) for origin in origins]
    with pytest.raises(InputError) as error:
        fill("canvas", CANVAS, MISSING, zero_missing=True, problems=problems)
    text = str(error.value)
    assert text == defuse(printable(text))
    assert text.splitlines()[11:] == ["  And 2 more."]
    assert all(detail.action for detail in error.value.message.details[:10])


def test_work_that_cannot_be_a_missing_students_is_no_obstacle(fill):
    grades = [score("away", 90, more={"excused": True}), score("student01", 50)]
    problems = [replace(STRAY, student=one.student) for one in grades]
    problems += [replace(STRAY, assignment=ODES.id)]
    rows = fill("canvas", CANVAS, MISSING, *grades, zero_missing=True, problems=problems)
    assert cells(rows, 7)[-1] == "0"
    has_a_grade = score("student02", 0, missing=True)
    rows = fill("canvas", CANVAS, has_a_grade, score("x", 9), zero_missing=True, problems=[STRAY])
    assert cells(rows, 7)[3] == "11.00"


def test_canvas_is_sent_no_zero_or_differing_score_in_a_group_without_a_word(fill, notes):
    def fill_team(*points):
        team = [score(f"student0{n}", x, more={"group": "A"}) for n, x in enumerate(points, 1)]
        fill("canvas", CANVAS, *team)

    fill_team(80, 80, 10)  # Canvas has the third excused.
    assert not any("differ" in note for note in notes)
    fill_team(80, 50)
    assert "The scores in A differ (student01 16; student02 10)" in notes[-1]
    fill("canvas", CANVAS, MISSING, zero_missing=True)
    assert "a member's 0 replaces the whole group's score" in notes[-1]


LABS = [
    score(name, points, name, moodle=number)
    for name, points, number in (("Lab A", 100, "46"), ("Lab B", 73, "47"), ("Lab C", 25, "48"))
]


@pytest.mark.parametrize("blind", [False, True])
def test_a_moodle_groups_number_is_never_taken_for_a_participants(fill, blind):
    sheet = (REAL / "group-collision-worksheet.csv").read_text("utf-8")
    if blind:
        sheet = as_csv([row[0], *row[3:]] for row in rows_of(sheet.lstrip("\ufeff")))
    header, *rows = fill("moodle", sheet, *LABS[:2], replace(LABS[2], name="Renamed"))
    grades = {(row[header.index("Group")], row[header.index("Grade")]) for row in rows}
    assert grades == {("Lab A", "100"), ("Lab B", "73"), ("Lab C", "")}


def test_groups_without_a_known_group_column_are_refused(fill):
    sheet = (REAL / "group-collision-worksheet.csv").read_text("utf-8")
    with pytest.raises(InputError, match="grader grade DOWNLOAD -a ch02_roots --roster WORKSHEET"):
        fill("moodle", sheet.replace(",Group,", ",Gruppe,"), *LABS)


def test_a_later_moodle_round_uploads_only_what_changes(fill, notes):
    rows = fill(
        "moodle",
        (REAL / "individual-worksheet-round3.csv").read_bytes(),
        score("a", 0, moodle="9", more=by_hand(90, "Again")),
        score("locked", 99, moodle="5"),
        score("same", 0, moodle="1", more=by_hand(80, "late")),
    )
    assert [(row[0], row[4]) for row in rows[1:]] == [("Participant 9", "90")]
    ours, theirs = "[numgrade: 90 of 100. The score was set by hand: Again]", "See my notes: x < 1"
    assert rows[1][-1].startswith(f"{ours}   {theirs}")
    assert "ch02_roots: locked is left as it was: the grade is locked in Moodle." in notes
    assert notes[-1].endswith("nothing in them changes: 10 rows.")


@pytest.mark.parametrize("earlier", ["(0, 1] only", "（0, 1］ only"])
def test_renewing_a_comment_leaves_no_tail_and_takes_no_teachers_words(fill, earlier):
    sheet = MOODLE.replace("<p>[numgrade: 10 of 100.] Better!</p>", '"[numgrade: X] Try (1, 2]."')
    grade = score("student04", 0, more=by_hand(90, "(0, 1] only"))
    comment = fill("moodle", sheet.replace("X", earlier), grade)[-1][-1]
    assert comment == "[numgrade: 9 of 10. The score was set by hand: (0, 1］ only] Try (1, 2]."


def test_a_moodle_comment_gives_the_reason_for_a_syntax_errors_zeros(fill):
    grade = score("student01", 0)
    error = Note("SyntaxError: '(' was never closed", Frame("a.py", 1, "def f(:", "a.py, line 1"))
    rows = fill("moodle", MOODLE, replace(grade, result=replace(grade.result, notes=[error])))
    assert rows[1][-1] == (
        "[numgrade: 0 of 10. f 0/10. SyntaxError: '(' was never closed At a.py, line 1: def f(:]"
    )


def test_a_score_that_no_work_supports_any_more_is_pointed_out(fill, notes):
    fill("canvas", CANVAS, score("student02", 0, missing=True))
    assert any("student02 keeps 11.00" in note and "override student02" in note for note in notes)


def test_another_sections_work_is_no_obstacle_to_a_zero(fill):
    elsewhere = score("student09", 90, more={"listed": True}, canvas="909")
    assert cells(fill("canvas", CANVAS, MISSING, elsewhere, zero_missing=True), 7)[-1] == "0"


def test_lateness_that_only_the_worksheet_knows_is_pointed_out(fill, notes):
    sheet = MOODLE.replace("Submitted,,", "Submitted for grading - 3 hours late,,")
    fill("moodle", sheet, score("s1", 90, "Student One", moodle="11"))
    assert any("s1: Moodle has their work as late" in note for note in notes)
