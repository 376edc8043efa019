"""Finds the student, the group or the work that staff name in a command or a form."""

import os
from collections.abc import Collection

from grader.errors import InputError, suggest
from grader.gradebook.evidence import Mention, group_key
from grader.gradebook.identity.records import StudentRecord
from grader.gradebook.identity.students import Students
from grader.messages import Action
from grader.people import Roster, Student
from grader.wording import listed

_LONGEST_ADVICE = 200


def find_student(students: Students, text: str) -> StudentRecord:
    """Take an id, any identifier, a name that work came under, a name, or an earlier id."""
    text = text if text in students.records else text.strip()
    if text in students.records:
        return students.records[text]
    everyone = students.records.values()
    rows = Roster(record.student for record in everyone).candidates(Student(id=text))
    fitting = (
        [record for record in everyone if text in record.aliases]
        or [students.records[row.id] for row in rows]
        or students.once_called(text)
    )
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        ids = listed([record.student.id for record in fitting])
        raise InputError(
            f"'{text}' fits several students: {ids}. Give one of these ids.",
            code="several_students",
        )
    groups = {group_key(name) for record in everyone for name in record.groups.values()}
    if group_key(text) in groups:
        raise InputError(
            f"'{text}' is a group. Name one of its members, or decide for the whole group.",
            code="is_a_group",
            field="group",
        )
    raise _not_found(
        f"The gradebook has no student '{text}'.", "no_student", text, students.records
    )


def find_group(students: Students, text: str, assignment: str) -> str:
    """Take a group's name, or any of its members."""
    named = [students.group_named_in(decision) for decision in students.strays]
    named += [record.groups.get(assignment, "") for record in students.records.values()]
    if found := [name for name in named if name and group_key(name) == group_key(text)]:
        return found[0]
    members = [record for record in students.records.values() if text in record.aliases]
    groups = {record.groups.get(assignment, "") for record in members}
    if len(groups) == 1 and (group := groups.pop()):
        return group
    cause = f"'{text}' is no group of {assignment}, nor a member of one."
    if not any(named):
        raise InputError(f"{cause} It is not done in groups.", code="no_group")
    raise _not_found(cause, "no_group", text, set(named) - {""})


def find_work(students: Students, text: str, assignment: str) -> list[Mention]:
    """Take the name that work arrived under, or the path of a file that had none. Oldest first."""
    every = [
        work
        for work in students.evidence.mentions.values()
        if work.role in ("work", "migrated", "unnamed") and assignment in ("", work.assignment)
    ]
    every.sort(key=lambda work: work.run)
    own = students.records[text].own_work if text in students.records else []
    found = (
        [work for work in every if work.student.id == text]
        or [work for work in every if _is_same_path(work, text)]
        or [work for work in every if work in own]
    )
    names = list(dict.fromkeys(work.student.id for work in found))
    if len(names) > 1:
        raise InputError(
            f"The work of {text} came under several names: {listed(names)}. Give one.",
            code="several_names",
        )
    if not found:
        cause = f"No work arrived under the name or path '{text}'."
        raise _not_found(cause, "no_work", text, {work.student.id for work in every})
    # Of the files that were saved under one path, only the latest is meant.
    return [work for work in found if work.role != "unnamed" or work.run == found[-1].run]


def _is_same_path(work: Mention, text: str) -> bool:
    return work.role == "unnamed" and os.path.abspath(work.student.id) == os.path.abspath(text)  # noqa: PTH100


def _not_found(cause: str, code: str, text: str, valid: Collection[str]) -> InputError:
    """Suggest what was meant, or else where the ids are listed if they are too many."""
    advice = suggest(text, sorted(valid))
    if len(advice) <= _LONGEST_ADVICE:
        return InputError(f"{cause} {advice}", code=code)
    return InputError(cause, code=code, action=Action("see_students"))
