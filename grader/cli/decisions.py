"""The commands with which staff correct a gradebook by hand, and read its log."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from grader.cli import options
from grader.cli.options import tell

if TYPE_CHECKING:
    from grader.gradebook import Scorer
    from grader.gradebook.decisions import Draft

_student = click.argument("student")
_assignment = click.argument("assignment", metavar="ID")
_group = click.option("--group", is_flag=True, help="For the student's whole group.")


def _decision(
    *examples: str, comment: str = "The reason, for the record."
) -> Callable[[Callable[..., None]], click.Command]:
    """Make a command with the options that every decision has."""

    def command(function: Callable[..., None]) -> click.Command:
        for option in (
            click.option("-m", "--comment", default="", help=comment),
            click.option("--by", metavar="NAME", help="Who decided. By default your login name."),
            click.option("--clear", is_flag=True, help="Withdraw this decision."),
            options.out,
        ):
            function = option(function)
        lines = "".join(f"\n  grader {example}" for example in examples)
        heading = "Examples" if len(examples) > 1 else "Example"
        return click.command(epilog=f"\b\n{heading}:{lines}")(function)

    return command


def _decide(make: Callable[["Scorer"], "Draft"], *, out: Path, **signature: Any) -> None:
    from grader.gradebook import CourseBook, Gradebook
    from grader.gradebook.decide import decide
    from grader.messages import with_out

    with Gradebook.open(out) as gradebook:
        book = CourseBook(gradebook, gradebook.course(click.get_current_context().obj))
        for line in decide(book, make, **signature):
            tell(line, err=False)
    tell(f"Run `{with_out('grader report', out)}` to bring the pages up to date.")


def _require_one(clear: bool, value: object, name: str) -> None:
    if clear == (value is not None):
        raise click.UsageError(f"Give either {name} or --clear.")


@_decision(
    'override student01 hw1 85 -m "Marked by hand"',
    'override student01 hw1 12 -e solve -m "Right but for a typo"',
    "override student01 hw1 -e solve --clear",
    comment="The reason, which the student sees.",
)
@_student
@_assignment
@click.argument("score", type=float, required=False)
@click.option("-e", "--exercise", metavar="NAME", help="Set only this exercise's score.")
@_group
def override(
    student: str,
    assignment: str,
    score: float | None,
    exercise: str | None,
    group: bool,
    clear: bool,
    **common: Any,
) -> None:
    """Set a score by hand. It survives every regrade.

    A whole assignment's score is final. An exercise's still bears any late penalty.
    """
    from grader.gradebook.decisions import about, override

    _require_one(clear, score, "a SCORE")
    change = (exercise, score, common["comment"])
    _decide(
        lambda scorer: override(about(scorer, student, assignment, group=group), *change), **common
    )


@_decision(
    'extend student01 hw1 --days 3 -m "Illness"', "extend student01 hw1 --until 2027-03-05T17:00"
)
@_student
@_assignment
@click.option("--days", type=float, metavar="N", help="Days after the assignment's deadline.")
@click.option("--until", metavar="TIME", help="A new deadline. A day alone means its end.")
@_group
def extend(
    student: str,
    assignment: str,
    days: float | None,
    until: str | None,
    group: bool,
    clear: bool,
    **common: Any,
) -> None:
    """Move a student's deadline, and the cut-off with it.

    It replaces any earlier extension, and takes effect without grading again.
    """
    from grader.gradebook.decisions import about, extend

    if (days is not None) + (until is not None) + clear != 1:
        raise click.UsageError("Give one of --days, --until and --clear.")
    _decide(
        lambda scorer: extend(about(scorer, student, assignment, group=group), days, until),
        **common,
    )


@_decision('excuse student01 hw1 -m "Joined in week 3"')
@_student
@_assignment
def excuse(student: str, assignment: str, clear: bool, **common: Any) -> None:
    """Let a student off one assignment.

    They get no score for it, and are not missing.
    """
    from grader.gradebook.decisions import about, excuse

    _decide(lambda scorer: excuse(about(scorer, student, assignment), clear=clear), **common)


@_decision('drop student01 -m "Left the course"')
@_student
def drop(student: str, clear: bool, **common: Any) -> None:
    """Leave a student out of every page and export.

    Their work and decisions are kept, and --clear brings them back.
    """
    from grader.gradebook.decisions import about, drop

    _decide(lambda scorer: drop(about(scorer, student, None), clear=clear), **common)


@_decision('choose student01 hw1 2 -m "The last upload was the wrong file"')
@_student
@_assignment
@click.argument("attempt", required=False)
@_group
def choose(
    student: str, assignment: str, attempt: str | None, group: bool, clear: bool, **common: Any
) -> None:
    """Choose the attempt that counts.

    ATTEMPT is its number in `grader history`, or its receipt. It bears its own lateness.
    """
    from grader.gradebook.decisions import about, choose

    _require_one(clear, attempt, "an ATTEMPT")
    _decide(
        lambda scorer: choose(about(scorer, student, assignment, group=group), attempt), **common
    )


@_decision('void student01 hw1 -m "A classmate\'s file"', "void student01 hw1 2 --clear")
@_student
@_assignment
@click.argument("attempt", required=False)
def void(student: str, assignment: str, attempt: str | None, clear: bool, **common: Any) -> None:
    """Strike an attempt out, so that it never counts.

    ATTEMPT is its number in `grader history`, or its receipt. By default it is the one that counts.
    A group's attempt is struck out for all of them.
    """
    from grader.gradebook.decisions import about, void

    _decide(lambda scorer: void(about(scorer, student, assignment), attempt, clear=clear), **common)


@_decision("accept student01 hw1", "accept download.zip/notes.py")
@click.argument("student", metavar="STUDENT|PATH")
@click.argument("assignment", metavar="[ID]", required=False)
def accept(student: str, assignment: str | None, clear: bool, **common: Any) -> None:
    """Stop listing the notices on a grade or a file.

    It changes no score. New notices are still listed.
    """
    from grader.gradebook.decisions import about, accept, accept_file

    if assignment is None:
        _decide(lambda scorer: accept_file(scorer, student, clear=clear), **common)
    else:
        _decide(lambda scorer: accept(about(scorer, student, assignment), clear=clear), **common)


@_decision("assign canvas-4711 student01", "assign class/work.py student01")
@click.argument("work")
@click.argument("student", required=False)
@click.option("-a", "--assignment", metavar="ID", help="Only the work on this assignment.")
@click.option("--unconfined", is_flag=True, help="Run student code without confinement.")
def assign(
    work: str,
    student: str | None,
    assignment: str | None,
    unconfined: bool,
    clear: bool,
    **common: Any,
) -> None:
    """Give unmatched or misfiled work to a student.

    WORK is the name that it arrived under, or the path of a file that had none. Without -a, what
    arrives under that name later is theirs too.
    """
    from grader.gradebook.decisions import assign

    _require_one(clear, student, "a STUDENT")
    _decide(
        lambda scorer: assign(scorer, work, student, assignment), confined=not unconfined, **common
    )


@_decision("carry hw1_work hw1_sums")
@click.argument("old", metavar="OLD_ID")
@click.argument("new", metavar="[NEW_ID]", required=False)
def carry(old: str, new: str | None, clear: bool, **common: Any) -> None:
    """Carry work and decisions to a renamed assignment."""
    from grader.gradebook.decisions import carry

    _require_one(clear, new, "a NEW_ID")
    _decide(lambda scorer: carry(scorer, old, new), **common)


@_decision("release-results hw1", "release-results hw1 --marks")
@_assignment
@click.option("--marks", is_flag=True, help="Release what staff have marked, with the results.")
def release_results(assignment: str, marks: bool, clear: bool, **common: Any) -> None:
    """Show students their results, or their marks.

    Results need it only where course.toml withholds them on the server. Marks are in no page or
    export until they are released.
    """
    from grader.gradebook.decisions import release

    _decide(lambda scorer: release(scorer, assignment, clear=clear, marks=marks), **common)


@click.command(epilog="\b\nExamples:\n  grader history student01 hw1\n  grader history")
@click.argument("student", required=False)
@click.argument("assignment", metavar="[ID]", required=False)
@options.out
@click.pass_obj
def history(folder: Path | None, student: str | None, assignment: str | None, out: Path) -> None:
    """Show a student's attempts and decisions.

    With no STUDENT, it shows the log of all that staff have done.
    """
    from grader.gradebook import CourseBook, Gradebook
    from grader.reports.history import print_history, print_log

    with Gradebook.open(out) as gradebook:
        book = CourseBook(gradebook, gradebook.course(folder))
        if student is None:
            print_log(book)
        else:
            print_history(book, student, book.course.select(filter(None, [assignment])))
