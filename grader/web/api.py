"""The JSON interface by which a program asks for a result. It hands work in at `handing_in.py`."""

from flask import Blueprint
from flask.typing import ResponseReturnValue

from grader.reports.data import student_json
from grader.web.access import open_to
from grader.web.handing_in import own_attempt
from grader.web.replies import API_PREFIX, json_reply

pages = Blueprint("api", __name__, url_prefix=f"{API_PREFIX}v1")


@pages.get("/attempts/<int:key>")
@open_to("token")
def attempt(key: int) -> ResponseReturnValue:
    work, found = own_attempt(key)
    grade = work.grade_of(found)
    return json_reply(
        {
            "state": work.state_of(found),
            "result": grade and student_json(grade),
            "attempts_left": work.attempts_left,
        }
    )
