"""Joins a notebook's code cells into one module, and saves what it can of a damaged one."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from grader.intake import definitions
from grader.intake.archive import MAX_CODE_BYTES, MAX_ENTRIES, MEGABYTE, Refused
from grader.intake.magics import Translator, Written
from grader.messages import Message
from grader.submission import NOT_RUN

_STRING = r'"(?:\\.|[^\\"\n])*"'
# Between the lines of a cell there may be the markers of a merge conflict.
_MARKER = r"[<=>|]{7}[^\n]*"
_CELL_KEY = re.compile(
    rf'"cell_type"\s*:\s*"(?P<type>\w*)"'
    rf'|"source"\s*:\s*(?P<source>{_STRING}|\[(?:{_STRING}|[\s,]|{_MARKER})*)'
)
_PASTED = re.compile(r"data:[\w/+.-]{1,40};base64,[A-Za-z0-9+/=]*")


class Notebook(NamedTuple):
    text: str
    cells: tuple[int, ...]
    warnings: tuple[Message, ...]
    written: dict[str, Written]
    prose: tuple[tuple[int, str], ...]


def read_notebook(document: str) -> Notebook:
    warnings = []
    try:
        cells = _cells_of(json.loads(document, strict=False))
    except (ValueError, RecursionError) as error:
        reason = str(error) if isinstance(error, json.JSONDecodeError) else "too deep or too long"
        cause = f"the notebook is not valid JSON ({reason})"
        cells = _salvaged_cells(document)
        if not cells:
            raise Refused(cause, "invalid_notebook") from error
        warnings.append(
            Message(f"{cause}; {len(cells)} cells were saved", code="notebook_salvaged")
        )
    if len(cells) > MAX_ENTRIES:
        raise Refused(
            f"the notebook has more than the limit of {MAX_ENTRIES:,} cells", "too_many_cells"
        )
    sources = [_code_of(cell) for cell in cells]
    if damaged := [str(number) for number, code in enumerate(sources, 1) if code is None]:
        cause = f"damaged cells were passed over: {', '.join(damaged[:10])}"
        warnings.append(Message(cause, code="damaged_cells"))
    if sum(len(code or "") for code in sources) > MAX_CODE_BYTES:
        raise Refused(f"its code is over the limit of {MAX_CODE_BYTES // MEGABYTE} MB", "too_large")
    if not any(code and code.strip() for code in sources):
        raise Refused("the notebook has no code that can be read", "no_code_cells")
    translator = Translator()
    pieces = [translator.cell(code.removesuffix("\n")) + "\n" if code else "" for code in sources]
    code = "\n".join([*pieces, *(file.text for file in translator.written.values())])
    written = {name for name, function in definitions.functions(code).items() if function.body}
    pieces = [piece or _stranded(cell, written) for piece, cell in zip(pieces, cells, strict=True)]
    starts = [1]
    for piece in pieces[:-1]:
        starts.append(starts[-1] + piece.count("\n"))
    prose = tuple(_prose_of(cells))
    return Notebook("".join(pieces), tuple(starts), tuple(warnings), translator.written, prose)


def _prose_of(cells: list[object]) -> Iterator[tuple[int, str]]:
    """Give the cells that are written for a reader, without the pictures pasted into them."""
    room = MAX_CODE_BYTES
    for number, cell in enumerate(cells, 1):
        match cell:
            case {"cell_type": "markdown" | "raw" | "heading"}:
                if text := _PASTED.sub("", _source_of(cell) or "").strip("\n").rstrip():
                    if len(text) > room:
                        yield number, f"{text[:room]}\n\n(The rest is too long to keep.)"
                        return
                    room -= len(text)
                    yield number, text


def _stranded(cell: object, written: set[str]) -> str:
    """Mark a raw or Markdown cell that holds the only version of a function."""
    match cell:
        case {"cell_type": "markdown" | "raw" as kind}:
            text = _source_of(cell) or ""
            # Code that Markdown quotes is an example, and was not meant to run.
            found = definitions.functions(text) if kind == "raw" or "```" not in text else {}
            if names := [
                name for name, function in found.items() if function.body and name not in written
            ]:
                kind = "raw" if kind == "raw" else "Markdown"
                return f"{NOT_RUN}{names[0]} is in a {kind} cell. Make that a code cell.\n"
    return ""


def _cells_of(document: object) -> list[object]:
    match document:
        case {"cells": list(cells)} | {"worksheets": [{"cells": list(cells)}, *_]}:
            return cells
    raise Refused("it is JSON, but not a notebook: it has no list of cells", "not_a_notebook")


def _code_of(cell: object) -> str | None:
    """Give nothing for prose, and None for a cell that is damaged."""
    match cell:
        case {"cell_type": "markdown" | "raw" | "heading"}:
            return ""
    return _source_of(cell)


def _source_of(cell: object) -> str | None:
    match cell:
        case {"source": source} | {"input": source}:
            if isinstance(source, list) and all(isinstance(line, str) for line in source):
                source = "".join(source)
            if isinstance(source, str):
                return re.sub("\r\n?", "\n", re.sub("[\0\ufeff\ud800-\udfff]", "", source))
    return None


def _salvaged_cells(document: str) -> list[object]:
    cells: list[object] = []
    cell: dict[str, object] = {}
    for key in _CELL_KEY.finditer(document):
        if key["source"] is None:
            cell["cell_type"] = key["type"]
        else:
            cell["source"] = None
            with suppress(ValueError):
                lines = re.findall(f"({_STRING})|{_MARKER}", key["source"])
                cell["source"] = [json.loads(line, strict=False) for line in lines if line]
        if len(cell) == 2:
            cells.append(cell)
            cell = {}
    return cells
