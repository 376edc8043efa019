"""The live dashboard: the static one's parts, with the queue and the scores that have changed."""

import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from grader.course import Assignment
from grader.gradebook import Grade
from grader.gradebook.actions import log_action
from grader.gradebook.changes import Changes
from grader.gradebook.scoring.scorer import NOT_GRADED_YET
from grader.notices import Notice
from grader.reports.class_summary import ClassSummary
from grader.reports.pages import class_values
from grader.results import Status
from grader.web.access import open_to, visit
from grader.web.forms import carry_out
from grader.web.replies import live
from grader.web.site import site
from grader.wording import counted

Value = TypeVar("Value")

_POLL_SECONDS = 2
_QUICK_SECONDS = 0.5
_REST_FACTOR = 5

pages = Blueprint("dashboard", __name__, url_prefix="/staff")


class Costly(Generic[Value]):
    """Something read from the whole class, which may take a sixth of the server's time at most."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: tuple[object, Value] | None = None
        self._rest_until = 0.0
        self.edition = 0

    def get(self, revision: object, make: Callable[[], Value]) -> Value:
        is_resting = time.monotonic() < self._rest_until
        if self._kept and (self._kept[0] == revision or is_resting):
            return self._kept[1]
        with self._lock:
            if not self._kept or (
                self._kept[0] != revision and time.monotonic() > self._rest_until
            ):
                start = time.monotonic()
                self._kept = revision, make()
                self.edition += 1
                took = time.monotonic() - start
                self._rest_until = start + took + _REST_FACTOR * took * (took > _QUICK_SECONDS)
            return self._kept[1]


@pages.get("")
@open_to("staff")
def show() -> ResponseReturnValue:
    here, shared = visit(), site()
    only = here.assignment(request.args["a"]) if "a" in request.args else None
    kept: Costly[tuple[Markup, list[str]]] = shared.remember(
        ("dashboard", only and only.id), Costly
    )
    body, changes = kept.get((shared.revision(), here.course), lambda: _read_class(only))
    waiting = shared.dispatcher.pending
    return render_template(
        "live_dashboard.html",
        live=live(kept.edition, waiting, seconds=_POLL_SECONDS),
        body=body,
        changes=changes,
        waiting=waiting,
        only=only,
        left_out=list(here.gradebook.left_out_of(here.course)),
        graded=here.gradebook.assignments(here.course),
    )


@pages.post("/changes")
@open_to("instructor")
def acknowledge() -> ResponseReturnValue:
    def action() -> list[str]:
        here = visit()
        changes = Changes(here.gradebook.database, here.course)
        changes.acknowledge()
        lines = _in_words(changes)
        seen = f"Saw {counted(len(lines), 'change')} of scores"
        log_action(here.gradebook.database, here.account.name, seen)
        return [f"{seen}, which the dashboard no longer lists.", *lines]

    return carry_out(action)


def _read_class(only: Assignment | None) -> tuple[Markup, list[str]]:
    here, summary = visit(), ClassSummary()
    for grade in here.gradebook.grades(here.course, only):
        summary.add(grade, still_coming=_is_still_coming(grade))
    problems = here.gradebook.problems(here.course)
    summary.add_problems(x for x in problems if only is None or x.assignment in ("", only.id))

    def student_link(assignment: str, student: str) -> str:
        return url_for("staff.student", id=student, _anchor=assignment or None)

    def settle_link(notice: Notice) -> str:
        """Give no link where the student's own leads to the forms."""
        if notice.student in summary.rows and notice.kind not in ("unmatched", "ambiguous"):
            return ""
        return url_for("transfers.imports", _anchor="unplaced")

    values = class_values(here.course, summary, student_link, settle_link)
    changes = _in_words(Changes(here.gradebook.database, here.course))
    return Markup(render_template("class.html", **values)), changes


def _is_still_coming(grade: Grade) -> bool:
    """Say whether its work, or its result, is lacking only because it is early."""
    if grade.status is Status.MISSING:
        return grade.lateness.due is None or visit().now < grade.lateness.due
    return grade.result.message == NOT_GRADED_YET


def _in_words(changes: Changes) -> list[str]:
    fallen = {(one.student, one.assignment) for one in changes.falls}
    moves = (one for one in changes.moves if (one.student, one.assignment) not in fallen)
    return [*(one.text for one in changes.falls), *(one.text for one in moves)]
