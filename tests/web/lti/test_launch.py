"""Who a launch lets in, as what, and which launches are refused."""

import html
import re
import time

import jwt
import pytest

from grader.lti.roles import role_among
from grader.web.app import create_app
from grader.web.site import Site

CLAIM = "https://purl.imsglobal.org/spec/lti/claim/"
PICKED = "https://purl.imsglobal.org/spec/lti-dl/claim/"
LIS = "http://purl.imsglobal.org/vocab/lis/v2/"
TEACHER, LEARNER = f"{LIS}membership#Instructor", f"{LIS}membership#Learner"
ASSISTANT = f"{LIS}membership/Instructor#TeachingAssistant"


def post(visitor, fields):
    return visitor.client.post("/lti/launch", data=fields, follow_redirects=True)


def is_signed_in(visitor):
    return "Sign out" in visitor.get("/").text


@pytest.mark.parametrize(
    ("roles", "expected"),
    [
        ([f"{LIS}institution/person#Instructor", LEARNER], "student"),
        ([f"{LIS}institution/person#Administrator", f"{LIS}system/person#SysAdmin"], None),
        ([f"{LIS}institution/person#Student", TEACHER], "instructor"),
        ([TEACHER, ASSISTANT], "assistant"),
        ([f"{LIS}membership/Learner#Instructor"], "student"),
        ([f"{LIS}membership#Mentor"], None),
        ([f"{LIS}membership#Mentor", f"{LIS}membership/Learner#NonCreditLearner"], None),
        ([f"{LIS}membership#ContentDeveloper"], None),
        ([LEARNER, "http://purl.imsglobal.org/vocab/lti/system/person#TestUser"], None),
        (["Instructor"], "instructor"),
        (["https://example.edu/roles#Instructor"], None),
        ([], None),
    ],
)
def test_only_roles_in_the_course_count(roles, expected):
    assert role_among(roles) == expected


def test_moodles_recorded_launch_signs_its_student_in(linked, lms):
    claims = {k: v for k, v in lms.recorded_launch().items() if k not in ("nonce", "iat", "exp")}
    claims |= {"aud": "client-1", "azp": None}
    del claims[f"{CLAIM}target_link_uri"]
    claims[f"{CLAIM}custom"]["a"] = "pow"
    student, page = linked.launch("student01", claims)
    assert (page.request.path, "Student Two" in page.text) == ("/assignments/powers", True)
    linked.hand_in(student, linked.web.RIGHT)
    linked.deliver()
    assert linked.web.scores() == {"student02": 100}
    assert lms.score("student02") == 100


def test_a_false_launch_signs_nobody_in(linked, lms, platform_keys):
    now = int(time.time())
    for claims in (
        {"exp": now - 1},
        {"exp": None},
        {"iat": now + 3600},
        {"aud": "client-2", "azp": None},
        {"aud": ["client-1", "client-2"], "azp": "client-2"},
        {"iss": "https://moodle.invalid"},
        {"nonce": "another"},
        {"sub": None},
        {f"{CLAIM}context": None},
        {f"{CLAIM}version": "1.1"},
        {f"{CLAIM}deployment_id": "2"},
        {f"{CLAIM}message_type": "DataPrivacyLaunchRequest"},
        {f"{CLAIM}target_link_uri": "https://grader.invalid/lti/launch"},
        {f"{CLAIM}roles": 5},
    ):
        visitor, page = linked.launch("student01", claims)
        assert (page.status_code in (400, 403), is_signed_in(visitor)) == (True, False), claims
    visitor = linked.web.visitor()
    fields = linked.log_in(visitor, "student01")
    claims = jwt.decode(fields["id_token"], options={"verify_signature": False})
    header = {"kid": jwt.get_unverified_header(fields["id_token"])["kid"]}
    for token in (
        jwt.encode(claims, None, "none", header),
        jwt.encode(claims, "a shared secret of thirty-two bytes", "HS256", header),
        jwt.encode(claims, platform_keys[1].export_to_pem(True, None), "RS256", header),
        *("", "a.b.c", "W10.W10.W10"),
    ):
        assert post(visitor, fields | {"id_token": token}).status_code == 400
    assert post(visitor, fields | {"state": "made-up"}).status_code == 400
    assert not is_signed_in(visitor)
    assert post(visitor, fields).status_code == 200


def test_a_launch_works_once_in_its_own_browser_even_across_a_restart(linked):
    web, first, other = linked.web, linked.web.visitor(), linked.web.visitor()
    assert post(other, linked.log_in(first, "student01")).status_code == 400
    assert not is_signed_in(other)
    fields = linked.log_in(first, "student01")
    assert post(first, fields).status_code == 200
    assert "used already" in post(first, fields).text
    web.site.close()
    web.site = Site(web.out, web.course, web.warnings.append)
    web.app = create_app(web.site)
    assert "used already" in post(web.visitor(), fields).text


def test_a_platform_may_change_its_key(linked, lms, platform_keys):
    lms.use_key(platform_keys[1])
    assert linked.launch("student01")[1].status_code == 200


def test_only_an_approved_course_gives_anything_and_only_while_it_is(linked, lms):
    stranger, page = linked.launch("instructor01", course="3")
    assert (page.status_code, is_signed_in(stranger)) == (403, False)
    assert "JWT" not in linked.launch("instructor01", course="3", pick=True)[1].text
    assert "Instructor One (LMS user instructor01), as instructor" in linked.page()
    linked.act("approve", course="2")
    student, teacher = linked.launch("student06")[0], linked.launch("instructor01")[0]
    in_section = linked.launch("student06", course="3")[0]
    linked.hand_in(student, linked.web.RIGHT)
    token = re.search(r"\bt[\w-]{32}(?![\w-])", student.get("/token").text)[0]
    linked.act("disconnect", course="1")
    assert list(map(is_signed_in, (student, teacher, in_section))) == [False, False, True]
    asked = student.client.get("/api/v1/attempts/1", headers={"Authorization": f"Bearer {token}"})
    assert asked.status_code == 401
    assert linked.launch("student06")[1].status_code == 403
    linked.act("remove", platform="1")
    assert not is_signed_in(in_section)
    assert linked.web.scores() == {"student06": 100}


def test_roles_are_read_anew_at_each_launch(linked):
    teacher, page = linked.launch("instructor01")
    assert (page.status_code, teacher.get("/staff/export").status_code) == (200, 200)
    linked.launch("instructor01", roles=[TEACHER, ASSISTANT])
    assert (teacher.get("/staff").status_code, teacher.get("/staff/export").status_code) == (
        200,
        403,
    )
    assert linked.launch("instructor01", roles=[f"{LIS}membership#Mentor"])[1].status_code == 403
    assert not is_signed_in(teacher)


def test_moodles_non_editing_teacher_is_an_assistant_and_no_student(linked, lms):
    linked.web.hand_in("student01", linked.web.RIGHT)
    assert "student07" in linked.students()
    assistant = linked.launch("student07", roles=[TEACHER])[0]
    linked.sync()
    assert assistant.get("/staff").status_code == 200
    assert assistant.get("/staff/export").status_code == 403
    assert "student07" not in linked.students()
    assert '(LMS user student07)</bdi> <span class="tag">assistant' in linked.page()
    lms.member("student07")["roles"] = ["Instructor"]
    assert linked.launch("student07")[0].get("/staff/export").status_code == 200


def test_a_sync_ends_a_former_teachers_session_but_not_an_administrators(linked, lms):
    teacher = linked.launch("instructor01")[0]
    administrator = linked.launch("instructor01", {"sub": "2"})[0]
    lms.member("instructor01")["roles"] = ["Learner"]
    linked.sync()
    assert (is_signed_in(teacher), is_signed_in(administrator)) == (False, True)


def test_lms_accounts_and_invited_ones_never_stand_in_for_each_other(linked):
    web, name = linked.web, "Instructor One (LMS user instructor01)"
    teacher = linked.launch("instructor01")[0]
    page = linked.staff.post("/staff/people/invite", name=name, role="assistant").text
    link = re.search(r"/link/[\w-]+", page)[0]
    assert teacher.get("/staff/export").status_code == 200
    linked.launch("instructor01")
    linked.launch("student06")
    page = linked.staff.post("/staff/people/invite", name="student06").text
    linked.act("disconnect", course="1")
    assistant = web.visitor()
    assert assistant.get(link).status_code == 200
    assert assistant.get("/staff/export").status_code == 403
    assert "LMS user" not in web.visitor().get(re.search(r"/link/[\w-]+", page)[0]).text


def test_a_link_leads_to_its_assignment_however_it_names_it(linked):
    def lands(**link):
        return linked.launch("student01", **{"column": None, "custom": {}} | link)[1].request.path

    target = {f"{CLAIM}target_link_uri": "http://127.0.0.1:8000/lti/launch?assignment=sums"}
    assert lands(custom={"assignment": "sums"}) == lands(claims=target) == "/assignments/sums"
    assert lands() == lands(custom={"assignment": "nothing"}) == lands(column="8") == "/"
    assert linked.launch("instructor01", column="8", custom={})[1].request.path == "/staff/lms"
    linked.act("column", column="2", assignment="sums")
    assert lands(column="8") == "/assignments/sums"


def test_a_teacher_picks_assignments_without_any_cookie(linked, lms):
    assert linked.launch("student01", pick=True)[1].status_code == 403
    visitor = linked.web.visitor()
    fields = linked.log_in(linked.web.visitor(), "instructor01", pick=True, path="/lti/pick")
    page = post(visitor, fields)
    assert f'action="{lms.url}/return?course=2&id=1"' in html.unescape(page.text)
    *_, everything = re.findall('name="JWT" value="(.*?)"', page.text)
    items = lms.configuration.validate_deeplinking_resp({"JWT": everything})
    assert [one["custom"]["assignment"] for one in items] == ["sums", "powers"]
    claims = lms.configuration.tool_validate_and_decode(everything)
    assert (claims["iss"], claims["aud"], claims[f"{PICKED}data"]) == (
        "client-1",
        lms.url,
        "opaque",
    )
    assert not is_signed_in(visitor)


def test_the_lms_text_stays_text(linked, lms):
    markup = "<img id=planted src=x>"
    lms.member("student06")["name"] = lms.columns["7"]["label"] = markup
    linked.sync()
    refused = linked.launch("student06", {f"{CLAIM}context": {"id": markup, "title": markup}})[1]
    for page in (refused, linked.staff.get("/staff/lms")):
        assert "&lt;img id=planted" in page.text
        assert "<img" not in page.text
