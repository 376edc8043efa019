"""EditTrials run one check at a time on the single edits of one exercise."""

from collections.abc import Sequence
from typing import NamedTuple

from grader.checks.declare import Check
from grader.checks.record import CheckRecord
from grader.course import Assignment
from grader.grading.suite import Suite
from grader.grading.suite_run import SuiteRun, Verdict, bare_result
from grader.results import Status
from grader.sandbox.edited import EditedSandbox

MOST_STEPS = 20_000_000
"""It is more than Python can take in the usual time of a call."""
_SLOWDOWN = 5
_SPARE_STEPS = 1000


class Trial(NamedTuple):
    """How one check went."""

    passed: bool
    """With no lapse."""
    only_lapsed: bool
    steps: list[int]
    """Those of each call."""
    ran_out: bool

    @property
    def budgets(self) -> list[int]:
        """Give a step limit for each call, past which an edit of this code counts as hanging."""
        if self.ran_out:
            return [_SPARE_STEPS]
        return [_SPARE_STEPS + _SLOWDOWN * steps for steps in (*self.steps, sum(self.steps))]


class _QuietRun(SuiteRun):
    """A run that judges checks without formatting their messages, which trials do not use."""

    def finish(self, record: CheckRecord, error: BaseException | None) -> Verdict:
        status = Status.WRONG if error or record.fatal_failure else Status.PASSED
        self.verdicts[record.check.name] = Verdict(bare_result(record.check, status, ""), record)
        return self.verdicts[record.check.name]


class EditTrials:
    def __init__(self, assignment: Assignment, suite: Suite, sandbox: EditedSandbox) -> None:
        self._assignment = assignment
        self._suite = suite
        self.sandbox = sandbox

    def run(
        self, edit: int, check: Check, seed: str, budgets: Sequence[int] = (MOST_STEPS,)
    ) -> Trial:
        self.sandbox.choose(edit, budgets)
        run = _QuietRun(self._assignment, self.sandbox, seed)
        self._suite.run(run, [check])
        verdict = run.verdicts[check.name]
        modified = any(call.outcome.modified for call in verdict.record.calls)
        only_lapsed = verdict.passed and (modified or bool(verdict.record.lapses))
        passed = verdict.passed and not only_lapsed
        return Trial(passed, only_lapsed, self.sandbox.steps, self.sandbox.ran_out)

    def close(self) -> None:
        self.sandbox.close()
