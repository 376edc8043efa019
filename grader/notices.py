"""Notices: whatever needs a person, each with its kind and the action that settles it."""

from typing import Literal

from msgspec import Struct
from msgspec.structs import force_setattr, replace

from grader.messages import Action, command_for, key_of

NoticeKind = Literal[
    "fault",  # The grader failed, so there is no score.
    "unreadable",  # The attempt that counts holds no code that can be run.
    "ambiguous",  # Work fits several students or assignments.
    "unmatched",  # Work fits no student or no assignment.
    "refused",  # A file was not read: it is damaged, unsafe or too large.
    "decision",  # A decision is capped, out of date, or no longer applies.
    "late",  # Work is past the cut-off, or it is not sure how late it is.
    "flagged",  # Anything else about how work was found or graded.
    "over_limit",
    "missing",
]

_LABELS = {"fault": "No score: ", "unreadable": "Unreadable: "}


class Notice(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """For staff alone. Its field names are stored in gradebooks, and are JSON keys."""

    kind: NoticeKind
    origin: str
    """Where the work was found, for a person to look it up."""
    cause: str
    student: str = ""
    assignment: str = ""
    name: str = ""
    identifiers: dict[str, str] = {}
    command: str = ""
    """The action as a command. Words in capitals are for the reader to fill in."""
    code: str = ""
    about: str = ""
    """These two identify it, as they do a Message."""
    action: Action | None = None

    def __post_init__(self) -> None:
        if self.action:
            force_setattr(self, "command", command_for(self.action))

    def settled_by(self, action: Action) -> "Notice":
        return replace(self, action=action, command=command_for(action))

    @property
    def key(self) -> str:
        """What a decision to accept it records, so that rewording does not reopen it."""
        return key_of(self.code, self.about, self.cause)

    @property
    def text(self) -> str:
        return _LABELS.get(self.kind, "") + self.cause
