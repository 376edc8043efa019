"""Freezes what a released numgrade makes.

    python -m tests.released.make_fixtures OLD/.venv/bin/grader tests/released/v1.0.0

OLD is a checkout of the release, installed in its own environment with `pip install -e`.
"""

import argparse
import io
import json
import re
import shutil
import sqlite3
import subprocess
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

from tests.released.comparing import key_paths, portable

NEUTRAL_ROOT = b"/srv/numerics/course"
SEED = "frozen-0123456789abcdef0123456789abcdef"
NUMBERS = ("One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine", "Ten")
FIRST, SECOND = "--roster=roster-1.csv", "--roster=roster-2.csv"
BY = "--by=instructor"

HISTORY = [
    ["grade", "blackboard.zip", "-a", "sums", FIRST],
    ["grade", "canvas.zip", "-a", "sums", FIRST],
    ["grade", "class", FIRST],
    ["extend", "student03", "sums", "--days", "2", "-m", "Illness", BY],
    ["extend", "student04", "sums", "--until", "2026-03-03T18:00:00Z", "-m", "Travel", BY],
    ["extend", "student02", "sums", "--days", "9", BY],
    ["extend", "student02", "sums", "--clear", BY],
    ["extend", "s10", "sums", "--days", "1", BY],
    ["override", "student02", "sums", "45", "-e", "area", "-m", "Right but for a typo", BY],
    ["override", "student06", "sums", "88.5", "-m", "Late, as agreed", BY],
    ["override", "student01", "sums", "10", "-m", "Meant for someone else", BY],
    ["override", "student01", "sums", "--clear", BY],
    ["override", "s10", "sums", "25", "-e", "mean", "-m", "Half for the method", BY],
    ["grade", "resubmitted", "-a", "sums", SECOND],
    ["grade", "moodle.zip", "-a", "powers", SECOND],
]
EXPORTS = {
    "export.json": ["json"],
    "export.csv": ["csv"],
    "canvas.csv": ["canvas", "--sheet", "canvas-sheet.csv"],
    "moodle.csv": ["moodle", "-a", "powers", "--sheet", "moodle-sheet.csv"],
}


def zipped(files):
    """The same files always give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in sorted(files.items()):
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED, 9)
    return buffer.getvalue()


def files_in(folder):
    """Without the engine's wheel, which is larger than all the rest."""
    paths = (p for p in folder.rglob("*") if "__pycache__" not in p.parts and p.suffix != ".whl")
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in paths if p.is_file()}


def write(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)


def as_json(value):
    return json.dumps(value, indent=1, ensure_ascii=False) + "\n"


def edited(text, *changes):
    for old, new in changes:
        if old not in text:
            raise ValueError(f"{old!r} is not in the text to be changed")
        text = text.replace(old, new, 1)
    return text


def notebook(*sources):
    code = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
    cells = [{"cell_type": "markdown", "metadata": {}, "source": "# My work"}]
    cells += [code | {"source": source} for source in sources]
    return json.dumps({"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 4})


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def term_inputs(course):
    right = course["reference/sums/sums.py"].decode()
    one_too_few = edited(right, ("/ len(x)", "/ (len(x) - 1)"))
    left_ends = edited(right, ("(np.sum(y) - (y[0] + y[-1]) / 2)", "np.sum(y[:-1])"))
    raises = edited(right, ("return np.sum(x) / len(x)", "print('n')\n    raise KeyError('x')"))
    off_limits = edited(right, ("np.sum(x) /", "np.polynomial.polynomial.polyval(1, x) /"))
    square, double = "def square(x):\n    return x * x\n", "def square(x):\n    return 2 * x\n"
    dated = [
        ("student01", "02-27-09-00-00", one_too_few),
        ("student01", "03-01-12-10-00", right),
        ("student02", "02-28-10-00-00", course["assignments/sums/sums.py"]),
        ("student02", "03-02-15-00-00", left_ends),
        ("student03", "03-03-08-00-00", right),
        ("student04", "03-04-08-00-00", raises),
        ("student04", "03-20-08-00-00", right),
        ("s10", "02-26-08-00-00", left_ends),
        ("s10", "03-02-20-00-00", one_too_few),
    ]
    people = [(f"student{n:02}", f"Student {word}", n) for n, word in enumerate(NUMBERS, 1)]
    roster = lines(
        "id,name,email,canvas",
        *(f"{login},{name},{login}@example.edu,{100 + n}" for login, name, n in people),
    )
    return {
        "roster-1.csv": edited(roster, ("student10,", "s10,")),
        "roster-2.csv": roster,
        "blackboard.zip": zipped(
            {f"HW 1_{who}_attempt_2026-{when}_sums.py": code for who, when, code in dated}
        ),
        "canvas.zip": zipped(
            {
                "fivestudent_105_9001_sums.py": off_limits,
                "sixstudent_LATE_106_9002_sums.py": right,
                "sevenstudent_LATE_107_9003_sums.py": left_ends,
            }
        ),
        "moodle.zip": zipped(
            {
                "Student One_11_assignsubmission_file/powers.py": square,
                "Student Two_12_assignsubmission_file/powers.py": double,
                "Student Three_13_assignsubmission_file/powers.py": b"%PDF-1.4\n\x00\x01\x02",
                "Student Ten_20_assignsubmission_file/powers.py": square,
            }
        ),
        "class/student01/powers.py": double,
        "class/student05/powers.py": "def square(x)\n    return x * x\n",
        "class/student08/sums.py": one_too_few,
        "class/student08/powers.py": square,
        "class/visitor01/powers.py": square,
        "class/scratch.py": "print('Nobody signed this')\n",
        "resubmitted/student08/sums.ipynb": notebook(
            "%matplotlib inline\nfrom tools import total", edited(right, ("np.sum(x)", "total(x)"))
        ),
        "resubmitted/student08/tools.py": "def total(x):\n    return x.sum()\n",
        "resubmitted/student06/sums.py": one_too_few,
        "canvas-sheet.csv": lines(
            "Student,ID,SIS User ID,SIS Login ID,Section,Sums (501),Powers (502),Current Score",
            "    Points Possible,,,,,20.00,10.00,(read only)",
            *(f"{name},{100 + n},,{login},Section 1,,," for login, name, n in people),
        ),
        "moodle-sheet.csv": lines(
            "Identifier,Full name,Email address,Status,Grade,Maximum Grade,"
            "Grade can be changed,Last modified (grade),Feedback comments",
            *(
                f"Participant {10 + n},{name},{login}@example.edu,Submitted,,50.00,Yes,-,"
                for login, name, n in people
            ),
        ),
    }


def submissions(course):
    right = course["reference/ch06_integration/integration.py"].decode()
    roots = course["reference/ch02_roots/roots.py"].decode()
    midpoint = "return float(h * np.sum(f(centres)))"
    ch06 = {
        "correct": right,
        "stub": course["assignments/ch06_integration/integration.py"],
        "mistakes": edited(
            right,
            ("(np.arange(n) + 0.5)", "np.arange(n)"),
            ("(y[0] + 2 * np.sum(y[1:-1]) + y[-1])", "2 * np.sum(y)"),
            ("4 * np.sum(y[1:-1:2]) + 2 *", "2 * np.sum(y[1:-1:2]) + 4 *"),
            ("(2.0**order - 1)", "3"),
        ),
        "costly": edited(
            right, (midpoint, "return float(h * sum(f(centres)[i] for i in range(n)))")
        ),
        "exception": edited(right, (midpoint, "print('got here')\n    raise KeyError('centre')")),
        "off-limits": edited(
            right, (midpoint, "return h * np.polynomial.polynomial.polyval(1, f(centres))")
        ),
        "syntax-error": edited(right, ("order: int) -> float:", "order: int) -> float")),
    }
    return {f"{name}/integration.py": code for name, code in ch06.items()} | {
        "notebook/integration.ipynb": notebook(
            "%matplotlib inline\nfrom tools import total",
            edited(right, ("np.sum(f(centres))", "total(f(centres))")),
        ),
        "notebook/tools.py": "def total(x):\n    return x.sum()\n",
        "correct/roots.py": roots,
        "mistakes/roots.py": edited(
            roots, ("if (fm > 0) == (fa > 0):", "if fm < 0:"), ("if fb == 0:", "if False:")
        ),
        "correct/work.py": course["reference/hw1_work/work.py"],
        "stub/work.py": course["assignments/hw1_work/work.py"],
    }


class Release:
    def __init__(self, command):
        self.command = command.absolute()
        self.python = self.command.with_name("python")
        self.checkout = self.command.parents[2]

    def run(self, *arguments, cwd, program=None, code=0):
        command = [program or self.command, *arguments]
        done = subprocess.run(command, cwd=cwd, stdout=subprocess.PIPE)
        if done.returncode != code:
            raise subprocess.CalledProcessError(done.returncode, command)
        return done.stdout

    def term(self, folder):
        course = files_in(self.checkout / "tests" / "sample_course")
        course["course.toml"] = edited(
            course["course.toml"].decode(),
            ("off_limits", 'timezone = "UTC"\noff_limits'),
            ("due = 2027", "due = 2026"),
            ('file = "powers.py"', 'file = "powers.py"\ndue = 2026-04-01T23:59:00+08:00'),
        )
        inputs = {f"course/{name}": data for name, data in course.items()} | term_inputs(course)
        inputs["history.json"] = as_json(HISTORY)
        write(folder, inputs)
        for step in HISTORY:
            self.run("--course=course", *step, cwd=folder)
        made = {name: self.run("export", *how, cwd=folder) for name, how in EXPORTS.items()}
        self.run("--course=course", *HISTORY[-1], "--junit=junit.xml", cwd=folder)
        with closing(sqlite3.connect(folder / "grades" / "gradebook.sqlite")) as database:
            with database:
                database.execute("UPDATE course SET root = ?", [NEUTRAL_ROOT])
                # A problem is filed under the full path that was graded.
                for (source,) in database.execute("SELECT source FROM problems").fetchall():
                    neutral = source.replace(bytes(folder), NEUTRAL_ROOT.rpartition(b"/")[0])
                    database.execute(
                        "UPDATE problems SET source = ? WHERE source = ?", [neutral, source]
                    )
            database.execute("VACUUM")
        return made | {
            "term.zip": zipped(inputs),
            "junit.xml": (folder / "junit.xml").read_bytes(),
            "gradebook.sqlite": (folder / "grades" / "gradebook.sqlite").read_bytes(),
        }

    def course(self, folder):
        self.run("init", "course", cwd=folder)
        root = folder / "course"
        settings = (root / "course.toml").read_text(encoding="utf-8")
        for name in [path.name for path in (root / "assignments").iterdir()]:
            if not name.startswith(("ch02", "ch06")):
                shutil.rmtree(root / "assignments" / name)
                shutil.rmtree(root / "reference" / name)
                (root / "tests" / "grading" / f"test_{name}.py").unlink()
                settings = re.sub(rf"(?ms)^\[assignments\.{name}\].*?(?=^\[|\Z)", "", settings)
        write(root, {"course.toml": re.sub(r"(?m)^seed = .*", f'seed = "{SEED}"', settings)})
        self.run("new", "hw1_work", cwd=root)
        course = files_in(root)
        work = submissions(course)
        write(folder / "class", work)
        graded = self.run("--course=course", "grade", "class", "--json", "--no-report", cwd=folder)
        document = json.loads(graded)
        document["results"] = [portable(result) for result in document["results"]]
        self.run("release", "ch06", "--out", "../handout", cwd=root)
        return {
            "course.zip": zipped(course),
            "submissions.zip": zipped(work),
            "results.json": as_json({"grading_version": 1, "document": document}),
            "handout.zip": zipped(files_in(folder / "handout")),
        }

    def surface(self, term):
        script = Path(__file__).absolute().with_name("surface.py")
        surface = json.loads(self.run("-I", script, cwd=term, program=self.python))
        graded = self.run("--course=course", *HISTORY[0], "--json", cwd=term)
        exported = self.run("export", "json", cwd=term)
        keys = {"grade": graded, "export": exported}
        surface["json_keys"] = {k: sorted(key_paths(json.loads(v))) for k, v in keys.items()}
        # These cannot be listed from outside. The tests use each of them.
        surface["modules_that_run"] = ["grader", "grader.gradescope"]
        surface["pytest"] = {
            "options": ["--submission", "--student", "--unconfined"],
            "fixtures": ["student", "rng", "reference"],
            "markers": ["exercise"],
        }
        page = (self.checkout / "docs" / "gradebook.md").read_text(encoding="utf-8")
        example = re.search(r"(?s)```python\n(.*?)```", page)[1]
        return {"surface.json": as_json(surface), "example.py.txt": example}


def read_arguments():
    parser = argparse.ArgumentParser(description="Freeze what a released numgrade makes.")
    parser.add_argument("grader", type=Path, help="the released `grader` command")
    parser.add_argument("out", type=Path, help="a new folder for the fixtures")
    arguments = parser.parse_args()
    if arguments.out.exists():
        parser.error(f"{arguments.out} exists, and what was released does not change")
    return arguments


def main():
    arguments = read_arguments()
    release = Release(arguments.grader)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        term = folder / "term"
        write(arguments.out, release.term(term) | release.surface(term) | release.course(folder))


if __name__ == "__main__":
    main()
