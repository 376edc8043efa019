"""Who gets in where. A route that is not in the table fails the test."""

import io
import re

import pytest

from grader.gradebook import CourseBook, Gradebook, invitations
from grader.marking.pile import Handles

VISITORS = (None, "student01", "student02", "assistant01", "instructor01")
ANYONE = (200, 200, 200, 200, 200)
STUDENTS = (401, 200, 200, 403, 403)
OWNER = (401, 200, 404, 403, 403)
STAFF = (401, 403, 403, 200, 200)
INSTRUCTOR = (401, 403, 403, 403, 200)
FILE = {"file": "def square(x):\n    return x * x\n"}
ABOUT = {"student": "student03", "assignment": "powers"}

# Each view: a request for student01's things, and what each of the visitors gets after redirects.
ROUTES = {
    "app.health": ("GET /healthz", ANYONE),
    "app.asset": ("GET /assets/site.css", ANYONE),
    "access.sign_in": ("GET /link/lnot-a-link", (401,) * 5),
    "access.sign_out": ("POST /sign-out", (400, 200, 200, 200, 200)),
    "handing_in.from_program": (
        "POST /api/v1/assignments/powers/attempts",
        (401, 201, 201, 403, 403),
        FILE,
    ),
    "api.attempt": ("GET /api/v1/attempts/1", OWNER),
    "student.home": ("GET /", ANYONE),
    "student.assignment": ("GET /assignments/powers", STUDENTS),
    "student.handout_file": ("GET /assignments/powers/files/powers.py", STUDENTS),
    "handing_in.from_browser": ("POST /assignments/powers/attempts", STUDENTS, FILE),
    "student.check": ("GET /assignments/powers/checks/{receipt}", OWNER),
    "student.start_check": ("POST /assignments/powers/checks", STUDENTS, FILE),
    "student.attempt": ("GET /attempts/1", OWNER),
    "student.attempt_file": ("GET /attempts/1/file", OWNER),
    "student.token": ("GET /token", STUDENTS),
    "dashboard.show": ("GET /staff", STAFF),
    "dashboard.acknowledge": ("POST /staff/changes", INSTRUCTOR),
    "staff.student": ("GET /staff/student?id=student01", STAFF),
    "staff.add_attempt": ("POST /staff/student/attempts", STAFF, ABOUT | FILE),
    "staff.attempt": ("GET /staff/attempts/1?id=student01", STAFF),
    "staff.attempt_file": ("GET /staff/attempts/1/file?id=student01", STAFF),
    "staff.assignments": ("GET /staff/assignments", STAFF),
    "staff.log": ("GET /staff/log", STAFF),
    "similar.show": ("GET /staff/similar?a=powers", STAFF),
    "decisions.on_grade": ("POST /staff/grade/excuse", STAFF, ABOUT),
    "decisions.on_course": ("POST /staff/course/release", INSTRUCTOR, ABOUT),
    "decisions.regrade": ("POST /staff/assignments/powers/regrade", INSTRUCTOR),
    "transfers.imports": ("GET /staff/import", INSTRUCTOR),
    "transfers.take_import": ("POST /staff/import", INSTRUCTOR),
    "transfers.exports": ("GET /staff/export", INSTRUCTOR),
    "transfers.make_export": ("POST /staff/export", INSTRUCTOR, {"format": "csv"}),
    "transfers.take_export": ("GET /staff/export/scores-csv.csv", INSTRUCTOR),
    "marking.assignments": ("GET /staff/marking", STAFF),
    "marking.names": ("POST /staff/marking/-/names", STAFF),
    "marking.pile": ("GET /staff/marking/powers", STAFF),
    "marking.next_work": ("POST /staff/marking/powers/next", STAFF),
    "marking.work": ("GET /staff/marking/powers/work/{handle}", STAFF),
    "marking.step": ("POST /staff/marking/powers/work/{handle}", STAFF, {"comment": "Good"}),
    "marking.rubric": ("POST /staff/marking/powers/rubric", STAFF),
    "alike.groups": ("GET /staff/marking/powers/alike", STAFF),
    "alike.group": ("GET /staff/marking/powers/alike/none", (401, 403, 403, 404, 404)),
    "alike.mark": ("POST /staff/marking/powers/alike", STAFF),
    "requests.send": ("POST /assignments/powers/requests", STUDENTS),
    "requests.queue": ("GET /staff/requests", STAFF),
    "requests.reply": ("POST /staff/requests/1", (401, 403, 403, 404, 404)),
    "lti.keys": ("GET /lti/keys", ANYONE),
    "lti.register_platform": ("GET /lti/register/secret", (400,) * 5),
    "lti.login": ("GET /lti/login", (400,) * 5),
    "lti.launch": ("POST /lti/launch", (400,) * 5),
    "lti.enter": ("GET /lti/enter", (400,) * 5),
    "lms.show": ("GET /staff/lms", STAFF),
    "lms.make_address": ("POST /staff/lms/address", INSTRUCTOR),
    "lms.register": ("POST /staff/lms/register", INSTRUCTOR),
    "lms.remove": ("POST /staff/lms/remove", INSTRUCTOR),
    "lms.approve": ("POST /staff/lms/approve", INSTRUCTOR),
    "lms.disconnect": ("POST /staff/lms/disconnect", INSTRUCTOR),
    "lms.sync": ("POST /staff/lms/sync", STAFF),
    "lms.choose_column": ("POST /staff/lms/column", INSTRUCTOR),
    "lms.add_column": ("POST /staff/lms/add-column", INSTRUCTOR),
    "lms.join": ("POST /staff/lms/join", INSTRUCTOR),
    "lms.retry": ("POST /staff/lms/retry", STAFF),
    "people.show": ("GET /staff/people", STAFF),
    "people.links": ("POST /staff/people/links", INSTRUCTOR),
    "people.invite": ("POST /staff/people/invite", INSTRUCTOR, {"name": "student03"}),
    "people.revoke": ("POST /staff/people/revoke", INSTRUCTOR, {"name": "student03"}),
}


def try_route(web, who, request, fields, *, with_csrf=True):
    method, path = request.split()
    visitor = web.visitor(who)
    data = {"csrf_token": visitor.csrf} if with_csrf else {}
    for name, value in fields.items():
        data[name] = (io.BytesIO(value.encode()), "powers.py") if name == "file" else value
    headers = web.bearer(who) if who and path.startswith("/api/") else {}
    data = data if method == "POST" else None
    return visitor.client.open(
        path, method=method, data=data, headers=headers, follow_redirects=True
    )


def test_every_route_as_every_visitor(web):
    assert {rule.endpoint for rule in web.app.url_map.iter_rules()} == set(ROUTES)
    assert len(list(web.app.url_map.iter_rules())) == len(ROUTES)
    web.hand_in("student01", web.WRONG)
    checked = web.visitor("student01").upload("/assignments/powers/checks", web.WRONG)
    receipt = checked.request.path.rpartition("/")[2]
    for view, (request, expected, *fields) in ROUTES.items():
        request = request.format(handle=Handles(web.course).of(1), receipt=receipt)
        method, path = request.partition("?")[0].split()
        assert web.app.url_map.bind("").match(path, method)[0] == view
        replies = [try_route(web, who, request, dict(*fields)) for who in VISITORS]
        assert tuple(reply.status_code for reply in replies) == expected, view
        for reply in replies:
            assert "default-src 'none'" in reply.headers["Content-Security-Policy"], view
            assert reply.headers["Referrer-Policy"] == "no-referrer", view
    assert web.warnings == []


def test_no_form_is_taken_without_its_csrf_token(web):
    for view, (request, expected, *fields) in ROUTES.items():
        if request.startswith("POST") and "/api/" not in request and 200 in expected:
            who = VISITORS[expected.index(200)]
            reply = try_route(web, who, request, dict(*fields), with_csrf=False)
            assert reply.status_code == 400, view


def test_a_view_that_names_no_audience_is_closed(web):
    web.app.add_url_rule("/new", view_func=lambda: "secret")
    assert web.visitor("instructor01").get("/new").status_code == 403


def test_a_link_a_token_and_a_cookie_do_not_stand_in_for_each_other(web):
    attempt, me = web.hand_in("student01", web.RIGHT), web.people["student01"]
    api, nobody = f"/api/v1/attempts/{attempt}", web.visitor()
    as_token = {"Authorization": f"Bearer {me.link.rpartition('/')[2]}"}
    assert web.visitor("student01").get(api).status_code == 401
    assert nobody.get(api, headers=as_token).status_code == 401
    assert nobody.get(f"/link/{me.token}").status_code == 401
    assert nobody.get("/attempts/1", headers=web.bearer("student01")).status_code == 401


def test_only_staff_can_preview(web):
    web.hand_in("student01", web.RIGHT)
    assert web.visitor("student02").get("/attempts/1?as=student01").status_code == 404
    assistant = web.visitor("assistant01")
    page = assistant.get("/assignments/powers?as=student01").text
    assert 'href="/attempts/1?as=student01"' in page
    assert web.people["student01"].token not in assistant.get("/token?as=student01").text
    assert (
        assistant.upload("/assignments/powers/attempts?as=student01", web.WRONG).status_code == 403
    )


def test_revoking_ends_the_link_the_token_and_the_session(web):
    attempt, student = web.hand_in("student01", web.RIGHT), web.visitor("student01")
    web.visitor("instructor01").post("/staff/people/revoke", name="student01")
    assert student.get("/assignments/powers").status_code == 401
    assert student.get(web.link("student01")).status_code == 401
    assert web.ask("student01", attempt).status_code == 401
    with Gradebook.open(web.out) as gradebook:
        (new,) = invitations.invite_students(
            CourseBook(gradebook, web.course), ["student01"], "test"
        )
    web.people["student01"] = new
    assert web.ask("student01", attempt).json["result"]["score"] == 100


def test_a_demoted_instructor_loses_their_rights_at_once(web):
    instructor = web.visitor("instructor01")
    with Gradebook.open(web.out) as gradebook:
        invitations.invite_staff(
            CourseBook(gradebook, web.course), "instructor01", "assistant", "test"
        )
    assert instructor.get("/staff/export").status_code == 403


def test_no_secret_is_stored_or_echoed(web):
    stored = b"".join(path.read_bytes() for path in web.out.glob("gradebook*"))
    for one in web.people.values():
        assert one.token.encode() not in stored
        assert one.link.rpartition("/")[2].encode() not in stored
    mistyped = web.link("student01")[:-1]
    assert mistyped not in web.visitor("student02").get(mistyped).text


@pytest.mark.parametrize("back", ["//example.org", "https://example.org", "/\\example.org", "/\n"])
def test_a_form_leads_back_only_to_our_own_pages(web, back):
    staff = web.visitor("instructor01")
    reply = staff.client.post("/staff/changes", data={"csrf_token": staff.csrf, "back": back})
    assert reply.location == "/"


def test_users_text_stays_text_on_every_page(web):
    markup = "<img id=planted src=x>'{{7*7}}"
    web.invite(f"id,name\nstudent01,Student One\nstudent02,Student Two\n{markup},{markup}\n")
    source = f"print({markup!r})\ndef square(x):\n    raise ValueError({markup!r})\n"
    attempt = web.hand_in(markup, source, name="<img id=planted>.py")
    student, staff = web.visitor(markup), web.visitor("instructor01")
    about = {"student": markup, "assignment": "powers", "comment": markup}
    pages = [staff.post("/staff/grade/override", score="1", **about)]
    pages += [student.get(path) for path in ("/", "/assignments/powers", f"/attempts/{attempt}")]
    for path in ("", "/student", f"/attempts/{attempt}", "/people", "/log", "/import"):
        pages.append(staff.get(f"/staff{path}", query_string={"id": markup}))
    for page in pages:
        assert page.status_code == 200
        assert "&lt;img id=planted" in page.text, page.request.path
        assert not re.search("<img", page.text), page.request.path
    file = student.get(f"/attempts/{attempt}/file")
    assert (file.text, file.mimetype) == (source, "application/octet-stream")
    assert file.headers["Content-Disposition"].startswith("attachment")
