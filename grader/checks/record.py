"""While a check runs, its calls of student code and its evidence are kept in a record.

The `student` fixture is a SubmissionProxy, which makes the calls and records them. The assertions
add their measurements and figures to the same record, and fail by raising CheckFailure.
"""

import builtins
import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from grader.checks.declare import Check
from grader.messages import Message
from grader.results import Figure, Measurement, Status, Table
from grader.sandbox.outcome import Outcome, Raised

Invoke = Callable[[str, tuple[Any, ...], dict[str, Any]], Outcome]


class CheckFailure(AssertionError):
    """A check has failed. The summary and the hint are shown to the student."""

    def __init__(
        self,
        summary: str,
        *,
        status: Status = Status.WRONG,
        expected: str = "",
        hint: str = "",
        miss: float | None = None,
        about_all_calls: bool = False,
        about_raising: bool = False,
    ) -> None:
        super().__init__(summary)
        self.summary = summary
        self.status = status
        self.expected = expected
        self.hint = hint
        self.miss = miss
        """How far off the worst value was, which helps to tell mistakes apart."""
        self.about_all_calls = about_all_calls
        """True if the failure rests on a measurement, and not on the last result alone."""
        self.about_raising = about_raising
        """True if an exception was wanted, so that no wrong value is to blame."""


class StudentError(Exception):
    """What student code raised. It also derives from the standard types that the original did."""

    def __init__(self, raised: Raised) -> None:
        self.raised = raised

    def __str__(self) -> str:
        return self.raised.text


@dataclass(frozen=True)
class Call:
    name: str
    args: tuple[Any, ...]
    kwargs: dict[str, Any]
    outcome: Outcome


@dataclass(frozen=True)
class Lapse:
    """A convention that a call broke, whether or not its numbers were right."""

    summary: str
    hint: str
    call: Call | None = field(compare=False)


@dataclass
class CheckRecord:
    """What happened in one run of one check."""

    check: Check
    calls: list[Call] = field(default_factory=list)
    metered: bool = False
    fatal_failure: CheckFailure | None = None
    """A hang, crash or the like, kept so that no `except` in a suite can turn it into a pass."""
    summary: str = ""
    measurement: Measurement | None = None
    table: Table | None = None
    figures: list[Figure] = field(default_factory=list)
    flags: list[Message] = field(default_factory=list)
    lapses: dict[str, Lapse] = field(default_factory=dict)
    """The first lapse of each kind."""


_current: ContextVar[CheckRecord] = ContextVar("record")


@contextmanager
def recording(record: CheckRecord) -> Iterator[None]:
    token = _current.set(record)
    try:
        yield
    finally:
        _current.reset(token)


def current_record() -> CheckRecord:
    try:
        return _current.get()
    except LookupError:
        raise RuntimeError("Call this from the body of a test marked with @exercise.") from None


@contextmanager
def likely_cause(hint: str) -> Iterator[None]:
    """Give this hint if a result inside the block is wrong, and no sharper hint is found."""
    try:
        yield
    except CheckFailure as failure:
        if failure.status is Status.WRONG:
            failure.hint = failure.hint or hint
        raise


def record_lapse(kind: str, summary: str, *, hint: str = "") -> None:
    """Record that the last call broke a convention, and let the check go on.

    All the lapses of one `kind` cost the exercise one check, the smallest that otherwise passes.
    """
    record = current_record()
    record.lapses.setdefault(kind, Lapse(summary, hint, record.calls[-1] if record.calls else None))


class SubmissionProxy:
    """The `student` fixture. Each attribute is a function that runs in the sandbox."""

    def __init__(self, invoke: Invoke) -> None:
        self._invoke = invoke

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("_"):
            raise AttributeError(name)

        def function(*args: Any, **kwargs: Any) -> Any:
            record = current_record()
            if record.fatal_failure:
                raise record.fatal_failure
            outcome = self._invoke(name, args, kwargs)
            record.calls.append(Call(name, args, kwargs, outcome))
            if outcome.halted:
                record.fatal_failure = CheckFailure(
                    outcome.halted.text, status=outcome.halted.status
                )
                raise record.fatal_failure
            if outcome.raised:
                raise _error_type(outcome.raised.bases)(outcome.raised)
            return outcome.value

        return function


@functools.lru_cache(maxsize=64)
def _error_type(names: tuple[str, ...]) -> type[StudentError]:
    """Make a StudentError that also derives from the standard exceptions with these names.

    KeyboardInterrupt and its kin are left out because they would stop pytest, and StopIteration
    because it would silently end a loop in the suite.
    """
    standard = vars(builtins) | {"LinAlgError": np.linalg.LinAlgError}
    unsafe = (StopIteration, BaseExceptionGroup)
    kinds = [
        kind
        for kind in map(standard.get, dict.fromkeys(names))
        if isinstance(kind, type) and issubclass(kind, Exception) and not issubclass(kind, unsafe)
    ]
    try:
        return type("StudentError", (StudentError, *kinds), {})
    except TypeError:  # Only a forged list of bases can be inconsistent.
        return StudentError
