"""Says which addresses of an LMS are safe to send a token to."""

import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit

from grader.errors import InputError


def require_safe(url: str) -> None:
    """Refuse an address to which a token would travel in the clear, or that is ambiguous."""
    is_plain = url.isprintable() and not {*url} & {" ", "\\"}
    scheme, host, _ = origin_of(url)
    if not (is_plain and host and (scheme == "https" or (scheme == "http" and is_local(url)))):
        raise InputError(f"'{url}' is not an https address. Plain http works only on loopback.")


def origin_of(url: str) -> tuple[str, str, int]:
    """Give an address's scheme, host and port, or blanks if it has a login or is malformed."""
    with suppress(ValueError):
        parts = urlsplit(url)
        if "@" not in parts.netloc:
            usual = 443 if parts.scheme == "https" else 80
            return parts.scheme, parts.hostname or "", parts.port or usual
    return "", "", 0


def is_local(url: str) -> bool:
    host = origin_of(url)[1]
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.rpartition(".")[2] == "localhost"
