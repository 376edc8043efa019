"""Makes a record for each student, and gives each piece of work and each decision to one."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from msgspec.structs import replace

from grader.course import Course
from grader.gradebook.evidence import LTI, Account, Decision, Evidence, Mention, group_key
from grader.gradebook.identity.lms_users import LmsUsers
from grader.gradebook.identity.records import OwnerNotice, StudentRecord
from grader.gradebook.identity.subjects import SubjectFinder
from grader.messages import Message
from grader.people import (
    LASTING_NUMBERS,
    Match,
    Roster,
    Student,
    name_key,
    names_differ,
    without_moodle_number,
)
from grader.wording import listed

UNMATCHED = " (unmatched)"
"""It ends the id of someone whose work is not that of the roster's student with the same id."""
RENAME_GROUP = "If they are two groups, give them different names."


class Students:
    """The students whom some evidence is about. `identify` makes it."""

    def __init__(self, evidence: Evidence, course: Course, carried: Mapping[str, str]) -> None:
        self.evidence = evidence
        self.carried = carried
        """Today's id of each assignment that was renamed. The evidence has today's ids."""
        self._course = course
        self._work = self._with_role("work", "migrated", "unnamed")
        self._roster_kinds = {roster.kind for roster in evidence.rosters.values()}
        self._worksheets = {roster.assignment for roster in evidence.rosters.values()} - {""}
        self._migrated = {
            carried.get(name, name)
            for name, graded in evidence.assignments.items()
            if graded.is_migrated
        }
        self.assigned: dict[Mention, Student] = {}
        self._groups_named: dict[int, str] = {}
        self._build()
        # Whom work was assigned to is itself found from the evidence, so that takes a first pass.
        for decision in evidence.decisions:
            if decision.kind == "assign" and decision.stands:
                owner = self._subject_of(decision).student
                self.assigned |= dict.fromkeys(self._covered_by(decision), owner)
        if self.assigned:
            self._build()
        self.strays = self._hand_out_decisions()
        """The decisions about a group that no longer has any member."""

    def is_expected(self, record: StudentRecord, assignment: str) -> bool:
        """Say whether a roster lists the student for this assignment, work or no work."""
        if assignment in self._worksheets:
            return assignment in record.rows
        if (row := record.rows.get("")) is None:
            return False
        # Schema 1 noted who was missing from each assignment that it graded.
        return not (self._kind_of(row) == "migrated" and assignment in self._migrated)

    def members(self, group: str, assignment: str) -> list[StudentRecord]:
        return self._members.get((assignment, group_key(group)), [])

    def group_named_in(self, decision: Decision) -> str:
        """Give the group that a decision is about, if it is about one."""
        return self._groups_named.get(decision.key, "")

    def owner_of(self, account: Account) -> StudentRecord | None:
        """Find whose an account is, whether or not it still lets them in."""
        if account.lms_user:
            return self.lms.records.get(account.lms_user)
        if subject := self.evidence.mentions.get(account.subject or 0):
            return self._subjects.certain_fit(subject.student, was_listed=account.was_listed)
        return None

    def once_called(self, student_id: str) -> list[StudentRecord]:
        """List those who best fit the student who last had this id on any roster."""
        former = self.evidence.roster_rows.get(student_id)
        ranked = self._subjects.best_fit(former, was_listed=True) if former else []
        return [record for weight, record in ranked if weight == ranked[0][0]]

    def _build(self) -> None:
        self.records: dict[str, StudentRecord] = {}
        self.owners: dict[Mention, StudentRecord] = {}
        self._members: dict[tuple[str, str], list[StudentRecord]] = defaultdict(list)
        self._by_worksheet: set[Mention] = set()
        rows = self._with_role("row")
        self._list_students([row for row in rows if self._kind_of(row) != "lms"])
        # Work may be matched by name to the rosters' students, and never to the LMS's.
        roster = self._roster()
        self.lms = LmsUsers([row for row in rows if self._kind_of(row) == "lms"], self.records)
        self._share_in_groups(self._place_work(roster))
        self._remove_leavers()
        self._subjects = SubjectFinder(self.records)

    def _with_role(self, *roles: str) -> list[Mention]:
        return [mention for mention in self.evidence.mentions.values() if mention.role in roles]

    def _kind_of(self, row: Mention) -> str:
        return self.evidence.rosters[row.roster or 0].kind

    def _subject_of(self, decision: Decision) -> StudentRecord:
        known = self.evidence.mentions[decision.subject or 0].student
        return self._subjects.subject_of(decision, known)

    def _remove_leavers(self) -> None:
        """Remove those who have left the LMS's course, unless they have handed in work."""
        for user, record in self.lms.added.items():
            if not record.listed:
                cause = f"{record.student.id} {self.lms.rows[user][-1].absence}"
                message = Message(cause, code="left_lms")
                for work in record.own_work:
                    record.owner_notices.append(OwnerNotice("unmatched", message, work))
                if not record.own_work:
                    del self.records[record.student.id]

    def _list_students(self, rows: Sequence[Mention]) -> None:
        """Make a student of each roster's row, and join each worksheet's row to one if it fits."""
        for row in rows:
            if not row.assignment:
                self.records[row.student.id] = StudentRecord(row.student, row.student, {"": row})
        people = _by_person([row for row in rows if row.assignment])
        matches = self._roster().match([student for student, _ in people])
        for (student, own_rows), match in zip(people, matches, strict=True):
            record = self.records[match.row.id] if match.row else self._unlisted(student)
            record.student = record.listed = _joined(record.student, student)
            record.rows |= {row.assignment: row for row in own_rows}
        for record in self.records.values():
            for assignment in self._course.assignments:
                if group := _group_of(record, assignment):
                    self._members[assignment, group_key(group)].append(record)

    def _roster(self) -> Roster:
        return Roster(record.student for record in self.records.values())

    def _unlisted(self, student: Student) -> StudentRecord:
        """Give the record of someone who fits no row, and never that of a row with their id."""
        if student.id in self.records and self.records[student.id].listed:
            student = replace(student, id=student.id + UNMATCHED)
        return self.records.setdefault(student.id, StudentRecord(without_moodle_number(student)))

    def _place_work(self, roster: Roster) -> list[Mention]:
        """Give each name that work arrived under to its student. Return those of groups."""
        of_groups, found = [], {}
        numbered = self._by_participant_number()
        renamed = _moodle_ids(self._work)
        self._place_uploads(
            [work for work in self._work if work.signed_in and work not in self.assigned]
        )
        for work in self._work:
            owner = self.assigned.get(work)
            if work in self.owners:
                continue
            if not owner and work.role == "unnamed":
                continue
            if not owner and self._is_group(work, roster):
                of_groups.append(work)
                continue
            if not owner and (record := numbered.get(work.participant)):
                owner = record.student
                self._by_worksheet.add(work)
            if not owner and work.role == "migrated" and "migrated" in self._roster_kinds:
                owner = work.student
            if not owner and self.lms.records and not roster.look_up(work.student).is_sure:
                record = self.lms.owner_of(work.student)
                owner = record.student if record else None
            if owner:
                self.owners[work] = self.records.setdefault(
                    owner.id, StudentRecord(without_moodle_number(owner))
                )
            # Work with a known owner is matched too, so that a namesake cannot take its row.
            found[work] = Student(id=owner.id) if owner else renamed.get(work, work.student)
        names = list(found)
        matches = roster.match(list(found.values()), lambda i, j: _are_two(names[i], names[j]))
        # Canvas user 101 stays the same student when a later download spells the name otherwise.
        by_id = {
            work.student.id: match
            for work, match in zip(names, matches, strict=True)
            if match.row and work not in self.owners and _lasting_systems(work)
        }
        for work, match in zip(names, matches, strict=True):
            if work not in self.owners:
                match = match if match.fitting else by_id.get(work.student.id, match)
                self.owners[work] = self._owner(work, found[work], match)
            self._take(self.owners[work], work)
        return of_groups

    def _place_uploads(self, uploads: Sequence[Mention]) -> None:
        """Match uploads by the rule for accounts, so that they never reach a namesake."""
        if not uploads:
            return
        finder = SubjectFinder(self.records)
        for work in uploads:
            record = self.lms.records.get(work.student.identifiers.get(LTI, ""))
            record = record or finder.certain_fit(work.student, was_listed=True)
            self.owners[work] = record or self._owner(work, work.student, Match([]))
            self._take(self.owners[work], work)

    def _by_participant_number(self) -> dict[tuple[str, str], StudentRecord]:
        """Find whose each Moodle number is, where a download and the worksheet agree on it.

        One download that agrees is enough, so a student who changes their name stays one person.
        """
        rows = {
            row.participant: (row.student, record)
            for record in self.records.values()
            for row in record.rows.values()
            if row.assignment
        }
        return {
            number: rows[number][1]
            for work in self._work
            if (number := work.participant) in rows
            and not names_differ(rows[number][0], work.student)
        }

    def _is_group(self, work: Mention, roster: Roster) -> bool:
        """Say whether work is named for a group, as `Team 1_4_assignsubmission_file` is.

        The 4 is then the group's number, whichever participant has the same one.
        """
        members = self.members(work.student.name or work.student.id, work.assignment)
        if len({_group_of(member, work.assignment) for member in members}) != 1:
            return False
        if "moodle" in work.student.identifiers:
            return True
        return self._in_groups(work.assignment) and not roster.look_up(work.student).is_sure

    def _in_groups(self, assignment: str) -> bool:
        table = self._course.settings.assignments.get(assignment)
        return table is not None and table.groups

    def _owner(self, work: Mention, found: Student, match: Match) -> StudentRecord:
        if match.row:
            return self.records[match.row.id]
        record = self._unlisted(found)
        has_roster = bool(self._roster_kinds & {"roster", "migrated"})
        if not match.fitting and (namesakes := listed(self.lms.namesakes(found))):
            cause = f"Only the name shows that {found.id} may be the LMS's {namesakes}"
            message = Message(cause, code="lms_namesake", about=namesakes)
            record.owner_notices.append(OwnerNotice("unmatched", message, work))
        elif match.fitting or has_roster or work.assignment in self._worksheets:
            record.owner_notices.append(OwnerNotice(*match.why_unmatched(found), work))
        for row in match.fitting:
            cause = f"The work of {record.student.id} may be this student's."
            message = Message(cause, code="may_own_other_work", about=record.student.id)
            self.records[row.id].owner_notices.append(OwnerNotice("ambiguous", message, work))
        return record

    def _take(self, record: StudentRecord, work: Mention) -> None:
        """Add work to a record, and learn the student's name and identifiers from it."""
        record.own_work.append(work)
        if work.role == "unnamed":
            return
        # Canvas names a group's file for the group, and numbers it for one member.
        group, named = _group_of(record, work.assignment), work.student.name
        if group and group_key(group) == group_key(named):
            if not self._in_groups(work.assignment):
                cause = (
                    f"It is named for the group {group}, and reaches this member alone. For all "
                    f"of them, set `groups = true` for {work.assignment} in course.toml."
                )
                message = Message(cause, code="not_shared", about=group)
                record.owner_notices.append(OwnerNotice("flagged", message, work))
        elif self._in_groups(work.assignment) and self.members(named, work.assignment):
            cause = (
                f"It is named for the group {named}, but came from {record.student.id}, whom the "
                "roster does not have in that group."
            )
            message = Message(cause, code="sender_not_in_group", about=named)
            for member in self.members(group, work.assignment) or [record]:
                member.owner_notices.append(OwnerNotice("flagged", message, work))
        else:
            record.student = _joined(record.student, work.student)

    def _share_in_groups(self, of_groups: Sequence[Mention]) -> None:
        by_group = defaultdict(list)
        for work in of_groups:
            by_group[work.assignment, group_key(work.student.name or work.student.id)].append(work)
        for (assignment, key), members in self._members.items():
            shared = by_group[assignment, key]
            if self._in_groups(assignment):
                own = (work for member in members for work in member.own_work)
                shared += [work for work in own if work.assignment == assignment]
            elif not shared:
                continue
            for member in members:
                member.groups[assignment] = _group_of(member, assignment)
                member.group_work += [work for work in shared if work not in member.own_work]
            if shared and assignment not in self._worksheets and spans_rosters(members):
                group = members[0].groups[assignment]
                cause = f"Its group, {group}, is on two rosters. {RENAME_GROUP}"
                message = Message(cause, code="group_on_two_rosters", about=group)
                for member in members:
                    member.owner_notices.append(OwnerNotice("flagged", message, shared[0]))

    def _covered_by(self, assigning: Decision) -> Iterator[Mention]:
        for work in self._work:
            # Another file may later be saved under the path of one that was assigned.
            is_same_file = work.role != "unnamed" or work.student.name == assigning.digest
            is_named = work.student.id == assigning.work and is_same_file
            if not is_named or assigning.assignment not in ("", work.assignment):
                continue
            came_later = work.key > (assigning.subject or 0)
            if not (came_later and self._may_be_anothers(work)):
                yield work

    def _may_be_anothers(self, work: Mention) -> bool:
        """Say whether a name that was once assigned could now mean someone else.

        Next week's `Student One` may be the namesake. Next week's Canvas user 777 is the same.
        """
        owner = self.owners.get(work)
        if owner is None or _lasting_systems(work):
            return False
        is_own_id = owner.listed is not None and owner.student.id == work.student.id
        is_contested = any(
            notice.kind == "ambiguous" and notice.work is work for notice in owner.owner_notices
        )
        return is_own_id or is_contested or work in self._by_worksheet

    def _hand_out_decisions(self) -> list[Decision]:
        """Add each decision to the records that it is about. Return those that reach nobody."""
        strays, of_students = [], []
        for decision in self.evidence.decisions:
            if (subject := self.evidence.mentions.get(decision.subject or 0)) is None:
                continue
            name = subject.student.name or subject.student.id
            members = self.members(name, decision.assignment)
            # Until its worksheet came, a Moodle group looked like one student.
            was_group = (
                decision.kind != "assign"
                and not (decision.was_listed or subject.student.id in self.records)
                and any(decision.assignment in member.groups for member in members)
            )
            if subject.role != "group" and not was_group:
                of_students.append(decision)
                continue
            self._groups_named[decision.key] = name
            if decision.stands and not members:
                strays.append(decision)
            for member in members:
                member.decisions.append(decision)
        for decision in of_students:
            self._subject_of(decision).decisions.append(decision)
        return strays


def spans_rosters(members: Iterable[StudentRecord]) -> bool:
    """Say whether a group's name is on several rosters, as when each section has a group A."""
    return len({member.rows[""].roster for member in members if "" in member.rows}) > 1


def _by_person(rows: Sequence[Mention]) -> list[tuple[Student, list[Mention]]]:
    """Gather the rows of several worksheets by address or login, and failing those by id."""
    gathered = defaultdict(list)
    for row in rows:
        handles = (row.student.identifiers.get(system) for system in ("email", "login", "sis"))
        gathered[next(filter(None, handles), row.student.id).casefold()].append(row)
    students = {}
    for handle, own in gathered.items():
        # The id is the name, or the address on a worksheet that has a namesake.
        best = max(own, key=lambda row: row.student.id != row.student.name)
        students[handle] = without_moodle_number(best.student)
    uses = Counter(student.id for student in students.values())
    return [
        (replace(student, id=handle) if uses[student.id] > 1 else student, gathered[handle])
        for handle, student in students.items()
    ]


def _moodle_ids(names: Sequence[Mention]) -> dict[Mention, Student]:
    """Give one id to a participant whom downloads call `Student One`, and `Student One 11`."""
    by_number = defaultdict(list)
    for work in names:
        if "moodle" in work.student.identifiers:
            by_number[work.participant].append(work)
    return {
        work: max(
            (other.student for other in same if not names_differ(work.student, other.student)),
            key=lambda student: (bool(student.name), student.id != student.name),
        )
        for same in by_number.values()
        for work in same
    }


def _lasting_systems(work: Mention) -> set[str]:
    return work.student.identifiers.keys() & LASTING_NUMBERS


def _are_two(first: Mention, second: Mention) -> bool:
    """Say whether two different names must be two people.

    Two Canvas users are. A Canvas user and a folder are not: the folder may have come by email.
    """
    if _lasting_systems(first) or _lasting_systems(second):
        return bool(_lasting_systems(first) & _lasting_systems(second))
    by_moodle = {"moodle" in work.student.identifiers for work in (first, second)}
    return first.assignment == second.assignment and len(by_moodle) == 1


def _group_of(record: StudentRecord, assignment: str) -> str:
    """Take it from the assignment's worksheet, else a column such as `group hw1`, else `group`."""
    for row in filter(None, (record.rows.get(assignment), record.rows.get(""))):
        groups = row.details.groups
        fitting = [name for name in groups if _is_short_for(name, assignment)]
        if group := groups.get(max(fitting, key=len, default="")):
            return group
    return ""


def _is_short_for(name: str, assignment: str) -> bool:
    """`hw1` is short for `hw1_work`, and not for `hw10`."""
    short, whole = name_key(name), name_key(assignment)
    return bool(short) and whole.startswith(short) and not whole[len(short) :][:1].isdigit()


def _joined(student: Student, more: Student) -> Student:
    """Add a missing name and missing identifiers, after those that the student has."""
    identifiers = dict(student.identifiers)
    for system, value in without_moodle_number(more).identifiers.items():
        identifiers.setdefault(system, value)
    return replace(student, name=student.name or more.name, identifiers=identifiers)
