"""The gradebook's folder: which course it is opened with, where it may lie, and its backup."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from grader.course import Course, find_course
from grader.errors import InputError
from grader.files import PRIVATE, is_taken, whole_folder
from grader.gradebook.book import Gradebook
from grader.gradebook.changes import note_scores_once
from grader.gradebook.course_book import CourseBook
from grader.gradebook.keys import SUFFIX
from grader.gradebook.keys import server_key as server_key
from grader.gradebook.store.database import FILE_NAME, create_private
from grader.gradebook.store.database import folder_lock as folder_lock
from grader.gradebook.store.database import server_lock as server_lock


def course_for_grading(named: Path | None, paths: Sequence[Path], folder: Path) -> Course:
    """Find the course to grade with. Only a `named` one may differ from the gradebook's own."""
    if not paths:
        with Gradebook.open(folder) as gradebook:
            return gradebook.course(named)
    course = find_course(named, untrusted=paths)
    course.require_secret()
    if named is not None or not holds_gradebook(folder):
        return course
    with Gradebook.open(folder) as gradebook:
        root = gradebook.course_root
        if root not in (None, course.root) and not gradebook.is_sealed_by(course):
            raise InputError(
                f"{folder} was graded with the course in {root}, and the course found here is "
                f"{course.root}. Name the one you mean with `grader --course DIR grade …`, "
                "or choose another --out."
            )
    return course


def open_for_server(named: Path | None, folder: Path) -> CourseBook:
    """Open the gradebook with its own course, or start one with the course that is found."""
    course = course_for_grading(named, (), folder) if _has_course(folder) else find_course(named)
    course.require_secret()
    gradebook = Gradebook(folder, create=True)
    with ExitStack() as undo:
        undo.callback(gradebook.close)
        with gradebook.store.transaction():
            gradebook.adopt(course)
        note_scores_once(gradebook.store, course)
        undo.pop_all()
    return CourseBook(gradebook, course)


def _has_course(folder: Path) -> bool:
    if not holds_gradebook(folder):
        return False
    with Gradebook.open(folder) as gradebook:
        return gradebook.course_root is not None


def without_folder(paths: Sequence[Path], folder: Path) -> list[Path]:
    """Leave the folder of grades out of the paths, and refuse one that would hide any work."""
    out = folder.resolve()
    # A shell's `class/*` names it too, once it exists.
    others = [path for path in paths if path.resolve() != out]
    if not others or (len(others) < len(paths) and _holds_other_files(folder)):
        raise InputError(f"{folder} is among the work to grade. Give --out a folder of its own.")
    if any(out.is_relative_to(path.resolve()) for path in others) and _holds_other_files(folder):
        raise InputError(
            f"{folder} lies among the work to grade, and already holds other files. "
            "Give --out a folder of its own."
        )
    return others


def refuse_planted(gradebook: Gradebook, course: Course, paths: Sequence[Path]) -> None:
    """Refuse a gradebook that a student may have handed in, with their full marks in it."""
    if gradebook.store.mentions.is_empty() or gradebook.is_sealed_by(course):
        return
    folders = (
        path if path.is_dir() else path.parent for path in paths if path.suffix.lower() != ".zip"
    )
    out = gradebook.folder.resolve()
    if any(out.is_relative_to(folder.resolve()) for folder in folders):
        raise InputError(
            f"{gradebook.store.path} lies among the work being graded and was not made with "
            "this course's seed, so a student may have written it. If it is yours, move its "
            "folder elsewhere; otherwise choose another --out."
        )


def holds_gradebook(folder: Path) -> bool:
    try:
        with Gradebook.open(folder):
            return True
    except InputError:
        # Whatever is wrong with it is told when it is opened for grading.
        return False


def _holds_other_files(folder: Path) -> bool:
    visible = (path for path in folder.glob("*") if not path.name.startswith("."))
    return not (folder / FILE_NAME).exists() and any(visible)


def back_up(gradebook: Gradebook, target: Path) -> None:
    """Copy a gradebook and its keys into the folder `target`, also while it is being written."""
    try:
        if is_taken(target) and not (target.is_dir() and not any(target.iterdir())):
            raise InputError(f"{target} exists already. Name a new folder for each backup.")
        keys = {path.name: path.read_bytes() for path in gradebook.folder.glob(f"*{SUFFIX}")}
        target.parent.mkdir(parents=True, exist_ok=True)
        with whole_folder(target, keys) as draft:
            for name in keys:
                (draft / name).chmod(PRIVATE)
            create_private(draft / FILE_NAME)
            gradebook.store.database.copy_to(draft / FILE_NAME)
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror}. No backup was made."
        ) from error
