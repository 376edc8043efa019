"""Adds a drafted decision to the log, and says what it changed."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime

from msgspec.structs import replace

from grader.gradebook.changes import Difference, note_decided, note_scores_once, scores_of
from grader.gradebook.course_book import CourseBook
from grader.gradebook.decisions import Draft
from grader.gradebook.evidence import UNSTORED, Decision, Mention, group_key
from grader.gradebook.grades import Grade
from grader.gradebook.identity import StudentRecord, Students
from grader.gradebook.pending import grade_pending
from grader.gradebook.scoring.scorer import Scorer
from grader.gradebook.store.log import signature
from grader.grading.workers import Workers
from grader.people import Student, names_differ, search_terms
from grader.text import printable
from grader.wording import points


def decide(
    book: CourseBook,
    make: Callable[[Scorer], Draft],
    *,
    comment: str = "",
    by: str | None = None,
    by_instructor: bool = True,
    confined: bool = True,
    new_workers: Callable[[], Workers] = Workers,
) -> list[str]:
    """Record the decision that `make` drafts from today's grades. Give its effects in words."""
    note_scores_once(book.store, book.course)
    with book.store.transaction():
        before = book.whole_class()
        draft = make(before)
        decision, subject = _decision_of(draft, printable(comment.strip()), signature(by))
        _record(book, draft, decision, subject)
    # A file that had no name was never graded.
    if files := [work for work in draft.work if work.role == "unnamed" and not draft.cleared]:
        assignments = {book.course.assignments.get(work.assignment) for work in files}
        attempts = book.store.attempts
        keys = [attempt.key for work in files for attempt in attempts.under_mention(work.key)]
        with new_workers() as workers:
            wanted = filter(None, assignments)
            grade_pending(
                book.gradebook, book.course, workers, wanted, attempts=keys, confined=confined
            )
        after = book.whole_class()
    else:
        replaced = {earlier.key for earlier in draft.replaces}
        after = Scorer(before.evidence.with_decision(decision, subject, replaced), book.course)
    difference = _difference(draft, before, after)
    note_decided(book.store, difference, by_instructor=by_instructor)
    return _effects(draft, after, difference)


def _decision_of(draft: Draft, comment: str, by: str) -> tuple[Decision, Mention | None]:
    """Complete a draft, with a mention of its student or group as they are known today."""
    subject = draft.subject
    decision = Decision(
        kind=draft.kind,
        assignment=subject.assignment,
        comment=comment,
        by=by,
        at=datetime.now(UTC).replace(microsecond=0),
        cleared=draft.cleared,
        **draft.fields,
    )
    if subject.group:
        return decision, Mention(UNSTORED, "group", "", Student(id=subject.group))
    if not subject.records or draft.kind == "void":
        return decision, None
    record, scorer = subject.records[0], subject.scorer
    # A name from a download tells whose the work is, and not who the student is.
    known = replace(record.student, name=(record.listed or record.student).name)
    everyone = (other.student for other in scorer.students.records.values())
    namesakes = [other for other in everyone if other.name and not names_differ(known, other)]
    numbers = {name: record.participants(name) for name in scorer.evidence.assignments}
    decision = replace(
        decision,
        was_listed=bool(record.listed),
        had_namesake=len(namesakes) > 1,
        participants={name: found[0] for name, found in numbers.items() if found},
    )
    return decision, Mention(UNSTORED, "subject", "", known)


def _record(book: CourseBook, draft: Draft, decision: Decision, subject: Mention | None) -> None:
    store, key = book.store, None
    if subject:
        # These terms let a reading of one student find the decision.
        terms = [group_key(subject.student.name or subject.student.id)]
        terms += [f"moodle {number}" for number in decision.participants.values()]
        for work in draft.work:
            terms += [work.student.id, *search_terms(work.student)]
        key = store.mentions.add(subject, terms)
    store.log.add_decision(decision, key, draft.replaces)
    store.attempts.make_pending(store.attempts.unclaimed(work.key for work in draft.work))
    for work in draft.work:
        store.course.add_assignment(work.assignment)
    carried = draft.subject.scorer.evidence.assignments.get(decision.work)
    if decision.kind == "carry" and decision.stands and carried:
        store.course.add_assignment(decision.assignment, like=carried)
        store.events.carry_reported(decision.work, decision.assignment)


def _difference(draft: Draft, before: Scorer, after: Scorer) -> Difference:
    """Compare the grades of everyone whose score the decision can have moved."""
    course, assignments = before.course, None
    if draft.kind == "carry" or (draft.kind == "release" and draft.fields["work"] == "marks"):
        ids = {*before.students.records, *after.students.records}
        # Free days are all that ties one assignment's score to another's.
        if draft.subject.assignment and not course.settings.late.free_days:
            assignments = [course.assignments[draft.subject.assignment]]
    else:
        ids = {record.student.id for record in draft.subject.records}
        ids |= {student for student, _, _ in _owned(before.students) ^ _owned(after.students)}
    scores = scores_of(before.grades(assignments, _records(before, ids)))
    return Difference(scores, after.grades(assignments, _records(after, ids)), after.students)


def _owned(students: Students) -> set[tuple[str, str, int]]:
    """Pair each student's id with the key of each of their mentions and decisions in force."""
    owned = set()
    for student, record in students.records.items():
        owned |= {(student, "work", work.key) for work in (*record.own_work, *record.group_work)}
        owned |= {(student, "decision", made.key) for made in record.decisions if made.stands}
    return owned


def _records(scorer: Scorer, ids: Iterable[str]) -> list[StudentRecord]:
    return [record for student in ids if (record := scorer.students.records.get(student))]


def _effects(draft: Draft, scorer: Scorer, difference: Difference) -> list[str]:
    """Describe a decision's effect on its student or group, and any other score that fell."""
    subject = draft.subject
    ids = [record.student.id for record in subject.records]
    after = {
        (grade.student, grade.assignment): grade
        for grade in scorer.grades(records=_records(scorer, ids))
    }
    before = {key: score.score for key, score in difference.before.items()}
    own = (ids[0] if ids and not subject.group and not draft.work else "", subject.assignment)
    lines = [f"{subject.label}{draft.words}.{_effect(before.get(own), after.get(own))}"]
    had_grade = {
        (grade.student, grade.assignment) for grade in subject.scorer.grades(None, subject.records)
    }
    for key, grade in after.items():
        is_member = bool(subject.group) and key[1] == subject.assignment
        if key != own and (is_member or key not in had_grade or before.get(key) != grade.score):
            lines.append(f"{', '.join(key)}:{_effect(before.get(key), grade)}")
    falls = (fall for fall in difference.falls if (fall.student, fall.assignment) not in after)
    return [*lines, *(fall.text for fall in falls)]


def _effect(before: float | None, after: Grade | None) -> str:
    if after is None:
        return ""
    if after.excused:
        return " There is no score, as the student is excused."
    if after.score is None:
        return " There is no score yet, as the work still has to be graded."
    score = f"{points(after.score)} of {points(after.max_score)}"
    if after.points_to_come:
        score += f", with {points(after.points_to_come)} still to come from the rubric"
    if before is None:
        return f" The score is {score}."
    if before == after.score:
        cause = ", by the override of the whole score" if after.override_of(None) else ""
        return f" The score stays {score}{cause}."
    return f" The score goes from {points(before)} to {score}."
