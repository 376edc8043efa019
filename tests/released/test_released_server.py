"""Today's server takes over from 1.1.0's, with its people, its marks and its LMS."""

import sys

import pytest

from tests.released.comparing import (
    FROZEN_1_1,
    differences,
    frozen_json,
    key_paths,
    unpack_term,
    without_wording,
)
from tests.released.mock_lms import running_lms
from tests.released.serving import Client, cookie_signer, serving, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The server grades confined.")

GRADER = [sys.executable, "-m", "grader"]
ACCESS = frozen_json("access.json", FROZEN_1_1)
UPLOADS = frozen_json("api.json", FROZEN_1_1)
PAGES = frozen_json("pages.json", FROZEN_1_1)
JSON_KEYS = frozen_json("surface.json", FROZEN_1_1)["json_keys"]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """The server, once it has graded what was pending."""
    with serving(GRADER, unpack_term(tmp_path_factory.mktemp("served"), FROZEN_1_1)) as found:
        script(found, "student05").outcome(UPLOADS[-1]["reply"]["attempt"])
        yield found


@pytest.fixture(scope="module")
def first_lms_page(address):
    """The LMS page as it is before any test lets the LMS answer."""
    return browser(address, "instructor01").page("/staff/lms")


def browser(address, name):
    return Client(address, link=ACCESS["people"][name]["link"])


def script(address, name):
    return Client(address, token=ACCESS["people"][name]["token"])


def with_cookie(address, label):
    """A browser with a frozen cookie. That lasts 14 days, so its time is renewed."""
    cookie = ACCESS["cookies"][label]
    signer = cookie_signer((FROZEN_1_1 / "server.key").read_bytes())
    client = Client(address)
    client.http.cookies.set(cookie["name"], signer.dumps(signer.loads(cookie["value"])))
    return client


def lacking(page, *phrases):
    return [phrase for phrase in phrases if phrase not in page.words]


@pytest.mark.parametrize("name", ACCESS["people"])
def test_a_link_signs_its_owner_in_with_their_role(address, name):
    role, client = ACCESS["people"][name]["role"], browser(address, name)
    assert (f"Student {name[-2:]}" if role == "student" else name) in client.page("/").words
    statuses = [client.get(path).status_code for path in ("/staff/log", "/staff/export")]
    expected = {"student": [403, 403], "assistant": [200, 403], "instructor": [200, 200]}
    assert statuses == expected[role]


@pytest.mark.parametrize("name", ACCESS["revoked"])
def test_a_revoked_link_and_token_still_fail(address, name):
    revoked = ACCESS["revoked"][name]
    assert Client(address).get(revoked["link"]).status_code == 401
    refusal = Client(address, token=revoked["token"]).get("/api/v1/attempts/1")
    assert refusal.status_code == 401
    assert set(JSON_KEYS["api refusal"]) <= key_paths(refusal.json())


@pytest.mark.parametrize(
    ("label", "path", "name"),
    [
        ("student01", "/assignments/essay", "Student 01"),
        ("instructor01", "/staff/export", "instructor01"),
        ("student30 from the LMS", "/assignments/essay", "Student 30"),
        ("instructor02 from the LMS", "/staff/export", "Instructor 02"),
    ],
)
def test_a_cookie_keeps_its_owner_signed_in(address, label, path, name):
    assert name in with_cookie(address, label).page(path).words


def test_a_revoked_cookie_still_fails(address):
    assert with_cookie(address, "revoked").get("/assignments/essay").status_code == 401


@pytest.mark.parametrize("upload", UPLOADS, ids=lambda upload: upload["reply"]["attempt"])
def test_the_api_says_what_it_said_of_an_attempt(address, upload):
    today = script(address, upload["reply"]["student"]).outcome(upload["reply"]["attempt"])
    assert differences(without_wording(upload["outcome"]), without_wording(today)) == []


def test_an_uploaded_file_comes_back_as_it_was_sent(address):
    for upload in UPLOADS:
        owner = browser(address, upload["reply"]["student"])
        sent = owner.get(f"/attempts/{upload['reply']['attempt']}/file")
        assert sent.content.decode() == upload["file"]


@pytest.mark.parametrize("name", PAGES)
def test_every_page_shows_and_every_form_keeps_its_fields(address, name):
    statuses, forms = browser(address, name).crawl(PAGES[name]["paths"])
    assert [path for path in PAGES[name]["paths"] if statuses[path] != 200] == []
    assert [path for path, status in statuses.items() if status >= 500] == []
    lost = {action: set(fields) - forms[action] for action, fields in PAGES[name]["forms"].items()}
    assert {action: fields for action, fields in lost.items() if fields} == {}


def test_a_student_sees_released_marks_and_an_answered_request(address):
    student = browser(address, "student01")
    report = student.page(f"/attempts/{UPLOADS[1]['reply']['attempt']}")
    assert lacking(report, "Unclear names", "Say why it doubles.", "Name the argument.") == []
    assignment = student.page("/assignments/essay")
    assert lacking(assignment, "My answer gives the reason.", "So it does.") == []


def test_only_staff_see_unreleased_marks(address):
    marks = ["One long function", "Not yet for the student's eyes."]
    student, marker = browser(address, "student01"), browser(address, "assistant01")
    [attempt] = (
        upload["reply"]["attempt"]
        for upload in UPLOADS
        if (upload["reply"]["student"], upload["assignment"]) == ("student01", "project")
    )
    for path in ("/assignments/project", f"/attempts/{attempt}"):
        assert lacking(student.page(path), *marks) == marks
    works = [path for path in marker.page("/staff/marking/project").links if "/work/" in path]
    assert [] in [lacking(marker.page(path), *marks) for path in works]


def test_a_marker_sees_the_written_answer(address):
    marker = browser(address, "assistant01")
    works = [path for path in marker.page("/staff/marking/essay").links if "/work/" in path]
    assert any("doubles the relative error" in marker.page(path).words for path in works)


def test_requests_are_still_open_or_answered(address):
    marker = browser(address, "assistant01")
    waiting, answered = "It is right for x = 2.", "My answer gives the reason."
    assert lacking(marker.page("/staff/requests"), waiting, answered) == [answered]
    assert lacking(marker.page("/staff/requests?answered"), waiting, answered) == [waiting]


def test_the_dashboard_lists_the_untold_fall_and_move(address):
    dashboard = browser(address, "instructor01").page("/staff")
    changes = ("student04, essay fell from 80 to 0", "student05, powers: 50 -> 100")
    assert lacking(dashboard, *changes) == []


def test_the_public_key_is_the_same(address):
    today = Client(address).get("/lti/keys").json()
    assert differences(frozen_json("lti-keys.json", FROZEN_1_1), today) == []


def test_the_lms_page_keeps_its_course_its_columns_and_what_was_sent(first_lms_page):
    course = ("synthetic-client", "Synthetic LMS course", "5 students", "Instructor 02")
    sent = ("LMS sums 3 scores sent", "LMS squares 4 scores sent", "LMS essay 4 scores sent")
    assert lacking(first_lms_page, *course, *sent, "1 waiting, 1 refused") == []


@pytest.mark.usefixtures("first_lms_page")
def test_the_lms_launches_as_before_and_gets_only_the_score_that_waited(address):
    instructor = browser(address, "instructor01")
    with running_lms() as lms:
        lms.register(instructor)
        for column, assignment in (("su", "sums"), ("squares", "powers"), ("essay", "essay")):
            _, arrival = lms.launch(address, "student01", column)
            assert arrival.url == f"{address}/assignments/{assignment}"
        assert "My answer gives the reason." in arrival.text
        instructor.submit("/staff/lms/retry")
        wait_for(lambda: "0 waiting, 1 refused" in instructor.page("/staff/lms").words)
    # The one that was refused is tried again on request.
    assert set(lms.scores) == {("essay", "student04", 0), ("su", "student03", 100)}


def test_a_token_hands_in(address):
    student, earlier = script(address, "student08"), UPLOADS[0]
    reply = student.hand_in("essay", "essay.py", earlier["file"])
    assert set(JSON_KEYS["api hand in"]) <= key_paths(reply)
    assert (reply["student"], reply["receipt"]) == ("student08", earlier["reply"]["receipt"])
    assert reply["attempt"] > UPLOADS[-1]["reply"]["attempt"]
    assert student.outcome(reply["attempt"])["result"]["score"] == 0
