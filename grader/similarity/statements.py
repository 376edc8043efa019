"""Follows statements without running them, and keeps the value that each name would have.

So names, temporaries and the order of independent statements leave no trace, and neither does
code on which no result depends. A method for a block returns whether control reaches its end.
"""

import ast
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from grader.similarity import loops, values
from grader.similarity.expressions import Closure, ExpressionReader, Imported, Scope, operate
from grader.similarity.values import Place, Value, choice, number, opposite

Names = dict[str, Value]


Step = tuple[str, str, Value]
"""One statement as written, even if nothing depends on it: its kind, its target and its value."""


class _Jump(NamedTuple):
    """A `break` or a `continue`."""

    leaves_loop: bool
    guard: Value
    names: Names


class StatementReader(ExpressionReader):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self.steps: list[Step] = []
        self.later: dict[Value, Value] = {}
        """Each loop variable's next value. Kept out of `parts`, where it would make a cycle."""
        self.callers: list[Scope] = []
        self.guard = Value("always")
        """The innermost condition under which the current statement runs."""
        self.place: Place = scope.module.file, 1, 1
        self._jumps: list[_Jump] = []
        self._exits = 0

    def placed(self, value: Value) -> Value:
        """Give the current statement's place to each part of a value that has none yet."""
        fresh = [value]
        for part in fresh:
            if part.parts and not part.place:
                part.place = self.place
                fresh += part.parts
        return value

    def block(self, statements: Sequence[ast.stmt]) -> bool:
        return all(map(self.statement, statements))

    def statement(self, node: ast.stmt) -> bool:
        self.spend(1)
        header = getattr(node, "test", None) or getattr(node, "iter", node)
        self.place = self.scope.module.file, node.lineno, header.end_lineno or node.lineno
        match node:
            case ast.Assign():
                value = self._step("=", node.targets[0], self.value(node.value))
                for target in node.targets:
                    self.assign(target, value)
            case ast.FunctionDef() | ast.ClassDef():
                self.scope.names[node.name] = Closure(node, self.scope)
            case ast.Expr():
                if isinstance(node.value, ast.Call):
                    self._call_for_effect(node.value)
                elif not isinstance(node.value, ast.Constant):
                    self.value(node.value)
            case ast.AugAssign(target, operator, source):
                value = operate(operator, self.value(target), self.value(source))
                self.assign(target, self._step("+=", target, value))
            case ast.AnnAssign(target, _, ast.expr() as source):
                self.assign(target, self._step("=", target, self.value(source)))
            case ast.If():
                return self._branch(self._step("if", None, self.test(node.test)), node)
            case ast.For() | ast.While():
                self._loop(node)
            case ast.Return() | ast.Raise() | ast.Break() | ast.Continue():
                self._exit(node)
                return False
            case ast.Import() | ast.ImportFrom():
                self._import(node)
            case ast.With():
                return self.block(node.body)
            case ast.Try():
                for handler in node.handlers:
                    self._aside(handler.body)
                return self.block([*node.body, *node.orelse, *node.finalbody])
            case ast.Match():
                for case in node.cases:
                    self._aside(case.body)
        return True

    def _step(self, kind: str, target: ast.expr | None, value: Value) -> Value:
        self.steps.append((kind, getattr(target, "id", ""), self.placed(value)))
        return value

    def _import(self, node: ast.Import | ast.ImportFrom) -> None:
        for alias in node.names:
            if isinstance(node, ast.ImportFrom):
                value = self.member(Imported(node.module or ""), alias.name)
            else:
                value = Imported(alias.name)
            self.scope.names[alias.asname or alias.name.partition(".")[0]] = value

    def assign(self, target: ast.expr, value: Value) -> None:
        self.spend(1)
        match target:
            case ast.Name():
                self.scope.names[target.id] = self.placed(value)
            case ast.Tuple(elements) | ast.List(elements):
                for position, element in enumerate(elements):
                    self.assign(element, values.item(value, number(position)))
            case ast.Starred(inner):
                self.assign(inner, value)
            case ast.Subscript() | ast.Attribute():
                self._change_container(self.value(target), value)

    def _change(self, old: Value, new: Value) -> None:
        """Replace a mutated object under each of its aliases, and in whatever contains it."""
        for scope in (*self.callers, self.scope):
            self.spend(len(scope.names) // 16)
            for name, value in scope.names.items():
                if value is old:
                    scope.names[name] = self.placed(new)
        self._change_container(old, new)

    def _change_container(self, old: Value, new: Value) -> None:
        if old.op == "item":
            whole, index = old.parts
            self._change(whole, values.stored(whole, index, new))

    def _call_for_effect(self, call: ast.Call) -> None:
        if loops.is_printing(call):
            return
        owner = self.value(call.func.value) if isinstance(call.func, ast.Attribute) else None
        if owner is None or isinstance(owner, Imported):
            result = self.value(call)
            if result.op.endswith("()") and result.parts:
                self._change(result.parts[0], result)
        elif (method := getattr(call.func, "attr", "")) in ("append", "extend") and call.args:
            more = self.value(call.args[0])
            longer = values.extended(owner, Value("list", (more,)) if method == "append" else more)
            self._change(owner, self._step(method, None, longer))
        else:
            self._change(owner, self.value(call))

    def _exit(self, node: ast.Return | ast.Raise | ast.Break | ast.Continue) -> None:
        self._exits += 1
        if isinstance(node, ast.Return):
            value = self.value(node.value) if node.value else Value("None")
            self.scope.returns.append((self.guard, self._step("return", None, value)))
        elif isinstance(node, ast.Raise):
            kind = getattr(getattr(node.exc, "func", node.exc), "id", "")
            for test in values.alternatives(self.guard):
                self.effects.append(self.placed(Value(f"raise {kind}", (test,))))
        else:
            self._jumps.append(_Jump(isinstance(node, ast.Break), self.guard, self._names()))

    def _names(self) -> Names:
        self.spend(len(self.scope.names) // 4)
        return dict(self.scope.names)

    def _aside(self, body: list[ast.stmt]) -> None:
        """Follow a block that may or may not be entered."""
        self._branch(Value("perhaps"), ast.If(ast.Constant(None), body, []))

    def _branch(self, test: Value, node: ast.If) -> bool:
        if test.op == "number":
            return self.block(node.body if test.number else node.orelse)
        place, guard, exits, before = self.place, self.guard, self._exits, self._names()
        self.guard = test
        yes_goes_on = self.block(node.body)
        yes, yes_guard = self.scope.names, self.guard
        self.scope.names, self.guard = before, opposite(test)
        no_goes_on = self.block(node.orelse)
        self.place = place
        if self._exits > exits:
            self.effects.append(test.parts[0] if test.op == "not" else test)
        if yes_goes_on and no_goes_on:
            self._merge(test, yes)
            self.guard = guard
        elif yes_goes_on:
            self.scope.names, self.guard = yes, yes_guard
        return yes_goes_on or no_goes_on

    def _merge(self, test: Value, yes: Names) -> None:
        names = self.scope.names
        for name, value in yes.items():
            if names.setdefault(name, value) is not value:
                self.spend(1)
                names[name] = self.placed(choice(test, value, names[name]))

    def _loop(self, node: ast.For | ast.While) -> None:
        place, exits, outer_jumps = self.place, self._exits, self._jumps
        iterable = self.value(node.iter) if isinstance(node, ast.For) else None
        index, self._jumps = self.enter_loop(), []
        carried = self._carry(node.body, index)
        if isinstance(node, ast.While):
            rounds = loops.rounds_while(self.test(node.test), index)
        elif iterable:
            rounds, element = loops.rounds_over(iterable, index)
            self.assign(node.target, element)
        self.later[index] = self._step(type(node).__name__, getattr(node, "target", None), rounds)
        self.block(node.body)
        self.place = place
        self._finish_loop(rounds, carried)
        if self._exits > exits:
            self.effects.append(rounds)
        self.leave_loop()
        self._jumps, self.guard = outer_jumps, Value("after loop")
        if node.orelse:
            self._aside(node.orelse)

    def _carry(self, body: Sequence[ast.stmt], index: Value) -> Names:
        """Give each variable that the loop changes its value at the start of any round."""
        changes = Counter(loops.changed_names(body))
        self.spend(changes.total() + len(body))
        counters, names, carried = loops.counters(body, changes), self.scope.names, {}
        for name in changes:
            if name not in names or isinstance(names[name], Closure | Imported):
                continue
            if name in counters:
                names[name] = values.add(
                    names[name], values.multiply(number(counters[name]), index)
                )
            else:
                names[name] = carried[name] = Value("carried", (names[name],))
            self.placed(names[name])
        return carried

    def _finish_loop(self, rounds: Value, carried: Names) -> None:
        for jump in reversed(self._jumps):
            if not jump.leaves_loop:
                self._merge(jump.guard, jump.names)
        names = self.scope.names
        breaks = [jump for jump in self._jumps if jump.leaves_loop]
        for name, start in carried.items():
            self.spend(len(breaks))
            step = names[name]
            if step is not start:
                self.later[start] = Value("step", (start, step))
            names[name] = loops.after_loop(rounds, start, step)
            for jump in breaks:
                if jump.names[name] not in (start, step):
                    names[name] = choice(jump.guard, jump.names[name], names[name])
            self.placed(names[name])
