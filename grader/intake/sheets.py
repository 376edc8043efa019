"""Reads a CSV file or a workbook as spreadsheets really save it, whole enough to be filled in."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from grader.errors import InputError
from grader.intake.archive import MEGABYTE
from grader.text import decode, garbled_line

MAX_SHEET_BYTES = 32 * MEGABYTE
"""Of the file, and of a workbook once unpacked."""
MAX_WORKBOOK_CELLS = 5_000_000

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 30
_NumberedRows = list[tuple[int, list[str]]]


@dataclass
class Sheet:
    path: Path
    delimiter: str
    header: list[str]
    rows: list[list[str]]
    """Every row that is not blank, cell for cell as saved, and at least as wide as the header."""
    lines: list[int]
    """The line of the file on which each of `rows` starts."""

    def column(self, *headings: str) -> int | None:
        """Find the first of these headings that the sheet has, however it is spelled."""
        keys = [heading_key(cell) for cell in self.header]
        return next((keys.index(key) for key in map(heading_key, headings) if key in keys), None)


def heading_key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def cell_text(cell: str) -> str:
    """Give a cell without stray space, or the marks that keep an id as text: #007, '007, ="007"."""
    text = " ".join(re.sub("[\u200b\u200e\u200f\ufeff]", "", cell).split())
    marked = re.fullmatch(r"""="(.*)"|#(\S*)|'(\d+)""", text)
    return marked[marked.lastindex or 0] if marked else text


def is_rounded_id(text: str) -> bool:
    """Say whether a spreadsheet turned a long id into 1.23E+11, and lost its last digits."""
    return bool(re.fullmatch(r"\d[.,]\d+E\+\d+", text, re.IGNORECASE))


def whole_id(text: str) -> str:
    """Give back the id 101, where a spreadsheet made it 101.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)


def new_sheet(header: list[str], rows: list[list[str]]) -> Sheet:
    return Sheet(Path("the new sheet"), ",", header, rows, list(range(2, len(rows) + 2)))


def read_sheet(path: Path, headings: Iterable[str] = ()) -> Sheet:
    """Read a sheet whose header is the row with most of `headings`, else the first full row."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SHEET_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.", code="bad_path") from error
    if len(data) > MAX_SHEET_BYTES:
        raise _too_large(path)
    known = {heading_key(heading) for heading in headings}
    read = _read_workbook if data.startswith(b"PK\x03\x04") else _read_csv
    return read(path, data, known)


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path} is past the limit of {MAX_SHEET_BYTES // MEGABYTE} MB, or {MAX_WORKBOOK_CELLS:,} "
        "cells, for a sheet. Check the path, or save only the list of students as CSV.",
        code="sheet_too_large",
    )


def _sheet(path: Path, delimiter: str, numbered: _NumberedRows, position: int) -> Sheet:
    header = numbered[position][1]
    body = [(line, row) for line, row in numbered[position + 1 :] if "".join(row).strip()]
    return Sheet(
        path=path,
        delimiter=delimiter,
        header=header,
        rows=[row + [""] * (len(header) - len(row)) for _, row in body],
        lines=[line for line, _ in body],
    )


class _Header(NamedTuple):
    known: int
    """How many of the headings that were asked for it has."""
    filled: int
    position: int
    cells: list[str]


def _best_header(rows: Iterable[list[str]], known: set[str]) -> _Header:
    """Pass over a title such as `Class list`, which has fewer headings and cells than `id,name`."""
    headers = (
        _Header(
            len(known.intersection(map(heading_key, row))),
            sum(bool(cell.strip()) for cell in row),
            position,
            row,
        )
        for position, row in enumerate(islice(rows, _ROWS_ABOVE_HEADER))
    )
    return max(headers, key=lambda header: (header.known, header.filled))


def _read_csv(path: Path, data: bytes, known: set[str]) -> Sheet:
    text = _text_of(path, data)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        text = "\n" + text[declared.end() :]
    try:
        headers = {
            delimiter: _best_header(csv.reader(io.StringIO(text), delimiter=delimiter), known)
            for delimiter in (declared[1] if declared else _DELIMITERS)
        }
        delimiter = max(headers, key=lambda mark: (headers[mark].known, headers[mark].filled))
        cells = headers[delimiter].cells
        spaced = len(cells) > 1 and all(cell.startswith(" ") for cell in cells[1:])
        numbered = _numbered_rows(path, text, delimiter, spaced)
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{path} is not a CSV file ({error}). Save it as CSV.", code="not_csv"
        ) from error
    return _sheet(path, delimiter, numbered, headers[delimiter].position)


def _text_of(path: Path, data: bytes) -> str:
    text = decode(data).rstrip("\0")
    if data.startswith((b"\xd0\xcf\x11\xe0", b"%PDF-")) or "\0" in text:
        raise InputError(
            f"{path} is an old or locked workbook, or another binary file. "
            "Save it as CSV or .xlsx.",
            code="binary_sheet",
        )
    if not re.search(r"\w", text):
        raise InputError(f"{path} is empty. Download or save it again.", code="empty_sheet")
    if line := garbled_line(data):
        raise InputError(
            f"{path}, line {line}: its letters are neither UTF-8 nor Western European. "
            "Save it as 'CSV UTF-8'.",
            code="unknown_encoding",
        )
    return text


def _numbered_rows(path: Path, text: str, delimiter: str, spaced: bool) -> _NumberedRows:
    # A last row of our own shows whether an open quote has swallowed the end of the file.
    reader = csv.reader(io.StringIO(text + "\n\nend"), delimiter=delimiter, skipinitialspace=spaced)
    numbered = []
    line = 1
    for row in reader:
        numbered.append((line, row))
        line = reader.line_num + 1
    line, last = numbered.pop()
    if last != ["end"]:
        raise InputError(
            f'{path}, line {line}: a quote (") is never closed. Mend that line.',
            code="unclosed_quote",
        )
    return numbered


def _read_workbook(path: Path, data: bytes, known: set[str]) -> Sheet:
    """Take the one visible worksheet that lists students, and never choose between two."""
    try:
        tables = dict(_worksheets(path, data))
    except InputError:
        raise
    # A damaged workbook can fail anywhere in openpyxl, with any exception.
    except Exception as error:
        raise InputError(
            f"{path} is a damaged workbook, or not an .xlsx one ({error}). Save it as CSV.",
            code="damaged_workbook",
        ) from error
    headers = {
        title: _best_header((row for _, row in rows), known)
        for title, rows in tables.items()
        if rows
    }
    if not headers:
        raise InputError(f"{path} is empty. Download or save it again.", code="empty_sheet")
    # A page of notes may have one cell that says `Name`, but hardly two such headings.
    needed = min(2, max(header.known for header in headers.values()))
    titles = [title for title, header in headers.items() if header.known >= needed]
    if len(titles) > 1:
        raise InputError(
            f"{path} has several worksheets that could be meant: {', '.join(titles)}. "
            "Put all the students on one, and hide or delete the others.",
            code="several_worksheets",
        )
    return _sheet(path, ",", tables[titles[0]], headers[titles[0]].position)


def _worksheets(path: Path, data: bytes) -> Iterator[tuple[str, _NumberedRows]]:
    import openpyxl

    # zipfile unpacks no more than a member states, provided that it is stored or deflated.
    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise zipfile.BadZipFile("it is packed by an unusual method")
    if sum(member.file_size for member in members) > MAX_SHEET_BYTES:
        raise _too_large(path)
    count = 0
    # openpyxl warns of every style and extension that it does not keep.
    with warnings.catch_warnings(action="ignore"):
        workbook: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for worksheet in workbook.worksheets:
            if worksheet.sheet_state != "visible":
                continue
            # Some programs state a wrong size, which would cut the list short.
            worksheet.reset_dimensions()
            rows = []
            for line, cells in enumerate(worksheet.iter_rows(), 1):
                if (count := count + 1 + len(cells)) > MAX_WORKBOOK_CELLS:
                    raise _too_large(path)
                row = [_as_shown(cell.value, cell.number_format) for cell in cells]
                if any(row):
                    rows.append((line, row))
            yield worksheet.title, rows


def _as_shown(value: object, number_format: str | None) -> str:
    """Write a cell as text: 7 in the format `000` is the id 007, and a date is in ISO form."""
    if isinstance(value, bool) or not isinstance(value, int | float) or value % 1:
        return "" if value is None else str(value)
    if abs(value) >= 1e15:
        # Excel keeps 15 digits. In this form, `is_rounded_id` knows that the rest are lost.
        return f"{value:.14E}"
    width = len(number_format) if number_format and set(number_format) == {"0"} else 0
    return str(int(value)).zfill(width)
