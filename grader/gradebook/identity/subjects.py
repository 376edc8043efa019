"""Finds today's record of the person whom a decision, an account or an upload named earlier."""

from collections import defaultdict
from collections.abc import Mapping

from grader.gradebook.evidence import LTI, Decision
from grader.gradebook.identity.records import StudentRecord
from grader.people import (
    LASTING_NUMBERS,
    Student,
    name_keys,
    names_differ,
    names_overlap,
    numbers_differ,
)

_LASTING = {*LASTING_NUMBERS, LTI}


class SubjectFinder:
    def __init__(self, records: dict[str, StudentRecord]) -> None:
        self._records = records
        self._index: dict[str, list[StudentRecord]] = defaultdict(list)
        self._numbered: dict[tuple[str, str], list[StudentRecord]] = defaultdict(list)
        for record in self._records.values():
            mentions = (*record.rows.values(), *record.own_work)
            for participant in {mention.participant for mention in mentions}:
                self._numbered[participant].append(record)
            for term in _index_terms(record.student, record.aliases):
                self._index[term].append(record)

    def best_fit(
        self, known: Student, *, was_listed: bool, participants: Mapping[str, str] = {}
    ) -> list[tuple[int, StudentRecord]]:
        """Rank today's students by how much they share with someone who was known like this.

        The id, the name and an LMS's number weigh 2 each, and all other identifiers together 1.
        So where a new roster swaps two ids, the name and the address outweigh the id.
        """
        numbered = self._with_numbers(participants)
        terms = _index_terms(known, {known.id})
        near = [record for term in terms for record in self._index.get(term, ())]
        ranked = []
        for record in dict.fromkeys([*near, *numbered]):
            today, weight = record.listed or record.student, 0
            if known.name and today.name and not names_differ(known, today):
                weight += 2
            shared = dict(known.identifiers.items() & record.student.identifiers.items()).keys()
            if shared & _LASTING or record in numbered:
                weight += 2
            if shared - _LASTING:
                weight += 1
            if known.id == today.id or (known.id in record.aliases and not was_listed):
                weight += 2
            elif known.id in record.aliases:
                weight += 1
            if weight:
                ranked.append((weight, record))
        return sorted(ranked, key=lambda pair: (-pair[0], pair[1].student.id != known.id))

    def certain_fit(self, known: Student, *, was_listed: bool) -> StudentRecord | None:
        """Find today's record only where no other fits as well, and never by a name alone.

        The same id is enough, unless the whole name and an identifier are now another's.
        """
        ranked = self.best_fit(known, was_listed=was_listed)
        if not ranked or (len(ranked) > 1 and ranked[1][0] == ranked[0][0]):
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

    def subject_of(self, decision: Decision, known: Student) -> StudentRecord:
        """Find whom a decision about `known` is for. Someone who has left gets a new record."""
        ranked = self.best_fit(
            known, was_listed=decision.was_listed, participants=decision.participants
        )
        if not ranked:
            return self._record_of_leaver(known)
        (weight, best), *others = ranked
        keeps_id = best.student.id == known.id
        is_numbered = best in self._with_numbers(decision.participants)
        shares = known.identifiers.items() & best.student.identifiers.items()
        by_name_alone = not (known.id in best.aliases or is_numbered or shares)
        is_tied = bool(others) and others[0][0] == weight
        if (is_tied and not keeps_id) or (by_name_alone and decision.had_namesake):
            return self._record_of_leaver(known)
        lost_id = not keeps_id and known.id in self._records
        is_renamed = best.listed is not None and names_differ(known, best.listed)
        may_be_another = lost_id or is_tied or (is_renamed and (weight <= 2 or bool(others)))
        if by_name_alone or (decision.was_listed and may_be_another):
            best.decided_for[decision.key] = known
        return best

    def _record_of_leaver(self, known: Student) -> StudentRecord:
        record = self._records.setdefault(known.id, StudentRecord(known))
        if record not in self._index[known.id]:
            self._index[known.id].append(record)
        return record

    def _with_numbers(self, participants: Mapping[str, str]) -> list[StudentRecord]:
        return [record for pair in participants.items() for record in self._numbered.get(pair, ())]


def _index_terms(student: Student, aliases: set[str]) -> set[str]:
    return {*aliases, *student.identifiers.values(), *name_keys(student.name)}
