"""The student's own version of an exercise is graded, even if something later takes its name."""

import dis
from collections.abc import Collection, Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from grader.sandbox.guest.guard import OffLimitsObject
from grader.sandbox.guest.packages import is_library
from grader.sandbox.guest.stand_ins import Inert
from grader.sandbox.protocol import Line

Definitions = dict[str, tuple[str, int, int]]
"""The file, first line and last line of each function."""


def is_from_library(value: object) -> bool:
    """Tell whether a function is a library's. The student's in `np.vectorize` is their own."""
    if isinstance(value, (OffLimitsObject, Inert, np.ufunc)):
        return True
    if isinstance(value, np.vectorize) or not hasattr(value, "__name__"):
        return False
    return is_library(str(getattr(value, "__module__", "")))


def _globals_of(code: CodeType) -> Iterator[str]:
    yield from (
        instruction.argval
        for instruction in dis.get_instructions(code)
        if instruction.opname == "LOAD_GLOBAL"
    )
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_of(constant)


class OwnWork:
    """Follows what the exercises' names mean while one module runs."""

    def __init__(
        self,
        namespace: dict[str, Any],
        exercises: Collection[str],
        blank: list[object],
        definitions: Definitions,
    ) -> None:
        """Share `blank`, the functions that count as not attempted, and `definitions`."""
        self._namespace = namespace
        self._exercises = exercises
        self._blank = blank
        self._definitions = definitions
        self._latest: dict[str, object] = {}
        self._stubs: dict[str, object] = {}
        self._taken_at: dict[str, Line] = {}
        self._imported_by_star: set[str] = set()
        self._before_star: dict[str, tuple[object, object]] = {}
        """What a name meant to the answers, and what a star import below them made of it."""
        self.written: dict[str, tuple[object, Definitions]] = {}
        """The last version of each exercise that is the student's own and not blank."""

    def follow(self, line: Line, binds: Collection[str]) -> None:
        """Record how the statement at `line` rebound the exercises' names.

        `binds` holds the names that it assigns, or "*" for a star import.
        """
        for name in self._exercises:
            value = self._namespace.get(name)
            if name in binds:
                self._imported_by_star.discard(name)
            if value is self._latest.get(name):
                continue
            self._latest[name] = value
            if any(value is blank for blank in self._blank):
                self._stubs[name] = value
            elif callable(value) and not is_from_library(value):
                place = {name: self._definitions[name]} if name in self._definitions else {}
                self.written[name] = value, place
                self._taken_at.pop(name, None)
                self._before_star.clear()
                continue
            elif "*" in binds:
                self._imported_by_star.add(name)
            self._taken_at.setdefault(name, line)

    def follow_star(self, before: dict[str, Any]) -> None:
        """Keep `from pylab import *` below the answers from changing their `grid` or `max`."""
        namespace = self._namespace
        taken = {
            name
            for name, value in namespace.items()
            if value is not before.get(name) and is_from_library(value)
        }.difference(self._exercises)
        own = {
            name: value
            for name, value in before.items()
            if isinstance(value, FunctionType) and value.__globals__ is namespace
        }
        namespace.update({name: own[name] for name in taken & own.keys()})
        used = {name for function in own.values() for name in _globals_of(function.__code__)}
        meant = vars(before["__builtins__"]) | before
        # If they use a name that only the import gives, it was run before them.
        if self.written and used & taken <= meant.keys():
            for name in used & taken:
                first_meant, _ = self._before_star.get(name, (meant[name], None))
                self._before_star[name] = first_meant, namespace[name]

    def restore(self) -> Iterator[tuple[str, Line]]:
        """Rebind each overwritten name to the student's own value, and yield notes about that."""
        for name, (meant, imported) in self._before_star.items():
            if self._namespace.get(name) is imported:
                self._namespace[name] = meant
        for name, line in self._taken_at.items():
            value = self._namespace.get(name)
            if name in self.written:
                self._namespace[name], place = self.written[name]
                self._definitions |= place
                yield f"This takes the name {name}. Your own {name} from before is graded.", line
            elif name in self._imported_by_star:
                # `from numpy import *` brings a `trapezoid`, which is no attempt at that exercise.
                self._blank.append(value)
            elif name in self._stubs and isinstance(value, OffLimitsObject):
                self._namespace[name] = self._stubs[name]
