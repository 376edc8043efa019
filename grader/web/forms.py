"""Reads a form, does what it asks, and tells the next page what came of it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from flask import redirect, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import MultiDict

from grader.errors import InputError
from grader.gradebook import StorageError
from grader.reports.spreadsheet import read_number
from grader.web.access import visit
from grader.web.site import site
from grader.web.wording import for_browser


def signed_number(name: str) -> float:
    text = request.form.get(name, "").strip()
    digits = text[1:].lstrip() if text.startswith(("+", "-", "−", "–")) else text
    if digits.startswith((".", ",")):
        digits = f"0{digits}"
    if (value := read_number(digits)) is None:
        raise InputError(f"'{text}' will not do for the {name}. Write a number, such as 2 or 0.5.")
    return 0.0 - value if text.startswith(("-", "−", "–")) else value


class Banner(NamedTuple):
    """A form's success or error message, shown at the top of the next page."""

    lines: list[str]
    is_error: bool = False


def banners() -> list[Banner]:
    """List what this account's next page has to tell. It can be too long for a cookie."""
    return site().remember(("banners", visit().account.key), list)


def carry_out(action: Callable[[], Iterable[str]]) -> ResponseReturnValue:
    """Do what a form asks, and return to its page with what came of that."""
    try:
        lines = list(action())
        banners().append(Banner([visit().paths.shorten(line) for line in lines]))
    except StorageError:
        # The form is not at fault, so it gets the error page that every request then gets.
        raise
    except InputError as error:
        banners().append(Banner(for_browser(error.message, visit().paths), is_error=True))
    back = request.form.get("back", "")
    is_ours = back.startswith("/") and back[1:2] not in ("/", "\\") and back.isprintable()
    return redirect(back if is_ours else url_for("student.home"), 303)


def _refused() -> dict[tuple[str, str], MultiDict[str, str]]:
    """Give this account's last form if it was refused, under its action and its page."""
    return site().remember(("refused", visit().account.key), dict)


def carry_out_or_keep(action: Callable[[], Iterable[str]]) -> ResponseReturnValue:
    """Do what a form asks. If that is refused, its page shows it again as it was filled in."""

    def keeping() -> Iterable[str]:
        _refused().clear()
        try:
            return action()
        except InputError:
            _refused()[request.script_root + request.path, request.form.get("back", "")] = (
                request.form.copy()
            )
            raise

    return carry_out(keeping)


def kept_form(action: str) -> MultiDict[str, str]:
    return _refused().pop((action, request.full_path.rstrip("?")), MultiDict())
