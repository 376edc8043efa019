"""Ranks the pairs of files in a class, with what each pair shares and how many others have it."""

import dataclasses
import gc
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal

from grader.course import Assignment, read_course_file
from grader.grading.pool import run_tasks
from grader.similarity.features import (
    FeatureGroup,
    Given,
    Reading,
    read_features,
    read_given,
    sentence_hash,
)
from grader.similarity.index import Index, Packed, PairScores, Parts
from grader.similarity.values import Place
from grader.similarity.works import Work
from grader.submission import Submission

LARGEST_PAIRED_SET = 8
"""Where more files than this have the same code, they are listed together and not pair by pair."""
_SMALL_CLASS = 10
_BATCH = 100
_FILES_WORTH_A_JOB = 300

Lines = dict[str, list[int]]
"""By the name of the file."""


@dataclass(frozen=True)
class Resemblance:
    """One thing that a pair of files shares."""

    kind: Literal["code", "mistake", "text"]
    exercise: str
    """Empty for the text of comments and strings."""
    score: float
    others: int
    """How many other files have it too."""
    in_model_answer: bool
    """One of the course's own solutions has it too."""
    lines: tuple[Lines, Lines]
    overlap: float | None = None
    """For code: the share of it that is alike, with what is rare counting for more."""
    mistake: str = ""


@dataclass(frozen=True)
class Pair:
    works: tuple[Work, Work]
    score: float
    matches: list[Resemblance]


@dataclass(frozen=True)
class SameCode:
    """Three or more files in which every exercise computes the same."""

    works: list[Work]
    is_model_answer: bool


@dataclass(frozen=True)
class Likeness:
    """All that a comparison of one assignment found."""

    assignment: Assignment
    compared: int
    """The files with code of their own, those of earlier terms included."""
    earlier: int
    pairs: list[Pair]
    """The most alike first."""
    same_code: list[SameCode]
    without_code: list[Work]
    partly_read: list[Work]

    @property
    def is_small(self) -> bool:
        """Whether there are too few files to tell what is rare."""
        return self.compared < _SMALL_CLASS


def compare(
    assignment: Assignment, works: Sequence[Work], *, top: int | None = None, jobs: int = 1
) -> Likeness:
    """Find the `top` pairs: by default 50, or one for every 20 files if that is more."""
    given = read_given(assignment)
    everyone = list(zip(works, _packed(works, given, jobs), strict=True))
    compared = [work for work, file in everyone if file.whole is not None]
    files = [file for _, file in everyone if file.whole is not None]
    known = _pack(given, list(_course_solutions(assignment)))
    index = Index(Parts(assignment.exercises), files, known)
    read = lru_cache(maxsize=32)(lambda at: _read(compared[at], given, with_places=True))
    pairs = []
    ranked = _ranked(index, compared, files)
    for first, second, scores in ranked[: top or max(50, len(files) // 20)]:
        two = compared[first], compared[second]
        matches = _matches(index, scores, two, (read(first), read(second)))
        pairs.append(Pair(two, scores.score, sorted(matches, key=lambda match: -match.score)))
    return Likeness(
        assignment,
        len(compared),
        sum(bool(work.earlier) for work in compared),
        pairs,
        _same_code(compared, files, {solution.whole for solution in known}),
        [work for work, file in everyone if file.whole is None and not work.earlier],
        [work for work, file in everyone if not file.is_whole],
    )


def _course_solutions(assignment: Assignment) -> Iterator[Work]:
    for path in filter(
        lambda path: path.is_file(), (assignment.reference, *assignment.other_solutions)
    ):
        files = {path.name: read_course_file(path)}
        yield Work((), Submission(student="", assignment="", main=path.name, files=files))


def _read(work: Work, given: Given, *, with_places: bool = False) -> Reading:
    with _collector_paused():
        reading = read_features(work.submission, given, with_places=with_places)
    mistakes = {
        FeatureGroup("mistake", exercise): set(map(sentence_hash, each))
        for exercise, each in work.mistakes.items()
        if exercise in given.signatures
    }
    return dataclasses.replace(reading, parts=reading.parts | mistakes)


def _pack(given: Given, works: Sequence[Work]) -> list[Packed]:
    parts = Parts(list(given.signatures))
    return [parts.pack(_read(work, given)) for work in works]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Turn off garbage collection, which would walk a file's tree often and free nothing."""
    with ExitStack() as stack:
        # Only the thread that stops it starts it again.
        if gc.isenabled():
            stack.callback(gc.enable)
            gc.disable()
        yield


def _packed(works: Sequence[Work], given: Given, jobs: int) -> list[Packed]:
    batches = [works[start : start + _BATCH] for start in range(0, len(works), _BATCH)]
    jobs = max(1, min(jobs, len(works) // _FILES_WORTH_A_JOB))
    done = {id(batch): files for batch, files in run_tasks(partial(_pack, given), batches, jobs)}
    return [file for batch in batches for file in done[id(batch)]]


def _ranked(
    index: Index, works: Sequence[Work], files: Sequence[Packed]
) -> list[tuple[int, int, PairScores]]:
    copies = Counter(file.whole for file in files)
    candidates = set()
    for position, work in enumerate(works):
        for other in index.candidates(position):
            is_same = files[position].whole == files[other].whole
            if not (
                (work.earlier and works[other].earlier)
                or (work.group and work.group == works[other].group)
                or (is_same and copies[files[position].whole] > LARGEST_PAIRED_SET)
            ):
                candidates.add((min(position, other), max(position, other)))
    scored = [(*pair, index.scores(*pair)) for pair in sorted(candidates)]
    alike = [(first, second, scores) for first, second, scores in scored if scores.score]
    return sorted(alike, key=lambda entry: -round(entry[2].score, 6))


def _matches(
    index: Index, scores: PairScores, works: Sequence[Work], readings: tuple[Reading, Reading]
) -> Iterator[Resemblance]:
    def match(part: FeatureGroup, score: float) -> Resemblance:
        first, second = readings
        shared = first.parts[part] & second.parts[part]
        others, in_model_answer = index.others_with(part, sorted(shared))
        lines = _lines(first, part, shared), _lines(second, part, shared)
        kind = part.layer if part.layer in ("mistake", "text") else "code"
        return Resemblance(kind, part.exercise, float(score), others, in_model_answer, lines)

    for at, exercise in enumerate(index.parts.exercises):
        if score := scores.code[at]:
            overlap = float(scores.overlap[at])
            yield dataclasses.replace(match(FeatureGroup("code", exercise), score), overlap=overlap)
        if score := scores.mistake[at]:
            words = " ".join(sorted(works[0].mistakes[exercise] & works[1].mistakes[exercise]))
            yield dataclasses.replace(
                match(FeatureGroup("mistake", exercise), score), mistake=words
            )
    if scores.text:
        yield match(FeatureGroup("text"), scores.text)


def _lines(reading: Reading, part: FeatureGroup, shared: set[int]) -> Lines:
    """Give the lines of each statement at least half of whose features are shared."""
    balance: dict[Place, int] = defaultdict(int)
    for feature, place in reading.places.get(part, ()):
        balance[place] += 1 if feature in shared else -1
    lines: dict[str, set[int]] = defaultdict(set)
    for (file, first, last), votes in balance.items():
        if votes >= 0:
            lines[file].update(range(first, last + 1))
    return {file: sorted(numbers) for file, numbers in sorted(lines.items())}


def _same_code(
    works: Sequence[Work], files: Sequence[Packed], known: set[int | None]
) -> list[SameCode]:
    sets = defaultdict(list)
    for work, file in zip(works, files, strict=True):
        sets[file.whole].append(work)
    return [
        SameCode(same, whole in known)
        for whole, same in sorted(sets.items(), key=lambda entry: -len(entry[1]))
        if len(same) > 2 and not all(work.earlier for work in same)
    ]
