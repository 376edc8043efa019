"""Holds each student's share of the evidence, and keeps a decision with its person."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from grader.gradebook.evidence import Decision, DecisionKind, Evidence, Mention
from grader.notices import NoticeKind
from grader.people import (
    LASTING_NUMBERS,
    Student,
    name_keys,
    names_differ,
    names_overlap,
    numbers_differ,
)

LTI = "lti"
"""The identifier that holds a student's id as a user of an LMS."""
_LASTING = {*LASTING_NUMBERS, LTI}


class Doubt(NamedTuple):
    """A doubt about whose the work under one name is."""

    kind: NoticeKind
    cause: str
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
    doubts: list[Doubt] = field(default_factory=list)
    decision_doubts: dict[int, str] = field(default_factory=dict)
    """Why a decision, by its key, may have been meant for someone else."""

    def work(self, assignment: str) -> list[Mention]:
        return [one for one in (*self.own_work, *self.group_work) if one.assignment == assignment]

    def standing(self, kind: DecisionKind, assignment: str = "") -> list[Decision]:
        """List the decisions in force. Where they disagree, the last one holds."""
        return [
            one
            for one in self.decisions
            if one.stands and (one.kind, one.assignment) == (kind, assignment)
        ]

    def participants(self, assignment: str, counting: int | None = None) -> list[str]:
        """List the student's Moodle numbers, the likeliest first.

        There are several if a later download holds this assignment's file too. The likeliest is
        the one that the worksheet shares with some work, and else that of the mention `counting`.
        """
        work = [one for one in self.own_work if one.assignment == assignment]
        work.sort(key=lambda one: (one.key != counting, bool(one.absence), -one.run))
        numbers = [one.participant[1] for one in work]
        if row := self.rows.get(assignment):
            listed = row.participant[1]
            numbers.insert(0 if listed in numbers else len(numbers), listed)
        return list(filter(None, dict.fromkeys(numbers)))

    @property
    def aliases(self) -> set[str]:
        named = (one.student.id for one in (*self.rows.values(), *self.own_work))
        return {self.student.id, *self.student.identifiers.values(), *named}


class SubjectFinder:
    """Finds today's record of someone who was known under an earlier roster."""

    def __init__(self, records: dict[str, StudentRecord], evidence: Evidence) -> None:
        self._records = records
        self._evidence = evidence
        self._index: dict[str, list[StudentRecord]] = defaultdict(list)
        self._numbered: dict[tuple[str, str], list[StudentRecord]] = defaultdict(list)
        for record in self._records.values():
            for pair in {one.participant for one in (*record.rows.values(), *record.own_work)}:
                self._numbered[pair].append(record)
            for term in _index_terms(record.student, record.aliases):
                self._index[term].append(record)

    def best_fit(
        self, known: Student, *, was_listed: bool, participants: Mapping[str, str] = {}
    ) -> list[tuple[int, StudentRecord]]:
        """Rank today's students by how much they share with someone who was known like this.

        The id, the name and an LMS's number weigh 2 each, and all other identifiers together 1.
        So where a new roster swaps two ids, the name and the address outweigh the id.
        """
        near = [self._index.get(term, ()) for term in _index_terms(known, {known.id})]
        numbered = [one for pair in participants.items() for one in self._numbered.get(pair, ())]
        near.append(numbered)
        ranked = []
        for record in dict.fromkeys(record for records in near for record in records):
            today = record.listed or record.student
            weight = 2 * bool(known.name and today.name and not names_differ(known, today))
            shared = {
                key for key, _ in known.identifiers.items() & record.student.identifiers.items()
            }
            weight += 2 * (bool(shared & _LASTING) or record in numbered)
            weight += bool(shared - _LASTING)
            if known.id == today.id or (known.id in record.aliases and not was_listed):
                weight += 2
            elif known.id in record.aliases:
                weight += 1
            if weight:
                ranked.append((weight, record))
        return sorted(ranked, key=lambda pair: (-pair[0], pair[1].student.id != known.id))

    def surely(self, known: Student, *, was_listed: bool) -> StudentRecord | None:
        """Find today's record only where that is beyond doubt, and never by a name alone.

        The same id is enough, unless the whole name and an identifier are now another's.
        """
        ranked = self.best_fit(known, was_listed=was_listed)
        if not ranked or [weight for weight, _ in ranked[1:2]] == [ranked[0][0]]:
            return None
        best = ranked[0][1]
        today = best.listed or best.student
        is_renamed = names_differ(known, today)
        if known.id in (today.id, *today.identifiers.values()):
            is_another = is_renamed and not names_overlap(known, today)
            is_same = not (is_another and numbers_differ(known, today, known.identifiers))
        else:
            is_same = not is_renamed and bool(known.identifiers.items() & today.identifiers.items())
        return best if is_same else None

    def subject_of(self, decision: Decision) -> StudentRecord:
        """Find whom a decision was about. Someone who has left gets a record of their own."""
        known = self._evidence.mentions[decision.subject or 0].student
        ranked = self.best_fit(
            known, was_listed=decision.was_listed, participants=decision.participants
        )
        (weight, best), *others = ranked or [(0, StudentRecord(known))]
        keeps_id = best.student.id == known.id
        numbered = any(best in self._numbered.get(x, ()) for x in decision.participants.items())
        shares = known.identifiers.items() & best.student.identifiers.items()
        by_name_alone = not (known.id in best.aliases or numbered or shares)
        is_tied = bool(others) and others[0][0] == weight and not keeps_id
        if not ranked or is_tied or (by_name_alone and decision.had_namesake):
            record = self._records.setdefault(known.id, StudentRecord(known))
            self._index[known.id] += [record] * (record not in self._index[known.id])
            return record
        today = best.listed or best.student
        lost_id = not keeps_id and decision.was_listed and known.id in self._records
        is_renamed = decision.was_listed and best.listed and names_differ(known, today)
        is_split = decision.was_listed and bool(others) and others[0][0] == weight
        if by_name_alone or lost_id or is_split or (is_renamed and (weight <= 2 or others)):
            then = f"{known.id} ({known.name})" if known.name else known.id
            best.decision_doubts[decision.key] = f"was made for {then}, on another roster"
        return best


def _index_terms(student: Student, aliases: set[str]) -> set[str]:
    return {*aliases, *student.identifiers.values(), *name_keys(student.name)}
