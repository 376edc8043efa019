"""Copies a gradebook and its keys, also while a server or a command is writing to it."""

from pathlib import Path

from grader.errors import InputError
from grader.files import PRIVATE, is_taken, whole_folder
from grader.gradebook.book import Gradebook
from grader.gradebook.keys import SUFFIX
from grader.gradebook.store.database import FILE_NAME, create_private


def back_up(gradebook: Gradebook, target: Path) -> None:
    """Make the folder `target`, which any command then takes as its --out."""
    try:
        if is_taken(target) and not (target.is_dir() and not any(target.iterdir())):
            raise InputError(f"{target} exists already. Name a new folder for each backup.")
        keys = {path.name: path.read_bytes() for path in gradebook.folder.glob(f"*{SUFFIX}")}
        target.parent.mkdir(parents=True, exist_ok=True)
        with whole_folder(target, keys) as draft:
            for name in keys:
                (draft / name).chmod(PRIVATE)
            create_private(draft / FILE_NAME)
            gradebook.database.copy_to(draft / FILE_NAME)
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror}. No backup was made."
        ) from error
