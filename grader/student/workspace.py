"""A student's course and files are found from an id, a path, or the current folder."""

from dataclasses import dataclass, fields
from pathlib import Path

from grader.course import (
    COURSE_FILE,
    KEPT,
    Assignment,
    Course,
    find_course,
    read_settings,
    shipped_course_root,
)
from grader.errors import InputError
from grader.intake import definitions, read_submission
from grader.intake.archive import on_disk
from grader.intake.choose import Recogniser
from grader.intake.names import looks_like_code
from grader.intake.source import read_code
from grader.student.versions import version_warnings
from grader.submission import Submission


def notebook_name(assignment: Assignment) -> str:
    return f"{Path(assignment.file).stem}.ipynb"


@dataclass(frozen=True)
class _Fetched(Assignment):
    """An assignment that was fetched by itself, so that `root` is its folder."""

    @property
    def public_folder(self) -> Path:
        return self.root


@dataclass(frozen=True)
class Workspace(Course):
    """A student's copy of the course: a whole release, or one assignment's folder from it."""

    fetched: bool = False
    """`root` is one assignment's folder, as `nbgrader fetch_assignment` brings it."""

    @property
    def file(self) -> Path:
        return self.root / KEPT / COURSE_FILE if self.fetched else self.root / COURSE_FILE

    def _assignment(self, name: str) -> Assignment:
        plain = super()._assignment(name)
        if not self.fetched:
            return plain
        values = {field.name: getattr(plain, field.name) for field in fields(plain)}
        if name not in self.stubs:
            # `plain` looked for the stub under `assignments`, so it has to be read again.
            del values["stub_snapshot"]
        return _Fetched(**values)

    def assignment_at(self, path: Path) -> Assignment | None:
        """Find the assignment whose folder this is, or lies in."""
        place = path.resolve()
        for assignment in self.assignments.values():
            if place.is_relative_to(assignment.public_folder):
                return assignment
        return None

    @property
    def home(self) -> Path:
        """Where reports and copies are written, which is never inside the installed package."""
        return Path.cwd() if self.root.is_relative_to(Path(__file__).parents[1]) else self.root


def find_workspace(named: Path | None, *starts: Path) -> Workspace:
    """Take the course that `--course` names, else the nearest above each start in turn."""
    if named is None:
        for start in starts:
            if found := _nearest(start.resolve()):
                return found
        if not (shipped_course_root() / COURSE_FILE).is_file():
            raise InputError(
                f"There is no {COURSE_FILE} in {starts[-1].resolve()} or above it. "
                "Go into the course's folder, which holds `assignments`, and try again."
            )
    course = find_course(named or shipped_course_root())
    return Workspace(course.root, course.settings, stubs=course.stubs)


def _nearest(start: Path) -> Workspace | None:
    for folder in (start, *start.parents):
        if (folder / COURSE_FILE).is_file():
            return Workspace(folder, read_settings(folder))
        if (folder / KEPT / COURSE_FILE).is_file():
            # This is one assignment's folder. Prefer the whole release, if it lies in one.
            whole = folder.parent.parent
            if (whole / COURSE_FILE).is_file():
                workspace = Workspace(whole, read_settings(whole))
                if workspace.assignment_at(folder):
                    return workspace
            return Workspace(folder, read_settings(folder / KEPT), fetched=True)
    return None


def shown(path: Path) -> str:
    """Write a path from the current folder, if it lies within that."""
    here = Path.cwd()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)


@dataclass(frozen=True)
class StudentFile:
    """A script or notebook on the student's disk, and the submission that it would make."""

    assignment: Assignment
    path: Path
    submission: Submission

    @property
    def helpers(self) -> list[str]:
        """The paths of the neighbouring files that it needs, except those that it writes itself."""
        written = read_code(on_disk(self.path)).written
        return [
            name
            for name in self.submission.files
            if name != self.submission.main
            and (name not in written or written[name].appends)
            and (self.path.parent / name).is_file()
        ]

    @property
    def warnings(self) -> list[str]:
        return [*self.submission.warnings, *version_warnings(self.assignment, self.submission)]

    @property
    def is_started(self) -> bool:
        """Whether any exercise differs from the stub. An unreadable file counts as started."""
        assignment, files = self.assignment, self.submission.files
        helpers = self.helpers
        # A notebook that only imports the script, to plot with it, holds no work of its own.
        imports_script = self.submission.main != assignment.file and assignment.file in helpers
        is_own_stub = self.path == assignment.stub
        stub = {} if is_own_stub else definitions.functions(assignment.stub_source)
        return bool(self.submission.unreadable) or any(
            name in assignment.exercises and function.body and function != stub.get(name)
            for path, source in files.items()
            if not (imports_script and path in helpers)
            for name, function in definitions.functions(source).items()
        )


def find_files(
    course_folder: Path | None, target: str | None
) -> tuple[Workspace, list[StudentFile]]:
    """Find the files that the student means: both, where a script and its notebook hold work."""
    here = Path.cwd()
    if target is None:
        workspace = find_workspace(course_folder, here)
        if assignment := workspace.assignment_at(here):
            return workspace, _files_to_check(assignment)
        everything = (file for each in workspace.assignments.values() for file in _files_of(each))
        return workspace, [file for file in everything if file.is_started]
    path = on_disk(Path(target))
    starts = [path.path, here] if path.exists else [here]
    workspace = find_workspace(course_folder, *starts)
    if path.exists and not path.is_folder:
        return workspace, [_read(_assignment_of(path.path, workspace), path.path.absolute())]
    if path.exists and (assignment := workspace.assignment_at(path.path)):
        return workspace, _files_to_check(assignment)
    if looks_like_code(target):
        return workspace, [_by_name(target, workspace)]
    return workspace, _files_to_check(workspace.assignment(target.rstrip("/\\")))


def _read(assignment: Assignment, path: Path) -> StudentFile:
    return StudentFile(assignment, path, read_submission(path, assignment, student=""))


def _paths_of(assignment: Assignment) -> list[Path]:
    names = (assignment.file, notebook_name(assignment))
    return [assignment.public_folder / name for name in names]


def _files_of(assignment: Assignment) -> list[StudentFile]:
    return [_read(assignment, path) for path in _paths_of(assignment) if path.is_file()]


def _files_to_check(assignment: Assignment) -> list[StudentFile]:
    """Take the files that are started, or else the untouched script."""
    if not (files := _files_of(assignment)):
        raise InputError(
            f"{shown(assignment.public_folder)} holds neither {assignment.file} nor "
            f"{notebook_name(assignment)}. Put your work back under that name, or give its path."
        )
    return [file for file in files if file.is_started] or files[:1]


def _by_name(name: str, workspace: Workspace) -> StudentFile:
    """Find a bare name such as `work.py` in the folder of its assignment."""
    found = [
        (assignment, path)
        for assignment in workspace.assignments.values()
        for path in _paths_of(assignment)
        if path.name == name and path.is_file()
    ]
    if len(found) != 1:
        raise InputError(f"{name} does not exist. Check the path, or give the assignment's id.")
    return _read(*found[0])


def _assignment_of(path: Path, workspace: Workspace) -> Assignment:
    """Recognise a file by its name or its functions, or else by the folder that it lies in."""
    near = workspace.assignment_at(path.parent)
    recogniser = Recogniser(workspace.assignments.values())
    match = recogniser.match(path.name, str(path.parent), read_code(on_disk(path)), near)
    if len(match.assignments) == 1:
        return match.assignments[0]
    if near and (near in match.assignments or not match.assignments):
        return near
    candidates = match.assignments or workspace.assignments.values()
    names = ", ".join(candidate.file for candidate in candidates)
    raise InputError(
        f"{path}: neither its name nor its functions show which assignment it answers. "
        f"Give it that assignment's name: {names}."
    )
