"""The kinds of reply that views share: live pages, downloads, JSON and refusals."""

import io
from typing import Any, NamedTuple

import msgspec
from flask import Response, abort, request, send_file
from werkzeug.exceptions import HTTPException

API_PREFIX = "/api/"


class Refusal(HTTPException):
    """An error with a `reason`, which is the code by which a program can tell it from others."""

    def __init__(self, status: int, words: str, reason: str, retry_after: int = 0) -> None:
        super().__init__(words)
        self.code, self.reason, self._retry_after = status, reason, retry_after

    def get_headers(self, *args: Any, **options: Any) -> list[tuple[str, str]]:
        return [("Retry-After", str(self._retry_after))] if self._retry_after else []


class Live(NamedTuple):
    """A page asks again every `seconds`, and its parts are replaced once `revision` differs."""

    revision: str
    seconds: float


def live(*state: object, seconds: float) -> Live:
    """Describe a page by its `state`. If the browser has that already, end the request."""
    revision = "-".join(map(str, state))
    if request.headers.get("X-Revision") == revision:
        abort(Response(status=204))
    return Live(revision, seconds)


def json_reply(value: object) -> Response:
    return Response(msgspec.json.encode(value), mimetype="application/json")


def download(name: str, data: bytes, kind: str = "application/octet-stream") -> Response:
    """Send a file to be saved, which no browser will show as a page of ours."""
    response = send_file(io.BytesIO(data), kind, as_attachment=True, download_name=name)
    response.headers["Content-Security-Policy"] = "default-src 'none'; sandbox"
    return response
