"""Finds the student, the group or the work that someone names on the command line."""

import os
from collections.abc import Collection

from grader.errors import InputError, suggest
from grader.gradebook.evidence import Mention, group_key
from grader.gradebook.identity.records import StudentRecord
from grader.gradebook.identity.students import Students
from grader.gradebook.scoring.scorer import Grades
from grader.people import Roster, Student
from grader.wording import listed

_LONGEST_ADVICE = 200


def find_student(grades: Grades, text: str) -> StudentRecord:
    """Take an id, any identifier, a name that work came under, a name, or an earlier id."""
    students = grades.students
    text = text if text in students.records else text.strip()
    if text in students.records:
        return students.records[text]
    everyone = students.records.values()
    rows = Roster(record.student for record in everyone).candidates(Student(id=text))
    fitting = [record for record in everyone if text in record.aliases]
    fitting = fitting or [students.records[row.id] for row in rows]
    for former in () if fitting else grades.former_students(text)[:1]:
        ranked = students.subjects.best_fit(former, was_listed=True)
        fitting = [record for weight, record in ranked if weight == ranked[0][0]]
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        ids = listed([record.student.id for record in fitting])
        raise InputError(f"'{text}' fits several students: {ids}. Give one of these ids.")
    if any(group_key(name) == group_key(text) for one in everyone for name in one.groups.values()):
        raise InputError(f"'{text}' is a group. Name one of its members, or add --group.")
    raise InputError(f"The gradebook has no student '{text}'. {_advice(text, students.records)}")


def find_group(students: Students, text: str, assignment: str) -> str:
    """Take a group's name, or any of its members."""
    named = [students.group_named_in(one) for one in students.strays]
    named += [record.groups.get(assignment, "") for record in students.records.values()]
    if found := [name for name in named if name and group_key(name) == group_key(text)]:
        return found[0]
    members = [record for record in students.records.values() if text in record.aliases]
    groups = {record.groups.get(assignment, "") for record in members}
    if len(groups) == 1 and (group := groups.pop()):
        return group
    advice = _advice(text, set(named) - {""}) if any(named) else "It is not done in groups."
    raise InputError(f"'{text}' is no group of {assignment}, nor a member of one. {advice}")


def find_work(students: Students, text: str, assignment: str) -> list[Mention]:
    """Take the name that work arrived under, or the path of a file that had none. Oldest first."""
    mentions = students.evidence.mentions.values()
    work = [one for one in mentions if one.role in ("work", "migrated", "unnamed")]
    work = sorted((one for one in work if assignment in ("", one.assignment)), key=lambda x: x.run)
    own = students.records[text].own_work if text in students.records else []
    found = [one for one in work if one.student.id == text]
    found = found or [one for one in work if _is_same_path(one, text)]
    found = found or [one for one in work if one in own]
    names = list(dict.fromkeys(one.student.id for one in found))
    if len(names) > 1:
        raise InputError(f"The work of {text} came under several names: {listed(names)}. Give one.")
    if not found:
        advice = _advice(text, {one.student.id for one in work})
        raise InputError(f"No work arrived under the name or path '{text}'. {advice}")
    # Of the files that were saved under one path, only the latest is meant.
    return [one for one in found if one.role != "unnamed" or one.run == found[-1].run]


def _is_same_path(work: Mention, text: str) -> bool:
    return work.role == "unnamed" and os.path.abspath(work.student.id) == os.path.abspath(text)  # noqa: PTH100


def _advice(text: str, valid: Collection[str]) -> str:
    advice = suggest(text, sorted(valid))
    return advice if len(advice) <= _LONGEST_ADVICE else "`grader export csv` lists the ids."
