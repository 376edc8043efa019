"""`grader demo` makes a synthetic class and grades it with the real command."""

import ast
import random
import subprocess
import sys
import textwrap
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec

from grader.authoring.release_folder import digest_of
from grader.authoring.variants import redefine, with_mistakes
from grader.course import Assignment, Course, find_course, read_course_file
from grader.errors import InputError
from grader.files import ORDINARY, all_or_nothing, create_files, is_taken, whole_file
from grader.gradebook.run import SYNTHETIC
from grader.grading.mistakes import Mistake, read_mistakes
from grader.messages import command_line
from grader.sandbox.launcher import can_confine
from grader.text import printable

_MISTAKEN_STUDENTS = 5


class _Manifest(msgspec.Struct):
    format: Literal[1]
    files: dict[str, str]
    """The digest of each file as the demo left it. No other file is ever removed or replaced."""


def run_demo(course_folder: Path | None, out: Path, *, pages: bool = True) -> tuple[int, Path]:
    """Make the class in `out` and grade it. Give the exit code of `grade`, and its --out."""
    course = find_course(course_folder)
    course.require_secret()
    sources = _class_files(course, out / "class")
    try:
        _clear_earlier_demo(out)
        own = _write_class(sources, out)
        _write_manifest(out, own)
        students = len({path.parent for path in sources})
        _say(f"Made {students} synthetic students: correct, mistaken, unfinished and hanging.")
        grades = _unused_grades_folder(out)
        try:
            return _grade(course_folder, out / "class", grades, pages), grades
        finally:
            own |= {path: digest_of(path.read_bytes()) for path in _output_in(grades)}
            _write_manifest(out, own)
    except OSError as error:
        raise InputError(
            f"{error.filename or out}: {error.strerror}. Name another folder with `--out DIR`."
        ) from error


def _clear_earlier_demo(out: Path) -> None:
    """Remove the files that are exactly as an earlier demo left them."""
    if not (out / SYNTHETIC).exists():
        if out.exists() and any(out.iterdir()):
            raise InputError(f"{out} holds other files. Name a new folder with `--out DIR`.")
        out.mkdir(parents=True, exist_ok=True)
        (out / SYNTHETIC).touch()
    try:
        digests = msgspec.json.decode((out / SYNTHETIC).read_bytes(), type=_Manifest).files
    except msgspec.DecodeError:
        # Version 1.0.0 left it empty, so no file is known to be the demo's.
        return
    unchanged = {
        path
        for path in out.rglob("*")
        if (name := path.relative_to(out).as_posix()) in digests and _holds(path, digests[name])
    }
    # A gradebook and its pages go together or not at all.
    for grades in out.glob("grades*"):
        if not unchanged.issuperset(output := _output_in(grades)):
            unchanged.difference_update(output)
    for path in unchanged:
        path.unlink()
        with suppress(OSError):
            for folder in path.relative_to(out).parents[:-1]:
                (out / folder).rmdir()


def _holds(path: Path, digest: str) -> bool:
    return path.is_file() and not path.is_symlink() and digest_of(path.read_bytes()) == digest


def _write_class(sources: dict[Path, bytes], out: Path) -> dict[Path, str]:
    """Write the files that are missing, and give the digests of all that are the demo's own."""
    with all_or_nothing(out) as undo:
        create_files({path: data for path, data in sources.items() if not is_taken(path)}, undo)
    own = {}
    for path, data in sources.items():
        if _holds(path, digest_of(data)):
            own[path] = digest_of(data)
        else:
            _say(f"Kept your own: {path}")
    return own


def _write_manifest(out: Path, digests: dict[Path, str]) -> None:
    files = {path.relative_to(out).as_posix(): digest for path, digest in digests.items()}
    with whole_file(out / SYNTHETIC, ORDINARY) as file:
        file.write(msgspec.json.encode(_Manifest(1, files)))


def _unused_grades_folder(out: Path) -> Path:
    """Choose `grades`, or `grades-2` and so on where that has a gradebook or pages to keep."""
    folder, number = out / "grades", 1
    while _output_in(folder):
        _say(f"Kept {folder}, which may hold changes of yours.")
        number += 1
        folder = out / f"grades-{number}"
    return folder


def _output_in(grades: Path) -> list[Path]:
    """List the files of the kinds that `grade` writes and replaces: gradebooks and pages."""
    return [*grades.glob("gradebook.sqlite*"), *grades.rglob("*.html")]


def _grade(course_folder: Path | None, submissions: Path, grades: Path, pages: bool) -> int:
    command = ["--course", str(course_folder)] if course_folder else []
    command += ["grade", str(submissions), "--out", str(grades)]
    if not pages:
        command.append("--no-report")
    if not can_confine():
        _say("This machine cannot confine student code. This class is our own, so it runs without.")
        command.append("--unconfined")
    _say(f"\n$ {command_line(*command)}\n")
    return subprocess.run([sys.executable, "-P", "-m", "grader", *command], check=False).returncode


def _class_files(course: Course, folder: Path) -> dict[Path, bytes]:
    files = {}
    for number, assignment in enumerate(course.assignments.values()):
        # One endless loop shows the time limit. More would only make the demo slow.
        hangs = number == len(course.assignments) // 2
        for student, source in enumerate(sources_for(assignment, hangs), 1):
            files[folder / f"student{student:02}" / assignment.file] = source.encode()
    return files


def sources_for(assignment: Assignment, hangs: bool) -> list[str]:
    """Write one answer for each student: correct, mistaken, unfinished, and perhaps endless."""
    chance = random.Random(assignment.id)
    reference = read_course_file(assignment.reference)
    styles = [read_course_file(path) for path in assignment.other_solutions] or [reference]
    known: defaultdict[str, list[Mistake]] = defaultdict(list)
    for mistake in read_mistakes(assignment):
        known[mistake.exercise].append(mistake)
    mistaken = []
    for index in range(_MISTAKEN_STUDENTS):
        exercises = chance.sample(list(known), min(len(known), 1 + index % 3))
        # Only the first few of each are drawn, so that the class has some mistakes in common.
        made = [chance.choice(known[name][:2]) for name in exercises]
        mistaken.append(with_mistakes(assignment, made))
    names = assignment.exercises
    unfinished = {
        name: _with_body(assignment, name, "raise NotImplementedError")
        for name in names[len(names) // 2 :]
    }
    endless = {names[-1]: _with_body(assignment, names[-1], "while True:\n    pass")}
    return [
        reference,
        styles[0],
        styles[-1],
        *mistaken,
        redefine(reference, unfinished),
        redefine(reference, endless if hangs else {}),
    ]


def _with_body(assignment: Assignment, name: str, body: str) -> str:
    parameters = ast.unparse(assignment.signatures[name])
    return f"def {name}({parameters}):\n{textwrap.indent(body, '    ')}"


def _say(text: str) -> None:
    print(printable(text), flush=True)
