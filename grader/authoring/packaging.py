"""The engine is packed here for others to run: as a wheel, in CI workflows and for Gradescope."""

import hashlib
import re
import shlex
from base64 import urlsafe_b64encode
from collections.abc import Iterable, Iterator, Sequence
from importlib import metadata
from pathlib import Path

from grader.authoring.templates import WORKED_ASSIGNMENT, verbatim
from grader.course import Assignment, Course, load_course
from grader.errors import GraderFault, InputError
from grader.files import ORDINARY, all_or_nothing, create_files, whole_file, write_bytes, zipped
from grader.student.versions import GradingVersions
from grader.text import decode

_PACKAGE = Path(__file__).resolve().parents[1]
_DISTRIBUTION = "numgrade"
_TAG = "py3-none-any"
_ENGINE_SUFFIXES = {".py", ".typed"}
_WITH_ANSWERS = (_PACKAGE / "shipped", WORKED_ASSIGNMENT)

_CI_TOOLS = ".numgrade"
_STUDENT_WORKFLOWS = {
    ".github/workflows/check.yml": "ci/student-github.yml",
    ".gitlab-ci.yml": "ci/student-gitlab.yml",
}
_INSTRUCTOR_WORKFLOWS = {
    ".github/workflows/grade.yml": "ci/instructor-github.yml",
    ".gitlab-ci.yml": "ci/instructor-gitlab.yml",
    "repositories.txt": "ci/repositories.txt",
    f"{_CI_TOOLS}/collect.sh": "ci/collect.sh",
    f"{_CI_TOOLS}/grade.sh": "ci/grade.sh",
}

_PACKAGE_PINS = re.compile(r' "(?!numpy==)[\w.-]+==[\w.]+\.\*"')

_GRADESCOPE_SCRIPTS = ("setup.sh", "run_autograder")
# These can change a result, so Gradescope gets the versions that the course is used with here.
_PINNED = ("numpy", "pytest")
# Gradescope's own time-out gives a plain zero, so ours comes first.
_SECONDS_TO_SPARE = 45


def engine_wheel() -> tuple[str, bytes]:
    """Pack the installed engine without any course, and give the wheel's name and bytes."""
    installed = _installed()
    stem = f"{_DISTRIBUTION}-{installed.version}"
    files = {
        path.relative_to(_PACKAGE.parent).as_posix(): path.read_bytes() for path in _engine_files()
    }
    # The long description is left out, since it is the README of the instructor's repository.
    headers, _, _ = (installed.read_text("METADATA") or "").partition("\n\n")
    described = {
        "METADATA": f"{headers.rstrip()}\n",
        "entry_points.txt": installed.read_text("entry_points.txt") or "",
        "WHEEL": f"Wheel-Version: 1.0\nGenerator: {stem}\nRoot-Is-Purelib: true\nTag: {_TAG}\n",
    }
    files |= {f"{stem}.dist-info/{name}": text.encode() for name, text in described.items()}
    record = f"{stem}.dist-info/RECORD"
    lines = [*(_record_line(name, data) for name, data in files.items()), f"{record},,\n"]
    files[record] = "".join(lines).encode()
    return f"{stem}-{_TAG}.whl", zipped(files, mode=0o644)


def _record_line(name: str, data: bytes) -> str:
    digest = urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
    return f'"{name}",sha256={digest},{len(data)}\n'


def _installed() -> metadata.Distribution:
    try:
        return metadata.distribution(_DISTRIBUTION)
    except metadata.PackageNotFoundError as error:
        raise InputError(
            f"{_PACKAGE} is not installed, so its requirements are unknown. "
            f"Run `pip install --editable {_PACKAGE.parent}`."
        ) from error


def _engine_files() -> Iterator[Path]:
    """List the engine's code and templates, and nothing else that lies in its folder."""
    for path in sorted(_PACKAGE.rglob("*")):
        parts = path.relative_to(_PACKAGE).parts
        if "__pycache__" in parts or any(map(path.is_relative_to, _WITH_ANSWERS)):
            continue
        # Only the worked assignment has templates of Python files.
        if path.name.endswith(".py.jinja"):
            raise GraderFault(
                f"{path} may hold answers, so the engine was not packed. "
                f"The worked assignment belongs in {WORKED_ASSIGNMENT}."
            )
        if path.is_file() and (path.suffix in _ENGINE_SUFFIXES or "templates" in parts):
            yield path


def _workflow(template: str, assignments: Iterable[Assignment]) -> str:
    """Render a workflow with the versions installed here, which the release also states."""
    versions = GradingVersions.here(assignments)
    text = verbatim(template).replace("@PYTHON@", versions.python_name)
    pins = "".join(f' "{pin}"' for pin in versions.pins)
    return text.replace("@NUMPY@", versions.numpy_name).replace("@PACKAGES@", pins)


def student_workflows(assignments: Sequence[Assignment] = ()) -> dict[str, str]:
    """Give the workflows that run the public checks, by their paths in a release."""
    return {name: _workflow(template, assignments) for name, template in _STUDENT_WORKFLOWS.items()}


def instructor_workflows(course: Course) -> dict[str, bytes]:
    """Give the workflows that grade a class and the wheel that they install, by their paths."""
    files = {
        name: _workflow(template, course.assignments.values()).encode()
        for name, template in _INSTRUCTOR_WORKFLOWS.items()
    }
    wheel_name, wheel = engine_wheel()
    return files | {f"{_CI_TOOLS}/{wheel_name}": wheel}


def add_instructor_workflows(root: Path) -> dict[Path, bool]:
    """Write the workflows that a course lacks, renew its wheel, and say what is up to date.

    A workflow that differs in more than its packages may hold the instructor's changes, so it is
    kept.
    """
    files = {root / name: data for name, data in instructor_workflows(load_course(root)).items()}
    (wheel,) = (path for path in files if path.suffix == ".whl")
    wheel_data = files.pop(wheel)
    with all_or_nothing(root) as undo:
        create_files({path: data for path, data in files.items() if not path.exists()}, undo)
        for path, data in files.items():
            kept, new = decode(path.read_bytes()), decode(data)
            if kept != new and _PACKAGE_PINS.sub("", kept) == _PACKAGE_PINS.sub("", new):
                with whole_file(path, ORDINARY) as file:
                    file.write(data)
        current = {path: decode(path.read_bytes()) == decode(data) for path, data in files.items()}
        with whole_file(wheel, ORDINARY) as file:
            file.write(wheel_data)
        for older in set(wheel.parent.glob(f"{_DISTRIBUTION}-*.whl")) - {wheel}:
            older.unlink()
    return current | {wheel: True}


def write_gradescope_zip(
    course: Course,
    assignment: Assignment,
    target: Path,
    *,
    visibility: str,
    memory_mb: int,
    minutes: int,
) -> None:
    """Write the zip from which Gradescope builds one assignment's autograder."""
    settings = {
        "FORMAT": 1,
        "ASSIGNMENT": assignment.id,
        "VISIBILITY": visibility,
        "MEMORY_MB": memory_mb,
        "TIMEOUT_SECONDS": 60 * minutes - _SECONDS_TO_SPARE,
        "PYTHON_VERSION": GradingVersions.here().python_name,
    }
    wheel_name, wheel = engine_wheel()
    lines = (f"{name}={shlex.quote(str(value))}\n" for name, value in settings.items())
    pins = "".join(f"{name}=={metadata.version(name)}\n" for name in _PINNED)
    # pip could not find a version with a local part, such as 1.17.1+mkl.
    for package in assignment.installed_packages():
        pins += f"{package.name}=={package.version.partition('+')[0]}\n"
    files = {name: verbatim(f"gradescope/{name}").encode() for name in _GRADESCOPE_SCRIPTS}
    files |= {
        "settings.sh": "".join(lines).encode(),
        wheel_name: wheel,
        "requirements.txt": f"./{wheel_name}\n{pins}".encode(),
    }
    for path in _course_files(course, assignment):
        files[f"course/{path.relative_to(course.root).as_posix()}"] = _read_bytes(path)
    write_bytes([zipped(files, scripts=_GRADESCOPE_SCRIPTS)], target)


def _course_files(course: Course, assignment: Assignment) -> list[Path]:
    """List the assignment's files, and the other stubs, by which a wrong upload is recognised."""
    stubs = [other.stub for other in course.assignments.values() if other != assignment]
    return sorted({course.file, *course.files_of(assignment), *filter(Path.is_file, stubs)})


def _read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Make it readable, or remove it.") from error
