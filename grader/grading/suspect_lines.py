"""A line is suspect if one small edit of it makes a failing exercise pass every check.

The search is bounded by counts of edits and of steps, so it gives the same lines on any machine.
"""

from collections.abc import Collection, Sequence

from grader.checks.declare import Check
from grader.grading.edit_trials import EditTrials, Trial
from grader.results import ExerciseResult, Frame, Status
from grader.sandbox.edited import UNEDITED, EditPlace
from grader.sandbox.guest.edits import Rank

_MOST_LINES = 3
_MOST_EDITS = 2000
_STEPS_IN_ALL = 4_000_000
_SECOND_CHANCES = 30
# For one call: of the student's code or an edit's second chance, and of an edit that looks right.
_OWN_STEPS = 20_000
_AMPLE_STEPS = 1_000_000
# These two are for code that steps cannot measure, such as work on huge arrays.
_MOST_KILLS = 12
_MOST_ALLOWANCES = 4

_NumberedEdit = tuple[int, EditPlace]


def find_suspect_lines(
    trials: EditTrials,
    exercise: ExerciseResult,
    checks: Sequence[Check],
    seed: str,
    sound: Collection[str],
) -> list[Frame]:
    """Give the suspect lines, or none if there are too many. `sound` functions are skipped."""
    search = _Search(trials, checks, seed)
    failed = {check.name for check in exercise.checks if check.status is not Status.PASSED}
    if not search.prepare(failed):
        return []
    # Where known mistakes explain it all, the line adds less, and is not worth a long search.
    is_explained = all(c.mistake or c.skipped for c in exercise.checks if c.name in failed)
    edits = [pair for pair in enumerate(trials.sandbox.places()) if pair[1].definition not in sound]
    del edits[_MOST_EDITS:]
    possible = [(number, place) for number, place in edits if place.rank == Rank.POSSIBLE]

    search.try_edits([(number, place) for number, place in edits if place.rank <= Rank.LIKELY])
    if not search.found:
        search.try_edits(possible)
    elif all(place.definition != exercise.name for place in search.found.values()):
        # An edit of a helper may only make up for a slip in the function that calls it.
        search.try_edits([pair for pair in possible if pair[1].definition == exercise.name])
    if not search.found:
        # Code that stops too early tells little of the steps that its repair needs.
        search.try_edits(search.starved[:_SECOND_CHANCES], [_OWN_STEPS])
    if not (search.found or is_explained):
        search.try_edits([(number, place) for number, place in edits if place.rank == Rank.REMOTE])
    return search.lines()


class _Search:
    def __init__(self, trials: EditTrials, checks: Sequence[Check], seed: str) -> None:
        self._trials = trials
        self._checks = list(checks)
        self._seed = seed
        self._own: dict[Check, Trial] = {}
        self._steps = 0
        self.found: dict[Frame, EditPlace] = {}
        self.starved: list[_NumberedEdit] = []
        """The edits that ran out of steps in the first check."""

    def prepare(self, failed: Collection[str]) -> bool:
        """Put the cheapest failing check first, and tell whether there is one.

        A lapse is no such failure, nor is slow growth: their own messages say what to change.
        """
        own = self._own = {
            check: self._run(UNEDITED, check, self._seed, [_OWN_STEPS])
            for check in self._checks
            if check.kind != "scaling"
        }
        wrong = [c for c in own if c.name in failed and not (own[c].passed or own[c].only_lapsed)]
        if not wrong:
            return False
        # A check that needs another, such as one of an exception, is passed by too many edits.
        first = min(wrong, key=lambda check: (bool(check.needs), sum(own[check].steps)))
        rest = sorted((c for c in own if c is not first), key=lambda check: sum(own[check].steps))
        self._checks = [first, *rest, *(check for check in self._checks if check not in own)]
        return True

    def try_edits(self, edits: Sequence[_NumberedEdit], budgets: Sequence[int] = ()) -> None:
        """Record the line of each edit that passes the checks. `budgets` limit the first check."""
        first, *rest = self._checks
        for number, place in edits:
            if self._steps > _STEPS_IN_ALL or self._has_no_answer:
                return
            frame = self._trials.sandbox.frame_of(place)
            if frame is None or frame in self.found:
                continue
            trial = self._run(number, first, self._seed, budgets or self._own[first].budgets)
            if trial.ran_out:
                self.starved.append((number, place))
            elif (
                trial.passed
                and self._passes(number, rest, self._seed)
                and self._passes(number, self._checks, f"{self._seed}\0fresh")
            ):
                self.found[frame] = place

    def lines(self) -> list[Frame]:
        first = self._checks[0]
        if not self.found or self._has_no_answer:
            return []
        # If the code only seemed to hang, any idle edit would seem to mend it.
        if self._own[first].ran_out and self._passes(UNEDITED, [first], self._seed):
            return []
        return sorted(self.found, key=lambda frame: (frame.file, frame.line))

    @property
    def _has_no_answer(self) -> bool:
        sandbox = self._trials.sandbox
        return (
            len(self.found) > _MOST_LINES
            or sandbox.kills > _MOST_KILLS
            or sandbox.seconds > _MOST_ALLOWANCES * sandbox.limits.cpu_seconds
        )

    def _passes(self, edit: int, checks: Sequence[Check], seed: str) -> bool:
        for check in checks:
            own = self._own.get(check)
            budgets = [max(own.budgets)] if own and own.passed else [_AMPLE_STEPS]
            if not self._run(edit, check, seed, budgets).passed:
                return False
        return True

    def _run(self, edit: int, check: Check, seed: str, budgets: Sequence[int]) -> Trial:
        trial = self._trials.run(edit, check, seed, budgets)
        self._steps += sum(trial.steps)
        return trial
