"""Reads one exercise, with the student's own helpers inlined wherever they are called."""

import ast
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager

from grader.similarity.expressions import Closure, Definition, Imported, Scope, TooLarge
from grader.similarity.modules import Module
from grader.similarity.statements import Names, StatementReader
from grader.similarity.values import Value, choice

_DEEPEST_CALL = 8


def parameters(arguments: ast.arguments) -> list[str]:
    return [
        argument.arg
        for argument in (*arguments.posonlyargs, *arguments.args, *arguments.kwonlyargs)
    ]


def inputs(names: Sequence[str]) -> Names:
    return {name: Value("input", (), position) for position, name in enumerate(names)}


class Reader(StatementReader):
    def __init__(
        self, main: Module, modules: Iterable[Module], kept_apart: Container[ast.AST]
    ) -> None:
        """`kept_apart` are the functions that are read on their own, or that the course gave."""
        self._tops = {module.name: Scope(module) for module in modules}
        super().__init__(Scope(main))
        self._kept_apart = kept_apart
        self._active: dict[Definition, Names] = {}
        self._entered = [self.scope, *self._tops.values()]
        self.is_whole = True

    def close(self) -> None:
        """Break the reference cycles of scopes, so that the tree is freed without the collector."""
        for scope in self._entered:
            scope.names.clear()
            scope.returns.clear()

    def exercise(self, name: str, signature: ast.arguments) -> list[Value]:
        """List every value on which the result of an exercise depends."""
        with self._within_limits():
            if not isinstance(function := self.look_up(name), Closure):
                return self._reached([function])
            return self._reached([self._open(function, inputs(parameters(signature)))])
        return self.everything()

    def snippet(self, statements: Sequence[ast.stmt], names: Names) -> None:
        """Follow statements as if they were the body of an exercise."""
        with self._within_limits(), self._inside(Scope(self.scope.module, self.scope, names)):
            self.block(statements)

    def everything(self) -> list[Value]:
        """List every value so far, whether or not anything depends on it."""
        return self._reached([value for _, _, value in self.steps], open_functions=False)

    @contextmanager
    def _within_limits(self) -> Iterator[None]:
        try:
            yield
        except (TooLarge, RecursionError):
            self.is_whole = False

    def _reached(self, roots: list[Value], *, open_functions: bool = True) -> list[Value]:
        found: dict[Value, None] = {}
        opened = set()
        later = self.later
        while roots or self.effects:
            if (value := (roots or self.effects).pop()) in found:
                continue
            found[value] = None
            roots += value.parts
            if value in later:
                roots.append(later[value])
            # Handed to other code, as to `map`, a function is called where we cannot see it.
            elif type(value) is Closure and open_functions and value.definition not in opened:
                opened.add(value.definition)
                first = len(self.steps)
                roots.append(self._open(value, {}))
                roots += [step for _, _, step in self.steps[first:]]
        return list(found)

    def _open(self, function: Closure, known: Names) -> Value:
        """Follow a function, or each method of a class, on unknown arguments."""
        definition = function.definition
        if isinstance(definition, ast.ClassDef):
            methods = [node for node in definition.body if isinstance(node, ast.FunctionDef)]
            return Value("class", [Closure(method, function.scope) for method in methods])
        names = parameters(definition.args)
        given = inputs(names[: len(known)] if known else names)
        return self._follow(function, self._bound(function, [*given.values()], {}), known)

    def look_up(self, name: str) -> Value:
        scope = self.scope
        while name not in scope.names and scope.outer:
            scope = scope.outer
        if name in scope.names:
            return scope.names[name]
        return self._top_level(scope, name)

    def member(self, module: Imported, name: str) -> Value:
        top = self._tops.get(module.name)
        return self._top_level(top, name) if top else Imported(name)

    def _top_level(self, top: Scope, name: str) -> Value:
        """Evaluate a top-level name on first use, so that the student's own tests are skipped."""
        if name not in top.names:
            top.names[name] = Imported(name)
            statement = top.module.definitions.get(name)
            if isinstance(statement, ast.FunctionDef):
                top.names[name] = Closure(statement, top)
            elif statement:
                with self._inside(top):
                    self.statement(statement)
            else:
                # It may have come with `from helper import *`, or with a notebook's `%run`.
                for helper in self._tops.values():
                    if name in helper.module.definitions:
                        top.names[name] = self._top_level(helper, name)
        return top.names[name]

    @contextmanager
    def _inside(self, scope: Scope) -> Iterator[None]:
        before = self.scope, self.guard, self.place, self._jumps
        self.callers.append(self.scope)
        self._entered.append(scope)
        self.scope, self._jumps = scope, []
        try:
            yield
        finally:
            self.scope, self.guard, self.place, self._jumps = before
            self.callers.pop()

    def call(self, function: Closure, given: list[Value], named: dict[str, Value]) -> Value:
        definition = function.definition
        arguments = (*given, *named.values())
        for argument in arguments:
            self.placed(argument)
        if isinstance(definition, ast.ClassDef) or len(self._active) > _DEEPEST_CALL:
            return Value("call", (function, *arguments))
        names = self._bound(function, given, named)
        if (first := self._active.get(definition)) is not None:
            moved = [(first[name], new) for name, new in names.items() if name in first]
            steps = [Value("step", (old, new)) for old, new in moved if not old.equals(new)]
            return Value("again", steps)
        if definition in self._kept_apart:
            return Value(f"own {getattr(definition, 'name', '')}", [*names.values()])
        return self._follow(function, names, {})

    def _bound(self, function: Closure, given: list[Value], named: dict[str, Value]) -> Names:
        assert not isinstance(function.definition, ast.ClassDef)
        arguments = function.definition.args
        names = parameters(arguments)
        self.spend(len(names))
        bound = dict(zip(names, given, strict=False)) | named
        defaults = [*arguments.defaults, *arguments.kw_defaults]
        for name, default in zip(reversed(names), reversed(defaults), strict=False):
            if default and name not in bound:
                with self._inside(function.scope):
                    bound[name] = self.value(default)
        if arguments.vararg:
            bound[arguments.vararg.arg] = Value("list", given[len(names) :])
            names.append(arguments.vararg.arg)
        return {name: bound[name] for name in names if name in bound}

    def _follow(self, function: Closure, names: Names, known: Names) -> Value:
        """`known` has the stub's parameters, for a function whose own `def` line is broken."""
        definition = function.definition
        scope = Scope(function.scope.module, function.scope, dict(names or known))
        self._active[definition] = names
        with self._inside(scope):
            self.place = scope.module.file, definition.lineno, definition.lineno
            if isinstance(definition, ast.Lambda):
                result = self.value(definition.body)
            else:
                self.block(definition.body)
                result = scope.returns.pop()[1] if scope.returns else Value("None")
                for guard, value in reversed(scope.returns):
                    result = choice(guard, value, result)
            self.placed(result)
        del self._active[definition]
        return result
