"""How the LMS's class list and the students in the gradebook come together."""

import pytest

from grader.gradebook import Gradebook
from grader.gradebook.receive import receive
from grader.submission import Submission

JOINED = {"student01": "4", "student02": "5", "student03": "6"}
ADDED = {"student04": "7", "student05": "8", "student06": "9", "student07": "10"}
ADDED |= {"student08": "11", "student09": "12", "student10": "13", "student11": "14"}


@pytest.fixture(autouse=True)
def one_assignment_has_work(web):
    with Gradebook.open(web.out) as gradebook:
        gradebook.store.database.run(
            "INSERT INTO assignments (id, fingerprint) VALUES ('powers', '')"
        )


def import_work(web, student, name=""):
    files = {"powers.py": web.RIGHT}
    work = Submission(
        student=student, name=name, assignment="powers", main="powers.py", files=files
    )
    with Gradebook.open(web.out) as gradebook:
        receive(gradebook, web.course, [work])
    web.work()


def test_moodles_list_is_read_across_pages_and_twice_changes_nothing(linked, web):
    def stored():
        with Gradebook.open(web.out) as gradebook:
            tables = ("mentions", "rosters", "lms_members", "lms_columns", "accounts")
            return [
                [*row] for x in tables for row in gradebook.store.database.all(f"SELECT * FROM {x}")
            ]

    assert linked.students() == JOINED | ADDED
    before = stored()
    assert "has 11 students" in linked.sync()
    assert stored() == before


def test_a_name_joins_nobody_until_staff_say_so(registered, web, lms):
    web.invite("id,name\nstudent01,Student One\nS4,Student Namesake\nS6,Student Six\n")
    registered.connect()
    assert {"S4": "", "S6": ""}.items() | ADDED.items() <= registered.students().items()
    assert "Only the name fits S6" in registered.page()
    student = registered.launch("student06")[0]
    registered.hand_in(student, web.RIGHT)
    user = next(x for x in registered.page().split('"') if x.startswith("lms-") and x[-2:] == "-9")
    assert "no roster that you gave" in registered.act("join", user=user, student="student07")
    registered.act("join", user=user, student="S4")
    web.hand_in("S4", web.WRONG)
    registered.act("join", user=user, student="S6")
    assert web.scores() == {"S4": 0, "S6": 100}
    assert "100" in student.get("/").text
    registered.act("join", user=user)
    assert web.scores() == {"S4": 0, "student06": 100}


def test_earlier_work_joins_by_a_login_and_never_by_a_name(registered, web, lms):
    import_work(web, "student06")
    import_work(web, "Student Seven", "Student Seven")
    registered.connect()
    assert registered.deliver() == [100]
    assert (lms.score("student06"), lms.score("student07")) == (100, None)
    assert "Only the name shows that Student Seven" in registered.staff.get("/staff").text
    registered.staff.post("/staff/course/assign", work="Student Seven", student="student07")
    registered.deliver()
    assert lms.score("student07") == 100


def test_a_later_roster_brings_ids_and_groups_and_replaces_nothing_of_the_lms(linked, web, lms):
    web.set("groups = true")
    student = linked.launch("student06")[0]
    linked.hand_in(student, web.RIGHT)
    web.invite("id,email,group\nS6,STUDENT06@example.edu,A\nS7,student07@example.edu,A\n")
    linked.sync()
    assert web.scores() == {"S6": 100, "S7": 100}
    assert linked.students()["student08"] == "11"
    assert student.get("/attempts/1").status_code == 200
    linked.deliver()
    assert lms.score("student06") == lms.score("student07") == 100


def test_a_changed_address_keeps_its_student_and_takes_no_other(registered, web, lms):
    web.invite("id,email\nS1,student01@example.edu\nS2,student02@example.edu\n")
    registered.connect()
    registered.hand_in(registered.launch("student01")[0], web.RIGHT)
    lms.member("student01")["email"] = "new@example.edu"
    for login in ("student02", "student06"):
        lms.member(login)["email"] = "student01@example.edu"
    registered.sync()
    assert {"S1": "4", "S2": "5"}.items() <= registered.students().items()
    assert "They fit S1, but so does another" in registered.page()
    for login, status in (("student01", 200), ("student02", 404), ("student06", 404)):
        assert registered.launch(login)[0].get("/attempts/1").status_code == status


def test_of_two_users_with_one_address_neither_is_joined_until_that_is_mended(registered, web, lms):
    web.invite("id,email\nS1,student01@example.edu\nS2,student02@example.edu\n")
    lms.member("student02")["email"] = "student01@example.edu"
    registered.connect()
    assert registered.students()["S1"] == ""
    lms.member("student02")["email"] = "student02@example.edu"
    registered.sync()
    assert {"S1": "4", "S2": "5"}.items() <= registered.students().items()


def test_an_lms_that_shares_no_names_and_no_list(registered, web, lms):
    link = {"anonymous": True, "has_list": False}
    assert "shares no class list" in registered.connect(**link)
    registered.hand_in(registered.launch("student01", **link)[0], web.RIGHT)
    (name,) = web.scores()
    assert name.startswith("lms-")
    assert registered.deliver() == [100]
    web.invite(f"id,name\n{name},Student One\n")
    assert registered.launch("student01", **link)[0].get("/attempts/1").status_code == 200
    assert web.scores() == {name: 100}


def test_someone_who_leaves_is_signed_out_and_finds_their_work_on_return(linked, web, lms):
    student = linked.launch("student06")[0]
    linked.hand_in(student, web.RIGHT)
    lms.member("student06")["status"] = "Inactive"
    lms.members.remove(lms.member("student07"))
    assert "has 9 students" in linked.sync()
    assert student.get("/attempts/1").status_code == 401
    assert "student07" not in linked.students()
    assert "no longer a student" in linked.staff.get("/staff").text
    assert (linked.deliver(), web.scores()) == ([], {"student06": 100})
    assert linked.launch("student06")[0].get("/attempts/1").status_code == 200
    assert linked.deliver() == [100]


def test_a_list_that_fails_half_way_changes_nothing(linked, lms):
    lms.members[7] = "not a member"
    assert "not a class list" in linked.sync()
    lms.stop()
    assert "cannot be reached" in linked.sync()
    assert "The last sync failed" in linked.page()
    assert linked.students() == JOINED | ADDED
