"""An inverted index of features: it weighs them by rarity, picks candidates and scores pairs."""

from collections.abc import Collection, Sequence
from itertools import chain, combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from grader.similarity.features import FeatureGroup, Layer, Reading

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

# Each file is compared with a fixed number of others, whatever the size of the class.
_CANDIDATES = 10
_HOLDERS_VISITED = 4_000
_MOST_COMBINED = 12
_COMBINATION_WEIGHT = 20

_LEAST_OVERLAP = 0.25
_WORDING = 0.3
"""What the same temporaries and names are worth, beside the same computation."""

_RAREST_COUNTED = 60
_NEARLY_ALL = 0.9
_FEATURE_BITS = 50
_TINY = 1e-30


class Parts:
    """Numbers the parts of a submission, and packs features by them."""

    def __init__(self, exercises: Sequence[str]) -> None:
        self.exercises = exercises
        layers: list[Layer] = ["code", "steps", "names", "mistake"]
        parts = [FeatureGroup(layer, name) for layer in layers for name in exercises]
        self.numbers = {part: number for number, part in enumerate([*parts, FeatureGroup("text")])}
        self.combination = len(self.numbers)
        bounds = [*range(0, len(parts) + 1, len(exercises) or 1), self.combination]
        self.layers = [slice(*pair) for pair in pairwise(bounds)]
        """The numbers of each layer's parts, with the text last."""

    def pack(self, reading: Reading) -> "Packed":
        code = [reading.parts[FeatureGroup("code", name)] for name in self.exercises]
        wholes = {at: hash((at, *sorted(features))) for at, features in enumerate(code) if features}
        whole = hash(tuple(wholes.values())) if wholes else None
        # Where each exercise is written in a common way, only their combination is rare.
        twos = combinations([*wholes.values()][:_MOST_COMBINED], 2)
        groups: list[tuple[int, Collection[int]]] = [
            *((self.numbers[part], found) for part, found in reading.parts.items()),
            *((at, [digest]) for at, digest in wholes.items()),
            (self.combination, [*map(hash, twos), whole or 0]),
        ]
        keys = np.sort(_keyed(groups))
        return Packed(keys[np.diff(keys, prepend=-1) != 0], whole, reading.is_whole)


def _keyed(groups: Sequence[tuple[int, Collection[int]]]) -> Integers:
    """Give one number for each feature, with the number of its group's part in the high bits."""
    parts, features = zip(*groups, strict=True)
    keys: Integers = np.fromiter(chain(*features), np.int64) % 2**_FEATURE_BITS
    keys += np.repeat(parts, [*map(len, features)]) << _FEATURE_BITS
    return keys


class Packed(NamedTuple):
    keys: Integers
    whole: int | None
    """The same for files whose exercises all compute the same. None if they hold only the stub."""
    is_whole: bool


class PairScores(NamedTuple):
    code: Floats
    """By exercise, as are `overlap` and `mistake`."""
    overlap: Floats
    mistake: Floats
    text: float

    @property
    def score(self) -> float:
        return float(self.code.sum() + self.mistake.sum() + self.text)


class Index:
    def __init__(self, parts: Parts, files: Sequence[Packed], known: Sequence[Packed]) -> None:
        """`known` are the course's own solutions, which show what is usual even in a tiny class."""
        self.parts = parts
        sizes = [len(file.keys) for file in files]
        everything = np.concatenate([np.empty(0, np.int64), *(file.keys for file in files)])
        order = np.argsort(everything, kind="stable")
        ordered = everything[order]
        is_first = np.diff(ordered, prepend=-1) != 0
        self._keys, self._starts = ordered[is_first], np.flatnonzero(is_first)
        self._counts = np.diff(self._starts, append=len(ordered))
        self._holders = np.repeat(np.arange(len(files), dtype=np.int32), sizes)[order]
        features = np.empty(len(order), np.int32)
        features[order] = np.cumsum(is_first) - 1
        self._features = np.split(features, np.cumsum(sizes)[:-1])
        self._part_of = self._keys >> _FEATURE_BITS
        self._marks = np.zeros(len(self._keys), bool)
        """All false between calls of `_shared`."""

        others = np.maximum(self._counts - 2, 0).astype(float)
        self._known = [np.isin(self._keys, solution.keys) for solution in known]
        others += sum(self._known)
        self._population = len(files) + len(known)
        self._shares = 1 / (others + 1)
        self._weights = np.log(self._population * self._shares)
        self._totals = [self._by_part(own, self._weights[own]) for own in self._features]

    def _by_part(self, features: NDArray[np.int32], values: Floats) -> Floats:
        sums = np.bincount(self._part_of[features], values, self.parts.combination + 1)
        return sums.astype(float)

    def _holders_of(self, features: NDArray[np.int32] | Integers) -> NDArray[np.int32]:
        counts = self._counts[features]
        offsets = np.repeat(self._starts[features] - (np.cumsum(counts) - counts), counts)
        holders: NDArray[np.int32] = self._holders[offsets + np.arange(counts.sum())]
        return holders

    def candidates(self, file: int) -> list[int]:
        """List the files that have most of a file's rarest features."""
        own = self._features[file]
        own = own[self._counts[own] > 1]
        own = own[np.argsort(self._counts[own], kind="stable")]
        own = own[: np.searchsorted(np.cumsum(self._counts[own]), _HOLDERS_VISITED) + 1]
        is_combination = self._part_of[own] == self.parts.combination
        weights = self._weights[own] * np.where(is_combination, _COMBINATION_WEIGHT, 1)
        holders, positions = np.unique(self._holders_of(own), return_inverse=True)
        shared = np.bincount(positions, np.repeat(weights, self._counts[own]), len(holders))
        best = holders[np.argsort(-shared, kind="stable")[: _CANDIDATES + 1]]
        return [other for other in best.tolist() if other != file]

    def _shared(self, first: int, second: int) -> NDArray[np.int32]:
        own, theirs = self._features[first], self._features[second]
        self._marks[own] = True
        shared = theirs.compress(self._marks.take(theirs))
        self._marks[own] = False
        return shared

    def scores(self, first: int, second: int) -> PairScores:
        shared = self._shared(first, second)
        own, theirs = self._totals[first], self._totals[second]
        weight = self._by_part(shared, self._weights[shared])
        overlap = weight / np.maximum(np.sqrt(own * theirs), _TINY)
        # A match is as rare as its rarest features, which these high powers single out.
        shares = self._shares[shared]
        cubed = shares * shares * shares
        cubes, fourths = self._by_part(shared, cubed), self._by_part(shared, cubed * shares)
        rarity = np.log(np.maximum(self._population * fourths / np.maximum(cubes, _TINY), 1))
        # Length counts only where the class cannot show how rare it is: what few others have.
        length = np.sqrt(cubes)

        code, steps, names, mistake, text = self.parts.layers
        wording = overlap**2 * length
        scores = rarity[code] + length[code] + _WORDING * (wording[steps] + wording[names])
        scores *= np.where(overlap[code] >= _LEAST_OVERLAP, overlap[code], 0)
        # Of many exercises some match by chance, so a match counts for less where the rest differ.
        attempted = own[code] + theirs[code] > 0
        scores *= (1 + np.sqrt(overlap[code][attempted]).mean()) / 2
        words = rarity[text] / 2 + length[text]
        return PairScores(scores, overlap[code], rarity[mistake], float(words.sum()))

    def others_with(self, part: FeatureGroup, shared: Sequence[int]) -> tuple[int, bool]:
        """Count the other files with nearly all that a pair shares. Say if a known one has it."""
        features = np.searchsorted(self._keys, _keyed([(self.parts.numbers[part], shared)]))
        features = features[np.argsort(self._counts[features], kind="stable")[:_RAREST_COUNTED]]
        had = np.bincount(self._holders_of(features))
        enough = _NEARLY_ALL * len(features)
        is_known = any(solution[features].sum() >= enough for solution in self._known)
        return int((had >= enough).sum()) - 2, is_known
