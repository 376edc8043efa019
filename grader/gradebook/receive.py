"""Stores what arrives in bulk, as it arrived. Nothing is graded, and nobody is matched here."""

import dataclasses
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.gradebook.book import Gradebook
from grader.gradebook.evidence import UNSTORED, Attempt, Mention, MentionRole
from grader.gradebook.rosters import date_by_worksheets, store_rosters
from grader.gradebook.store import Store
from grader.intake.names import HOW_TO_NAME
from grader.messages import Message
from grader.notices import Notice
from grader.people import Roster, Student
from grader.submission import Submission
from grader.times import course_zone, has_zone, read_time

# Files are read between transactions, so that others can write to the gradebook meanwhile.
_FINDINGS_IN_A_TRANSACTION = 50


@dataclass
class Received:
    mentions: dict[int, str] = field(default_factory=dict)
    """The key of each name that was found, with its assignment."""
    attempts: list[int] = field(default_factory=list)
    """The key of each submission's attempt, whether new or known."""
    notices: list[Notice] = field(default_factory=list)
    senders: set[str] = field(default_factory=set)
    """The ids under which code arrived."""

    @property
    def assignments(self) -> set[str]:
        return set(self.mentions.values())


def receive(
    gradebook: Gradebook,
    course: Course,
    findings: Iterable[Submission | Notice],
    *,
    paths: Sequence[Path] = (),
    only: Assignment | None = None,
    rosters: Sequence[Roster] = (),
) -> Received:
    """Store submissions and rosters. Once this returns, they are on disk.

    `paths` are where the findings came from, if they came from files.
    """
    findings, receiver = iter(findings), _Receiver(gradebook.store, course, paths)
    while True:
        batch = list(islice(findings, _FINDINGS_IN_A_TRANSACTION))
        is_last = len(batch) < _FINDINGS_IN_A_TRANSACTION
        with gradebook.store.transaction(synced=is_last):
            gradebook.adopt(course)
            receiver.add(batch)
            if is_last:
                receiver.finish(only, rosters)
                return receiver.received


class _Receiver:
    def __init__(self, store: Store, course: Course, paths: Sequence[Path]) -> None:
        self._store = store
        self._course = course
        self._sources = {str(path): os.fsencode(path.resolve()) for path in paths}
        self._run = 0
        self._arrival = 0
        self._new_code: set[tuple[str, str]] = set()
        self._places: set[tuple[bytes, str]] = set()
        self._unnamed: dict[str, str] = {}
        """The assignment of each file that says nothing of whose it is, by its origin."""
        self.received = Received()

    def add(self, findings: Sequence[Submission | Notice]) -> None:
        self._arrival = self._store.attempts.latest_arrival()
        self._run = self._run or self._arrival + 1
        for finding in findings:
            if isinstance(finding, Submission):
                self._add_attempt(finding)
            elif finding.kind == "missing":
                self._store.mentions.set_absence(self._mention("work", finding), finding.cause)
            else:
                self.received.notices.append(finding)

    def finish(self, only: Assignment | None, rosters: Sequence[Roster]) -> None:
        received = self.received
        for assignment in received.assignments:
            self._store.course.add_assignment(assignment)
        for source in self._sources.values():
            self._note_what_is_gone(source)
        self._renew_notices(only)
        dated = store_rosters(self._store, rosters, received.mentions, only)
        date_by_worksheets(self._store, self._course, received.mentions, dated, self._run)

    def _mention(self, role: MentionRole, finding: Submission | Notice) -> int:
        mentions = self._store.mentions
        student = Student(id=finding.student, name=finding.name, identifiers=finding.identifiers)
        if known := mentions.naming(role, student, finding.assignment):
            key = known[0].key
        else:
            key = mentions.add(Mention(UNSTORED, role, finding.assignment, student))
        mentions.note_found(key, self._run, self._source_of(finding.origin))
        if role == "work":
            self.received.mentions[key] = finding.assignment
        return key

    def _source_of(self, origin: str) -> bytes:
        named = (str(path) for path in (Path(origin), *Path(origin).parents))
        found = (self._sources[path] for path in named if path in self._sources)
        return next(found, next(iter(self._sources.values()), b""))

    def _add_attempt(self, submission: Submission) -> None:
        if submission.student:
            mention = self._mention("work", submission)
            self.received.senders.add(submission.student)
        else:
            self._unnamed[submission.origin] = submission.assignment
            nobody = replace(submission, student=submission.origin, name=submission.digest)
            mention = self._mention("unnamed", nobody)
        self._arrival += 1
        attempt = Attempt.of(submission, mention, self._arrival)
        warned = submission.with_warnings(*self._displaced(submission, attempt.digest))
        attempt = dataclasses.replace(
            attempt,
            run=self._run,
            # Whoever names one file wants to hear about that file, readable or not.
            may_count=attempt.may_count or self._sources.keys() == {submission.origin},
            warnings=warned.warnings,
            warning_keys=warned.warning_keys,
        )
        place = _full_path(submission.origin) if self._sources else b""
        known, misread = self._store.attempts.twin_of(attempt), None
        if known is None and place:
            misread = self._under_another_name(attempt, submission, place)
            known = misread.key if misread else None
        source = self._source_of(submission.origin)
        key = self._store.attempts.save(
            attempt, submission, known=known, place=place, source=source
        )
        if misread:
            self._store.mentions.retire_if_empty(misread.mention)
        if known is None:
            self._new_code.add((submission.assignment, attempt.digest))
            # After a rename, a file that was assigned under the old id is stored again.
            attempts = self._store.attempts
            if not submission.student and attempts.is_claimed(submission.origin, attempt.digest):
                attempts.make_pending([key])
        self._places.add((place, attempt.digest))
        self.received.attempts.append(key)

    def _under_another_name(
        self, attempt: Attempt, submission: Submission, place: bytes
    ) -> Attempt | None:
        """Find this very file, stored when its name was read otherwise. Today's reading holds.

        Without a roster, class/v1/work.py looked like a version of the student `class`.
        """
        for earlier, its_place in self._store.attempts.under_other_names(attempt, place):
            (mention,) = self._store.mentions.with_keys([earlier.mention])
            # Gradescope's export gives one file to each of its submitters, who have addresses.
            is_shared = "moodle" not in submission.identifiers and (
                submission.identifiers or mention.student.identifiers
            )
            if its_place and not is_shared:
                return earlier
            if mention.role == "migrated" and self._is_migrated(earlier, mention, submission):
                return earlier
        return None

    def _is_migrated(self, earlier: Attempt, mention: Mention, submission: Submission) -> bool:
        """Recognise an attempt of schema 1, which kept its origin only as it was typed."""
        zone = course_zone(self._course, self._course.assignments[submission.assignment])
        then, now = read_time(earlier.written_time, zone), read_time(submission.written_time, zone)
        names = [name for name in (submission.student, *submission.identifiers.values()) if name]
        parts = Path(submission.origin).parts
        named = [index for index, part in enumerate(parts) if any(name in part for name in names)]
        ending = parts[named[-1] :] if named else ()
        if ending and Path(earlier.origin).parts[-len(ending) :] == ending:
            # A time without a zone is in the file's name. Any other may have changed beside it.
            return then == now or not has_zone(submission.written_time)
        facts = (submission.student, now, submission.marked_late)
        return (mention.student.id, then, earlier.marked_late) == facts

    def _displaced(self, submission: Submission, digest: str) -> list[Message]:
        """Warn where two students' files may lie in one folder, or in two folders of one name."""
        if not submission.lone_file:
            return []
        here = Path(os.fsdecode(_full_path(submission.lone_file)))
        for other, place in self._store.attempts.under_id(
            submission.student, submission.assignment
        ):
            there = Path(os.fsdecode(place or _full_path(other.origin)))
            if other.digest != digest and not there.is_relative_to(here):
                cause = (
                    f"{submission.lone_file} replaces {other.origin}, and only its folder suggests "
                    f"that they are one student's. {HOW_TO_NAME}; "
                    "then grade the replaced work again"
                )
                return [Message(cause, code="replaces_other_file", about=other.origin)]
        return []

    def _note_what_is_gone(self, source: bytes) -> None:
        """Compare a path with its last reading.

        Work that has merely been cleared away still counts, and needs no notice. But where its
        folder is now empty, or its code has turned up under another name, it was probably misfiled.
        """
        assignments = self.received.assignments
        for mention in self._store.mentions.absent_before(self._run, source):
            if mention.assignment in assignments:
                self._store.mentions.set_absence(mention.key, "")
        for attempt, place in self._store.attempts.not_found_again(source, self._run):
            has_moved = (attempt.assignment, attempt.digest) in self._new_code
            has_moved = has_moved or (place, attempt.digest) in self._places
            if has_moved or attempt.mention in self.received.mentions:
                self._store.attempts.mark_gone(attempt.key)

    def _renew_notices(self, only: Assignment | None) -> None:
        """Replace these paths' notices, but keep those of another assignment's download."""
        found, selection = self.received.assignments, ""
        if only:
            selection = only.id
        elif len(found) == 1:
            (selection,) = found
        for source in self._sources.values():
            self._store.course.remove_notices(source, ["", selection, *found])
        notices = self.received.notices
        for position, notice in enumerate(notices):
            assignment = notice.assignment or self._unnamed.get(notice.origin, selection)
            notices[position] = replace(notice, assignment=assignment)
            source = self._source_of(notice.origin)
            self._store.course.add_notice(notices[position], source, selection)


def _full_path(origin: str) -> bytes:
    return os.fsencode(os.path.realpath(origin.replace("\0", "")))
