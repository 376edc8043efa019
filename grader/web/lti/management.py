"""The staff's LMS page: registering, approving courses, and the scores that are on their way."""

from collections import Counter
from collections.abc import Callable
from functools import wraps

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook import CourseBook
from grader.lti import columns, courses, members, outbox, platforms, protocol
from grader.lti.connection import LmsError
from grader.lti.overview import overview
from grader.lti.records import LmsCourse, Platform
from grader.web.access import open_to, visit
from grader.web.forms import carry_out
from grader.web.site import site
from grader.wording import counted

_PLATFORM_FIELDS = ("issuer", "client_id", "login_url", "token_url", "keys_url", "audience")

pages = Blueprint("lms", __name__, url_prefix="/staff/lms")


def _form(action: Callable[[CourseBook, str], list[str]]) -> Callable[[], ResponseReturnValue]:
    """Make a view of an action that takes the gradebook and who is acting."""

    @wraps(action)
    def view() -> ResponseReturnValue:
        return carry_out(lambda: action(visit().book, visit().account.name))

    return view


@pages.app_template_global()
def stuck_scores() -> int:
    return outbox.count_stuck(visit().book)


@pages.get("")
@open_to("staff")
def show() -> ResponseReturnValue:
    here, book = visit(), visit().book
    known, enrolled = courses.lms_courses(book), members.enrolments(book)
    entries = outbox.entries(book)
    # Read last, so that it has everyone above even while someone comes in.
    students = book.whole_class().students
    return render_template(
        "staff_lms.html",
        address=book.address,
        protocol=protocol,
        public_key=site().lms_client.key.public_pem if here.is_instructor else "",
        platforms=platforms.platforms(book),
        courses=list(known.values()),
        staff={key: book.accounts.staff(key) for key in known},
        columns=list(columns.columns(book).values()),
        sizes=Counter(enrolment.course for enrolment in enrolled if enrolment.role == "student"),
        delivered=outbox.delivered(book),
        entries=sorted(entries, key=lambda entry: (not entry.is_refused, not entry.problem)),
        records=students.lms.records,
        people=overview(students, enrolled) if enrolled else None,
    )


@pages.post("/address")
@open_to("instructor")
@_form
def make_address(book: CourseBook, by: str) -> list[str]:
    path = url_for("lti.register_platform", secret=platforms.start_registration(book, by))
    return [
        "Give this address to the LMS's administrator, and to nobody else. It works once, "
        f"within {platforms.REGISTRATION_DAYS} days:",
        book.address + path,
    ]


@pages.post("/register")
@open_to("instructor")
@_form
def register(book: CourseBook, by: str) -> list[str]:
    given = {name: request.form.get(name, "").strip() for name in _PLATFORM_FIELDS}
    platform = Platform(key=0, **given)
    platforms.register(book, platform, by)
    return [f"{platform.name} is registered. Open the grader from its course, then approve that."]


@pages.post("/remove")
@open_to("instructor")
@_form
def remove(book: CourseBook, by: str) -> list[str]:
    platform = platforms.platforms(book).get(request.form.get("platform", 0, type=_key))
    if platform is None:
        raise InputError("That LMS has been removed already.")
    platforms.remove_platform(book, platform, by)
    return [f"{platform.name} is removed, with its courses. All work and grades are kept."]


@pages.post("/approve")
@open_to("instructor")
@_form
def approve(book: CourseBook, by: str) -> list[str]:
    courses.approve(book, course := _course(book), by)
    try:
        synced = _sync(book, course)
    except LmsError as error:
        synced = f"It could not be synced yet: {error}"
    return [f"{course.title} is approved. Its students and teachers can now come in.", synced]


@pages.post("/disconnect")
@open_to("instructor")
@_form
def disconnect(book: CourseBook, by: str) -> list[str]:
    members.disconnect(book, course := _course(book), by)
    return [f"Nobody comes in from {course.title}, and no score goes to it. All work is kept."]


@pages.post("/sync")
@open_to("staff")
@_form
def sync(book: CourseBook, by: str) -> list[str]:
    return [_sync(book, _approved_course(book))]


@pages.post("/column")
@open_to("instructor")
@_form
def choose_column(book: CourseBook, by: str) -> list[str]:
    name = request.form.get("assignment", "")
    column = columns.columns(book).get(request.form.get("column", 0, type=_key))
    if column is None:
        raise InputError("That column is no longer in the LMS.")
    if "again" in request.form:
        outbox.send_again(book, column)
        return [f"The scores of {column.title} are on their way again."]
    return [columns.choose(book, column, _assignment(name) if name else None, by)]


@pages.post("/add-column")
@open_to("instructor")
@_form
def add_column(book: CourseBook, by: str) -> list[str]:
    course, client = _approved_course(book), site().lms_client
    assignment = _assignment(request.form.get("assignment", ""))
    with client.turn():
        client.sync_columns(book, course)
        known = columns.columns(book).values()
        if not any(
            (column.course, column.assignment) == (course.key, assignment) for column in known
        ):
            made = client.services(book, course).add_column(assignment)
            columns.note_launched(book, course, made)
    return [f"{course.title} has a column for {assignment.title}."]


@pages.post("/join")
@open_to("instructor")
@_form
def join(book: CourseBook, by: str) -> list[str]:
    user, name = request.form.get("user", "").strip(), request.form.get("student", "")
    return [members.join_by_hand(book, user, name, by)]


@pages.post("/retry")
@open_to("staff")
@_form
def retry(book: CourseBook, by: str) -> list[str]:
    outbox.retry_all(book)
    site().score_sender.hurry()
    return ["Every score that is waiting or was refused is being tried again."]


def _key(text: str) -> int:
    return int(text[:18])


def _course(book: CourseBook) -> LmsCourse:
    return courses.lms_course(book, request.form.get("course", 0, type=_key))


def _approved_course(book: CourseBook) -> LmsCourse:
    return courses.approved_course(book, request.form.get("course", 0, type=_key))


def _assignment(name: str) -> Assignment:
    if assignment := visit().course.assignments.get(name):
        return assignment
    raise InputError(f"course.toml has no assignment '{name}' now. Reload the page.")


def _sync(book: CourseBook, course: LmsCourse) -> str:
    with site().lms_client.turn():
        site().lms_client.sync(book, course)
    if not course.members_url:
        return "The LMS shares no class list, so each student is added when they first come."
    roles = [found.role for found in members.enrolments(book) if found.course == course.key]
    return f"{course.title} has {counted(roles.count('student'), 'student')}."
