"""Puts the Flask application together, with its protections, templates and error pages."""

import hashlib
import hmac
import shutil
import traceback
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from flask import Blueprint, Flask, Response, abort, g, jsonify, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError, CSRFProtect
from jinja2 import FileSystemLoader
from markupsafe import Markup
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge, ServiceUnavailable

from grader.errors import InputError
from grader.gradebook import StorageError
from grader.gradebook.folder import server_key
from grader.gradebook.uploads import MAX_UPLOAD_BYTES
from grader.intake.archive import MEGABYTE
from grader.reports.pages import TEMPLATES, configure
from grader.web import (
    access,
    api,
    dashboard,
    decisions,
    handing_in,
    people,
    similar,
    staff,
    student,
    transfers,
)
from grader.web.access import PREVIEW, open_to, visit
from grader.web.forms import Banner, banners, kept_form
from grader.web.lti import entry, management
from grader.web.marking import alike, requests
from grader.web.marking import pages as marking
from grader.web.replies import API_PREFIX, Refusal
from grader.web.site import Site, site
from grader.web.wording import for_browser, path_digest
from grader.wording import written

POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_OWN = Path(__file__).parent / "templates"
_ASSETS = {
    "site.css": (
        *(TEMPLATES / f"{name}.css" for name in ("base", "student", "dashboard", "similar")),
        *sorted(_OWN.glob("*.css")),
    ),
    "dashboard.js": (TEMPLATES / "dashboard.js",),
    **{path.name: (path,) for path in _OWN.glob("*.js")},
}
_FORM_OVERHEAD = 64 * 1024
_SESSION = timedelta(days=14)

pages = Blueprint("app", __name__)
_BLUEPRINTS = (
    access,
    student,
    handing_in,
    api,
    dashboard,
    staff,
    decisions,
    transfers,
    people,
    similar,
    marking,
    alike,
    requests,
)


def create_app(shared: Site) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.extensions["numgrade"] = shared
    secret = hmac.digest(server_key(shared.folder), b"cookies", "sha256")
    app.config.update(
        SECRET_KEY=secret,
        # Browsers share a host's cookies among its ports, and so among its courses.
        SESSION_COOKIE_NAME=f"numgrade-{hashlib.sha256(secret).hexdigest()[:8]}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=(shared.course.current().settings.server.url or "").startswith(
            "https:"
        ),
        PERMANENT_SESSION_LIFETIME=_SESSION,
        MAX_CONTENT_LENGTH=MAX_UPLOAD_BYTES + _FORM_OVERHEAD,
        # A page that was opened hours before the deadline must still hand in.
        WTF_CSRF_TIME_LIMIT=None,
        # That check needs a Referer, and we let browsers send none.
        WTF_CSRF_SSL_STRICT=False,
    )
    app.before_request(access.admit)
    app.before_request(transfers.allow_class_download)
    protection = CSRFProtect(app)
    protection.exempt(handing_in.from_program)
    protection.exempt(entry.pages)
    for blueprint in (
        pages,
        entry.pages,
        management.pages,
        *(module.pages for module in _BLUEPRINTS),
    ):
        app.register_blueprint(blueprint)
    app.url_defaults(_keep_previewing)
    app.after_request(_protect)
    app.teardown_request(lambda _: visit().close() if "visit" in g else None)
    app.register_error_handler(Exception, _error_page)
    _set_up_templates(app)
    return app


@pages.get("/healthz")
@open_to("anyone")
def health() -> ResponseReturnValue:
    # This fails if the gradebook cannot be read.
    visit().book.latest_event()
    if shutil.disk_usage(site().folder).free < 2 * MAX_UPLOAD_BYTES:
        abort(503, "The disk is nearly full.")
    return Response("ok\n", mimetype="text/plain")


@pages.get("/assets/<name>")
@open_to("anyone")
def asset(name: str) -> ResponseReturnValue:
    if name not in _ASSETS:
        abort(404)
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    forever = {"Cache-Control": "max-age=31536000, immutable"}
    return Response(_asset(name)[0], mimetype=kind, headers=forever)


@cache
def _asset(name: str) -> tuple[bytes, str]:
    data = b"".join(path.read_bytes() for path in _ASSETS[name])
    return data, hashlib.sha256(data).hexdigest()[:12]


def _set_up_templates(app: Flask) -> None:
    environment = app.jinja_env
    configure(environment)
    environment.loader = FileSystemLoader([_OWN, TEMPLATES])
    environment.filters["written"] = _time_element
    environment.filters["short_paths"] = lambda text: visit().paths.shorten(text)
    environment.filters["path_digest"] = path_digest
    environment.filters["worded"] = lambda message: " ".join(for_browser(message, visit().paths))
    environment.globals.update(
        visit=visit,
        kept_form=kept_form,
        request=request,
        take_banners=_take_banners,
        course_error=lambda: site().course.error,
        asset=lambda name: url_for("app.asset", name=name, v=_asset(name)[1]),
        max_upload_bytes=MAX_UPLOAD_BYTES,
    )


def _time_element(moment: datetime) -> Markup:
    """Write a time that the page's script then moves into the reader's own zone."""
    return Markup('<time datetime="{}">{}</time>').format(moment.isoformat(), written(moment))


def _take_banners() -> list[Banner]:
    if visit().who is None or "X-Revision" in request.headers:
        return []
    waiting = banners()
    return [waiting.pop(0) for _ in list(waiting)]


def _keep_previewing(endpoint: str, values: dict[str, Any]) -> None:
    if endpoint.startswith("student.") and PREVIEW in request.args and visit().is_staff:
        values.setdefault(PREVIEW, request.args[PREVIEW])


def _protect(response: Response) -> Response:
    response.headers.setdefault("Content-Security-Policy", POLICY)
    if request.endpoint != "app.asset":
        response.headers["Cache-Control"] = "no-store"
    response.headers["Referrer-Policy"] = "no-referrer"
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response


def _error_page(error: Exception) -> ResponseReturnValue:
    problem = _as_http(error)
    headers = [pair for pair in problem.get_headers() if pair[0] != "Content-Type"]
    if request.path.startswith(API_PREFIX):
        code = (
            problem.reason
            if isinstance(problem, Refusal)
            else problem.name.lower().replace(" ", "_")
        )
        return jsonify(error=problem.description, code=code), problem.code or 500, headers
    return render_template("error.html", error=problem), problem.code or 500, headers


def _as_http(error: Exception) -> HTTPException:
    """Give the reply to an error. Log any fault, without the address, which may be a link."""
    if isinstance(error, CSRFError):
        error.description = (
            "That page was out of date, so nothing was done. Open it anew, and retry."
        )
    elif isinstance(error, RequestEntityTooLarge):
        error.description = too_large((request.max_content_length or 0) // MEGABYTE)
    if isinstance(error, HTTPException):
        return error
    if isinstance(error, StorageError | OSError):
        site().warn(str(error))
        return ServiceUnavailable(
            "The server cannot use its disk just now, so nothing was saved or handed in. "
            "Try again, and tell your instructor.",
            retry_after=30,
        )
    # A fault in the course's files is for staff to mend, and may name what students must not see.
    if isinstance(error, InputError) and visit().is_staff:
        return Refusal(409, visit().worded(error), error.message.code)
    site().warn(f"{request.endpoint} failed: {''.join(traceback.format_exception(error))}")
    fault = HTTPException("This is a fault in numgrade. No grade was lowered by it.")
    fault.code = 500
    return fault


def too_large(megabytes: int) -> str:
    return (
        f"That is over the limit of {megabytes} MB, so it was not taken. "
        "Clear a notebook's outputs, or leave data out of a zip."
    )
