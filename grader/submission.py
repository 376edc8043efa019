"""One attempt by one student at one assignment, as intake hands it on."""

import hashlib
from bisect import bisect_right
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from grader.messages import Message

NOT_RUN = "#! Not run: "
"""Starts a comment that intake leaves in place of code which it skips, and that says why."""


class Submission(Struct, frozen=True, kw_only=True, omit_defaults=True):
    student: str
    """An id that is stable from one download to the next, and unique within the class."""
    assignment: str
    main: str = ""
    """The key in `files` of the module that holds the exercises."""
    files: dict[str, str] = {}
    """Decoded text by file name: the main module, and the helper modules beside it."""
    cells: tuple[int, ...] = ()
    """For a notebook: the line of `main` at which each cell starts, Markdown cells included."""
    prose: tuple[tuple[int, str], ...] = ()
    """Its Markdown and raw cells, each after its number, which is 0 in a notebook beside `main`."""
    unreadable: str = ""
    """Why there is nothing to run, if so."""
    origin: str = ""
    """Where it was found, for a person to look it up."""
    lone_file: str = ""
    """The file or zip, if only the folder around it suggests the student. It is not stored."""
    name: str = ""
    identifiers: dict[str, str] = {}
    """What other systems call this student, such as {"canvas": "4711"}."""
    submitted_at: datetime | None = None
    """Only a time that the LMS or the exchange recorded; always with a zone."""
    written_time: str = ""
    """That time as it was written, with or without a zone, for the gradebook to read anew."""
    upload: int = 0
    """Canvas's number for the upload, which rises with time."""
    foreign_owner: str = ""
    """Who owns its folder in an exchange, if that is not the student whom it is named for."""
    marked_late: bool = False
    """The LMS calls it late, without saying by how much."""
    warnings: tuple[str, ...] = ()
    """What the instructor should know about how this attempt was found."""
    warning_keys: tuple[str, ...] = ()
    """The `Message.key` of each warning. Submissions that earlier versions stored have none."""

    def with_warnings(self, *messages: Message) -> "Submission":
        # A warning that was stored without a key is known by its sentence, as in `key_of`.
        keys = self.warning_keys or self.warnings
        return replace(
            self,
            warnings=(*self.warnings, *(message.cause for message in messages)),
            warning_keys=(*keys, *(message.key for message in messages)),
        )

    @property
    def digest(self) -> str:
        """A hash of the code that ignores encoding, line endings, trailing space and its name."""
        helpers = sorted(name for name in self.files if name != self.main)
        parts = [_normalised(self.files.get(self.main, self.unreadable))]
        parts += [f"{name}\0{_normalised(self.files[name])}" for name in helpers]
        return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()

    @property
    def prose_digest(self) -> str:
        """A hash of the written answers that ignores their spacing. It is empty without any."""
        words = " ".join(word for _, text in self.prose for word in text.split())
        return words and hashlib.sha256(words.encode(errors="replace")).hexdigest()

    @property
    def receipt(self) -> str:
        return self.digest[:RECEIPT_DIGITS]

    def place(self, file: str, line: int) -> str:
        """Where the student finds a line of one of `files`."""
        cell = bisect_right(self.cells, line) if file == self.main else 0
        if not cell:
            return f"{file}, line {line}"
        return f"{file}, cell {cell}, line {line - self.cells[cell - 1] + 1}"


def _normalised(source: str) -> str:
    return "\n".join(map(_trimmed, source.split("\n"))).rstrip("\n")


def _trimmed(line: str) -> str:
    """A no-break space, or a space after a backslash, is an error: mending it is new code."""
    if line.startswith(NOT_RUN):
        return ""
    trimmed = line.rstrip(" \t\r\f")
    return line.removesuffix("\r") if trimmed.endswith("\\") else trimmed


RECEIPT_DIGITS = 12
