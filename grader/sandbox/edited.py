"""An EditedSandbox calls a submission's functions with one small edit in place.

One child serves edit after edit, which is many times quicker than a child for each.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec

from grader.results import Frame
from grader.sandbox import codec, protocol
from grader.sandbox.outcome import Outcome
from grader.sandbox.process import Child
from grader.sandbox.protocol import Line
from grader.sandbox.sandbox import Sandbox

UNEDITED = -1
# Steps stop a loop. The clock is left for one endless operation, such as 9 ** 9 ** 9.
_LEAST_SECONDS = 0.25
_SECONDS_PER_STEP = 5e-5


class EditPlace(NamedTuple):
    """All that is known of an edit outside the child."""

    rank: int
    file: str
    line: int
    definition: str
    """The name of the top-level function or class that holds it, if one does."""


class EditedSandbox(Sandbox):
    exercise: str
    """The edits are those of this exercise, and of what it uses. Set it before the first call."""
    _listed: Sequence[EditPlace] = ()
    kills = 0
    """How many calls cost their child its life."""
    seconds = 0.0

    def choose(self, edit: int, budgets: Sequence[int]) -> None:
        """Set the edit for the next calls, and each call's step limit. The last limit repeats."""
        self._edit, self._budgets = edit, budgets
        self.steps: list[int] = []
        """What each call has taken since then."""
        self.ran_out = False

    def places(self) -> Sequence[EditPlace]:
        """List the edits, indexed by their numbers, with the likeliest first."""
        self._loaded_child(metered=False)
        return self._listed

    def frame_of(self, place: EditPlace) -> Frame | None:
        return self._frame(place.file, place.line)

    def call(self, *args: Any, seconds: float, **options: Any) -> Outcome:
        budget = self._steps_left = self._budgets[min(len(self.steps), len(self._budgets) - 1)]
        seconds = min(seconds, _LEAST_SECONDS + _SECONDS_PER_STEP * budget)
        outcome = super().call(*args, seconds=seconds, **options)
        self.steps.append(budget - max(self._steps_left, 0))
        self.ran_out |= self._steps_left < 0
        if outcome.halted and outcome.halted.killed:
            self.kills += 1
        self.seconds += outcome.seconds
        return outcome

    def _request(self, metered: bool) -> dict[str, object]:
        return super()._request(metered) | {"edits_of": self.exercise}

    def _load(self, child: Child, metered: bool, running: list[Line]) -> None:
        super()._load(child, metered, running)
        running.clear()
        child.start_clock(self.limits.cpu_seconds)
        self._listed = msgspec.convert(codec.decode(child.receive()), list[EditPlace])

    def _exchange(self, child: Child, *call: Any) -> Outcome:
        child.send(codec.encode((protocol.EDIT, self._edit, self._steps_left)))
        outcome = super()._exchange(child, *call)
        left = msgspec.convert(codec.decode(child.receive()), int)
        self._steps_left = min(self._steps_left, left)
        return outcome
