"""A formula is written out as Python by calling it with operands that record what is done to them.

So `lambda x: c * np.exp(k * x)` gives `1.9 * np.exp(1.69 * x)`, with no second spelling to drift.
"""

import ast
import math
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

LONGEST = 10_000
"""The most characters that are worth pasting."""

_OPERATORS = {
    **{"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**", "matmul": "@"},
    **{"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="},
    **{"equal": "==", "not_equal": "!=", "bitwise_and": "&", "bitwise_or": "|"},
}


class Unwritable(Exception):
    """A value or a formula has no exact Python that may be shown."""


def expression_of(formula: Callable[..., Any], names: Sequence[str], size: int | None) -> str:
    """Write what a formula does to arguments of these names, the last a vector if it has a size."""
    operands = [_Operand(name) for name in names[:-1]] + [_Operand(names[-1], size)]
    try:
        text = literal(formula(*operands), typed=False)
    except Exception as error:
        raise Unwritable from error
    return ast.unparse(ast.parse(text))  # This drops the brackets that are not needed.


def literal(value: Any, *, typed: bool = True) -> str:
    """Write a value exactly. Unless `typed`, NumPy's doubles are written as Python's."""
    if isinstance(value, _Operand):
        return value.text
    if isinstance(value, np.generic):
        text = literal(value.item())
        return f"np.{type(value).__name__}({text})" if typed or value.itemsize < 8 else text
    if type(value) is np.ndarray and value.size < LONGEST / 3:
        items = value.tolist()
        is_implied = value.dtype in (np.float64, np.int64, np.complex128, bool, object)
        dtype = "" if is_implied and value.size else f", dtype=np.{value.dtype.type.__name__}"
        if not value.size:
            return f"np.zeros({value.shape}{dtype})"
        return f"np.array({literal(items, typed=False)}{dtype})"
    if type(value) in (list, tuple, range) and len(value) < LONGEST / 3:
        items = ", ".join(literal(item, typed=typed) for item in value)
        if type(value) is not tuple:
            return f"[{items}]"
        return f"({items},)" if len(value) == 1 else f"({items})"
    if type(value) is dict and len(value) < LONGEST / 6:
        pairs = (f"{literal(key)}: {literal(item, typed=typed)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if type(value) is float and not math.isfinite(value):
        return repr(value).replace("inf", "np.inf").replace("nan", "np.nan")
    if type(value) is complex:
        # The repr would lose the sign of a zero.
        return f"complex({literal(value.real)}, {literal(value.imag)})"
    if isinstance(value, type) and issubclass(value, np.number):
        return f"np.{value.__name__}"
    if type(value) is slice:
        return f"slice{literal((value.start, value.stop, value.step), typed=False)}"
    is_long = type(value) is int and value.bit_length() > LONGEST
    if value is None or (type(value) in (bool, int, float, str) and not is_long):
        return ascii(value)
    raise Unwritable


class _Operand(NDArrayOperatorsMixin):
    """Stands for an argument, or for what has been computed from one, and holds its Python."""

    def __init__(self, text: str, size: int | None = None) -> None:
        callers = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
        # A formula that calls the model answer would spell out its arithmetic.
        if len(text) > LONGEST or any(
            frame.f_globals.get("__name__", "").startswith("reference:") for frame in callers
        ):
            raise Unwritable
        self.text = text
        self._size = size

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        if method != "__call__" or kwargs:
            raise Unwritable
        sides = [f"({literal(arg, typed=False)})" for arg in args]
        if ufunc.__name__ in _OPERATORS:
            return _Operand(_OPERATORS[ufunc.__name__].join(sides))
        if ufunc is np.negative:
            return _Operand(f"-{sides[0]}")
        return self.__array_function__(ufunc, (), args, {})

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        name = function.__name__
        if getattr(np, name, None) is not function:
            raise Unwritable
        given = [literal(arg, typed=False) for arg in args]
        given += [f"{key}={literal(value, typed=False)}" for key, value in kwargs.items()]
        return _Operand(f"np.{name}({', '.join(given)})")

    def __getitem__(self, index: Any) -> "_Operand":
        return _Operand(f"({self.text})[{literal(index, typed=False)}]")

    def __iter__(self) -> Iterator["_Operand"]:
        if self._size is None:
            raise Unwritable
        return (self[index] for index in range(self._size))

    def __bool__(self) -> NoReturn:
        """Refuse a truth test, since tracing would record only one side of the branch."""
        raise Unwritable
