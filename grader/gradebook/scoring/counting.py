"""Puts a student's attempts at one assignment in order, and decides which of them counts."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

from grader.gradebook.evidence import Attempt, Decision
from grader.gradebook.scoring.lateness import Deadline
from grader.gradebook.scoring.timing import Timing
from grader.results import Status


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
        same = (keys for one, keys in self.copies.items() if one.version == attempt.version)
        return [key for keys in same for key in keys]

    @property
    def keys(self) -> list[int]:
        return [key for keys in self.copies.values() for key in keys]

    @cached_property
    def chosen(self) -> Attempt | None:
        keys = self.choice.attempts if self.choice else ()
        return next((one for one in reversed(self.candidates) if one.key in keys), None)

    @cached_property
    def candidates(self) -> list[Attempt]:
        return [one for one in self.timings if one not in self.void]

    @cached_property
    def counting(self) -> Attempt | None:
        """The one that staff chose, else the latest of those that rank highest."""
        latest = self.chosen or max(reversed(self.candidates), key=self._rank, default=None)
        return latest and self._earliest_with_same_code(latest)

    def why_not(self, attempt: Attempt) -> str:
        """Say why an attempt does not count."""
        counting, order = self.counting, list(self.timings)
        is_newer = counting is not None and order.index(attempt) > order.index(counting)
        reasons = {
            "void": attempt in self.void,
            "in a folder that someone else owns": self._is_forged(attempt),
            "past the cut-off": self._is_past_cutoff(attempt),
            "unreadable": attempt.status is Status.UNREADABLE,
            "the same code": counting is not None and attempt.version == counting.version,
            "nothing attempted": is_newer and attempt.status is Status.NOT_ATTEMPTED,
            "not chosen": self.chosen is not None,
        }
        return next((reason for reason, holds in reasons.items() if holds), "superseded")

    def _rank(self, attempt: Attempt) -> tuple[bool, ...]:
        """Rank work above a blank, and a blank above nothing.

        An unreadable file ranks above a blank one, since it may be work that a person can save.
        """
        is_blank = attempt.status is Status.NOT_ATTEMPTED
        return (
            not self._is_forged(attempt),
            attempt.may_count and not is_blank,
            not is_blank,
            not self._is_past_cutoff(attempt),
        )

    def _is_forged(self, attempt: Attempt) -> bool:
        """Say whether someone else left it in the exchange, for a student who hands in there."""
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
        """Find the hand-in whose time holds, since the same code handed in again is no later."""
        same = [
            one
            for one in self.candidates
            if one.version == attempt.version and (one is attempt or not self._is_forged(one))
            if not (self.choice and attempt is self.chosen) or one.key in self.choice.attempts
        ]
        dated = [(moment, one) for one in same if (moment := self.timings[one].first)]
        if dated:
            return min(dated, key=lambda pair: pair[0].astimezone(UTC))[1]
        return next((one for one in same if one.upload), attempt)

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

    An attempt with neither stands where it was last seen. One with either stands where it was
    first seen, so a file that came by email outlasts a second grading of the same download.
    """
    times: dict[Attempt, datetime] = {
        one: timing.last.astimezone(UTC) for one, timing in timings.items() if timing.last
    }
    # A worksheet gives its time to whichever download comes with it, so there the first to arrive
    # is the older. Versions that were handed in together arrive with the best last.
    arrivals = {one: one.first_seen if one.worksheets else one.last_seen for one in times}
    dated = sorted(times, key=lambda one: (times[one], arrivals[one]))
    numbered = [one for one in timings if one.upload and one not in times]
    numbered.sort(key=lambda one: (one.upload, one.last_seen))
    places = {one: one.last_seen for one in timings} | _places(dated) | _places(numbered)
    # Canvas's download has no times. Code in it that also came with one is no newer than that.
    place_of_code = {one.digest: places[one] for one in dated}
    for one in numbered:
        places[one] = min(places[one], place_of_code.get(one.digest, places[one]))
    attempts = dict.fromkeys([*dated, *numbered, *timings])
    return {one: timings[one] for one in sorted(attempts, key=places.__getitem__)}


def _places(chain: Sequence[Attempt]) -> dict[Attempt, int]:
    """Place each no later than any newer one, so that an old download displaces nothing."""
    places: dict[Attempt, int] = {}
    earliest = max((one.first_seen for one in chain), default=0)
    for one in reversed(chain):
        earliest = places[one] = min(earliest, one.first_seen)
    return places
