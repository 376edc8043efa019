"""The server's keys. They are files beside the gradebook, so that its copy lets nobody in."""

import os
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from grader.errors import InputError
from grader.files import PRIVATE, whole_file

SUFFIX = ".key"


def server_key(folder: Path) -> bytes:
    """Give the secret from which links, tokens and the signatures of cookies are derived."""
    return read_key(folder, "server", lambda: secrets.token_hex(32).encode())


def read_key(folder: Path, name: str, make: Callable[[], bytes]) -> bytes:
    """Read a key, which is made at its first use."""
    path = folder / f"{name}{SUFFIX}"
    try:
        if not path.exists():
            _create(path, make())
        key = path.read_bytes().strip()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Run this as the folder's owner.") from error
    if not key:
        raise InputError(f"{path} is empty. Restore it from a backup, or delete it for a new one.")
    return key


def _create(path: Path, key: bytes) -> None:
    """Link a finished draft into place, so that of two first uses only one key survives."""
    draft = path.with_name(f".{secrets.token_hex(8)}")
    try:
        with whole_file(draft, PRIVATE) as file:
            file.write(key + b"\n")
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileExistsError):
            os.link(draft, path)
    finally:
        draft.unlink(missing_ok=True)
