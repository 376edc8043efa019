"""Finds the students whose attempts a marker has before them."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from grader.course import Assignment
from grader.gradebook import Attempt, CourseBook, Grade, Scorer, StudentRecord
from grader.gradebook.marks import Marks
from grader.gradebook.scoring.counting import History
from grader.people import Student, search_terms


@dataclass
class OwnedAttempt:
    """An attempt, with one of the students whose it is today."""

    book: CourseBook
    scorer: Scorer
    assignment: Assignment
    record: StudentRecord
    history: History
    attempt: Attempt

    @property
    def counts(self) -> bool:
        return bool(self.history.counting and self.history.counting.version == self.attempt.version)

    @property
    def marks(self) -> Marks:
        """They are read anew each time, since each step of a marker builds on the last."""
        return Marks.of(self.book.store.marks.on_attempts(self.history.keys_like(self.attempt)))

    @cached_property
    def grade(self) -> Grade:
        return self.scorer.grade_of(self.record, self.assignment, self.attempt)

    @property
    def known_as(self) -> list[Student]:
        """The student as any roster or download has had them, and perhaps a namesake."""
        mentions = self.book.store.mentions
        found = mentions.with_keys(mentions.keys_with_terms(search_terms(self.record.student)))
        others = (mention.student for mention in found if mention.role not in ("group", "unnamed"))
        return [self.record.student, *others]


def find_owners(book: CourseBook, attempts: Collection[int]) -> dict[int, list[OwnedAttempt]]:
    """Find each attempt's students, first those for whom it counts. Some attempts are no one's."""
    mentions, wanted = mentions_of(book, attempts), set(attempts)
    scorer = book.connected_to(mentions, for_marker=True)
    found: dict[int, list[OwnedAttempt]] = {}
    for _, record in sorted(scorer.students.records.items()):
        for assignment in scorer.assignments:
            if not any(work.key in mentions for work in record.work(assignment.id)):
                continue
            history = scorer.history(record, assignment)
            for attempt, keys in history.copies.items():
                for key in wanted.intersection(keys):
                    owned = OwnedAttempt(book, scorer, assignment, record, history, attempt)
                    found.setdefault(key, []).append(owned)
    for owners in found.values():
        owners.sort(key=lambda owned: (not owned.counts, owned.record.is_dropped))
    return found


def mentions_of(book: CourseBook, attempts: Collection[int]) -> set[int]:
    return {attempt.mention for attempt in book.store.attempts.with_keys(attempts)}
