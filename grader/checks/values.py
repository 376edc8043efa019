"""Whatever student code returned is turned into numbers here, or described in plain words."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grader.checks import arguments
from grader.checks.record import Call, CheckFailure, record_lapse
from grader.sandbox.codec import Opaque
from grader.sandbox.formula import Formula
from grader.sandbox.package_values import MOST_DENSE_ENTRIES, dense, has_entries, kind_of
from grader.text import shorten

RESULT = "The result"
NONE_HINT = "A function returns None when it ends without a `return`. Printing is not returning."
# These are for a number, a vector, and an array with more axes.
_RESHAPE_HINTS = (
    "An array or list that holds one number is not that number. np.ravel(x)[0] takes it out.",
    "A vector has exactly one axis, unlike a column, a row or an np.matrix. np.ravel(x) gives one.",
    "An axis of length 1 is missing, extra or out of place. np.reshape puts that right.",
)
# Complex arithmetic on a real problem leaves an imaginary part of about this relative size.
_IMAGINARY_ROUNDING = 1e-12
_MOST_NUMBERS = 10
_MOST_ROWS = 6
_MOST_SHOWN_ENTRIES = 10_000
_DEEPEST = 3
_WIDTH = 700

Shape = Sequence[int | None]


# Turning values into numbers


def as_array(value: Any, shape: Iterable[int | None], what: str = RESULT) -> NDArray[np.float64]:
    """Return finite real numbers in this shape, where None stands for any length but 0."""
    shape = shape if isinstance(shape, tuple) else arguments.sequence(shape, "shape")
    numbers = in_shape(real_part(as_numbers(value, what, show_shape(shape)), what), shape, what)
    if not np.isfinite(numbers).all():
        raise CheckFailure(f"{what} {describe_non_finite(numbers)}.")
    return numbers


def as_number(value: Any, what: str = RESULT) -> float:
    """Return one finite real number."""
    return float(as_array(value, (), what))


def unpack(value: Any, *names: str) -> list[Any]:
    """Return the parts of a result such as `(L, U)`."""
    value = dense(value)
    is_sequence = isinstance(value, (list, tuple, range)) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )
    if is_sequence and len(value) == len(names):
        return list(value)
    found = f"has {len(value)} parts" if is_sequence else f"is {describe_type(value)}"
    raise CheckFailure(
        f"{RESULT} {found}, but it should be the {len(names)} parts ({', '.join(names)}).",
        hint=NONE_HINT if value is None else "",
    )


def as_numbers(value: Any, what: str, wanted: str) -> NDArray[Any]:
    """Return a real or complex array of any shape. `wanted` says what the value should be."""
    for leaf in _leaves(value):
        is_numpy = isinstance(leaf, (np.ndarray, np.generic))
        if type(leaf) not in (int, float, complex) and not (is_numpy and leaf.dtype.kind != "b"):
            if has_entries(leaf) and _count_entries(value) <= MOST_DENSE_ENTRIES:
                return as_numbers(_all_dense(value), what, wanted)
            raise CheckFailure(
                f"{what} {'is' if leaf is value else 'holds'} {describe_type(leaf)}, "
                f"but it should be {wanted}.",
                hint=NONE_HINT if value is None and what == RESULT else "",
            )
    try:
        return np.array(value, dtype=complex if np.iscomplexobj(value) else float)
    except OverflowError:
        raise CheckFailure(f"{what} holds an integer that is too large for a float.") from None
    except ValueError:
        raise CheckFailure(
            f"{what} is ragged: its items differ in length or depth. It should be {wanted}."
        ) from None


def _count_entries(value: Any) -> int:
    return sum(math.prod(leaf.shape) for leaf in _leaves(value) if has_entries(leaf))


def _all_dense(value: Any) -> Any:
    return [*map(_all_dense, value)] if isinstance(value, (list, tuple)) else dense(value)


def real_part(numbers: NDArray[Any], what: str) -> NDArray[np.float64]:
    if np.iscomplexobj(numbers):
        rounding = _IMAGINARY_ROUNDING * np.abs(numbers.real).max(initial=0)
        if not (np.abs(numbers.imag) <= rounding).all():
            raise CheckFailure(f"{what} is complex, but it should be real.")
    return numbers.real


def in_shape(numbers: NDArray[Any], shape: Shape, what: str, hint: str = "") -> NDArray[Any]:
    """Return the numbers in this shape. A difference in axes of length 1 alone is a lapse."""
    if _fits(numbers.shape, shape):
        return numbers
    summary = f"{what} is {show_shape(numbers.shape)}, but it should be {show_shape(shape)}."
    reshaped = _with_other_unit_axes(numbers, shape)
    if reshaped is None:
        raise CheckFailure(summary, hint=hint)
    record_lapse("shape", summary, hint=_RESHAPE_HINTS[min(len(shape), 2)])
    return reshaped


def _fits(found: tuple[int, ...], shape: Shape) -> bool:
    return len(found) == len(shape) and all(
        length > 0 if wanted is None else length == wanted
        for length, wanted in zip(found, shape, strict=True)
    )


def _with_other_unit_axes(numbers: NDArray[Any], shape: Shape) -> NDArray[Any] | None:
    """Reach the shape by adding or dropping axes of length 1, as from (3, 1) to (3,), or fail."""
    try:
        reshaped = numbers.reshape([-1 if length is None else length for length in shape])
    except ValueError:
        return None
    # A root alone is not a list of iterates, so an axis of any length is never made up.
    if numbers.ndim < len(shape) and None in shape and reshaped.shape[shape.index(None)] == 1:
        return None
    is_alike = reshaped.squeeze().shape == numbers.squeeze().shape
    return reshaped if is_alike and _fits(reshaped.shape, shape) else None


def holds_non_finite(value: Any) -> bool:
    arrays = (np.asarray(leaf) for leaf in _leaves(value) if isinstance(leaf, (float, np.ndarray)))
    return any(array.dtype.kind in "fc" and not np.isfinite(array).all() for array in arrays)


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, (list, tuple, range)):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


# Describing values in feedback


def describe_non_finite(numbers: NDArray[Any]) -> str:
    word = "NaN (not a number)" if np.isnan(numbers).any() else "infinity"
    return f"{'holds' if numbers.ndim else 'is'} {word}"


def describe_type(value: Any) -> str:
    if value is None:
        return "None"
    if has_entries(value):
        return f"a {type(value).__name__} of shape {value.shape}"
    if isinstance(value, str):
        return f"the text {show(value)}"
    if isinstance(value, (bool, np.bool_)) or getattr(value, "dtype", None) == np.dtype(bool):
        return "True or False"
    if isinstance(value, (int, float, complex, np.number)):
        return "a single number"
    name = value.type_name if isinstance(value, (Opaque, Formula)) else type(value).__name__
    return f"an object of type {name}"


def show(value: Any) -> str:
    return shorten(_show(value, 0), _WIDTH)


def show_apart(first: Any, second: Any) -> tuple[str, str]:
    """Show two numbers with eight digits, or with all of them where eight would look the same."""
    depth = 1 if np.abs(first - second) > 1e-6 * np.abs(second) else 0
    return _show(first, depth), _show(second, depth)


def show_call(call: Call, parameters: Sequence[str]) -> str:
    labels = [f"{name}=" for name in parameters] + [""] * len(call.args)
    given = [label + show(value) for label, value in zip(labels, call.args, strict=False)]
    given += [f"{keyword}={show(value)}" for keyword, value in call.kwargs.items()]
    return f"{call.name}({', '.join(given)})"


def show_shape(shape: Shape) -> str:
    lengths = ["any" if length is None else str(length) for length in shape]
    if len(shape) == 1:
        return "a sequence of numbers" if shape[0] is None else f"a sequence of length {shape[0]}"
    return f"an array of shape ({', '.join(lengths)})" if shape else "a single number"


def _show(value: Any, depth: int) -> str:
    """Show a value that lies `depth` sequences deep. Only at depth 0 has a float every digit."""
    value = arguments.plain(value)
    if isinstance(value, (list, tuple, np.ndarray)):
        return _show_items(value, depth)
    if isinstance(value, (float, complex)) and depth:
        text = f"{value:.8g}"
        return text + ".0" if text.lstrip("-").isdigit() else text
    if isinstance(value, int) and value.bit_length() > 400:
        return f"<an integer of {value.bit_length()} bits>"
    if isinstance(value, dict):
        return _show_dict(value, depth)
    if isinstance(value, Formula) or (kind := kind_of(value)) == "sympy":
        return shorten(str(value), 200)
    if kind:
        is_small = math.prod(value.shape) <= _MOST_SHOWN_ENTRIES
        entries = _show(dense(value), depth) if is_small else f"shape {value.shape}"
        return f"{type(value).__name__}({entries})"
    if isinstance(value, type):
        return f"np.{value.__name__}"
    if callable(value):
        return str(getattr(value, "label", "<function>"))
    return repr(shorten(value, 200) if isinstance(value, str) else value)


def _show_dict(mapping: dict[Any, Any], depth: int) -> str:
    if depth >= _DEEPEST:
        return "{…}"
    first = islice(mapping.items(), _MOST_ROWS)
    parts = [f"{_show(key, depth + 1)}: {_show(item, depth + 1)}" for key, item in first]
    if len(mapping) > _MOST_ROWS:
        parts.append(f"… {len(mapping) - _MOST_ROWS} more")
    return "{" + ", ".join(parts) + "}"


def _show_items(items: Any, depth: int) -> str:
    opening, closing = "()" if isinstance(items, tuple) else "[]"
    if depth >= _DEEPEST:
        return f"{opening}…{closing}"
    is_flat = not len(items) or not isinstance(items[0], (list, tuple, np.ndarray))
    most = _MOST_NUMBERS if is_flat and not depth else _MOST_ROWS
    if len(items) <= most:
        parts = [_show(item, depth + 1) for item in items]
    else:
        parts = [_show(item, depth + 1) for item in items[:3]]
        parts += [f"… {len(items) - 4} more", _show(items[-1], depth + 1)]
    return opening + ", ".join(parts) + closing
