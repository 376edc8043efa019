"""How many planted copies `grader similar` and copydetect put among their top pairs, and how fast.

Run it with `python -m benchmarks.similar`.
"""

import ast
import os
import random
import re
import tempfile
from dataclasses import dataclass
from itertools import combinations, cycle, islice
from pathlib import Path

import click
import copydetect
from python_obfuscator.techniques.ast_transforms import DeadCodeInjector, VariableRenamer

from grader.course import Assignment, load_course
from grader.people import Student
from grader.similarity.compare import compare
from grader.similarity.works import Work
from grader.submission import Submission

HERE = Path(__file__).parent
COURSE = load_course(HERE.parent)
TUNED, HELD_OUT, BLIND = "ch06_integration", "ch02_roots", "ch05_interpolation"
LONGEST = "ch07_odes"
_HEADING = re.compile(r"^=== (\w+)(?: copies (\w+))?\n", re.MULTILINE)
_DEFINED = re.compile(r"^def (\w+)", re.MULTILINE)

Ranking = list[frozenset[str]]


@dataclass(frozen=True)
class Class:
    assignment: Assignment
    files: dict[str, str]
    copies: dict[str, str]
    """The original of each copy."""

    @property
    def honest(self) -> dict[str, str]:
        return {name: code for name, code in self.files.items() if name not in self.copies}

    def found_in(self, ranking: Ranking) -> str:
        """Look at no more pairs than there are copies."""
        top = ranking[: len(self.copies)]
        return f"{sum({*pair} in top for pair in self.copies.items())} of {len(self.copies)}"


def written_class(name: str) -> Class:
    assignment = COURSE.assignment(name)
    _, *fields = _HEADING.split((HERE / "similar_classes" / f"{name}.txt").read_text())
    students, originals, sources = fields[::3], fields[1::3], fields[2::3]
    files = dict(zip(students, sources, strict=True))
    files |= {path.parent.name: path.read_text() for path in _solutions(assignment)}
    copies = {copy: source for copy, source in zip(students, originals, strict=True) if source}
    return Class(assignment, files, copies)


def obfuscated_class(written: Class) -> Class:
    """The same honest files, with copies disguised by a tool that knows nothing of the detector."""
    injector = DeadCodeInjector(random.Random(0))
    disguised = {}
    for copy, original in written.copies.items():
        renamed = VariableRenamer().apply(ast.parse(written.files[original]))
        code = ast.unparse(injector.apply(renamed))
        # A copy must still have the exercises' names, or it earns nothing.
        for old, new in zip(*map(_DEFINED.findall, (written.files[original], code)), strict=True):
            if old in written.assignment.exercises:
                code = re.sub(rf"\b{new}\b", old, code)
        disguised[copy] = code
    return Class(written.assignment, written.honest | disguised, written.copies)


def crowded_class(written: Class, size: int) -> Class:
    """Add students who take each function from any honest file, so that no original is rare."""
    rng = random.Random(size)
    trees = [ast.parse(code) for code in written.honest.values()]
    exercises = written.assignment.exercises
    shared = {
        ast.unparse(node): None
        for tree in trees
        for node in tree.body
        if getattr(node, "name", "") not in exercises and not isinstance(node, ast.Expr)
    }
    ways = [
        [
            ast.unparse(node)
            for tree in trees
            for node in tree.body
            if getattr(node, "name", "") == name
        ]
        for name in exercises
    ]
    files = dict(written.files)
    for number in range(size - len(files)):
        own = "\n".join(rng.choice(versions) for versions in ways)
        files[f"crowd{number:04}"] = "\n".join([*shared, _nudged(own, rng, 0.03)])
    return Class(written.assignment, files, written.copies)


def long_class(size: int) -> Class:
    """The solutions of the longest chapter in turn, each time with other numbers."""
    rng, assignment = random.Random(size), COURSE.assignment(LONGEST)
    paths = assignment.reference, *assignment.other_solutions, *_solutions(assignment)
    sources = islice(cycle([path.read_text() for path in paths]), size)
    files = {f"student{at:04}": _nudged(code, rng, 0.15) for at, code in enumerate(sources)}
    return Class(assignment, files, {})


def _solutions(assignment: Assignment) -> list[Path]:
    return sorted((HERE / "solutions").glob(f"*/{assignment.file}"))


def _nudged(code: str, rng: random.Random, share: float) -> str:
    def nudge(digit: re.Match[str]) -> str:
        return str(int(digit[0]) + 1) if rng.random() < share else digit[0]

    return re.sub(r"(?<= )\d\b", nudge, code)


def by_numgrade(group: Class, jobs: int = 1) -> Ranking:
    main = group.assignment.file
    works = [
        Work(
            (Student(id=name),),
            Submission(student=name, assignment=group.assignment.id, main=main, files={main: code}),
        )
        for name, code in sorted(group.files.items())
    ]
    pairs = compare(group.assignment, works, jobs=jobs).pairs
    return [frozenset(work.student for work in pair.works) for pair in pairs]


def by_copydetect(group: Class) -> Ranking:
    """With its default k of 25 and the stub as boilerplate, by the mean of a pair's two scores."""
    stub = copydetect.CodeFingerprint(group.assignment.stub, 25, 1).hashes
    prints = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, code in sorted(group.files.items()):
            (path := Path(folder) / f"{name}.py").write_text(code)
            prints[name] = copydetect.CodeFingerprint(path, 25, 1, list(stub))
    scores = {
        frozenset((a, b)): sum(copydetect.compare_files(prints[a], prints[b])[1])
        for a, b in combinations(prints, 2)
    }
    return sorted(scores, key=scores.__getitem__, reverse=True)


def _row(title: str, group: Class) -> None:
    found = "".join(f"{group.found_in(tool(group)):>12}" for tool in (by_numgrade, by_copydetect))
    click.echo(f"{title:<42}{len(group.files):>6}{found}")


def _time(students: int, jobs: int) -> None:
    crowd = long_class(students)
    before = os.times()
    by_numgrade(crowd, jobs)
    *processor, wall = (now - then for now, then in zip(os.times(), before, strict=True))
    click.echo(
        f"{students:,} solutions of {LONGEST}, {jobs} jobs: {wall:.0f} s, "
        f"with {sum(processor):.0f} s of processor time"
    )


@click.command()
@click.option("--students", default=3_000, show_default=True, help="The size of the timed class.")
@click.option("--jobs", default=2, show_default=True)
def main(students: int, jobs: int) -> None:
    """Count the planted copies among as many top pairs as there are copies."""
    click.echo(f"{'Class':<42}{'Files':>6}{'numgrade':>12}{'copydetect':>12}")
    for name, role in ((TUNED, "tuned on"), (HELD_OUT, "held out"), (BLIND, "blind")):
        written = written_class(name)
        _row(f"{name}, {role}", written)
        _row("  among remixes of the honest files", crowded_class(written, 100))
        _row("  copied by python-obfuscator", obfuscated_class(written))
    _time(students, jobs)


if __name__ == "__main__":
    main()
