"""A grading run, made of two steps: receive the work, and grade what is pending."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from grader.course import Assignment, Course
from grader.errors import InputError
from grader.gradebook.book import Gradebook
from grader.gradebook.changes import Changes, Fall, Move, note_scores_once
from grader.gradebook.course_book import CourseBook
from grader.gradebook.folder import holds_gradebook, refuse_planted, without_folder
from grader.gradebook.grades import Grade
from grader.gradebook.identity import StudentRecord
from grader.gradebook.line_search import search_pending
from grader.gradebook.pending import Progress, grade_pending, no_progress
from grader.gradebook.receive import Received, receive
from grader.gradebook.rosters import is_listed
from grader.gradebook.scoring.scorer import Scorer
from grader.gradebook.store.database import folder_lock
from grader.grading.workers import Workers
from grader.intake.find import find_work
from grader.notices import Notice
from grader.people import Roster, Student
from grader.submission import Submission

_PUBLISHED_SEED = "shipped-"
SYNTHETIC = ".synthetic"
"""The file that `grader demo` leaves beside its class."""


@dataclass(frozen=True, kw_only=True)
class Run:
    course: Course
    gradebook: Gradebook
    students: dict[str, set[str]]
    """By assignment: the ids of those who handed it in, or are missing."""
    problems: list[Notice]
    graded: int
    """How many attempts were graded, and not taken from the gradebook."""
    moves: list[Move]
    falls: list[Fall]
    """In the whole gradebook, since they were last reported."""
    faults: list[str]
    """What could not be graded, in words. The next run tries again."""
    search_lines: Callable[[], None]
    """Finds the suspect lines, which `grades` then has. Call it once at most."""
    _scorer: Scorer

    def grades(self) -> Iterator[Grade]:
        """Give those of this run's students and assignments only."""
        records = self._scorer.students.records
        for name, ids in self.students.items():
            assignment = self.course.assignments[name]
            yield from self._scorer.grades([assignment], (records[student] for student in ids))


def warn_of_published_seed(course: Course, warn: Callable[[str], None]) -> None:
    if course.require_secret().startswith(_PUBLISHED_SEED):
        warn(
            f"{course.file} has the seed that comes with numgrade, so anyone with the package "
            "can work out the hidden inputs. `grader init DIR` makes a course with a fresh one. "
            "If you have your own course already, name it: `grader --course DIR ...`."
        )


def _is_synthetic(path: Path) -> bool:
    return (path.parent / SYNTHETIC).is_file()


@contextmanager
def grade_paths(
    course: Course,
    paths: Sequence[Path],
    folder: Path,
    *,
    only: Assignment | None = None,
    roster: Roster | Sequence[Roster] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    workers: Workers | None = None,
    confined: bool = True,
    progress: Progress = no_progress,
    warn: Callable[[str], None] = lambda text: None,
) -> Iterator[Run]:
    """Grade into the gradebook in `folder`. No other run enters it until the block is left.

    With no paths, it takes the rosters and grades what the gradebook already holds. `workers`
    that outlive the call take the place of `jobs` and `scheduler`.
    """
    course.require_secret()
    paths = without_folder(paths, folder) if paths else []
    rosters = [roster] if isinstance(roster, Roster) else list(roster or ())
    with ExitStack() as stack:

        def enter() -> Gradebook:
            stack.enter_context(folder_lock(folder, warn))
            opened = stack.enter_context(Gradebook(folder, create=True))
            refuse_planted(opened, course, paths)
            if (earlier := opened.course_root) not in (None, course.root):
                warn(
                    f"{folder} was graded with the course in {earlier}. "
                    f"It now follows {course.root}."
                )
            for difference in CourseBook(opened, course).left_out():
                warn(difference.for_terminal(folder))
            note_scores_once(opened.store, course)
            return opened

        if not paths:
            Gradebook.open(folder).close()
        known = enter() if holds_gradebook(folder) else None
        listed = _lister(rosters, known)
        findings = find_work(paths, course, only, listed, exclude=folder) if paths else iter(())
        # Intake refuses paths that hold no work at its first step, before any folder is made.
        first = list(islice(findings, 1))
        gradebook = known or enter()
        received = receive(
            gradebook, course, chain(first, findings), paths=paths, only=only, rosters=rosters
        )
        if len(received.senders) > 1 and not all(map(_is_synthetic, paths)):
            warn_of_published_seed(course, warn)
        book = CourseBook(gradebook, course)
        assignments = book.assignments
        if paths:
            assignments = [found for found in assignments if found.id in received.assignments]
        elif only:
            assignments = [found for found in assignments if found.id == only.id]
        own_workers = stack.enter_context(ExitStack())
        pool = workers or own_workers.enter_context(Workers(jobs, scheduler, warn))
        named = received.attempts if paths and not confined else None
        tried = grade_pending(
            gradebook,
            course,
            pool,
            assignments,
            attempts=named,
            confined=confined,
            progress=progress,
        )

        def search_lines() -> None:
            with own_workers:
                search_pending(
                    book,
                    pool,
                    assignments,
                    attempts=named,
                    confined=confined,
                    progress=progress,
                    warn=warn,
                )

        changes = book.changes()
        run = _summary(book, assignments, received, tried, changes, bool(rosters), search_lines)
        for name, ids in run.students.items():
            records = run._scorer.students.records
            has_groups = any(records[student].groups for student in ids)
            if course.settings.assignments[name].groups and not has_groups:
                warn(f"{name} has `groups = true`, but no roster gives these students a `group`.")
        try:
            yield run
        except SystemExit:
            changes.acknowledge()
            raise
        changes.acknowledge()


def receive_paths(
    book: CourseBook,
    paths: Sequence[Path],
    only: Assignment | None,
    rosters: Sequence[Roster],
) -> Received:
    """Store what the paths hold, without grading it. Refuse a file that names no student."""

    def with_owner(finding: Submission | Notice) -> Submission | Notice:
        if isinstance(finding, Submission) and finding.lone_file:
            raise InputError(
                f"Nothing says whose {Path(finding.lone_file).name} is. Add it on that student's "
                "page, or name the file for their id.",
                code="no_owner",
            )
        return finding

    gradebook, course = book.gradebook, book.course
    found = find_work(paths, course, only, _lister(rosters, gradebook)) if paths else ()
    findings = map(with_owner, found)
    return receive(gradebook, course, findings, paths=paths, only=only, rosters=rosters)


def _lister(
    rosters: Sequence[Roster], gradebook: Gradebook | None
) -> Callable[[Student], bool] | None:
    """Give intake today's roster to ask, whether it came with this run or an earlier one."""
    if rosters:
        return lambda student: any(roster.candidates(student) for roster in rosters)
    if gradebook and gradebook.store.mentions.rosters():
        return lambda student: is_listed(gradebook.store, student)
    return None


def _summary(
    book: CourseBook,
    assignments: Sequence[Assignment],
    received: Received,
    tried: dict[int, str],
    changes: Changes,
    with_roster: bool,
    search_lines: Callable[[], None],
) -> Run:
    failed = {key: fault for key, fault in tried.items() if fault}
    is_whole = with_roster or not received.mentions
    if is_whole or failed:
        scorer = book.whole_class()
    else:
        files = book.store.mentions.keys_with_terms(notice.origin for notice in received.notices)
        scorer = book.connected_to({*received.mentions, *files, *book.store.log.subjects()})
    records = scorer.students.records

    def takes_part(record: StudentRecord, name: str) -> bool:
        if is_whole and (not received.mentions or scorer.students.is_expected(record, name)):
            return True
        return any(work.key in received.mentions for work in record.work(name))

    students = {
        assignment.id: {key for key, record in records.items() if takes_part(record, assignment.id)}
        for assignment in assignments
    }
    everyone = set().union(*students.values())
    problems = scorer.problems((records[key] for key in sorted(everyone)), received.notices)
    # A decision that is capped or out of date is listed on every run, whoever the run is about.
    for grade in scorer.grades(records=(record for record in records.values() if record.decisions)):
        if grade.student not in students.get(grade.assignment, ()):
            problems += [notice for notice in grade.notices if notice.kind == "decision"]
    return Run(
        course=book.course,
        gradebook=book.gradebook,
        students=students,
        problems=problems,
        graded=len(tried),
        moves=changes.moves,
        falls=changes.falls,
        faults=_faults(scorer, assignments, failed) if failed else [],
        search_lines=search_lines,
        _scorer=scorer,
    )


def _faults(scorer: Scorer, assignments: Sequence[Assignment], failed: dict[int, str]) -> list[str]:
    """Word each failed attempt's fault under the first of its students."""
    faults: dict[int, str] = {}
    for assignment in assignments:
        for student, record in sorted(scorer.students.records.items()):
            for attempt in scorer.history(record, assignment).candidates:
                if attempt.key in failed and not record.is_dropped:
                    words = f"{student}, {assignment.id}: {failed[attempt.key]}"
                    faults.setdefault(attempt.key, words)
    return sorted(faults.values())
