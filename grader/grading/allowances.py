"""Each check has an allowance of time, which is cut short only where hangs keep repeating.

A hang costs a whole allowance, and a chapter has dozens of checks. So while nothing has passed,
checks that follow a hang get only a short look. Whatever that look stops is run again in full as
soon as a check passes, so slow code pays nothing for a hang elsewhere.
"""

import math
from collections.abc import Callable

from grader.checks.declare import Check
from grader.checks.record import CheckFailure, CheckRecord
from grader.course import Limits
from grader.messages import Message
from grader.results import Status
from grader.sandbox.outcome import Halted, Outcome

NARROW_MARGIN = 0.25
"""Code may run this far past its allowance, which shows whether it failed only narrowly."""
_HANGS_BEFORE_GIVING_UP = 2
# Shares of the allowance: in full, where an exercise always hangs, and where everything does.
_FULL, _BRIEF, _GLANCE = 1.0, 1 / 8, 1 / 125
_ADVICE = "Look for a loop that never ends."


class Allowances:
    """The time that one submission's checks may use, and what has hung so far."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._round = 0
        """This stays 0 under plain pytest, which cannot run a check again and so cuts none."""
        self._passing: set[str] = set()
        self._full_hangs: list[str] = []
        """The exercise of each check that hung with its whole allowance."""
        self._cut_short: dict[Check, float] = {}
        """The share that each check had, if it hung with less than the whole."""

    def begin_round(self) -> None:
        self._round += 1

    def call(self, record: CheckRecord, invoke: Callable[[float, int], Outcome]) -> Outcome:
        """Make one call, by `invoke(seconds, evaluations)`, and stop it well past its limits."""
        share = self._share(record.check)
        most = share * self._limits.cpu_seconds * (1 + NARROW_MARGIN)
        times = _times(record)
        seconds = min(most / 2, most - sum(times))
        evaluations = self._limits.evaluations * (share if share == _GLANCE else 1)
        outcome = invoke(seconds, math.ceil(evaluations))
        if outcome.seconds > seconds:
            text = self._describe_overrun([*times, outcome.seconds])
            outcome.halted = Halted(Status.OVER_LIMIT, text, killed=True)
        return outcome

    def judge_time(self, record: CheckRecord) -> None:
        """Fail a check that would pass but for its time, and flag a narrow margin either way."""
        times = _times(record)
        taken = max(sum(times), 2 * max(times, default=0)) / self._limits.cpu_seconds
        if taken > 1:
            text = self._describe_overrun(times)
            record.fatal_failure = CheckFailure(text, status=Status.OVER_LIMIT)
        if taken > 1 - NARROW_MARGIN:
            cause = (
                f"{record.check.exercise}: the clock decided {record.check.name} narrowly, at "
                f"{taken:.0%} of its time. Another machine may give another mark."
            )
            record.flags.append(Message(cause, code="narrow_time_margin", about=record.check.name))

    def finish(self, record: CheckRecord, *, passed: bool) -> bool:
        """Record whether a check passed or hung, and tell whether it was cut short."""
        check, share = record.check, self._share(record.check)
        self._cut_short.pop(check, None)
        if passed:
            self._passing.add(check.exercise)
        elif self._hung(record) and share == _FULL:
            self._full_hangs.append(check.exercise)
        elif self._hung(record):
            self._cut_short[check] = share
        return check in self._cut_short

    def owed_more(self) -> list[Check]:
        """List the checks that were cut short, and would now be given longer."""
        return [check for check, share in self._cut_short.items() if self._share(check) > share]

    @property
    def flags(self) -> list[Message]:
        glanced = {check.exercise for check, share in self._cut_short.items() if share == _GLANCE}
        if not (untried := glanced - set(self._full_hangs)):
            return []
        cause = (
            f"It hung repeatedly and passed no check, so {', '.join(sorted(untried))} had only "
            "a moment in which to answer. Look whether that code is merely slow."
        )
        return [Message(cause, code="repeated_hangs")]

    def _share(self, check: Check) -> float:
        own_hangs = self._full_hangs.count(check.exercise)
        if self._round == 0 or check.exercise in self._passing:
            return _FULL
        if self._passing:
            return _BRIEF if own_hangs >= _HANGS_BEFORE_GIVING_UP else _FULL
        # The last full allowance is saved for another exercise, if any has need of it.
        is_saving = own_hangs and self._round == 1
        return _GLANCE if is_saving or len(self._full_hangs) >= _HANGS_BEFORE_GIVING_UP else _FULL

    def _hung(self, record: CheckRecord) -> bool:
        """Tell whether a limit stopped the check after a long time. A RecursionError is no hang."""
        if not record.calls or not (halted := record.calls[-1].outcome.halted):
            return False
        was_slow = sum(_times(record)) > _BRIEF * self._limits.cpu_seconds / 2
        return halted.status is Status.OVER_LIMIT and (halted.killed or was_slow)

    def _describe_overrun(self, times: list[float]) -> str:
        limit = self._limits.cpu_seconds
        if max(times) > limit / 2:
            return f"It was still running after {limit / 2:g} s. {_ADVICE}"
        return f"Its calls in this check took more than {limit:g} s in all. {_ADVICE}"


def _times(record: CheckRecord) -> list[float]:
    return [call.outcome.seconds for call in record.calls]
