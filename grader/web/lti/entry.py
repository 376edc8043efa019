"""The addresses that an LMS sends browsers to. None of them acts on a session that it finds.

A launch signs in only the browser that began its login, which a cookie shows. A browser sends that
cookie neither with the LMS's post nor inside its frame. So a post is redirected before the cookie
is checked, and a login in a frame moves to a new tab before it begins.
"""

import hashlib
import secrets
import time
from contextlib import suppress
from urllib.parse import urlencode

from flask import (
    Blueprint,
    Response,
    current_app,
    jsonify,
    redirect,
    render_template,
    request,
    url_for,
)
from flask.typing import ResponseReturnValue
from itsdangerous import BadData, URLSafeTimedSerializer

from grader.errors import InputError
from grader.gradebook import StorageError
from grader.lti import columns, members, protocol
from grader.lti.addresses import origin_of, require_safe
from grader.lti.connection import LmsError
from grader.lti.courses import note_course
from grader.lti.messages import Launch, read_launch, text
from grader.lti.platforms import platforms, register, registration, use_nonce
from grader.lti.records import LmsCourse, Platform
from grader.web.access import open_to, start_session, visit
from grader.web.site import site

_LOGIN_SECONDS = 600
_FRAMES = ("iframe", "frame", "object", "embed")
# Any page may frame these, and the picker's forms go to the LMS.
_POLICY = "default-src 'none'; style-src 'self'; script-src 'self'; img-src data:; base-uri 'none'"
_AGAIN = "Go back to the LMS, reload its page, and open the link again."

pages = Blueprint("lti", __name__)


class Forbidden(InputError):
    """A true launch, by someone who may not come in."""


@pages.get(protocol.KEYS_PATH)
@open_to("anyone")
def keys() -> ResponseReturnValue:
    return jsonify(site().lms_client.key.key_set)


@pages.get("/lti/register/<secret>")
@open_to("anyone")
def register_platform(secret: str) -> ResponseReturnValue:
    here, url = visit(), request.args.get("openid_configuration", "")
    if not url:
        raise InputError(
            "This address is for an LMS. Paste it where the LMS asks for a tool's URL."
        )
    token, book = request.args.get("registration_token", ""), here.book
    with registration(book, secret) as by, site().lms_client.turn():
        title = here.course.settings.title
        register(book, protocol.register_with(url, token, address=_address(), title=title), by)
    return _page("lti_registered.html")


@pages.route(protocol.LOGIN_PATH, methods=["GET", "POST"])
@open_to("anyone")
def login() -> ResponseReturnValue:
    platform, asked = _platform_that_asks(), request.values
    hints = {name: asked[name] for name in ("login_hint", "lti_message_hint") if name in asked}
    is_picking = asked.get("target_link_uri", "").partition("?")[0].endswith(protocol.PICK_PATH)
    # If Moodle has no deep-linking URL, only its hint shows that this is deep linking.
    is_picking |= "ContentItemSelectionRequest" in hints.get("lti_message_hint", "")
    if request.headers.get("Sec-Fetch-Dest") in _FRAMES and not is_picking:
        query = urlencode({"iss": platform.issuer, "client_id": platform.client_id, **hints})
        return _page("lti_new_tab.html", link=f"{protocol.LOGIN_PATH}?{query}")
    proof = secrets.token_urlsafe(24)
    nonce = _nonce_of(proof)
    query = urlencode(
        {
            "scope": "openid",
            "response_type": "id_token",
            "response_mode": "form_post",
            "prompt": "none",
            "client_id": platform.client_id,
            "redirect_uri": _address() + protocol.LAUNCH_PATH,
            "state": _states().dumps([platform.key, nonce]),
            "nonce": nonce,
            **hints,
        }
    )
    reply = redirect(f"{platform.login_url}{'&' if '?' in platform.login_url else '?'}{query}")
    reply.set_cookie(
        _cookie(nonce),
        proof,
        max_age=_LOGIN_SECONDS,
        path=url_for(".enter"),
        secure=_address().startswith("https:"),
        httponly=True,
        samesite="Lax",
    )
    return reply


@pages.post(protocol.LAUNCH_PATH)
@open_to("anyone")
def launch() -> ResponseReturnValue:
    found, nonce = _verified_launch()
    if found.picking is not None:
        return _picker(found)
    arrived, now = _arrived(), time.monotonic()
    for stale in [key for key, (_, until) in list(arrived.items()) if until < now]:
        arrived.pop(stale, None)
    arrived[nonce] = found, now + _LOGIN_SECONDS
    return redirect(url_for(".enter", login=nonce), 303)


@pages.get("/lti/enter")
@open_to("anyone")
def enter() -> ResponseReturnValue:
    here, nonce = visit(), request.args.get("login", "")
    if _nonce_of(request.cookies.get(_cookie(nonce), "")) != nonce:
        raise InputError(
            "This launch began in another browser, is over, or is in a frame that cannot keep "
            f"cookies. {_AGAIN} If that fails, have the link set to open in a new window."
        )
    if not (waiting := _arrived().pop(nonce, None)):
        raise InputError(f"This launch has been used already. {_AGAIN}")
    found, book = waiting[0], here.book
    course = note_course(book, found.course)
    column = found.column and columns.note_launched(book, course, found.column)
    _require_approved(course)
    if members.needs_class_list(book, course, found.member):
        # While the LMS gives no list, the launch's own word holds.
        with suppress(LmsError), site().lms_client.turn():
            site().lms_client.sync_members(book, course)
    if not (account := members.admit(book, course, found.member)):
        raise Forbidden(
            "The grader is for the course's students and teachers. Observers and test students "
            "cannot come in. Staff can preview any student's pages from that student's page."
        )
    start_session(account)
    chosen = columns.columns(book).get(column or 0)
    assignment = (chosen and chosen.assignment) or columns.assignment_named(book, found.named)
    if assignment is None:
        page = url_for("lms.show" if column and account.role == "instructor" else "student.home")
    elif account.role == "student":
        page = url_for("student.assignment", name=assignment.id)
    else:
        page = url_for("dashboard.show", a=assignment.id)
    reply = redirect(page, 303)
    reply.delete_cookie(_cookie(nonce), path=url_for(".enter"))
    return reply


@pages.errorhandler(InputError)
def _refusal(error: InputError) -> ResponseReturnValue:
    """Explain on a page that the LMS's frame can show."""
    words, status = visit().worded(error), {Forbidden: 403, LmsError: 502}.get(type(error), 400)
    if isinstance(error, StorageError):
        site().warn(str(error))
        words, status = f"The server cannot use its disk just now. {_AGAIN}", 503
    return _page("lti_refused.html", words=words, is_forbidden=status == 403), status


def _platform_that_asks() -> Platform:
    issuer, client = request.values.get("iss"), request.values.get("client_id")
    known = platforms(visit().book).values()
    fitting = [
        platform
        for platform in known
        if platform.issuer == issuer and client in (None, "", platform.client_id)
    ]
    if not fitting or "login_hint" not in request.values:
        raise InputError(
            "This is not a login from a registered LMS. The instructor can check the issuer and "
            "the client id on the grader's LMS page."
        )
    return fitting[-1]


def _verified_launch() -> tuple[Launch, str]:
    book, form = visit().book, request.form
    try:
        key, nonce = _states().loads(form.get("state", ""), max_age=_LOGIN_SECONDS)
        platform = platforms(book)[key]
    except (BadData, KeyError) as error:
        raise InputError(f"This launch has no login, or took too long. {_AGAIN}") from error
    if "error" in form:
        raise InputError(f"The LMS did not confirm who you are ({text(form, 'error')}). {_AGAIN}")
    found = read_launch(
        platform, site().lms_client.claims(form.get("id_token", ""), platform, nonce)
    )
    # Moodle can be set to turn any http into https.
    origins = {origin_of(url.replace("http:", "https:", 1)) for url in (found.target, _address())}
    if len(origins) > 1:
        raise InputError(f"The launch is meant for another address than {_address()}.")
    if not use_nonce(book, nonce, 2 * _LOGIN_SECONDS):
        raise InputError(f"This launch has been used already. {_AGAIN}")
    return found, nonce


def _picker(found: Launch) -> Response:
    """Show the assignments to pick, each already signed, so that picking needs no cookie."""
    here, settings = visit(), found.picking or {}
    course = note_course(here.book, found.course)
    _require_approved(course)
    if found.member.role not in ("instructor", "assistant"):
        raise Forbidden("Only the course's teachers can add its assignments.")
    require_safe(back := text(settings, "deep_link_return_url"))
    site().score_sender.expect_columns(course.key)
    assignments = list(here.course.assignments.values())
    key, address = site().lms_client.key, _address()
    takes_several = settings.get("accept_multiple") in (True, "true") and len(assignments) > 1
    return _page(
        "lti_picker.html",
        back=back,
        answers=[
            (assignment, protocol.picked(key, found, address, [assignment]))
            for assignment in assignments
        ],
        everything=takes_several and protocol.picked(key, found, address, assignments),
    )


def _require_approved(course: LmsCourse) -> None:
    if not course.approved:
        raise Forbidden(
            f"The course {course.title} is not connected to this grader yet. The grader's "
            "instructor can now approve it, on the grader's LMS page. Then open this link again."
        )


def _page(template: str, **values: object) -> Response:
    headers = {"Content-Security-Policy": _POLICY}
    return Response(render_template(template, **values), headers=headers)


def _address() -> str:
    return visit().book.address


def _states() -> URLSafeTimedSerializer:
    return URLSafeTimedSerializer(current_app.config["SECRET_KEY"], "lti state")


def _arrived() -> dict[str, tuple[Launch, float]]:
    """The verified launches whose browsers are on their way to `enter`, by nonce."""
    return site().remember("launches", dict)


def _nonce_of(proof: str) -> str:
    return hashlib.sha256(proof.encode(errors="replace")).hexdigest()


def _cookie(nonce: str) -> str:
    return f"numgrade-login-{nonce[:12]}"
