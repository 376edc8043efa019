"""Marking and regrade requests through the server's forms."""

import html
import json
import re
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grader.gradebook import CourseBook, Gradebook
from grader.gradebook.changes import Changes
from grader.gradebook.scoring.coursework import Coursework
from grader.marking.pile import Handles
from grader.marking.requests import StudentRequests
from grader.people import Student
from grader.reports.anonymous import HIDDEN, NameMask
from grader.web.written import written_answer

PILE = "/staff/marking/powers"
STUDENTS = ("student01", "student02", "student03")


def page_of(web, attempt):
    return f"{PILE}/work/{Handles(web.course).of(attempt)}"


def said(reply):
    assert reply.status_code == 200, reply.text
    return html.unescape(" ".join(re.findall('class="banner outcome.*?>(.*?)</div>', reply.text)))


def add(marker, page, label, points, target="part Style"):
    reply = marker.post(page, label=label, points=points, target=target, back=page)
    assert said(reply) == "<p>Saved.</p>"
    return re.search(rf'id="item-(\d+)".*<span>{label}<', reply.text)[1]


def release(web, **fields):
    fields |= {"assignment": "powers", "marks": ""}
    return said(web.visitor("instructor01").post("/staff/course/release", **fields))


@pytest.fixture
def marked(web):
    web.set("rubric = { Style = 20 }\nregrade_days = 7")
    return web


def test_two_markers_get_different_work_and_lose_nothing_on_the_same(marked):
    web = marked
    for student in STUDENTS[:2]:
        web.hand_in(student, web.RIGHT)
    one, other = web.visitor("assistant01"), web.visitor("instructor01")
    first, second = (x.post(f"{PILE}/next").request.path for x in (one, other))
    assert {first, second} == {page_of(web, 1), page_of(web, 2)}
    assert "assistant01</bdi> has this open too" in other.get(first).text
    key = add(one, first, "Unclear", "-2")
    add(other, first, "Dead code", "−1,5")
    one.post(first, apply=key)
    old = {"item": key, "old_label": "Unclear", "old_points": "-2", "back": first}
    told = said(one.post(f"{PILE}/rubric", **old, label="Unclear", points="-4"))
    assert re.search(r"Work \w{6} falls from 96.5 to 94.5", told)
    page = other.post(f"{PILE}/rubric", **old, label="Unclear names", points="-2").text
    assert "<span>Unclear names</span><b>−4</b>" in page
    assert "will not do" in said(one.post(first, label="x", points="two", target="part Style"))
    assert "no part 'Flair'" in said(one.post(first, label="x", points="1", target="part Flair"))
    assert one.post(f"{PILE}/next", after=first[-6:]).request.path == second
    assert "Everything is marked" in said(one.post(f"{PILE}/next", after=second[-6:], finish=""))
    release(web)
    assert sorted(web.scores().values()) == [94.5, 100]


def test_a_rubric_can_be_prepared_before_any_work_has_come(marked):
    marker = marked.visitor("assistant01")
    assert PILE in marker.get("/staff/marking").text
    form = {"label": "Unclear", "points": "-2", "target": "part Style", "back": PILE}
    assert 'value="Unclear"' in marker.post(f"{PILE}/rubric", **form).text
    assert "No attempted exercise fails" in marker.get(f"{PILE}/alike").text
    page = page_of(marked, marked.send("student01", marked.RIGHT).json["attempt"])
    assert "<span>Unclear</span>" in marker.get(page).text


def test_with_names_hidden_no_page_tells_whose_work_it_is(marked):
    web = marked
    cells = [
        {"cell_type": "markdown", "source": "By Student One, student01@example.edu: $x^2$"},
        {"cell_type": "code", "source": "def square(x):\n    raise OSError('/home/student01/')"},
    ]
    attempt = web.hand_in("student01", json.dumps({"cells": cells}), name="mine_final.ipynb")
    marker, page = web.visitor("assistant01"), page_of(web, attempt)
    marker.post(page, comment="See me, Student One", at="0-2")
    form = {"topic": "square", "text": "Regards, Student One"}
    web.visitor("student01").post("/assignments/powers/requests", **form)
    marker.get(f"{PILE}/alike")
    web.work()
    group = re.search(f'href="({PILE}/alike/.*?)"', marker.get(f"{PILE}/alike").text)[1]
    names = re.compile("student01|Student One|mine_final")
    paths = (page, PILE, group, "/staff/requests")
    assert [names.findall(marker.get(path).text) for path in (*paths, f"{PILE}/alike")] == [[]] * 5
    assert "<msup>" in marker.get(page).text and "powers.ipynb, cell 2" in marker.get(page).text
    marker.post("/staff/marking/-/names", show="")
    assert all(names.search(marker.get(path).text) for path in paths)
    release(web)
    assert "mine_final.ipynb, cell 2, line 2" in web.visitor("student01").get("/attempts/1").text


def test_work_is_grouped_by_behaviour_and_a_mark_reaches_only_those_who_were_seen(web):
    web.invite("id\n" + "\n".join((*STUDENTS, "student04")))
    web.hand_in("student01", web.WRONG)
    web.hand_in("student02", "def square(y):\n    return (0.2 * y) * 10\n")
    web.hand_in("student03", "def square(x):\n    return x**3\n")
    marker = web.visitor("assistant01")
    assert "to compare 3 more failures" in marker.get(f"{PILE}/alike").text
    web.work()
    larger, _ = re.findall(f'href="({PILE}/alike/.*?)"', marker.get(f"{PILE}/alike").text)
    seen = re.findall(r'name="work" value="(\w+)"', marker.get(larger).text)
    web.hand_in("student04", web.WRONG)
    form = {"exercise": "square", "work": seen, "comment": "That doubles.", "back": larger}
    for _ in range(2):
        reply = marker.post(f"{PILE}/alike", **form, label="Doubles", points="25")
    assert "Marked 2 pieces" in said(reply)
    release(web)
    assert web.scores() == {"student01": 25, "student02": 25, "student03": 0, "student04": 0}
    assert web.visitor("student02").get("/attempts/2").text.count("That doubles.") == 1
    item = re.search(r'name="item" value="(\d+)"', reply.text)[1]
    marker.post(f"{PILE}/alike", **form, item=item, lift="")
    assert set(web.scores().values()) == {0}
    assert "That doubles." not in web.visitor("student02").get("/attempts/2").text


def test_a_request_is_only_about_what_the_student_sees_and_is_open_once(marked):
    web = marked
    web.set('results = "on_release"')
    attempt = web.hand_in("student01", web.WRONG)
    student, marker = web.visitor("student01"), web.visitor("assistant01")

    def ask(topic, text="Please <look>."):
        return said(student.post("/assignments/powers/requests", topic=topic, text=text))

    def seen():
        paths = "/", "/assignments/powers", f"/attempts/{attempt}"
        # A form's token holds the time.
        pages = [re.sub(r'"csrf_token" value=".*?"', "", student.get(path).text) for path in paths]
        return pages, web.ask("student01", attempt).json

    assert "takes no regrade requests" in ask("square")
    web.visitor("instructor01").post("/staff/course/release", assignment="powers")
    seen()
    web.work()
    before = seen()
    item = add(marker, page_of(web, attempt), "Unclear", "-5")
    assert seen() == before
    assert ask(f"item {item}") == ask("item 999") == ask("part Style")
    assert "is empty" in ask("square", " ")
    assert "is sent" in ask("square") and "waiting for its answer already" in ask("square")
    release(web)
    assert "is sent" in ask(f"item {item}") and "is sent" in ask("part Style")
    assert marker.get("/staff/requests").text.count("Please &lt;look&gt;.") == 3

    assert "worth 80" in said(marker.post("/staff/requests/1", text="Yes", score="90"))
    assert "worth 20" in said(marker.post("/staff/requests/3", text="Yes", score="21"))
    assert "Waiting: 3" in marker.get("/staff/requests").text
    marker.post("/staff/requests/1", text="Half.", score="40")
    marker.post("/staff/requests/2", text="Agreed.", lift="")
    assert web.scores() == {"student01": 60}
    marker.post("/staff/requests/3", text="On reflection.", score="18")
    again = web.visitor("instructor01").post("/staff/requests/3", text="So it is.", seen="0")
    assert "assistant01 had answered it meanwhile" in said(again)
    assert web.scores() == {"student01": 58}
    for page in (student.get("/assignments/powers"), marker.get("/staff/requests?answered")):
        for words in ("square is set to 40", "taken off", "Style is set to 18", "So it is."):
            assert words in page.text
    assert "is sent" in ask("square")
    about = {"student": "student01", "assignment": "powers", "comment": "Final"}
    marker.post("/staff/grade/override", **about, score="70")
    assert "would not show" in said(marker.post("/staff/requests/4", text="More.", score="50"))
    exported = web.visitor("instructor01").post("/staff/export", format="csv")
    assert "1 regrade request without an answer" in exported.text
    assert "answer about square" in marker.get("/staff/student?id=student01").text
    release(web, clear="")
    assert "Unclear" not in student.get("/assignments/powers").text


def test_the_window_runs_from_the_release_and_needs_a_setting(marked):
    web = marked
    web.hand_in("student01", web.WRONG)
    web.set("due = 2100-03-01T12:00:00Z")

    def is_open(moment):
        with Gradebook.open(web.out) as gradebook:
            grades = gradebook.near(web.course, "student01")
            record = grades.students.records["student01"]
            work = Coursework(grades, record, web.course.assignments["powers"], moment)
            return StudentRequests(CourseBook(gradebook, web.course), work).is_open

    assert is_open(datetime(2100, 3, 8, 12, tzinfo=UTC))
    assert not is_open(datetime(2100, 3, 8, 12, 1, tzinfo=UTC))
    web.edit('"powers.py"\ndue = 2100', '"powers.py"\ndue = 2001')
    release(web)
    assert [is_open(datetime.now(UTC) + timedelta(days=x)) for x in (6.9, 7.1)] == [True, False]
    web.edit("regrade_days = 7", "")
    assert "Regrade requests" not in web.visitor("student01").get("/assignments/powers").text


def ask_about(web, topic, student="student01"):
    form = {"topic": topic, "text": "Please.", "back": "/assignments/powers"}
    assert "is sent" in said(web.visitor(student).post("/assignments/powers/requests", **form))


def reply_to(web, key, **fields):
    fields = {"text": "Yes.", "back": "/staff/requests?answered=1", **fields}
    return web.visitor("assistant01").post(f"/staff/requests/{key}", **fields)


def change(web, **fields):
    return said(web.visitor("assistant01").post(f"{PILE}/rubric", **fields, back=PILE))


def falls(web):
    with Gradebook.open(web.out) as gradebook:
        changes = Changes(gradebook.store, web.course)
        changes.acknowledge()
        return [(one.before, one.after) for one in changes.falls]


def notices(web):
    with Gradebook.open(web.out) as gradebook:
        grades = gradebook.grades(web.course, student="student01")
        return " ".join(x.cause for one in grades for x in one.notices)


def test_an_exercises_score_from_an_answer_is_the_least_that_its_attempt_gets(marked):
    web = marked
    page = page_of(web, web.hand_in("student01", web.WRONG))
    item = add(web.visitor("assistant01"), page, "Nearly", "15", "exercise square")
    ask_about(web, "square")
    assert "its credit gives 15" in said(reply_to(web, 1, score="5"))
    assert web.scores() == {"student01": 5}
    own = web.visitor("student01").get("/assignments/powers").text
    assert "Set in answer" in own and "Nearly" not in own
    release(web)
    assert web.scores() == {"student01": 15}
    refused = reply_to(web, 1, score="10", text="Long <words>")
    assert "cannot give less" in said(refused) and "Long &lt;words&gt;</textarea>" in refused.text
    assert 'min="0" max="80" value="10"' in refused.text
    reply_to(web, 1, score="20")
    assert web.scores() == {"student01": 20}
    change(web, item=item, points="35")
    assert web.scores() == {"student01": 35}
    assert "cannot be below 0" in change(web, item=item, points="-2")
    web.hand_in("student01", web.RIGHT)
    assert web.scores() == {"student01": 80}


def test_a_parts_score_from_an_answer_follows_a_new_name_a_new_size_and_better_items(marked):
    web, marker = marked, marked.visitor("assistant01")
    first, second = (page_of(web, web.hand_in(one, web.RIGHT)) for one in STUDENTS[:2])
    item = add(marker, first, "Unclear", "-4")
    marker.post(f"{PILE}/next", after=second[-6:], finish="")
    release(web)
    ask_about(web, "part Style")
    reply_to(web, 1, score="19")
    web.edit("Style = 20", "Clarity = 20")
    assert "Move the part" in notices(web) and "Move the part" in marker.get(PILE).text
    assert "now counts for Clarity" in change(web, was="Style", part="Clarity")
    assert (web.scores(), notices(web)) == ({"student01": 99, "student02": 100}, "")
    assert "Move the part" not in marker.get(PILE).text
    assert "Style is moved to Clarity" in web.visitor("instructor01").get("/staff/log").text
    assert "Clarity is set to 18" in said(reply_to(web, 1, score="18"))
    web.edit("Clarity = 20", "Clarity = 30")
    assert web.scores()["student01"] == 98
    assert "set to 18 of 20 in answer to a request, and is now 28 of 30" in notices(web)
    change(web, item=item, points="-1")
    assert web.scores()["student01"] == 99
    reply_to(web, 1, score="10")
    assert web.scores()["student01"] == 80


def test_a_refused_group_mark_keeps_its_form(web):
    for student in STUDENTS[:2]:
        web.hand_in(student, web.WRONG)
    marker = web.visitor("assistant01")
    marker.get(f"{PILE}/alike")
    web.work()
    group = re.search(f'href="({PILE}/alike/.*?)"', marker.get(f"{PILE}/alike").text)[1]
    ticked = re.compile(r'name="work" value="(\w+)" checked')
    one, other = ticked.findall(marker.get(group).text)
    form = {"exercise": "square", "label": "Doubles", "comment": "Multiply.", "back": group}
    page = marker.post(f"{PILE}/alike", **form, work=other, points="").text
    assert ticked.findall(page) == [other]
    assert 'value="Doubles"' in page and 'value="Multiply."' in page
    assert ticked.findall(marker.get(group).text) == [one, other]


def test_a_fall_is_told_from_what_marks_gave_or_an_export_held(marked):
    web, marker = marked, marked.visitor("assistant01")
    page = page_of(web, web.hand_in("student01", web.RIGHT))
    release(web)
    warning, student = "new work starts without them", web.visitor("student01")
    assert warning not in student.get("/assignments/powers").text
    add(marker, page, "Unclear", "-1")
    add(marker, page, "Dead code", "-2")
    assert warning in student.get("/assignments/powers").text
    web.hand_in("student01", web.RIGHT + "# tidied\n")
    assert falls(web) == [(97, 80)]
    web.hand_in("student01", web.WRONG)
    web.hand_in("student01", web.RIGHT + "# again\n")
    assert falls(web) == []
    web.visitor("instructor01").post("/staff/export", format="csv")
    assert falls(web) == []
    web.hand_in("student01", web.WRONG + "# again\n")
    assert falls(web) == [(80, 0)]


def test_a_withdrawal_hides_its_credit_and_warns_whoever_answers(marked):
    web, marker = marked, marked.visitor("assistant01")
    page = page_of(web, web.hand_in("student01", web.WRONG))
    assert "are not released" in release(web, clear="")
    release(web)
    add(marker, page, "Nearly", "15", "exercise square")
    add(marker, page, "Unclear", "-2")
    ask_about(web, "square")
    ask_about(web, "part Style")
    told = release(web, clear="")
    assert "fell from 33 to 0" in told and "until they are written again" in told
    own = web.visitor("student01").get("/assignments/powers").text
    assert "<h3>square</h3>" in own and "15 / 80" not in own
    assert marker.get("/staff/requests").text.count("what is withdrawn") == 1
    assert "what is withdrawn" in said(reply_to(web, 2, score="19"))


def test_a_group_and_a_former_id_are_hidden_and_a_groups_fall_is_told_once(marked):
    web, marker = marked, marked.visitor("assistant01")
    web.set("groups = true")
    roster = "id,name,email,group\n{0}1,Student One,one@example.edu,Team Blue\n"
    roster += "{0}2,Student Two,two@example.edu,Team Blue\n"
    web.invite(roster.format("student0"))
    page = page_of(web, web.hand_in("student01", web.WRONG + "# student01, student02\n"))
    form = {"topic": "square", "text": "From Team Blue"}
    web.visitor("student01").post("/assignments/powers/requests", **form)
    web.invite(roster.format("u1000"))
    queue = marker.get("/staff/requests").text
    assert f"From {HIDDEN}" in queue and "student0" not in marker.get(page).text
    item = add(marker, page, "Unclear", "-2")
    assert change(web, item=item, points="-3").count("falls from 18 to 17") == 1


MARKUP = (
    *("<script>", "<img src=x>", "![a](http://example.org/a.png)", "[a](javascript:a)", "$", "$$"),
    *(r"\href{//a}{b}", r"\text{<b>}", r"\style{color:red}{x}", r"\frac", "{", "}", "^", "x", "\n"),
    *("|a|\n|:-:|\n|b|\n", "```html\n", "&#x3c;", r"\def\a{\a\a}\a", "# "),
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(MARKUP), max_size=8).map("".join), st.sampled_from(["", "$"]))
def test_a_written_answer_brings_no_markup_of_its_own(text, dollar):
    tags = re.findall("<[^>]*>", written_answer(dollar + text + dollar))
    assert not re.search(r"<(script|img|a|b|h1)\b| (href|src|style)=", " ".join(tags))


def test_a_veil_leaves_the_code_as_it_is():
    veil = NameMask(
        [Student(id="mx12", name="Max Sum", identifiers={"canvas": "101", "sis": "20271"})]
    )
    code = "max(sum(x), 101, 0.20271, 120271)"
    assert veil(code) == code
    assert veil("# SUM, Max\nwork_mx12 = 20271") == f"# {HIDDEN}\nwork_{HIDDEN} = {HIDDEN}"
