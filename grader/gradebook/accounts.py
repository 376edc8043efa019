"""An account lets one person in, by a link for their browser or a token for `grader submit`.

Both are derived from the server's key, so they can be shown again, and only their hashes are kept.
"""

import hashlib
import hmac
import secrets
from base64 import urlsafe_b64encode
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from grader.gradebook.evidence import UNSTORED, Account, Mention, Role
from grader.gradebook.identity import StudentRecord, Students
from grader.gradebook.keys import server_key
from grader.gradebook.store import Store
from grader.gradebook.store.accounts import Credential

_SECRET_BYTES = 24


class Accounts:
    """The accounts that are not revoked. The caller holds a transaction around any change."""

    def __init__(self, store: Store, folder: Path) -> None:
        self._store = store
        self._folder = folder

    def with_secret(self, kind: Credential, secret: str) -> Account | None:
        return self.with_hash(kind, hash_of(secret))

    def with_hash(self, kind: Credential, digest: str) -> Account | None:
        return self._store.accounts.with_hash(kind, digest)

    def secret(self, account: Account, kind: Credential) -> str | None:
        """Derive a link's or a token's secret again. Give None if the server's key is another."""
        is_ours = hash_of(self._derived(account.salt, "link")) == account.link
        return self._derived(account.salt, kind) if is_ours else None

    def staff(self, lms_course: int | None = None) -> list[Account]:
        """List the staff who came from this LMS course, or else those who were invited."""
        everyone = self._store.accounts.of_staff()
        return [account for account in everyone if account.lms_course == lms_course]

    def by_student(self, students: Students) -> dict[StudentRecord, list[Account]]:
        found = defaultdict(list)
        for account in self._store.accounts.of_subjects(students.evidence.mentions):
            if record := students.owner_of(account):
                found[record].append(account)
        return found

    def for_students(self, students: Students, records: Iterable[StudentRecord]) -> list[Account]:
        """Give each student's account, and make one only for a student who has none."""
        known, accounts = self.by_student(students), []
        for record in records:
            invited = (account for account in known.get(record, ()) if account.lms_user is None)
            account = self._first_usable(invited) or self._add_student(record)
            # A roster whose students hold links is a section's, which the next one leaves alone.
            if row := record.rows.get(""):
                self._store.mentions.set_read_with(account.subject or 0, row.roster)
            accounts.append(account)
        return accounts

    def for_staff(self, name: str, role: Role) -> Account:
        """Give the account of this name, with this role from now on."""
        for account in self.staff():
            if account.name == name:
                self._store.accounts.set_role(account, role)
        named = (account for account in self.staff() if account.name == name)
        return self._first_usable(named) or self._add(role, name)

    def for_lms_user(
        self, course: int, user: str, role: Role, name: str, subject: int | None
    ) -> Account:
        """Give the account for someone's launches from one LMS course."""
        known = (
            account
            for account in self._store.accounts.of_lms_users([user])
            if (account.lms_course, account.role) == (course, role)
        )
        return self._first_usable(known) or self._add(
            role, name, subject=subject, lms_course=course, lms_user=user
        )

    def revoke(self, accounts: Iterable[Account]) -> None:
        for account in accounts:
            self._store.accounts.revoke(account)
            self._store.mentions.set_read_with(account.subject or 0, None)

    def _first_usable(self, accounts: Iterable[Account]) -> Account | None:
        return next((account for account in accounts if self.secret(account, "link")), None)

    def _add_student(self, record: StudentRecord) -> Account:
        known = record.listed or record.student
        subject = self._store.mentions.add(Mention(UNSTORED, "subject", "", known))
        return self._add(
            "student", record.student.id, subject=subject, was_listed=bool(record.listed)
        )

    def _add(
        self,
        role: Role,
        name: str,
        *,
        subject: int | None = None,
        was_listed: bool = False,
        lms_course: int | None = None,
        lms_user: str | None = None,
    ) -> Account:
        salt = secrets.token_hex(16)
        link = hash_of(self._derived(salt, "link"))
        account = Account(
            UNSTORED, role, name, subject, was_listed, salt, link, lms_course, lms_user
        )
        return self._store.accounts.add(account, hash_of(self._derived(salt, "token")))

    def _derived(self, salt: str, kind: Credential) -> str:
        digest = hmac.digest(self._key, f"{kind} {salt}".encode(), "sha256")[:_SECRET_BYTES]
        # The first letter keeps a spreadsheet or a shell from reading a leading dash.
        return kind[0] + urlsafe_b64encode(digest).decode()

    @cached_property
    def _key(self) -> bytes:
        return server_key(self._folder)


def holder_of(account: Account, students: Students) -> StudentRecord | None:
    """Give the account's student, unless they have been dropped or have left the roster."""
    record = students.owner_of(account)
    if record is None or record.is_dropped or (account.was_listed and not record.listed):
        return None
    return record


def hash_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
