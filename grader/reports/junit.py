"""This module writes JUnit XML: a suite for each student and assignment, a case for each check."""

from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from grader.gradebook.grades import Grade
from grader.intake.source import is_notebook
from grader.reports.feedback import Feedback, checked_exercises, explanation
from grader.results import Status
from grader.text import character_reference, defuse, printable, shorten

_LONGEST_MESSAGE = 200
_COUNTS = {"tests": "", "failures": "/failure", "errors": "/error", "skipped": "/skipped"}


def junit_xml(grades: Iterable[Grade], *, practice: bool = False) -> Iterator[str]:
    """Write the file in pieces, so that a large class is never in memory at once.

    A `practice` run knows no student: the origin of each grade is the file that was checked.
    """
    yield '<?xml version="1.0" encoding="utf-8"?>\n<testsuites name="numgrade">\n'
    for grade in grades:
        suite = _suite(grade, practice)
        indent(suite, level=1)
        text = printable(tostring(suite, encoding="unicode").replace("\r", "\\r"))
        yield "  " + defuse(text, character_reference) + "\n"
    yield "</testsuites>\n"


def _suite(grade: Grade, practice: bool) -> Element:
    if practice:
        name = grade.assignment + ("-notebook" if is_notebook(grade.origin) else "")
    else:
        name = f"{grade.student}.{grade.assignment}"
    suite = Element("testsuite", name=name)
    _add_properties(
        suite,
        student=None if practice else grade.student,
        assignment=grade.assignment,
        status=grade.status.value,
        score=grade.score,
        max_score=grade.max_score,
        group=grade.group or None,
        excused="true" if grade.excused else None,
        free_days=grade.lateness.free_days or None,
        points_to_come=grade.points_to_come or None,
        **{f"rubric.{part.name}": part.score for part in grade.parts},
        **{f"credit.{name}": credit.score for name, credit in grade.credits.items()},
    )
    if not grade.excused:
        for exercise in checked_exercises(grade.result):
            for check in exercise.checks:
                case = _add_case(suite, f"{name}.{exercise.name}", check.name)
                _add_properties(case, kind=check.kind, score=check.score, max_score=check.max_score)
                if check.status is not Status.PASSED:
                    _add_problem(case, check.status, check.summary, explanation(check))
    if suite.find("testcase") is None:
        case = _add_case(suite, name, "submission")
        if grade.excused:
            SubElement(case, "skipped", message=Feedback(grade).headline)
        else:
            _add_problem(case, grade.status, Feedback(grade).headline, grade.result.message)
    for attribute, path in _COUNTS.items():
        suite.set(attribute, str(len(suite.findall(f"testcase{path}"))))
    suite.set("time", "0")
    return suite


def _add_case(suite: Element, classname: str, name: str) -> Element:
    return SubElement(suite, "testcase", classname=classname, name=name, time="0")


def _add_problem(case: Element, status: Status, summary: str, details: str) -> None:
    tag = "error" if status is Status.GRADER_FAULT else "failure"
    message = shorten(summary, _LONGEST_MESSAGE)
    SubElement(case, tag, type=status.value, message=message).text = details


def _add_properties(parent: Element, **values: str | float | None) -> None:
    properties = SubElement(parent, "properties")
    for name, value in values.items():
        if value is not None:
            text = value if isinstance(value, str) else f"{value:.15g}"
            SubElement(properties, "property", name=name, value=text)
