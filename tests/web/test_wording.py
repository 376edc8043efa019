"""No page names a flag, a command or a path on the server."""

import html
import io
import re
import zipfile
from pathlib import Path
from typing import get_args

import pytest

from grader.gradebook.run import grade_paths
from grader.messages import Action, Field, Message, Verb
from grader.web.wording import ServerPaths, for_browser, path_digest
from tests.web.test_staff import told

OF_THE_COMMAND_LINE = re.compile(
    r"(?<![\w-])--[a-z]|\s-[aem]\b|\bgrader (?:[a-z-]+ )*[A-Z]{2}|`grader "
)
ABOUT = {"student": "student01", "assignment": "powers"}


def require_plain(web, reply):
    assert reply.status_code == 200, reply.request.url
    page = html.unescape(reply.text)
    assert str(web.folder) not in page, reply.request.url
    words = re.sub("<.*?>", " ", page, flags=re.DOTALL)
    assert not OF_THE_COMMAND_LINE.findall(words), reply.request.url


def messy_files(web):
    return {
        "student01/powers.py": web.RIGHT,
        "stranger/powers.py": web.WRONG,
        "student02/powers.py": "\0\0",
        "student03/both.py": web.RIGHT + "def mean(x):\n    return 1\n",
        "student03/old.tar": "an archive",
        "powers.py": web.WRONG,
    }


def grade_folder(web, name):
    folder = web.folder / name / "class"
    for file, text in messy_files(web).items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(text)
    with grade_paths(web.course, [folder], web.out, workers=web.workers):
        pass


def import_zip(web, staff):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for file, text in messy_files(web).items():
            archive.writestr(file, text)
    reply = staff.post("/staff/import", download=(io.BytesIO(buffer.getvalue()), "class.zip"))
    web.work()
    return reply


def forms_on(page, action):
    """Gives the hidden fields of each form with this action."""
    forms = re.findall(rf'action="{action}"(.*?)</form>', page, re.DOTALL)
    hidden = (re.findall('"hidden" name="(.*?)" value="(.*?)"', form) for form in forms)
    return [{name: html.unescape(value) for name, value in fields} for fields in hidden]


def test_every_page_of_a_messy_term(web, correct_sums):
    staff = web.visitor("instructor01")
    grade_folder(web, "downloads")
    require_plain(web, import_zip(web, staff))
    for form in forms_on(staff.get("/staff/import").text, "/staff/course/dismiss")[:1]:
        require_plain(web, staff.post("/staff/course/dismiss", **form))
    web.hand_in("student02", correct_sums, "sums")
    web.edit("[assignments.sums]", "[assignments.totals]")
    staff.get("/staff")
    web.edit("\nseed =", "\n# seed =")
    paths = ["/staff", "/staff/import", "/staff/assignments", "/staff/log", "/staff/people"]
    paths += ["/staff/export", "/staff/lms", "/staff/marking/powers", "/staff/similar?a=powers"]
    for student in ("student01", "student02", "student03", "stranger"):
        paths.append(page := f"/staff/student?id={student}")
        paths += re.findall(r'href="(/staff/attempts/\d+\?.*?)"', staff.get(page).text)
    for path in paths:
        require_plain(web, staff.get(path))
    assert "class.zip/stranger/powers.py" in staff.get("/staff/import").text
    for form in ("csv", "canvas", "moodle", "blackboard", "brightspace", "feedback"):
        require_plain(web, staff.post("/staff/export", format=form, zero_missing=""))
    sheet = io.BytesIO(b"Student,ID,Section,Other (1)\n"), "sheet.csv"
    require_plain(web, staff.post("/staff/export", format="canvas", sheet=sheet))


def test_files_that_are_shown_alike_are_assigned_apart(web):
    grade_folder(web, "week1")
    grade_folder(web, "week2")
    staff = web.visitor("instructor01")

    def unassigned():
        forms = forms_on(staff.get("/staff/import").text, "/staff/course/assign")
        return [form for form in forms if form.get("work") == "class/powers.py"]

    first, second = unassigned()
    assert "given to student03" in told(
        staff.post("/staff/course/assign", **first, student="student03")
    )
    assert unassigned()[0]["path_digest"] == second["path_digest"]


@pytest.mark.parametrize(
    ("path", "fields", "words"),
    [
        ("grade/choose", {"attempt": "1"}, "Attempt 1 is void. Restore it first."),
        ("grade/choose", {"attempt": "9"}, "does not identify an attempt"),
        ("grade/void", {"attempt": "1"}, "no such attempt left"),
        ("grade/override", {"score": "5"}, "Reason: An override needs a reason"),
        ("grade/override", {"clear": ""}, "no override to clear"),
        ("grade/extend", {"days": "0"}, "Days: 0 will not do"),
        ("grade/extend", {"until": "soon"}, "The new deadline: 'soon' cannot be read"),
        ("grade/accept", {}, "no notice to accept"),
        ("grade/extend", {"assignment": "sums", "clear": ""}, "no extension to clear"),
        ("course/release", {"clear": ""}, "Withdraw those first."),
        ("course/carry", {"old": "sums"}, "course.toml still has sums"),
        ("people/revoke", {"name": "instructor01", "role": "instructor"}, "That is you."),
    ],
)
def test_a_refused_form_is_worded_for_the_browser(web, path, fields, words):
    web.set("due = 2100-01-01T00:00:00Z")
    web.hand_in("student01", web.RIGHT)
    staff = web.visitor("instructor01")
    staff.post("/staff/grade/void", **ABOUT)
    staff.post("/staff/course/release", assignment="powers", marks="")
    reply = staff.post(f"/staff/{path}", **ABOUT | fields)
    assert words in told(reply)
    require_plain(web, reply)


def test_each_door_words_every_field_and_action():
    messages = [Message("Cause.", field=field) for field in get_args(Field)]
    messages += [Message("Cause.", action=Action(verb, **ABOUT)) for verb in get_args(Verb)]
    for message in messages:
        (line,) = for_browser(message, ServerPaths([]))
        assert line != "Cause." and not OF_THE_COMMAND_LINE.search(line)
        assert OF_THE_COMMAND_LINE.search(str(message))


def test_only_whole_folders_are_shortened():
    paths = ServerPaths([Path("/srv/my course"), Path("/srv/my course/grades"), Path("/")])
    texts = {
        "/srv/my course/course.toml, line 3": "course.toml, line 3",
        "'/srv/my course/grades/a.zip' is in /srv/my course.": "'a.zip' is in my course.",
        "/srv/my courses/a and x/srv/my course/a": "/srv/my courses/a and x/srv/my course/a",
    }
    assert {text: paths.shorten(text) for text in texts} == texts
    twins = ["/srv/my course/a.py", "/srv/my course/grades/a.py"]
    assert paths.find("a.py", path_digest(twins[1]), twins) == twins[1]
    assert paths.find("a.py", "", twins) == "a.py"
