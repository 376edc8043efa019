"""Parses a file despite syntax errors, and finds the statement that defines each global name."""

import ast
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath

_PIECE = re.compile(r"^(?=(?:def|class|import|from) )", re.MULTILINE)
_HEADER = re.compile(r"\s*(?:def\s+(\w+)|(?:if|elif|else|for|while|try|except|with)\b)")
_MOST_PIECES = 500
_MOST_REPAIRS = 8
# In characters. Python's parser takes quadratic time on some text, such as a long f-string.
_LONGEST_PIECE = 40_000
_MOST_PARSED = 300_000


@dataclass
class Module:
    file: str
    statements: list[ast.stmt]
    is_whole: bool
    """False if more than single broken lines had to be left out."""
    definitions: dict[str, ast.stmt] = field(default_factory=dict)

    @cached_property
    def name(self) -> str:
        return PurePosixPath(self.file).stem


def parse_module(file: str, source: str, among: int = 1) -> Module:
    """Parse one of `among` files, which share a limit on how much is parsed."""
    parser = _Parser(_MOST_PARSED // among)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        statements = parser.statements(source.replace("\0", " "))
    module = Module(file, statements, parser.is_whole)
    _note_definitions(module, statements)
    return module


class _Parser:
    def __init__(self, allowance: int) -> None:
        self._allowance = allowance
        self.is_whole = True

    def statements(self, source: str) -> list[ast.stmt]:
        if len(source) <= min(_LONGEST_PIECE, self._allowance):
            with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
                return ast.parse(source).body
        statements, lines_before = [], 0
        for piece in _PIECE.split(source, _MOST_PIECES):
            tree = self._repaired(piece[:_LONGEST_PIECE].split("\n"))
            if tree:
                statements += ast.increment_lineno(tree, lines_before).body
            self.is_whole &= tree is not None and len(piece) <= _LONGEST_PIECE
            lines_before += piece.count("\n")
        return statements

    def _repaired(self, lines: list[str]) -> ast.Module | None:
        """Parse a piece, mending or dropping each line that Python complains of."""
        for _ in range(_MOST_REPAIRS):
            if len(text := "\n".join(lines)) > self._allowance:
                break
            self._allowance -= len(text)
            try:
                return ast.parse(text)
            except SyntaxError as error:
                at = max(min(error.lineno or 1, len(lines)), 1) - 1
                lines[at] = _mended(lines, at, error)
            except (ValueError, RecursionError, MemoryError):
                longest = max(range(len(lines)), key=lambda at: len(lines[at]))
                lines[longest] = f"{_indent(lines[longest])}pass"
        return None


def _mended(lines: list[str], at: int, error: SyntaxError) -> str:
    line = lines[at]
    if isinstance(error, IndentationError):
        above = next((earlier for earlier in reversed(lines[:at]) if earlier.strip()), "")
        indent = _indent(above)
        if above.rstrip().endswith(":"):
            indent += "    "
        return f"{indent}{line.strip() or 'pass'}"
    if not (header := _HEADER.match(line)):
        return "" if line.strip() == "pass" else f"{_indent(line)}pass"
    if not (code := line.partition("#")[0].rstrip()).endswith(":"):
        return f"{code}:"
    return _indent(line) + (f"def {header[1]}():" if header[1] else "if _:")


def _indent(line: str) -> str:
    return line[: len(line) - len(line.lstrip())]


def _note_definitions(module: Module, statements: Iterable[ast.stmt]) -> None:
    for statement in statements:
        names: list[str] = []
        match statement:
            case ast.FunctionDef(name) | ast.ClassDef(name):
                # A notebook may keep the stub's cell below the student's own.
                if name not in module.definitions or not _is_blank(statement):
                    names = [name]
            case ast.Import(aliases) | ast.ImportFrom(_, aliases):
                names = [alias.asname or alias.name.partition(".")[0] for alias in aliases]
            case ast.Assign([ast.Tuple(targets)]) | ast.Assign(targets):
                names = [target.id for target in targets if isinstance(target, ast.Name)]
            case ast.AnnAssign(ast.Name(name)):
                names = [name]
            case ast.If(ast.Compare(ast.Name("__name__"))):
                pass
            case ast.If(body=body) | ast.Try(body=body):
                _note_definitions(module, body)
        module.definitions.update(dict.fromkeys(names, statement))


def _is_blank(definition: ast.FunctionDef | ast.ClassDef) -> bool:
    return all(isinstance(node, ast.Expr | ast.Pass | ast.Raise) for node in definition.body)
