"""What an error, a warning or a notice says, as data, and how the command line words it.

The cause is the same for everyone, and names no flag or command. The command line adds those from
the field and the action, here. The server adds its own forms and buttons, in `web/wording.py`.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Literal

Field = Literal[
    "assignment", "column", "comment", "days", "exercise", "group", "roster", "sheet", "until",
    "zero_missing",
]  # fmt: skip
"""An input that is both a flag and a field of a form."""

Verb = Literal[
    "accept", "assign", "carry", "choose", "drop", "excuse", "extend", "override", "void",
    "release_marks",
    "grade",
    "grade_with_worksheet",
    "write_pages",
    "see_history",
    "see_notices",
    "see_students",
]  # fmt: skip

_OPTIONS = (
    *("-a", "-e", "-m", "--clear", "--days", "--group", "--marks", "--roster"),
    *("--course", "--out", "--no-report", "--unconfined"),
)


@dataclass(frozen=True)
class Action:
    """What a person can do next. Whatever it needs and leaves empty is for them to fill in."""

    verb: Verb
    _: KW_ONLY
    student: str = ""
    assignment: str = ""
    exercise: str = ""
    attempt: str = ""
    work: str = ""
    """The name or path that some work arrived under, or the former id of an assignment."""
    score: float | None = None
    group: bool = False
    clear: bool = False


@dataclass(frozen=True)
class Message:
    cause: str
    _: KW_ONLY
    code: str = ""
    """Names the kind of message for programs. It stays the same when the cause is reworded."""
    about: str = ""
    """Tells apart two messages with one code, such as by the exercise that each is about."""
    field: Field | None = None
    action: Action | None = None
    details: tuple["Message", ...] = ()

    @property
    def key(self) -> str:
        return key_of(self.code, self.about, self.cause)

    def for_terminal(self, folder: Path | None = None) -> str:
        """Word it with flags, and with commands for the gradebook in `folder`."""
        text = self.cause
        if self.field:
            text = f"--{self.field.replace('_', '-')}: {text}"
        if self.action:
            lead = "See" if self.action.verb.startswith("see_") else "Run"
            text += f" {lead} `{with_out(command_for(self.action), folder)}`."
        return "\n  ".join([text, *(detail.for_terminal(folder) for detail in self.details)])

    def __str__(self) -> str:
        return self.for_terminal()


def key_of(code: str, about: str, cause: str) -> str:
    """Identify a message whatever its wording. One that has no code is known by its cause."""
    if not code:
        return cause
    return f"{code}: {about}" if about else code


def with_keys(causes: Sequence[str], keys: Sequence[str]) -> Iterator[Message]:
    """Rebuild messages from stored causes and their keys. An earlier release stored no keys."""
    for cause, key in zip(causes, keys or causes, strict=True):
        code, _, about = key.partition(": ")
        yield Message(cause) if key == cause else Message(cause, code=code, about=about)


def command_for(action: Action) -> str:
    """Write the command of an action. Words in capitals are for the reader to fill in."""
    return command_line(*filter(None, _words_of(action)))


def _words_of(action: Action) -> list[str]:
    only = ["-a", action.assignment] if action.assignment else []
    clear = "--clear" if action.clear else ""
    match action.verb:
        case "grade":
            return ["grade", *(only or ["-a", "ID"])]
        case "grade_with_worksheet":
            return ["grade", "DOWNLOAD", *(only or ["-a", "ID"]), "--roster", "WORKSHEET"]
        case "write_pages" | "see_notices":
            return ["report"]
        case "see_history":
            return ["history", action.student, action.assignment if action.student else ""]
        case "see_students":
            return ["export", "csv"]
        case "release_marks":
            return ["release-results", action.assignment, "--marks", clear]
        case "carry":
            return ["carry", action.work, clear or "NEW_ID"]
        case "assign" if action.clear:
            return ["assign", action.work, *only, clear]
        case "assign":
            return ["assign", action.work, action.student or "STUDENT", *only]
        case "accept" if action.work:
            return ["accept", action.work, clear]
    words = [action.verb, action.student, action.assignment, *_value_of(action), clear]
    if action.exercise:
        words += ["-e", action.exercise]
    if action.group:
        words.append("--group")
    return words


def _value_of(action: Action) -> list[str]:
    """Give the words that say what a decision about a student sets."""
    if action.clear or action.verb == "void":
        return [action.attempt]
    match action.verb:
        case "override":
            return ["SCORE" if action.score is None else f"{action.score:g}", "-m", "WHY"]
        case "extend":
            return ["--days", "N"]
        case "choose":
            return [action.attempt or "RECEIPT"]
    return []


def with_out(command: str, folder: Path | None) -> str:
    """Add `--out` to a command, unless the gradebook is where commands look by default."""
    if folder is None or folder.resolve() == Path("grades").resolve():
        return command
    return f"{command} --out {_quoted(str(folder))}"


def command_line(*words: str) -> str:
    """Write a `grader` command that is safe to paste, whatever a student's id holds."""
    return " ".join(["grader", *map(_quoted, words)])


def _quoted(word: str) -> str:
    """Prefer double quotes, which cmd.exe understands too, unless a shell would look inside."""
    if word.startswith("-") and word not in _OPTIONS:
        # A leading space, which the commands ignore, keeps an id from being read as an option.
        word = f" {word}"
    if re.fullmatch(r"[\w@+=:./-]+", word):
        return word
    if not re.search(r'["$`\\!%]', word):
        return f'"{word}"'
    return "'" + word.replace("'", "'\\''") + "'"
