"""The staff's LMS page: registering, approving courses, and the scores that are on their way."""

from collections import Counter
from collections.abc import Callable
from functools import wraps

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from grader.errors import InputError
from grader.gradebook.accounts import Accounts
from grader.gradebook.invitations import server_address
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import Database
from grader.lti import approval, columns, members, outbox, platforms, protocol
from grader.lti.connection import LmsError
from grader.lti.courses import LmsCourse, lms_course, lms_courses
from grader.lti.overview import overview
from grader.web.access import open_to, visit
from grader.web.forms import carry_out
from grader.web.site import site
from grader.wording import counted

_PLATFORM_FIELDS = ("issuer", "client_id", "login_url", "token_url", "keys_url", "audience")

pages = Blueprint("lms", __name__, url_prefix="/staff/lms")


def _form(action: Callable[[Database, str], list[str]]) -> Callable[[], ResponseReturnValue]:
    """Make a view of an action that takes the gradebook and who is acting."""

    @wraps(action)
    def view() -> ResponseReturnValue:
        return carry_out(lambda: action(visit().gradebook.database, visit().account.name))

    return view


@pages.app_template_global()
def stuck_scores() -> int:
    return outbox.count_stuck(visit().gradebook.database)


@pages.get("")
@open_to("staff")
def show() -> ResponseReturnValue:
    here, database = visit(), visit().gradebook.database
    courses, enrolled = lms_courses(database), members.enrolments(database)
    entries = outbox.entries(database, here.course)
    # Read last, so that it has everyone above even while someone comes in.
    students = Grades(database, here.course).students
    return render_template(
        "staff_lms.html",
        address=server_address(here.gradebook, here.course),
        protocol=protocol,
        public_key=site().lms_client.key.public_pem if here.is_instructor else "",
        platforms=platforms.platforms(database),
        courses=list(courses.values()),
        staff={key: Accounts(here.gradebook).staff_from(key) for key in courses},
        columns=list(columns.columns(database, here.course).values()),
        sizes=Counter(one.course for one in enrolled if one.role == "student"),
        delivered=outbox.delivered(database),
        entries=sorted(entries, key=lambda one: (not one.is_refused, not one.problem)),
        records=students.lms.records,
        people=overview(students, enrolled) if enrolled else None,
    )


@pages.post("/address")
@open_to("instructor")
@_form
def make_address(database: Database, by: str) -> list[str]:
    path = url_for("lti.register_platform", secret=platforms.start_registration(database, by))
    return [
        "Give this address to the LMS's administrator, and to nobody else. It works once, "
        f"within {platforms.REGISTRATION_DAYS} days:",
        server_address(visit().gradebook, visit().course) + path,
    ]


@pages.post("/register")
@open_to("instructor")
@_form
def register(database: Database, by: str) -> list[str]:
    given = {name: request.form.get(name, "").strip() for name in _PLATFORM_FIELDS}
    platform = platforms.Platform(key=0, **given)
    platforms.register(database, platform, by)
    return [f"{platform.name} is registered. Open the grader from its course, then approve that."]


@pages.post("/remove")
@open_to("instructor")
@_form
def remove(database: Database, by: str) -> list[str]:
    platform = platforms.platforms(database).get(request.form.get("platform", 0, type=_key))
    if platform is None:
        raise InputError("That LMS has been removed already.")
    approval.remove_platform(database, platform, by)
    return [f"{platform.name} is removed, with its courses. All work and grades are kept."]


@pages.post("/approve")
@open_to("instructor")
@_form
def approve(database: Database, by: str) -> list[str]:
    approval.approve(database, course := _course(database), by)
    try:
        synced = _sync(database, course)
    except LmsError as error:
        synced = f"It could not be synced yet: {error}"
    return [f"{course.title} is approved. Its students and teachers can now come in.", synced]


@pages.post("/disconnect")
@open_to("instructor")
@_form
def disconnect(database: Database, by: str) -> list[str]:
    approval.disconnect(database, course := _course(database), by)
    return [f"Nobody comes in from {course.title}, and no score goes to it. All work is kept."]


@pages.post("/sync")
@open_to("staff")
@_form
def sync(database: Database, by: str) -> list[str]:
    return [_sync(database, _approved_course(database))]


@pages.post("/column")
@open_to("instructor")
@_form
def choose_column(database: Database, by: str) -> list[str]:
    course, name = visit().course, request.form.get("assignment", "")
    column = columns.columns(database, course).get(request.form.get("column", 0, type=_key))
    if column is None:
        raise InputError("That column is no longer in the LMS.")
    if "again" in request.form:
        outbox.send_again(database, column)
        return [f"The scores of {column.title} are on their way again."]
    return [columns.choose(database, column, course.assignment(name) if name else None, by)]


@pages.post("/add-column")
@open_to("instructor")
@_form
def add_column(database: Database, by: str) -> list[str]:
    course, client = _approved_course(database), site().lms_client
    assignment = visit().course.assignment(request.form.get("assignment", ""))
    with client.turn():
        client.sync_columns(database, course)
        known = columns.columns(database, visit().course).values()
        if not any((one.course, one.assignment) == (course.key, assignment) for one in known):
            made = client.services(database, course).add_column(assignment)
            columns.note_launched(database, course, made)
    return [f"{course.title} has a column for {assignment.title}."]


@pages.post("/join")
@open_to("instructor")
@_form
def join(database: Database, by: str) -> list[str]:
    user, name = request.form.get("user", "").strip(), request.form.get("student", "")
    return [members.join_by_hand(visit().gradebook, visit().course, user, name, by)]


@pages.post("/retry")
@open_to("staff")
@_form
def retry(database: Database, by: str) -> list[str]:
    outbox.retry_all(database)
    site().courier.hurry()
    return ["Every score that is waiting or was refused is being tried again."]


def _key(text: str) -> int:
    return int(text[:18])


def _course(database: Database) -> LmsCourse:
    return lms_course(database, request.form.get("course", 0, type=_key))


def _approved_course(database: Database) -> LmsCourse:
    if not (course := _course(database)).approved:
        raise InputError(f"{course.title} is not approved.")
    return course


def _sync(database: Database, course: LmsCourse) -> str:
    with site().lms_client.turn():
        site().lms_client.sync(database, course)
    if not course.members_url:
        return "The LMS shares no class list, so each student is added when they first come."
    roles = [one.role for one in members.enrolments(database) if one.course == course.key]
    return f"{course.title} has {counted(roles.count('student'), 'student')}."
