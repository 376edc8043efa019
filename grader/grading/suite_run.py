"""A SuiteRun takes one submission through a suite, and reaches a verdict on each check."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pytest

from grader.checks.declare import Check
from grader.checks.in_place import show_result, unchanged_hint
from grader.checks.record import (
    Call,
    CheckFailure,
    CheckRecord,
    Lapse,
    StudentError,
    SubmissionProxy,
    current_record,
)
from grader.checks.snippets import snippet_of
from grader.checks.values import NONE_HINT, show_call
from grader.course import COURSE_FOLDERS, Assignment
from grader.grading.allowances import Allowances
from grader.results import CheckResult, Status
from grader.sandbox.outcome import Outcome
from grader.sandbox.sandbox import Sandbox
from grader.text import shorten

_MODIFIED = "modified argument"
_COPY_HINT = "Work on a copy. Plain assignment, slicing and np.asarray do not make one."
_CUT_SHORT = "It did not answer quickly, and was given no longer because earlier checks hung."
_LARGEST_KEPT_REPLY = 100_000

Parameters = Callable[[str], Sequence[str]]


@dataclass
class Verdict:
    """A check's result, with the evidence from which a hint is chosen."""

    result: CheckResult
    record: CheckRecord
    failure: CheckFailure | None = None
    site: tuple[tuple[str, int], ...] = ()
    """The files and lines of the suite at which it failed."""
    suite_error: str = ""
    """An exception in the suite's own code, which the suite or an odd result may have caused."""
    lapses: dict[str, CheckResult] = field(default_factory=dict)
    """If the check passed, the result that each kind of lapse in it would give it instead."""

    @property
    def passed(self) -> bool:
        """Whether the check passed, lapses aside."""
        return self.result.status is Status.PASSED


def bare_result(check: Check, status: Status, summary: str, skipped: bool = False) -> CheckResult:
    return CheckResult(
        name=check.name,
        title=check.title,
        kind=check.kind,
        status=status,
        score=0.0,
        max_score=float(check.points),
        summary=summary,
        skipped=skipped,
    )


def describe_error(error: BaseException, root: Path) -> str:
    """Give an exception's text and its last line in the course at `root`, for the author alone."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [(Path(frame.f_code.co_filename), line) for frame, line in frames]
    # A checkout holds numgrade and its libraries in the course's folder too.
    places = [
        f" ({path.relative_to(root).as_posix()}, line {line})"
        for path, line in lines
        if any(path.is_relative_to(root / folder) for folder in COURSE_FOLDERS)
    ]
    text = f"{type(error).__name__}: {shorten(str(error), 600)}".removesuffix(": ")
    return text + "".join(places[-1:])


def _judge(record: CheckRecord, error: BaseException | None, parameters: Parameters) -> Verdict:
    last = record.calls[-1] if record.calls else None
    if error is None and record.fatal_failure is None:
        lapses = _lapse_results(record, parameters)
        return Verdict(_result(record, None, None, parameters), record, lapses=lapses)
    failure = record.fatal_failure or _as_failure(error)
    if failure is None:
        failure = CheckFailure(
            "The result is not of the kind that the handout describes, so it cannot be checked.",
            hint=NONE_HINT
            if last and last.outcome.value is None and not last.outcome.examined
            else "",
        )
    if last and failure.status is Status.WRONG and not failure.about_all_calls:
        failure.hint = unchanged_hint(last) or failure.hint
    site = tuple(
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__ if error else None)
        if frame.f_globals.get("__name__", "").partition(".")[0] != "grader"
    )
    return Verdict(_result(record, failure, last, parameters), record, failure, site)


def _lapse_results(record: CheckRecord, parameters: Parameters) -> dict[str, CheckResult]:
    if call := next((call for call in record.calls if call.outcome.modified), None):
        names = dict(enumerate(parameters(call.name)))
        key = call.outcome.modified[0]
        argument = names.get(key, f"number {key + 1}") if isinstance(key, int) else key
        summary = f"It modified its argument {argument}, which belongs to the caller."
        record.lapses[_MODIFIED] = Lapse(summary, _COPY_HINT, call)
    results = {}
    for kind, lapse in record.lapses.items():
        failure = CheckFailure(lapse.summary, hint=lapse.hint, about_all_calls=kind == _MODIFIED)
        results[kind] = _result(record, failure, lapse.call, parameters)
    return results


def _as_failure(error: BaseException | None) -> CheckFailure | None:
    if isinstance(error, StudentError):
        raised = error.raised
        summary = f"It raised {raised.type_name}" + (f": {raised.text}" if raised.text else ".")
        return CheckFailure(summary, status=Status.ERROR, hint=raised.hint)
    if isinstance(error, CheckFailure):
        return error
    if isinstance(error, (AssertionError, pytest.fail.Exception)):
        # Grading runs without pytest's assertion rewriting, so this never holds suite source.
        return CheckFailure(shorten(str(error).strip(), 600) or "The result is wrong.")
    return None


def _result(
    record: CheckRecord, failure: CheckFailure | None, call: Call | None, parameters: Parameters
) -> CheckResult:
    check = record.check
    if failure and failure.status is Status.NOT_ATTEMPTED and call and not call.outcome.traceback:
        return bare_result(check, failure.status, failure.summary)
    # A measurement that passed earlier in the check says nothing about a later failure.
    measured = failure is None or failure.summary == record.summary
    returned = ""
    if (
        call
        and failure
        and not (failure.about_all_calls or call.outcome.raised or record.fatal_failure)
    ):
        returned = show_result(call)
    names = parameters(call.name) if call else ()
    return CheckResult(
        name=check.name,
        title=check.title,
        kind=check.kind,
        status=failure.status if failure else Status.PASSED,
        score=0.0 if failure else float(check.points),
        max_score=float(check.points),
        summary=failure.summary if failure else record.summary,
        call=show_call(call, names) if call else "",
        snippet=snippet_of(call, names, withhold=check.withhold) if call else "",
        returned=returned,
        expected=failure.expected if failure and not check.withhold else "",
        hint=failure.hint if failure else "",
        traceback=call.outcome.traceback if call else [],
        measurement=record.measurement if measured else None,
        table=record.table if measured else None,
        figures=record.figures,
    )


def _forget_results(verdict: Verdict) -> None:
    """Drop what the calls returned, which could fill the memory. A hint needs only the last."""
    calls = verdict.record.calls
    for call in calls:
        call.outcome.samples = {}
        needed = verdict.failure and call is calls[-1]
        if not needed or call.outcome.reply_bytes > _LARGEST_KEPT_REPLY:
            call.outcome.value = object()
            call.outcome.changed = {}
    # The frames of its traceback hold the check's variables, and those hold results.
    if verdict.failure:
        verdict.failure.__traceback__ = verdict.failure.__context__ = None


class SuiteRun:
    """One submission's seed, the time that it has used, and its verdicts so far."""

    def __init__(
        self,
        assignment: Assignment,
        sandbox: Sandbox,
        seed: str,
        stand_ins: dict[str, str] | None = None,
    ) -> None:
        """Call `stand_ins[name]`, where there is one, in place of the exercise `name`."""
        self.assignment = assignment
        self.seed = seed
        self.student = SubmissionProxy(self._invoke)
        self.verdicts: dict[str, Verdict] = {}
        self._sandbox = sandbox
        self._stand_ins = stand_ins or {}
        self.allowances = Allowances(sandbox.limits)

    def rounds(self, checks: Sequence[Check]) -> Iterator[Sequence[Check]]:
        """Yield the checks to run: all of them, and then any that were cut short too soon."""
        self.allowances.begin_round()
        yield checks
        self.allowances.begin_round()
        while owed := self.allowances.owed_more():
            # A check that was skipped for want of another may now be able to run.
            again = [c for c in checks if c in owed or not self.verdicts[c.name].record.calls]
            for check in again:
                del self.verdicts[check.name]
            yield again

    def skip(self, check: Check) -> Verdict | None:
        """Fail a check without running it if a check that it needs has failed."""
        if not check.needs:
            return None
        for earlier in self.verdicts.values():
            if earlier.record.check.function == check.needs and not earlier.passed:
                summary = f"This counts once “{earlier.result.title}” passes."
                result = bare_result(check, earlier.result.status, summary, skipped=True)
                self.verdicts[check.name] = Verdict(result, CheckRecord(check))
                return self.verdicts[check.name]
        return None

    def finish(self, record: CheckRecord, error: BaseException | None) -> Verdict:
        check = record.check
        if error is None and record.fatal_failure is None:
            self.allowances.judge_time(record)
        verdict = _judge(record, error, self._parameters)
        if error and not (record.fatal_failure or _as_failure(error)):
            verdict.suite_error = describe_error(error, self.assignment.root)
        _forget_results(verdict)
        if self.allowances.finish(record, passed=verdict.passed):
            result = bare_result(check, Status.OVER_LIMIT, _CUT_SHORT, skipped=True)
            verdict = Verdict(result, record)
        self.verdicts[check.name] = verdict
        return verdict

    def _parameters(self, name: str) -> list[str]:
        signature = self.assignment.signatures.get(name)
        return [parameter.arg for parameter in signature.args] if signature else []

    def _invoke(self, name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Outcome:
        record = current_record()
        function = self._stand_ins.get(name, name)

        def invoke(seconds: float, evaluations: int) -> Outcome:
            return self._sandbox.call(
                function,
                args,
                kwargs,
                seconds=seconds,
                evaluations=evaluations,
                metered=record.metered,
                exercise=name,
            )

        return self.allowances.call(record, invoke)
