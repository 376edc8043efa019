"""The table of accounts. No query here gives one that is revoked."""

from collections.abc import Iterable
from dataclasses import asdict, fields
from typing import Literal

from grader.gradebook.evidence import Account, Role
from grader.gradebook.store.database import AMONG, Database, as_list

Credential = Literal["link", "token"]


class AccountTable:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, account: Account, token_hash: str) -> Account:
        """Store an account, and give it with its new key."""
        columns = asdict(account)
        del columns["key"]
        key = self._database.insert("accounts", **columns, token=token_hash)
        return Account(key=key, **columns)

    def set_role(self, account: Account, role: Role) -> None:
        self._database.update("accounts", account.key, role=role)

    def revoke(self, account: Account) -> None:
        self._database.update("accounts", account.key, revoked=True)

    def with_hash(self, kind: Credential, digest: str) -> Account | None:
        return next(iter(self._where(f"{kind} = ?", digest)), None)

    def of_staff(self) -> list[Account]:
        return self._where("subject IS NULL")

    def of_subjects(self, mentions: Iterable[int]) -> list[Account]:
        return self._where(f"subject {AMONG}", as_list(mentions))

    def of_lms_users(self, users: Iterable[str]) -> list[Account]:
        return self._where(f"lms_user {AMONG}", as_list(users))

    def _where(self, condition: str, *values: object) -> list[Account]:
        query = f"SELECT * FROM accounts WHERE {condition} AND NOT revoked ORDER BY key"
        rows = self._database.all(query, *values)
        return [
            Account(**{field.name: row[field.name] for field in fields(Account)}) for row in rows
        ]
