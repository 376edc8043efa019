"""Takes a student's names out of their work and its result, for a marker who should not know."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from grader.people import Student

Shown = TypeVar("Shown", bound=Struct)

HIDDEN = "▇▇▇"
# A shorter id is as likely to be a variable, and a shorter number a constant.
_SHORTEST_ID = 4
_SHORTEST_NUMBER = 5
_SHORTEST_NAME = 3
# Inside a name such as work_student01, but not inside a longer word or number.
_ALONE = r"(?<![^\W_])(?<!\d\.)(?:{})(?![^\W_])"
_KEPT_FIELDS = ("name", "kind", "status", "quantity", "mistake", "figures")


class NameMask:
    """Hides these students' names and ids, and renames their files."""

    def __init__(
        self, students: Iterable[Student], more: Iterable[str] = (), files: Mapping[str, str] = {}
    ) -> None:
        students = list(students)
        known = {
            *more,
            *(
                handle
                for student in students
                for handle in (student.id, *student.identifiers.values())
            ),
        }
        known = {
            handle
            for handle in known
            if len(handle) >= (_SHORTEST_NUMBER if handle.isdigit() else _SHORTEST_ID)
        }
        patterns = {f"(?i:{re.escape(handle)})" for handle in known}
        for student in students:
            patterns |= _name_patterns(student.name)
        self._files = {old: new for old, new in files.items() if old != new}
        longest_first = [*sorted(map(re.escape, self._files), key=len, reverse=True)]
        longest_first += sorted(patterns, key=len, reverse=True)
        self._pattern = re.compile(_ALONE.format("|".join(longest_first) or "(?!)"))

    def __call__(self, text: str) -> str:
        """Mask the names in a text, without adding or removing a line."""
        return self._pattern.sub(lambda found: self._files.get(found[0], HIDDEN), text)

    def over(self, value: Shown) -> Shown:
        fields = (name for name in value.__struct_fields__ if name not in _KEPT_FIELDS)
        return replace(value, **{name: self._within(getattr(value, name)) for name in fields})

    def _within(self, value: Any) -> Any:
        if isinstance(value, Struct):
            return self.over(value)
        if isinstance(value, list | tuple):
            return type(value)(map(self._within, value))
        return self(value) if isinstance(value, str) else value


def _name_patterns(name: str) -> set[str]:
    """Match a whole name in any case, but one word of it only as a name: Max, and not max."""
    words = [re.escape(word) for word in re.findall(r"[^\W\d_]+", name)]
    orders = [words, words[1:] + words[:1], words[-1:] + words[:-1]] if len(words) > 1 else []
    whole = {f"(?i:{'[ ,._-]{0,3}'.join(order)})" for order in orders}
    single = (word for word in words if len(word) >= _SHORTEST_NAME or not word.isascii())
    return whole | {form for word in single for form in (word.capitalize(), word.upper())}
