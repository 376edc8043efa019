"""The instructor's pages for files that come from an LMS, and for files that go back to it."""

import shlex
import shutil
import tempfile
from pathlib import Path

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import FileStorage

from grader.errors import InputError
from grader.files import PRIVATE, PRIVATE_FOLDER, whole_file
from grader.gradebook.actions import log_action
from grader.gradebook.changes import Changes
from grader.gradebook.invitations import class_list, roster_warnings
from grader.gradebook.run import receive_paths
from grader.gradebook.scoring.scorer import Grades
from grader.intake import read_roster
from grader.intake.archive import MEGABYTE
from grader.reports.export import export
from grader.web.access import open_to, visit
from grader.web.forms import carry_out, for_browser
from grader.web.handing_in import plain_name
from grader.web.replies import download
from grader.web.site import site
from grader.wording import counted

MAX_DOWNLOAD_BYTES = 100 * MEGABYTE

_IMPORTS = "imports"
_SEE_DASHBOARD = "The dashboard will list any score that falls, and whatever is in doubt."
_FORMATS = {
    "csv": ("A spreadsheet of everything", "csv"),
    "json": ("JSON", "json"),
    "canvas": ("Canvas", "csv"),
    "moodle": ("Moodle", "csv"),
    "brightspace": ("Brightspace", "csv"),
    "blackboard": ("Blackboard", "csv"),
    "feedback": ("Students' reports, for a bulk upload", "zip"),
}

pages = Blueprint("transfers", __name__, url_prefix="/staff")


def allow_class_download() -> None:
    """Run before the form is parsed, and after it is known that an instructor sent it."""
    if request.endpoint == "transfers.take_import":
        request.max_content_length = MAX_DOWNLOAD_BYTES


@pages.get("/import")
@open_to("instructor")
def imports() -> ResponseReturnValue:
    here = visit()
    grades = Grades(here.gradebook.database, here.course)
    return render_template(
        "staff_import.html",
        problems=grades.problems(grades.stored_notices, grades.students.records.values()),
        records=grades.students.records,
        settled=[
            one
            for one in grades.students.evidence.decisions
            if one.stands and one.work and one.kind in ("assign", "accept")
        ],
        words_of=shlex.split,
        most_bytes=MAX_DOWNLOAD_BYTES,
    )


@pages.post("/import")
@open_to("instructor")
def take_import() -> ResponseReturnValue:
    here, name = visit(), request.form.get("assignment", "")
    only = here.assignment(name) if name else None

    def action() -> list[str]:
        # The same name gets the same place, so that a new download replaces the old one's notices.
        folder = site().folder / _IMPORTS / (name or "any")
        paths, sheets = ([_save(x, folder) for x in _sent(key)] for key in ("download", "roster"))
        if not (paths or sheets):
            raise InputError("No file came. Choose a download, a roster, or both.")
        try:
            rosters = [read_roster(path) for path in sheets]
            with roster_warnings(here.gradebook, here.course) as warnings:
                received = receive_paths(here.gradebook, here.course, paths, only, rosters)
        except InputError as error:
            raise InputError(str(error).replace(f"{folder}/", "")) from error
        names = ", ".join(path.name for path in (*paths, *sheets))
        log_action(here.gradebook.database, here.account.name, f"Imported {names}")
        listed = len(class_list(Grades(here.gradebook.database, here.course))) if rosters else 0
        took = f"Took {counted(len(received.attempts), 'attempt')}, to be graded now."
        return [
            *[f"The class now has {counted(listed, 'student')}."] * bool(rosters),
            *[took, _SEE_DASHBOARD] * bool(paths),
            *warnings,
            *(one.text for one in Changes(here.gradebook.database, here.course).falls),
        ]

    return carry_out(action)


@pages.get("/export")
@open_to("instructor")
def exports() -> ResponseReturnValue:
    return _export_page()


@pages.post("/export")
@open_to("instructor")
def make_export() -> ResponseReturnValue:
    """Show what the export has to say before its file can be taken."""
    here, form, name = visit(), request.form.get("format", ""), request.form.get("assignment", "")
    if form not in _FORMATS:
        abort(400, "There is no such format.")
    notes = [one.text for one in Changes(here.gradebook.database, here.course).falls]
    file = f"{name or 'scores'}-{form}.{_FORMATS[form][1]}"
    with tempfile.TemporaryDirectory(prefix="numgrade-") as folder:
        try:
            only = here.gradebook.graded_assignment(here.course, name) if name else None
            export(
                form,
                here.gradebook,
                here.course,
                only=only,
                target=Path(folder, file),
                sheet=next((_save(one, Path(folder, "in")) for one in _sent("sheet")), None),
                column=request.form.get("column", "").strip() or None,
                zero_missing="zero_missing" in request.form,
                note=notes.append,
            )
        except InputError as error:
            return _export_page(refusal=for_browser(str(error).replace(f"{folder}/in/", "")))
        _latest_export().clear()
        _latest_export()[file] = Path(folder, file).read_bytes()
    log_action(here.gradebook.database, here.account.name, f"Exported {file}")
    return _export_page(
        file=file, notes=for_browser("\n".join(x for x in notes if folder not in x))
    )


@pages.get("/export/<file>")
@open_to("instructor")
def take_export(file: str) -> ResponseReturnValue:
    data = _latest_export().get(file) or abort(
        404, "Only your latest export is kept. Export again."
    )
    return download(file, data)


def _export_page(**outcome: object) -> str:
    graded = visit().gradebook.assignments(visit().course)
    return render_template("staff_export.html", formats=_FORMATS, graded=graded, **outcome)


def _latest_export() -> dict[str, bytes]:
    return site().remember(("export", visit().account.key), dict)


def _sent(field: str) -> list[FileStorage]:
    return [one for one in request.files.getlist(field) if one.filename]


def _save(sent: FileStorage, folder: Path) -> Path:
    path = folder / plain_name(sent.filename or "").encode()[-200:].decode(errors="ignore")
    folder.parent.mkdir(PRIVATE_FOLDER, exist_ok=True)
    folder.mkdir(PRIVATE_FOLDER, exist_ok=True)
    with whole_file(path, PRIVATE) as file:
        shutil.copyfileobj(sent.stream, file)
    return path
