"""Decides from the code alone which top-level statements to run.

Those that an exercise needs are run, and so are those that take no time. Experiments are not, so
they cost nothing however slow they are, and no clock decides what is left out.
"""

import ast
import builtins
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TypeGuard

from grader.sandbox.guest.effects import (
    SETS_ATTRIBUTE,
    SETTINGS,
    Aliases,
    Effects,
    Outline,
    called_name,
    with_aliases,
)

RUN, RUN_HERE, WRITTEN = "__run__", "__run_here__", "__written__"
"""The functions that intake writes for `%run`, `%run -i` and `%%writefile`."""

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_LOOPS = (ast.For, ast.While, ast.comprehension)
_QUICK_CALLS = {
    *("print", "seed", "seterr", "set_printoptions", "filterwarnings", "simplefilter"),
    *("abs", "chr", "float", "format", "int", "len", "repr", "round", "str", "type"),
    *("TypeVar", "namedtuple", "dataclass", "field", "lru_cache"),
}
# Code that calls one of these may use any name.
_DYNAMIC = {"eval", "exec", "globals"}

Modules = Mapping[str, Sequence[ast.stmt]]
"""The top-level statements of each module, the main one first."""


def is_main_guard(statement: object) -> bool:
    match statement:
        case ast.If(ast.Compare(left, [ast.Eq()], [right]), _, []):
            sides = {getattr(side, "id", None) or vars(side).get("value") for side in (left, right)}
            return sides == {"__name__", "__main__"}
    return False


def _is_star_import(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.ImportFrom) and statement.names[0].name == "*"


def needed_statements(modules: Modules, exercise: str, exercises: Collection[str]) -> set[ast.stmt]:
    """Select what defines the exercise, or defines or changes what that uses."""
    analysis = _Analysis(modules, exercises)
    needed = analysis.needed([exercise])
    guards = (
        statement for module in modules.values() for statement in module if is_main_guard(statement)
    )
    return needed | {guard for guard in guards if not needed.isdisjoint(vars(guard)["body"])}


def statements_to_run(modules: Modules, exercises: Collection[str]) -> set[ast.stmt]:
    """Select what is needed or quick, and from `if __name__ == "__main__":` only what is needed."""
    everything = [statement for module in modules.values() for statement in module]
    if all(map(is_quick, everything)) and not any(map(is_main_guard, everything)):
        return set(everything)
    try:
        analysis = _Analysis(modules, exercises)
    except RecursionError:
        return {statement for statement in everything if not is_main_guard(statement)}
    chosen = analysis.needed(exercises)
    left_undone: set[str] = set()
    for module in reversed(list(modules.values())):
        for statement in module:
            if is_main_guard(statement):
                continue
            effects = analysis.effects[statement]
            if statement in chosen or (is_quick(statement) and not effects.reads & left_undone):
                chosen.add(statement)
                left_undone -= effects.surely_binds
            else:
                left_undone |= effects.binds | (effects.alters & analysis.variables)
    return chosen


def is_quick(statement: ast.stmt) -> bool:
    """Tell whether a statement has no loop, and calls only cheap functions such as `print`."""
    return not any(
        isinstance(node, _LOOPS)
        or (isinstance(node, ast.Call) and called_name(node) not in _QUICK_CALLS)
        for node in _run_at_once(statement)
    )


def _run_at_once(statement: ast.stmt) -> Iterator[ast.AST]:
    """Walk a statement, but not the bodies of the functions that it defines."""
    waiting: list[ast.AST] = [statement]
    while waiting:
        yield (node := waiting.pop())
        waiting += [node.args] if isinstance(node, _DEFINITIONS) else ast.iter_child_nodes(node)


def _is_placeholder(statement: ast.stmt) -> bool:
    """Tell whether a statement is a placeholder to fill later, such as `TABLE = {}` or `= None`."""
    match statement:
        case ast.Assign(_, ast.Constant(None) | ast.List([]) | ast.Dict([])):
            return True
    return False


def _is_plain_function(statement: ast.stmt) -> TypeGuard[ast.FunctionDef]:
    return isinstance(statement, ast.FunctionDef) and not statement.decorator_list


def _is_number(statement: ast.stmt) -> bool:
    kinds = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)
    return isinstance(statement, ast.Assign) and all(
        isinstance(node, kinds) for node in ast.walk(statement.value)
    )


class _Analysis:
    def __init__(self, modules: Modules, exercises: Collection[str]) -> None:
        self._modules = [
            [
                statement
                for top in module
                for statement in (vars(top)["body"] if is_main_guard(top) else [top])
            ]
            for module in modules.values()
        ]
        statements = [statement for module in self._modules for statement in module]
        outline = Outline(statements, modules, exercises)
        self.effects = {statement: Effects(outline, [statement]) for statement in statements}
        top_level = {statement for module in modules.values() for statement in module}
        self._guarded = self.effects.keys() - top_level

        aliases: Aliases = defaultdict(set)
        changeable: set[str] = set()
        self.variables: set[str] = set()
        self._settled = {*dir(builtins), SETTINGS}
        """Names that have a value without the code under `if __name__ == "__main__":`."""
        for statement, effects in self.effects.items():
            for name, shared in effects.aliases.items():
                aliases[name] |= shared
            self.variables |= effects.binds - outline.libraries
            changeable |= set() if _is_number(statement) else effects.binds
            if statement not in self._guarded and not _is_placeholder(statement):
                self._settled |= effects.binds
        # After `n = N`, `n += 1` leaves N alone if that is a number.
        numbers = self.variables - changeable
        functions = {statement.name for statement in statements if _is_plain_function(statement)}
        functions.update(exercises)
        self._changes = {}
        for statement, effects in self.effects.items():
            altered = with_aliases(effects.alters | effects.calls, aliases) - numbers
            # `for rule in (left, right): rule(f)` changes neither, though `rule.calls = 0` does.
            altered -= set() if SETS_ATTRIBUTE in altered else functions
            self._changes[statement] = effects.binds | (effects.alters - functions) | altered
        self._has_unknown_names = any(
            _is_star_import(statement) and vars(statement)["module"] not in modules
            for statement in self.effects.keys() - self._guarded
        )

    def needed(self, exercises: Collection[str]) -> set[ast.stmt]:
        needed: set[ast.stmt] = set()
        # A function may be called at any time, so each value that one of its globals takes counts.
        always = {*exercises, SETTINGS}
        used_anywhere: set[str] = set()
        size = -1
        while size < (size := len(needed) + len(always)):
            for number, module in enumerate(self._modules):
                # A helper's names may be used by whatever imports it.
                offered = used_anywhere if number else set()
                wanted: set[str] = set()
                for statement in reversed(module):
                    if statement in needed or self._matters(statement, wanted, always, offered):
                        effects = self.effects[statement]
                        needed.add(statement)
                        always |= effects.reads_later
                        used_anywhere |= effects.reads
                        wanted = (wanted - effects.surely_binds) | effects.reads
                # What is used before it is defined may come from a later cell, or another file.
                always |= wanted
        if not _DYNAMIC.isdisjoint(always):
            needed |= self.effects.keys() - self._guarded
        return needed

    def _matters(
        self, statement: ast.stmt, wanted: set[str], always: set[str], offered: set[str]
    ) -> bool:
        changes = self._changes[statement]
        if statement in self._guarded:
            # It may reuse a name for a demonstration, so it runs only for what nothing else gives.
            lacking = (changes & always) - self._settled
            return bool(changes & wanted or (lacking and not self._has_unknown_names))
        brings_names = "*" in changes or self.effects[statement].reads & {RUN, RUN_HERE, WRITTEN}
        return bool(brings_names or changes & wanted or changes & always or changes & offered)
