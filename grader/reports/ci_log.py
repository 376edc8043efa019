"""This module keeps GitHub's log from obeying students' text, and sends it our own commands."""

import codecs
import io
import os
import re
import sys
from typing import Any, BinaryIO

from grader.text import LOOK_ALIKES, defuse

_INDENT = re.compile(r"[^!-~]*")
_LONGEST_OPENING = len("##vso")


def on_github() -> bool:
    return os.environ.get("GITHUB_ACTIONS") == "true"


def guard_log() -> None:
    """Defuse everything that is written to standard output or standard error from now on."""
    if on_github():
        sys.stdout, sys.stderr = (
            io.TextIOWrapper(
                io.BufferedWriter(DefusingStream(stream.buffer)),
                encoding="utf-8",
                errors=LOOK_ALIKES,
                line_buffering=True,
            )
            for stream in (sys.stdout, sys.stderr)
        )


class DefusingStream(io.RawIOBase):
    """A stream that defuses a command even where it is split between two writes."""

    def __init__(self, target: BinaryIO) -> None:
        self._target = target
        self._decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
        self._context = ""
        """The end of the unfinished line, which the next write could turn into a command."""

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._target.fileno()

    def write(self, data: Any, /) -> int:
        text = defuse(self._context + self._decoder.decode(bytes(data)))
        self._target.write(text[len(self._context) :].encode(errors="surrogateescape"))
        self._target.flush()
        line = _INDENT.sub("", text.rpartition("\n")[2].rpartition("\r")[2], count=1)
        # The x stands for the start of a long line, after which "::" is harmless.
        self._context = line if len(line) <= _LONGEST_OPENING else "x" + line[-_LONGEST_OPENING:]
        return len(data)


def send_command(name: str, properties: dict[str, str], message: str) -> None:
    """Write past the guard, and to standard error, so that standard output stays one document."""
    listed = ",".join(
        f"{key}={_escaped(value).replace(':', '%3A').replace(',', '%2C')}"
        for key, value in properties.items()
    )
    sys.stdout.flush()
    sys.stderr.flush()
    if sys.__stderr__ is not None:
        command = f"::{name} {listed}::{_escaped(message)}\n"
        sys.__stderr__.buffer.write(command.encode(errors="backslashreplace"))
        sys.__stderr__.buffer.flush()


def _escaped(text: str) -> str:
    # The runner copies an annotation's lines into the log, whose viewer reads `##[` too.
    return defuse(text).replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A")
