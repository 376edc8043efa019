"""Finds what needs a person in one grade, each as a notice with the action that settles it."""

import dataclasses
from collections.abc import Iterator

from grader.gradebook.evidence import Attempt, Decision
from grader.gradebook.grades import Grade
from grader.gradebook.identity import StudentRecord, Students
from grader.gradebook.marks import Marks, Rubric
from grader.gradebook.scoring.counting import History
from grader.gradebook.scoring.rubric import Shares, is_marked, unapplied_marks
from grader.messages import Action, Message
from grader.notices import Notice, NoticeKind
from grader.people import LASTING_NUMBERS
from grader.results import Status


def owner_notices(grade: Grade, record: StudentRecord, history: History) -> Iterator[Notice]:
    """Say where this work may not be the student's, or other work may be."""
    for kind, message, work in record.owner_notices:
        is_own = work in record.own_work
        if work.assignment != grade.assignment or (is_own and grade.status is Status.MISSING):
            continue
        notice = grade.notice_of(kind, message)
        if kind == "flagged":
            yield notice
            continue
        # A name alone is assigned for this assignment only: next week it may be the namesake's.
        has_number = not work.student.identifiers.keys().isdisjoint(LASTING_NUMBERS)
        only = grade.assignment if kind == "ambiguous" and not has_number else ""
        owner = "" if is_own else grade.student
        yield notice.settled_by(
            Action("assign", work=work.student.id, student=owner, assignment=only)
        )
    row, counting = record.rows.get(grade.assignment), history.counting
    numbers = {
        work.key: work.student.identifiers.get("moodle")
        for work in record.own_work
        if any(attempt.mention == work.key for attempt in history.candidates)
    }
    number = counting and numbers.get(counting.mention)
    expected = {row.student.identifiers["moodle"]} if row else set(numbers.values())
    if number and (others := sorted(filter(None, expected - {number}))):
        where = "the worksheet has" if row else "other work has"
        cause = (
            f"It has Moodle's number {number}, and {where} {others[0]}. So it is a namesake's, or "
            "it or the worksheet is another assignment's. Grade this assignment's download again: "
            "name the assignment, and give its own worksheet as the roster."
        )
        yield _notice(grade, "flagged", "other_moodle_number", cause, about=number)
    if row and row.details.handed_in and not history.timings:
        cause = "Moodle's worksheet says that they handed in, but no work of theirs was found."
        yield _notice(grade, "flagged", "work_not_found", cause)


def attempt_notices(
    grade: Grade, record: StudentRecord, history: History, fingerprint: str
) -> Iterator[Notice]:
    """Say where the wrong attempt may count, or its result is out of date."""
    if (counting := history.counting) is None:
        return
    again = Action("grade", assignment=grade.assignment)
    if counting.status and counting.fault:
        cause = f"Grading it again failed, so its earlier result stands: {counting.fault}"
        yield _notice(grade, "flagged", "regrade_failed", cause, again)
    elif counting.status and counting.fingerprint != fingerprint:
        cause = "Its result is from an earlier version of the suite."
        yield _notice(grade, "flagged", "stale_result", cause, again)
    yield from _order_notices(grade, record, history, counting)
    void = grade.action("void", attempt=counting.receipt)
    if history.timings[counting].is_draft:
        cause = "Moodle has it as a draft that was never submitted."
        yield _notice(grade, "flagged", "moodle_draft", cause, void)
    if counting.gone and grade.raw_score:
        cause = f"It still counts, but {counting.origin} is gone, or is now under another name."
        yield _notice(grade, "flagged", "file_gone", cause, void)
    row = record.rows.get(grade.assignment)
    if row and counting.worksheets and not (row.details.handed_in or row.details.written_time):
        cause = "It still counts, but Moodle no longer has it as submitted."
        yield _notice(grade, "flagged", "moodle_withdrawn", cause, void)


def _order_notices(
    grade: Grade, record: StudentRecord, history: History, counting: Attempt
) -> Iterator[Notice]:
    newest = history.candidates[-1]
    if newest.version != counting.version and not history.chosen:
        if history.is_newer_blank(newest):
            code, reason = "blank", "blank"
        else:
            code, reason = history.code_of_why_not(newest), history.why_not(newest)
        cause = f"A newer attempt is {reason}, so this one counts: {newest.origin}"
        yield _notice(grade, "flagged", "newer_attempt", cause, about=f"{code} {newest.origin}")
    for rival in history.unordered_rivals():
        cause = f"{rival.origin} differs from the work that counts, and either may be the newer."
        choose = grade.action("choose")
        yield _notice(grade, "flagged", "unordered_attempts", cause, choose, about=rival.origin)
    if history.timings[counting].first:
        return
    moments = (history.timings[attempt].first for attempt in history.candidates)
    if any(history.deadline.lateness(moment).penalty_percent for moment in moments):
        cause = "Another attempt was late. This one has no recorded time, and so no penalty."
        yield _notice(grade, "late", "undated_after_late", cause, grade.action("accept"))
    signed_in = {work.key for work in record.work(grade.assignment) if work.signed_in}
    uploads = [attempt for attempt in history.candidates if attempt.mention in signed_in]
    if counting.mention in signed_in or history.chosen:
        return
    if uploads and uploads[-1].digest != counting.digest:
        receipt = uploads[-1].receipt
        cause = f"This attempt has no time. It counts because it was added after upload {receipt}."
        choose = grade.action("choose", attempt=receipt)
        yield _notice(grade, "flagged", "undated_after_upload", cause, choose, about=receipt)


def decision_notices(
    grade: Grade, record: StudentRecord, history: History, students: Students, shares: Shares
) -> Iterator[Notice]:
    """Say where a decision or the rubric no longer means what it meant when it was made."""

    def clearing(decision: Decision) -> Action:
        return action_to_clear(decision, record.student.id, students)

    standing = record.standing("override", grade.assignment)
    for exercise, decision in {decision.exercise: decision for decision in standing}.items():
        name, override = (
            f"The override of {exercise or 'the whole score'}",
            grade.override_of(exercise),
        )
        if override is None:
            cause = f"{name} is not applied: the suite has no such exercise."
            yield _notice(grade, "decision", "override_not_applied", cause, clearing(decision))
            continue
        again = dataclasses.replace(clearing(decision), clear=False, score=override.score)
        if override.score < decision.score:
            cause = f"{name} is {decision.score:g}, above the maximum."
            cause += f" It is capped at {override.score:g}."
            yield _notice(grade, "decision", "override_capped", cause, again)
        elif exercise and decision.scale != shares.scale:
            cause = f"{name} was set before the rubric changed what it is worth."
            yield _notice(grade, "decision", "override_before_rubric", cause, again)
        elif override.outdated:
            cause = f"{name} was set before this attempt."
            yield _notice(grade, "decision", "override_outdated", cause, again)
    for attempt, voids in history.void.items():
        is_submitted = bool(attempt.worksheets) and not history.timings[attempt].is_draft
        if all(
            attempt.first_seen > void.latest or (void.was_draft and is_submitted) for void in voids
        ):
            cause = f"The code of {attempt.receipt} was handed in again after it was voided."
            restore = grade.action("void", attempt=attempt.receipt, clear=True)
            yield _notice(
                grade, "flagged", "void_sent_again", cause, restore, about=attempt.receipt
            )
    if choice := history.choice:
        if history.chosen is None:
            cause = "The attempt that was chosen is void, or is no longer this student's."
            yield _notice(grade, "decision", "choice_gone", cause, clearing(choice))
        elif any(attempt.first_seen > choice.latest for attempt in history.candidates):
            cause = "Newer work has arrived since this attempt was chosen."
            yield _notice(grade, "decision", "choice_outdated", cause, clearing(choice))
    extension = record.latest("extend", grade.assignment)
    if extension and history.deadline.course_due is None:
        cause = "It has an extension, but course.toml gives it no deadline."
        yield _notice(grade, "decision", "extension_without_deadline", cause, clearing(extension))
    if shares.is_too_large:
        cause = (
            f"The rubric in course.toml has more than the assignment's {shares.total:g} points, "
            "so its parts are scaled down and the checks earn nothing."
        )
        yield _notice(grade, "decision", "rubric_too_large", cause)


def mark_notices(
    grade: Grade, shares: Shares, rubric: Rubric, marks: Marks, marked_instead: int | None
) -> Iterator[Notice]:
    """Say which marks do not count. `marked_instead` numbers another attempt that has marks."""
    for message in unapplied_marks(grade, shares.parts, rubric, marks):
        yield grade.notice_of("flagged", message)
    if marked_instead and not is_marked(shares.parts, rubric, marks):
        number = str(marked_instead)
        cause = f"Attempt {number} was marked, but no longer counts, and so neither do its marks."
        yield _notice(grade, "flagged", "marks_superseded", cause, about=number)


def action_to_clear(decision: Decision, student: str, students: Students) -> Action:
    """Give the action that withdraws a decision about a student or a group."""
    if decision.kind == "assign":
        return Action("assign", work=decision.work, assignment=decision.assignment, clear=True)
    assert decision.kind != "release"
    return Action(
        decision.kind,
        student=student,
        assignment=decision.assignment,
        exercise=decision.exercise or "",
        group=bool(students.group_named_in(decision)),
        clear=True,
    )


def _notice(
    grade: Grade,
    kind: NoticeKind,
    code: str,
    cause: str,
    action: Action | None = None,
    *,
    about: str = "",
) -> Notice:
    return grade.notice_of(kind, Message(cause, code=code, about=about, action=action))
