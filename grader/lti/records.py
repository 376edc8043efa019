"""What the gradebook keeps of each LMS, as plain data."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple


@dataclass(frozen=True, kw_only=True)
class Platform:
    """An LMS with which the server is registered."""

    key: int = 0
    issuer: str
    client_id: str
    login_url: str
    token_url: str
    keys_url: str
    audience: str = ""
    """The audience of our requests for a token, if not `token_url`, as in Brightspace."""

    @property
    def name(self) -> str:
        return self.issuer.partition("://")[2].rstrip("/") or self.issuer

    def user_id(self, subject: str) -> str:
        """Give the id of a user, which a second registration with the same LMS does not change."""
        return f"lms-{hashlib.sha256(self.issuer.encode()).hexdigest()[:8]}-{subject}"


@dataclass(frozen=True, kw_only=True)
class LmsCourse:
    key: int = 0
    platform: int
    deployment: str
    context: str
    title: str
    asked_by: str
    """Who last came from it before it was approved. Its title alone proves nothing."""
    members_url: str
    columns_url: str
    scopes: str
    """What its gradebook lets us do."""
    approved: bool = False
    synced: str = ""
    problem: str = ""
    """Why the last sync failed."""

    @property
    def synced_at(self) -> datetime | None:
        return datetime.fromisoformat(self.synced) if self.synced else None


class StoredMember(NamedTuple):
    course: int
    user: str
    """Their id in the gradebook, which is also that of their rows on the LMS's roster."""
    subject: str
    """The LMS's own id for them."""
    launched_as: str = ""
    """The role in their last launch, until the class list outdates it."""
    launched: float = 0
    listed_as: str = ""


class StoredColumn(NamedTuple):
    key: int
    course: int
    url: str
    title: str
    named: str
    """What its link last named, which may be a prefix of an assignment's id."""
    assignment: str
    resolved: bool
    """`assignment` is an exact id, and no longer as the link wrote it."""


class StoredScore(NamedTuple):
    """One user's cell in one column. It waits while `wanted` differs from `sent`."""

    key: int
    lms_column: int
    user: str
    wanted: str
    sent: str
    not_before: float
    next_try: float
    tries: int
    problem: str
    refused: bool

    @property
    def cell(self) -> tuple[int, str]:
        return self.lms_column, self.user


class RegistrationSecret(NamedTuple):
    """A secret with which an LMS may yet register itself."""

    secret: str
    """Its hash."""
    author: str
    expires: float
