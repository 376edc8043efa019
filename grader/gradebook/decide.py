"""Adds a decision to the log, from which none is ever erased, and says what it changed."""

import json
from collections.abc import Callable, Iterable
from datetime import UTC, datetime

import msgspec

from grader.course import Course
from grader.gradebook.actions import signature
from grader.gradebook.book import Gradebook
from grader.gradebook.changes import Changes, note_scores_once
from grader.gradebook.decisions import Draft
from grader.gradebook.evidence import Decision, add_mention, group_key, read_attempts
from grader.gradebook.grades import Grade
from grader.gradebook.pending import grade_pending
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import AMONG, Database
from grader.grading.workers import Workers
from grader.people import Student, names_differ, search_terms
from grader.text import printable
from grader.wording import points


def decide(
    gradebook: Gradebook,
    course: Course,
    make: Callable[[Grades], Draft],
    *,
    comment: str = "",
    by: str | None = None,
    confined: bool = True,
    new_workers: Callable[[], Workers] = Workers,
) -> list[str]:
    """Record the decision that `make` drafts from today's grades. Give its effects in words."""
    database = gradebook.database
    note_scores_once(database, course)
    with database.transaction():
        grades = Grades(database, course)
        draft = make(grades)
        before = _by_key(grades.each(records=draft.subject.records))
        _record(database, draft, printable(comment.strip()), signature(by))
    # A file that had no name was never graded.
    if files := [work for work in draft.work if work.role == "unnamed" and not draft.cleared]:
        assignments = {course.assignment(work.assignment) for work in files}
        keys = [attempt.key for attempt in read_attempts(database, (work.key for work in files))]
        with new_workers() as workers:
            grade_pending(gradebook, course, workers, assignments, attempts=keys, confined=confined)
    return _effects(database, course, draft, before)


def _record(database: Database, draft: Draft, comment: str, by: str) -> None:
    subject, fields = draft.subject, dict(draft.fields)
    mention = None
    if subject.group:
        terms = [group_key(subject.group)]
        mention = add_mention(database, "group", Student(id=subject.group), more_terms=terms)
    elif subject.records and draft.kind != "void":
        record = subject.records[0]
        # A name from a download tells whose the work is, and not who the student is.
        known = msgspec.structs.replace(record.student, name=(record.listed or record.student).name)
        everyone = (one.student for one in subject.grades.students.records.values())
        namesakes = sum(bool(one.name) and not names_differ(known, one) for one in everyone)
        fields |= {"was_listed": bool(record.listed), "had_namesake": namesakes > 1}
        terms = [term for work in draft.work for term in search_terms(work.student)]
        terms += [work.student.id for work in draft.work]
        numbers = {name: record.participants(name) for name in subject.grades.stored_assignments}
        fields["participants"] = {name: found[0] for name, found in numbers.items() if found}
        terms += [f"moodle {number}" for number in fields["participants"].values()]
        terms.append(group_key(known.name or known.id))
        mention = add_mention(database, "subject", known, more_terms=terms)
    decision = Decision(
        kind=draft.kind,
        assignment=subject.assignment,
        comment=comment,
        by=by,
        at=datetime.now(UTC).replace(microsecond=0),
        cleared=draft.cleared,
        **fields,
    )
    text = msgspec.json.encode(decision).decode()
    key = database.insert("decisions", subject=mention, decision=text)
    for earlier in draft.replaces:
        database.update("decisions", earlier.key, replaced_by=key)
        database.run("UPDATE mentions SET changed = 1 WHERE key = ?", earlier.subject)
    work = json.dumps([one.key for one in draft.work])
    database.run(f"UPDATE mentions SET changed = 1 WHERE key {AMONG}", work)
    database.run(
        f"UPDATE attempts SET graded_with = '' WHERE mention {AMONG} AND graded_with IS NULL", work
    )
    for one in draft.work:
        database.run(
            "INSERT OR IGNORE INTO assignments (id, fingerprint) VALUES (?, '')", one.assignment
        )
    if draft.kind == "carry" and not draft.cleared:
        database.run(
            "INSERT OR IGNORE INTO assignments SELECT ?, fingerprint, points, migrated "
            "FROM assignments WHERE id = ?",
            decision.assignment,
            decision.work,
        )


def _effects(
    database: Database, course: Course, draft: Draft, before: dict[tuple[str, str], Grade]
) -> list[str]:
    """Tell the subject's score, and every other that has moved or fallen."""
    subject, grades = draft.subject, Grades(database, course)
    ids = [record.student.id for record in subject.records]
    after = _by_key(grades.each(records=filter(None, map(grades.students.records.get, ids))))
    own = (ids[0] if ids and not subject.group and not draft.work else "", subject.assignment)
    lines = [f"{subject.label}{draft.words}.{_effect(before.get(own), after.get(own))}"]
    for key, grade in after.items():
        is_member = bool(subject.group) and key[1] == subject.assignment
        if key != own and (is_member or key not in before or before[key].score != grade.score):
            lines.append(f"{', '.join(key)}:{_effect(before.get(key), grade)}")
    changes = Changes(database, course)
    told = {(*key, grade.score) for key, grade in before.items() if key in after}
    falls = (x for x in changes.falls if (x.student, x.assignment, x.before) not in told)
    lines += [fall.text for fall in falls]
    changes.acknowledge(moves=False)
    return lines


def _by_key(grades: Iterable[Grade]) -> dict[tuple[str, str], Grade]:
    return {(grade.student, grade.assignment): grade for grade in grades}


def _effect(before: Grade | None, after: Grade | None) -> str:
    if after is None:
        return ""
    if after.excused:
        return " There is no score, as the student is excused."
    if after.score is None:
        return " There is no score yet, as the work still has to be graded."
    score = f"{points(after.score)} of {points(after.max_score)}"
    if after.points_to_come:
        score += f", with {points(after.points_to_come)} still to come from the rubric"
    if before is None or before.score is None:
        return f" The score is {score}."
    if before.score == after.score:
        cause = ", by the override of the whole score" if after.override_of(None) else ""
        return f" The score stays {score}{cause}."
    return f" The score goes from {points(before.score)} to {score}."
