"""Words errors and notices for a browser: in terms of its pages, with no server path."""

import hashlib
import re
import sys
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import grader
from grader.messages import Action, Field, Message, Verb

_FIELD_LABELS: dict[Field, str] = {
    "assignment": "Assignment",
    "column": "The LMS's name for the assignment",
    "comment": "Reason",
    "days": "Days",
    "exercise": "Part",
    "group": "Group",
    "roster": "The roster",
    "sheet": "The LMS's sheet",
    "until": "The new deadline",
    "zero_missing": "Putting 0 for missing work",
}
_ON_THEIR_PAGE = "You can do that on the student's page."
_REMEDIES: dict[Verb, str] = {
    "accept": _ON_THEIR_PAGE,
    "assign": "Say whose it is on the Import page.",
    "carry": "The form is on the Assignments page, under Renamed assignments.",
    "choose": _ON_THEIR_PAGE,
    "drop": _ON_THEIR_PAGE,
    "excuse": _ON_THEIR_PAGE,
    "extend": _ON_THEIR_PAGE,
    "override": _ON_THEIR_PAGE,
    "void": _ON_THEIR_PAGE,
    "release_marks": "You can do that on the assignment's page under Marking.",
    "grade": "The server keeps trying to grade it.",
    "grade_with_worksheet": "You can do that on the Import page.",
    "write_pages": "Each student also has their report on this site.",
    "see_history": "The student's page lists their attempts and decisions as they now stand.",
    "see_notices": "Someone may have just settled it.",
    "see_students": "The People page lists the students.",
}
_FOR_A_STRAY_FILE = "If it is nobody's work, say so on the Import page."
_NOT_ABOUT_A_STUDENT = "Someone may have just changed it."


class ServerPaths:
    """Shortens the paths below some folders of the server to the part that staff know."""

    def __init__(self, folders: Iterable[Path]) -> None:
        software = Path(grader.__file__).parents[1], Path(sys.prefix), Path(sys.base_prefix)
        self._folders = {str(folder) for folder in (*folders, *software) if folder.name}

    def with_folder(self, folder: Path) -> "ServerPaths":
        return ServerPaths([*map(Path, self._folders), folder])

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        longest_first = sorted(self._folders, key=len, reverse=True)
        return re.compile(rf"(?<![\w./-])({'|'.join(map(re.escape, longest_first))})(/|(?![\w-]))")

    def shorten(self, text: str) -> str:
        if "/" not in text:
            return text
        return self._pattern.sub(lambda match: "" if match[2] else Path(match[1]).name, text)

    def find(self, shortened: str, digest: str, among: Iterable[str]) -> str:
        """Give the one path that was shown like this, or else the text as it is."""
        fitting = {
            path
            for path in among
            if self.shorten(path).strip() == shortened and digest in ("", path_digest(path))
        }
        return fitting.pop() if len(fitting) == 1 else shortened


def path_digest(path: str) -> str:
    """Tell apart, in a form, two paths that are shortened alike."""
    return hashlib.sha256(path.encode(errors="replace")).hexdigest()[:12]


def for_browser(message: Message, paths: ServerPaths) -> list[str]:
    """Word a message in lines, with the label of its field and the page for its action."""
    text = paths.shorten(message.cause)
    if message.field:
        text = f"{_FIELD_LABELS[message.field]}: {text}"
    if message.action:
        text += f" {_remedy(message.action)}"
    details = (line for detail in message.details for line in for_browser(detail, paths))
    return [*text.splitlines(), *details]


def _remedy(action: Action) -> str:
    if action.verb == "see_history" and not action.student:
        return _NOT_ABOUT_A_STUDENT
    if action.verb == "accept" and action.work:
        return _FOR_A_STRAY_FILE
    return _REMEDIES[action.verb]
