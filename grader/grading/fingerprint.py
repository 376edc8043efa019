"""A fingerprint is a hash of all that can move an assignment's scores, besides the submission.

A stored result is stale, and is graded again, when its fingerprint is not today's.
"""

import hashlib
from pathlib import Path

import msgspec

from grader.course import Assignment, Course, read_bytes
from grader.text import decode

GRADING_VERSION = 2
"""Raise this when a change to numgrade changes results. Every stored attempt is then regraded."""


def fingerprint(course: Course, assignment: Assignment) -> str:
    """Hash what decides scores, which leaves out titles, due dates and the other assignments."""
    files = [
        path
        for path in course.files_of(assignment)
        # Of the public files only data counts: not the handout, the stub or the public checks.
        if not (path.is_relative_to(assignment.public_folder) and path.suffix in (".py", ".md"))
    ]
    settings = course.settings
    parts: list[object] = [
        (settings.seed, settings.limits, assignment.off_limits, assignment.allowed),
        assignment.exercises,
        [(path.name, file_digest(path)) for path in files],
    ]
    # Only where they are used, so that every other assignment keeps its fingerprint.
    if assignment.packages or assignment.in_place:
        parts.append([sorted(assignment.packages), sorted(assignment.in_place)])
    return f"{GRADING_VERSION}:{_hash(*parts)}"


def grading_version(stored: str) -> int:
    """Read the grading version off a fingerprint. Those of version 1 are a bare hash."""
    version, colon, _ = stored.partition(":")
    return int(version) if colon else 1


def edit_stamp(course: Course, assignment: Assignment) -> str:
    """Hash all that a loaded grader may have read, whether or not it can move a score."""
    files = [(ascii(path), file_digest(path)) for path in course.files_of(assignment)]
    return _hash(course.settings, ascii(assignment.stub_snapshot), files)


def file_digest(path: Path) -> str:
    """Hash a file. Python source has the same digest in any encoding and line ending."""
    data = read_bytes(path)
    return hashlib.sha256(decode(data).encode() if path.suffix == ".py" else data).hexdigest()


def _hash(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()
