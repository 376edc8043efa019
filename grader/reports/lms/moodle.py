"""This module knows Moodle's grading worksheet: its layout, its groups and its comments."""

import html
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Sequence
from functools import cached_property
from typing import ClassVar

from msgspec.structs import replace

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook import Grade
from grader.intake.roster import read_roster
from grader.intake.sheets import Sheet, cell_text
from grader.messages import Action, Message
from grader.people import RowDetails, Student, name_key
from grader.reports.feedback import comment_text, note_text
from grader.reports.lms.sheet import LmsSheet, RowMatches, scaled
from grader.reports.spreadsheet import as_number, read_number
from grader.results import Status
from grader.text import printable, shorten

_WHERE = "Download it from the assignment's page in Moodle, as 'grading worksheet'"
_PARTICIPANT = re.compile(r"[^\W\d]\D*(\d+)")
_WIDE_BRACKETS = str.maketrans("[]", "［］")
_LONGEST_REASON = 300


class MoodleSheet(LmsSheet):
    HEADINGS: ClassVar = {
        "moodle": ("Identifier",),
        "name": ("Full name",),
        "email": ("Email address",),
        "login": ("Username",),
        "sis": ("ID number",),
    }

    def __init__(self, sheet: Sheet) -> None:
        super().__init__(sheet)
        if "moodle" not in self.fields:
            # In another language the headings are unknown, but the order is the same.
            self.fields = {"moodle": 0, "name": 1} if len(sheet.header) > 1 else {"moodle": 0}
        if not any(map(self.is_student, sheet.rows)):
            raise InputError(
                f"{sheet.path} has no rows such as 'Participant 12'. {_WHERE}.",
                code="wrong_sheet",
                field="sheet",
            )
        self._feedback = sheet.column("Feedback comments")
        self._changeable = sheet.column("Grade can be changed")
        self._group = sheet.column("Group")
        self._changed: set[int] = set()

    @classmethod
    def blank(cls, assignment: Assignment, title: str, grades: Sequence[Grade]) -> Sheet:
        raise InputError(
            f"Moodle takes only its own sheet. {_WHERE}, and give it as the sheet.",
            code="sheet_needed",
            field="sheet",
        )

    def titles(self) -> dict[int, str]:
        return dict(enumerate(self.sheet.header[:-1]))

    def column_for(self, assignment: Assignment, wanted: str | None) -> int | None:
        if wanted is not None:
            return super().column_for(assignment, wanted)
        if (column := self.sheet.column("Grade")) is not None:
            return column
        # The grade stands before the maximum: the last column with one amount in every row.
        rows = list(filter(self.is_student, self.sheet.rows))
        for column in reversed(range(2, len(self.sheet.header))):
            first, *others = {row[column].strip() for row in rows}
            if not others and re.fullmatch(r"\d+[.,]\d\d", first):
                return column - 1
        return None

    def maximum(self, column: int) -> float:
        stated = self.sheet.column("Maximum Grade") or column + 1
        if stated >= len(self.sheet.header) or self.sheet.column("Scale") is not None:
            raise InputError(
                f"{self.sheet.path} gives no maximum grade. Have Moodle grade it by points, and "
                "download it again.",
                code="no_maximum",
                field="sheet",
            )
        first = next(filter(self.is_student, self.sheet.rows))
        return self.checked_maximum(first[stated], column)

    def is_stored(self, column: int) -> bool:
        if self.sheet.column("Identifier") is None:
            return column == len(self.sheet.header) - 1
        return column == self._feedback

    def is_student(self, row: list[str]) -> bool:
        return bool(_PARTICIPANT.fullmatch(cell_text(row[self.fields["moodle"]])))

    def student(self, position: int) -> Student:
        student = super().student(position)
        number = _PARTICIPANT.sub(r"\1", student.identifiers["moodle"])
        return replace(student, identifiers=student.identifiers | {"moodle": number})

    def match(self, grades: Sequence[Grade]) -> RowMatches:
        """Match by participant, except that a group's work goes to its rows in the Group column.

        Graded without this sheet, `Lab A_46_…` is one student, whose 46 is the group's number.
        """
        if self._group is None:
            found = super().match(grades)
            self._refuse_other_numbers(grades, found)
            return found
        groups: dict[str, dict[int, str]] = defaultdict(dict)
        for position in self.students:
            group = cell_text(self.sheet.rows[position][self._group])
            groups[name_key(group)][position] = group
        teams = [grade for grade in grades if _may_be_a_group(grade, groups)]
        ids = {team.student for team in teams}
        others = [grade for grade in grades if grade.student not in ids]
        found = super().match(others)
        self._refuse_other_numbers(others, found)
        namesakes = Counter(name_key(team.name) for team in teams)
        for team in teams:
            members = groups[name_key(team.name)]
            if len(set(members.values())) != 1 or namesakes[name_key(team.name)] > 1:
                cause = "is not clearly one group of the sheet"
                found.left_out[team.student] = Message(cause, code="unclear_group")
                continue
            for position in members:
                if position not in found.by_row or found.by_row[position].is_absent:
                    found.by_row[position] = team
        return found

    def _refuse_other_numbers(self, grades: Sequence[Grade], found: RowMatches) -> None:
        numbered = {grade.student for grade in grades if "moodle" in grade.identifiers}
        if numbered and numbered <= found.left_out.keys():
            raise InputError(
                f"{self.sheet.path} has none of the participants of the download that was graded, "
                "so it is another assignment's worksheet: check the assignment and the sheet. Or "
                "the work is by groups: then grade the download again, with this worksheet as the "
                "roster.",
                code="other_participants",
                field="sheet",
                action=Action("grade_with_worksheet", assignment=grades[0].assignment),
            )

    def contradiction(self, position: int, grade: Grade) -> Message | None:
        details = self._details.get(self.students[position].identifiers["moodle"], RowDetails())
        is_settled = grade.lateness.is_late or grade.extension or grade.override_of(None)
        if details.handed_in and grade.is_absent and not grade.other_attempts:
            code = "work_only_in_lms"
            cause = "Moodle has work of theirs, and the gradebook has none."
        elif details.late_by and details.late_by[1] and not (is_settled or grade.excused):
            code = "late_only_in_lms"
            cause = "Moodle has their work as late, and the gradebook does not."
        else:
            return None
        return Message(
            f"{cause} Grade today's download, with this worksheet as the roster.",
            code=code,
            action=Action("grade_with_worksheet", assignment=grade.assignment),
        )

    @cached_property
    def _details(self) -> dict[str, RowDetails]:
        """Read the sheet as a roster, by participant number. Give nothing if it is not one."""
        try:
            roster = read_roster(self.sheet.path)
        except InputError:
            return {}
        numbers = {student.id: student.identifiers.get("moodle", "") for student in roster.students}
        return {numbers[key]: details for key, details in roster.details.items()}

    def why_untouchable(self, row: list[str], column: int) -> str:
        locked = self._changeable is not None and row[self._changeable].strip().lower() == "no"
        return "the grade is locked in Moodle" if locked else ""

    def enter(self, position: int, column: int, grade: Grade, maximum: float) -> None:
        row = self.sheet.rows[position]
        old_points = read_number(row[column])
        super().enter(position, column, grade, maximum)
        if old_points != read_number(row[column]):
            self._changed.add(position)
        if self._feedback is not None:
            old = row[self._feedback]
            row[self._feedback] = _renewed(old, _comment(grade, maximum), grade)
            if _as_downloaded(old) != _as_downloaded(row[self._feedback]):
                self._changed.add(position)

    def rows_to_upload(self) -> list[list[str]]:
        """Leave out an unchanged row with a comment, whose links and lists an upload would lose."""
        last = len(self.sheet.header) - 1
        comments = last if self.is_stored(last) else self._feedback
        return [
            row
            for position, row in enumerate(self.sheet.rows)
            if position in self._changed or comments is None or not row[comments].strip()
        ]


def _may_be_a_group(grade: Grade, groups: Container[str]) -> bool:
    """Say whether work is known only by a download's name, with a number or as a group's."""
    if (
        grade.group
        or grade.is_absent
        or grade.listed
        or not grade.name
        or grade.identifiers.keys() - {"moodle"}
    ):
        return False
    return "moodle" in grade.identifiers or name_key(grade.name) in groups


def _comment(grade: Grade, maximum: float) -> str:
    """Explain a grade to its student, in the points that Moodle shows beside it."""

    def shown(points: float) -> str:
        return as_number(scaled(points, grade, maximum))

    sentences = [f"{shown(grade.score or 0)} of {as_number(maximum)}."]
    if not grade.override_of(None):
        sentences.append(_breakdown(grade, shown))
        for part in (*grade.credits.values(), *grade.parts):
            sentences += [f"{part.name}: {mark.label.rstrip('.')}." for mark in part.marks]
        if grade.status is Status.UNREADABLE:
            sentences.append(shorten(grade.result.message, _LONGEST_REASON))
        elif grade.status is not Status.PASSED and grade.result.notes:
            sentences.append(shorten(note_text(grade.result.notes[0]), _LONGEST_REASON))
        sentences.append(grade.lateness.reason)
    for override in grade.overrides:
        sentences.append(f"{override.exercise or 'The score'} was set by hand: {override.comment}")
    if grade.marking:
        sentences += map(comment_text, grade.marking.comments)
    return " ".join(printable(" ".join(sentences)).split())


def _breakdown(grade: Grade, shown: Callable[[float], str]) -> str:
    """List the score of each exercise and of each part of the rubric."""
    if not grade.result.exercises:
        return "No work was found."
    scores = grade.exercise_scores
    entries = [
        f"{exercise.name} {shown(scores[exercise.name])}/{shown(exercise.max_score)}"
        for exercise in grade.result.exercises
    ]
    for part in grade.parts:
        if part.score is None:
            entries.append(f"{part.name} to come")
        else:
            entries.append(f"{part.name} {shown(part.score)}/{shown(part.max_score)}")
    return f"{', '.join(entries)}."


def _renewed(old: str, words: str, grade: Grade) -> str:
    """Put our words into an empty comment, or in place of our earlier `[numgrade: …]`."""
    # Moodle shows a comment as HTML, and decodes `&#93;` in the next download.
    ours = f"[numgrade: {html.escape(words.translate(_WIDE_BRACKETS), quote=False)}]"
    # Version 1.0.0 kept an override's own brackets, as in `[numgrade: … by hand: [ok] é]`.
    known = "".join(
        f"{re.escape(override.comment)}|" for override in grade.overrides if "]" in override.comment
    )
    earlier = re.compile(rf"\[numgrade: (?:{known}\[[^\[\]]*\]|[^\]])*\]")
    return earlier.sub(lambda _: ours, old, count=1) if old.strip() else ours


def _as_downloaded(comment: str) -> list[str]:
    return html.unescape(comment).split()
