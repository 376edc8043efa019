"""Says who the students are, and whose each piece of work, decision and account is.

No student has a stored key. `identify` works it all out from the evidence and today's course, so a
corrected roster corrects everything. The rules behind it are private to this package.
"""

import dataclasses
from collections.abc import Mapping

from msgspec.structs import replace

from grader.course import Course
from grader.gradebook.evidence import Evidence, carried_ids
from grader.gradebook.identity.lookup import find_group as find_group
from grader.gradebook.identity.lookup import find_student as find_student
from grader.gradebook.identity.lookup import find_work as find_work
from grader.gradebook.identity.records import StudentRecord as StudentRecord
from grader.gradebook.identity.students import RENAME_GROUP as RENAME_GROUP
from grader.gradebook.identity.students import UNMATCHED as UNMATCHED
from grader.gradebook.identity.students import Students as Students
from grader.gradebook.identity.students import spans_rosters as spans_rosters


def identify(evidence: Evidence, course: Course) -> Students:
    """Sort the evidence by student, with every renamed assignment under its id of today."""
    carried = carried_ids(evidence.decisions, course.assignments)
    return Students(_renamed(evidence, carried) if carried else evidence, course, carried)


def _renamed(evidence: Evidence, carried: Mapping[str, str]) -> Evidence:
    def today(assignment: str) -> str:
        return carried.get(assignment, assignment)

    return dataclasses.replace(
        evidence,
        mentions={
            key: dataclasses.replace(mention, assignment=today(mention.assignment))
            for key, mention in evidence.mentions.items()
        },
        decisions=[
            replace(decision, assignment=today(decision.assignment))
            for decision in evidence.decisions
        ],
        rosters={
            key: roster._replace(assignment=today(roster.assignment))
            for key, roster in evidence.rosters.items()
        },
        notices=[
            replace(notice, assignment=today(notice.assignment)) for notice in evidence.notices
        ],
    )
