"""`grader verify --mutants` finds the single edits of correct solutions that no check notices."""

import ast
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from grader.authoring.accepted_mutants import Mutant, read_accepted
from grader.course import Assignment, Course, read_course_file
from grader.gradebook.pending import Progress, no_progress
from grader.grading.grader import on_one_core
from grader.grading.grader_cache import Graders
from grader.grading.pool import Pool
from grader.grading.seeds import trial_seed
from grader.reports.screen import open_console
from grader.sandbox.edited import UNEDITED
from grader.sandbox.guest.canonical import blocks_of, canonical_file, line_map
from grader.sandbox.guest.editing import Candidate, candidates_of, reached_by
from grader.sandbox.guest.edits import Rank
from grader.sandbox.launcher import can_confine
from grader.submission import Submission
from grader.text import printable
from grader.wording import counted

_MUTANTS_PER_TASK = 250


class _Task(NamedTuple):
    assignment: str
    solution: Path
    exercises: tuple[str, ...]
    """Those that use the mutated code. The mutants are numbered among the edits of the first."""
    mutants: dict[int, Mutant]


@dataclass
class MutantReport:
    assignment: Assignment
    tried: int = 0
    accepted: int = 0
    survivors: list[Mutant] = field(default_factory=list)
    """Those that are not accepted."""
    stale: list[Mutant] = field(default_factory=list)
    """The accepted patterns that no survivor fits."""
    untried: set[str] = field(default_factory=set)
    """Why some mutants could not be tried."""


def try_mutants(
    course: Course, assignments: Sequence[Assignment], jobs: int, progress: Progress = no_progress
) -> list[MutantReport]:
    """Run the hidden checks on each mutant of each correct solution, confined if possible."""
    patterns = {
        assignment.id: read_accepted(assignment.accepted_mutants) for assignment in assignments
    }
    reports = {assignment.id: MutantReport(assignment) for assignment in assignments}
    tasks = [
        task
        for assignment in assignments
        for solution in (assignment.reference, *assignment.other_solutions)
        for task in _tasks(assignment, solution)
    ]
    work = partial(_survivors, course, can_confine())
    with closing(Pool(jobs, Graders)) as pool, progress("Trying mutants", len(tasks)) as advance:
        for task, found in pool.run(work, tasks):
            report = reports[task.assignment]
            if isinstance(found, str):
                report.untried.add(found)
            else:
                report.tried += len(task.mutants)
                report.survivors += found
            advance()
    for name, report in reports.items():
        alive = sorted(report.survivors)
        report.survivors = [mutant for mutant in alive if not any(map(mutant.fits, patterns[name]))]
        report.accepted = len(alive) - len(report.survivors)
        if not report.untried:
            report.stale = [
                p for p in patterns[name] if not any(mutant.fits(p) for mutant in alive)
            ]
    return list(reports.values())


def _tasks(assignment: Assignment, solution: Path) -> Iterator[_Task]:
    """Mutate each statement once, and try it on every exercise that uses it."""
    canonical = canonical_file(read_course_file(solution), 0)
    files, lines = {solution.name: blocks_of(canonical.code)[0]}, line_map(canonical)
    names = assignment.exercises
    reached = {name: reached_by(files, name, names) for name in names}
    for name in names:
        groups: dict[tuple[str, ...], dict[int, Mutant]] = {}
        seen = set()
        for number, candidate in enumerate(candidates_of(files, reached[name])):
            statement = candidate.editor.statement
            own = getattr(statement, "name", "")
            users = [exercise for exercise in names if statement in reached[exercise]]
            users.sort(key=lambda exercise: exercise != own)
            if users[0] != name or candidate.edit.rank > Rank.LIKELY:
                continue
            mutant = _describe(candidate, lines[candidate.edit.at.lineno])
            if mutant not in seen and mutant.before != mutant.after:
                seen.add(mutant)
                groups.setdefault(tuple(users), {})[number] = mutant
        for group, mutants in groups.items():
            pairs = list(mutants.items())
            parts = -(-len(pairs) // _MUTANTS_PER_TASK)
            for start in range(parts):
                yield _Task(assignment.id, solution, group, dict(pairs[start::parts]))


def _describe(candidate: Candidate, line: int) -> Mutant:
    file, editor, edit = candidate
    statement = edit.at
    while not isinstance(statement, ast.stmt):
        statement = editor.parents[statement]
    before = _heading(statement)
    if statement not in edit.changes and statement is edit.at:
        after = f"(dedented) {before}"
    elif edit.changes.get(statement) == []:
        after = f"(indented) {before}"
    else:
        after = _heading(editor.apply(edit, statement))
    return Mutant(file, line, getattr(editor.statement, "name", "top level"), before, after)


def _heading(statement: ast.stmt) -> str:
    """Write a statement on one line, without the block under it."""
    lines = ast.unparse(ast.fix_missing_locations(statement)).strip().split("\n")
    return next(line for line in lines if not line.startswith("@"))


def _survivors(course: Course, confined: bool, loaded: Graders, task: _Task) -> list[Mutant] | str:
    """Give the mutants that pass every check, or say why none could be tried."""
    grader = loaded.get(course, task.assignment, confined=confined)
    main, seed = grader.assignment.file, trial_seed(0)
    files = {main: read_course_file(task.solution)}
    submission = Submission(student="model", assignment=task.assignment, main=main, files=files)
    checks = [check for check in grader.checks if check.exercise in task.exercises]
    with on_one_core(), closing(grader.edit_trials(submission, task.exercises[0])) as trials:
        own = {check: trials.run(UNEDITED, check, seed) for check in checks}
        if failed := [check.name for check in checks if not own[check].passed]:
            return f"{task.solution.name} fails {failed[0]} as it is"
        survivors, catches = [], Counter[object]()
        for number, mutant in task.mutants.items():
            # The check that has caught the most for its cost goes first.
            checks.sort(key=lambda c: (c.kind == "scaling", sum(own[c].steps) / (1 + catches[c])))
            for check in checks:
                if not trials.run(number, check, seed, own[check].budgets).passed:
                    catches[check] += 1
                    break
            else:
                survivors.append(mutant)
        return survivors


def print_mutants(reports: Sequence[MutantReport]) -> None:
    console = open_console()

    def say(text: str = "", style: str = "") -> None:
        console.print(printable(text), style=style, soft_wrap=True)

    def show(mutants: list[Mutant]) -> None:
        previous = None
        for mutant in mutants:
            if mutant[:-1] != previous:
                line = f"  # line {mutant.line}" if mutant.line else ""
                say(f"\n{mutant.file}: {mutant.definition}{line}", "bold")
                say(f"- {mutant.before}", "red")
            say(f"+ {mutant.after}", "green")
            previous = mutant[:-1]

    for report in reports:
        name, left = report.assignment.id, len(report.survivors)
        path = report.assignment.accepted_mutants.relative_to(report.assignment.root).as_posix()
        say(
            f"\n{name}: {counted(report.tried, 'mutant')}: "
            f"{report.tried - report.accepted - left} caught, {report.accepted} accepted, "
            f"{left} surviving."
        )
        for cause in sorted(report.untried):
            say(f"{name}: some mutants were not tried, since {cause}.")
        if report.survivors:
            show(report.survivors)
            say(f"\nAdd a check that catches each, or accept it in {path}.")
        if report.stale:
            say(f"\n{path} accepts these, and no such mutant survives. Remove them.")
            show(report.stale)
