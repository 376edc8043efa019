"""Works out who the students are, and whose each piece of work and each decision is.

This is a pure function of the evidence and today's course, so a corrected roster corrects it all.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from grader.course import Course
from grader.gradebook.evidence import Decision, Evidence, Mention, group_key
from grader.gradebook.identity.lms_users import ROSTER_KIND, LmsUsers
from grader.gradebook.identity.records import LTI, Doubt, StudentRecord, SubjectFinder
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
"""It ends the id of work that is not the row's with the same id."""
RENAME_GROUP = "If they are two groups, give them different names."


class Students:
    """The students whom some evidence is about."""

    def __init__(self, evidence: Evidence, course: Course) -> None:
        self.evidence = evidence
        self._course = course
        self._work = self._with_role("work", "migrated", "unnamed")
        self._kinds = {kind for kind, _ in evidence.rosters.values()}
        self._worksheets = {name for _, name in evidence.rosters.values() if name}
        self.assigned: dict[Mention, Student] = {}
        self._groups_named: dict[int, str] = {}
        self._build()
        # Whom work was assigned to is itself found from the evidence, so that takes a first pass.
        for decision in evidence.decisions:
            if decision.kind == "assign" and decision.stands:
                owner = self.subjects.subject_of(decision).student
                self.assigned |= dict.fromkeys(self._covered_by(decision), owner)
        if self.assigned:
            self._build()
        self.strays = self._hand_out_decisions()
        """The decisions about a group that no longer has any member."""

    def is_expected(self, record: StudentRecord, assignment: str) -> bool:
        """Say whether a roster lists the student for this assignment, work or no work."""
        if assignment in self._worksheets:
            return assignment in record.rows
        row = record.rows.get("")
        # Schema 1 noted who was missing from each assignment that it graded.
        is_noted = row and self.evidence.rosters[row.roster or 0][0] == "migrated"
        return row is not None and not (is_noted and assignment in self.evidence.migrated)

    def members(self, group: str, assignment: str) -> list[StudentRecord]:
        return self._members.get((assignment, group_key(group)), [])

    def group_named_in(self, decision: Decision) -> str:
        """Give the group that a decision is about, if it is about one."""
        return self._groups_named.get(decision.key, "")

    def _build(self) -> None:
        self.records: dict[str, StudentRecord] = {}
        self.owners: dict[Mention, StudentRecord] = {}
        self._members: dict[tuple[str, str], list[StudentRecord]] = defaultdict(list)
        self._by_worksheet: set[Mention] = set()
        rows = self._with_role("row")
        from_lms = {x for x in rows if self.evidence.rosters[x.roster or 0][0] == ROSTER_KIND}
        self._list_students([row for row in rows if row not in from_lms])
        # Work may be matched by name to the rosters' students, and never to the LMS's.
        roster = self._roster()
        self.lms = LmsUsers(list(from_lms), self.records)
        self._share_in_groups(self._place_work(roster))
        self._part_with_leavers()
        self.subjects = SubjectFinder(self.records, self.evidence)

    def _with_role(self, *roles: str) -> list[Mention]:
        return [one for one in self.evidence.mentions.values() if one.role in roles]

    def _part_with_leavers(self) -> None:
        """Keep someone who has left the LMS's course only if they have left work behind."""
        for user, record in self.lms.added.items():
            if not record.listed:
                cause = f"{record.student.id} {self.lms.rows[user][-1].absence}"
                record.doubts += [Doubt("unmatched", cause, work) for work in record.own_work]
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
        taken = student.id in self.records and self.records[student.id].listed
        student = replace(student, id=student.id + UNMATCHED) if taken else student
        return self.records.setdefault(student.id, StudentRecord(without_moodle_number(student)))

    def _place_work(self, roster: Roster) -> list[Mention]:
        """Give each name that work arrived under to its student. Return those of groups."""
        of_groups, found = [], {}
        numbered = self._by_participant_number()
        renamed = _moodle_ids(self._work)
        uploads = [one for one in self._work if one.signed_in and one not in self.assigned]
        self._place_uploads(uploads)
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
            if not owner and work.role == "migrated" and "migrated" in self._kinds:
                owner = work.student
            if not owner and self.lms.records and not roster.look_up(work.student).is_sure:
                record = self.lms.owner_of(work.student)
                owner = record.student if record else None
            if owner:
                self.owners[work] = self.records.setdefault(
                    owner.id, StudentRecord(without_moodle_number(owner))
                )
            # Work whose owner is known still contests a namesake's claim to the same row.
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
        """Let uploads follow a student as their account does, and so never reach a namesake."""
        finder = SubjectFinder(self.records if uploads else {}, self.evidence)
        for work in uploads:
            record = self.lms.records.get(work.student.identifiers.get(LTI, ""))
            record = record or finder.surely(work.student, was_listed=True)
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
        has_roster = bool(self._kinds & {"roster", "migrated"})
        if not match.fitting and (namesakes := self.lms.namesakes(found)):
            cause = f"Only the name shows that {found.id} may be the LMS's {listed(namesakes)}"
            record.doubts.append(Doubt("unmatched", cause, work))
        elif match.fitting or has_roster or work.assignment in self._worksheets:
            record.doubts.append(Doubt(*match.doubt(found), work))
        for row in match.fitting:
            cause = f"The work of {record.student.id} may be this student's."
            self.records[row.id].doubts.append(Doubt("ambiguous", cause, work))
        return record

    def _take(self, record: StudentRecord, work: Mention) -> None:
        record.own_work.append(work)
        if work.role == "unnamed":
            return
        # Canvas names a group's file for the group, and numbers it for one member.
        group = _group_of(record, work.assignment)
        if group and group_key(group) == group_key(work.student.name):
            if not self._in_groups(work.assignment):
                cause = (
                    f"It is named for the group {group}, and reaches this member alone. For all "
                    f"of them, set `groups = true` for {work.assignment} in course.toml."
                )
                record.doubts.append(Doubt("flagged", cause, work))
            return
        if self._in_groups(work.assignment) and self.members(work.student.name, work.assignment):
            cause = (
                f"It is named for the group {work.student.name}, but came from "
                f"{record.student.id}, whom the roster does not have in that group."
            )
            for member in self.members(group, work.assignment) or [record]:
                member.doubts.append(Doubt("flagged", cause, work))
            return
        record.student = _joined(record.student, work.student)

    def _share_in_groups(self, of_groups: Sequence[Mention]) -> None:
        shared = defaultdict(list)
        for one in of_groups:
            shared[one.assignment, group_key(one.student.name or one.student.id)].append(one)
        for (assignment, key), members in self._members.items():
            work = shared[assignment, key]
            if self._in_groups(assignment):
                own = (one for member in members for one in member.own_work)
                work += [one for one in own if one.assignment == assignment]
            for member in members if work or self._in_groups(assignment) else ():
                member.groups[assignment] = _group_of(member, assignment)
                member.group_work += [one for one in work if one not in member.own_work]
            if work and assignment not in self._worksheets and spans_rosters(members):
                cause = (
                    f"Its group, {members[0].groups[assignment]}, is on two rosters. {RENAME_GROUP}"
                )
                for member in members:
                    member.doubts.append(Doubt("flagged", cause, work[0]))

    def _covered_by(self, assigning: Decision) -> Iterable[Mention]:
        assignment = self.evidence.carried.get(assigning.assignment, assigning.assignment)
        for work in self._work:
            # Another file may later be saved under the path of one that was assigned.
            same_file = work.role != "unnamed" or work.student.name == assigning.digest
            if (
                work.student.id == assigning.work
                and same_file
                and assignment in ("", work.assignment)
            ):
                came_later = work.key > (assigning.subject or 0)
                yield from [] if came_later and self._may_be_anothers(work) else [work]

    def _may_be_anothers(self, work: Mention) -> bool:
        """Say whether a name that was once assigned could now mean someone else.

        Next week's `Student One` may be the namesake. Next week's Canvas user 777 is the same.
        """
        owner = self.owners.get(work)
        if owner is None or _lasting_systems(work):
            return False
        is_own_id = owner.listed is not None and owner.student.id == work.student.id
        is_contested = any(one.kind == "ambiguous" and one.work is work for one in owner.doubts)
        return is_own_id or is_contested or work in self._by_worksheet

    def _hand_out_decisions(self) -> list[Decision]:
        strays = []
        carried, mentions = self.evidence.carried, self.evidence.mentions
        about = [
            (replace(one, assignment=carried.get(one.assignment, one.assignment)), subject)
            for one in self.evidence.decisions
            if (subject := mentions.get(one.subject or 0))
        ]
        for decision, subject in about:
            name = subject.student.name or subject.student.id
            members = self.members(name, decision.assignment)
            # Until its worksheet came, a Moodle group looked like one student.
            was_group = not decision.was_listed and subject.student.id not in self.records
            was_group = was_group and any(decision.assignment in one.groups for one in members)
            if subject.role == "group" or (was_group and decision.kind != "assign"):
                self._groups_named[decision.key] = name
                strays += [decision] * (decision.stands and not members)
                for member in members:
                    member.decisions.append(decision)
        for decision, _ in about:
            if decision.key not in self._groups_named:
                self.subjects.subject_of(decision).decisions.append(decision)
        return strays


def spans_rosters(members: Iterable[StudentRecord]) -> bool:
    """Say whether a group's name is on several rosters, as when each section has a group A."""
    return len({one.rows[""].roster for one in members if "" in one.rows}) > 1


def _by_person(rows: Sequence[Mention]) -> list[tuple[Student, list[Mention]]]:
    """Gather the rows of several worksheets by address or login, and failing those by id."""
    gathered = defaultdict(list)
    for row in rows:
        handles = (row.student.identifiers.get(system) for system in ("email", "login", "sis"))
        gathered[next(filter(None, handles), row.student.id).casefold()].append(row)
    # The id is the name, or the address on a worksheet that has a namesake.
    people = [
        (
            without_moodle_number(
                max((row.student for row in own), key=lambda one: one.id != one.name)
            ),
            own,
        )
        for own in gathered.values()
    ]
    ids = [student.id for student, _ in people]
    shared = {one for one in ids if ids.count(one) > 1} if len(set(ids)) < len(ids) else set()
    return [
        (replace(student, id=handle) if student.id in shared else student, own)
        for handle, (student, own) in zip(gathered, people, strict=True)
    ]


def _moodle_ids(work: Sequence[Mention]) -> dict[Mention, Student]:
    """Give one id to a participant whom downloads call `Student One`, and `Student One 11`."""
    by_number = defaultdict(list)
    for one in work:
        if "moodle" in one.student.identifiers:
            by_number[one.participant].append(one)
    return {
        one: max(
            (other.student for other in same if not names_differ(one.student, other.student)),
            key=lambda student: (bool(student.name), student.id != student.name),
        )
        for same in by_number.values()
        for one in same
    }


def _lasting_systems(work: Mention) -> set[str]:
    return work.student.identifiers.keys() & LASTING_NUMBERS


def _are_two(one: Mention, other: Mention) -> bool:
    """Say whether two different names must be two people.

    Two Canvas users are. A Canvas user and a folder are not: the folder may have come by email.
    """
    if _lasting_systems(one) or _lasting_systems(other):
        return bool(_lasting_systems(one) & _lasting_systems(other))
    by_moodle = {"moodle" in work.student.identifiers for work in (one, other)}
    return one.assignment == other.assignment and len(by_moodle) == 1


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
    identifiers = (
        student.identifiers | without_moodle_number(more).identifiers | student.identifiers
    )
    return replace(student, name=student.name or more.name, identifiers=identifiers)
