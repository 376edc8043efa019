"""Puts a student's attempts at one assignment in order, and decides which of them counts."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

from grader.gradebook.evidence import Attempt, Decision
from grader.gradebook.scoring.lateness import Deadline
from grader.gradebook.scoring.timing import Timing
from grader.results import Status

_WHY_NOT = {
    "void": "void",
    "foreign_owner": "in a folder that someone else owns",
    "past_cutoff": "past the cut-off",
    "unreadable": "unreadable",
    "same_code": "the same code",
    "blank": "nothing attempted",
    "not_chosen": "not chosen",
    "superseded": "superseded",
}


@dataclass(frozen=True)
class History:
    deadline: Deadline
    timings: dict[Attempt, Timing]
    """Every attempt, oldest first."""
    void: Mapping[Attempt, Sequence[Decision]]
    choice: Decision | None
    copies: Mapping[Attempt, Collection[int]]
    """The keys under which each attempt is stored."""

    def keys_like(self, attempt: Attempt) -> list[int]:
        """List the keys of every hand-in of the same work, which share their marks."""
        same = (keys for other, keys in self.copies.items() if other.version == attempt.version)
        return [key for keys in same for key in keys]

    @property
    def keys(self) -> list[int]:
        return [key for keys in self.copies.values() for key in keys]

    def number_of(self, attempt: Attempt) -> int:
        """Give its place among the attempts, from 1, as every page and command numbers it."""
        return list(self.timings).index(attempt) + 1

    @cached_property
    def chosen(self) -> Attempt | None:
        keys = self.choice.attempts if self.choice else ()
        return next((attempt for attempt in reversed(self.candidates) if attempt.key in keys), None)

    @cached_property
    def candidates(self) -> list[Attempt]:
        return [attempt for attempt in self.timings if attempt not in self.void]

    @cached_property
    def counting(self) -> Attempt | None:
        """The attempt that staff chose, else the latest of those that rank highest."""
        latest = self.chosen or max(reversed(self.candidates), key=self._rank, default=None)
        return latest and self._earliest_with_same_code(latest)

    def why_not(self, attempt: Attempt) -> str:
        """Say why an attempt does not count."""
        return _WHY_NOT[self.code_of_why_not(attempt)]

    def code_of_why_not(self, attempt: Attempt) -> str:
        if attempt in self.void:
            return "void"
        if self._is_forged(attempt):
            return "foreign_owner"
        if self._is_past_cutoff(attempt):
            return "past_cutoff"
        if attempt.status is Status.UNREADABLE:
            return "unreadable"
        if self.repeats_counting(attempt):
            return "same_code"
        if self.is_newer_blank(attempt):
            return "blank"
        return "not_chosen" if self.chosen else "superseded"

    def repeats_counting(self, attempt: Attempt) -> bool:
        """Say whether an attempt that is not void is the same work as the one that counts."""
        counting = self.counting
        return bool(counting and attempt.version == counting.version and attempt not in self.void)

    def is_newer_blank(self, attempt: Attempt) -> bool:
        if self.counting is None or attempt.status is not Status.NOT_ATTEMPTED:
            return False
        return self.number_of(attempt) > self.number_of(self.counting)

    def _rank(self, attempt: Attempt) -> tuple[bool, ...]:
        """Rank readable work first, then an unreadable file, and then a blank one.

        An unreadable file may be work that a person can save.
        """
        is_blank = attempt.status is Status.NOT_ATTEMPTED
        return (
            not self._is_forged(attempt),
            attempt.may_count and not is_blank,
            not is_blank,
            not self._is_past_cutoff(attempt),
        )

    def _is_forged(self, attempt: Attempt) -> bool:
        """Say whether another user owns its exchange folder, while the student has their own."""
        return bool(attempt.foreign_owner) and any(
            other.mention == attempt.mention and other.written_time and not other.foreign_owner
            for other in self.timings
        )

    def _is_past_cutoff(self, attempt: Attempt) -> bool:
        moment = self.timings[attempt].first
        # A late file that is graded again by hand, outside its download, is no less late.
        moment = moment or self.timings[self._earliest_with_same_code(attempt)].first
        return self.deadline.lateness(moment).past_cutoff

    def _earliest_with_same_code(self, attempt: Attempt) -> Attempt:
        """Find the first hand-in of this work, since handing it in again must not make it late."""
        same = [
            other
            for other in self.candidates
            if other.version == attempt.version and (other is attempt or not self._is_forged(other))
        ]
        if self.choice and attempt is self.chosen:
            same = [other for other in same if other.key in self.choice.attempts]
        dated = [(moment, other) for other in same if (moment := self.timings[other].first)]
        if dated:
            return min(dated, key=lambda pair: pair[0].astimezone(UTC))[1]
        return next((other for other in same if other.upload), attempt)

    def unordered_rivals(self) -> Iterator[Attempt]:
        """Find different work that came in the same run under another name, with no time."""
        counting = self.counting
        if counting is None or self.timings[counting].first or counting.upload or self.chosen:
            return
        for other in self.candidates:
            same_run = other.run == counting.run and other.mention != counting.mention
            if same_run and other.version != counting.version and all(self._rank(other)):
                yield other


def in_order(timings: dict[Attempt, Timing]) -> dict[Attempt, Timing]:
    """Order attempts by their times or by Canvas's upload numbers, and failing both by arrival.

    An attempt with a time or a number is placed by when it first arrived, and any other by when it
    last did. So a file that came by email stays the newest when an old download is graded again.
    """
    times: dict[Attempt, datetime] = {
        attempt: timing.last.astimezone(UTC) for attempt, timing in timings.items() if timing.last
    }
    # A worksheet gives its time to whichever download comes with it, so there the first to arrive
    # is the older. Versions that were handed in together arrive with the best last.
    arrivals = {
        attempt: attempt.first_seen if attempt.worksheets else attempt.last_seen
        for attempt in times
    }
    dated = sorted(times, key=lambda attempt: (times[attempt], arrivals[attempt]))
    numbered = [attempt for attempt in timings if attempt.upload and attempt not in times]
    numbered.sort(key=lambda attempt: (attempt.upload, attempt.last_seen))
    places = {attempt: attempt.last_seen for attempt in timings}
    places |= _places(dated) | _places(numbered)
    # Canvas's download has no times. Code in it that also came with one is no newer than that.
    place_of_code = {attempt.digest: places[attempt] for attempt in dated}
    for attempt in numbered:
        if attempt.digest in place_of_code:
            places[attempt] = min(places[attempt], place_of_code[attempt.digest])
    attempts = dict.fromkeys([*dated, *numbered, *timings])
    return {attempt: timings[attempt] for attempt in sorted(attempts, key=places.__getitem__)}


def _places(ordered: Sequence[Attempt]) -> dict[Attempt, int]:
    """Place each attempt at its first arrival, or at a newer one's if that arrived sooner."""
    places: dict[Attempt, int] = {}
    earliest = max((attempt.first_seen for attempt in ordered), default=0)
    for attempt in reversed(ordered):
        earliest = places[attempt] = min(earliest, attempt.first_seen)
    return places
