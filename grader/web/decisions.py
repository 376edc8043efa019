"""The forms with which staff decide. Each drafts what the command of the same name drafts."""

from collections.abc import Callable
from functools import partial

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from grader.errors import InputError
from grader.gradebook import decisions
from grader.gradebook.actions import log_action
from grader.gradebook.decide import decide
from grader.gradebook.decisions import Draft, Subject
from grader.gradebook.pending import ask_for_regrade
from grader.gradebook.scoring.scorer import Grades
from grader.grading.workers import Workers
from grader.web.access import open_to, visit
from grader.web.forms import carry_out, signed_number
from grader.wording import counted

pages = Blueprint("decisions", __name__, url_prefix="/staff")


def _field(name: str) -> str:
    return request.form.get(name, "").strip()


def _is_clearing() -> bool:
    return "clear" in request.form


def _unless_clearing(name: str) -> str | None:
    if not (_is_clearing() or _field(name)):
        raise InputError(f"The {name} is missing. Fill it in.")
    return None if _is_clearing() else _field(name)


def _number(name: str) -> float | None:
    return None if _unless_clearing(name) is None else signed_number(name)


def _subject(grades: Grades) -> Subject:
    # Spaces may be a part of an id.
    student, is_group = request.form.get("student", ""), "group" in request.form
    return decisions.about(grades, student, _field("assignment"), group=is_group)


def _extend(grades: Grades) -> Draft:
    if _field("until") and _field("days") and not _is_clearing():
        raise InputError("Give either a number of days or a new deadline, and not both.")
    if _field("until") and not _is_clearing():
        return decisions.extend(_subject(grades), None, _field("until"))
    return decisions.extend(_subject(grades), _number("days"), None)


_BY_ANY_STAFF: dict[str, Callable[[Grades], Draft]] = {
    "override": lambda now: decisions.override(
        _subject(now), _field("exercise") or None, _number("score"), _field("comment")
    ),
    "extend": _extend,
    "excuse": lambda now: decisions.excuse(_subject(now), clear=_is_clearing()),
    "choose": lambda now: decisions.choose(_subject(now), _unless_clearing("attempt")),
    "void": lambda now: decisions.void(
        _subject(now), _field("attempt") or None, clear=_is_clearing()
    ),
    "accept": lambda now: decisions.accept(_subject(now), clear=_is_clearing()),
}
_BY_INSTRUCTORS: dict[str, Callable[[Grades], Draft]] = {
    "drop": lambda now: decisions.drop(
        decisions.about(now, request.form.get("student", ""), None), clear=_is_clearing()
    ),
    "assign": lambda now: decisions.assign(
        now, _field("work"), _unless_clearing("student"), _field("assignment") or None
    ),
    "dismiss": lambda now: decisions.accept_file(now, _field("work"), clear=_is_clearing()),
    "carry": lambda now: decisions.carry(now, _field("old"), _unless_clearing("assignment")),
    "release": lambda now: decisions.release(
        now, _field("assignment"), clear=_is_clearing(), marks="marks" in request.form
    ),
}


def _decide(make: Callable[[Grades], Draft]) -> ResponseReturnValue:
    here = visit()
    return carry_out(
        lambda: decide(
            here.gradebook,
            here.course,
            make,
            comment=_field("comment"),
            by=here.account.name,
            new_workers=partial(Workers, niceness=1),
        )
    )


@pages.post(f"/grade/<any({', '.join(_BY_ANY_STAFF)}):kind>")
@open_to("staff")
def on_grade(kind: str) -> ResponseReturnValue:
    return _decide(_BY_ANY_STAFF[kind])


@pages.post(f"/course/<any({', '.join(_BY_INSTRUCTORS)}):kind>")
@open_to("instructor")
def on_course(kind: str) -> ResponseReturnValue:
    return _decide(_BY_INSTRUCTORS[kind])


@pages.post("/assignments/<name>/regrade")
@open_to("instructor")
def regrade(name: str) -> ResponseReturnValue:
    here = visit()

    def action() -> list[str]:
        count = ask_for_regrade(here.gradebook.database, here.course, here.assignment(name))
        if not count:
            return [f"Every result of {name} is from today's suite, so none would change."]
        words = f"Had {counted(count, 'attempt')} at {name} graded again"
        log_action(here.gradebook.database, here.account.name, words)
        return [f"{words}. The dashboard will list each score that moves."]

    return carry_out(action)
