"""The list of students and staff, from which an instructor hands out and revokes links."""

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from grader.errors import InputError
from grader.gradebook import Role, invitations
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
    students, accounts = here.book.whole_class().students, here.book.accounts
    return render_template(
        "staff_people.html",
        records=[record for _, record in sorted(students.records.items())],
        has_roster=any(record.listed for record in students.records.values()),
        invited=accounts.by_student(students),
        staff={account.name: account.role for account in accounts.staff()},
    )


@pages.post("/links")
@open_to("instructor")
def links() -> ResponseReturnValue:
    here = visit()
    try:
        found = invitations.invite_students(here.book, (), here.account.name)
    except InputError as error:
        if error.message.code != "no_students":
            raise
        abort(409, "There are no students yet. Import a roster first.")
    return download("links.csv", links_table(found).encode("utf-8-sig"))


@pages.post("/invite")
@open_to("instructor")
def invite() -> ResponseReturnValue:
    here, name = visit(), request.form.get("name", "")

    def action() -> list[str]:
        role = _STAFF_ROLES.get(request.form.get("role", ""))
        if role:
            _require_another(name)
            found = invitations.invite_staff(here.book, name, role, here.account.name)
        else:
            (found,) = invitations.invite_students(here.book, [name], here.account.name)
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
        return [invitations.revoke(here.book, name, staff=staff, by=by)]

    return carry_out(action)


def _require_another(name: str) -> None:
    if name.strip() == visit().account.name:
        raise InputError(
            "That is you. Only another instructor, or whoever runs the server, can do that.",
            code="own_account",
        )
