"""The list of students and staff, from which an instructor hands out and revokes links."""

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from grader.errors import InputError
from grader.gradebook import invitations
from grader.gradebook.accounts import Accounts, Role
from grader.gradebook.scoring.scorer import Grades
from grader.reports.spreadsheet import links_table
from grader.web.access import open_to, visit
from grader.web.forms import carry_out
from grader.web.replies import download

_STAFF_ROLES: dict[str, Role] = {"assistant": "assistant", "instructor": "instructor"}

pages = Blueprint("people", __name__, url_prefix="/staff/people")


@pages.get("")
@open_to("staff")
def show() -> ResponseReturnValue:
    here = visit()
    grades, accounts = Grades(here.gradebook.database, here.course), Accounts(here.gradebook)
    return render_template(
        "staff_people.html",
        records=[record for _, record in sorted(grades.students.records.items())],
        has_roster=any(one.listed for one in grades.students.records.values()),
        invited=accounts.by_student(grades),
        staff={one.name: one.role for one in accounts.staff()},
    )


@pages.post("/links")
@open_to("instructor")
def links() -> ResponseReturnValue:
    here = visit()
    try:
        found = invitations.invite_students(here.gradebook, here.course, (), here.account.name)
    except InputError:
        abort(409, "There are no students yet. Import a roster first.")
    return download("links.csv", links_table(found).encode("utf-8-sig"))


@pages.post("/invite")
@open_to("instructor")
def invite() -> ResponseReturnValue:
    here, name = visit(), request.form.get("name", "")

    def action() -> list[str]:
        scope, role = (here.gradebook, here.course), _STAFF_ROLES.get(request.form.get("role", ""))
        if role:
            _require_another(name)
            found = invitations.invite_staff(*scope, name, role, here.account.name)
        else:
            (found,) = invitations.invite_students(*scope, [name], here.account.name)
        return [f"Send this link to {found.person.id}, and to nobody else:", found.link]

    return carry_out(action)


@pages.post("/revoke")
@open_to("instructor")
def revoke() -> ResponseReturnValue:
    here, name, staff = visit(), request.form.get("name", ""), "role" in request.form

    def action() -> list[str]:
        if staff:
            _require_another(name)
        by = here.account.name
        return [invitations.revoke(here.gradebook, here.course, name, staff=staff, by=by)]

    return carry_out(action)


def _require_another(name: str) -> None:
    if name.strip() == visit().account.name:
        raise InputError("That is you. Use `grader invite` or `grader revoke` on the server.")
