"""The staff's page of similar code. A class is compared in the background, once for each change."""

import threading
from concurrent.futures import Future, wait
from pathlib import Path

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from grader.course import Assignment, Course
from grader.errors import InputError
from grader.gradebook import CourseBook, Gradebook
from grader.reports.similar_pages import list_values, pair_name, pair_values
from grader.similarity.compare import Likeness, compare
from grader.similarity.works import Work, current_work
from grader.web.access import open_to, visit
from grader.web.replies import live
from grader.web.site import site

_PATIENCE_SECONDS = 3
_POLL_SECONDS = 2
_JOBS = 2
"""A large class is then read by other processes, and this one stays free to take uploads."""

pages = Blueprint("similar", __name__, url_prefix="/staff")


class Comparer:
    """Keeps one assignment's comparison, and runs no more than one at a time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: Future[Likeness] | None = None
        self._state: object = None
        self._kept: tuple[tuple[Assignment, list[Work]], Likeness] | None = None

    def latest(self, assignment: Assignment, *, renew: bool) -> Future[Likeness]:
        course, state = visit().course, (visit().book.latest_event(), visit().course)
        with self._lock:
            last = self._latest
            if last and not (renew and last.done() and (last.exception() or state != self._state)):
                return last
            self._latest, self._state = Future(), state
            task = self._latest, site().folder, course, assignment
            threading.Thread(target=self._run, args=task, daemon=True).start()
            return self._latest

    def _run(
        self, future: Future[Likeness], folder: Path, course: Course, assignment: Assignment
    ) -> None:
        try:
            with Gradebook.open(folder) as gradebook:
                works = current_work(CourseBook(gradebook, course), assignment)
            # Most changes to the gradebook, such as an extension, leave the work as it was.
            if self._kept is None or self._kept[0] != (assignment, works):
                self._kept = (assignment, works), compare(assignment, works, jobs=_JOBS)
            future.set_result(self._kept[1])
        except Exception as error:
            future.set_exception(error)


@pages.get("/similar")
@open_to("staff")
def show() -> ResponseReturnValue:
    here = visit()
    chosen = here.assignment(request.args["a"]) if "a" in request.args else None
    return render_template(
        "staff_similar.html",
        graded=here.book.assignments,
        chosen=chosen,
        **(_comparison(chosen, request.args.get("pair")) if chosen else {}),
    )


def _comparison(assignment: Assignment, name: str | None) -> dict[str, object]:
    comparer = site().remember(("similar", assignment.id), Comparer)
    # Neither a waiting page nor a step from the list to a pair starts it over.
    future = comparer.latest(assignment, renew=not (name or "X-Revision" in request.headers))
    if not wait([future], _PATIENCE_SECONDS).done:
        return {"live": live("comparing", seconds=_POLL_SECONDS)}
    try:
        likeness = future.result()
    except InputError as error:
        return {"live": live("failed", seconds=0), "problem": visit().worded(error)}
    pair = next((found for found in likeness.pairs if pair_name(found) == name), None)
    values = (
        pair_values(likeness, pair)
        if pair
        else list_values(likeness, lambda other: url_for(".show", a=assignment.id, pair=other))
    )
    return values | {"live": live("done", seconds=0), "is_gone": bool(name and not pair)}
