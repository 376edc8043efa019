"""Lists what staff should know of how the LMS's users and the gradebook's students pair up."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from grader.gradebook.identity import Students
from grader.lti.members import Enrolment
from grader.people import Student, name_key, name_keys
from grader.wording import listed


class Pairing(NamedTuple):
    user: str
    person: Student
    """As the LMS has them."""
    words: str


class Overview(NamedTuple):
    unjoined: list[Pairing]
    """Users who are students of their own, and may be one of the roster's."""
    by_hand: list[Pairing]
    without_user: list[Student]
    """Students whose scores go nowhere."""


def overview(students: Students, enrolled: Sequence[Enrolment]) -> Overview:
    lms = students.lms
    users = [enrolment.user for enrolment in enrolled if enrolment.role == "student"]
    reached, added = {lms.records[user] for user in users}, set(lms.added.values())
    records = [record for record in students.records.values() if not record.is_dropped]
    others = [record for record in records if record not in reached]
    has_roster = any(record.listed and record not in added for record in records)
    namesakes = defaultdict(list)
    for record in others:
        if record.listed:
            for key in name_keys(record.student.name):
                namesakes[key].append(record.student.id)
    unjoined, by_hand = [], []
    for user in dict.fromkeys(users):
        person, record = lms.rows[user][-1].student, lms.records[user]
        if user in lms.by_hand and record not in added:
            by_hand.append(Pairing(user, person, f"Joined by staff to {record.student.id}."))
        elif record in added and has_roster and not record.is_dropped:
            cause = lms.why_not_joined.get(user, "No id or address of theirs is on the roster.")
            if ids := namesakes.get(name_key(person.name)):
                cause += f" Only the name fits {listed(ids)}."
            unjoined.append(Pairing(user, person, cause))
    return Overview(unjoined, by_hand, [record.student for record in others])
