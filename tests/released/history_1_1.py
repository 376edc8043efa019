"""Takes numgrade 1.1.0 through a term, by its command line and its server."""

import json
import re
from collections import Counter
from urllib.parse import urlsplit

from tests.released.comparing import notices_in
from tests.released.inputs_1_1 import RIGHT, SLOW, WRONG, written_notebook
from tests.released.make_fixtures import edited
from tests.released.mock_lms import COLUMNS, running_lms
from tests.released.serving import Client, serving, wait_for

BULK_WORK = [
    ["grade", "blackboard.zip", "-a", "sums", "--roster=roster-1.csv", "--no-report"],
    ["grade", "canvas.zip", "-a", "sums", "--no-report"],
    ["grade", "class", "-a", "sums", "--no-report"],
    ["grade", "moodle.zip", "-a", "squares", "--roster=worksheet.csv", "--no-report"],
    ["extend", "student03", "sums", "--days", "2", "-m", "Illness"],
    ["extend", "student02", "sums", "--days", "9"],
    ["extend", "student02", "sums", "--clear"],
    ["extend", "s10", "sums", "--until", "2020-03-03T18:00:00Z", "-m", "Travel"],
    ["extend", "student03", "squares", "--days", "1", "--group", "-m", "A broken laptop"],
    ["override", "student02", "sums", "40", "-e", "area", "-m", "Nearly right"],
    ["override", "student02", "sums", "45", "-e", "area", "-m", "Right but for a typo"],
    ["override", "student01", "sums", "10", "-m", "Meant for someone else"],
    ["override", "student01", "sums", "--clear"],
    ["override", "student03", "squares", "35", "--group", "-m", "For the method"],
    ["choose", "s10", "sums", "1", "-m", "The second was the wrong file"],
    ["void", "student03", "sums", "2", "-m", "A classmate's file"],
    ["void", "student01", "sums", "1"],
    ["void", "student01", "sums", "1", "--clear"],
    ["excuse", "student19", "sums", "-m", "Joined in week 3"],
    ["assign", "visitor03", "student18", "-m", "Sent from a private address"],
    ["drop", "student13", "-m", "Left the course"],
    ["drop", "student12"],
    ["drop", "student12", "--clear"],
    ["accept", "student05", "sums"],
    ["accept", "student05", "sums", "--clear"],
    ["grade", "--roster=roster-2.csv", "--no-report"],
]
ACCEPTED = [
    *([f"student{number:02}", "sums"] for number in (4, 6, 8, 11, 14, 16)),
    ["visitor01", "sums"],
    ["student06", "powers"],
    ["student03", "essay"],
    ["class/scratch.py"],
    ["class/damaged.zip"],
]


class Term:
    """`live` leaves the gradebook in `grades`, and what its users were given in the attributes."""

    def __init__(self, release, folder):
        self.release, self.folder = release, folder
        self.people, self.revoked, self.cookies = {}, {}, {}
        self.uploads, self.accepted, self.address, self.lms_address = [], [], "", ""

    def run(self, *arguments):
        return self.release.run("--course=course", *arguments, cwd=self.folder)

    def live(self):
        for step in BULK_WORK:
            self.run(*step)
        self.rename_squares()
        self.invite()
        with running_lms() as lms, serving([self.release.command], self.folder) as self.address:
            self.lms_address = lms.address
            self.revoke()
            self.connect(lms)
            self.upload()
            self.mark()
            self.ask_for_regrades()
            self.accept_notices()
            self.leave_unfinished(lms)

    def rename_squares(self):
        course = self.folder / "course"
        for path in ("assignments/squares", "reference/squares", "tests/grading/test_squares.py"):
            (course / path).rename(course / path.replace("squares", "powers"))
        self.edit("course.toml", "assignments.squares", "assignments.powers")
        self.run("carry", "squares", "powers", "-m", "Renamed")
        self.run("grade", "-a", "powers", "--no-report")

    def edit(self, name, old, new):
        path = self.folder / "course" / name
        path.write_text(edited(path.read_text(encoding="utf-8"), (old, new)), encoding="utf-8")

    def invite(self):
        self.note_invited()
        for option in ("instructor=instructor01", "assistant=assistant01", "assistant=assistant02"):
            self.note_invited(f"--{option}")

    def note_invited(self, *arguments):
        for row in json.loads(self.run("invite", *arguments, "--json")):
            link, token = urlsplit(row.pop("link")).path, row.pop("token")
            [(role, name)] = row.items()
            self.people[name] = {"role": role, "link": link, "token": token}

    def browser(self, name):
        return Client(self.address, link=self.people[name]["link"])

    def keep_cookie(self, label, browser):
        [cookie] = browser.http.cookies
        self.cookies[label] = {"name": cookie.name, "value": cookie.value}

    def revoke(self):
        for name in ("student01", "instructor01"):
            self.keep_cookie(name, self.browser(name))
        self.keep_cookie("revoked", self.browser("student06"))
        self.run("revoke", "student06")
        self.run("revoke", "--staff", "assistant02")
        self.revoked = {name: self.people.pop(name) for name in ("student06", "assistant02")}
        self.note_invited("student06")

    def connect(self, lms):
        instructor = self.browser("instructor01")
        lms.register(instructor)
        lms.launch(self.address, "instructor02", "su")
        instructor.submit("/staff/lms/approve", course=1)
        for column in COLUMNS:
            teacher, arrival = lms.launch(self.address, "instructor02", column)
            arrival.raise_for_status()
        self.keep_cookie("instructor02 from the LMS", teacher)
        student, _ = lms.launch(self.address, "student30", "essay")
        student.submit("/assignments/essay/attempts", files={"file": ("essay.py", RIGHT)})
        self.keep_cookie("student30 from the LMS", student)

    def hand_in(self, student, assignment, name, source, *, wait=True):
        script = Client(self.address, token=self.people[student]["token"])
        reply = script.hand_in(assignment, name, source)
        self.uploads.append({"assignment": assignment, "file": source, "reply": reply})
        if wait:
            script.outcome(reply["attempt"])

    def upload(self):
        answer = "Squaring doubles the relative error."
        self.hand_in("student01", "essay", "essay.py", WRONG)
        self.hand_in("student01", "essay", "essay.ipynb", written_notebook(RIGHT, answer))
        self.hand_in("student02", "essay", "essay.py", WRONG)
        self.hand_in("student03", "essay", "essay.py", WRONG)
        self.hand_in("student04", "essay", "essay.py", RIGHT)
        self.hand_in("student01", "project", "project.py", RIGHT)
        self.hand_in("student02", "project", "project.py", WRONG)
        self.browser("assistant01").submit(
            "/staff/student/attempts",
            files={"file": ("essay.py", RIGHT)},
            student="student07",
            assignment="essay",
        )
        self.wait_until_graded()

    def wait_until_graded(self):
        instructor = self.browser("instructor01")
        wait_for(lambda: "Everything is graded" in instructor.page("/staff").words)

    def mark(self):
        marker, instructor = self.browser("assistant01"), self.browser("instructor01")
        marker.submit("/staff/marking/-/names", show="")

        def step(student, assignment, **fields):
            pile = marker.get(f"/staff/marking/{assignment}").text
            links = re.findall(r'<a href="([^"]*/work/\w+)">(.*?)</a>', pile, re.DOTALL)
            [path] = (path for path, label in links if student[-2:] in label)
            marker.submit(path, **fields)
            return path.rpartition("/")[2]

        def item(label):
            forms = marker.get("/staff/marking/essay").text.split("<form")
            found = (
                re.search(r'name="item" value="(\d+)"', form) for form in forms if label in form
            )
            return next(filter(None, found))[1]

        step("student01", "essay", label="Unclear names", points="-2", target="part Style")
        step("student01", "essay", label="Sound reason", points="7", target="part Written answer")
        step("student01", "essay", comment="Say why it doubles.", at="answer-1")
        done = step("student01", "essay", comment="Name the argument.", at="0-1")
        marker.submit("/staff/marking/essay/next", after=done, finish="")
        step("student02", "essay", label="Right idea", points="15", target="exercise square")
        step("student02", "essay", label="Too terse", points="-1", target="part Style")
        step("student02", "essay", apply=item("Unclear names"))
        step("student02", "essay", comment="This doubles, and does not square.")
        step("student03", "essay", apply=item("Unclear names"))
        marker.submit("/staff/marking/essay/rubric", item=item("Unclear names"), points="-3")
        marker.submit("/staff/marking/essay/rubric", item=item("Too terse"), delete="")
        step("student01", "project", label="One long function", points="-5", target="part Design")
        step("student01", "project", comment="Not yet for the student's eyes.")
        instructor.submit("/staff/course/release", assignment="essay", marks="")
        self.run("release-results", "project", "--marks")
        self.run("release-results", "project", "--marks", "--clear")
        self.hand_in("student03", "essay", "essay.py", RIGHT)

    def ask_for_regrades(self):
        for student, topic, text in (
            ("student01", "part Written answer", "My answer gives the reason."),
            ("student02", "square", "It is right for x = 2."),
        ):
            self.browser(student).submit("/assignments/essay/requests", topic=topic, text=text)
        self.browser("assistant01").submit("/staff/requests/1", text="So it does.", score="9")

    def accept_notices(self):
        def notices():
            return Counter(notices_in(json.loads(self.run("export", "json"))))

        before = notices()
        for subject in ACCEPTED:
            self.run("accept", *subject, "-m", "Looked at")
        self.accepted = sorted((before - notices()).elements())

    def leave_unfinished(self, lms):
        """Leaves a move and a fall that staff were not told of, and a score and work that wait."""
        instructor = self.browser("instructor01")
        self.run("grade", "-a", "essay", "--no-report")
        self.edit("tests/grading/test_powers.py", "square(-3)", "square(3)")
        wait_for(lambda: "Regraded student05" in instructor.page("/staff").words)
        self.wait_until_graded()
        wait_for(lambda: "0 waiting, 1 refused" in instructor.page("/staff/lms").words)
        lms.is_down = True
        self.hand_in("student04", "essay", "essay.py", WRONG)
        wait_for(lambda: "1 waiting, 1 refused" in instructor.page("/staff/lms").words)
        self.hand_in("student05", "project", "project.py", SLOW, wait=False)
