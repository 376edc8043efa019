"""The command with which staff look for similar code."""

from pathlib import Path

import click

from grader.cli import options
from grader.cli.options import tell


@click.command(
    epilog="\b\nExamples:\n  grader similar -a hw1\n"
    "  grader similar -a hw1 --earlier ../last-year/grades --json"
)
@click.option("-a", "--assignment", "name", required=True, metavar="ID", help="The assignment.")
@click.option(
    "--earlier",
    type=Path,
    multiple=True,
    metavar="PATH",
    help="An earlier term's folder, LMS download or gradebook. Repeat it for several.",
)
@click.option(
    "--top",
    type=click.IntRange(min=1),
    metavar="N",
    help="The most pairs to list. By default 50, or one for every 20 files if that is more.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")
@options.out
@options.jobs
@click.pass_obj
def similar(
    folder: Path | None,
    name: str,
    earlier: tuple[Path, ...],
    top: int | None,
    as_json: bool,
    out: Path,
    jobs: int,
) -> None:
    """List the pairs of students whose code is most alike.

    It compares the attempts that count, and writes pages for staff that show each pair side by
    side. It runs no code, gives no verdict and changes no grade.
    """
    from grader.files import write_out
    from grader.gradebook import CourseBook, Gradebook
    from grader.reports.similar import likeness_document, print_likeness
    from grader.reports.similar_pages import write_similar_pages
    from grader.similarity.compare import compare
    from grader.similarity.works import current_work, earlier_work

    with Gradebook.open(out) as gradebook:
        course = gradebook.course(folder)
        assignment = gradebook.graded_assignment(course, name)
        works = current_work(CourseBook(gradebook, course), assignment)
    works += earlier_work(earlier, course, assignment, gradebook.folder, tell)
    likeness = compare(assignment, works, top=top, jobs=jobs)
    if as_json:
        write_out([likeness_document(likeness)])
    else:
        print_likeness(likeness)
    page = write_similar_pages(course, likeness, gradebook.folder)
    click.echo(err=as_json)
    tell(f"Open {page}", err=as_json)
