"""A record holds one student's share of the evidence."""

from dataclasses import dataclass, field
from typing import NamedTuple

from grader.gradebook.evidence import Decision, DecisionKind, Mention
from grader.messages import Message
from grader.notices import NoticeKind
from grader.people import Student


class OwnerNotice(NamedTuple):
    """Why it is not sure whose the work under one name is."""

    kind: NoticeKind
    message: Message
    work: Mention


@dataclass(eq=False)
class StudentRecord:
    """A student, with the evidence that is theirs today."""

    student: Student
    listed: Student | None = None
    """As the rosters have them, without what their work adds."""
    rows: dict[str, Mention] = field(default_factory=dict)
    """Their row on each assignment's worksheet, and under "" their row on the roster."""
    own_work: list[Mention] = field(default_factory=list)
    group_work: list[Mention] = field(default_factory=list)
    groups: dict[str, str] = field(default_factory=dict)
    """By assignment, where it is done in groups."""
    decisions: list[Decision] = field(default_factory=list)
    """Their group's and then their own, oldest first, with those that no longer stand."""
    owner_notices: list[OwnerNotice] = field(default_factory=list)
    decided_for: dict[int, Student] = field(default_factory=dict)
    """By a decision's key: whom it named, where that may have been someone else."""

    @property
    def is_dropped(self) -> bool:
        return bool(self.standing("drop"))

    def work(self, assignment: str) -> list[Mention]:
        return [
            work for work in (*self.own_work, *self.group_work) if work.assignment == assignment
        ]

    def standing(self, kind: DecisionKind, assignment: str = "") -> list[Decision]:
        """List the decisions in force. Where they disagree, the last one holds."""
        return [
            decision
            for decision in self.decisions
            if decision.stands and (decision.kind, decision.assignment) == (kind, assignment)
        ]

    def latest(self, kind: DecisionKind, assignment: str) -> Decision | None:
        """Give the decision of this kind that holds."""
        standing = self.standing(kind, assignment)
        return standing[-1] if standing else None

    def has_whole_override(self, assignment: str) -> bool:
        return any(override.exercise is None for override in self.standing("override", assignment))

    def participants(self, assignment: str, counting: int | None = None) -> list[str]:
        """List the student's Moodle numbers, the likeliest first.

        There are several if a later download holds this assignment's file too. The likeliest is
        the one that the worksheet shares with some work, and else that of the mention `counting`.
        """
        names = [work for work in self.own_work if work.assignment == assignment]
        names.sort(key=lambda work: (work.key != counting, bool(work.absence), -work.run))
        numbers = [work.participant[1] for work in names]
        if row := self.rows.get(assignment):
            listed = row.participant[1]
            numbers.insert(0 if listed in numbers else len(numbers), listed)
        return list(filter(None, dict.fromkeys(numbers)))

    @property
    def aliases(self) -> set[str]:
        named = (mention.student.id for mention in (*self.rows.values(), *self.own_work))
        return {self.student.id, *self.student.identifiers.values(), *named}
