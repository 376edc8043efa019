"""A snippet is a failed call as Python, which can be pasted below the student's code and run.

It holds the call's inputs, and nothing of what was expected. There is none rather than one that
might behave otherwise than the check did.
"""

import inspect
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from grader.checks.functions import ScalarFunction, VectorFunction
from grader.checks.record import Call
from grader.checks.tracing import LONGEST, Unwritable, expression_of, literal
from grader.results import Status
from grader.sandbox.outcome import Outcome

_WIDTH = 80
_Function = ScalarFunction | VectorFunction
_Samples = list[tuple[Sequence[Any], Any]]


def snippet_of(call: Call, parameters: Sequence[str], *, withhold: bool) -> str:
    """Write Python that repeats the call, or give "" if that cannot be done.

    With `withhold`, no formula is written out, since it may hold the answer.
    """
    outcome = call.outcome
    halted = outcome.halted.status if outcome.halted else None
    if halted in (Status.NOT_ATTEMPTED, Status.OFF_LIMITS):
        return ""
    writer = _Writer(outcome, withhold)
    names = dict(enumerate(parameters))
    arguments, shown_after = [], []
    given: list[tuple[int | str, Any]] = [*enumerate(call.args), *call.kwargs.items()]
    try:
        for key, value in given:
            name = key if isinstance(key, str) else names.get(key, f"argument{key + 1}")
            text = writer.write(value, name)
            if key in outcome.modified or key in outcome.examined:
                writer.definitions.append(f"given_{name} = {text}")
                text = f"given_{name}"
                why = (
                    "The check looks at it"
                    if key in outcome.examined
                    else "The call has changed it"
                )
                shown_after.append(f"print({text})  # {why}.")
            arguments.append((f"{key}={text}", "") if isinstance(key, str) else (text, name))
    except Unwritable:
        return ""
    line = f"print({call.name}({', '.join(text for text, _ in arguments)}))"
    if len(line) > _WIDTH:
        rows = (
            f"    {text},  # {name}\n" if name else f"    {text},\n" for text, name in arguments
        )
        line = f"print({call.name}(\n{''.join(rows)}))"
    if halted is Status.OVER_LIMIT:
        line = f"# This went over a limit, so be ready to stop it.\n{line}"
    text = "\n".join([*writer.definitions, line, *shown_after])
    if re.search(r"\bnp\.", text):
        text = f"import numpy as np\n{text}"
        if outcome.raised and "NameError" in outcome.raised.bases:
            # Importing np would mend code that forgot to.
            text = re.sub(r"\bnp\b", "numpy_", text)
    return text if len(text) <= LONGEST else ""


class _Writer:
    """Writes the arguments of one call, and collects the definitions that they need."""

    def __init__(self, outcome: Outcome, withhold: bool) -> None:
        self._outcome = outcome
        self._withhold = withhold
        self.definitions: list[str] = []

    def write(self, value: Any, name: str) -> str:
        function = inspect.unwrap(value) if inspect.isfunction(value) else value
        if isinstance(function, _Function) and not self._withhold:
            found = self._outcome.samples.items()
            samples = [sample for (owner, _), sample in found if owner == id(value)]
            return self._function(function, name, samples)
        if type(value) in (list, tuple) and any(isinstance(item, _Function) for item in value):
            items = ", ".join(self.write(item, f"{name}{i}") for i, item in enumerate(value))
            return f"[{items}]" if type(value) is list else f"({items},)"
        return literal(value)

    def _function(self, function: _Function, name: str, samples: _Samples) -> str:
        """Write the plainest form that gives what the student's code was really given."""
        names = _argument_names(function)
        size = function.size if isinstance(function, VectorFunction) else None
        expression = expression_of(function.formula, names, size)
        if size and expression.startswith(("[", "(")):
            expression = f"np.array({expression})"
        plain = f"lambda {', '.join(names)}: {expression}"
        if not _may_depend_on_types(self._outcome) and _agrees(f"f = {plain}", "f", samples):
            return plain
        definition = "\n    ".join(_faithful_lines(f"given_{name}", names, expression, size))
        if not _agrees(definition, f"given_{name}", samples):
            raise Unwritable
        self.definitions.append(f"{definition}\n")
        return f"given_{name}"


def _argument_names(function: _Function) -> list[str]:
    try:
        parameters = inspect.signature(function.formula).parameters.values()
    except (TypeError, ValueError):  # Before NumPy 2.4, np.exp has no signature.
        return ["x"]
    names = [parameter.name for parameter in parameters if parameter.default is parameter.empty]
    return names if names and not isinstance(function.formula, np.ufunc) else ["x"]


def _faithful_lines(
    name: str, names: list[str], expression: str, size: int | None
) -> Iterator[str]:
    """Define a function that takes lists, and answers in the same types as the check's own."""
    last = names[-1]
    yield f"def {name}({', '.join(names)}):"
    if not size:
        yield f"is_plain = type({last}) in (int, float)"
    for argument in names:
        convert = "ravel" if size and argument == last else "asarray"
        yield f"{argument} = 1.0 * np.{convert}({argument})"
    if size:
        yield f"return 1.0 * np.asarray({expression})"
    else:
        yield f"value = ({expression}) + np.zeros(np.shape({' + '.join(names)}))"
        yield "return value.item() if is_plain and not value.ndim else value"


def _may_depend_on_types(outcome: Outcome) -> bool:
    """Tell whether a number's type may matter: 1 / 0 raises for float, but not for np.float64."""
    if raised := outcome.raised:
        is_numerical = {"ArithmeticError", "ValueError", "RuntimeError"} & {*raised.bases}
        return bool(is_numerical) and not raised.rule
    return bool(outcome.halted) or not _is_finite(outcome.value)


def _is_finite(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        return all(map(_is_finite, value))
    is_inexact = isinstance(value, (float, complex, np.inexact, np.ndarray))
    return not is_inexact or bool(np.isfinite(value).all())


def _agrees(definition: str, name: str, samples: _Samples) -> bool:
    """Tell whether a written function answers, to the bit, as the check's own did."""
    namespace: dict[str, Any] = {"np": np}
    try:
        exec(definition, namespace)
        with np.errstate(all="ignore"):
            answers = [(namespace[name](*args), value) for args, value in samples]
        return all(
            not isinstance(own, (list, bool, np.bool_))
            and np.array_equal(own, value, equal_nan=True)
            for own, value in answers
        )
    except Exception:
        return False
