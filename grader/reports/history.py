"""Lists and prints a student's attempts and decisions, and the log of all that staff did."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from grader.course import Assignment
from grader.gradebook import CourseBook, Scorer, StudentRecord
from grader.gradebook.evidence import NOUNS, Decision
from grader.gradebook.identity import find_student
from grader.gradebook.scoring.counting import History
from grader.marking.log import attempt_lines, rubric_lines
from grader.reports.screen import Screen
from grader.text import one_line
from grader.wording import points, written


class LogEntry(NamedTuple):
    at: datetime
    by: str
    text: str
    comment: str = ""
    stands: bool = True


def print_history(book: CourseBook, student: str, assignments: Sequence[Assignment]) -> None:
    screen, scorer = Screen(), book.whole_class()
    record = find_student(scorer.students, student)
    known = [f"{system} {value}" for system, value in record.student.identifiers.items()]
    screen.say(one_line(" · ".join(filter(None, (record.student.id, record.student.name)))), "bold")
    if known:
        screen.say(one_line(", ".join(known)), "dim")
    for assignment in assignments:
        grade, history = scorer.grade(record, assignment), scorer.history(record, assignment)
        if not (grade or history.timings):
            continue
        screen.line()
        score = "dropped" if grade is None else "excused" if grade.excused else "no score"
        if grade and grade.score is not None:
            score = f"{points(grade.score)} / {points(grade.max_score)}"
            if grade.points_to_come:
                score += f", {points(grade.points_to_come)} to come"
        group = record.groups.get(assignment.id)
        screen.spread(assignment.id + (f" · {group}" if group else ""), score, "bold")
        _print_attempts(screen, history)
        if grade is None:
            continue
        if grade.lateness.reason:
            screen.say(grade.lateness.reason, indent=2)
        for notice in grade.notices:
            screen.say(one_line(notice.cause), "yellow", indent=2)
            screen.line(one_line(f"    {notice.command}"))
    if entries := student_log(book, scorer, record, assignments):
        screen.line()
        screen.say("Decisions", "bold")
    for entry in entries:
        _print_entry(screen, entry)


def print_log(book: CourseBook) -> None:
    screen, entries = Screen(), whole_log(book)
    for entry in entries:
        _print_entry(screen, entry)
    if not entries:
        screen.say("No decision has been made.")


def whole_log(book: CourseBook) -> list[LogEntry]:
    """List every decision and every other action of staff, oldest first."""
    scorer = book.whole_class()
    evidence = scorer.evidence
    entries = [LogEntry(*action) for action in book.store.log.actions()]
    entries += [LogEntry(*line) for line in (*rubric_lines(scorer), *attempt_lines(book, scorer))]
    for decision in evidence.decisions:
        subject = evidence.mentions.get(decision.subject or 0)
        entries.append(_entry(decision, subject.student.id if subject else ""))
    return sorted(entries, key=lambda entry: entry.at)


def student_log(
    book: CourseBook, scorer: Scorer, record: StudentRecord, only: Sequence[Assignment]
) -> list[LogEntry]:
    """List the decisions about a student, and all that was done to their attempts at these."""
    shown = {"", *(assignment.id for assignment in only)}
    is_whole = len(only) == len(scorer.course.assignments)
    decisions = {
        made.key: made for made in record.decisions if is_whole or made.assignment in shown
    }
    keys = {key for assignment in only for key in scorer.history(record, assignment).keys}
    for decision in scorer.evidence.decisions:
        if decision.kind == "void" and keys.intersection(decision.attempts):
            decisions[decision.key] = decision
    entries = [
        _entry(made, scorer.students.group_named_in(made)) for _, made in sorted(decisions.items())
    ]
    entries += [LogEntry(*line) for line in attempt_lines(book, scorer, keys)]
    return sorted(entries, key=lambda entry: entry.at)


def _print_attempts(screen: Screen, history: History) -> None:
    for number, (attempt, timing) in enumerate(history.timings.items(), 1):
        counts = attempt is history.counting
        when = written(timing.first) if timing.first else "no time"
        standing = "counts" if counts else history.why_not(attempt)
        score = "not graded" if attempt.score is None else points(attempt.score)
        heading = f"{number}. {attempt.receipt} · {when} · {standing}"
        screen.spread(heading, score, "green" if counts else "", indent=2)
        screen.say(one_line(attempt.origin), "dim", indent=5)


def _entry(decision: Decision, subject: str) -> LogEntry:
    """Word a decision. `subject` is the student or the group as they were called at the time."""
    what = [NOUNS[decision.kind], decision.exercise, decision.work]
    if decision.cleared:
        what.append("cleared")
    elif decision.kind == "override":
        what.append(f"to {decision.score:g}")
    elif decision.kind == "extend":
        what.append(
            f"until {decision.until}" if decision.until else f"by {decision.days or 0:g} days"
        )
    text = " ".join(filter(None, what))
    if about := ", ".join(filter(None, (subject, decision.assignment))):
        text = f"{about}: {text}"
    if decision.replaced and not decision.cleared:
        text += " (no longer in force)"
    return LogEntry(decision.at, decision.by, text, decision.comment, decision.stands)


def _print_entry(screen: Screen, entry: LogEntry) -> None:
    screen.say(one_line(entry.text), "" if entry.stands else "dim", indent=2)
    signed = f"{written(entry.at)}, by {entry.by}"
    screen.say(one_line(": ".join(filter(None, (signed, entry.comment)))), "dim", indent=4)
