"""Says who is asking, and lets a request through only to a view that is meant for them."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import cached_property
from typing import Literal, TypeVar

from flask import Blueprint, abort, current_app, g, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from limits import RateLimitItem, parse
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import TooManyRequests, Unauthorized

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook import Account, CourseBook, Coursework, Gradebook, Scorer, StudentRecord
from grader.gradebook.invitations import LINK_PATH
from grader.web.site import site
from grader.web.wording import ServerPaths, for_browser

Audience = Literal[
    "anyone",
    "token",  # A student's program, which sends a token and no cookie.
    "student",  # A student's browser, or staff who preview a student's pages.
    "staff",
    "instructor",
]
View = TypeVar("View", bound=Callable[..., ResponseReturnValue])

PREVIEW = "as"
"""The query's key that names the student whose pages staff are previewing."""
_REQUESTS = parse("1000 per 10 seconds")
_NOT_ON_ROSTER = "You are not on this course's roster. If that is wrong, ask for a new link."

pages = Blueprint("access", __name__)
_audiences: dict[Callable[..., object], Audience] = {}


def open_to(audience: Audience) -> Callable[[View], View]:
    """Say who may use a view. One that does not say is closed to everyone."""

    def mark(view: View) -> View:
        _audiences[view] = audience
        return view

    return mark


class Visit:
    """One request: its time, the course as it then was, and its own connection to the gradebook."""

    def __init__(self) -> None:
        self.now = datetime.now(UTC)
        self.course = site().course.current()
        self.who: Account | None = None

    @cached_property
    def book(self) -> CourseBook:
        return CourseBook(Gradebook.open(site().folder), self.course)

    @cached_property
    def paths(self) -> ServerPaths:
        """The server's folders, which no page names. Only staff are told where work was found."""
        folders = [site().folder, self.course.root]
        if self.is_staff:
            folders += site().import_folders()
            folders += [source.parent for source in self.book.sources()]
        return ServerPaths(folders)

    def worded(self, error: InputError) -> str:
        return " ".join(for_browser(error.message, self.paths))

    @property
    def account(self) -> Account:
        assert self.who is not None
        return self.who

    @property
    def is_staff(self) -> bool:
        return self.who is not None and self.who.role != "student"

    @property
    def is_instructor(self) -> bool:
        return self.who is not None and self.who.role == "instructor"

    @property
    def display_name(self) -> str:
        """Name whoever is signed in, so that nobody hands in under another's link unawares."""
        if self.is_staff or "student" not in vars(self):
            return self.account.name
        person = self.student[1].student
        return person.name or person.id

    @cached_property
    def student(self) -> tuple[Scorer, StudentRecord]:
        """The student whose own pages these are."""
        if self.is_staff:
            return self.student_with_id(request.args.get(PREVIEW, ""))
        return self.book.holder(self.account) or abort(403, _NOT_ON_ROSTER)

    def student_with_id(self, name: str) -> tuple[Scorer, StudentRecord]:
        return self.book.student(name) or abort(404, "There is no such student.")

    def assignment(self, name: str) -> Assignment:
        return self.course.assignments.get(name) or abort(404, "There is no such assignment.")

    def coursework(self, assignment: Assignment) -> Coursework:
        return Coursework(*self.student, assignment, self.now)

    def close(self) -> None:
        if "book" in vars(self):
            self.book.gradebook.close()


def visit() -> Visit:
    if "visit" not in g:
        g.visit = Visit()
    found: Visit = g.visit
    return found


def admit() -> None:
    """Refuse a request that its view is not open to. This runs before the body is parsed."""
    if request.endpoint is None:
        return
    here, audience = visit(), _audiences.get(current_app.view_functions[request.endpoint])
    if audience == "token":
        sent = request.authorization
        token = (sent.token or "") if sent and sent.type == "bearer" else ""
        here.who = here.book.accounts.with_secret("token", token.strip())
    elif link := session.get("link"):
        here.who = here.book.accounts.with_hash("link", link)
    if audience == "anyone":
        return
    if here.who is None:
        raise _unknown(audience)
    require_rate(_REQUESTS, "requests")
    may_enter = {
        "token": not here.is_staff,
        "student": not here.is_staff or PREVIEW in request.args,
        "staff": here.is_staff,
        "instructor": here.is_instructor,
    }
    if not may_enter.get(audience or ""):
        whose = {"staff": "staff", "instructor": "instructors"}.get(audience or "", "students")
        abort(403, f"This is for {whose} only.")


def _unknown(audience: Audience | None) -> Unauthorized:
    if audience != "token":
        return Unauthorized("To sign in, open your personal link, or come from the course's site.")
    return Unauthorized(
        "The token is missing, mistyped or revoked. Yours is on the course's site.",
        www_authenticate=WWWAuthenticate("bearer"),
    )


def require_rate(limit: RateLimitItem, what: str) -> None:
    """Refuse a flood from one account, and from no other."""
    limiter, names = site().limiter, (what, str(visit().account.key))
    if not limiter.hit(limit, *names):
        left = limiter.get_window_stats(limit, *names).reset_time - visit().now.timestamp()
        seconds = max(1, round(left))
        raise TooManyRequests(f"Too many {what}. Try again in {seconds} s.", retry_after=seconds)


def start_session(account: Account) -> None:
    # The same person's other tabs keep their forms, and nobody else's do.
    if session.get("link") != account.link:
        session.clear()
        session["link"] = account.link


@pages.get(f"{LINK_PATH}<secret>")
@open_to("anyone")
def sign_in(secret: str) -> ResponseReturnValue:
    # A mail program may take the sentence's full stop into the link.
    account = visit().book.accounts.with_secret("link", secret.rstrip(".,;)> "))
    if account is None:
        abort(401, "This link is incomplete, or has been revoked. Ask your instructor for yours.")
    start_session(account)
    return redirect(url_for("student.home"), 303)


@pages.post("/sign-out")
@open_to("anyone")
def sign_out() -> ResponseReturnValue:
    session.clear()
    return redirect(url_for("student.home"), 303)
