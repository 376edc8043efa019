"""Which scores go to the LMS, and what follows when it fails."""

from datetime import UTC, datetime, timedelta

import pytest

from grader.gradebook import CourseBook, Gradebook
from grader.gradebook.pending import note_fault
from grader.lti import outbox

ABOUT = {"student": "student01", "assignment": "powers", "comment": "Why"}


@pytest.fixture
def graded(linked, web):
    """student01 has full marks, which are not yet sent."""
    web.hand_in("student01", web.RIGHT)
    return linked


def decide(linked, kind, scope="grade", **fields):
    page = linked.staff.post(f"/staff/{scope}/{kind}", **ABOUT | fields)
    assert "outcome good" in page.text, page.text


def test_each_change_of_what_the_student_sees_is_sent_once(graded, web, lms):
    assert (graded.deliver(), graded.deliver()) == ([100], [])
    assert lms.posts[0].keys() >= {"timestamp", "submission"}
    expected = {"userId": "4", "scoreMaximum": 100, "gradingProgress": "FullyGraded"}
    assert lms.posts[0].items() >= expected.items()
    web.set(f"due = {(datetime.now(UTC) - timedelta(hours=30)).isoformat()}")
    assert graded.deliver() == [80]
    assert "20% is taken off" in lms.posts[-1]["comment"]
    decide(graded, "override", score="33.335")
    assert graded.deliver() == [33.34]
    decide(graded, "override", clear="")
    web.hand_in("student01", web.WRONG)
    assert graded.deliver() == [web.scores()["student01"]]
    assert "1 score sent" in graded.page()


def test_a_score_is_taken_back_when_it_is_voided_or_excused_and_left_on_a_drop(graded, lms):
    graded.deliver()
    for kind, fields in (("excuse", {}), ("void", {"attempt": "1"})):
        decide(graded, kind, **fields)
        assert graded.deliver() == [None]
        assert lms.posts[-1]["gradingProgress"] == "NotReady"
        decide(graded, kind, clear="", **fields)
        assert graded.deliver() == [100]
    decide(graded, "drop", "course")
    assert (graded.deliver(), lms.score("student01")) == ([], 100)


def test_pending_work_and_a_fault_leave_the_last_score(graded, web):
    graded.deliver()
    attempts = [web.send(who, web.WRONG).json["attempt"] for who in ("student01", "student02")]
    assert graded.deliver() == []
    with Gradebook.open(web.out) as gradebook:
        for attempt in attempts:
            note_fault(CourseBook(gradebook, web.course), attempt, "The suite failed.")
    assert graded.deliver() == []


def test_a_withheld_score_is_never_sent_even_if_it_was_waiting(graded, web, lms):
    web.set('results = "on_release"')
    assert graded.deliver() == []
    decide(graded, "release", "course")
    lms.stop()
    graded.deliver()
    assert "1 waiting" in graded.page()
    decide(graded, "release", "course", clear="")
    lms.start()
    assert graded.deliver(60, sweep=False) == []
    decide(graded, "release", "course")
    assert graded.deliver() == [100]
    decide(graded, "release", "course", clear="")
    assert graded.deliver() == [None]


def test_a_mark_is_sent_once_it_is_released(graded, web, lms):
    web.set("rubric = { Style = 20 }")
    assert graded.deliver() == [80]
    assert "20 points" in lms.posts[-1]["comment"]
    page = graded.staff.post("/staff/marking/powers/next").request.path
    graded.staff.post(page, label="Unclear", points="-2", target="part Style", back=page)
    assert graded.deliver() == []
    decide(graded, "release", "course", marks="")
    assert graded.deliver() == [98]
    assert "comment" not in lms.posts[-1]


def test_a_deadline_that_passes_sends_the_score(graded, web):
    due = datetime.now(UTC).replace(microsecond=0) + timedelta(hours=1)
    web.set(f'due = {due.isoformat()}\nresults = "after_deadline"')
    with Gradebook.open(web.out) as gradebook:
        assert outbox.sweep(CourseBook(gradebook, web.course), graded.now) == due + timedelta(
            minutes=15
        )
    assert (graded.deliver(3700), graded.deliver(900)) == ([], [100])


def test_uploads_and_decisions_are_found_without_a_sweep(linked, web):
    with Gradebook.open(web.out) as gradebook:
        book, sender = CourseBook(gradebook, web.course), web.site.score_sender
        sender.follow_events(book)

        def sent():
            sender.follow_events(book)
            return linked.deliver(sweep=False)

        web.send("student01", web.RIGHT)
        assert sent() == []
        web.work(background=False)
        assert sent() == [100]
        decide(linked, "override", score="5")
        assert sent() == [5]
        assert sent() == []


def test_a_second_score_waits_for_the_next_second_and_a_conflict_is_retried(graded, lms):
    graded.now = graded.now.replace(microsecond=0) + timedelta(minutes=1)
    graded.deliver()
    decide(graded, "override", score="5")
    assert (graded.deliver(0.5), graded.deliver(0.5)) == ([], [5])
    lms.scores["7", "4"]["timestamp"] = (graded.now + timedelta(seconds=3)).isoformat()
    decide(graded, "override", score="6")
    assert (graded.deliver(), lms.score("student01")) == ([6], 5)
    assert (graded.deliver(), lms.score("student01")) == ([6], 6)


def test_an_lms_that_limits_us_is_left_alone_and_one_that_fails_is_tried_ever_later(graded, lms):
    graded.web.hand_in("student02", graded.web.RIGHT)
    lms.replies = [("", 429, {"Retry-After": "120"})]
    assert (graded.deliver(), graded.deliver(100)) == ([100], [])
    assert "2 waiting, 0 refused" in graded.page()
    lms.replies = [("403 Forbidden (Rate Limit Exceeded)", 403), ("", 500), ("", 401)]
    tries = [len(graded.deliver(seconds)) for seconds in (25, 1, 2, 3, 2, 7, 3)]
    assert tries == [1, 0, 1, 0, 1, 0, 2]
    assert lms.score("student01") == lms.score("student02") == 100
    assert lms.requests[-3] == "/token"


def test_a_score_that_may_have_arrived_is_not_taken_for_lost(graded, lms):
    graded.deliver()
    decide(graded, "override", score="5")
    lms.replies = [("", 504)]
    graded.deliver()
    decide(graded, "override", clear="")
    assert graded.deliver(10) == [100]


def test_a_refusal_is_shown_holds_up_nobody_and_can_be_retried(graded, web, lms):
    web.hand_in("student02", web.RIGHT)
    lms.replies = [({"errors": "This assignment is still unpublished"}, 422)]
    assert (graded.deliver(), graded.deliver(3600)) == ([100, 100], [])
    assert "0 waiting, 1 refused" in graded.page()
    assert "still unpublished" in graded.page()
    assert "The LMS lacks 1 score" in graded.staff.get("/staff").text
    graded.act("retry")
    assert graded.deliver() == [100]
    assert "The LMS lacks" not in graded.staff.get("/staff").text
    graded.act("column", column="1", again="")
    assert graded.deliver() == [100, 100]


def test_columns_are_found_made_chosen_and_forgotten(graded, lms):
    lms.columns["8"] = {"label": "Picked", "tag": "numgrade", "resourceId": "powers"}
    graded.sync()
    assert graded.deliver() == [100, 100]
    for _ in range(2):
        graded.act("add-column", course="1", assignment="sums")
    assert [one.get("resourceId") for one in lms.columns.values()] == [None, "powers", "sums"]
    graded.act("column", column="1", assignment="sums")
    graded.launch("student01")
    assert (graded.deliver(), lms.score("student01")) == ([None], None)
    del lms.columns["8"]
    decide(graded, "override", score="5")
    graded.deliver()
    assert "Grade item does not exist" in graded.page()
    assert "Picked" not in graded.sync()
