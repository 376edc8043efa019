"""The two kinds of error are defined here, with helpers that word their remedies."""

import difflib
import importlib.util
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from grader.messages import Action, Field, Message

Extra = Literal["dask", "nbgrader", "web"]
_PACKAGES: dict[Extra, dict[str, str]] = {
    "dask": {"distributed": "distributed"},
    "nbgrader": {"nbgrader": "nbgrader"},
    "web": {
        "flask-wtf": "flask_wtf",
        "limits": "limits",
        "pylti1p3next": "pylti1p3",
        "waitress": "waitress",
    },
}
"""The module of each package that an extra installs."""


class InputError(Exception):
    """Something the user can mend. As a string, it is worded for the command line.

    An error that the server can show keeps flags and commands out of its cause, and gives a field
    or an action instead.
    """

    def __init__(
        self,
        cause: str,
        *,
        code: str = "bad_input",
        field: Field | None = None,
        action: Action | None = None,
        details: Iterable[Message] = (),
    ) -> None:
        super().__init__(cause)
        self.message = Message(cause, code=code, field=field, action=action, details=tuple(details))

    def __str__(self) -> str:
        return self.message.for_terminal()

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle without calling `__init__`, whose arguments differ from subclass to subclass."""
        return _without_init, (type(self), self.args), vars(self)

    def with_cause(self, cause: str) -> "InputError":
        """Give a plain InputError with this cause, and the same code, field and action."""
        copy = InputError(cause)
        copy.message = replace(self.message, cause=cause)
        return copy


def _without_init(kind: type[InputError], args: tuple[object, ...]) -> InputError:
    return kind.__new__(kind, *args)


class GraderFault(Exception):
    """A failure of the grader or of a suite, which must never cost a student anything."""


def has_extra(name: Extra) -> bool:
    return all(map(importlib.util.find_spec, _PACKAGES[name].values()))


def how_to_install(name: Extra) -> str:
    """Say how to install an extra, given that numgrade itself is on no public index."""
    return (
        f"numgrade's `{name}` extra is not installed: run `pip install '.[{name}]'` in "
        f"numgrade's checkout, or `pip install {' '.join(_PACKAGES[name])}` anywhere."
    )


def suggest(word: str, valid: Iterable[str]) -> str:
    """Offer the nearest valid spelling in a sentence, or else all of them."""
    choices = list(valid)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."
