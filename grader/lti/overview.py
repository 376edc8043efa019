"""Lists what staff should know of how the LMS's users and the gradebook's students pair up."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from grader.gradebook.identity.students import Students
from grader.lti.members import Enrolment
from grader.people import Student, name_key, name_keys
from grader.wording import listed


class Pairing(NamedTuple):
    user: str
    person: Student
    """As the LMS has them."""
    words: str


class Overview(NamedTuple):
    doubtful: list[Pairing]
    """Users who are students of their own, and may be one of the roster's."""
    by_hand: list[Pairing]
    without_user: list[Student]
    """Students whose scores go nowhere."""


def overview(students: Students, enrolled: Sequence[Enrolment]) -> Overview:
    lms = students.lms
    users = [one.user for one in enrolled if one.role == "student"]
    reached, added = {lms.records[user] for user in users}, set(lms.added.values())
    records = [one for one in students.records.values() if not one.standing("drop")]
    others = [one for one in records if one not in reached]
    has_roster = any(one.listed and one not in added for one in records)
    namesakes = defaultdict(list)
    for record in (one for one in others if one.listed):
        for key in name_keys(record.student.name):
            namesakes[key].append(record.student.id)
    doubtful, by_hand = [], []
    for user in dict.fromkeys(users):
        person, record = lms.rows[user][-1].student, lms.records[user]
        if user in lms.by_hand and record not in added:
            by_hand.append(Pairing(user, person, f"Joined by staff to {record.student.id}."))
        elif record in added and has_roster and not record.standing("drop"):
            cause = lms.doubts.get(user, "No id or address of theirs is on the roster.")
            if ids := namesakes.get(name_key(person.name)):
                cause += f" Only the name fits {listed(ids)}."
            doubtful.append(Pairing(user, person, cause))
    return Overview(doubtful, by_hand, [one.student for one in others])
