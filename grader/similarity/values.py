"""Represents what code computes as a graph, in which most equivalent expressions look the same.

The rules here need not preserve meaning exactly: they only decide what counts as alike.
"""

import math
import zlib
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache

Place = tuple[str, int, int]
"""A file, with the first and the last line of a statement in it."""
Hashes = tuple[int, int, int, int, int]
"""The hashes of an operation alone, of its tree to depths 1, 2 and 3, and of its whole tree."""

# Without a limit, `x = x * x` on each of 40 lines would give 2**40 factors.
_MOST_MERGED = 24
_UNORDERED = frozenset(("+", "*", "==", "or", "abs", "max", "min", "stored", "again", "&", "|"))
_TESTS = frozenset(("==", "<", "or", "not", "in"))


@lru_cache(maxsize=4096)
def text_hash(text: str) -> int:
    """Unlike Python's own hash of a string, this is the same in every process."""
    return zlib.crc32(text.encode(errors="replace"))


@lru_cache(maxsize=4096)
def _leaf_hashes(op: str, number: float) -> Hashes:
    label = text_hash(f"{op} {number + 0.0:.12g}")
    return label, label, label, label, label


class Value:
    """An operation on other values. `number` is a number's own value, or a product's factor."""

    __slots__ = ("hashes", "number", "op", "parts", "place")

    def __init__(self, op: str, parts: Sequence["Value"] = (), number: float = 1.0) -> None:
        self.op, self.parts, self.number = op, parts, number
        self.place: Place | None = None
        self.hashes = _leaf_hashes(op, number)
        if not parts:
            return
        alone: Hashable
        shallow: Hashable
        deeper: Hashable
        whole: Hashable
        # Most values have one or two parts, for which zipping and sorting cost more than the rest.
        if len(parts) == 1:
            a, b, c, _, d = parts[0].hashes
            alone, shallow, deeper, whole = (a,), (b,), (c,), (d,)
        elif len(parts) == 2:
            a, b, c, _, d = parts[0].hashes
            e, f, g, _, h = parts[1].hashes
            if op in _UNORDERED:
                alone, shallow = (a, e) if a < e else (e, a), (b, f) if b < f else (f, b)
                deeper, whole = (c, g) if c < g else (g, c), (d, h) if d < h else (h, d)
            else:
                alone, shallow, deeper, whole = (a, e), (b, f), (c, g), (d, h)
        else:
            alone, shallow, deeper, _, whole = zip(*[part.hashes for part in parts], strict=True)
            if op in _UNORDERED:
                alone, shallow = tuple(sorted(alone)), tuple(sorted(shallow))
                deeper, whole = tuple(sorted(deeper)), tuple(sorted(whole))
        label = self.hashes[0]
        self.hashes = (
            label,
            hash((label, alone)),
            hash((label, shallow)),
            hash((label, deeper)),
            hash((label, whole)),
        )

    def equals(self, other: "Value") -> bool:
        return self.hashes[-1] == other.hashes[-1]

    def is_number(self, value: float) -> bool:
        return self.op == "number" and self.number == value


@lru_cache(maxsize=256)
def number(value: float) -> Value:
    return Value("number", (), value)


def terms(value: Value) -> Sequence[Value]:
    return value.parts if value.op == "+" and len(value.parts) <= _MOST_MERGED else (value,)


def _factors(value: Value) -> tuple[float, Sequence[Value]]:
    if value.op == "number" or (value.op == "*" and len(value.parts) <= _MOST_MERGED):
        return value.number, value.parts
    return 1.0, (value,)


def _product(factor: float, parts: Sequence[Value]) -> Value:
    if not parts or not factor:
        return number(factor)
    return parts[0] if factor == 1 and len(parts) == 1 else Value("*", parts, factor)


def add(*values: Value) -> Value:
    if len(values) == 1:
        return values[0]
    like: dict[Hashable, Value] = {}
    for value in values:
        for term in terms(value):
            factor, parts = _factors(term)
            # Sorting is costly, and most terms are no products.
            key = parts[0].hashes[-1] if len(parts) == 1 else _wholes(parts)
            like[key] = _product(factor + _factors(like[key])[0], parts) if key in like else term
    kept = [term for term in like.values() if term.number or term.op != "number"]
    return Value("+", kept) if len(kept) > 1 else kept[0] if kept else number(0)


def _wholes(values: Sequence[Value]) -> tuple[int, ...]:
    return tuple(sorted([value.hashes[-1] for value in values])) if values else ()


def multiply(left: Value, right: Value) -> Value:
    first, these = _factors(left)
    second, those = _factors(right)
    factor, parts = first * second, (*these, *those)
    if factor == -1 and len(parts) == 1:
        return negate(parts[0])
    return _product(factor, parts)


def negate(value: Value) -> Value:
    negated = [_product(-factor, parts) for factor, parts in map(_factors, terms(value))]
    return Value("+", negated) if len(negated) > 1 else negated[0]


def subtract(left: Value, right: Value) -> Value:
    return add(left, negate(right))


def divide(left: Value, right: Value) -> Value:
    factor, parts = _factors(right)
    inverses = [part.parts[0] if part.op == "1/" else Value("1/", (part,)) for part in parts]
    return multiply(left, _product(1 / factor if factor else math.inf, inverses))


def power(base: Value, exponent: Value) -> Value:
    if exponent.is_number(2):
        return multiply(base, base)
    if exponent.is_number(0.5):
        return Value("sqrt", (base,))
    return base if exponent.is_number(1) else Value("**", (base, exponent))


def _sides(difference: Value) -> tuple[Value, Value]:
    """Split into positive and negative terms, so that moving one across `<` changes nothing."""
    added = [term for term in terms(difference) if term.number >= 0]
    taken = [negate(term) for term in terms(difference) if term.number < 0]
    return add(*added), add(*taken)


def absolute(value: Value) -> Value:
    return Value("abs", _sides(value))


def less(left: Value, right: Value) -> Value:
    small, large = _sides(subtract(left, right))
    if small.op == large.op == "number":
        return number(small.number < large.number)
    if small.is_number(0) and large.op in ("len", "%"):
        return truth(large)
    return Value("<", (small, large))


def equal(left: Value, right: Value) -> Value:
    sides = _sides(subtract(left, right))
    for side, other in (sides, sides[::-1]):
        if side.op == other.op == "number":
            return number(side.number == other.number)
        is_binary = side.op in _TESTS or (side.op == "%" and side.parts[1].is_number(2))
        if is_binary and other.is_number(1):
            return truth(side)
        if side.op in _TESTS and other.is_number(0):
            return opposite(side)
        if side.op == "len" and other.is_number(0):
            return Value("==", (side.parts[0], other))
    return Value("==", sides)


def truth(value: Value) -> Value:
    return value if value.op in _TESTS else opposite(equal(value, number(0)))


def opposite(test: Value) -> Value:
    if test.op == "number":
        return number(not test.number)
    return test.parts[0] if test.op == "not" else Value("not", (test,))


def alternatives(test: Value) -> Sequence[Value]:
    return test.parts if test.op == "or" and len(test.parts) <= _MOST_MERGED else (test,)


def either(tests: Iterable[Value]) -> Value:
    parts = [part for test in tests for part in alternatives(test) if not part.is_number(0)]
    if not parts or any(part.op == "number" for part in parts):
        return number(bool(parts))
    return Value("or", parts) if len(parts) > 1 else parts[0]


def both(tests: Iterable[Value]) -> Value:
    return opposite(either(map(opposite, tests)))


def choice(test: Value, yes: Value, no: Value) -> Value:
    """Build `yes if test else no`, with what both branches share factored out."""
    if test.op == "not":
        test, yes, no = test.parts[0], no, yes
    if test.op == "number" or yes.equals(no):
        return no if test.is_number(0) else yes
    if no.op == "choice" and no.parts[1].equals(yes):
        return Value("choice", (either((test, no.parts[0])), yes, no.parts[2]))
    if yes.op == no.op == "append" and yes.parts[0] is no.parts[0]:
        return Value("append", (yes.parts[0], choice(test, yes.parts[1], no.parts[1])))
    for common in terms(yes):
        if common.op == "carried" and common in terms(no):
            return add(common, choice(test, without(yes, common), without(no, common)))
    return Value("choice", (test, yes, no))


def without(total: Value, term: Value) -> Value:
    return add(*(other for other in terms(total) if other is not term))


def item(whole: Value, index: Value) -> Value:
    if index.op == "list" and index.parts and all(part.op != "slice" for part in index.parts):
        for part in index.parts:
            whole = item(whole, part)
        return whole
    if index.op == "number":
        if whole.op == "list" and index.number in range(len(whole.parts)):
            return whole.parts[int(index.number)]
        if whole.op == "item" and whole.parts[1].op == ".shape" and not index.number:
            return Value("len", whole.parts[:1])
    return Value("item", (whole, index))


def stored(whole: Value, index: Value, value: Value) -> Value:
    """Give `whole` with one entry set. The order of several such changes is forgotten."""
    before = whole.parts if whole.op == "stored" and len(whole.parts) < _MOST_MERGED else (whole,)
    return Value("stored", (*before, Value("entry", (index, value))))


def extended(whole: Value, more: Value) -> Value:
    if more.op != "list":
        return more if whole.op == "list" and not whole.parts else Value("extend", (whole, more))
    for part in more.parts:
        whole = Value("append", (whole, part))
    return whole
