"""Fixtures for the grader's own tests, which use the small course in tests/sample_course."""

import dataclasses
import os
import shutil
import subprocess
import sys
import textwrap
from contextlib import closing
from pathlib import Path

import pytest
from jinja2 import FileSystemBytecodeCache

from grader.course import Limits, load_course
from grader.grading.grader import AssignmentGrader
from grader.grading.workers import Workers
from grader.sandbox.launcher import open_launcher
from grader.sandbox.sandbox import Sandbox
from grader.submission import Submission

CHECKOUT = Path(__file__).parents[1]
SAMPLE_COURSE = Path(__file__).parent / "sample_course"
BROWSERS = ("chromium", "chromium-browser", "google-chrome")

# The seven chapters, and the tests that are mostly runs of whole commands.
SLOW_FOLDERS = (
    "assignments/",
    "tests/grading/",
    "tests/reference/",
    "tests/authoring/",
    "tests/containment/",
    "tests/released/",
)
# Chromium, a real server, Dask clusters, Gradescope's container, and a release that nbgrader makes.
SLOW_FIXTURES = {
    "browser",
    "served",
    "standing_cluster",
    "empty_cluster",
    "empty_tls_cluster",
    "container",
    "pristine_release",
}
# The few tests in these folders that run the real command stay in `make quick`.
ENGINE_FOLDERS = ("tests/grading_engine/", "tests/reports/")

collect_ignore = ["sample_course"]


def is_slow(item):
    """A test that fits none of these rules can carry `pytest.mark.slow` itself."""
    file = Path(os.path.relpath(item.path, CHECKOUT)).as_posix()
    return (
        file.startswith(SLOW_FOLDERS)
        or not SLOW_FIXTURES.isdisjoint(item.fixturenames)
        or ("run_cli" in item.fixturenames and not file.startswith(ENGINE_FOLDERS))
        or "nbgrader" in f"{item.path.name} {item.originalname}"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in filter(is_slow, items):
        item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def compiled_templates(tmp_path_factory):
    """Each test of the server makes an app, and these share what they compile of the templates."""
    # Flask is an extra, which collecting such a test has imported.
    if flask := sys.modules.get("flask"):
        cache = FileSystemBytecodeCache(str(tmp_path_factory.mktemp("templates")))
        flask.Flask.jinja_options = {**flask.Flask.jinja_options, "bytecode_cache": cache}


@pytest.fixture
def course_dir(tmp_path):
    """A copy of the sample course that the test may change."""
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(SAMPLE_COURSE, tmp_path / "course", ignore=ignored)


@pytest.fixture(scope="session")
def correct_sums():
    """A solution of the assignment `sums`: `mean` and `area` are worth 50 points each."""
    return (SAMPLE_COURSE / "reference" / "sums" / "sums.py").read_text()


@pytest.fixture(scope="session")
def run_cli():
    """Runs the real `grader` command, and gives the finished process."""

    def run(*arguments, cwd, **options):
        command = [sys.executable, "-m", "grader", *map(str, arguments)]
        return subprocess.run(
            command, cwd=cwd, capture_output=True, encoding="utf-8", timeout=600, **options
        )

    return run


@pytest.fixture(scope="session")
def launcher():
    with closing(open_launcher(confined=sys.platform == "linux")) as opened:
        yield opened


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        stop = pytest.fail if os.environ.get("NUMGRADE_REQUIRE_BROWSER") else pytest.skip
        stop(f"The pages are tested in Chromium, and none of {', '.join(BROWSERS)} is on PATH.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="session")
def workers():
    with Workers() as lasting:
        yield lasting


@pytest.fixture
def call_student(launcher):
    """Loads source in a real sandbox and gives the outcome of calling `f` in it."""

    def call(source, *args, off_limits=(), allowed=(), helpers=None):
        assignment = load_course(SAMPLE_COURSE).assignments["sums"]
        assignment = dataclasses.replace(assignment, off_limits=off_limits, allowed=allowed)
        files = {"sums.py": textwrap.dedent(source), **(helpers or {})}
        work = Submission(student="student01", assignment="sums", main="sums.py", files=files)
        with closing(Sandbox(launcher, work, assignment, Limits())) as sandbox:
            return sandbox.call("f", args, {}, seconds=20, metered=False)

    return call


@pytest.fixture
def grade_sums(course_dir, launcher):
    """Grades source as `sums` in this process, after any change to `course_dir`."""

    def grade(source, student="student01"):
        course = load_course(course_dir)
        files = {"sums.py": textwrap.dedent(source)}
        work = Submission(student=student, assignment="sums", main="sums.py", files=files)
        with closing(AssignmentGrader(course, course.assignments["sums"], launcher)) as grader:
            return grader.grade(work)

    return grade
