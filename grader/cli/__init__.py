"""The `grader` command is put together here from the commands of each audience.

Commands only parse and forward. Each imports what it needs when it runs, so `--help` is instant.
"""

import io
import os
import sys
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from grader.cli import decisions, server
from grader.cli.author import init, new, package, release, verify
from grader.cli.instructor import demo, export, grade, report
from grader.cli.options import BAD_INPUT, FOLDER, OWN_FAULT
from grader.cli.similar import similar
from grader.cli.student import check, submit
from grader.errors import GraderFault, InputError
from grader.reports.ci_log import guard_log
from grader.text import LOOK_ALIKES, printable


class _AudienceGroup(click.Group):
    """The top-level command, whose help lists the others by who uses them."""

    def __init__(
        self, name: str, audiences: Mapping[str, Sequence[click.Command]], **more: Any
    ) -> None:
        super().__init__(name, [command for own in audiences.values() for command in own], **more)
        self._audiences = audiences

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        room = formatter.width - width - 4
        for heading, commands in self._audiences.items():
            rows = [
                (f"{command.name:{width}}", command.get_short_help_str(room))
                for command in commands
            ]
            with formatter.section(heading):
                formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise InputError(error.message.for_terminal(ctx.meta.get(FOLDER))) from error
        except click.NoSuchOption as error:
            if error.option_name != "--course":
                raise
            example = f"grader --course DIR {ctx.invoked_subcommand} ..."
            message = f"--course goes before the command: {example}"
            raise click.UsageError(message, error.ctx) from error


@click.group(
    cls=_AudienceGroup,
    audiences={
        "For students": [check, submit],
        "For instructors": [demo, init, release, grade, report, similar, export, package],
        "For running the server": [
            server.serve,
            server.invite,
            server.revoke,
            decisions.release_results,
            server.backup,
        ],
        "For correcting grades": [
            decisions.history,
            decisions.override,
            decisions.extend,
            decisions.excuse,
            decisions.choose,
            decisions.void,
            decisions.assign,
            decisions.accept,
            decisions.drop,
            decisions.carry,
        ],
        "For authors of assignments": [new, verify],
    },
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="\b\nExample:\n  grader demo",
)
@click.option(
    "--course",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The course's folder. By default the nearest course.toml upwards, or the shipped course.",
)
@click.version_option(package_name="numgrade", prog_name="numgrade")
@click.pass_context
def grader(context: click.Context, course: Path | None) -> None:
    """Grade numerical code on accuracy, order of convergence and scaling."""
    context.obj = course


def main() -> None:
    """Run the command, and turn each kind of failure into a message and an exit code."""
    # Suites work on small arrays, where BLAS threads only take the cores of other jobs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=LOOK_ALIKES)
    guard_log()
    try:
        grader(prog_name="grader")
    except (InputError, GraderFault) as error:
        click.echo(f"Error: {printable(str(error))}", err=True)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else OWN_FAULT)
    except Exception:
        click.echo(printable(traceback.format_exc()), err=True)
        click.echo("This is a fault in numgrade. No grade was lowered by it.", err=True)
        sys.exit(OWN_FAULT)
