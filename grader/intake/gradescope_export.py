"""Reads who handed in each folder of Gradescope's "Export Submissions", and when."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from grader.intake.archive import MAX_BYTES_READ, Refused, SafePath
from grader.intake.student_files import StudentFiles, file_notice
from grader.messages import Message
from grader.notices import Notice
from grader.people import Student
from grader.text import decode

METADATA_FILE = "submission_metadata.yml"

_FOLDER = r"submission_\d+"


def is_export_folder(entry: SafePath) -> bool:
    return entry.is_container and bool(re.fullmatch(_FOLDER, entry.name.removesuffix(".zip")))


def is_export(entries: Sequence[SafePath]) -> bool:
    has_metadata = any(entry.name == METADATA_FILE for entry in entries)
    return has_metadata and any(map(is_export_folder, entries))


def read_export(entries: Sequence[SafePath]) -> Iterator[StudentFiles | Notice]:
    """Give each folder to every one of its submitters. `entries` includes the metadata."""
    metadata = next(entry for entry in entries if entry.name == METADATA_FILE)
    try:
        records = _records(decode(metadata.read(MAX_BYTES_READ)))
    except Refused as error:
        records = {}
        yield file_notice("refused", metadata.origin, error.message)
    for entry in entries:
        if entry.name == METADATA_FILE:
            continue
        record = records.get(entry.name.removesuffix(".zip"), "")
        submitters = _value(record, "submitters")
        students = list(map(_student, submitters)) if isinstance(submitters, list) else []
        known = [student for student in students if student.id]
        if not known or len(known) < len(students):
            cause = f"{METADATA_FILE} does not give an address or an id for each of its submitters"
            yield StudentFiles.ownerless(entry, Message(cause, code="unknown_submitter"))
        time = _value(record, "created_at")
        for student in known:
            yield StudentFiles(
                student=student,
                origin=entry.origin,
                entries=[entry],
                written_time=time if isinstance(time, str) else "",
                from_lms=True,
            )


def _records(text: str) -> dict[str, str]:
    """Cut the file at each folder's name, since real exports are not valid YAML as a whole.

    A folder that has two records gets neither.
    """
    _, *pieces = re.split(rf"^({_FOLDER}):[ \t]*$", text, flags=re.MULTILINE)
    found = defaultdict(list)
    for folder, record in zip(pieces[::2], pieces[1::2], strict=True):
        found[folder].append(record)
    return {folder: records[0] for folder, records in found.items() if len(records) == 1}


def _value(record: str, key: str) -> object:
    """Parse one key alone, so that students' own output under `:results:` is never parsed."""
    import yaml

    if not (lines := re.search(rf"^  :{key}:.*(?:\n  [- ].*)*", record, re.MULTILINE)):
        return None
    try:
        # BaseLoader builds no objects, and keeps the id 007 as it is written.
        document = yaml.load(lines[0], yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError):
        return None
    return document.get(f":{key}") if isinstance(document, dict) else None


def _student(submitter: object) -> Student:
    """Go by the address first: students can type any id into Gradescope."""
    fields = submitter if isinstance(submitter, dict) else {}
    name, email, number = (_text(fields.get(key)) for key in (":name", ":email", ":sid"))
    identifiers = {system: value for system, value in (("email", email), ("sis", number)) if value}
    return Student(id=email or number, name=name, identifiers=identifiers)


def _text(value: object) -> str:
    return value.strip() if isinstance(value, str) and value not in ("~", "null") else ""
