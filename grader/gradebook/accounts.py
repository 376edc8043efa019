"""An account lets one person in, by a link for their browser or a token for `grader submit`.

Both are derived from the server's key, so they can be shown again, and only their hashes are kept.
"""

import hashlib
import hmac
import json
import secrets
import sqlite3
from base64 import urlsafe_b64encode
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from msgspec.structs import replace

from grader.course import Course
from grader.gradebook.book import Gradebook
from grader.gradebook.evidence import add_mention
from grader.gradebook.identity.records import LTI, StudentRecord
from grader.gradebook.keys import server_key
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import AMONG

Role = Literal["student", "assistant", "instructor"]
Credential = Literal["link", "token"]

_SECRET_BYTES = 24


@dataclass(frozen=True)
class Account:
    key: int
    role: Role
    name: str
    """What staff sign with. For a student, their id when they were invited."""
    subject: int | None
    was_listed: bool
    salt: str
    link: str
    """The hash of its link, by which a session names it."""
    lms_user: str | None
    """Whose launches it is for, if it was not invited. Its link is then never shown."""


class Accounts:
    """The accounts that are not revoked. The caller holds a transaction around any change."""

    def __init__(self, gradebook: Gradebook) -> None:
        self._gradebook = gradebook
        self._database = gradebook.database

    def with_secret(self, kind: Credential, secret: str) -> Account | None:
        return self.with_hash(kind, _hash(secret))

    def with_hash(self, kind: Credential, digest: str) -> Account | None:
        return next(iter(self._where(f"{kind} = ?", digest)), None)

    def secret(self, account: Account, kind: Credential) -> str | None:
        """Derive a link's or a token's secret again, which takes the key that it was made with."""
        is_ours = _hash(self._derived(account.salt, "link")) == account.link
        return self._derived(account.salt, kind) if is_ours else None

    def staff(self) -> list[Account]:
        """List those who were invited."""
        return self._where("subject IS NULL AND lms_user IS NULL")

    def staff_from(self, lms_course: int) -> list[Account]:
        return self._where("subject IS NULL AND lms_course = ?", lms_course)

    def student_of(self, account: Account, course: Course) -> tuple[Grades, StudentRecord] | None:
        """Find whose an account is today, without reading the rest of the class."""
        grades = Grades(self._database, course, [account.subject or 0])
        if (record := _holder(account, grades)) is None:
            return None
        # Uploads are signed with this. Should staff correct who an LMS's user is, that user's
        # uploads must go with them, and those by the roster's link must stay.
        if record.listed and record not in grades.students.lms.added.values():
            known = {k: v for k, v in record.listed.identifiers.items() if k != LTI}
            own = {LTI: account.lms_user} if account.lms_user else {}
            record.listed = replace(record.listed, identifiers=known | own)
        return grades, record

    def by_student(self, grades: Grades) -> dict[StudentRecord, list[Account]]:
        subjects = json.dumps(list(grades.students.evidence.mentions))
        found = defaultdict(list)
        for account in self._where(f"subject {AMONG}", subjects):
            if record := _person(account, grades):
                found[record].append(account)
        return found

    def for_students(self, grades: Grades, records: Iterable[StudentRecord]) -> list[Account]:
        """Give each student's account, and make one only for a student who has none."""
        known, accounts = self.by_student(grades), []
        for record in records:
            invited = (one for one in known.get(record, ()) if one.lms_user is None)
            usable = (one for one in invited if self.secret(one, "link"))
            account = next(usable, None) or self._add_student(record)
            # A roster whose students hold links is a section's, which the next one leaves alone.
            if row := record.rows.get(""):
                self._database.update("mentions", account.subject or 0, read_with=row.roster)
            accounts.append(account)
        return accounts

    def for_staff(self, name: str, role: Role) -> Account:
        """Give the account of this name, with this role from now on."""
        self._database.run(
            "UPDATE accounts SET role = ? WHERE name = ? AND subject IS NULL AND lms_user IS NULL",
            role,
            name,
        )
        usable = (one for one in self.staff() if one.name == name and self.secret(one, "link"))
        return next(usable, None) or self._add(role, name)

    def for_lms_user(
        self, course: int, user: str, role: Role, name: str, subject: int | None
    ) -> Account:
        """Give the account of someone's launches from one LMS course, which ends with that."""
        known = self._where("lms_user = ? AND lms_course = ? AND role = ?", user, course, role)
        usable = (one for one in known if self.secret(one, "link"))
        return next(usable, None) or self._add(
            role, name, subject=subject, lms_course=course, lms_user=user
        )

    def revoke(self, accounts: Iterable[Account]) -> None:
        for account in accounts:
            self._database.update("accounts", account.key, revoked=True)
            self._database.update("mentions", account.subject or 0, read_with=None)

    def _add_student(self, record: StudentRecord) -> Account:
        known = record.listed or record.student
        subject = add_mention(self._database, "subject", known, changed=False)
        return self._add("student", record.student.id, bool(record.listed), subject=subject)

    def _add(self, role: Role, name: str, was_listed: bool = False, **columns: object) -> Account:
        salt = secrets.token_hex(16)
        key = self._database.insert(
            "accounts",
            role=role,
            name=name,
            **columns,
            was_listed=was_listed,
            salt=salt,
            link=_hash(self._derived(salt, "link")),
            token=_hash(self._derived(salt, "token")),
        )
        return self._where("key = ?", key)[0]

    def _where(self, condition: str, *values: object) -> list[Account]:
        query = f"SELECT * FROM accounts WHERE {condition} AND NOT revoked ORDER BY key"
        return list(map(_account, self._database.all(query, *values)))

    def _derived(self, salt: str, kind: Credential) -> str:
        digest = hmac.digest(self._key, f"{kind} {salt}".encode(), "sha256")[:_SECRET_BYTES]
        # The first letter keeps a spreadsheet or a shell from reading a leading dash.
        return kind[0] + urlsafe_b64encode(digest).decode()

    @cached_property
    def _key(self) -> bytes:
        return server_key(self._gradebook.folder)


def _person(account: Account, grades: Grades) -> StudentRecord | None:
    if account.lms_user:
        return grades.students.lms.records.get(account.lms_user)
    subject = grades.students.evidence.mentions.get(account.subject or 0)
    finder = grades.students.subjects
    return finder.surely(subject.student, was_listed=account.was_listed) if subject else None


def _holder(account: Account, grades: Grades) -> StudentRecord | None:
    """Give the account's student, unless they have been dropped or have left the roster."""
    record = _person(account, grades)
    if record is None or record.standing("drop") or (account.was_listed and not record.listed):
        return None
    return record


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _account(row: sqlite3.Row) -> Account:
    return Account(**{name: row[name] for name in Account.__dataclass_fields__})
