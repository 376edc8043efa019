"""The markers' pages: an assignment's pile and rubric, and one piece of work."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook import Attempt, Scorer
from grader.marking import Item, is_marked
from grader.marking.marker import Marker, Shift, marking
from grader.marking.owners import find_owners
from grader.marking.pile import Handles, has_marks_to_release, with_marks
from grader.marking.requests import count_waiting
from grader.reports.pages import report_values
from grader.web.access import open_to, visit
from grader.web.forms import Banner, banners, carry_out, carry_out_or_keep, signed_number
from grader.web.marking.shared_pile import SHOWS_NAMES, shared_pile, shows_names
from grader.web.marking.work_view import WorkView
from grader.wording import counted, points

_WANTS_PANEL = "X-Panel"

pages = Blueprint("marking", __name__, url_prefix="/staff/marking")
pages.add_app_template_global(shows_names)


@pages.app_template_global()
def handle_of(attempt: Attempt) -> str:
    return Handles(visit().course).of(attempt.key)


def as_marker(assignment: Assignment) -> AbstractContextManager[Marker]:
    here = visit()
    return marking(here.book, assignment, here.account.name)


@pages.get("")
@open_to("staff")
def assignments() -> ResponseReturnValue:
    book = visit().book
    scorer, progress, waiting = book.without_students(), {}, {}
    for assignment in scorer.assignments:
        name = assignment.id
        waiting[name] = count_waiting(book, name)
        # Reading a pile takes the whole class, so only where there is marking to tell of.
        if scorer.shares(assignment).parts or has_marks_to_release(book, name):
            progress[name] = list(_progress(scorer, assignment).values())
    return render_template(
        "marking_assignments.html", scorer=scorer, progress=progress, waiting=waiting
    )


@pages.post("/-/names")
@open_to("staff")
def names() -> ResponseReturnValue:
    session[SHOWS_NAMES] = "show" in request.form
    return carry_out(lambda: [f"Names are {'shown' if shows_names() else 'hidden'}."])


@pages.get("/<name>")
@open_to("staff")
def pile(name: str) -> ResponseReturnValue:
    assignment, scorer = visit().assignment(name), visit().book.without_students()
    shared, rubric = shared_pile(assignment), scorer.rubric(name)
    marked = with_marks(visit().book, shared.entries())
    parts = scorer.shares(assignment).parts
    return render_template(
        "marking_pile.html",
        assignment=assignment,
        parts=parts,
        exercises=scorer.points(assignment),
        rubric=rubric,
        uses={key: sum(key in marks.items for _, marks in marked) for key in rubric.items},
        entries=[(entry, is_marked(parts, rubric, marks), bool(marks)) for entry, marks in marked],
        held=shared.held_by_others(),
        is_released=bool(scorer.releases(name, "marks")),
    )


@pages.post("/<name>/next")
@open_to("staff")
def next_work(name: str) -> ResponseReturnValue:
    """Go on to work that is not marked and that nobody else has open, perhaps finishing this."""
    assignment, after = visit().assignment(name), request.form.get("after", "")
    if "finish" in request.form:
        work = _view(assignment, after).work
        with as_marker(assignment) as marker:
            marker.finish(work)
    progress = _progress(visit().book.without_students(), assignment)
    waiting = [handle for handle, is_done in progress.items() if not is_done]
    others = sorted((other for other in waiting if other != after), key=lambda other: other < after)
    if handle := shared_pile(assignment).take(others):
        return redirect(url_for(".work", name=name, handle=handle), 303)
    rest = "Other markers have the rest open." if others else "Only the work you skipped is left."
    banners().append(Banner([rest if waiting else "Everything is marked."]))
    return redirect(url_for(".pile", name=name), 303)


@pages.get("/<name>/work/<handle>")
@open_to("staff")
def work(name: str, handle: str) -> ResponseReturnValue:
    here = visit()
    assignment = here.assignment(name)
    view, shared = _view(assignment, handle), shared_pile(assignment)
    shared.take([handle])
    report = report_values(here.course, view.grade)
    counting = view.work.history.counting
    return render_template(
        "marking_work.html",
        **{key: report[key] for key in ("feedback", "draw", "listing", "suspect_advice")},
        **_panel_values(view, handle),
        progress=list(_progress(view.work.scorer, assignment).values()),
        holder=shared.held_by_others().get(handle),
        counting=counting and handle_of(counting),
    )


@pages.post("/<name>/work/<handle>")
@open_to("staff")
def step(name: str, handle: str) -> ResponseReturnValue:
    """Take one step. The page's script is given the rubric's panel as it then stands."""
    assignment = visit().assignment(name)
    view = _view(assignment, handle)

    def action() -> list[str]:
        with as_marker(assignment) as marker:
            _take_step(marker, view)
        return ["Saved."]

    if _WANTS_PANEL not in request.headers:
        return carry_out(action)
    refusal = ""
    try:
        action()
    except InputError as error:
        refusal = visit().worded(error)
    values = _panel_values(_view(assignment, handle), handle)
    return render_template("marking_panel.html", **values, refusal=refusal)


@pages.post("/<name>/rubric")
@open_to("staff")
def rubric(name: str) -> ResponseReturnValue:
    assignment, form = visit().assignment(name), request.form

    def action() -> list[str]:
        with as_marker(assignment) as marker:
            if "was" in form:
                marker.move_part(form["was"], form.get("part", ""))
                return [f"All that was marked for {form['was']} now counts for {form['part']}."]
            if "start" in form:
                marker.start_part(form.get("part", ""), from_full=form["start"] == "full")
            elif "item" in form:
                marker.change_item(form.get("item", 0, type=int), **_changes())
            else:
                marker.add_item(_new_item())
                return ["The item is added."]
        return list(_shifts_in_words(marker.shifts(form.get("item", type=int))))

    return carry_out_or_keep(action)


def _view(assignment: Assignment, handle: str) -> WorkView:
    here = visit()
    key = Handles(here.course).attempt(handle)
    works = find_owners(here.book, [key]).get(key)
    if not works or works[0].assignment.id != assignment.id:
        abort(404, "This assignment has no such work.")
    return WorkView(works, shows_names=shows_names())


def _progress(scorer: Scorer, assignment: Assignment) -> dict[str, bool]:
    """Say of each handle, in the pile's order, whether its work is marked."""
    parts, rubric = scorer.shares(assignment).parts, scorer.rubric(assignment.id)
    marked = with_marks(visit().book, shared_pile(assignment).entries())
    return {entry.handle: is_marked(parts, rubric, marks) for entry, marks in marked}


def _panel_values(view: WorkView, handle: str) -> dict[str, object]:
    scorer, assignment = view.work.scorer, view.work.assignment
    return {
        "view": view,
        "handle": handle,
        "assignment": assignment,
        "parts": scorer.shares(assignment).parts,
        "exercises": scorer.points(assignment),
        "comments": shared_pile(assignment).comments(),
        "is_released": bool(scorer.releases(assignment.id, "marks")),
    }


def _take_step(marker: Marker, view: WorkView) -> None:
    work, form = view.work, request.form
    steps: dict[str, Callable[[], None]] = {
        "apply": lambda: marker.apply(work, form.get("apply", 0, type=int)),
        "lift": lambda: marker.lift(work, form.get("lift", 0, type=int)),
        "label": lambda: marker.apply(work, marker.add_item(_new_item())),
        "comment": lambda: marker.comment(work, form["comment"], view.spot(form.get("at", ""))),
        "erase": lambda: marker.erase(work, form.get("erase", 0, type=int)),
        "unset": lambda: marker.set_score(work, form["unset"], None),
        "reopen": lambda: marker.reopen(work),
        "copy": lambda: marker.copy_earlier(work),
    }
    for name in steps.keys() & form.keys():
        steps[name]()


def _target() -> dict[str, Any]:
    kind, _, name = request.form.get("target", "").partition(" ")
    return {"part": name if kind == "part" else "", "exercise": name if kind == "exercise" else ""}


def _new_item() -> Item:
    return Item(label=request.form.get("label", ""), points=signed_number("points"), **_target())


def _changes() -> dict[str, Any]:
    """Take only what this marker changed, so that another's change of the rest is kept."""
    form = request.form
    if "delete" in form or "restore" in form:
        return {"deleted": "delete" in form}
    fields: dict[str, Callable[[], dict[str, Any]]] = {
        "label": lambda: {"label": form["label"]},
        "points": lambda: {"points": signed_number("points")},
        "target": _target,
    }
    changed = (name for name in fields if name in form and form[name] != form.get(f"old_{name}"))
    return {field: value for name in changed for field, value in fields[name]().items()}


def _shifts_in_words(shifts: list[Shift]) -> Iterator[str]:
    falls = [shift for shift in shifts if shift.after < shift.before]
    rises, handles, lines = len(shifts) - len(falls), Handles(visit().course), []
    yield f"The change raises {counted(rises, 'score')}, and lowers {len(falls):,}."
    for fall in falls:
        whose = fall.student if shows_names() else f"Work {handles.of(fall.attempt)}"
        lines.append(f"{whose} falls from {points(fall.before)} to {points(fall.after)}.")
    # With names hidden, the members of a group have the same line.
    yield from dict.fromkeys(lines)
