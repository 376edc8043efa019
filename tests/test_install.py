"""Installs the package as an instructor would, and uses it far from this checkout.

Nothing is fetched. Each new environment is lent the packages that pyproject.toml declares, and no
others, so an undeclared import fails here too.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

CHECKOUT = Path(__file__).parents[1]
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))
COURSE = ("course.toml", "assignments", "reference", "tests/grading")
OFFLINE = ("--quiet", "--no-index", "--no-build-isolation", "--disable-pip-version-check")

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="Confinement needs Linux."),
]


def run(*command, cwd, expect=0):
    unwanted = ("PYTHON", "PYTEST", "GITHUB_", "GIT_", "VIRTUAL_ENV")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(unwanted)}
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8", timeout=1800
    )
    assert done.returncode == expect, done.stdout + done.stderr
    return done


def needed(requirements):
    found = {}
    waiting = list(requirements)
    while waiting:
        requirement = Requirement(waiting.pop())
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            package = metadata.distribution(requirement.name)
            if package.name not in found:
                found[package.name] = package
                waiting += package.requires or ()
    return found.values()


class Installation:
    def __init__(self, folder, source, build_requirements=()):
        self.folder = folder
        root = folder / "venv"
        venv.create(root, symlinks=True)
        self.site = Path(sysconfig.get_path("purelib", "venv", {"base": root}))
        self.shipped = self.site / "grader" / "shipped"
        self._scripts = root / "bin"
        for package in needed([*PROJECT["project"]["dependencies"], *build_requirements]):
            for name in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
                if not (self.site / name).exists():
                    (self.site / name).symlink_to(package.locate_file(name))
        pip = (sys.executable, "-m", "pip", "--python", self._scripts / "python")
        run(*pip, "install", *OFFLINE, source, cwd=folder)

    def grader(self, *arguments, expect=0):
        return run(self._scripts / "grader", *arguments, cwd=self.folder, expect=expect)


def files_under(root, *names):
    paths = [path for name in names for path in (root / name, *(root / name).rglob("*"))]
    return {
        path.relative_to(root).as_posix()
        for path in paths
        if path.is_file() and "__pycache__" not in path.parts
    }


def read_results(text):
    return {(one["student"], one["assignment"]): one for one in json.loads(text)["results"]}


def assert_the_demo_works(installation):
    installation.grader("demo")
    assert (installation.folder / "demo/grades/index.html").exists()
    results = read_results(installation.grader("export", "json", "--out", "demo/grades").stdout)
    for (student, _), result in results.items():
        assert "seccomp" in result["confinement"]
        if student in ("student01", "student02", "student03"):
            assert result["score"] == 100
        elif student != "student10":
            assert result["score"] < 100
    return {assignment for _, assignment in results}


def assert_grading_is_confined(installation):
    reference = installation.shipped / "reference/ch06_integration/integration.py"
    sources = {
        "honest": reference.read_text("utf-8"),
        "reader": f"exec(open({str(reference)!r}, encoding='utf-8').read(), globals())",
    }
    for student, source in sources.items():
        (installation.folder / "class" / student).mkdir(parents=True)
        (installation.folder / "class" / student / reference.name).write_text(source, "utf-8")
    options = ("--json", "--no-report", "-j1")
    graded = installation.grader("grade", "class", *options)
    assert "grader init" in graded.stderr
    results = read_results(graded.stdout)
    assert {student: one["score"] for (student, _), one in results.items()} == {
        "honest": 100,
        "reader": 0,
    }
    assert all("seccomp" in one["confinement"] for one in results.values())
    # Confinement is all that stops it.
    free = installation.grader("grade", "class/reader", "--out", "free", "--unconfined", *options)
    assert [one["score"] for one in read_results(free.stdout).values()] == [100]


def test_a_wheel_built_by_way_of_the_source_distribution(tmp_path):
    run(sys.executable, "-m", "hatchling", "build", "-t", "sdist", "-d", tmp_path, cwd=CHECKOUT)
    (sdist,) = tmp_path.glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        assert not {".git", ".venv", "grades"} & {Path(n).parts[1] for n in archive.getnames()}
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--no-deps", sdist, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    course = files_under(CHECKOUT, *COURSE)
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == files_under(CHECKOUT, "grader") | {f"grader/shipped/{n}" for n in course}

    installation = Installation(tmp_path, wheel)
    assignments = {path.name for path in (CHECKOUT / "assignments").glob("ch*")}
    assert assert_the_demo_works(installation) == assignments
    assert_grading_is_confined(installation)

    assert "installed package" in installation.grader("new", "ch08_gauss", expect=2).stderr
    installation.grader("init", "mine")
    assert files_under(tmp_path / "mine", *COURSE) == course
    installation.grader("--course", "mine", "new", "ch08_gauss")
    assert (tmp_path / "mine/reference/ch08_gauss/gauss.py").exists()


@pytest.mark.skipif(
    not ((CHECKOUT / ".git").exists() and shutil.which("git")), reason="This is no git checkout."
)
def test_a_git_url(tmp_path):
    """This installs the last commit, and not the working tree."""
    url = f"git+{CHECKOUT.as_uri()}"
    installation = Installation(tmp_path, url, PROJECT["build-system"]["requires"])
    assert_grading_is_confined(installation)

    # The wheel's demo covers the whole course, so this one is cut down to a chapter.
    file = installation.shipped / "course.toml"
    settings, *tables = file.read_text("utf-8").split("[assignments.")
    (table,) = (table for table in tables if table.startswith("ch06"))
    file.write_text(f"{settings}[assignments.{table}", "utf-8")
    assert assert_the_demo_works(installation) == {"ch06_integration"}
