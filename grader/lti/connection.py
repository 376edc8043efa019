"""Every request to an LMS goes through here, to known hosts only and within limits."""

import re
import time
from collections.abc import Iterable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any

import requests
from urllib3.exceptions import NewConnectionError

from grader.errors import InputError
from grader.intake.archive import MEGABYTE
from grader.lti.addresses import is_local, origin_of, require_safe
from grader.text import printable, shorten

_CONNECT_SECONDS = 5
_SILENCE_SECONDS = 30
_WHOLE_SECONDS = 60
_MOST_BYTES = 20 * MEGABYTE
_LONGEST_REASON = 200
_LONGEST_PAUSE_SECONDS = 3600


class LmsError(InputError):
    """An LMS did not do what it was asked. `status` is 0 if it gave no usable answer."""

    def __init__(
        self, message: str, status: int = 0, *, pause: float = 0, may_have_arrived: bool = False
    ) -> None:
        super().__init__(message)
        self.status = status
        self.pause = pause
        """How many seconds it asked to be left alone."""
        self.may_have_arrived = may_have_arrived


class Connection(requests.Session):
    """Raises LmsError for anything but success, and follows no redirect."""

    def __init__(self, home: str, others: Iterable[str] = ()) -> None:
        """Allow the origins of these URLs, and a local one only if the LMS's `home` is local."""
        super().__init__()
        known = (url for url in (home, *others) if url and is_local(url) <= is_local(home))
        self._origins = set(map(origin_of, known))
        self.headers["User-Agent"] = "numgrade"
        # Otherwise a .netrc would replace our token.
        self.auth = lambda request: request

    def get_redirect_target(self, resp: requests.Response) -> None:
        return None

    def request(self, method: Any, url: Any, *args: Any, **options: Any) -> requests.Response:
        try:
            require_safe(url)
        except InputError as error:
            raise LmsError(str(error)) from error
        host = origin_of(url)[1]
        if origin_of(url) not in self._origins:
            raise LmsError(f"The LMS named {host}, which is not among its registered addresses.")
        options |= {"stream": True, "timeout": (_CONNECT_SECONDS, _SILENCE_SECONDS)}
        try:
            with super().request(method, url, *args, **options) as reply:
                reply._content = _read(reply, host)
        except requests.RequestException as error:
            raise _unanswered(error, host) from error
        if not 200 <= reply.status_code < 300:
            raise _refusal(reply, host)
        return reply


def _read(reply: requests.Response, host: str) -> bytes:
    data, end = bytearray(), time.monotonic() + _WHOLE_SECONDS
    for piece in reply.iter_content(4096):
        data += piece
        if len(data) > _MOST_BYTES or time.monotonic() > end:
            raise LmsError(f"The answer of {host} is too long or too slow.", may_have_arrived=True)
    return bytes(data)


def _unanswered(error: requests.RequestException, host: str) -> LmsError:
    if isinstance(error, requests.exceptions.SSLError):
        return LmsError(f"No secure connection to {host} could be made. Check its certificate.")
    cause = getattr(next(iter(error.args), None), "reason", None)
    if isinstance(error, requests.ConnectTimeout) or isinstance(cause, NewConnectionError):
        return LmsError(f"{host} cannot be reached.")
    return LmsError(f"{host} did not answer.", may_have_arrived=True)


def _refusal(reply: requests.Response, host: str) -> LmsError:
    status, text = reply.status_code, reply.content[:MEGABYTE].decode(errors="replace")
    # Moodle gives its reason in the status line. A whole page says nothing short.
    words = " ".join(f"{reply.reason or ''} {'' if is_page(text) else text}".split())
    message = f"{host} answered {status} {shorten(printable(words), _LONGEST_REASON)}"
    # Canvas throttles with 403.
    is_throttled = status == 403 and "rate limit" in text.lower()
    return LmsError(
        message.rstrip(". ") + ".",
        429 if is_throttled else status,
        pause=_pause(reply.headers.get("Retry-After", "")),
        may_have_arrived=status >= 500 and status != 503,
    )


def is_page(text: str) -> bool:
    return re.search("<html|<!doctype html", text, re.IGNORECASE) is not None


def _pause(header: str) -> float:
    seconds = 0.0
    with suppress(ValueError, OverflowError):
        is_count = header.strip().isdecimal()
        seconds = (
            int(header) if is_count else parsedate_to_datetime(header).timestamp() - time.time()
        )
    return min(max(seconds, 0), _LONGEST_PAUSE_SECONDS)
