"""The live dashboard: the static one's parts, with the queue and the scores that have changed."""

import threading
import time
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from grader.course import Assignment
from grader.notices import Notice
from grader.reports.class_summary import ClassSummary
from grader.reports.pages import class_values
from grader.results import Status
from grader.web.access import open_to, visit
from grader.web.forms import carry_out
from grader.web.replies import live
from grader.web.site import site
from grader.wording import counted

_POLL_SECONDS = 2
_QUICK_SECONDS = 0.5
_REST_FACTOR = 5

pages = Blueprint("dashboard", __name__, url_prefix="/staff")


class DashboardBody(NamedTuple):
    html: Markup
    assistants_html: Markup
    changes: list[str]
    next_deadline: datetime | None
    """When someone's missing work is next to be listed, which no event announces."""


class DashboardCache:
    """Keeps a dashboard until it is out of date. A slow one gets a sixth of the server's time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._state: object = None
        self._body: DashboardBody | None = None
        self._rest_until = 0.0
        self.edition = 0

    def get(self, state: object, now: datetime, read: Callable[[], DashboardBody]) -> DashboardBody:
        if body := self._usable(state, now):
            return body
        with self._lock:
            if body := self._usable(state, now):
                return body
            start = time.monotonic()
            self._body, self._state = read(), state
            self.edition += 1
            if (took := time.monotonic() - start) > _QUICK_SECONDS:
                self._rest_until = time.monotonic() + _REST_FACTOR * took
            return self._body

    def _usable(self, state: object, now: datetime) -> DashboardBody | None:
        body = self._body
        if body is None or time.monotonic() < self._rest_until:
            return body
        has_expired = body.next_deadline is not None and body.next_deadline <= now
        return None if has_expired or state != self._state else body


@pages.get("")
@open_to("staff")
def show() -> ResponseReturnValue:
    here, shared = visit(), site()
    only = here.assignment(request.args["a"]) if "a" in request.args else None
    cache = shared.remember(("dashboard", only and only.id), DashboardCache)
    body = cache.get((here.book.latest_event(), here.course), here.now, lambda: _read_class(only))
    waiting = shared.dispatcher.pending
    return render_template(
        "live_dashboard.html",
        live=live(cache.edition, waiting, seconds=_POLL_SECONDS),
        body=body.html if here.is_instructor else body.assistants_html,
        changes=body.changes,
        waiting=waiting,
        only=only,
        left_out=list(here.book.left_out()),
        graded=here.book.assignments,
    )


@pages.post("/changes")
@open_to("instructor")
def acknowledge() -> ResponseReturnValue:
    def action() -> list[str]:
        here = visit()
        changes = here.book.changes()
        changes.acknowledge()
        seen = f"Saw {counted(len(changes.lines), 'change')} of scores"
        here.book.log(here.account.name, seen)
        return [f"{seen}, which the dashboard no longer lists.", *changes.lines]

    return carry_out(action)


def _read_class(only: Assignment | None) -> DashboardBody:
    here, deadlines = visit(), []
    scorer, summary = here.book.whole_class(), ClassSummary(here.paths.shorten)
    for grade in scorer.grades([only] if only else None):
        due = grade.lateness.due
        is_early = grade.status is Status.MISSING and (due is None or here.now < due)
        if is_early and due:
            deadlines.append(due)
        summary.add(grade, still_coming=is_early or grade.is_waiting)
    summary.add_problems(
        notice for notice in scorer.problems() if only is None or notice.assignment in ("", only.id)
    )

    import_page = url_for("transfers.imports", _anchor="unplaced")

    def student_link(assignment: str, student: str) -> str:
        return url_for("staff.student", id=student, _anchor=assignment or None)

    def settle_link(notice: Notice) -> str:
        """Link to the Import page, unless the notice is settled on its student's page."""
        if notice.student in summary.rows and notice.kind not in ("unmatched", "ambiguous"):
            return ""
        return import_page

    def render(link: Callable[[Notice], str]) -> Markup:
        values = class_values(here.course, summary, student_link, link)
        return Markup(render_template("class.html", **values))

    html = render(settle_link)
    # Assistants cannot open the Import page. Most classes have no link to it.
    assistants_html = render(lambda notice: "") if import_page in html else html
    changes = [here.paths.shorten(line) for line in here.book.changes().lines]
    return DashboardBody(html, assistants_html, changes, min(deadlines, default=None))
