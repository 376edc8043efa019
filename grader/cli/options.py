"""The commands share these options, exit codes and way of printing a line."""

import os
from contextlib import suppress
from pathlib import Path

import click

from grader.text import defuse, one_line

UNDER_MIN_SCORE = 1
BAD_INPUT = 2
OWN_FAULT = 3
INTERRUPTED = 130
FOLDER = "numgrade.folder"


def tell(text: str, *, err: bool = True) -> None:
    """Print one safe line, whatever a student's name within it holds."""
    click.echo(defuse(one_line(text)), err=err)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _percentage(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    with suppress(ValueError):
        if 0 <= (value := float(text.strip().removesuffix("%"))) <= 100:
            return value
    raise click.BadParameter("give a number from 0 to 100, such as 80 or 80%.")


def _remember_folder(context: click.Context, option: click.Parameter, folder: Path) -> Path:
    """Keep the gradebook's folder for the commands that an error suggests."""
    context.meta[FOLDER] = folder
    return folder


jobs = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(min=1),
    default=available_cores,
    metavar="N",
    help="Processes to grade with. By default one for each core.",
)

out = click.option(
    "--out",
    callback=_remember_folder,
    type=click.Path(path_type=Path),
    default="grades",
    show_default=True,
    metavar="DIR",
    help="The folder of the gradebook and the reports.",
)

junit = click.option(
    "--junit",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    metavar="FILE",
    help="Also write the results here, as JUnit XML.",
)

min_score = click.option(
    "--min-score",
    callback=_percentage,
    metavar="PERCENT",
    help="Exit with 1 if any score of this run is below this.",
)
