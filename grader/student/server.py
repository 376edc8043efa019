"""`grader submit` hands in to the course's server, with a token that stays out of the handout."""

import json
import os
import secrets
import sys
import time
from contextlib import suppress
from datetime import datetime
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, urlsplit
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

import click
import msgspec

from grader.errors import InputError
from grader.files import PRIVATE, PRIVATE_FOLDER, whole_file
from grader.text import one_line, shorten

TOKEN_VARIABLE = "NUMGRADE_TOKEN"

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_SECONDS_TO_REPLY = 60
_SECONDS_TO_WAIT = 30
_POLL_SECONDS = 0.3


class Receipt(msgspec.Struct):
    attempt: int
    receipt: str
    submitted_at: datetime
    student: str


class _NoRedirects(HTTPRedirectHandler):
    """Refuses redirects, which would send the token to another address."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class CourseServer:
    def __init__(self, address: str) -> None:
        try:
            parts = urlsplit(address.strip())
            is_local = parts.hostname in _LOOPBACK
            is_safe = parts.scheme == "https" or (parts.scheme == "http" and is_local)
            is_safe = is_safe and bool(parts.hostname) and parts.port != 0
        except ValueError:
            is_safe = False
        if not is_safe:
            raise InputError(
                "The server's address must begin with https://, or your token could be read on "
                "its way. Nothing was handed in. Correct the address, or use --zip."
            )
        # A student may paste their personal link, of which only the start is wanted.
        self.address = f"{parts.scheme}://{parts.netloc}"
        self._opener = build_opener(_NoRedirects, ProxyHandler({} if is_local else None))
        self._is_typed = False
        self._token = os.environ.get(TOKEN_VARIABLE, "").strip() or self._saved_or_typed()

    def hand_in(self, assignment: str, name: str, data: bytes) -> Receipt:
        boundary = secrets.token_hex(16)
        head = (
            f"--{boundary}\r\n"
            f'Content-Disposition: form-data; name="file"; filename="{name}"\r\n\r\n'
        )
        body = head.encode() + data + f"\r\n--{boundary}--\r\n".encode()
        kind = {"Content-Type": f"multipart/form-data; boundary={boundary}"}
        try:
            reply = self._ask(f"assignments/{quote(assignment)}/attempts", body, kind)
            receipt = msgspec.convert(reply, Receipt)
        except HTTPError as error:
            if error.code == 401 and TOKEN_VARIABLE not in os.environ:
                self._save(None)
            raise InputError(f"{self.address} did not take it. {_reason(error)}") from error
        except (OSError, HTTPException, ValueError, msgspec.ValidationError) as error:
            raise InputError(
                f"{self.address} gave no receipt ({getattr(error, 'reason', error)}), so count it "
                "as not handed in. Run this again: the same code never uses a second attempt."
            ) from error
        if self._is_typed:
            self._save(self._token)
        return receipt

    def outcome(self, attempt: int) -> dict[str, Any]:
        """Poll for the result until a timeout. Errors are ignored, since the upload succeeded."""
        reply: dict[str, Any] = {"state": "queued"}
        end = time.monotonic() + _SECONDS_TO_WAIT
        with suppress(OSError, HTTPException, ValueError, KeyboardInterrupt):
            while reply["state"] == "queued" and time.monotonic() < end:
                time.sleep(_POLL_SECONDS)
                reply = self._ask(f"attempts/{attempt}", None, {})
        return reply

    def _ask(self, path: str, body: bytes | None, headers: dict[str, str]) -> Any:
        token = quote(self._token, errors="replace")
        headers = headers | {"Authorization": f"Bearer {token}"}
        request = Request(f"{self.address}/api/v1/{path}", body, headers)
        with self._opener.open(request, timeout=_SECONDS_TO_REPLY) as reply:
            return json.load(reply)

    def _saved_or_typed(self) -> str:
        if token := _saved_tokens().get(self.address):
            return token
        where = f"Your token is at {self.address}/token."
        if not (sys.stdin and sys.stdin.isatty()):
            raise InputError(f"Nothing was handed in. Set {TOKEN_VARIABLE} to your token. {where}")
        self._is_typed = True
        return str(click.prompt(f"{where} Paste it here", hide_input=True)).strip()

    def _save(self, token: str | None) -> None:
        """Save the token in the user's settings, or remove it if None. Write errors are ignored."""
        tokens = {**_saved_tokens(), self.address: token}
        with suppress(OSError):
            _token_file().parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
            with whole_file(_token_file(), PRIVATE) as file:
                kept = {address: saved for address, saved in tokens.items() if saved}
                file.write(json.dumps(kept).encode())


def _token_file() -> Path:
    return Path(click.get_app_dir("numgrade"), "tokens.json")


def _saved_tokens() -> dict[str, str]:
    try:
        return msgspec.json.decode(_token_file().read_bytes(), type=dict[str, str])
    except (OSError, msgspec.DecodeError):
        return {}


def _reason(error: HTTPError) -> str:
    with suppress(OSError, HTTPException, ValueError, KeyError, TypeError):
        return shorten(one_line(str(json.load(error)["error"])), 500)
    return f"It answered {error.code}, {one_line(str(error.reason))}. Nothing was handed in."
