"""The single edits of a function or a constant are listed here, each with its likelihood.

They serve both ways: as mutants of a correct solution, and as repairs of a wrong one. No edit
changes the tree that it comes from.
"""

import ast
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

Node = TypeVar("Node", bound=ast.AST)
Changes = Mapping[ast.AST, ast.AST | list[ast.stmt]]


class Rank(IntEnum):
    """How likely an edit is. Mutants have the first two ranks."""

    CLASSIC = 0
    """Such as `+` for `-`, or a bound that is off by one."""
    LIKELY = 1
    """Such as one index for another, or a lost operand."""
    POSSIBLE = 2
    """Any other operator, constant or variable, and a missing sign or `abs`."""
    REMOTE = 3
    """A missing operand."""


class Edit(NamedTuple):
    rank: Rank
    at: Any
    """The node on whose line it is."""
    changes: Changes
    """What takes the place of each node that changes."""


CLASSIC, LIKELY, POSSIBLE, REMOTE = Rank
_Replacements = Iterator[tuple[Rank, ast.AST]]

_SUMS, _PRODUCTS = (ast.Add, ast.Sub), (ast.Mult, ast.Div)
_RARER_OPERATORS = (ast.Pow, ast.FloorDiv, ast.MatMult, ast.Mod)
_PRECEDENCE: dict[type, int] = {
    ast.Add: 1, ast.Sub: 1, ast.Mult: 2, ast.Div: 2, ast.FloorDiv: 2, ast.Mod: 2, ast.MatMult: 2,
    ast.Pow: 3,
}  # fmt: skip
_COMMUTATIVE = (ast.Add, ast.Mult, ast.BitAnd, ast.BitOr)
_CONFUSED_OPERATORS: dict[type, tuple[type, ...]] = {
    ast.Add: (ast.Sub,), ast.Sub: (ast.Add,), ast.Mult: (ast.Div,), ast.Div: (ast.Mult,),
    ast.Pow: (ast.Mult,), ast.FloorDiv: (ast.Div, ast.Mod), ast.Mod: (ast.FloorDiv,),
    ast.BitXor: (ast.Pow,), ast.MatMult: (ast.Mult,), ast.BitAnd: (ast.BitOr,),
    ast.BitOr: (ast.BitAnd,), ast.LShift: (ast.RShift,), ast.RShift: (ast.LShift,),
}  # fmt: skip
_ORDERINGS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq)
_CONFUSED_COMPARISONS: dict[type, tuple[type, ...]] = {
    ast.Lt: (ast.LtE, ast.Gt), ast.LtE: (ast.Lt, ast.GtE), ast.Gt: (ast.GtE, ast.Lt),
    ast.GtE: (ast.Gt, ast.LtE), ast.Eq: (ast.NotEq,), ast.NotEq: (ast.Eq,), ast.Is: (ast.IsNot,),
    ast.IsNot: (ast.Is,), ast.In: (ast.NotIn,), ast.NotIn: (ast.In,),
}  # fmt: skip
_OPPOSITES = (
    "min max, argmin argmax, minimum maximum, any all, sin cos, floor ceil, zeros ones, "
    "zeros_like ones_like, triu tril, real imag, sum prod"
)
_RELATIVES = (
    "sum mean max, log log2 log10 exp, sqrt abs square, int float round, array asarray, "
    "zeros empty eye, append extend, dot outer, sin cos tan, sorted reversed, range arange"
)
_ABSOLUTE = ("abs", "fabs", "absolute")
_COUNTING = ("range", "arange")
_SYMMETRIC = {"min", "max", "minimum", "maximum", "add", "multiply", "hypot", "isclose", "gcd"}
_SILENT = {"print", "warn", "display"}
_COMMON_NUMBERS = (0, 1, 2, 3, 4, 6, 0.5)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_BLOCKS = (ast.For, ast.While, ast.If)
_NEVER_RUN = {"annotation", "returns", "pattern", "decorator_list", "type_params"}
_LOAD = ast.Load()


def altered(node: Node, **fields: object) -> Node:
    """Copy one node with some fields changed. Its other children are shared."""
    new = type(node).__new__(type(node))
    vars(new).update(vars(node), **fields)
    return new


class Editor:
    """The edits of one top-level statement."""

    def __init__(self, statement: ast.stmt, constants: Sequence[str] = ()) -> None:
        """Offer the module's `constants` as variables, besides the statement's own."""
        self.statement = statement
        self.parents: dict[ast.AST, ast.AST] = {}
        self._nodes = list(self._walk(statement))
        self._constants = constants
        self._roles: dict[str, set[str]] = {}
        for node in self._nodes:
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
                self._roles.setdefault(node.id, set()).add(self._role(node))
        self._numbers = [node.value for node in self._nodes if _is_number(node)]

    def edits(self) -> Iterator[Edit]:
        bound = dict.fromkeys(self._constants)
        for node in self._nodes:
            if isinstance(node, ast.stmt):
                yield from self._of_layout(node)
            # In a sum of several lines, an operator mostly stands before its right operand.
            at = node.right if isinstance(node, ast.BinOp) else node
            for rank, new in self._replacements(node, list(bound)):
                yield Edit(rank, at, {node: new})
            if isinstance(node, ast.BinOp) and not _is_unbracketed(node, self.parents.get(node)):
                yield from _of_formula(node)
            if isinstance(node, ast.arg):
                bound[node.arg] = None
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                bound[node.id] = None
            elif isinstance(node, ast.FunctionDef) and node is not self.statement:
                bound[node.name] = None

    def apply(self, edit: Edit, within: ast.AST | None = None) -> Any:
        """Build the statement, or the part of it `within`, as it is after an edit."""
        above = set()
        for node in edit.changes:
            while node in self.parents:
                above.add(node := self.parents[node])

        def rebuilt(value: Any) -> Any:
            if type(value) is list:
                parts = map(rebuilt, value)
                return [
                    child for part in parts for child in (part if type(part) is list else [part])
                ]
            if value in above:
                fields = {name: rebuilt(getattr(value, name, None)) for name in value._fields}
                return altered(value, **fields)
            return edit.changes.get(value, value)

        return rebuilt(within or self.statement)

    def _walk(self, node: Any) -> Iterator[Any]:
        """Yield the nodes that can change a result, each name's binding before its uses."""
        if isinstance(node, ast.Expr) and (
            isinstance(node.value, ast.Constant) or _called(node.value) in _SILENT
        ):
            return
        yield node
        if isinstance(node, ast.Raise):
            return
        is_backwards = isinstance(node, (ast.Assign, *_COMPREHENSIONS))
        for name in node._fields[:: -1 if is_backwards else 1]:
            value = None if name in (*_NEVER_RUN, "msg") else getattr(node, name, None)
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST) and (child._fields or isinstance(child, ast.stmt)):
                    self.parents[child] = node
                    yield from self._walk(child)

    def _role(self, node: ast.AST) -> str:
        """Classify a name's use: `f` in `f(x)`, `a` in `a[0]`, `i` in `a[i + 1]`, or a value."""
        parent = self.parents.get(node)
        if isinstance(parent, ast.Call) and node is parent.func:
            return "function"
        if isinstance(parent, (ast.Subscript, ast.Attribute)) and node is parent.value:
            return "container"
        while isinstance(parent, (ast.BinOp, ast.UnaryOp, ast.Tuple, ast.Slice)):
            node, parent = parent, self.parents.get(parent)
        is_index = isinstance(parent, ast.Subscript) and node is parent.slice
        return "index" if is_index or _called(parent) in _COUNTING else "value"

    def _of_layout(self, node: ast.stmt) -> Iterator[Edit]:
        """Move the statement into the block above it, or out of the block that it ends."""
        owner = self.parents.get(node)
        for name in ("body", "orelse"):
            block = getattr(owner, name, [])
            if node not in block:
                continue
            above = block[block.index(node) - 1] if node is not block[0] else None
            if isinstance(above, _BLOCKS):
                last = "orelse" if above.orelse else "body"
                longer = altered(above, **{last: [*getattr(above, last), node]})
                yield Edit(CLASSIC, node, {above: longer, node: []})
            ends_it = isinstance(owner, _BLOCKS) and node is (owner.orelse or owner.body)[-1]
            if isinstance(owner, ast.stmt) and above and ends_it:
                yield Edit(CLASSIC, node, {owner: [altered(owner, **{name: block[:-1]}), node]})

    def _replacements(self, node: Any, bound: list[str]) -> _Replacements:
        if isinstance(node, ast.stmt):
            yield from self._of_statement(node)
        elif isinstance(node, ast.expr):
            yield from _of_operation(node, self.parents.get(node))
            if _is_number(node):
                yield from self._of_number(node)
            if isinstance(node, ast.Name):
                yield from self._of_variable(node, bound)
            if isinstance(getattr(node, "ctx", _LOAD), ast.Load):
                yield from self._additions(node, bound)

    def _of_statement(self, node: ast.stmt) -> _Replacements:
        owner = self.parents.get(node)
        match node:
            case ast.AugAssign(target, operator, value):
                yield CLASSIC, ast.Assign([target], value)
                for rank, other in _other_operators(operator):
                    yield rank, altered(node, op=other)
                # `x += y` changes an array that may be shared, and `x = x + y` does not.
                yield POSSIBLE, ast.Assign([target], ast.BinOp(_loaded(target), operator, value))
            case ast.Assign([ast.Name() | ast.Subscript() as target], value) if owner:
                for kind in (ast.Add, ast.Sub, ast.Mult):
                    yield POSSIBLE, ast.AugAssign(target, kind(), value)
            case ast.Expr(value) if owner:
                yield POSSIBLE, ast.Return(value)
            case ast.Break():
                yield CLASSIC, ast.Continue()
            case ast.Continue():
                yield CLASSIC, ast.Break()
            case ast.If(test, body, orelse) if owner:
                yield POSSIBLE, altered(node, test=ast.UnaryOp(ast.Not(), test))
                yield REMOTE, ast.While(test, body, orelse)
        ends_function = isinstance(owner, ast.FunctionDef) and node is owner.body[-1]
        if ends_function and not isinstance(node, ast.Return):
            # Which variable the missing `return` should give is unknown.
            names = (
                variable.id
                for variable in self._nodes
                if isinstance(variable, ast.Name) and _is_set(variable)
            )
            for name in dict.fromkeys(names):
                both = [node, ast.Return(ast.Name(name, _LOAD))]
                yield POSSIBLE, ast.If(ast.Constant(True), both, [])
        droppable = (ast.Assign, ast.AugAssign, ast.Expr, ast.Return, ast.Raise, ast.Break)
        if owner and isinstance(node, (*droppable, ast.Continue)):
            yield LIKELY, ast.Pass()

    def _of_number(self, node: Any) -> _Replacements:
        value = node.value
        is_whole = value % 1 == 0
        ranks = {
            CLASSIC: [value + 1, value - 1] if is_whole else [value * 2],
            POSSIBLE: [value + 1, value - 1, value * 2, value / 2, value + 2, value - 2, -value],
            REMOTE: [*_COMMON_NUMBERS, *self._numbers, value * 10, value / 10, float(value)],
        }
        seen = {(value, type(value))}
        for rank, numbers in ranks.items():
            for number in numbers:
                if rank is POSSIBLE and type(value) is int and number % 1 == 0:
                    number = int(number)
                if (number, type(number)) not in seen:
                    seen.add((number, type(number)))
                    sign = ast.UnaryOp(ast.USub(), ast.Constant(-number))
                    yield rank, sign if number < 0 else ast.Constant(number)

    def _of_variable(self, node: ast.Name, bound: list[str]) -> _Replacements:
        role, own_roles = self._role(node), self._roles.get(node.id, set())
        is_local = node.id in bound
        # The name that a slip left unbound is among those that are read.
        for name in dict.fromkeys([*bound, *self._roles]) if _is_set(node) else bound:
            roles = self._roles.get(name)
            if name == node.id or (role in ("function", "container") and not is_local):
                continue
            if _is_set(node):
                if "function" not in (roles or ()):
                    yield POSSIBLE if is_local else REMOTE, ast.Name(name, node.ctx)
            elif roles is None or (role in roles and (role != "value" or roles <= own_roles)):
                yield LIKELY, ast.Name(name, _LOAD)
            elif "function" not in roles or "function" in own_roles:
                yield POSSIBLE, ast.Name(name, _LOAD)

    def _additions(self, node: ast.expr, bound: list[str]) -> _Replacements:
        parent, role = self.parents.get(node), self._role(node)
        kinds = (ast.Name, ast.BinOp, ast.Call, ast.Subscript)
        if not isinstance(node, kinds) or role in ("function", "container"):
            return
        is_whole = not isinstance(parent, ast.BinOp)
        # A term is added to a sum as a whole, and a factor to a product.
        around = type(getattr(parent, "op", None))
        terms = () if around in _SUMS else _SUMS
        factors = () if around in _PRODUCTS else _PRODUCTS
        for kind in _SUMS:
            if role == "index" and is_whole and not _is_number(getattr(node, "right", None)):
                yield CLASSIC, ast.BinOp(node, kind(), ast.Constant(1))
            elif terms:
                yield REMOTE, ast.BinOp(node, kind(), ast.Constant(1))
        if role == "index" or isinstance(parent, (ast.Expr, ast.For, ast.comprehension)):
            return
        is_stored = isinstance(parent, (ast.stmt, ast.Compare))
        absolute = ast.Call(ast.Name("abs", _LOAD), [node], [])
        yield POSSIBLE if is_whole else REMOTE, ast.UnaryOp(ast.USub(), node)
        yield POSSIBLE if is_stored else REMOTE, absolute
        if isinstance(node, (ast.Name, ast.Subscript)) and is_whole:
            yield REMOTE, ast.Call(ast.Attribute(node, "copy", _LOAD), [], [])
        names = [name for name in bound if self._roles.get(name, set()) <= {"value", "index"}]
        for operand in (ast.Constant(2), *(ast.Name(name, _LOAD) for name in names)):
            for operator in terms + factors:
                yield REMOTE, ast.BinOp(node, operator(), operand)


def _of_operation(node: ast.expr, parent: ast.AST | None) -> _Replacements:
    match node:
        case ast.BinOp(left, operator, right):
            # Times 1 and divided by 1 are the same, as are plus and minus 0.
            neutral = 0 if isinstance(operator, _SUMS) else 1
            if not (_is_number(right) and vars(right)["value"] == neutral):
                for rank, other in _other_operators(operator):
                    yield rank, altered(node, op=other)
            yield CLASSIC if _is_number(right) else LIKELY, left
            yield LIKELY, right
            is_distance = isinstance(operator, ast.Sub) and _called(parent) in (*_ABSOLUTE, "norm")
            if not (is_distance or isinstance(operator, _COMMUTATIVE)):
                yield LIKELY, altered(node, left=right, right=left)
            # Brackets are missing or misplaced: `a + b / 2` for `(a + b) / 2`.
            if isinstance(right, ast.BinOp):
                yield POSSIBLE, altered(right, left=altered(node, right=right.left))
            if isinstance(left, ast.BinOp):
                yield POSSIBLE, altered(left, right=altered(node, left=left.right))
        case ast.Compare(_, operators):
            for index, own in enumerate(map(type, operators)):
                confused = _CONFUSED_COMPARISONS[own]
                orderings = _ORDERINGS if own in _ORDERINGS else ()
                for kind in dict.fromkeys((*confused, *orderings)):
                    changed = [*operators[:index], kind(), *operators[index + 1 :]]
                    if kind is not own:
                        yield CLASSIC if kind in confused else POSSIBLE, altered(node, ops=changed)
        case ast.BoolOp(operator, values):
            yield CLASSIC, altered(node, op=ast.Or() if type(operator) is ast.And else ast.And())
            for dropped in values:
                rest = [value for value in values if value is not dropped]
                yield LIKELY, altered(node, values=rest) if rest[1:] else rest[0]
        case ast.UnaryOp(ast.USub() | ast.Not() | ast.Invert(), operand):
            yield CLASSIC, operand
        case ast.Constant(bool(value)):
            yield CLASSIC, ast.Constant(not value)
        case ast.Name(name, ast.Load()):
            yield from ((rank, altered(node, id=other)) for rank, other in _similar_names(name))
        case ast.Attribute(value, name, ast.Load()):
            yield from ((rank, altered(node, attr=other)) for rank, other in _similar_names(name))
            if name == "T":
                yield CLASSIC, value
        case ast.Call(function, arguments):
            if len(arguments) == 1 and not isinstance(arguments[0], ast.Starred):
                yield CLASSIC if _called(node) in _ABSOLUTE else POSSIBLE, arguments[0]
            if isinstance(function, ast.Attribute) and function.attr == "copy" and not arguments:
                yield LIKELY, function.value
            if _called(node) not in _SYMMETRIC:
                yield from ((LIKELY, altered(node, args=swapped)) for swapped in _swaps(arguments))
        case ast.Tuple(items):
            yield from ((LIKELY, altered(node, elts=swapped)) for swapped in _swaps(items))
        case ast.Slice(lower, upper, _):
            if lower is None:
                yield POSSIBLE, altered(node, lower=ast.Constant(1))
            if upper is None:
                yield POSSIBLE, altered(node, upper=ast.UnaryOp(ast.USub(), ast.Constant(1)))
            for name in ("lower", "upper"):
                if getattr(node, name):
                    yield POSSIBLE, altered(node, **{name: None})


def _of_formula(node: ast.BinOp) -> Iterator[Edit]:
    """Retype an operator so that the operands regroup, as `a * b * c` becomes `a - b * c`."""
    parts = _as_written(node)
    if len(parts) <= 3:
        return
    for index in range(1, len(parts), 2):
        for kind in (*_SUMS, *_PRODUCTS, ast.Pow):
            if _PRECEDENCE[kind] != _PRECEDENCE[type(parts[index])]:
                new = _grouped([*parts[:index], kind(), *parts[index + 1 :]])
                yield Edit(POSSIBLE, parts[index + 1], {node: new})


def _is_unbracketed(node: ast.AST, parent: ast.AST | None) -> bool:
    """Tell whether an operation needs no brackets in its parent, as `a * b` in `a * b + c`."""
    inner, outer = (
        _PRECEDENCE.get(type(getattr(operation, "op", None))) for operation in (node, parent)
    )
    if not (inner and outer and isinstance(parent, ast.BinOp)):
        return False
    return inner > outer or (inner == outer != _PRECEDENCE[ast.Pow] and node is parent.left)


def _as_written(node: Any) -> list[Any]:
    """List the operands and operators that no bracket divides, from left to right."""
    left, right = (
        _as_written(side) if _is_unbracketed(side, node) else [side]
        for side in (node.left, node.right)
    )
    return [*left, node.op, *right]


def _grouped(parts: list[Any]) -> Any:
    if len(parts) == 1:
        return parts[0]
    last = min(range(len(parts) - 2, 0, -2), key=lambda index: _PRECEDENCE[type(parts[index])])
    return ast.BinOp(_grouped(parts[:last]), parts[last], _grouped(parts[last + 1 :]))


def _other_operators(own: ast.operator) -> Iterator[tuple[Rank, ast.operator]]:
    confused = _CONFUSED_OPERATORS.get(type(own), ())
    for kind in dict.fromkeys((*confused, *_SUMS, *_PRODUCTS, *_RARER_OPERATORS)):
        if kind in confused:
            yield CLASSIC, kind()
        elif kind is not type(own):
            yield REMOTE if kind in _RARER_OPERATORS else POSSIBLE, kind()


_FAMILIES = [
    (rank, family.split())
    for rank, families in ((CLASSIC, _OPPOSITES), (POSSIBLE, _RELATIVES))
    for family in families.split(",")
]


def _similar_names(name: str) -> Iterator[tuple[Rank, str]]:
    for rank, family in _FAMILIES:
        yield from ((rank, other) for other in family if name in family and other != name)


def _swaps(items: list[ast.expr]) -> Iterator[list[ast.expr]]:
    """Swap each item with the next."""
    for index in range(len(items) - 1):
        yield [*items[:index], items[index + 1], items[index], *items[index + 2 :]]


def _called(node: object) -> str:
    function = node.func if isinstance(node, ast.Call) else None
    return getattr(function, "id", None) or getattr(function, "attr", "")


def _is_number(node: object) -> bool:
    if not (isinstance(node, ast.Constant) and isinstance(node.value, (int, float))):
        return False
    return type(node.value) is not bool and abs(node.value) < 1e300


def _is_set(name: ast.Name) -> bool:
    return not isinstance(name.ctx, ast.Load)


def _loaded(target: ast.expr) -> ast.expr:
    return altered(target, ctx=_LOAD)
