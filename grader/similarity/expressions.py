"""Turns an expression into the value that it stands for."""

import ast
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from grader.similarity import library, values
from grader.similarity.loops import rounds_over
from grader.similarity.modules import Module
from grader.similarity.values import Value, both, number, opposite, truth

_MOST_STEPS = 20_000
_LONGEST_WORD = 40
_ARITHMETIC: dict[type[ast.operator], Callable[[Value, Value], Value]] = {
    ast.Add: values.add,
    ast.Sub: values.subtract,
    ast.Mult: values.multiply,
    ast.Div: values.divide,
    ast.Pow: values.power,
}
_SIGNS = {ast.Mod: "%", ast.MatMult: "dot", ast.BitAnd: "&", ast.BitOr: "|"}

Definition = ast.FunctionDef | ast.Lambda | ast.ClassDef


class TooLarge(Exception):
    """The code takes more steps to read than any exercise should."""


@dataclass
class Scope:
    module: Module
    outer: "Scope | None" = None
    """None for the module's own."""
    names: dict[str, Value] = field(default_factory=dict)
    returns: list[tuple[Value, Value]] = field(default_factory=list)
    """Each `return` so far: the test that led to it, and its value."""


class Closure(Value):
    """A function or a class of the student's own, with the scope in which it was defined."""

    __slots__ = ("definition", "scope")

    def __init__(self, definition: Definition, scope: Scope) -> None:
        super().__init__("function")
        self.definition, self.scope = definition, scope


class Imported(Value):
    """A module, or something in one. Only its last name counts, so `np.log` is `math.log`."""

    __slots__ = ("name",)

    def __init__(self, dotted: str) -> None:
        self.name = dotted.rpartition(".")[2]
        super().__init__(f"imported {self.name}")


def operate(operator: ast.operator, left: Value, right: Value) -> Value:
    kind = type(operator)
    if kind is ast.Add and right.op == "list" and left.op != "list":
        return values.extended(left, right)
    if kind in _ARITHMETIC:
        return _ARITHMETIC[kind](left, right)
    return Value(_SIGNS.get(kind, kind.__name__), (left, right))


def _compare(operator: ast.cmpop, left: Value, right: Value) -> Value:
    if isinstance(operator, ast.Gt | ast.LtE):
        test = values.less(right, left)
    elif isinstance(operator, ast.Lt | ast.GtE):
        test = values.less(left, right)
    elif isinstance(operator, ast.In | ast.NotIn):
        test = Value("in", (left, right))
    else:
        test = values.equal(left, right)
    is_negated = isinstance(operator, ast.LtE | ast.GtE | ast.NotIn | ast.NotEq | ast.IsNot)
    return opposite(test) if is_negated else test


def _constant(value: object) -> Value:
    if isinstance(value, (int, float)):
        return number(float(value) if abs(value) < 1e308 else math.inf)
    # A single word may be an option. The wording of a message is the first thing to be changed.
    text = repr(value[:_LONGEST_WORD] if isinstance(value, str | bytes) else value)
    return Value("text" if " " in text or len(text) > _LONGEST_WORD else text)


class ExpressionReader(ABC):
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.effects: list[Value] = []
        """What matters although it is not returned, such as a `raise` with its test."""
        self._spent = 0
        self._loop_depth = 0

    @abstractmethod
    def look_up(self, name: str) -> Value: ...

    @abstractmethod
    def member(self, module: Imported, name: str) -> Value: ...

    @abstractmethod
    def assign(self, target: ast.expr, value: Value) -> None: ...

    @abstractmethod
    def call(self, function: Closure, given: list[Value], named: dict[str, Value]) -> Value: ...

    def spend(self, steps: int) -> None:
        self._spent += steps
        if self._spent > _MOST_STEPS:
            raise TooLarge

    def enter_loop(self) -> Value:
        """Start a loop, and give the value that stands for its iteration number."""
        self._loop_depth += 1
        return Value("index", (), self._loop_depth)

    def leave_loop(self) -> None:
        self._loop_depth -= 1

    def value(self, node: ast.expr) -> Value:
        self.spend(1)
        # Nine nodes in ten are of these kinds, and `match` is slow to tell them apart.
        if type(node) is ast.Name:
            return self.look_up(node.id)
        if type(node) is ast.BinOp:
            return operate(node.op, self.value(node.left), self.value(node.right))
        if type(node) is ast.Constant:
            return _constant(node.value)
        if type(node) is ast.Call:
            return self._call(node)
        if type(node) is ast.Tuple or type(node) is ast.List:
            return Value("list", [*map(self.value, node.elts)])
        if type(node) is ast.Subscript:
            return values.item(self.value(node.value), self.value(node.slice))
        match node:
            case ast.Compare():
                sides = [self.value(side) for side in (node.left, *node.comparators)]
                return both(map(_compare, node.ops, sides, sides[1:]))
            case ast.UnaryOp(ast.USub()):
                return values.negate(self.value(node.operand))
            case ast.UnaryOp(ast.UAdd()):
                return self.value(node.operand)
            case ast.UnaryOp():
                return opposite(self.test(node.operand))
            case ast.Attribute():
                return self._attribute(self.value(node.value), node.attr)
            case ast.Slice():
                return self._slice(node)
            case ast.BoolOp():
                combine = both if isinstance(node.op, ast.And) else values.either
                return combine([self.test(operand) for operand in node.values])
            case ast.IfExp(test, yes, no):
                return values.choice(self.test(test), self.value(yes), self.value(no))
            case ast.ListComp() | ast.GeneratorExp() | ast.SetComp():
                return self._comprehension(node.elt, node.generators)
            case ast.DictComp():
                return self._comprehension(ast.Tuple([node.key, node.value]), node.generators)
            case ast.Lambda():
                return Closure(node, self.scope)
            case ast.NamedExpr():
                self.assign(node.target, value := self.value(node.value))
                return value
        inner = [
            self.value(child) for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)
        ]
        value = Value(type(node).__name__.lower(), inner)
        if isinstance(node, ast.Yield | ast.YieldFrom):
            self.effects.append(value)
        return value

    def test(self, node: ast.expr) -> Value:
        return truth(self.value(node))

    def _attribute(self, owner: Value, name: str) -> Value:
        if isinstance(owner, Imported):
            return self.member(owner, name)
        return values.item(owner, Value(f".{name}"))

    def _slice(self, node: ast.Slice) -> Value:
        start = self.value(node.lower) if node.lower else number(0)
        stop = self.value(node.upper) if node.upper else Value("None")
        return Value("slice", (start, stop, self.value(node.step) if node.step else number(1)))

    def _call(self, node: ast.Call) -> Value:
        named = {}
        if node.keywords:
            named = {keyword.arg or "": self.value(keyword.value) for keyword in node.keywords}
            named = dict(sorted(named.items()))
        given = [*map(self.value, node.args)]
        if isinstance(node.func, ast.Attribute):
            owner = self.value(node.func.value)
            if not isinstance(owner, Imported):
                return library.call(node.func.attr, [owner, *given, *named.values()])
            callee = self.member(owner, node.func.attr)
        else:
            callee = self.value(node.func)
        if isinstance(callee, Closure):
            return self.call(callee, given, named)
        if isinstance(callee, Imported):
            return library.call(callee.name, [*given, *named.values()])
        return Value("call", (callee, *given, *named.values()))

    def _comprehension(self, element: ast.expr, clauses: Sequence[ast.comprehension]) -> Value:
        clause, outer = clauses[0], self.scope
        iterable = self.value(clause.iter)
        rounds, each = rounds_over(iterable, self.enter_loop())
        self.scope = Scope(outer.module, outer)
        self.assign(clause.target, each)
        wanted = both([self.test(condition) for condition in clause.ifs])
        value = self._comprehension(element, clauses[1:]) if clauses[1:] else self.value(element)
        self.scope = outer
        self.leave_loop()
        return Value("each", (rounds, values.choice(wanted, value, number(0))))
