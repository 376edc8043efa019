"""Files and folders are written here, so that each appears whole or not at all."""

import io
import os
import shutil
import sys
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from grader.errors import InputError

PRIVATE = 0o600
ORDINARY = 0o666
"""The mode that any new file asks for. The user's umask narrows it."""
PRIVATE_FOLDER = 0o700
UNFINISHED = ".unfinished"
"""The suffix of a draft, which stays behind only if the process is killed."""
_UNIX = 3


def write_out(pieces: Iterable[str], path: Path | None = None) -> None:
    """Write text as UTF-8, in the way of `write_bytes`."""
    write_bytes((piece.encode() for piece in pieces), path)


def write_bytes(pieces: Iterable[bytes], path: Path | None) -> None:
    """Write where the user said: to a private file, a device, or else standard output."""
    try:
        if path is None:
            sys.stdout.flush()
            sys.stdout.buffer.writelines(pieces)
            sys.stdout.buffer.flush()
        elif path.exists() and not path.is_file():
            with path.open("wb") as device:
                device.writelines(pieces)
        else:
            with whole_file(path.resolve(), PRIVATE) as file:
                file.writelines(pieces)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{path or 'Standard output'} cannot be written: {error.strerror}. "
            "Mend that, and try again.",
            code="cannot_write",
        ) from error


@contextmanager
def whole_file(path: Path, mode: int) -> Iterator[IO[bytes]]:
    """Open a draft that takes the place of `path` if the block succeeds."""
    draft = _draft_beside(path)
    try:
        with open(draft, "xb", opener=partial(os.open, mode=mode)) as file:
            yield file
        draft.replace(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


def rewrite_file(path: Path, data: bytes) -> None:
    """Replace the content of a user's file, keeping its mode and, where allowed, its owner."""
    path = path.resolve()
    # Opening it for writing fails if the user has made it read-only.
    with path.open("r+b") as original:
        before = os.fstat(original.fileno())
    with whole_file(path, PRIVATE) as file:
        file.write(data)
        if sys.platform != "win32":
            with suppress(OSError):
                os.fchown(file.fileno(), -1, before.st_gid)
                os.fchown(file.fileno(), before.st_uid, -1)
        shutil.copymode(path, file.name)


@contextmanager
def whole_folder(path: Path, files: Mapping[str, bytes]) -> Iterator[Path]:
    """Put the files in a private draft, which becomes the folder `path` if the block succeeds."""
    draft = _draft_beside(path)
    draft.mkdir(PRIVATE_FOLDER)
    try:
        for name, data in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            with (draft / name).open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        yield draft
        draft.rename(path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _draft_beside(path: Path) -> Path:
    """Choose a name that nobody can guess, with a leading dot so that readers pass over it."""
    return path.parent / f".{os.urandom(16).hex()}{UNFINISHED}"


@contextmanager
def all_or_nothing(place: Path) -> Iterator[ExitStack]:
    """Give a stack of steps that undo the block, and run them if it fails or is interrupted."""
    try:
        with ExitStack() as undo:
            yield undo
            undo.pop_all()
    except OSError as error:
        raise InputError(
            f"{error.filename or place}: {error.strerror}. Nothing was changed. "
            "Mend that, and run the command again."
        ) from error


def create_files(files: Mapping[Path, bytes], undo: ExitStack) -> None:
    """Create files and their folders, and fail rather than replace a file."""
    for path, data in files.items():
        create_folder(path.parent, undo)
        with path.open("xb") as file:
            undo.callback(path.unlink)
            file.write(data)


def create_folder(folder: Path, undo: ExitStack, mode: int = 0o777) -> None:
    if not folder.is_dir():
        create_folder(folder.parent, undo)
        folder.mkdir(mode)
        undo.callback(_remove_if_empty, folder)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def is_taken(path: Path) -> bool:
    """Tell whether anything has this name, even a link that leads nowhere."""
    return os.path.lexists(path)


def zipped(files: Mapping[str, bytes], mode: int = PRIVATE, scripts: Container[str] = ()) -> bytes:
    """Zip the files without dates, so that the same files always give the same bytes."""
    buffer = io.BytesIO()
    with ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            entry = ZipInfo(name)
            entry.create_system = _UNIX  # Otherwise `unzip` ignores the mode.
            entry.external_attr = (0o100000 | (0o755 if name in scripts else mode)) << 16
            archive.writestr(entry, data, ZIP_DEFLATED)
    return buffer.getvalue()
