"""`grader demo --serve` starts the server on the synthetic class, and prints two links."""

from collections.abc import Callable
from pathlib import Path

from grader.gradebook import CourseBook, Gradebook
from grader.gradebook.invitations import invite_staff, invite_students
from grader.web.server import serve

_STUDENT = "student04"
"""The first of the demo's students who has made mistakes."""


def serve_demo(
    named: Path | None, folder: Path, port: int, jobs: int, warn: Callable[[str], None]
) -> None:
    def print_links(address: str) -> None:
        with Gradebook.open(folder) as gradebook:
            book = CourseBook(gradebook, gradebook.course(named))
            (student,) = invite_students(book, [_STUDENT], "demo")
            instructor = invite_staff(book, "instructor01", "instructor", "demo")
        print(
            f"\nServing the synthetic class at {address}. Ctrl-C stops it.\n"
            f"  Student:     {student.link}\n"
            f"  Instructor:  {instructor.link}\n"
            f"A browser holds one of them at a time. Files to upload are in {folder.parent}/class.",
            flush=True,
        )

    serve(
        named,
        folder,
        host="127.0.0.1",
        port=port,
        jobs=jobs,
        scheduler=None,
        warn=warn,
        on_ready=print_links,
        is_demo=True,
    )
