"""An AssignmentGrader turns a submission into a result."""

import os
import platform
import socket
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from grader.checks.declare import Check
from grader.course import Assignment, Course
from grader.errors import GraderFault
from grader.grading.edit_trials import EditTrials
from grader.grading.hints import diagnose, diagnose_lapses
from grader.grading.lapses import charge_lapses
from grader.grading.mistakes import Mistake, MistakeRunner, mistakes_submission, read_mistakes
from grader.grading.probing import Prober
from grader.grading.readiness import require_ready
from grader.grading.seeds import seed_for
from grader.grading.suite import Suite
from grader.grading.suite_run import SuiteRun, Verdict, bare_result
from grader.grading.suspect_lines import find_suspect_lines
from grader.messages import Message
from grader.results import (
    CheckResult,
    ExerciseResult,
    Result,
    Status,
    SuspectLine,
    SuspectLines,
    overall_status,
)
from grader.sandbox.edited import EditedSandbox
from grader.sandbox.evasion import evasion_flags
from grader.sandbox.launcher import Launcher
from grader.sandbox.program import Parser
from grader.sandbox.sandbox import TOP_LEVEL, Sandbox
from grader.submission import Submission

_CURRENT_CORE_FIELD = 36
# Such a name is no file, and goes with its process. Nothing listens at it.
_SEATS_ON_A_CORE = 4
_CORE_NAME = "\0numgrade-core-{}"
_MENDABLE = {Status.WRONG, Status.ERROR, Status.OVER_LIMIT}
_SLOW_STATEMENT = Message(
    "A top-level statement used most or all of its time, so the clock decided whether it ran.",
    code="slow_statement",
)
_STALLED = Message(
    "Twice it met the wall-clock backstop or a full disk, or was killed from outside. "
    "If the machine was overloaded, grade it again.",
    code="stalled",
)


@contextmanager
def on_one_core() -> Iterator[None]:
    """Pin this process to one core, where a child that takes turns with it wakes fastest."""
    if sys.platform != "linux":
        yield
        return
    allowed = os.sched_getaffinity(0)
    with ExitStack() as stack:
        stack.callback(os.sched_setaffinity, 0, allowed)
        with suppress(OSError, IndexError, ValueError):
            fields = Path("/proc/thread-self/stat").read_bytes().rpartition(b")")[2].split()
            present = int(fields[_CURRENT_CORE_FIELD])
            claim = stack.enter_context(socket.socket(socket.AF_UNIX))
            cores = dict.fromkeys((present, *allowed))
            seats = ((core, seat) for seat in range(_SEATS_ON_A_CORE) for core in cores)
            free = (core for core, seat in seats if _claims(claim, core, seat))
            os.sched_setaffinity(0, {next(free, present)})
        yield


def _claims(claim: socket.socket, core: int, seat: int) -> bool:
    """Try to reserve a place on a core, by binding a socket to that place's name.

    The kernel cannot balance jobs that are pinned, so they spread themselves over the cores.
    """
    with suppress(OSError):
        # A job of the server's background gives way by itself, so it keeps no other off its core.
        claim.bind(_CORE_NAME.format(f"{core} {seat} {os.nice(0)}"))
        return True
    return False


def may_have_suspect_lines(exercise: ExerciseResult) -> bool:
    statuses = {check.status for check in exercise.checks} - {Status.PASSED}
    return bool(statuses) and statuses <= _MENDABLE


def _flags(submission: Submission, run: SuiteRun, sandbox: Sandbox) -> list[Message]:
    flags = [flag for verdict in run.verdicts.values() for flag in verdict.record.flags]
    flags += evasion_flags(submission)
    flags += run.allowances.flags
    if sandbox.had_slow_statement:
        flags.append(_SLOW_STATEMENT)
    if sandbox.stalled:
        flags.append(_STALLED)
    return flags


class AssignmentGrader:
    """One assignment's hidden suite, or its public checks, ready for any number of submissions."""

    def __init__(
        self, course: Course, assignment: Assignment, launcher: Launcher, *, public: bool = False
    ) -> None:
        self.assignment = assignment
        self.public = public
        self._launcher = launcher
        self._limits = course.settings.limits
        self._parser = Parser(launcher, self._limits)
        self._secret = None if public else course.require_secret()
        self._suite = Suite(
            assignment, assignment.public_suite if public else assignment.hidden_suite
        )
        self.checks = self._suite.checks
        self.mistakes = [] if public else read_mistakes(assignment)
        self._is_ready = False
        self._mistake_runner = None
        if not public:
            self._mistake_runner = MistakeRunner(
                assignment, self._suite, self._sandbox(mistakes_submission(assignment))
            )

    def grade(
        self, submission: Submission, exercise: str | None = None, *, seed: str | None = None
    ) -> Result:
        """Grade all exercises, or one, on the submission's own seed unless another is given.

        A failure of the grader becomes the result's status.
        """
        checks = [check for check in self.checks if exercise in (None, check.exercise)]
        blank = Result(
            student=submission.student,
            assignment=self.assignment.id,
            status=Status.UNREADABLE,
            max_score=round(float(sum(check.points for check in checks)), 6),
            confinement=self._launcher.confinement,
            python=platform.python_version(),
            numpy=np.__version__,
        )
        if submission.unreadable:
            return self._unreadable(blank, checks, submission.unreadable)
        try:
            with on_one_core():
                if not (self.public or self._is_ready):
                    require_ready(self._launcher, self.assignment, self._limits)
                    self._is_ready = True
                result = self._run(submission, checks, blank, seed)
                return self._run(submission, checks, blank, seed) if result.stalled else result
        except (GraderFault, OSError) as fault:
            self.close()
            return replace(blank, status=Status.GRADER_FAULT, message=str(fault))

    def grade_mistakes(self, exercise: str, seed: str) -> dict[Mistake, list[CheckResult]]:
        """Give the results that each known mistake in this exercise would earn a student."""
        assert self._mistake_runner is not None
        checks = [check for check in self.checks if check.exercise == exercise]
        mistakes = [mistake for mistake in self.mistakes if checks and mistake.exercise == exercise]
        with on_one_core():
            runs = {
                mistake: self._mistake_runner.run(seed, checks, mistake) for mistake in mistakes
            }
            return {mistake: self._settle(verdicts, seed) for mistake, verdicts in runs.items()}

    def search_lines(self, submission: Submission, result: Result) -> Result:
        """Add the suspect lines to a result of this submission. It may raise GraderFault."""
        sound = {exercise.name for exercise in result.exercises if exercise.status is Status.PASSED}
        found = {}
        for exercise in result.exercises:
            if not may_have_suspect_lines(exercise):
                continue
            checks = [check for check in self.checks if check.exercise == exercise.name]
            with on_one_core(), closing(self.edit_trials(submission, exercise.name)) as trials:
                seed = seed_for(self._secret, trials.sandbox.program)
                frames = find_suspect_lines(trials, exercise, checks, seed, sound)
            script = "" if submission.cells else submission.main
            found[exercise.name] = [
                SuspectLine(frame.file, frame.line, frame.source, frame.place, frame.file == script)
                for frame in frames
            ]
        return SuspectLines(found).added_to(result)

    def edit_trials(self, submission: Submission, exercise: str) -> EditTrials:
        """Prepare to run checks on single edits of an exercise. The caller closes them."""
        sandbox = EditedSandbox(
            self._launcher, submission, self.assignment, self._limits, self._parser
        )
        sandbox.exercise = exercise
        return EditTrials(self.assignment, self._suite, sandbox)

    def probe_faults(self, solution: Submission) -> list[str]:
        """Describe each probe that breaks on this correct solution, or finds fault with it."""
        with on_one_core(), closing(self._sandbox(solution)) as sandbox:
            return list(Prober(self.assignment, self._suite, sandbox).faults())

    def close(self) -> None:
        self._parser.close()
        if self._mistake_runner:
            self._mistake_runner.close()

    def _sandbox(self, submission: Submission) -> Sandbox:
        return Sandbox(self._launcher, submission, self.assignment, self._limits, self._parser)

    def _unreadable(self, blank: Result, checks: Sequence[Check], reason: str) -> Result:
        exercises = [
            ExerciseResult(
                name=name,
                checks=[bare_result(c, Status.UNREADABLE, reason, skipped=True) for c in own],
            )
            for name, own in self._by_exercise(checks).items()
        ]
        return replace(blank, exercises=exercises, message=reason)

    def _by_exercise(self, checks: Sequence[Check]) -> dict[str, list[Check]]:
        groups = {
            name: [check for check in checks if check.exercise == name]
            for name in self.assignment.exercises
        }
        return {name: group for name, group in groups.items() if group}

    def _run(
        self, submission: Submission, checks: Sequence[Check], blank: Result, seed: str | None
    ) -> Result:
        with closing(self._sandbox(submission)) as sandbox:
            run = SuiteRun(
                self.assignment, sandbox, seed or seed_for(self._secret, sandbox.program)
            )
            self._suite.run(run, checks)
            sandbox.finish()
        exercises = [
            ExerciseResult(
                name=name,
                checks=self._settle([run.verdicts[check.name] for check in own], run.seed),
                code=sandbox.excerpt(name),
                output=sandbox.output(name),
            )
            for name, own in self._by_exercise(checks).items()
        ]
        flags = _flags(submission, run, sandbox)
        result = replace(
            blank,
            status=overall_status(c.status for exercise in exercises for c in exercise.checks),
            exercises=exercises,
            notes=list(sandbox.notes),
            output=sandbox.output(TOP_LEVEL),
            flags=[flag.cause for flag in flags],
            flag_keys=[flag.key for flag in flags],
            stalled=sandbox.stalled,
        )
        # Last, and in a new child, so that nothing that a probe's calls do is in the result.
        with closing(sandbox):
            return Prober(self.assignment, self._suite, sandbox).explain(result, run.verdicts)

    def _settle(self, verdicts: list[Verdict], seed: str) -> list[CheckResult]:
        """Give the final results of one exercise's checks, with their hints."""
        if cheat := next((v for v in verdicts if v.result.status is Status.OFF_LIMITS), None):
            summary = "The exercise uses something that is off limits, so it earns nothing."
            return [
                verdict.result
                if verdict is cheat
                else bare_result(verdict.record.check, Status.OFF_LIMITS, summary, skipped=True)
                for verdict in verdicts
            ]
        results = charge_lapses(verdicts)
        if self._mistake_runner is None:
            return results
        # An exception in the suite is the student's doing only if the reference does not cause it.
        for verdict in verdicts:
            check = verdict.record.check
            if verdict.suite_error and self._mistake_runner.replay(seed, check).failure:
                raise GraderFault(
                    f"The check {check.name} fails on the reference too: {verdict.suite_error}"
                )
        exercise = verdicts[0].record.check.exercise
        mistakes = [mistake for mistake in self.mistakes if mistake.exercise == exercise]
        replay = partial(self._mistake_runner.replay, seed)
        found = diagnose(verdicts, mistakes, replay)
        if mistake := diagnose_lapses(verdicts, mistakes, replay):
            found = {r.name: mistake for r in results if r.status is not Status.PASSED}
        return [
            replace(result, hint=found[result.name].hint, mistake=found[result.name].name)
            if result.name in found
            else result
            for result in results
        ]
