"""Finds the notices that belong to no grade: files that were not taken, and stray decisions."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from grader.course import Course
from grader.gradebook.evidence import NOUNS, Decision
from grader.gradebook.identity import StudentRecord, Students
from grader.gradebook.scoring.notices import action_to_clear
from grader.messages import Action
from grader.notices import Notice


def file_notices(stored: Iterable[Notice], students: Students) -> Iterator[Notice]:
    """Give intake's notices today's ids and their actions, and leave out those that are settled."""
    owners = {work.student.id: record for work, record in students.owners.items()}
    unnamed = [work for work in students.evidence.mentions.values() if work.role == "unnamed"]
    files = {work.student.id: work for work in sorted(unnamed, key=lambda work: work.run)}
    accepted = {
        (decision.work, decision.assignment, key)
        for decision in students.evidence.decisions
        if decision.kind == "accept" and decision.stands and decision.subject is None
        for key in decision.causes
    }
    for notice in stored:
        file, record = files.get(notice.origin), owners.get(notice.student)
        is_accepted = any(
            (notice.origin, notice.assignment, key) in accepted
            for key in (notice.key, notice.cause)
        )
        if is_accepted or file in students.assigned or (record and record.is_dropped):
            continue
        if record and not file:
            today = record.student
            notice = replace(notice, student=today.id, name=today.name or notice.name)
        yield notice.settled_by(Action("assign" if file else "accept", work=notice.origin))


def stray_decisions(students: Students, course: Course) -> Iterator[Notice]:
    """Find the decisions whose student, group or assignment is gone, or may be another now."""
    for decision in students.strays:
        if decision.assignment in course.assignments:
            group, noun = students.group_named_in(decision), NOUNS[decision.kind]
            cause = f"The {noun} for {group} reaches nobody: no student is in that group."
            clear = action_to_clear(decision, group, students)
            yield _notice(decision, "", "group_gone", cause, clear)
    for decision in students.evidence.decisions:
        if decision.stands:
            yield from _about_assignment(decision, students, course)
    for record in students.records.values():
        for decision in record.decisions:
            if decision.stands:
                yield from _about_student(decision, record, students)


def _about_assignment(decision: Decision, students: Students, course: Course) -> Iterator[Notice]:
    name = decision.assignment
    if decision.kind == "carry":
        old = decision.work
        if old in course.assignments and name in course.assignments and name != old:
            cause = f"{old} is in course.toml again, so its work is not carried to {name}."
            clear = Action("carry", work=old, clear=True)
            yield _notice(decision, "", "carried_is_back", cause, clear)
    elif name and name not in course.assignments:
        subject = students.evidence.mentions.get(decision.subject or 0)
        student = subject.student.id if subject else ""
        cause = f"A decision on {name} is not applied: course.toml has no such assignment."
        yield _notice(decision, student, "assignment_gone", cause, Action("carry", work=name))


def _about_student(
    decision: Decision, record: StudentRecord, students: Students
) -> Iterator[Notice]:
    student, noun = record.student.id, NOUNS[decision.kind]
    if decision.kind == "drop" and _has_work_after(decision.latest, record, students):
        cause = "This student was dropped, but newer work of theirs has arrived."
        clear = Action("drop", student=student, clear=True)
        yield _notice(decision, student, "work_after_drop", cause, clear)
    if then := record.decided_for.get(decision.key):
        who = f"{then.id} ({then.name})" if then.name else then.id
        cause = (
            f"The {noun} was made for {who}, on another roster. "
            "Make it again if it is this student's."
        )
        clear = action_to_clear(decision, student, students)
        yield _notice(decision, student, "made_for_another", cause, clear)
    elif not (record.listed or record.own_work or record.is_dropped):
        cause = f"The {noun} is for a student who is no longer on the roster."
        yield _notice(decision, student, "student_gone", cause, Action("drop", student=student))


def _has_work_after(arrival: int, record: StudentRecord, students: Students) -> bool:
    return any(
        attempt.first_seen > arrival
        for work in record.own_work
        for attempt in students.evidence.attempts.get(work.key) or ()
    )


def _notice(decision: Decision, student: str, code: str, cause: str, action: Action) -> Notice:
    return Notice(
        kind="decision",
        origin="",
        cause=cause,
        student=student,
        assignment=decision.assignment,
        code=code,
        action=action,
    )
