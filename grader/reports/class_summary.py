"""This module sums up a class: a row for each student, statistics, and the notices by cause."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import NamedTuple

from grader.gradebook.grades import Grade
from grader.notices import Notice, NoticeKind
from grader.people import Student
from grader.reports.feedback import KINDS, checked_exercises, points_by_kind, student_or_file
from grader.results import Kind, Status
from grader.text import shorten
from grader.wording import counted, listed, points

_LONGEST_CAUSE = 600
_BANDS = (*(f"{low}–{low + 9}" for low in range(0, 100, 10)), "100")
# The most urgent come first.
_HEADINGS: dict[NoticeKind, str] = {
    "fault": "The grader's faults",
    "unreadable": "Unreadable work",
    "ambiguous": "Ambiguous files",
    "unmatched": "Unmatched files",
    "refused": "Refused files",
    "decision": "Decisions to look at again",
    "late": "Late work",
    "flagged": "Worth a look",
    "over_limit": "Over a limit",
    "missing": "Missing work",
}


class GradeCell(NamedTuple):
    """As much of a grade as a table shows, so that no class's results are in memory at once."""

    status: Status
    score: float | None
    percent: float | None
    """None where there is no score to count: the work is missing or excused, or grading failed."""
    late: bool
    free_days: int
    overridden: bool
    excused: bool
    group: str
    kinds: dict[Kind, tuple[float, float]]


class ClassRow(NamedTuple):
    student: Student
    cells: dict[str, GradeCell]
    """By assignment."""

    @property
    def mean(self) -> float | None:
        """Average the percentages, with missing work as zero, and without faults and excuses."""
        percents = [cell.percent or 0 for cell in self.cells.values() if cell.score is not None]
        return fmean(percents) if percents else None


@dataclass
class AssignmentStatistics:
    percents: list[float] = field(default_factory=list)
    checked: int = 0
    full_marks: Counter[str] = field(default_factory=Counter)
    """By exercise, in the assignment's order."""
    checks: Counter[tuple[str | None, Kind]] = field(default_factory=Counter)
    """By exercise and kind. None stands for all the exercises."""
    passes: Counter[tuple[str | None, Kind]] = field(default_factory=Counter)
    mistakes: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    """Who made each, by exercise and hint."""
    awaiting_marks: int = 0

    def add(self, grade: Grade, percent: float | None) -> None:
        if percent is not None:
            self.percents.append(percent)
        self.awaiting_marks += bool(grade.points_to_come)
        exercises = [] if grade.excused else checked_exercises(grade.result)
        self.checked += bool(exercises)
        for exercise in exercises:
            self.full_marks[exercise.name] += exercise.status is Status.PASSED
            for check in exercise.checks:
                for key in ((exercise.name, check.kind), (None, check.kind)):
                    self.checks[key] += 1
                    self.passes[key] += check.status is Status.PASSED
            for hint in dict.fromkeys(check.hint for check in exercise.checks if check.mistake):
                self.mistakes.setdefault((exercise.name, hint), []).append(grade.student)

    @property
    def to_come(self) -> str:
        """A sentence on the scores that are not final, if there are any."""
        if not self.awaiting_marks:
            return ""
        scores = counted(self.awaiting_marks, "score")
        return f"Points from the rubric are still to come in {scores}."

    @property
    def median(self) -> float:
        return median(self.percents)

    @property
    def mean(self) -> float:
        return fmean(self.percents)

    @property
    def histogram(self) -> dict[str, int]:
        counts = Counter(min(int(percent // 10), 10) for percent in self.percents)
        return {band: counts[number] for number, band in enumerate(_BANDS)}

    @property
    def kinds(self) -> list[Kind]:
        return [kind for kind in KINDS if self.checks[None, kind]]

    @property
    def commonest_mistakes(self) -> list[tuple[tuple[str, str], list[str]]]:
        return sorted(self.mistakes.items(), key=lambda item: -len(item[1]))


class SharedCause(NamedTuple):
    """Notices that say the same, so that they are shown once with everyone whom they concern."""

    assignment: str
    text: str
    notices: list[Notice]

    @property
    def students(self) -> list[str]:
        return list(dict.fromkeys(notice.student for notice in self.notices if notice.student))

    @property
    def commands(self) -> list[str]:
        return list(dict.fromkeys(notice.command for notice in self.notices if notice.command))


class ClassSummary:
    def __init__(self, reword: Callable[[str], str] = str) -> None:
        """`reword` is applied to the text of each notice."""
        self._reword = reword
        self.rows: dict[str, ClassRow] = {}
        self.assignments: dict[str, AssignmentStatistics] = defaultdict(AssignmentStatistics)
        self._notices: dict[NoticeKind, dict[tuple[str, str], list[Notice]]] = defaultdict(dict)

    def add(self, grade: Grade, *, still_coming: bool = False) -> None:
        """Add a grade. If its work or result is `still_coming`, that is not listed as lacking."""
        cell = GradeCell(
            status=grade.status,
            score=grade.score,
            percent=None if grade.is_absent else grade.percent,
            late=grade.lateness.is_late,
            free_days=grade.lateness.free_days,
            overridden=bool(grade.overrides),
            excused=grade.excused,
            group=grade.group,
            kinds=points_by_kind(grade.result),
        )
        row = self.rows.setdefault(grade.student, ClassRow(grade.person, {}))
        row.cells[grade.assignment] = cell
        self.assignments[grade.assignment].add(grade, cell.percent)
        for notice in grade.notices:
            if not (still_coming and notice.kind in ("missing", "fault")):
                self._add_notice(notice, notice.cause)

    def add_problems(self, problems: Iterable[Notice]) -> None:
        """Add the notices that belong to no grade. Call it after adding the grades."""
        for notice in problems:
            key = notice.assignment, self._reword(notice.cause)
            shown = self._notices.get(notice.kind, {}).get(key, ())
            row = self.rows.get(notice.student)
            has_grade = row is not None and notice.assignment in row.cells
            if not (has_grade and (notice.kind == "missing" or notice in shown)):
                self._add_notice(notice, ": ".join(filter(None, (notice.origin, notice.cause))))

    @property
    def causes(self) -> dict[NoticeKind, list[SharedCause]]:
        """Group the notices by kind, the most urgent first, and then by cause."""
        return {
            kind: [SharedCause(*key, notices) for key, notices in self._notices[kind].items()]
            for kind in _HEADINGS
            if kind in self._notices
        }

    def _add_notice(self, notice: Notice, text: str) -> None:
        key = notice.assignment, shorten(self._reword(text), _LONGEST_CAUSE)
        self._notices[notice.kind].setdefault(key, []).append(notice)


def heading_of(kind: NoticeKind) -> str:
    return _HEADINGS[kind]


def count_cases(causes: Iterable[SharedCause]) -> int:
    return sum(len(cause.students) or 1 for cause in causes)


def shortfall(grades: Iterable[Grade], min_score: float) -> str:
    """Name those who fall short of `--min-score` in a sentence, which is empty if none does."""
    below = [
        f"{student_or_file(grade)} has {_just_under(_percent_so_far(grade), min_score)}% "
        f"in {grade.assignment}"
        for grade in grades
        if not grade.excused and _percent_so_far(grade) < min_score
    ]
    if not below:
        return ""
    count = f"{counted(len(below), 'score')} {'is' if len(below) == 1 else 'are'}"
    return f"{count} below the --min-score of {min_score:g}%: {listed(below)}."


def _percent_so_far(grade: Grade) -> float:
    """Leave out the rubric's points that are still to come, which nobody has lost."""
    if not grade.points_to_come or grade.score is None:
        return grade.percent or 0
    most = round(grade.max_score - grade.points_to_come, 6)
    return round(100 * grade.score / most, 6) if most > 0 else 100


def _just_under(percent: float, bar: float) -> str:
    """Write 79.999 in full, since rounding would show the 80 that it misses."""
    return points(percent) if float(points(percent)) < bar else str(percent)
