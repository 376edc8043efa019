"""The server on the sample course: `web` in this process, and `served` as the real command."""

import io
import json
import re
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
import requests

from grader.course import load_course
from grader.gradebook import CourseBook, Gradebook, invitations
from grader.gradebook.folder import open_for_server
from grader.intake import read_roster
from grader.web.app import create_app
from grader.web.site import Site

ROSTER = (
    "id,name,email\n"
    "student02,Student Two,student02@example.edu\n"
    "student01,Student One,student01@example.edu\n"
    "student03,Student Three,student03@example.edu\n"
)


class Class:
    """A course with a roster, and a link for each student, an assistant and an instructor."""

    RIGHT = "def square(x):\n    return x * x\n"
    WRONG = "def square(x):\n    return x + x\n"
    HANGING = "def square(x):\n    while True:\n        pass\n"

    def __init__(self, folder, course_dir):
        self.folder, self.course_dir, self.out = folder, course_dir, folder / "grades"
        self.edit("2027-03-01T12:00:00Z", "2100-03-01T12:00:00Z")
        self.people = {}
        self.invite(ROSTER)
        with self.book() as book:
            for role in ("assistant", "instructor"):
                found = invitations.invite_staff(book, f"{role}01", role, "test")
                self.people[found.person.id] = found

    @property
    def course(self):
        return load_course(self.course_dir)

    @contextmanager
    def book(self):
        with Gradebook.open(self.out) as gradebook:
            yield CourseBook(gradebook, self.course)

    def edit(self, old, new, file="course.toml"):
        path = self.course_dir / file
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def set(self, lines, assignment="powers"):
        """Adds lines to an assignment's table."""
        self.edit(f'file = "{assignment}.py"', f'file = "{assignment}.py"\n{lines}')

    def invite(self, roster):
        """Takes a roster, and gives its warnings. Earlier links stay in `people`."""
        (self.folder / "roster.csv").write_text(roster)
        rosters = [read_roster(self.folder / "roster.csv")]
        book = open_for_server(self.course_dir, self.out)
        with book.gradebook:
            warnings = invitations.take_rosters(book, rosters)
            for invitation in invitations.invite_students(book, (), "test", rosters):
                self.people.setdefault(invitation.person.id, invitation)
        return warnings

    def link(self, who):
        return urlsplit(self.people[who].link).path

    def bearer(self, who):
        return {"Authorization": f"Bearer {self.people[who].token}"}

    def scores(self, assignment="powers"):
        with Gradebook.open(self.out) as gradebook:
            grades = gradebook.grades(self.course, self.course.assignments[assignment])
            return {grade.student: grade.score for grade in grades if not grade.is_absent}


class Visitor:
    """One browser, without a script."""

    def __init__(self, app, link):
        self.client = app.test_client()
        self.csrf = ""
        if link:
            page = self.client.get(link, follow_redirects=True).text
            self.csrf = re.search('name="csrf_token" value="(.*?)"', page)[1]

    def get(self, path, **options):
        return self.client.get(path, follow_redirects=True, **options)

    def post(self, path, **fields):
        return self.client.post(
            path, data={"csrf_token": self.csrf, **fields}, follow_redirects=True
        )

    def upload(self, path, source, name="powers.py"):
        return self.post(path, file=(io.BytesIO(source.encode()), name))


class Web(Class):
    """Its queues run only when `work` is called, and in this process."""

    def __init__(self, folder, course_dir, workers):
        super().__init__(folder, course_dir)
        self.workers, self.warnings = workers, []
        self.site = Site(self.out, self.course, self.warnings.append)
        self.app = create_app(self.site)

    def visitor(self, who=None):
        return Visitor(self.app, who and self.link(who))

    def send(self, who, source, assignment="powers", name=None):
        data = source.encode() if isinstance(source, str) else source
        file = (io.BytesIO(data), name or f"{assignment}.py")
        path = f"/api/v1/assignments/{assignment}/attempts"
        return self.app.test_client().post(path, data={"file": file}, headers=self.bearer(who))

    def ask(self, who, attempt):
        return self.app.test_client().get(f"/api/v1/attempts/{attempt}", headers=self.bearer(who))

    def hand_in(self, who, source, assignment="powers", name=None):
        """Gives the attempt, once it is graded."""
        reply = self.send(who, source, assignment, name)
        assert reply.status_code == 201, reply.text
        self.work(background=False)
        return reply.json["attempt"]

    def work(self, background=True):
        queues = [self.site.lanes.urgent]
        if background:
            queues.append(self.site.lanes.background)
            # A regrade starts at the second look at an edited suite.
            self.site.dispatcher.queue_pending()
            self.site.dispatcher.queue_pending()
        for queue in queues:
            while job := queue.take(patience=0):
                try:
                    job.run(self.workers)
                finally:
                    queue.finish(job)


class Served(Class):
    process = None
    port = 0

    def start(self, *options, **popen):
        command = [sys.executable, "-m", "grader", "serve", "-j1", "--port", str(self.port)]
        with (self.folder / "server.log").open("a") as log:
            self.process = subprocess.Popen(
                [*command, *options],
                cwd=self.folder,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                **popen,
            )
        found = re.search(r"http://127.0.0.1:(\d+)", self.process.stdout.readline())
        assert found, self.log
        self.url, self.port = found[0], int(found[1])
        return self

    def stop(self, kill=False):
        if self.process:
            (self.process.kill if kill else self.process.terminate)()
            self.process.communicate(timeout=60)

    @property
    def log(self):
        return (self.folder / "server.log").read_text()

    def send(self, who, source, assignment="powers"):
        path = f"{self.url}/api/v1/assignments/{assignment}/attempts"
        files = {"file": (f"{assignment}.py", source)}
        return requests.post(path, files=files, headers=self.bearer(who), timeout=60)

    def ask(self, who, attempt):
        request = urllib.request.Request(f"{self.url}/api/v1/attempts/{attempt}")
        request.add_header(*self.bearer(who).popitem())
        with urllib.request.urlopen(request, timeout=60) as reply:
            return json.load(reply)

    def result(self, who, attempt):
        return self.until(lambda: self.ask(who, attempt)["result"])

    def until(self, condition):
        for _ in range(1200):
            if found := condition():
                return found
            time.sleep(0.1)
        pytest.fail(f"It never happened. The server said: {self.log}")


@pytest.fixture
def web(tmp_path, course_dir, workers):
    web = Web(tmp_path, course_dir, workers)
    yield web
    web.site.close()
    assert not "".join(text for text in web.warnings if "Traceback" in text)


@pytest.fixture
def served(tmp_path, course_dir):
    """Not yet started."""
    served = Served(tmp_path, course_dir)
    yield served
    if served.process and served.process.returncode is None:
        served.stop()


@pytest.fixture
def open_tab(browser):
    """Opens an address in a new browser. Any console message or outside request fails the test."""
    complaints, contexts = [], []

    def note_request(request):
        if urlsplit(request.url).hostname not in ("127.0.0.1", "localhost"):
            complaints.append(request.url)

    def open_page(url, width=1100, **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": 800}, **options))
        contexts[-1].set_default_timeout(40_000)
        page = contexts[-1].new_page()
        page.on("request", note_request)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: complaints.append(str(what)))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert complaints == []
