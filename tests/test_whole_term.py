"""A term from release to export, with the instructor and the students in separate environments."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="confinement needs Linux"),
]

PROJECT = Path(__file__).parents[1]
# What a student would not have: this checkout, and the instructor's extra.
NOT_BORROWED = re.compile("numgrade|nbgrader|^grader$|[.]pth$")
SCORE = 90


def run(*command, cwd, code=0, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=inherited | {"GITHUB_ACTIONS": ""} | variables,
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout


def install_as_a_student(folder, release):
    """A fresh environment. It borrows third-party packages, so that it needs no network."""
    venv.create(folder, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if not NOT_BORROWED.search(package.name) and package.name != "__pycache__":
            (site / package.name).symlink_to(package)
    python = folder / "bin" / "python"
    run(python, "-m", "pip", "install", "--no-index", "-r", "requirements.txt", cwd=release)
    probe = "import grader, sys; print(grader.__file__, *sys.path, sep='\\n')"
    package, *search_path = run(python, "-c", probe, cwd=release).splitlines()
    assert Path(package).parent == site / "grader" and str(PROJECT) not in search_path
    assert not (site / "grader" / "shipped").exists()
    return folder / "bin" / "grader"


def type_into_notebook(path, source):
    notebook = json.loads(path.read_text())
    imports, *functions = source.split("\ndef ")
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    code[0]["source"].insert(0, imports + "\n")
    answers = [cell for cell in code if "# YOUR CODE HERE" in "".join(cell["source"])]
    for cell, function in zip(answers, functions, strict=True):
        cell["source"] = f"def {function}"
    path.write_text(json.dumps(notebook))


def on_gradescope(root, package, archive):
    with zipfile.ZipFile(package) as source, zipfile.ZipFile(archive) as submission:
        source.extractall(root / "source")
        submission.extractall(root / "submission")
    (root / "submission_metadata.json").write_text('{"users": [{"id": 7}]}')
    # In place of the environment that setup.sh would download.
    (root / "numgrade").mkdir()
    (root / "numgrade" / "venv").symlink_to(root.parent / "environment")
    run("bash", root / "source" / "run_autograder", cwd=root, AUTOGRADER_DIR=str(root))
    return json.loads((root / "results" / "results.json").read_text())


def test_a_whole_term(course_dir, correct_sums, tmp_path):
    office, handout, download = (tmp_path / name for name in ("office", "handout", "download"))
    office.mkdir()
    download.mkdir()
    instructor = (sys.executable, "-m", "grader", "--course", course_dir)
    settings = course_dir / "course.toml"
    settings.write_text(settings.read_text().replace("2027-", "2927-"))
    run(*instructor, "release", "sums", "--out", handout, "--jobs", 1, cwd=office)

    grader = install_as_a_student(tmp_path / "environment", handout)
    homes = {name: shutil.copytree(handout, tmp_path / name) for name in ("student01", "student02")}
    assert "not attempted" in run(grader, "check", "sums", cwd=homes["student01"], code=1)
    # It passes the public checks, and misses one thing that only a hidden check asks for.
    solution = correct_sums.replace("n < 1", "n < 0")
    (homes["student01"] / "assignments/sums/sums.py").write_text(solution)
    type_into_notebook(homes["student02"] / "assignments/sums/sums.ipynb", solution)
    receipts = {}
    for name, home in homes.items():
        assert "Every check passes." in run(grader, "check", "--no-report", cwd=home)
        receipts[name] = re.search(r"Receipt +(\w+)", run(grader, "submit", cwd=home))[1]
        (archive,) = home.glob("handed-in/sums/*/sums.zip")
        shutil.copy(archive, download / f"{name}.zip")

    run(*instructor, "grade", download, "--junit", "junit.xml", "--jobs", 1, cwd=office)
    for name, receipt in receipts.items():
        page = (office / f"grades/students/sums/{name}.html").read_text()
        words = " ".join(re.sub("<[^>]*>", " ", page.partition("<body>")[2]).split())
        assert f"{SCORE} / 100" in words and receipt in words
    properties = [
        {one.get("name"): one.get("value") for one in suite.find("properties")}
        for suite in ElementTree.parse(office / "junit.xml").getroot()
    ]
    everyone = dict.fromkeys(homes, SCORE)
    assert {one["student"]: float(one["score"]) for one in properties} == everyone

    run(*instructor, "package", "gradescope", "sums", "--to", "autograder.zip", cwd=office)
    for name in homes:
        root = tmp_path / f"autograder-{name}"
        results = on_gradescope(root, office / "autograder.zip", download / f"{name}.zip")
        assert results["score"] == SCORE

    shop = office / "nbgrader"
    shop.mkdir()
    (shop / "nbgrader_config.py").write_text("c.CourseDirectory.course_id = 'numerics'\n")
    run(*instructor, "export", "nbgrader", "--to", shop, cwd=office)
    run(sys.executable, "-m", "nbgrader", "export", cwd=shop)
    with (shop / "grades.csv").open() as file:
        assert {row["student_id"]: float(row["score"]) for row in csv.DictReader(file)} == everyone
