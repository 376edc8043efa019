"""The commands with which an instructor grades a class, and gets the grades out."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from grader.cli import options, server
from grader.cli.options import INTERRUPTED, OWN_FAULT, UNDER_MIN_SCORE, tell
from grader.errors import InputError
from grader.messages import Message

if TYPE_CHECKING:
    from grader.gradebook import Fall
    from grader.gradebook.run import Run

_FAULTS_SHOWN = 10


@click.command(epilog="\b\nExamples:\n  grader demo\n  grader demo --serve")
@click.option(
    "--out",
    type=Path,
    default="demo",
    show_default=True,
    metavar="DIR",
    help="Where the class and its grades go. An earlier demo is replaced, but not your changes.",
)
@click.option("--serve", is_flag=True, help="Then start the server, and print two links.")
@server.port
@click.pass_obj
def demo(folder: Path | None, out: Path, serve: bool, port: int) -> None:
    """Make a synthetic class, and grade it."""
    from grader.authoring.demo import run_demo

    if serve:
        server.require_web()
    code, grades = run_demo(folder, out, pages=not serve)
    if serve and not code:
        from grader.web.demo import serve_demo

        serve_demo(folder, grades, port, options.available_cores(), server.log)
    sys.exit(code)


@click.command(
    epilog="\b\nExamples:\n  grader grade submissions.zip -a hw1 --roster roster.csv\n"
    "  grader grade student01/work.py --json --min-score 80"
)
@click.argument("paths", metavar="PATH...", nargs=-1, type=Path)
@click.option("-a", "--assignment", metavar="ID", help="Grade only this assignment.")
@options.out
@options.jobs
@click.option("--scheduler", metavar="ADDRESS", help="Grade on this Dask cluster.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")
@click.option("--no-report", is_flag=True, help="Write no pages, and search for no suspect lines.")
@click.option(
    "--roster",
    type=Path,
    multiple=True,
    metavar="FILE",
    help="The class list, or the LMS's own sheet. Repeat it for several.",
)
@options.junit
@options.min_score
@click.option("--unconfined", is_flag=True, help="Run student code without confinement.")
@click.pass_obj
def grade(
    folder: Path | None,
    paths: tuple[Path, ...],
    assignment: str | None,
    out: Path,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
    no_report: bool,
    roster: tuple[Path, ...],
    junit: Path | None,
    min_score: float | None,
    unconfined: bool,
) -> None:
    """Grade files, folders or LMS downloads.

    Each result is kept as it arrives. The same command again grades only what is new or changed,
    so it also resumes a run that was cut short. With -a or --roster and no PATH, it works on what
    the gradebook already holds.
    """
    if not (paths or assignment or roster):
        raise click.UsageError("Missing argument 'PATH...'.")
    from grader.gradebook.folder import course_for_grading
    from grader.gradebook.run import grade_paths
    from grader.intake import read_roster
    from grader.reports.github import announce_grades
    from grader.reports.screen import progress_bar

    course = course_for_grading(folder, paths, out)
    try:
        with grade_paths(
            course,
            paths,
            out,
            only=course.assignment(assignment) if assignment is not None else None,
            roster=[read_roster(path) for path in roster],
            jobs=jobs,
            scheduler=scheduler,
            confined=not unconfined,
            progress=progress_bar,
            warn=lambda text: tell(f"Warning: {text}"),
        ) as run:
            if as_json and not no_report:
                run.search_lines()
            _show(run, as_json)
            if not (as_json or no_report):
                _search_after_showing(run)
            if not no_report:
                _write_pages(run, jobs, as_json)
            announce_grades(course, run.grades, run.problems, junit=junit, folder=out)
            sys.exit(_exit_code(run, min_score))
    except KeyboardInterrupt:
        tell("Interrupted. Every finished result is kept: run the same command to go on.")
        sys.exit(INTERRUPTED)


def _show(run: "Run", as_json: bool) -> None:
    if as_json:
        from grader.files import write_out
        from grader.reports.data import document

        more = {
            "problems": run.problems,
            "moved": run.moves,
            "fell": run.falls,
            "faults": run.faults,
        }
        write_out(document(run.grades(), graded=run.graded, **more))
    else:
        from grader.reports.terminal import print_grades

        print_grades(run.course, run.grades(), run.problems, run.gradebook.folder)
    for move in run.moves:
        tell(move.text, err=as_json)
    _tell_falls(run.falls, err=as_json)


def _search_after_showing(run: "Run") -> None:
    from grader.reports.screen import Screen
    from grader.reports.terminal import print_suspect_lines

    run.search_lines()
    # A class has a table in the terminal, and its lines are on the pages.
    if len(set().union(*run.students.values())) == 1:
        for grade in run.grades():
            print_suspect_lines(Screen(), grade.result)


def _tell_falls(falls: Sequence["Fall"], *, err: bool) -> None:
    if falls:
        click.echo(err=err)
        tell("Scores that fell since they were last shown", err=err)
    for fall in falls:
        tell(f"  {fall.text}", err=err)


def _write_pages(run: "Run", jobs: int, as_json: bool) -> None:
    from grader.reports.site import write_reports

    page = write_reports(run.course, run.gradebook, run.gradebook.folder, jobs)
    click.echo(err=as_json)
    tell(f"Open {page}", err=as_json)


def _exit_code(run: "Run", min_score: float | None) -> int:
    from grader.reports.class_summary import shortfall

    if run.faults:
        for fault in run.faults[:_FAULTS_SHOWN]:
            tell(f"Not graded: {fault}")
        tell(
            f"Attempts that the grader failed on: {len(run.faults)}. "
            "No score was lowered, and the next run tries them again."
        )
        return OWN_FAULT
    if min_score is not None and (below := shortfall(run.grades(), min_score)):
        tell(below)
        return UNDER_MIN_SCORE
    return 0


@click.command(epilog="\b\nExample:\n  grader report --out grades")
@options.out
@options.jobs
@click.pass_obj
def report(folder: Path | None, out: Path, jobs: int) -> None:
    """Show the grades, and bring the pages up to date.

    There is a page for each student and assignment, and a dashboard for the class. No code is run,
    and only the pages that would change are drawn again.
    """
    from grader.gradebook import CourseBook, Gradebook
    from grader.gradebook.folder import folder_lock
    from grader.reports.site import write_reports
    from grader.reports.terminal import print_grades

    with Gradebook.open(out) as gradebook, folder_lock(gradebook.folder, tell):
        course = gradebook.course(folder)
        book = CourseBook(gradebook, course)
        for difference in book.differences():
            tell(f"Warning: {difference.for_terminal(gradebook.folder)}")
        scorer = book.whole_class()
        print_grades(course, scorer.grades(), scorer.problems(), gradebook.folder)
        changes = book.changes()
        _tell_falls(changes.falls, err=False)
        # If another program holds the gradebook, the same falls are only shown once more.
        with suppress(InputError):
            changes.acknowledge(moves=False)
        page = write_reports(course, gradebook, gradebook.folder, jobs)
    click.echo()
    tell(f"Open {page}", err=False)


_PLAIN_FORMATS = ("csv", "json", "nbgrader", "feedback")
_LMS_FORMATS = ("canvas", "moodle", "brightspace", "blackboard")


@click.command(
    epilog="\b\nExamples:\n  grader export csv --to scores.csv\n"
    "  grader export canvas --sheet canvas-grades.csv --to upload.csv\n"
    "  grader export moodle -a hw1 --sheet worksheet.csv --to upload.csv\n"
    "  grader export feedback -a hw1 --to feedback.zip\n"
    "  grader export nbgrader --to my-nbgrader-course"
)
@click.argument(
    "form", metavar="FORMAT", type=click.Choice(_PLAIN_FORMATS + _LMS_FORMATS, case_sensitive=False)
)
@click.option("-a", "--assignment", metavar="ID", help="Export only this assignment.")
@click.option(
    "--to",
    "target",
    type=Path,
    metavar="PATH",
    help="Write here instead of printing. For nbgrader, its course's folder.",
)
@click.option("--sheet", type=Path, metavar="CSV", help="The LMS's own sheet, to be filled in.")
@click.option("--column", metavar="HEADING", help="The LMS's name for the assignment.")
@click.option("--zero-missing", is_flag=True, help="Put 0 in the empty cell of missing work.")
@options.out
@click.pass_obj
def export(
    folder: Path | None,
    form: str,
    assignment: str | None,
    target: Path | None,
    sheet: Path | None,
    column: str | None,
    zero_missing: bool,
    out: Path,
) -> None:
    """Write the scores for an LMS, a spreadsheet or nbgrader.

    FORMAT is csv, json, canvas, moodle, brightspace, blackboard or nbgrader. Or it is feedback:
    the students' pages, in a zip for Moodle's or Canvas's bulk upload.
    """
    from grader.gradebook import CourseBook, Gradebook
    from grader.reports.export import export

    if form in _PLAIN_FORMATS and (sheet or column or zero_missing):
        raise click.UsageError(f"--sheet, --column and --zero-missing do not apply to {form}.")
    if out.suffix.lower() in (".csv", ".json", ".zip") and not out.is_dir():
        raise click.UsageError(
            "--out is the folder of the gradebook to read. To write a file, use --to."
        )

    def say(message: Message) -> None:
        tell(message.for_terminal(gradebook.folder))

    with Gradebook.open(out) as gradebook:
        course = gradebook.course(folder)
        book = CourseBook(gradebook, course)
        _tell_falls(book.changes().falls, err=True)
        lacking = export(
            form,
            book,
            only=None if assignment is None else gradebook.graded_assignment(course, assignment),
            target=target,
            sheet=sheet,
            column=column,
            zero_missing=zero_missing,
            note=say,
        )
    if target is not None and form != "nbgrader":
        tell(f"Wrote {target}.")
    sys.exit(OWN_FAULT if lacking else 0)
