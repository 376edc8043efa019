"""What staff do in the browser, and what the server does when the course changes under it."""

import html
import io
import re
import zipfile

from grader.gradebook import Gradebook
from grader.gradebook.store.database import folder_lock

ABOUT = {"student": "student01", "assignment": "powers"}


def told(reply):
    (outcome,) = re.findall('class="banner outcome.*?>(.*?)</div>', reply.text, re.DOTALL)
    return html.unescape(outcome)


def download(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for student, code in files.items():
            archive.writestr(f"{student}/powers.py", code)
    return io.BytesIO(buffer.getvalue()), "class.zip"


def test_each_decision_can_be_made_and_withdrawn(web):
    web.set("due = 2100-01-01T00:00:00Z")
    first = web.ask("student01", web.hand_in("student01", web.RIGHT)).json["result"]["receipt"]
    web.hand_in("student01", web.WRONG)
    staff, back = web.visitor("instructor01"), "/staff/student?id=student01"
    steps = [
        ("grade/choose", {"attempt": first}, 100),
        ("grade/void", {}, 100),
        ("grade/override", {"score": ".5", "exercise": "square", "comment": "Why"}, 0.5),
        ("grade/excuse", {}, None),
        ("grade/extend", {"days": "2"}, 0),
        ("course/drop", {}, "gone"),
    ]
    for path, fields, score in steps:
        page = staff.post(f"/staff/{path}", back=back, **ABOUT, **fields)
        assert web.scores().get("student01", "gone") == score, told(page)
        assert 'name="clear"' in page.text
        assert "cleared" in told(staff.post(f"/staff/{path}", clear="", **ABOUT, **fields))
        assert web.scores() == {"student01": 0}
    assert staff.get("/staff/log").text.count("<bdi>instructor01</bdi>,") == 2 * len(steps)


def test_a_bad_value_is_explained_and_changes_nothing(web):
    web.hand_in("student01", web.RIGHT)
    staff = web.visitor("assistant01")
    for score, cause in {"101": "from 0 to 100", "nan": "Write a number", "": "is missing"}.items():
        assert cause in told(staff.post("/staff/grade/override", score=score, comment="x", **ABOUT))
    assert web.scores() == {"student01": 100}


def test_a_download_is_imported_graded_assigned_and_imported_again(web):
    staff = web.visitor("instructor01")
    for _ in range(2):
        file = download(student01=web.RIGHT, nickname=web.RIGHT)
        assert "Took 2 attempts" in told(staff.post("/staff/import", download=file))
        web.work()
    assert 'name="work" value="nickname"' in staff.get("/staff/import").text
    staff.post("/staff/course/assign", work="nickname", student="student02")
    assert web.scores() == {"student01": 100, "student02": 100}
    page = web.visitor("student02").get("/assignments/powers").text
    assert ("Attempt&nbsp;1" in page, "Attempt&nbsp;2" in page) == (True, False)


def test_a_bad_import_names_the_file_as_it_was_sent(web):
    staff = web.visitor("instructor01")
    words = told(staff.post("/staff/import", roster=(io.BytesIO(b"a,b\n1,2\n"), "list.csv")))
    assert words.startswith("<p>list.csv has no heading")


def test_an_export_fills_in_the_lms_sheet_and_shows_its_notes_first(web):
    web.hand_in("student01", web.RIGHT)
    sheet = (
        "Student,ID,SIS Login ID,Section,Powers (7)\nPoints Possible,,,,10\n"
        '"One, Student",1,student01,A,\n"Two, Student",2,student02,A,\n'
    )
    staff = web.visitor("instructor01")
    page = staff.post("/staff/export", format="canvas", sheet=(io.BytesIO(sheet.encode()), "c.csv"))
    assert "1 of 2 rows are filled" in page.text
    assert "student01,A,10" in staff.get("/staff/export/scores-canvas.csv").text


def test_an_edited_suite_regrades_and_the_dashboard_tells_of_the_fall(web):
    web.hand_in("student02", web.RIGHT)
    web.hand_in("student02", web.WRONG)
    web.hand_in("student01", web.RIGHT)
    staff = web.visitor("instructor01")
    assert "fell from" not in staff.get("/staff").text
    suite = web.course_dir / "tests/grading/test_powers.py"
    suite.write_text(suite.read_text() + "    assert_close(student.square(2), 5)\n")
    with folder_lock(web.out, print):
        web.work()
        assert web.scores()["student01"] == 100
    web.work()
    assert "student01, powers fell from 100 to 0" in staff.get("/staff").text
    staff.post("/staff/changes")
    assert "fell from" not in staff.get("/staff").text


def test_results_of_an_earlier_grading_version_wait_until_asked(web):
    web.hand_in("student01", web.RIGHT)
    with Gradebook.open(web.out) as gradebook:

        def graded_with():
            return gradebook.store.database.first("SELECT graded_with FROM attempts")[0]

        current = graded_with()
        gradebook.store.database.run("UPDATE attempts SET graded_with = 'abc'")
        web.site.dispatcher = type(web.site.dispatcher)(
            web.out, web.site.course.current, web.site.lanes, print
        )
        web.work()
        assert graded_with() == "abc"
        web.visitor("instructor01").post("/staff/assignments/powers/regrade")
        web.work()
        assert graded_with() == current


def test_a_broken_course_file_loses_no_upload(web):
    web.edit("format = 1", "format = = 1")
    assert web.send("student01", web.RIGHT).status_code == 201
    assert "not valid TOML" in web.visitor("instructor01").get("/staff/log").text
    assert "TOML" not in web.visitor("student01").get("/").text
    web.edit("format = = 1", "format = 1")
    web.work()
    assert web.scores() == {"student01": 100}


def test_a_live_page_is_sent_again_only_once_it_differs(web):
    attempt = web.send("student01", web.WRONG).json["attempt"]
    student, revisions = web.visitor("student01"), []
    for background in (False, True, True):
        page = student.get(f"/attempts/{attempt}").text
        revisions.append(re.search('data-revision="(.*?)" data-seconds="(.*?)"', page).groups())
        known = {"X-Revision": revisions[-1][0]}
        assert student.get(f"/attempts/{attempt}", headers=known).status_code == 204
        web.work(background)
    assert revisions == [("queued-", "0.25"), ("graded-searching", "1.0"), ("graded-", "0")]
    assert "Where to look" in page


def test_a_lone_file_is_nobodys_until_it_is_added_for_a_student(web):
    staff, file = web.visitor("instructor01"), (io.BytesIO(web.RIGHT.encode()), "powers.py")
    assert "Nothing says whose powers.py is" in told(staff.post("/staff/import", download=file))
    for student, code in {"student01": web.RIGHT, "student02": web.WRONG}.items():
        file = io.BytesIO(code.encode()), "powers.py"
        staff.post("/staff/student/attempts", student=student, assignment="powers", file=file)
    web.work()
    assert web.scores() == {"student01": 100, "student02": 0}


def test_a_download_without_times_displaces_no_upload_in_silence(web):
    for student in ("student01", "student02"):
        web.hand_in(student, web.WRONG)
        web.hand_in(student, web.RIGHT)
    buffer, staff = io.BytesIO(), web.visitor("instructor01")
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("onestudent_101_5001_powers.py", web.WRONG)
        archive.writestr("twostudent_102_5002_powers.py", web.WRONG + "N = 1\n")
    staff.post("/staff/import", download=(io.BytesIO(buffer.getvalue()), "submissions.zip"))
    web.work()
    assert web.scores() == {"student01": 100, "student02": 0}
    page = staff.get("/staff").text
    assert "student02, powers fell from 100 to 0" in page
    assert page.count("counts because it was added after upload") == 1


def test_an_assignment_that_is_renamed_back_has_its_work_again(web):
    first, staff = web.hand_in("student01", web.RIGHT), web.visitor("instructor01")
    web.edit("assignments.powers", "assignments.hw1")
    assert "carry its work over" in staff.get("/staff").text
    staff.post("/staff/course/carry", old="powers", assignment="hw1")
    assert web.scores("hw1") == {"student01": 100}
    web.edit("assignments.hw1", "assignments.powers")
    assert web.ask("student01", first).json["result"]["score"] == 100
    assert web.ask("student02", web.hand_in("student02", web.RIGHT)).json["state"] == "graded"


def test_work_is_missing_only_once_it_is_due(web):
    web.hand_in("student01", web.RIGHT)
    web.send("student02", web.RIGHT)
    staff = web.visitor("assistant01")
    assert "Nothing does." in staff.get("/staff").text
    web.set("due = 2020-01-01T00:00:00Z")
    assert "Missing work</b>" in staff.get("/staff").text


def test_a_refusal_names_no_flag_of_the_command_line(web):
    web.set("due = 2100-01-01T00:00:00Z")
    web.hand_in("student01", web.RIGHT)
    web.hand_in("student01", "def mean(x): return 1", "sums")
    staff = web.visitor("instructor01")
    refusals = [
        told(staff.post("/staff/grade/extend", until="2020-01-01T00:00", **ABOUT)),
        told(staff.post("/staff/grade/extend", days="0", **ABOUT)),
        told(staff.post("/staff/grade/override", score="1", comment=" ", **ABOUT)),
        told(staff.post("/staff/grade/excuse", clear="", **ABOUT)),
        re.search('role="alert">(.*)', staff.post("/staff/export", format="canvas").text)[1],
    ]
    assert [one for one in refusals if re.search("--[a-z]| -a|`grader", one)] == []
