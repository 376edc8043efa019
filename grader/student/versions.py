"""A release records the versions that will grade, and a student is warned of a mismatch."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from typing import Literal, Self

import msgspec

from grader.course import KEPT, Assignment
from grader.student.older_syntax import refused_syntax
from grader.submission import Submission

VERSIONS_FILE = f"{KEPT}/versions.json"
"""In a released assignment's folder. An older numgrade would refuse a new key in course.toml."""


class GradingVersions(msgspec.Struct, frozen=True, omit_defaults=True):
    format: Literal[1]
    python: tuple[int, int]
    numpy: tuple[int, int]
    packages: dict[str, str] = {}
    """The minor version of each further package, by the name that pip knows."""

    @classmethod
    def here(cls, assignments: Iterable[Assignment] = ()) -> Self:
        found = (
            package for assignment in assignments for package in assignment.installed_packages()
        )
        packages = {package.name: package.minor_version for package in found if package.is_named}
        major, minor, *_ = metadata.version("numpy").split(".")
        return cls(1, sys.version_info[:2], (int(major), int(minor)), packages)

    @property
    def python_name(self) -> str:
        return "{}.{}".format(*self.python)

    @property
    def numpy_name(self) -> str:
        return "{}.{}".format(*self.numpy)

    @property
    def pins(self) -> list[str]:
        return [f"{name}=={version}.*" for name, version in sorted(self.packages.items())]


def version_warnings(assignment: Assignment, submission: Submission) -> list[str]:
    """Warn of code that may work here and fail in grading, if the handout states its versions."""
    try:
        data = (assignment.public_folder / VERSIONS_FILE).read_bytes()
        grading = msgspec.json.decode(data, type=GradingVersions)
    except (OSError, msgspec.DecodeError):
        return []
    own = GradingVersions.here()
    found = [
        f"{submission.place(file, line)}: Python {grading.python_name}, which grades your work, "
        f"refuses this line. {cause}"
        for file, source in submission.files.items()
        if grading.python < own.python
        for line, cause in refused_syntax(source, grading.python)
    ]
    if own.numpy[0] != grading.numpy[0]:
        found.append(
            f"You have NumPy {own.numpy_name}, and NumPy {grading.numpy_name} grades your work. "
            f'Some names and results differ: run pip install "numpy=={grading.numpy_name}.*".'
        )
    for name, version in grading.packages.items():
        # One that is missing is reported when the checks start.
        with suppress(metadata.PackageNotFoundError):
            if not f"{metadata.version(name)}.".startswith(f"{version}."):
                found.append(
                    f"You have {name} {metadata.version(name)}, and {version} grades your work. "
                    f'If a result differs, run pip install "{name}=={version}.*".'
                )
    return found
