"""The late policy: deadlines, extensions, free days and the penalty. No penalty is ever stored."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from grader.course import LatePolicy
from grader.gradebook.grades import Extension, Lateness
from grader.wording import counted, written

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Deadline:
    """One student's deadline for one assignment. Its days follow the clock of `zone`."""

    policy: LatePolicy
    course_due: datetime | None
    zone: tzinfo = UTC
    extension: Extension | None = None

    def lateness(
        self, submitted_at: datetime | None, marked_late: bool = False, free_days: int = 0
    ) -> Lateness:
        """Work out the penalty, for a student who has `free_days` left to spend."""
        due = self.extension.due if self.extension else self.course_due
        if submitted_at is None or due is None:
            return self._by_canvas_mark(due) if marked_late else Lateness(due=due)
        late_by = submitted_at.astimezone(UTC) - due
        if late_by <= timedelta(minutes=self.policy.grace_minutes):
            return Lateness(due=due)
        cutoff, rate = self.policy.cutoff_days, self.policy.percent_per_day
        last = None if cutoff is None else days_after(due, cutoff, self.zone)
        past_cutoff = last is not None and submitted_at.astimezone(UTC) > last
        days = self._days_begun(due, submitted_at)
        free = min(days, free_days) if rate and not past_cutoff else 0
        percent = 100.0 if past_cutoff else min(100.0, round((days - free) * rate, 6))
        reason = f"Handed in {_in_words(late_by)} after the deadline of {written(due)}"
        if free:
            reason += f", which spends {counted(free, 'free late day')}"
        if past_cutoff:
            reason += ", which is past the cut-off, so it earns nothing."
        elif percent:
            each = "each further day begun" if free else "each day begun"
            reason += f": {percent:g}% is taken off, at {rate:g}% for {each}."
        else:
            reason += ", with no penalty."
        return Lateness(
            due=due,
            is_late=True,
            late_by=late_by,
            past_cutoff=past_cutoff,
            penalty_percent=percent,
            reason=reason,
            free_days=free,
        )

    def _days_begun(self, due: datetime, moment: datetime) -> int:
        # Python subtracts two times of one zone by their clocks, so a day may have 25 hours.
        by_the_clock = moment.astimezone(self.zone) - due.astimezone(self.zone)
        return max(1, -(-by_the_clock // _DAY))

    def _by_canvas_mark(self, due: datetime | None) -> Lateness:
        if self.extension:
            return Lateness(due=due, reason="Canvas marks it late, but there is an extension.")
        reason = "Canvas marks it late without saying by how much, so no penalty is taken here."
        return Lateness(due=due, is_late=True, reason=reason)


def days_after(moment: datetime, days: float, zone: tzinfo) -> datetime:
    """Add days by the clock of `zone`: 23:59 stays 23:59 when summer time ends in between."""
    start = moment.astimezone(zone)
    end = start + days * _DAY
    return end.astimezone(moment.tzinfo) if end.utcoffset() == start.utcoffset() else end


def extended_due(
    due: datetime | None, days: float | None, until: datetime | None, zone: tzinfo
) -> datetime | None:
    """Give the extended deadline: `days` after today's, or `until` unless that is earlier."""
    if due is None:
        return None
    return max(due, until) if until else days_after(due, days or 0, zone)


def _in_words(span: timedelta) -> str:
    hours, seconds = divmod(span.seconds, 3600)
    counts = {"day": span.days, "hour": hours, "minute": seconds // 60}
    parts = [counted(count, unit) for unit, count in counts.items() if count]
    return " and ".join(parts[:2]) or "under a minute"
