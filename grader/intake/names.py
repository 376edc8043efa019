"""Reads what a person's name for a file or folder says: which assignment, whose, which copy."""

import re
from collections.abc import Iterable

from grader.course import Assignment

_EXTENSIONS = re.compile(r"(\.(pyw?|ipynb|txt|json|html?|zip)){1,3}\Z", re.IGNORECASE)
_CODE = re.compile(r"\.(pyw?|ipynb)( ?\(\d+\)|-\d+)?(\.txt|\.json|\.html?)?\Z", re.IGNORECASE)
_COPY_MARK = re.compile(r"( ?\(\d{1,4}\)|-\d{1,3}|-[0-9a-f]{8}-[0-9a-f-]{27})\Z")
_VERSION_WORDS = re.compile(r"( ?\(\d+\)|[ _-]+(copy|final|v\d+|hw\d+))\Z", re.IGNORECASE)
_COMMON_WORD = re.compile(
    r"(my|the|of|copy|final|new|old|fixed|updated|draft|backup|attempt|version|v|main|master|src"
    r"|code|python|notebook|untitled|solution|answer|work|project|file|test|scratch|handout"
    r"|hw|homework|assignment|exercise|lab|ps|ch|chapter|week|section|class|course"
    r"|submission|submitted|download|archive|clone|repo|py|ipynb)s?\d{0,2}"
)
_COMMON_PLACE = re.compile(
    r"desktop|documents|home|te?mp|inbox|e?-?mails?|attachments|handed-in|student"
    r"|\d{4}-\d\d-\d\d([ _T][\d.:_-]+Z?)?",
    re.IGNORECASE,
)
HOW_TO_NAME = "To name the student, put the work in a folder named with their id, and grade that"


def looks_like_code(name: str) -> bool:
    return bool(_CODE.search(name))


def stem(name: str) -> str:
    return _EXTENSIONS.sub("", name)


def original_stem(name: str) -> str:
    """Give the stem before a browser or an LMS numbered the copy: `work` for `work (1).py`."""
    return _COPY_MARK.sub("", _COPY_MARK.sub("", stem(name)))


def copy_number(name: str) -> int:
    number = re.search(r"[-(](\d{1,4})\)?\Z", stem(name))
    return int(number[1]) if number else 0


class Names:
    """The names that a course's assignments go by."""

    def __init__(self, assignments: Iterable[Assignment]) -> None:
        self._by_alias: dict[str, list[Assignment]] = {}
        for assignment in assignments:
            aliases = {_squashed(assignment.id), _squashed(stem(assignment.file))}
            for alias in sorted(aliases):
                self._by_alias.setdefault(alias, []).append(assignment)
        longest_first = sorted(self._by_alias, key=len, reverse=True)
        spellings = "|".join("[ _-]?".join(map(re.escape, alias)) for alias in longest_first)
        self._mention = re.compile(rf"(?<![^\W_])({spellings})(?![^\W\d_])", re.IGNORECASE)

    def named(self, name: str) -> list[Assignment]:
        """List the assignments whose file or folder this is, as `Roots (1).PY` is `roots.py`."""
        exact = self._by_alias.get(_squashed(stem(name)))
        return exact or self._by_alias.get(_squashed(original_stem(name)), [])

    def mentioned(self, path: str) -> list[Assignment]:
        """List the assignments whose names occur in the path, as in `s01_roots_final.py`."""
        aliases = map(_squashed, self._mention.findall(path))
        return [assignment for alias in aliases for assignment in self._by_alias.get(alias, [])]

    def is_personal(self, name: str) -> bool:
        """Say whether a name could be a student's, unlike `work_final (2).py` or `src`."""
        if self.named(name):
            return False
        words = re.findall(r"[^\W_]+", self._mention.sub(" my ", stem(name)).casefold())
        rest = [word for word in words if not _COMMON_WORD.fullmatch(word)]
        if rest == words:
            return bool(words)
        # Beside a common word, a short number counts a copy or a week: `homework 6`.
        return any(len(word) > 2 or not word.isdigit() for word in rest)

    def is_personal_folder(self, name: str) -> bool:
        """Say whether a folder's name could be a student's, unlike `Desktop` or a date."""
        return self.is_personal(name) and not _COMMON_PLACE.fullmatch(name)

    def owner(self, name: str, *, is_folder: bool) -> str:
        """Give `student01` for `student01_work (1).py` and the clone `hw1-student01`."""
        whole = name if is_folder else _VERSION_WORDS.sub("", stem(name))
        if match := self._mention.match(whole):
            rest = whole[match.end() :]
            shorter = rest.lstrip(" _-") if rest[:1] in (" ", "_", "-") else ""
        else:
            ending = [found for found in self._mention.finditer(whole) if found.end() == len(whole)]
            shorter = whole[: ending[0].start()].rstrip(" _-") if ending else ""
        return shorter or whole or name


def _squashed(name: str) -> str:
    return re.sub(r"[ _-]", "", name.casefold())
