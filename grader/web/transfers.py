"""The instructor's pages for files that come from an LMS, and for files that go back to it."""

import shutil
import tempfile
from pathlib import Path

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import FileStorage

from grader.errors import InputError
from grader.files import PRIVATE, PRIVATE_FOLDER, whole_file
from grader.gradebook.invitations import class_list, roster_warnings
from grader.gradebook.run import receive_paths
from grader.intake import read_roster
from grader.intake.archive import MEGABYTE
from grader.messages import Message
from grader.reports.export import export
from grader.web.access import open_to, visit
from grader.web.forms import carry_out
from grader.web.handing_in import plain_name
from grader.web.replies import download
from grader.web.site import site
from grader.web.wording import for_browser
from grader.wording import counted

MAX_DOWNLOAD_BYTES = 100 * MEGABYTE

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
    """Raise the size limit for an import. This runs after `admit`, and before the form is read."""
    if request.endpoint == "transfers.take_import":
        request.max_content_length = MAX_DOWNLOAD_BYTES


@pages.get("/import")
@open_to("instructor")
def imports() -> ResponseReturnValue:
    scorer = visit().book.whole_class()
    return render_template(
        "staff_import.html",
        problems=scorer.problems(),
        records=scorer.students.records,
        settled=[
            decision
            for decision in scorer.students.evidence.decisions
            if decision.stands and decision.work and decision.kind in ("assign", "accept")
        ],
        most_bytes=MAX_DOWNLOAD_BYTES,
    )


@pages.post("/import")
@open_to("instructor")
def take_import() -> ResponseReturnValue:
    here, name = visit(), request.form.get("assignment", "")
    only = here.assignment(name) if name else None

    def action() -> list[str]:
        folder = _import_folder(name)
        paths = [_save(sent, folder) for sent in _sent("download")]
        sheets = [_save(sent, folder) for sent in _sent("roster")]
        if not (paths or sheets):
            raise InputError("No file came. Choose a download, a roster, or both.")
        book, rosters = here.book, [read_roster(path) for path in sheets]
        with roster_warnings(book) as warnings:
            received = receive_paths(book, paths, only, rosters)
        names = ", ".join(path.name for path in (*paths, *sheets))
        book.log(here.account.name, f"Imported {names}")
        lines = []
        if rosters:
            size = len(class_list(book.whole_class().students))
            lines.append(f"The class now has {counted(size, 'student')}.")
        if paths:
            found = counted(len(received.attempts), "attempt")
            lines.append(f"Took {found}. Those that are new are graded now.")
            lines.append(_SEE_DASHBOARD)
        return [*lines, *warnings, *(fall.text for fall in book.changes().falls)]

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
    notes = [Message(fall.text) for fall in here.book.changes().falls]
    file = f"{name or 'scores'}-{form}.{_FORMATS[form][1]}"
    with tempfile.TemporaryDirectory(prefix="numgrade-") as folder:
        sent_in = Path(folder, "in")
        paths = here.paths.with_folder(sent_in)
        try:
            export(
                form,
                here.book,
                only=here.book.gradebook.graded_assignment(here.course, here.assignment(name).id)
                if name
                else None,
                target=Path(folder, file),
                sheet=next((_save(sent, sent_in) for sent in _sent("sheet")), None),
                column=request.form.get("column", "").strip() or None,
                zero_missing="zero_missing" in request.form,
                note=notes.append,
            )
        except InputError as error:
            return _export_page(refusal=for_browser(error.message, paths))
        _latest_export().clear()
        _latest_export()[file] = Path(folder, file).read_bytes()
    here.book.log(here.account.name, f"Exported {file}")
    return _export_page(
        file=file, notes=[line for note in notes for line in for_browser(note, paths)]
    )


@pages.get("/export/<file>")
@open_to("instructor")
def take_export(file: str) -> ResponseReturnValue:
    data = _latest_export().get(file) or abort(
        404, "Only your latest export is kept. Export again."
    )
    return download(file, data)


def _import_folder(assignment: str) -> Path:
    """Give each assignment one folder, so that a new download replaces the old one's notices.

    A renamed assignment keeps its folder, since decisions name the files in it.
    """
    folders = [site().import_folder(name) for name in visit().book.stored_ids(assignment)]
    return next((folder for folder in folders if folder.is_dir()), folders[0])


def _export_page(**outcome: object) -> str:
    graded = visit().book.assignments
    return render_template("staff_export.html", formats=_FORMATS, graded=graded, **outcome)


def _latest_export() -> dict[str, bytes]:
    return site().remember(("export", visit().account.key), dict)


def _sent(field: str) -> list[FileStorage]:
    return [sent for sent in request.files.getlist(field) if sent.filename]


def _save(sent: FileStorage, folder: Path) -> Path:
    path = folder / plain_name(sent.filename or "").encode()[-200:].decode(errors="ignore")
    folder.parent.mkdir(PRIVATE_FOLDER, exist_ok=True)
    folder.mkdir(PRIVATE_FOLDER, exist_ok=True)
    with whole_file(path, PRIVATE) as file:
        shutil.copyfileobj(sent.stream, file)
    return path
