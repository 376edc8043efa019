"""Reads a file as Python source, together with the helper modules that it imports."""

import re
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from grader.intake import definitions
from grader.intake.archive import (
    MAX_CODE_BYTES,
    MAX_ENTRIES,
    MAX_FOLDER_DEPTH,
    MAX_NOTEBOOK_BYTES,
    MEGABYTE,
    Refused,
    SafePath,
)
from grader.intake.magics import Translator, Written
from grader.intake.notebook import read_notebook
from grader.messages import Message
from grader.text import decode

MAX_HELPERS = 20
MAX_IMPORTS = 500
"""Names in one module that are looked for as helpers."""

_SIGNATURES = (
    (rb"\s*%PDF-", "a PDF document"),
    (rb"PK\x03\x04.*word/", "a Word document"),
    (rb"PK\x03\x04", "a zip archive or an office document"),
    (rb"\xd0\xcf\x11\xe0", "a Word or other Office document"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture"),
    (rb"\x1f\x8b|Rar!|7z\xbc\xaf", "a compressed archive"),
    (rb".[\x0a-\x0f]\r\n[\0-\3]\0\0\0", "compiled bytecode (.pyc)"),
)
_TEXT_SIGNATURES = (
    (r"\{\\rtf", "a rich-text (RTF) document"),
    (r"<(!doctype|html|head|body|meta|div|pre|p\b|!--|\?xml)", "a web page (HTML)"),
    (r"version https://git-lfs", "a Git LFS pointer to the real file"),
)
_CODING = re.compile(rb"(?:[^\r\n]*(?:\r\n?|\n))??[ \t\f]*#[^\r\n]*?coding[:=][ \t]*([-\w.]+)")
_CONTROLS = re.compile("[\0-\x08\x0e-\x1a\x1c-\x1f]")


@dataclass(frozen=True)
class Code:
    text: str = ""
    cells: tuple[int, ...] = ()
    refusal: Message | None = None
    """Why there is nothing to run, if so. It is `about` the file's name."""
    is_empty: bool = False
    """That makes a main file unreadable, but is normal for a helper such as `__init__.py`."""
    warnings: tuple[Message, ...] = ()
    written: dict[str, Written] = field(default_factory=dict)
    """The modules that its cells write, by path."""
    prose: tuple[tuple[int, str], ...] = ()

    @property
    def unreadable(self) -> str:
        return self.refusal.cause if self.refusal else ""

    @cached_property
    def functions(self) -> dict[str, definitions.Function]:
        parts = (*(file.text for file in self.written.values()), self.text)
        return definitions.functions("\n".join(parts))

    @cached_property
    def imports(self) -> list[str]:
        return list(dict.fromkeys(definitions.imports(self.text)))[:MAX_IMPORTS]


def is_notebook(name: str) -> bool:
    return ".ipynb" in name.lower()


def about_file(name: str, message: Message) -> Message:
    """Put a file's name in front of a message, and into its key."""
    return Message(f"{name}: {message.cause}", code=message.code, about=name)


def read_code(entry: SafePath) -> Code:
    try:
        data = entry.read(MAX_NOTEBOOK_BYTES if is_notebook(entry.name) else MAX_CODE_BYTES)
        text = _text_of(data)
        if not text.strip():
            empty = Message("the file is empty", code="empty_file")
            return Code(refusal=about_file(entry.name, empty), is_empty=True)
        # By content, since browsers save notebooks as .py and students rename scripts to .ipynb.
        opening = text.lstrip()[:1]
        if (opening == "{" and '"cell_type"' in text) or (
            is_notebook(entry.name) and not re.search(r"^def \w+\(", text, re.MULTILINE)
        ):
            notebook = read_notebook(text)
            warnings = tuple(about_file(entry.name, warning) for warning in notebook.warnings)
            return Code(
                notebook.text,
                notebook.cells,
                warnings=warnings,
                written=notebook.written,
                prose=notebook.prose,
            )
        if len(text) > MAX_CODE_BYTES:
            raise Refused(f"it is over the limit of {MAX_CODE_BYTES // MEGABYTE} MB", "too_large")
    except Refused as error:
        return Code(refusal=about_file(entry.name, error.message))
    translator = Translator()
    return Code(translator.script(text), written=translator.written)


def _text_of(data: bytes) -> str:
    for signature, kind in _SIGNATURES:
        if re.match(signature, data, re.DOTALL):
            raise Refused(f"it is {kind}, not Python source", "not_python")
    text = decode(_as_declared(data)).rstrip("\0")
    head = text.lstrip()[:4096]
    for pattern, kind in _TEXT_SIGNATURES:
        if re.match(pattern, head, re.IGNORECASE):
            raise Refused(f"it is {kind}, not Python source", "not_python")
    if len(_CONTROLS.findall(head)) > len(head) / 25:
        raise Refused("it is a binary file, not Python source", "not_python")
    return text.replace("\0", "")


def _as_declared(data: bytes) -> bytes:
    """Apply a `# coding:` line, unless an editor has since saved the file as UTF-8."""
    if declaration := _CODING.match(data[:1024]):
        with suppress(UnicodeError):
            data.decode("utf-8")
            return data
        with suppress(UnicodeError, LookupError):
            text = data.decode(declaration[1].decode())
            if "coding" in text[:1024]:
                return text.encode()
    return data


Siblings = Callable[[str], Code | None]
"""Finds a module by its path from the main file's folder, such as "pkg/mod.py"."""

_RESERVED = sys.stdlib_module_names | {"numpy", "conftest"}


class Helpers(NamedTuple):
    modules: dict[str, Code]
    warnings: list[Message]

    @property
    def files(self) -> dict[str, str]:
        return {path: code.text for path, code in self.modules.items()}


def find_helpers(main: str, source: Code, siblings: Siblings) -> Helpers:
    found = Helpers({}, [])
    seen = {main} - source.written.keys()
    waiting = deque([(main, source)])
    while waiting:
        for path in _imported_paths(*waiting.popleft()):
            if len(seen) > MAX_ENTRIES:
                return found
            if path in seen:
                continue
            seen.add(path)
            if (code := _module_at(path, source, siblings)) is None:
                continue
            if path.split("/")[0].removesuffix(".py").removesuffix(".ipynb") in _RESERVED:
                cause = f"{path} was left out: a library module has that name"
                found.warnings.append(Message(cause, code="helper_hides_library", about=path))
            elif code.refusal and not code.is_empty:
                cause, name = f"a helper module was left out: {code.unreadable}", code.refusal.about
                found.warnings.append(Message(cause, code="helper_left_out", about=name))
            elif len(found.modules) == MAX_HELPERS:
                cause = f"only the first {MAX_HELPERS} helper modules were taken"
                found.warnings.append(Message(cause, code="too_many_helpers"))
                return found
            else:
                # A script that was exported from a notebook may write a file of its own name.
                found.modules[f"{path} (written)" if path == main else path] = code
                waiting.append((path, code))
    return found


def _module_at(path: str, main: Code, siblings: Siblings) -> Code | None:
    """Prefer what the notebook writes to a file beside it, which running it would replace."""
    if not (written := main.written.get(path)):
        return siblings(path)
    start = siblings(path) if written.appends else None
    return Code(f"{start.text}\n{written.text}" if start else written.text)


def _imported_paths(importer: str, source: Code) -> Iterator[str]:
    """Yield `pkg/__init__.py`, `pkg.py`, `pkg/one/__init__.py` and `pkg/one.py` for `pkg.one`."""
    package = importer.split("/")[:-1]
    yield from definitions.files_run(source.text)[:MAX_IMPORTS]
    for name in source.imports:
        level = len(name) - len(name.lstrip("."))
        if level > len(package) + 1:
            continue
        parts = package[: len(package) + 1 - level] if level else []
        parts += [part for part in name.split(".") if part]
        for depth in range(1, min(len(parts), MAX_FOLDER_DEPTH) + 1):
            yield "/".join(parts[:depth]) + "/__init__.py"
            yield "/".join(parts[:depth]) + ".py"
        if "import_ipynb" in source.imports:
            yield "/".join(parts) + ".ipynb"
