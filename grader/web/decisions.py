"""The forms with which staff decide. Each drafts what the command of the same name drafts."""

from collections.abc import Callable
from functools import partial

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from grader.errors import InputError
from grader.gradebook import Scorer, decisions
from grader.gradebook.decide import decide
from grader.gradebook.decisions import Draft, Subject
from grader.grading.workers import Workers
from grader.web.access import open_to, visit
from grader.web.forms import carry_out, signed_number
from grader.web.site import site
from grader.wording import counted

pages = Blueprint("decisions", __name__, url_prefix="/staff")


def _field(name: str) -> str:
    return request.form.get(name, "").strip()


def _is_clearing() -> bool:
    return "clear" in request.form


def _unless_clearing(name: str) -> str | None:
    if not (_is_clearing() or _field(name)):
        noun = "number of days" if name == "days" else name
        raise InputError(f"The {noun} is missing. Fill it in.")
    return None if _is_clearing() else _field(name)


def _number(name: str) -> float | None:
    return None if _unless_clearing(name) is None else signed_number(name)


def _assignment() -> str:
    """Take an exact id, so that a page from before an edit of course.toml reaches no other."""
    name = _field("assignment")
    if name and name not in visit().course.assignments:
        cause = f"course.toml has no assignment '{name}' now. Reload the page."
        raise InputError(cause, code="no_assignment")
    return name


def _work(scorer: Scorer) -> str:
    """Take a name, or a file's path as the pages shorten it."""
    evidence = scorer.evidence
    paths = (
        *(notice.origin for notice in evidence.notices),
        *(made.work for made in evidence.decisions),
    )
    return visit().paths.find(_field("work"), _field("path_digest"), paths)


def _subject(scorer: Scorer) -> Subject:
    # Spaces may be a part of an id.
    student, is_group = request.form.get("student", ""), "group" in request.form
    return decisions.about(scorer, student, _assignment(), group=is_group)


def _extend(scorer: Scorer) -> Draft:
    if _field("until") and _field("days") and not _is_clearing():
        raise InputError("Give either a number of days or a new deadline, and not both.")
    if _field("until") and not _is_clearing():
        return decisions.extend(_subject(scorer), None, _field("until"))
    return decisions.extend(_subject(scorer), _number("days"), None)


_BY_ANY_STAFF: dict[str, Callable[[Scorer], Draft]] = {
    "override": lambda scorer: decisions.override(
        _subject(scorer), _field("exercise") or None, _number("score"), _field("comment")
    ),
    "extend": _extend,
    "excuse": lambda scorer: decisions.excuse(_subject(scorer), clear=_is_clearing()),
    "choose": lambda scorer: decisions.choose(_subject(scorer), _unless_clearing("attempt")),
    "void": lambda scorer: decisions.void(
        _subject(scorer), _field("attempt") or None, clear=_is_clearing()
    ),
    "accept": lambda scorer: decisions.accept(_subject(scorer), clear=_is_clearing()),
}
_BY_INSTRUCTORS: dict[str, Callable[[Scorer], Draft]] = {
    "drop": lambda scorer: decisions.drop(
        decisions.about(scorer, request.form.get("student", ""), None), clear=_is_clearing()
    ),
    "assign": lambda scorer: decisions.assign(
        scorer, _work(scorer), _unless_clearing("student"), _assignment() or None
    ),
    "dismiss": lambda scorer: decisions.accept_file(scorer, _work(scorer), clear=_is_clearing()),
    "carry": lambda scorer: decisions.carry(
        scorer, _field("old"), _unless_clearing("assignment") and _assignment()
    ),
    "release": lambda scorer: decisions.release(
        scorer, _assignment(), clear=_is_clearing(), marks="marks" in request.form
    ),
}


def _decide(make: Callable[[Scorer], Draft]) -> ResponseReturnValue:
    here = visit()
    return carry_out(
        lambda: decide(
            here.book,
            make,
            comment=_field("comment"),
            by=here.account.name,
            by_instructor=here.is_instructor,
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
        count = site().dispatcher.regrade(here.book, here.assignment(name))
        if not count:
            return [f"Every result of {name} is from today's suite, so none would change."]
        words = f"Had {counted(count, 'attempt')} at {name} graded again"
        here.book.log(here.account.name, words)
        return [f"{words}. The dashboard will list each score that moves."]

    return carry_out(action)
