"""`grader release` builds what students get in memory, and writes it once audited and verified."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec
import tomlkit

from grader.authoring.audit import require_nothing_hidden
from grader.authoring.handout import handout_page
from grader.authoring.packaging import engine_wheel, student_workflows
from grader.authoring.release_folder import ReleaseFolder
from grader.authoring.templates import render
from grader.authoring.verify import UNCONFINED, print_proofs, verify
from grader.course import (
    COURSE_FILE,
    FOR_RELEASE,
    KEPT,
    KEPT_STUB,
    Assignment,
    Course,
    files_in,
)
from grader.errors import InputError, has_extra, how_to_install
from grader.gradebook.run import warn_of_published_seed
from grader.reports.screen import progress_bar
from grader.settings import ServerRules
from grader.student.check import REPORTS
from grader.student.exchange import inbound_of, why_unusable
from grader.student.submit import COPIES
from grader.student.versions import VERSIONS_FILE, GradingVersions
from grader.student.workspace import notebook_name
from grader.text import decode

_SEEDS = 2
_PYTEST_INI = "[pytest]\ntestpaths = assignments\naddopts = --import-mode=importlib --tb=short\n"
_IGNORED = (".venv/", "__pycache__/", ".pytest_cache/", ".ipynb_checkpoints/", "/junit.xml")


def release(
    course: Course, ids: Sequence[str], out: Path, jobs: int, warn: Callable[[str], None]
) -> list[str]:
    """Release the assignments, and list all that `out` now holds, or none if one fails verify."""
    warn_of_published_seed(course, warn)
    folder = ReleaseFolder(out, course)
    wanted = {assignment.id for assignment in course.select(ids)} | set(folder.assignments)
    assignments = [assignment for name, assignment in course.assignments.items() if name in wanted]
    if gone := sorted(wanted - course.assignments.keys()):
        warn(f"{course.file} no longer has {', '.join(gone)}, so the release will not either.")

    notebooks = has_extra("nbgrader")
    if not notebooks:
        folder.require_no_notebooks(how_to_install("nbgrader"))
        warn(f"The release will have no notebooks. {how_to_install('nbgrader')}")
    # Verifying is slow, so every other reason to refuse is looked for first.
    files = release_files(course, assignments, notebooks=notebooks)
    require_nothing_hidden(course, files)
    folder.require_no_loss(files)

    with progress_bar("Verifying", _SEEDS * len(assignments)) as advance:
        proofs = verify(course, assignments, _SEEDS, jobs, advance)
    if any(proof.flaws for proof in proofs):
        print_proofs(proofs, _SEEDS)
        return []
    if not all(proof.confined for proof in proofs):
        warn(UNCONFINED)
    released = [assignment.id for assignment in assignments]
    folder.write(files, released)
    if (exchange := course.settings.exchange) and (cause := why_unusable(inbound_of(exchange))):
        warn(f"On this machine {cause}. Students cannot hand in there until that is mended.")
    return released


def release_files(
    course: Course, assignments: Sequence[Assignment], *, notebooks: bool
) -> dict[str, bytes]:
    """Build every file of a release, by its path in the release."""
    wheel_name, wheel = engine_wheel()
    versions = GradingVersions.here(assignments)
    requirements = ["# Install from this folder.", f"./wheels/{wheel_name}", *versions.packages]
    readme = render(
        "release/README.md",
        settings=course.settings,
        assignments=assignments,
        first=assignments[0],
        notebooks=notebooks,
        notebook_name=notebook_name,
        versions=versions,
    )
    files = {f"wheels/{wheel_name}": wheel}
    texts = {
        COURSE_FILE: _course_file(course, assignments),
        "README.md": readme,
        "requirements.txt": "\n".join((*requirements, "")),
        "pytest.ini": _PYTEST_INI,
        ".gitignore": "\n".join((*_IGNORED, f"/{REPORTS}/", f"/{COPIES}/", "")),
        **student_workflows(assignments),
    }
    files |= {name: text.encode() for name, text in texts.items()}
    for assignment in assignments:
        own = assignment_files(course, assignment, notebooks)
        files |= {f"assignments/{assignment.id}/{name}": data for name, data in own.items()}
    return files


def assignment_files(course: Course, assignment: Assignment, notebooks: bool) -> dict[str, bytes]:
    """Build the files of one assignment's folder in a release."""
    made = {
        "README.html": handout_page(course, assignment),
        f"{KEPT}/{KEPT_STUB}": assignment.stub_source,
        f"{KEPT}/{COURSE_FILE}": _course_file(course, [assignment]),
        VERSIONS_FILE: msgspec.json.encode(GradingVersions.here([assignment])).decode() + "\n",
    }
    if notebooks:
        from grader.authoring.notebook import released_notebook

        made[notebook_name(assignment)] = released_notebook(course, assignment)
    folder = assignment.public_folder
    try:
        paths = files_in(folder, FOR_RELEASE)
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Mend or remove it.") from error
    on_disk = decode(files.get(assignment.file, b""))
    if assignment.stub == assignment.own_work and on_disk != assignment.stub_source:
        # The stub was edited after the course was loaded, and may be broken.
        files[assignment.file] = assignment.stub_source.encode()
    if clashes := sorted(files.keys() & made.keys()):
        raise InputError(
            f"{folder / clashes[0]} has the name of a file that `release` makes. "
            "Rename it, or move it out of the assignment's folder."
        )
    return files | {name: text.encode() for name, text in made.items()}


def _course_file(course: Course, assignments: Sequence[Assignment]) -> str:
    """Write the students' course.toml anew, so that it has neither the seed nor any comment."""
    tables = {
        assignment.id: course.settings.assignments[assignment.id] for assignment in assignments
    }
    settings = msgspec.structs.replace(course.settings, seed=None, assignments=tables)
    document = _without_blanks(msgspec.to_builtins(settings, builtin_types=[datetime]))
    document["assignments"] = document.pop("assignments")
    # Only staff need these, and a student's earlier install of numgrade would refuse them.
    for table in (document["late"], document["server"], *document["assignments"].values()):
        for key in ("free_days", "groups", "rubric", *ServerRules.__struct_fields__):
            table.pop(key, None)
    if not document["server"]:
        del document["server"]
    if settings.suspect_lines:
        del document["suspect_lines"]
    heading = (
        "# The students' copy. Grading uses the instructor's, so a change here alters no grade."
    )
    return f"{heading}\n{tomlkit.dumps(document)}"


def _without_blanks(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_blanks(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value not in (None, (), [])
    }
