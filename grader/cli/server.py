"""The commands that run the server, let people in, and back it up."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from grader.cli import options
from grader.cli.options import tell
from grader.errors import InputError, has_extra, how_to_install

port = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    metavar="N",
    help="The port to listen on. With 0, any that is free.",
)


def require_web() -> None:
    if not has_extra("web"):
        raise InputError(how_to_install("web"))


def log(text: str) -> None:
    """Tell the operator. A log on a full disk must not stop the server."""
    with suppress(OSError):
        for line in text.rstrip().split("\n"):
            tell(line)


@click.command(epilog="\b\nExample:\n  grader serve --port 8000")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@port
@options.out
@options.jobs
@click.option("--scheduler", metavar="ADDRESS", help="Grade on this Dask cluster.")
@click.pass_obj
def serve(folder: Path | None, /, out: Path, **settings: Any) -> None:
    """Take uploads on the web, and grade them at once.

    It uses the same gradebook as the other commands, which all work while it runs. People sign in
    with the links that `grader invite` gives.
    """
    require_web()
    from grader.web.server import serve

    def on_ready(address: str) -> None:
        tell(f"Serving {out} at {address}. Ctrl-C stops it.", err=False)

    serve(folder, out, warn=log, on_ready=on_ready, **settings)


@click.command(
    epilog="\b\nExamples:\n  grader invite --roster roster.csv > links.csv\n"
    "  grader invite student01\n  grader invite --instructor instructor01"
)
@click.argument("students", metavar="[STUDENT]...", nargs=-1)
@click.option(
    "--roster",
    type=Path,
    multiple=True,
    metavar="CSV",
    help="The class list. Repeat it for several.",
)
@click.option("--instructor", metavar="NAME", help="Give an instructor's link instead.")
@click.option("--assistant", metavar="NAME", help="Give an assistant's link instead.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of CSV.")
@options.out
@click.pass_obj
def invite(
    folder: Path | None,
    students: tuple[str, ...],
    roster: tuple[Path, ...],
    instructor: str | None,
    assistant: str | None,
    as_json: bool,
    out: Path,
) -> None:
    """Print personal links and tokens for the server.

    With no STUDENT it prints the whole class, in the roster's order. Running it again prints the
    same links, and adds those of new students.
    """
    import json

    from grader.files import write_out
    from grader.gradebook import invitations
    from grader.gradebook.folder import open_for_server
    from grader.intake import read_roster
    from grader.reports.spreadsheet import links_table

    staff = instructor if instructor is not None else assistant
    if (instructor is not None) + (assistant is not None) + bool(students or roster) > 1:
        raise click.UsageError("Invite students, an --instructor or an --assistant, one at a time.")
    rosters = [read_roster(path) for path in roster]
    book = open_for_server(folder, out)
    with book.gradebook:
        if rosters:
            warnings = invitations.take_rosters(book, rosters)
            falls = book.changes().falls
            for line in (*warnings, *(fall.text for fall in falls)):
                tell(f"Warning: {line}")
        if staff is None:
            found = invitations.invite_students(book, students, None, rosters)
        else:
            role: Any = "assistant" if instructor is None else "instructor"
            found = [invitations.invite_staff(book, staff, role, None)]
        if not book.course.settings.server.url:
            address = book.address
            tell(f"The links begin with {address}. For another address, set `url` under [server].")
    if as_json:
        key = "student" if staff is None else role
        rows = [{key: person.id, "link": link, "token": token} for person, link, token in found]
        write_out([json.dumps(rows, indent=1), "\n"])
    else:
        write_out([links_table(found) if staff is None else f"{found[0].link}\n"])


@click.command(
    epilog="\b\nExamples:\n  grader revoke student01\n  grader revoke --staff assistant01"
)
@click.argument("who", metavar="STUDENT")
@click.option("--staff", is_flag=True, help="The name is an instructor's or an assistant's.")
@options.out
@click.pass_obj
def revoke(folder: Path | None, who: str, staff: bool, out: Path) -> None:
    """End someone's link, token and sessions at once."""
    from grader.gradebook import CourseBook, Gradebook
    from grader.gradebook.invitations import revoke

    with Gradebook.open(out) as gradebook:
        book = CourseBook(gradebook, gradebook.course(folder))
        tell(revoke(book, who, staff=staff, by=None), err=False)


@click.command(epilog="\b\nExample:\n  grader backup backups/2027-03-01")
@click.argument("target", metavar="DIR", type=Path)
@options.out
def backup(target: Path, out: Path) -> None:
    """Copy the gradebook and its keys, even while serving.

    DIR is a new folder. To restore it, give it to any command as --out.
    """
    from grader.gradebook import Gradebook
    from grader.gradebook.folder import back_up

    with Gradebook.open(out) as gradebook:
        back_up(gradebook, target)
    tell(f"Backed up {out} to {target}. Keep it private.", err=False)
