"""Once the marks are settled, a failing exercise's probe adds what it reads to the result.

A probe has a record and limits of its own, so its calls spend no allowance and cause no lapse.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from grader.checks.declare import Check
from grader.checks.probes.declare import MethodDiffers
from grader.checks.record import (
    CheckFailure,
    CheckRecord,
    StudentError,
    SubmissionProxy,
    recording,
)
from grader.course import Assignment
from grader.grading.suite import Suite
from grader.grading.suite_run import Verdict, describe_error
from grader.results import CheckResult, Comparison, Result, Status
from grader.sandbox.outcome import Outcome
from grader.sandbox.sandbox import Sandbox

# A probe's problems are tiny, so a call that needs more than this is lost in a loop.
_SHARE_OF_TIME = 1 / 16
_EVALUATIONS = 2000
_EXPLAINED = (Status.WRONG, Status.ERROR, Status.OVER_LIMIT)


class _Finding(NamedTuple):
    comparison: Comparison
    ending: str
    """How the probe's last call ended."""


class Prober:
    """Runs a suite's probes on one submission."""

    def __init__(self, assignment: Assignment, suite: Suite, sandbox: Sandbox) -> None:
        self._assignment = assignment
        self._probes = suite.probes
        self._checks = suite.checks
        self._sandbox = sandbox
        self._findings: dict[str, _Finding | None] = {}
        self._shown: list[tuple[str, Comparison]] = []

    def explain(self, result: Result, verdicts: Mapping[str, Verdict]) -> Result:
        """Add each probe's finding to the checks that it explains, and its grids to the first."""
        exercises = [
            replace(exercise, checks=[self._explain(c, verdicts[c.name]) for c in exercise.checks])
            for exercise in result.exercises
        ]
        return replace(result, exercises=exercises)

    def faults(self) -> Iterator[str]:
        """Describe each probe that reports a finding or raises on this correct solution."""
        for check in {check.exercise: check for check in self._checks}.values():
            try:
                if check.exercise in self._probes and (finding := self._run(check, {})):
                    yield f"Of {check.exercise} it says: {finding.comparison.finding}"
            except Exception as error:
                text = describe_error(error, self._assignment.root)
                yield f"For {check.exercise} it raises {text}"

    def _explain(self, result: CheckResult, verdict: Verdict) -> CheckResult:
        check = verdict.record.check
        if result.skipped or check.exercise not in self._probes or not _may_be_explained(verdict):
            return result
        call = verdict.record.calls[-1]
        names = [parameter.arg for parameter in self._assignment.signatures[call.name].args]
        passed = dict(zip(names, call.args, strict=False)) | call.kwargs
        given = {key: passed[key] for key in self._probes[call.name].parameters if key in passed}
        if (topic := f"{call.name} {given}") not in self._findings:
            self._findings[topic] = None
            # Nothing that goes wrong here may cost a mark. `verify` reports a broken probe.
            with suppress(Exception):
                self._findings[topic] = self._run(check, given)
        finding = self._findings[topic]
        # A wrong method explains an exception or a hang only if it led to the same in the probe.
        if finding is None or _ending(call.outcome) not in ("", finding.ending):
            return result
        if (call.name, finding.comparison) not in self._shown:
            self._shown.append((call.name, finding.comparison))
            result = replace(result, comparison=finding.comparison)
        return replace(result, hint=result.hint or finding.comparison.finding)

    def _run(self, check: Check, given: Mapping[str, Any]) -> _Finding | None:
        """Run the probe of a check's exercise. It finds nothing in a result that it cannot read."""
        seconds = self._sandbox.limits.cpu_seconds * _SHARE_OF_TIME
        record = CheckRecord(check)

        def invoke(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Outcome:
            if sum(call.outcome.seconds for call in record.calls) > seconds:
                raise CheckFailure("The code is too slow to be probed.")
            return self._sandbox.call(
                name, args, kwargs, seconds=seconds, evaluations=_EVALUATIONS, metered=False
            )

        try:
            with recording(record), np.errstate(all="ignore"), suppress(StudentError, CheckFailure):
                self._probes[check.exercise].function(SubmissionProxy(invoke), **given)
        except MethodDiffers as found:
            return _Finding(found.comparison, _ending(record.calls[-1].outcome))
        return None


def _may_be_explained(verdict: Verdict) -> bool:
    """Tell whether a wrong method could be why a check failed, unlike a lapse or a high cost."""
    failure, record, measured = verdict.failure, verdict.record, verdict.result.measurement
    if failure is None or failure.status not in _EXPLAINED or failure.about_raising:
        return False
    if record.check.withhold or (measured and measured.quantity != "order"):
        return False
    last = record.calls[-1]
    is_silent_hang = last.outcome.halted and not last.outcome.evaluations
    return last.name == record.check.exercise and not is_silent_hang


def _ending(outcome: Outcome) -> str:
    """Name the exception or the limit that ended a call, or give "" if it returned."""
    if outcome.halted:
        return outcome.halted.status
    return outcome.raised.type_name if outcome.raised else ""
