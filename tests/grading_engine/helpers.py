"""These helpers edit the sample course, make work for it, and read results."""

import re
import sys

from grader.course import load_course
from grader.grading.fingerprint import fingerprint
from grader.grading.workers import Task
from grader.submission import Submission

LEFT_ENDS = """
def area(f, a, b, n):
    if n < 1:
        raise ValueError
    total = 0
    for i in range(n):
        total += f(a + i * (b - a) / n)
    return total * (b - a) / n
"""


def checks(result):
    return {check.name: check for exercise in result.exercises for check in exercise.checks}


def add_to_suite(course_dir, text):
    with (course_dir / "tests/grading/test_sums.py").open("a") as suite:
        suite.write(f"\nimport pytest\n{text}\n")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def split_suite(course_dir, name):
    """Make a folder of the suite, with a helper, a conftest.py and several test files."""
    file = course_dir / f"tests/grading/test_{name}.py"
    folder = file.with_name(name)
    folder.mkdir()
    # The checks of `area` stay together, since one of them needs another.
    head, *tests = re.split(r"\n\n\n@exercise(?!.*(?:needs|order))", file.read_text())
    (folder / "helpers.py").write_text(f"{head}\nOWNER = {name!r}\n")
    (folder / "conftest.py").write_text(
        "import pytest\nfrom .helpers import OWNER\n"
        "@pytest.fixture(autouse=True)\n"
        "def owner(request): assert request.path.parent.name == OWNER\n"
    )
    for number, test in enumerate(tests, 1):
        text = f"from .helpers import *\nassert OWNER == {name!r}\n@exercise{test}\n"
        (folder / f"test_{number}.py").write_text(text)
    file.unlink()
    return folder


def task_for(root, source, attempt=0):
    course = load_course(root)
    files = {"powers.py": source}
    work = Submission(student="student01", assignment="powers", main="powers.py", files=files)
    current = fingerprint(course, course.assignments["powers"])
    return Task(attempt, work, course, current, confined=sys.platform == "linux")
