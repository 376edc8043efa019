"""A course is a folder with a course.toml. This finds one, and says where its files are.

A `Course` is a snapshot: its settings and stubs are read when it is made, and never change.
"""

import ast
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from grader.errors import InputError, suggest
from grader.settings import LatePolicy, Limits, Settings, parse_settings
from grader.text import decode, garbled_line

if TYPE_CHECKING:
    from grader.packages import Package

__all__ = [
    "Assignment",
    "Course",
    "LatePolicy",
    "Limits",
    "find_course",
    "load_course",
    "shipped_course_root",
]


COURSE_FILE = "course.toml"
KEPT = ".numgrade"
"""In a released assignment's folder: its stub as handed out, and a course.toml for it alone."""
KEPT_STUB = "stub.py"
SUITES = "tests/grading"
HIDDEN_FOLDERS = ("reference", SUITES)
COURSE_FOLDERS = ("assignments", *HIDDEN_FOLDERS)


@dataclass(frozen=True)
class Listing:
    """Which of a course's files serve one purpose."""

    left_out: str
    """Patterns for the names of files and folders, with spaces between them."""
    is_copy: bool = False
    """A copy follows links to folders, and must fail on what it cannot read."""


# Stored fingerprints depend on this one: a change to it can regrade every class.
FOR_GRADING = Listing(".* __pycache__*")
FOR_AUDIT = Listing("__pycache__")
FOR_INIT = Listing("__pycache__ .pytest_cache .ipynb_checkpoints .DS_Store .git", is_copy=True)
FOR_RELEASE = Listing(
    ".* __pycache__ Thumbs.db desktop.ini *~ *.pyc *.orig *.bak *.swp", is_copy=True
)


def files_in(folder: Path, listing: Listing = FOR_GRADING) -> list[Path]:
    """List the files in a folder of a course, at any depth and in order."""
    if not (listing.is_copy or (folder.is_dir() and os.access(folder, os.R_OK))):
        return []
    files = []
    for path in sorted(folder.iterdir()):
        if any(fnmatchcase(path.name, pattern) for pattern in listing.left_out.split()):
            continue
        if path.is_dir():
            if listing.is_copy or not path.is_symlink():
                files += files_in(path, listing)
        elif listing.is_copy or path.is_file():
            files.append(path)
    return files


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. The course needs this file: restore it."
        ) from error


def read_course_file(path: Path) -> str:
    data = read_bytes(path)
    if line := garbled_line(data):
        raise InputError(
            f"{path}, line {line}: its letters are neither UTF-8 nor Western European. "
            "Save it as UTF-8."
        )
    return decode(data)


def parse_source(source: str, path: Path) -> ast.Module:
    """Parse text that was read from the course's file at `path`."""
    try:
        return ast.parse(source)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}. Mend that line.") from error


def parse_course_file(path: Path) -> ast.Module:
    return parse_source(read_course_file(path), path)


def signatures_in(module: ast.Module) -> dict[str, ast.arguments]:
    return {
        node.name: node.args
        for node in module.body
        if isinstance(node, ast.FunctionDef) and not node.name.startswith("_")
    }


def check_files(suite: Path) -> list[Path]:
    """List the files that hold a suite's checks: the suite itself, or its folder's test_*.py."""
    if suite.is_file():
        return [suite]
    return [path for path in files_in(suite) if fnmatchcase(path.name, "test_*.py")]


@dataclass(frozen=True)
class StubSnapshot:
    """The text that a stub had when it was read, or else the reason why there is none."""

    source: str = ""
    problem: str = ""


_UNREAD = StubSnapshot(problem="The stub has not been read.")


@dataclass(frozen=True)
class Assignment:
    """One file to hand in, with the places of its handout, solutions and suites."""

    root: Path
    id: str
    title: str
    file: str
    due: datetime | None
    off_limits: tuple[str, ...]
    allowed: tuple[str, ...]
    packages: tuple[str, ...] = ()
    in_place: tuple[str, ...] = ()
    stub_snapshot: StubSnapshot = field(default=_UNREAD, kw_only=True, repr=False)
    """Read from the disk unless it is given."""

    def __post_init__(self) -> None:
        if self.stub_snapshot is _UNREAD:
            object.__setattr__(self, "stub_snapshot", self._read_stub())

    def __getstate__(self) -> dict[str, object]:
        return _without_caches(self)

    def _read_stub(self) -> StubSnapshot:
        try:
            return StubSnapshot(read_course_file(self.stub))
        except InputError as error:
            return StubSnapshot(problem=str(error))

    @property
    def public_folder(self) -> Path:
        return self.root / "assignments" / self.id

    @property
    def hidden_folder(self) -> Path:
        return self.root / "reference" / self.id

    @property
    def handout(self) -> Path:
        return self.public_folder / "README.md"

    @property
    def own_work(self) -> Path:
        """Where a student writes, in their copy of the course."""
        return self.public_folder / self.file

    @property
    def kept_stub(self) -> Path:
        """Students write over the stub, so a release keeps a copy of it."""
        return self.public_folder / KEPT / KEPT_STUB

    @property
    def stub(self) -> Path:
        """Where the stub is. For its text, use `stub_source`."""
        # Unlike Path.is_file, this does not raise for a folder that cannot be entered.
        return self.kept_stub if os.path.isfile(self.kept_stub) else self.own_work  # noqa: PTH113

    @property
    def has_stub(self) -> bool:
        return not self.stub_snapshot.problem

    @property
    def stub_source(self) -> str:
        """The stub's text when the course was loaded. Raises InputError if there was none."""
        if not self.has_stub:
            raise InputError(self.stub_snapshot.problem)
        return self.stub_snapshot.source

    @property
    def public_suite(self) -> Path:
        return self.public_folder / "test_public.py"

    @property
    def suite_file(self) -> Path:
        return self.root / SUITES / f"test_{self.id}.py"

    @property
    def suite_folder(self) -> Path:
        return self.root / SUITES / self.id

    @property
    def hidden_suite(self) -> Path:
        """The suite's folder if that holds test files, and otherwise its single file."""
        return self.suite_folder if check_files(self.suite_folder) else self.suite_file

    @property
    def reference(self) -> Path:
        return self.hidden_folder / self.file

    @property
    def other_solutions(self) -> list[Path]:
        return sorted(self.hidden_folder.glob("solution_*.py"))

    @property
    def mistakes(self) -> Path:
        return self.hidden_folder / "mistakes.py"

    @property
    def accepted_mutants(self) -> Path:
        return self.hidden_folder / "accepted_mutants.toml"

    @cached_property
    def signatures(self) -> dict[str, ast.arguments]:
        """The exercises, which are the public functions of the stub, in order."""
        return signatures_in(parse_source(self.stub_source, self.stub))

    @property
    def exercises(self) -> tuple[str, ...]:
        return tuple(self.signatures)

    def in_place_arguments(
        self, exercise: str, count: int, keywords: Iterable[str]
    ) -> dict[int | str, str]:
        """Name those of a call's arguments that it may change, by their positions or keywords."""
        if not self.in_place or exercise not in self.signatures:
            return {}
        signature = self.signatures[exercise]
        parameters = (*signature.posonlyargs, *signature.args)
        positional = dict(enumerate(parameter.arg for parameter in parameters))
        names: dict[int | str, str] = {
            position: positional.get(position, f"argument{position + 1}")
            for position in range(count)
        }
        names.update({keyword: keyword for keyword in keywords})
        return {
            key: name
            for key, name in names.items()
            if exercise in self.in_place or f"{exercise}.{name}" in self.in_place
        }

    def require_valid_in_place(self) -> None:
        """Raise InputError unless the stub parses, and has all that `in_place` names."""
        signatures = self.signatures
        for entry in self.in_place:
            exercise, _, parameter = entry.partition(".")
            place = f"{self._place_of('in_place')}: {self.stub.name} has no '{entry}'."
            if exercise not in signatures:
                raise InputError(f"{place} {suggest(exercise, self.exercises)}")
            nodes = ast.walk(signatures[exercise])
            known = [node.arg for node in nodes if isinstance(node, ast.arg)]
            if parameter and parameter not in known:
                raise InputError(f"{place} {suggest(parameter, known)}")

    def installed_packages(self) -> tuple["Package", ...]:
        """Find its packages and what they depend on, or say why students could not use them."""
        if not self.packages:
            return ()
        from grader.packages import find_packages

        place = self._place_of("packages")
        try:
            found = find_packages(self.packages)
        except InputError as error:
            raise InputError(f"{place}: {error}") from error
        partly_allowed = {name.partition(".")[0] for name in self.allowed}
        for package in found:
            if any(self.root.is_relative_to(path.resolve()) for path in package.modules):
                raise InputError(f"{place}: the course lies inside {package.name}. Move it out.")
            if not package.is_named:
                continue
            for name in package.import_names:
                if name in self.off_limits and name not in partly_allowed:
                    raise InputError(
                        f"{place}: {name} is also in off_limits, so nobody could use it. Take it "
                        f'out of off_limits, or give this assignment allowed = ["{name}"].'
                    )
        return found

    def _place_of(self, key: str) -> str:
        return f"{self.root / COURSE_FILE}: assignments.{self.id}.{key}"


@dataclass(frozen=True)
class Course:
    """A folder, with the settings in its course.toml and the stubs as they were at one moment."""

    root: Path
    settings: Settings
    stubs: Mapping[str, StubSnapshot] = field(default_factory=dict, kw_only=True, repr=False)
    """By assignment id. Those that are not given are read from the disk."""

    def __post_init__(self) -> None:
        stubs = {name: assignment.stub_snapshot for name, assignment in self.assignments.items()}
        object.__setattr__(self, "stubs", stubs)

    def __getstate__(self) -> dict[str, object]:
        return _without_caches(self)

    @property
    def file(self) -> Path:
        return self.root / COURSE_FILE

    @cached_property
    def assignments(self) -> dict[str, Assignment]:
        return {name: self._assignment(name) for name in self.settings.assignments}

    def _assignment(self, name: str) -> Assignment:
        table = self.settings.assignments[name]
        # Allowing a whole package lifts the course's ban on it, and leaves every narrower ban.
        lifted = {entry for entry in table.allowed if table.packages and "." not in entry}
        shared = tuple(entry for entry in self.settings.off_limits if entry not in lifted)
        return Assignment(
            root=self.root,
            id=name,
            title=table.title,
            file=table.file,
            due=table.due,
            off_limits=shared + table.off_limits,
            allowed=tuple(entry for entry in table.allowed if entry not in lifted),
            packages=table.packages,
            in_place=table.in_place,
            stub_snapshot=self.stubs.get(name, _UNREAD),
        )

    def assignment(self, name: str) -> Assignment:
        """Look up an id, or a prefix that only one id has (`hw1` for `hw1_work`)."""
        if name in self.assignments:
            return self.assignments[name]
        matches = [found for key, found in self.assignments.items() if key.startswith(name)]
        if len(matches) == 1:
            return matches[0]
        raise InputError(
            f"{self.file} has no assignment '{name}'. {suggest(name, self.assignments)}"
        )

    def select(self, names: Iterable[str]) -> list[Assignment]:
        """Look up the assignments named, or give all of them if none is."""
        return list(dict.fromkeys(map(self.assignment, names)) or self.assignments.values())

    def files_of(self, assignment: Assignment) -> list[Path]:
        """List what grading an assignment may read: its own files, and those that suites share."""
        others = [other for other in self.assignments.values() if other.id != assignment.id]
        unread = {*assignment.other_solutions, *(other.suite_file for other in others)}
        unread.add(assignment.accepted_mutants)
        for other in others:
            unread.update(files_in(other.hidden_suite))
        own = (assignment.public_folder, assignment.hidden_folder, assignment.hidden_suite)
        files = {path for folder in (*own, self.root / SUITES) for path in files_in(folder)}
        return sorted(files - unread)

    def require_secret(self) -> str:
        if self.settings.seed is None:
            raise InputError(
                f"{self.file} has no secret seed, so it is the copy that students get. "
                "Use `grader check` here, or name the instructor's course with `--course DIR`."
            )
        return self.settings.seed


def _without_caches(value: Assignment | Course) -> dict[str, object]:
    """Give the state to pickle: the fields, without cached properties such as syntax trees."""
    return {declared.name: getattr(value, declared.name) for declared in fields(value)}


def shipped_course_root() -> Path:
    package = Path(__file__).resolve().parent
    # A wheel carries the course inside the package; a checkout has it beside the package.
    return package / "shipped" if (package / "shipped").is_dir() else package.parent


def find_course(folder: Path | None = None, *, untrusted: Sequence[Path] = ()) -> Course:
    """Load the course in `folder`, else the nearest one upwards, else the one that ships.

    A course.toml inside an `untrusted` folder, or beside such a file of code, may be a student's.
    """
    if folder is not None:
        return load_course(folder.parent if folder.name == COURSE_FILE else folder)
    folders = [path.resolve() for path in untrusted if path.is_dir()]
    code = (path for path in untrusted if path.is_file() and path.suffix.lower() != ".zip")
    beside_code = {path.resolve().parent for path in code}
    here = Path.cwd().resolve()
    for candidate in (here, *here.parents):
        if not (candidate / COURSE_FILE).is_file():
            continue
        if candidate not in beside_code and not any(map(candidate.is_relative_to, folders)):
            return load_course(candidate)
        if candidate != shipped_course_root():
            raise InputError(
                f"{candidate / COURSE_FILE} lies among the work being graded, so a student may "
                "have written it. Name your course with `grader --course DIR grade …`."
            )
    return load_course(shipped_course_root())


def load_course(root: Path) -> Course:
    """Read course.toml and every stub. A bad stub raises only when its assignment is used."""
    return Course(root.resolve(), read_settings(root))


def read_settings(root: Path) -> Settings:
    path = root / COURSE_FILE
    if not path.is_file():
        raise InputError(f"{path} does not exist. Name the course's folder with `--course DIR`.")
    return parse_settings(read_course_file(path), path)
