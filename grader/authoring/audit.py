"""A release is searched for the seed and for the content of hidden files.

The search finds copies, whatever their layout, comments or file names. It cannot find a paraphrase.
"""

import ast
import bz2
import gzip
import html
import io
import json
import lzma
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from grader.course import FOR_AUDIT, HIDDEN_FOLDERS, SUITES, Course, files_in
from grader.errors import InputError
from grader.intake import definitions
from grader.text import decode

# A shorter body, such as `return x * x`, occurs by chance. It counts only under its own name.
_SHORTEST_DISTINCTIVE_BODY = 60
_SHORTEST_FILE = 20
_MOST_SHOWN = 10
_DECOMPRESSORS: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
}
_UNPACKING_ERRORS = (
    OSError,
    EOFError,
    RuntimeError,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
)


class _Text:
    """One reading of a released file, prepared for searching."""

    def __init__(self, text: str) -> None:
        self.whole = text
        self.squashed = _squashed(text)
        self.bodies = {
            name: function.body for name, function in definitions.functions(text).items()
        }


@dataclass(frozen=True)
class _Function:
    name: str
    source: str
    """Its statements without the docstring, which the stub shares."""
    body: str
    """The same without comments and strings."""

    def is_in(self, text: _Text) -> bool:
        if len(self.body) < _SHORTEST_DISTINCTIVE_BODY:
            return text.bodies.get(self.name, "").removeprefix('""') == self.body
        return self.source in text.squashed or any(self.body in b for b in text.bodies.values())


@dataclass(frozen=True)
class _Hidden:
    name: str
    squashed: str
    functions: list[_Function]
    is_suite: bool

    def found_in(self, text: _Text) -> str:
        """Describe how much of this file the text holds, or give "" if none."""
        if len(self.squashed) >= _SHORTEST_FILE and self.squashed in text.squashed:
            return self.name
        found = [function.name for function in self.functions if function.is_in(text)]
        if self.is_suite:
            # The public checks may well repeat a few of the hidden ones.
            return f"most checks of {self.name}" if len(found) > len(self.functions) / 2 else ""
        return f"the code of {found[0]} in {self.name}" if found else ""


def require_nothing_hidden(course: Course, files: Mapping[str, bytes]) -> None:
    seed, hidden = course.require_secret(), list(_hidden_files(course))
    leaks: dict[str, str] = {}
    for name, data in files.items():
        for place, text in _texts(name, data):
            if seed in text.whole or seed in place:
                leaks.setdefault(place, "the secret seed")
            elif what := next(filter(None, (secret.found_in(text) for secret in hidden)), ""):
                leaks.setdefault(place, what)
    if leaks:
        listed = [f"\n  {place} holds {what}" for place, what in leaks.items()]
        raise InputError(
            f"Nothing was released, since students would get what is hidden:"
            f"{''.join(listed[:_MOST_SHOWN])}\n"
            "Take that out of the assignment's folder. If the seed is a common word, change it."
        )


def _texts(place: str, data: bytes) -> Iterator[tuple[str, _Text]]:
    """Read a file in each way that a student could: as it is, unpacked, and as HTML or JSON."""
    try:
        if data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                for name in archive.namelist():
                    yield from _texts(f"{place}/{name}", archive.read(name))
        for signature, decompress in _DECOMPRESSORS.items():
            if data.startswith(signature):
                yield from _texts(place, decompress(data))
    except _UNPACKING_ERRORS as error:
        raise InputError(
            f"{place} cannot be unpacked ({error}), so it cannot be searched for what is hidden. "
            "Nothing was released. Mend or remove it."
        ) from error
    text = decode(data)
    yield place, _Text(text)
    if place.endswith((".html", ".htm")):
        yield place, _Text(html.unescape(re.sub(r"<[^<>]*>", "", text)))
    if text.lstrip().startswith("{"):
        with suppress(ValueError):
            yield place, _Text("\n".join(_strings(json.loads(text))))


def _strings(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value.removesuffix("\n")
    elif isinstance(value, (list, dict)):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)


def _hidden_files(course: Course) -> Iterator[_Hidden]:
    """Read the hidden files of every assignment, whether or not it is being released."""
    stubs = [assignment for assignment in course.assignments.values() if assignment.has_stub]
    # A helper that a stub provides is in the solutions too, and no secret.
    provided = {
        (function.name, function.body)
        for assignment in stubs
        for function in _functions(assignment.stub_source)
        if function.name not in assignment.exercises
    }
    suites = [assignment.hidden_suite for assignment in course.assignments.values()]
    checks: defaultdict[Path, list[_Function]] = defaultdict(list)
    for folder in HIDDEN_FOLDERS:
        for path in files_in(course.root / folder, FOR_AUDIT):
            text, is_suite = decode(path.read_bytes()), folder == SUITES
            functions = []
            if path.suffix == ".py":
                functions = [
                    function
                    for function in _functions(text)
                    if (function.name, function.body) not in provided
                    and (function.name.startswith("test") or not is_suite)
                ]
            name = path.relative_to(course.root).as_posix()
            yield _Hidden(name, _squashed(text), [] if is_suite else functions, is_suite)
            if is_suite:
                # A folder's checks are counted together, as they would be in a single file.
                checks[next(filter(path.is_relative_to, suites), path)] += functions
    for suite, functions in checks.items():
        yield _Hidden(suite.relative_to(course.root).as_posix(), "", functions, is_suite=True)


def _functions(source: str) -> Iterator[_Function]:
    try:
        nodes = ast.parse(source).body
    except (SyntaxError, ValueError):
        # A chapter that is still being written is searched for as a whole file.
        return
    lines, scanned = source.split("\n"), definitions.functions(source)
    for node in nodes:
        if isinstance(node, ast.FunctionDef) and node.name in scanned:
            statements = node.body if ast.get_docstring(node) is None else node.body[1:]
            if statements and (body := scanned[node.name].body.removeprefix('""')):
                code = "".join(lines[statements[0].lineno - 1 : node.end_lineno])
                yield _Function(node.name, _squashed(code), body)


def _squashed(text: str) -> str:
    """Remove all white space, so that another layout hides nothing."""
    return "".join(text.split())
