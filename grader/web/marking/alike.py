"""The pages on which a mistake is marked once, for all the work that shares it."""

from typing import NamedTuple

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue
from markupsafe import Markup, escape

from grader.errors import InputError
from grader.gradebook.marks import Item, Marks, Rubric, Spot
from grader.marking.alike import Alike
from grader.marking.marker import find_works
from grader.marking.pile import Handles, Piece, with_marks
from grader.reports.pages import coloured
from grader.text import printable
from grader.web.access import open_to, visit
from grader.web.forms import carry_out_or_keep, signed_number
from grader.web.marking.desk import desk_of, shows_names
from grader.web.marking.pages import as_marker, rubric_grades
from grader.web.marking.work_view import WorkView, veil_over
from grader.web.replies import live
from grader.wording import counted

_POLL_SECONDS = 1.5
_UNFOLDED = 30
"""The code of further members is folded away, and not coloured, which is slow."""

pages = Blueprint("alike", __name__, url_prefix="/staff/marking/<name>/alike")


class Member(NamedTuple):
    piece: Piece
    lines: list[Markup]
    marks: list[str]


@pages.get("")
@open_to("staff")
def groups(name: str) -> ResponseReturnValue:
    assignment, grades = visit().assignment(name), rubric_grades()
    found, waiting = desk_of(assignment).groups()
    watch = live(waiting, seconds=_POLL_SECONDS * bool(waiting))
    pile, rubric = desk_of(assignment).pile(), grades.marks.rubric(name)
    marks = {piece.handle: own for piece, own in with_marks(pile, grades.marks)}
    by_exercise: dict[str, list[tuple[Alike, str, int]]] = {
        x: [] for x in grades.points(assignment)
    }
    for group in found:
        exercise = group.failure.exercise
        own = (marks.get(piece.handle, Marks()) for piece in group.pieces)
        marked = sum(bool(_marks_on(exercise, one, rubric)) for one in own)
        by_exercise.setdefault(exercise, []).append((group, _words(group), marked))
    return render_template(
        "marking_groups.html",
        live=watch,
        assignment=assignment,
        by_exercise={exercise: own for exercise, own in by_exercise.items() if own},
        waiting=waiting,
    )


@pages.get("/<key>")
@open_to("staff")
def group(name: str, key: str) -> ResponseReturnValue:
    here, grades = visit(), rubric_grades()
    assignment = here.assignment(name)
    found = next((one for one in desk_of(assignment).groups()[0] if one.id == key), None)
    if found is None:
        abort(404, "No work fails in that way now. Go back to the list of groups.")
    exercise, rubric, members = found.failure.exercise, grades.marks.rubric(name), list[Member]()
    keys = [piece.attempt.key for piece in found.pieces]
    works = find_works(here.gradebook.database, here.course, keys)
    for piece in (one for one in found.pieces if one.attempt.key in works):
        view = WorkView(works.pop(piece.attempt.key), shows_names=shows_names())
        codes = (one.code for one in view.work.grade.result.exercises if one.name == exercise)
        source = printable(view.veil("".join(code.source for code in codes if code)))
        lines = coloured(source) if len(members) < _UNFOLDED else escape(source).split("\n")
        marks = [view.veil(one) for one in _marks_on(exercise, view.marks, rubric)]
        members.append(Member(piece, lines, marks))
    return render_template(
        "marking_group.html",
        assignment=assignment,
        group=found,
        words=_words(found),
        members=members,
        unfolded=_UNFOLDED,
        items={key: item for key, item in rubric.in_use.items() if item.exercise == exercise},
        comments=desk_of(assignment).comments(grades.marks),
    )


@pages.post("")
@open_to("staff")
def mark(name: str) -> ResponseReturnValue:
    """Mark the work that the form names, and none that has joined the group since."""
    here, form = visit(), request.form
    assignment, handles = here.assignment(name), Handles(here.course)
    spot, comment = Spot(exercise=form.get("exercise", "")), form.get("comment", "").strip()
    is_new = bool(form.get("label", "").strip() or form.get("points", "").strip())

    def action() -> list[str]:
        items = form.getlist("item", type=int)
        if not (keys := {handles.attempt(one) for one in form.getlist("work")}):
            raise InputError("No work is ticked. Tick what the mark should reach.")
        if not (items or comment or (is_new and "lift" not in form)):
            raise InputError("Choose an item, or write a new one or a comment.")
        with as_marker(assignment) as marker:
            if is_new and "lift" not in form:
                label, worth = form.get("label", ""), signed_number("points")
                items.append(
                    marker.add_item(Item(label=label, points=worth, exercise=spot.exercise))
                )
            for work in marker.works(keys):
                if "lift" in form:
                    marker.take_back(work, items, comment, spot)
                    continue
                for item in items:
                    marker.apply(work, item)
                if comment:
                    marker.comment(work, comment, spot)
        verb = "Took that off" if "lift" in form else "Marked"
        return [f"{verb} {counted(len(keys), 'piece')} of work."]

    return carry_out_or_keep(action)


def _words(group: Alike) -> str:
    if group.likeness.evidence != "behaviour" or shows_names():
        return group.likeness.words
    key, here = group.pieces[0].attempt.key, visit()
    works = find_works(here.gradebook.database, here.course, [key]).get(key, [])
    return veil_over(works)(group.likeness.words)


def _marks_on(exercise: str, marks: Marks, rubric: Rubric) -> list[str]:
    items = (rubric.items[key] for key in sorted(marks.items & rubric.items.keys()))
    labels = [one.label for one in items if one.exercise == exercise and not one.deleted]
    return labels + [x.text for x in marks.comments.values() if x.spot.exercise == exercise]
