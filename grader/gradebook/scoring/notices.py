"""Finds what is doubtful about a grade, each as a notice with the command that settles it."""

from collections.abc import Callable, Iterable, Iterator

from msgspec.structs import replace

from grader.course import Course
from grader.gradebook.evidence import NOUNS, Attempt, Decision
from grader.gradebook.grades import Grade
from grader.gradebook.identity.records import StudentRecord
from grader.gradebook.identity.students import Students
from grader.gradebook.marks import MarkBook
from grader.gradebook.scoring.counting import History
from grader.gradebook.scoring.rubric import Shares, is_marked, stranded
from grader.messages import command_line
from grader.notices import Notice
from grader.people import LASTING_NUMBERS
from grader.results import Status


def owner_doubts(grade: Grade, record: StudentRecord, history: History) -> Iterator[Notice]:
    """Is this work the student's, and is any other work theirs?"""
    accept = command_line("accept", grade.student, grade.assignment)
    for kind, cause, work in record.doubts:
        is_absent = work in record.own_work and grade.status is Status.MISSING
        if work.assignment != grade.assignment or is_absent:
            continue
        owner = "STUDENT" if work in record.own_work else grade.student
        # Next week the same name may be the namesake's.
        is_name = kind == "ambiguous" and work.student.identifiers.keys().isdisjoint(
            LASTING_NUMBERS
        )
        assign = command_line("assign", work.student.id, owner, *("-a", grade.assignment) * is_name)
        yield grade.notice(kind, cause, accept if kind == "flagged" else assign)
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
            "it or the worksheet is another assignment's. Grade this assignment's download again, "
            "with -a and its own worksheet as --roster."
        )
        yield grade.notice("flagged", cause, accept)
    if row and row.details.handed_in and not history.timings:
        cause = "Moodle's worksheet says that they handed in, but no work of theirs was found."
        yield grade.notice("flagged", cause, accept)


def attempt_doubts(
    grade: Grade, record: StudentRecord, history: History, fingerprint: str
) -> Iterator[Notice]:
    """Does the right attempt count, and is its result up to date?"""
    counting, who = history.counting, (grade.student, grade.assignment)
    if counting is None:
        return
    accept, again = command_line("accept", *who), command_line("grade", "-a", grade.assignment)
    void = command_line("void", *who, counting.receipt)
    if counting.status and counting.fault:
        cause = f"Grading it again failed, so its earlier result stands: {counting.fault}"
        yield grade.notice("flagged", cause, again)
    elif counting.status and counting.fingerprint != fingerprint:
        yield grade.notice("flagged", "Its result is from an earlier version of the suite.", again)
    newest = history.candidates[-1]
    if newest.version != counting.version and not history.chosen:
        reason = history.why_not(newest).replace("nothing attempted", "blank")
        cause = f"A newer attempt is {reason}, so this one counts: {newest.origin}"
        yield grade.notice("flagged", cause, accept)
    for rival in history.unordered_rivals():
        cause = f"{rival.origin} differs from it, and nothing says which of the two is newer."
        yield grade.notice("flagged", cause, command_line("choose", *who, "RECEIPT"))
    timing = history.timings[counting]
    moments = (history.timings[one].first for one in history.candidates)
    if timing.first is None and any(
        history.deadline.lateness(one).penalty_percent for one in moments
    ):
        cause = "Another attempt was late. This one has no recorded time, and so no penalty."
        yield grade.notice("late", cause, accept)
    signed_in = {work.key for work in record.work(grade.assignment) if work.signed_in}
    uploads = [one for one in history.candidates if one.mention in signed_in]
    is_undated = timing.first is None and counting.mention not in signed_in and not history.chosen
    if is_undated and uploads and uploads[-1].digest != counting.digest:
        cause = (
            f"It has no time, and counts only as it came after the upload {uploads[-1].receipt}."
        )
        yield grade.notice("flagged", cause, command_line("choose", *who, uploads[-1].receipt))
    if timing.is_draft:
        yield grade.notice("flagged", "Moodle has it as a draft that was never submitted.", void)
    if counting.gone and grade.raw_score:
        cause = f"It still counts, but {counting.origin} is gone, or is now under another name."
        yield grade.notice("flagged", cause, void)
    row = record.rows.get(grade.assignment)
    if row and counting.worksheets and not (row.details.handed_in or row.details.written_time):
        yield grade.notice(
            "flagged", "It still counts, but Moodle no longer has it as submitted.", void
        )


def decision_doubts(
    grade: Grade, record: StudentRecord, history: History, students: Students, shares: Shares
) -> Iterator[Notice]:
    """Does each decision still mean what it meant when it was made?"""
    applied = {one.exercise: one for one in grade.overrides}
    latest = {one.exercise: one for one in record.standing("override", grade.assignment)}
    for exercise, decision in latest.items():
        part, override = exercise or "the whole score", applied.get(exercise)
        if override is None:
            cause = f"The override of {part} is not applied: the suite has no such exercise."
            yield grade.notice(
                "decision", cause, command_for(decision, record, students, "--clear")
            )
            continue
        again = command_for(decision, record, students, f"{override.score:g}", "-m", "WHY")
        if override.score < decision.score:
            cause = f"The override of {part} is {decision.score:g}, above the maximum."
            yield grade.notice("decision", f"{cause} It is capped at {override.score:g}.", again)
        elif exercise and decision.scale != shares.scale:
            cause = f"The override of {part} was set before the rubric changed what it is worth."
            yield grade.notice("decision", cause, again)
        elif override.outdated:
            cause = f"The override of {part} was set before this attempt."
            yield grade.notice("decision", cause, again)
    for attempt, voids in history.void.items():
        is_submitted = bool(attempt.worksheets) and not history.timings[attempt].is_draft
        if all(attempt.first_seen > x.latest or (x.was_draft and is_submitted) for x in voids):
            cause = f"The code of {attempt.receipt} was handed in again after it was voided."
            who = (grade.student, grade.assignment, attempt.receipt)
            yield grade.notice("flagged", cause, command_line("void", *who, "--clear"))
    if choice := history.choice:
        clear = command_for(choice, record, students, "--clear")
        if history.chosen is None:
            cause = "The attempt that was chosen is void, or is no longer this student's."
            yield grade.notice("decision", cause, clear)
        elif any(one.first_seen > choice.latest for one in history.candidates):
            cause = "Newer work has arrived since this attempt was chosen."
            yield grade.notice("decision", cause, clear)
    if history.deadline.extension and history.deadline.course_due is None:
        decision = record.standing("extend", grade.assignment)[-1]
        cause = "It has an extension, but course.toml gives it no deadline."
        yield grade.notice("decision", cause, command_for(decision, record, students, "--clear"))


def mark_doubts(grade: Grade, history: History, book: MarkBook, shares: Shares) -> Iterator[Notice]:
    """Does each mark still count, whether or not it is released?"""
    if shares.is_too_large:
        cause = (
            f"The rubric in course.toml has more than the assignment's {shares.total:g} points, "
            "so its parts are scaled down and the checks earn nothing."
        )
        yield grade.notice("decision", cause, "")
    if not book.entries(history.keys) or grade.override_of(None):
        return
    accept, counting = command_line("accept", grade.student, grade.assignment), history.counting
    marks, rubric = (
        book.on(history.keys_like(counting) if counting else ()),
        book.rubric(grade.assignment),
    )
    for cause in stranded(grade, shares.parts, rubric, marks):
        yield grade.notice("flagged", cause, accept)
    if not is_marked(shares.parts, rubric, marks) and (earlier := marked_instead(history, book)):
        number = list(history.timings).index(earlier) + 1
        cause = f"Attempt {number} was marked, but no longer counts, and so neither do its marks."
        yield grade.notice("flagged", cause, accept)


def marked_instead(history: History, book: MarkBook) -> Attempt | None:
    """Find the latest attempt that has marks and is not the work that counts."""
    counting = history.counting and history.counting.version
    others = (one for one in reversed(history.timings) if one.version != counting)
    return next((one for one in others if book.on(history.keys_like(one))), None)


def file_notices(stored: Iterable[Notice], students: Students) -> Iterator[Notice]:
    """Give intake's notices today's ids and commands, and leave out those that are settled."""
    owners = {work.student.id: record for work, record in students.owners.items()}
    unnamed = (one for one in students.evidence.mentions.values() if one.role == "unnamed")
    files = {one.student.id: one for one in sorted(unnamed, key=lambda one: one.run)}
    accepted = {
        (one.work, one.assignment, cause)
        for one in students.evidence.decisions
        if one.kind == "accept" and one.stands and one.subject is None
        for cause in one.causes
    }
    for notice in stored:
        file, record = files.get(notice.origin), owners.get(notice.student)
        is_settled = (notice.origin, notice.assignment, notice.cause) in accepted
        if is_settled or file in students.assigned or (record and record.standing("drop")):
            continue
        notice = replace(notice, command=command_line("accept", notice.origin))
        if file:
            notice = replace(notice, command=command_line("assign", notice.origin, "STUDENT"))
        elif record:
            today = record.student
            notice = replace(notice, student=today.id, name=today.name or notice.name)
        yield notice


def stray_decisions(
    students: Students, course: Course, has_newer_work: Callable[[StudentRecord, int], bool]
) -> Iterator[Notice]:
    """Find the decisions whose student, group or assignment is gone, or is now in doubt."""
    mentions, carried = students.evidence.mentions, students.evidence.carried

    def notice(decision: Decision, student: str, cause: str, command: str) -> Notice:
        return Notice(
            kind="decision",
            origin="",
            cause=cause,
            student=student,
            assignment=decision.assignment,
            command=command,
        )

    for decision in students.strays:
        group = students.group_named_in(decision)
        words = (decision.kind, group, decision.assignment, *_part(decision), "--group", "--clear")
        cause = (
            f"The {NOUNS[decision.kind]} for {group} reaches nobody: no student is in that group."
        )
        if decision.assignment in course.assignments:
            yield notice(decision, "", cause, command_line(*words))
    for decision in students.evidence.decisions:
        name = carried.get(decision.assignment, decision.assignment)
        if decision.stands and decision.kind == "carry" and decision.work in course.assignments:
            cause = (
                f"{decision.work} is in course.toml again, so its work is not carried to {name}."
            )
            if name in course.assignments and name != decision.work:
                yield notice(decision, "", cause, command_line("carry", decision.work, "--clear"))
        if decision.stands and decision.kind != "carry" and name not in ("", *course.assignments):
            subject = mentions[decision.subject].student.id if decision.subject else ""
            cause = f"A decision on {name} is not applied: course.toml has no such assignment."
            yield notice(decision, subject, cause, command_line("carry", name, "NEW_ID"))
    for student, record in students.records.items():
        is_dropped = bool(record.standing("drop"))
        has_left = not (record.listed or record.own_work or is_dropped)
        for decision in (one for one in record.decisions if one.stands):
            if decision.kind == "drop" and has_newer_work(record, decision.latest):
                cause = "This student was dropped, but newer work of theirs has arrived."
                yield notice(decision, student, cause, command_line("drop", student, "--clear"))
            if doubt := record.decision_doubts.get(decision.key):
                cause = (
                    f"The {NOUNS[decision.kind]} {doubt}. Make it again if it is this student's."
                )
                clear = command_for(decision, record, students, "--clear")
                yield notice(decision, student, cause, clear)
            elif has_left:
                cause = (
                    f"The {NOUNS[decision.kind]} is for a student who is no longer on the roster."
                )
                yield notice(decision, student, cause, command_line("drop", student))


def command_for(decision: Decision, record: StudentRecord, students: Students, *more: str) -> str:
    """Write the command that makes this decision again, or clears it."""
    if decision.kind == "assign":
        only = ("-a", decision.assignment) if decision.assignment else ()
        return command_line("assign", decision.work, *only, *more)
    is_group = bool(students.group_named_in(decision))
    words = (record.student.id, decision.assignment, *more, *_part(decision), "--group" * is_group)
    return command_line(decision.kind, *filter(None, words))


def _part(decision: Decision) -> tuple[str, ...]:
    return ("-e", decision.exercise) if decision.exercise else ()
