"""A platform is an LMS with which the server is registered. Each change here is logged."""

import hashlib
import ipaddress
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from urllib.parse import urlsplit

from grader.errors import InputError
from grader.gradebook.actions import log_action
from grader.gradebook.store.database import Database

REGISTRATION_DAYS = 7


@dataclass(frozen=True, kw_only=True)
class Platform:
    key: int = 0
    issuer: str
    client_id: str
    login_url: str
    token_url: str
    keys_url: str
    audience: str = ""
    """Of our requests for a token, where that is not `token_url`, as in Brightspace."""

    @property
    def name(self) -> str:
        return self.issuer.partition("://")[2].rstrip("/") or self.issuer

    def user_id(self, subject: str) -> str:
        """Give the id of a user, which a second registration with the same LMS does not change."""
        return f"lms-{hashlib.sha256(self.issuer.encode()).hexdigest()[:8]}-{subject}"


def platforms(database: Database) -> dict[int, Platform]:
    return {row["key"]: Platform(**row) for row in database.all("SELECT * FROM lms_platforms")}


def register(database: Database, platform: Platform, by: str) -> None:
    """Add a platform. One that is known keeps its courses, and takes the new addresses."""
    if not (platform.issuer and platform.client_id):
        raise InputError("The issuer or the client id is missing. Copy both from the LMS.")
    for url in (platform.login_url, platform.token_url, platform.keys_url):
        require_safe(url)
    columns = asdict(platform)
    del columns["key"]
    with database.transaction():
        same = "SELECT key FROM lms_platforms WHERE issuer = ? AND client_id = ?"
        if known := database.one(same, platform.issuer, platform.client_id):
            database.update("lms_platforms", known["key"], **columns)
        else:
            database.insert("lms_platforms", **columns)
        log_action(database, by, f"Registered the LMS {platform.name}")


def start_registration(database: Database, by: str) -> str:
    """Give the secret that lets one LMS register itself."""
    secret, expires = secrets.token_urlsafe(24), time.time() + REGISTRATION_DAYS * 86400
    with database.transaction():
        database.insert("lms_registrations", secret=_hash(secret), author=by, expires=expires)
        log_action(database, by, "Made an address by which an LMS can register")
    return secret


@contextmanager
def registration(database: Database, secret: str) -> Iterator[str]:
    """Use up a secret, unless the block fails. Give who made it."""
    with database.transaction():
        database.run("DELETE FROM lms_registrations WHERE expires < ?", time.time())
        row = database.one("SELECT * FROM lms_registrations WHERE secret = ?", _hash(secret))
        database.run("DELETE FROM lms_registrations WHERE secret = ?", _hash(secret))
    if row is None:
        raise InputError(
            "This address has been used already, or has expired, so nothing was registered. "
            "The instructor can make another on the grader's LMS page."
        )
    try:
        yield row["author"]
    except BaseException:
        with database.transaction():
            database.insert("lms_registrations", **row)
        raise


def use_nonce(database: Database, nonce: str, seconds: float) -> bool:
    """Say whether a nonce is new, and remember it for this long."""
    with database.transaction():
        database.run("DELETE FROM lms_nonces WHERE expires < ?", time.time())
        if database.one("SELECT 1 FROM lms_nonces WHERE nonce = ?", nonce):
            return False
        database.insert("lms_nonces", nonce=nonce, expires=time.time() + seconds)
    return True


def require_safe(url: str) -> None:
    """Refuse an address to which a token would travel in the clear, or that reads two ways."""
    is_plain = url.isprintable() and not {*url} & {" ", "\\"}
    scheme, host, _ = origin_of(url)
    if not (is_plain and host and (scheme == "https" or (scheme == "http" and is_local(url)))):
        raise InputError(f"'{url}' is not an https address. Plain http works only on loopback.")


def origin_of(url: str) -> tuple[str, str, int]:
    """Give an address's scheme, host and port, which are empty if it has none that is plain."""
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


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
