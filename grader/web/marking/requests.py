"""The form with which a student asks for a regrade, and the queue from which staff answer."""

from typing import NamedTuple

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from grader.gradebook.scoring.coursework import Coursework
from grader.marking.marker import LONGEST_TEXT, Work, find_works
from grader.marking.pile import Handles
from grader.marking.requests import (
    Asking,
    Request,
    Topic,
    answer,
    ask,
    is_hidden,
    read_requests,
    topic_today,
)
from grader.reports.anonymous import Veil
from grader.web.access import open_to, visit
from grader.web.forms import carry_out_or_keep, signed_number
from grader.web.handing_in import open_coursework
from grader.web.marking.desk import shows_names
from grader.web.marking.work_view import veil_over

_ON_A_PAGE = 50

pages = Blueprint("requests", __name__)
pages.add_app_template_global(lambda: LONGEST_TEXT, "longest_text")


class Entry(NamedTuple):
    request: Request
    works: list[Work]
    handle: str
    veil: Veil
    topic: Topic
    is_hidden: bool


@pages.app_template_global()
def asking_of(work: Coursework) -> Asking:
    return Asking(visit().gradebook.database, work)


@pages.post("/assignments/<name>/requests")
@open_to("student")
def send(name: str) -> ResponseReturnValue:
    if visit().is_staff:
        abort(403, "A preview asks for nothing.")
    work, form = open_coursework(name), request.form

    def action() -> list[str]:
        ask(visit().gradebook.database, work, form.get("topic", ""), form.get("text", ""))
        return ["Your request is sent. The answer will appear on this page."]

    return carry_out_or_keep(action)


@pages.get("/staff/requests")
@open_to("staff")
def queue() -> ResponseReturnValue:
    here, shows_answered = visit(), "answered" in request.args
    every = read_requests(here.gradebook.database)
    waiting = [one for one in every if not one.answers]
    answered = sorted((x for x in every if x.answers), key=lambda x: x.answers[-1].at)[::-1]
    chosen = answered if shows_answered else waiting
    start = max(0, request.args.get("start", 0, type=int))
    shown, handles = chosen[start : start + _ON_A_PAGE], Handles(here.course)
    works = find_works(here.gradebook.database, here.course, [one.attempt for one in shown])
    entries = []
    for one in shown:
        own = works.get(one.attempt, [])
        veil, topic = veil_over([] if shows_names() else own), one.question.topic
        topic = topic_today(topic, own[0].grades, own[0].assignment) if own else topic
        hidden = bool(own) and is_hidden(topic, own[0])
        entries.append(Entry(one, own, handles.of(one.attempt), veil, topic, hidden))
    return render_template(
        "requests_queue.html",
        entries=entries,
        counts=(len(waiting), len(answered)),
        shows_answered=shows_answered,
        more=start + _ON_A_PAGE if start + _ON_A_PAGE < len(chosen) else None,
    )


@pages.post("/staff/requests/<int:key>")
@open_to("staff")
def reply(key: int) -> ResponseReturnValue:
    here, form = visit(), request.form
    found = next((one for one in read_requests(here.gradebook.database) if one.key == key), None)
    if found is None:
        abort(404, "There is no such request.")

    def action() -> list[str]:
        outcome, *notes = answer(
            here.gradebook,
            here.course,
            found,
            form.get("text", ""),
            by=here.account.name,
            score=signed_number("score") if form.get("score", "").strip() else None,
            lift="lift" in form,
        )
        unseen = found.answers[form.get("seen", 0, type=int) :]
        others = (
            f"{one.by} had answered it meanwhile, and the student sees both." for one in unseen
        )
        return [f"Answered. {outcome}", *notes, *others]

    return carry_out_or_keep(action)
