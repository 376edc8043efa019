"""`grader submit` checks the work, says what is unfinished, hands it in, and keeps a copy."""

import tempfile
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from grader.course import Course
from grader.errors import GraderFault, InputError
from grader.files import whole_folder, zipped
from grader.intake import find_submissions
from grader.messages import command_line
from grader.reports.feedback import out_of
from grader.reports.screen import Screen
from grader.results import Result, Status
from grader.sandbox.launcher import open_launcher
from grader.student.check import NOT_A_GRADE, run_public_checks
from grader.student.exchange import deliver, inbound_of
from grader.student.server import CourseServer
from grader.student.workspace import StudentFile, Workspace, find_files, notebook_name, shown
from grader.submission import Submission
from grader.text import one_line
from grader.wording import counted, written

COPIES = "handed-in"


def submit(
    course_folder: Path | None, target: str | None, *, as_zip: bool, address: str | None = None
) -> None:
    workspace, files = find_files(course_folder, target)
    file, screen = _the_one(files), Screen()
    address = None if as_zip else address or workspace.settings.server.url
    server = CourseServer(address) if address else None
    if file.submission.unreadable:
        raise InputError(f"{file.submission.unreadable}. Nothing was handed in. Mend that file.")
    contents = _contents(file)
    archive = zipped(contents)
    _require_same_on_arrival(workspace, file, archive, main=next(iter(contents)))
    result = _checked(workspace, file, screen)
    # An untouched stub would be the latest attempt, and so take the place of any real one.
    if not file.is_started and result and result.status is Status.NOT_ATTEMPTED:
        raise InputError(
            f"{shown(file.path)} has no exercise attempted. Nothing was handed in. "
            "Save your work, or name the file that holds it."
        )
    _print_standing(file, result, screen)

    now, due = datetime.now(UTC), file.assignment.due
    facts = {
        "Assignment": file.assignment.id,
        "Files": ", ".join(contents),
        "Time": written(now.astimezone(due.tzinfo if due else None)),
        "Receipt": file.submission.receipt,
    }
    if server:
        receipt = server.hand_in(file.assignment.id, f"{file.assignment.id}.zip", archive)
        time = written(receipt.submitted_at.astimezone())
        facts = {"Student": receipt.student} | facts | {"Time": time, "Receipt": receipt.receipt}
        _confirm(workspace, archive, facts, now, screen)
        _print_outcome(server.outcome(receipt.attempt), screen)
        screen.line(one_line(f"Your report is at {server.address}/attempts/{receipt.attempt}"))
        return
    if as_zip or workspace.settings.exchange is None:
        copy = _keep_copy(workspace, file.assignment.id, archive, facts, now)
        _print_receipt(facts, screen)
        screen.say("Packed, but not handed in until you upload this to the course's site:", "bold")
        screen.line(one_line(shown(copy)))
    else:
        inbound = inbound_of(workspace.settings.exchange)
        facts = {"Student": deliver(inbound, file.assignment.id, contents, now)} | facts
        _confirm(workspace, archive, facts, now, screen)
    if due and now > due + timedelta(minutes=workspace.settings.late.grace_minutes):
        late = f"It was due {written(due)}, so it is late without an extension."
        screen.say(late, "yellow", label="Warning: ")


def _confirm(
    workspace: Workspace, archive: bytes, facts: dict[str, str], now: datetime, screen: Screen
) -> None:
    _print_receipt(facts, screen)
    screen.say("Handed in.", "bold green")
    try:
        copy = _keep_copy(workspace, facts["Assignment"], archive, facts, now)
    except InputError:
        screen.say(f"No copy could be kept in {COPIES}, so note the receipt.", "yellow")
    else:
        screen.line(one_line(f"Your copy is {shown(copy)}"))


def _print_outcome(reply: dict[str, Any], screen: Screen) -> None:
    screen.line()
    if result := reply.get("result"):
        screen.say(f"Score: {out_of(result['score'], result['max_score'])}", "bold")
        if to_come := result.get("points_to_come"):
            screen.say(f"Staff mark the other {to_come:g} points, which are still to come.")
        if reason := result["lateness"]["reason"]:
            screen.say(one_line(reason), "yellow")
    elif reply["state"] == "withheld":
        screen.say("It is graded, and the course shows its results later.")
    else:
        screen.say("It is waiting to be graded.")
    if (left := reply.get("attempts_left")) is not None:
        screen.say(f"You have {counted(left, 'attempt')} left.")


def _the_one(files: list[StudentFile]) -> StudentFile:
    if len(files) == 1:
        return files[0]
    if not files:
        raise InputError("No assignment is started, so nothing was handed in. Save your work.")
    ids = list(dict.fromkeys(file.assignment.id for file in files))
    if len(ids) > 1:
        cause, choices = "Several assignments are started", ids
    else:
        cause = f"Both {files[0].path.name} and {files[1].path.name} hold work"
        # Windows reads forward slashes too, and no shell needs them quoted.
        choices = [Path(shown(file.path)).as_posix() for file in files]
    commands = "".join(f"\n  {command_line('submit', choice)}" for choice in choices)
    raise InputError(f"{cause}, so nothing was handed in. Say which you mean:{commands}")


def _contents(file: StudentFile) -> dict[str, bytes]:
    """Read the file and its helpers as they are on disk, and give it the assignment's own name."""
    assignment, submission = file.assignment, file.submission
    main = assignment.file if submission.main == assignment.file else notebook_name(assignment)
    paths = {main: file.path} | {name: file.path.parent / name for name in file.helpers}
    try:
        return {name: path.read_bytes() for name, path in paths.items()}
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Nothing was handed in.") from error


def _require_same_on_arrival(course: Course, file: StudentFile, archive: bytes, main: str) -> None:
    """Check that `grade` will read the same code from the zip, so that the receipt is valid."""
    with tempfile.TemporaryDirectory(prefix="numgrade-") as folder:
        path = Path(folder, "student01", f"{file.assignment.id}.zip")
        path.parent.mkdir()
        path.write_bytes(archive)
        found = find_submissions([Path(folder)], course, file.assignment)
        counted = [work for work in found if isinstance(work, Submission)][-1]
    if counted.digest == file.submission.digest:
        return
    if counted.main != main:
        raise InputError(
            f"{shown(file.path)} imports {counted.main}, which would be graded in its place. "
            f"Nothing was handed in. Hand in {counted.main}, or remove that import."
        )
    raise InputError(
        f"{shown(file.path)} or a file that it imports changed while it was being packed. "
        "Nothing was handed in. Save your files, and run the command again."
    )


def _checked(workspace: Workspace, file: StudentFile, screen: Screen) -> Result | None:
    """Run the public checks, and only warn if they cannot run: the work must still go in."""
    try:
        with closing(open_launcher(confined=False)) as launcher:
            result = run_public_checks(workspace, file.assignment, file.submission, launcher)
        if result.status is Status.GRADER_FAULT:
            raise GraderFault(result.message)
    except (InputError, GraderFault, OSError) as error:
        screen.say(f"The public checks could not run. {error}", "yellow", label="Warning: ")
        return None
    return result


def _print_standing(file: StudentFile, result: Result | None, screen: Screen) -> None:
    warnings = file.warnings
    if result:
        for note in result.notes:
            warnings.append(f"{note.frame.place}: {note.text}" if note.frame else note.text)
        unfinished = [
            f"{exercise.name} ({exercise.status.words})"
            for exercise in result.exercises
            if exercise.status is not Status.PASSED
        ]
        if unfinished:
            warnings.append(f"Unfinished: {', '.join(unfinished)}. `grader check` says why.")
        else:
            screen.say("Every check passes.", "green")
            screen.say(NOT_A_GRADE)
    for warning in warnings:
        screen.say(one_line(warning), "yellow", label="Warning: ")


def _print_receipt(facts: dict[str, str], screen: Screen) -> None:
    screen.line()
    for label, text in facts.items():
        screen.say(one_line(text), label=label.ljust(12))
    screen.line()


def _keep_copy(
    workspace: Workspace, assignment: str, archive: bytes, facts: dict[str, str], now: datetime
) -> Path:
    """Keep the zip and its receipt in a new folder, so the zip always has the assignment's name."""
    attempts = workspace.home / COPIES / assignment
    folder, name = attempts / f"{now:%Y-%m-%d_%H%M%S.%f}Z", f"{assignment}.zip"
    receipt = "".join(f"{label:12}{text}\n" for label, text in facts.items())
    try:
        attempts.mkdir(parents=True, exist_ok=True)
        with whole_folder(folder, {name: archive, "receipt.txt": receipt.encode()}):
            return folder / name
    except OSError as error:
        raise InputError(
            f"{attempts} cannot be written ({error.strerror}). Nothing was packed. "
            "Make room or mend the folder, and run the command again."
        ) from error
