"""The form with which a student asks for a regrade, and the queue from which staff answer."""

from typing import NamedTuple

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from grader.gradebook import Coursework
from grader.marking import RegradeRequest, Topic
from grader.marking.marker import LONGEST_TEXT
from grader.marking.owners import OwnedAttempt, find_owners
from grader.marking.pile import Handles
from grader.marking.requests import (
    StudentRequests,
    answer,
    ask,
    every_request,
    is_hidden,
    topic_today,
)
from grader.reports.anonymous import NameMask
from grader.web.access import open_to, visit
from grader.web.forms import carry_out_or_keep, signed_number
from grader.web.handing_in import open_coursework
from grader.web.marking.shared_pile import shows_names
from grader.web.marking.work_view import mask_over

_ON_A_PAGE = 50

pages = Blueprint("requests", __name__)
pages.add_app_template_global(lambda: LONGEST_TEXT, "longest_text")


class ShownRequest(NamedTuple):
    request: RegradeRequest
    works: list[OwnedAttempt]
    handle: str
    mask: NameMask
    topic: Topic
    is_hidden: bool


@pages.app_template_global()
def requests_of(work: Coursework) -> StudentRequests:
    return StudentRequests(visit().book, work)


@pages.post("/assignments/<name>/requests")
@open_to("student")
def send(name: str) -> ResponseReturnValue:
    if visit().is_staff:
        abort(403, "A preview asks for nothing.")
    work, form = open_coursework(name), request.form

    def action() -> list[str]:
        ask(visit().book, work, form.get("topic", ""), form.get("text", ""))
        return ["Your request is sent. The answer will appear on this page."]

    return carry_out_or_keep(action)


@pages.get("/staff/requests")
@open_to("staff")
def queue() -> ResponseReturnValue:
    here, shows_answered = visit(), "answered" in request.args
    every = every_request(here.book)
    waiting = [asked for asked in every if not asked.answers]
    answered = sorted(
        (asked for asked in every if asked.answers), key=lambda asked: asked.answers[-1].at
    )[::-1]
    chosen = answered if shows_answered else waiting
    start = max(0, request.args.get("start", 0, type=int))
    shown, handles = chosen[start : start + _ON_A_PAGE], Handles(here.course)
    works = find_owners(here.book, [asked.attempt for asked in shown])
    entries = []
    for asked in shown:
        own = works.get(asked.attempt, [])
        mask, topic = mask_over([] if shows_names() else own), asked.question.topic
        topic = topic_today(topic, own[0].scorer, own[0].assignment) if own else topic
        hidden = bool(own) and is_hidden(topic, own[0])
        entries.append(ShownRequest(asked, own, handles.of(asked.attempt), mask, topic, hidden))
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
    found = next((asked for asked in every_request(here.book) if asked.key == key), None)
    if found is None:
        abort(404, "There is no such request.")

    def action() -> list[str]:
        outcome, *notes = answer(
            here.book,
            found,
            form.get("text", ""),
            by=here.account.name,
            score=signed_number("score") if form.get("score", "").strip() else None,
            lift="lift" in form,
        )
        unseen = found.answers[form.get("seen", 0, type=int) :]
        others = (
            f"{given.by} had answered it meanwhile, and the student sees both." for given in unseen
        )
        return [f"Answered. {outcome}", *notes, *others]

    return carry_out_or_keep(action)
