"""An ErrorSite is the expression at which student code raised, with the values around it.

Each node of a canonical file has lines of its own, so a traceback's line names one node. Looking at
a site runs none of the student's code, and so cannot change a result.
"""

import ast
import sys
from collections.abc import Callable, Iterator
from types import FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

from grader.sandbox.guest.canonical import blocks_of
from grader.sandbox.guest.stopping import error_text

UNKNOWN: Any = object()
"""Stands for a value that only running the student's code again could give."""

_ARITHMETIC = (ast.Name, ast.Constant, ast.BinOp, ast.UnaryOp, ast.Subscript, ast.Slice, ast.Tuple)
_SYMBOLS = (ast.operator, ast.unaryop, ast.expr_context)
_FUNCTIONS = (ast.FunctionDef, ast.Lambda)
_LONGEST_QUOTE = 60


class SyntaxTree:
    """A canonical file's nodes, each of which can be found by its line and knows its parent."""

    def __init__(self, code: str) -> None:
        blocks, _ = blocks_of(code)
        self.root = ast.Module([block for block in blocks if isinstance(block, ast.stmt)], [])
        self.parents: dict[ast.AST, ast.AST] = {}
        self.by_line: dict[int, ast.AST] = {}
        for parent in ast.walk(self.root):
            for node in ast.iter_child_nodes(parent):
                self.parents[node] = parent
                # Python reports an attribute, and a call of one, at the line where it ends.
                line = "end_lineno" if isinstance(node, ast.Attribute) else "lineno"
                self.by_line.setdefault(getattr(node, line, 0), node)


class ErrorSite:
    def __init__(
        self,
        error: BaseException,
        frame: FrameType,
        tree: SyntaxTree,
        line: int,
        forbids: Callable[[str], bool],
    ) -> None:
        self.error = error
        self.text = error_text(error)
        self.tree = tree
        self.forbids = forbids
        """Tells whether a dotted name is off limits."""
        self.node = tree.by_line[line]
        is_call = isinstance(self.parent, ast.Call) and self.parent.func is self.node
        if isinstance(self.node, ast.Attribute) and is_call and type(error) is not AttributeError:
            self.node = self.parent
        self.globals = frame.f_globals
        self.variables = {**frame.f_globals, **frame.f_locals}
        self._names = {**frame.f_builtins, **self.variables}
        if sys.version_info >= (3, 12):
            for outer in self.ancestors():
                # A comprehension has no frame there, and has put its variables back as they were.
                if isinstance(outer, (ast.ListComp, ast.SetComp, ast.DictComp)):
                    loops = (name for loop in outer.generators for name in bound_names(loop))
                    self._names |= dict.fromkeys(loops, UNKNOWN)

    @property
    def parent(self) -> ast.AST:
        return self.tree.parents[self.node]

    @property
    def function(self) -> ast.AST:
        """The innermost function around the site, or else the file."""
        around = (node for node in self.ancestors() if isinstance(node, _FUNCTIONS))
        return next(around, self.tree.root)

    @property
    def operands(self) -> list[ast.expr]:
        """The two sides of the operator that raised, or nothing if it was no operator."""
        match self.node:
            case (
                ast.BinOp(left=left, right=right)
                | ast.AugAssign(target=left, value=right)
                | ast.Compare(left=left, comparators=[right])
            ):
                return [left, right]
        return []

    def ancestors(self) -> Iterator[ast.AST]:
        node = self.node
        while node in self.tree.parents:
            yield (node := self.tree.parents[node])

    def value(self, node: ast.AST) -> Any:
        """Give the value of a name, or of arithmetic and indexing on plain numbers, or UNKNOWN."""
        if isinstance(node, ast.Name):
            return self._names.get(node.id, UNKNOWN)
        if isinstance(node, ast.Attribute) and self.module(node.value) == "math":
            return getattr(self.value(node.value), node.attr, UNKNOWN)
        if not all(map(self._is_harmless, ast.walk(node))):
            return UNKNOWN
        # As text, the target of an assignment can be read. A slice is valid only as an index.
        source = ast.unparse(ast.Subscript(ast.Name("__index"), node, ast.Load()))  # type: ignore[arg-type]
        try:
            with np.errstate(all="ignore"):
                return eval(source, {**self._names, "__index": np.s_})
        except Exception:
            return UNKNOWN

    def module(self, node: ast.AST) -> str:
        """Give the true name of the module that a name stands for, as "numpy" for `np`."""
        value: Any = self.value(node) if isinstance(node, ast.Name) else None
        return value.__name__ if issubclass(type(value), ModuleType) else ""

    def is_own_function(self, node: ast.AST) -> bool:
        value = self.value(node)
        return type(value) is FunctionType and value.__globals__ is self.globals

    def _is_harmless(self, node: ast.AST) -> bool:
        if isinstance(node, ast.Name):
            return _is_plain(self.value(node))
        return isinstance(node, (*_ARITHMETIC, *_SYMBOLS, ast.List))


def _is_plain(value: Any, depth: int = 0) -> bool:
    if type(value) in (list, tuple):
        return depth < 3 and all(_is_plain(item, depth + 1) for item in value)
    if type(value) is np.ndarray:
        return value.dtype.kind in "biufc"
    return is_number(value)


def is_number(value: object) -> bool:
    return type(value) in (int, float, complex) or issubclass(type(value), np.number)


def is_float(value: object) -> bool:
    return issubclass(type(value), (float, np.floating))


def bound_names(tree: ast.AST) -> set[str]:
    """List every name that is given a value anywhere in a tree."""
    names = set()
    for node in ast.walk(tree):
        match node:
            case (
                ast.Name(id=name, ctx=ast.Store())
                | ast.FunctionDef(name=name)
                | ast.ClassDef(name=name)
                | ast.arg(arg=name)
            ):
                names.add(name)
            case ast.alias(name=name, asname=other):
                names.add(other or name.partition(".")[0])
    return names


def quote(node: ast.AST) -> str:
    """Write an expression as hints write code."""
    text = ast.unparse(node)
    if len(text) > _LONGEST_QUOTE:
        text = f"{text[:_LONGEST_QUOTE]}…"
    return f"`{text}`"
