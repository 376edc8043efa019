"""`grader verify` proves that an assignment grades fairly, and prints the proof."""

import ast
import difflib
import pkgutil
import shlex
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from grader.course import Assignment, Course, parse_course_file, read_course_file, signatures_in
from grader.grading.grader import AssignmentGrader
from grader.grading.grader_cache import Graders
from grader.grading.pool import Pool
from grader.grading.seeds import trial_seed
from grader.reports.screen import open_console
from grader.results import CheckResult, Result, Status, UnneededCodeNote
from grader.sandbox.launcher import can_confine
from grader.submission import Submission
from grader.text import printable, shorten
from grader.wording import counted

TOTAL_POINTS = 100
CLAIMS = ("points", "signatures", "solutions", "stub", "mistakes", "hints", "seeds")

# Bodies that do no work, and must earn nothing.
_IDLE_BODIES = (
    "return 0",
    "return 1.0",
    "return []",
    "return print()",
    "return float('nan')",
    "return args[-1]",
    "raise ValueError",
    "raise RuntimeError",
)


# A name that is only absent may belong to another version, as numpy.trapz does. So a name counts
# as misspelt only if it is at least this similar to a real one.
_CLOSE = 0.8
_PACKAGES = sorted({*sys.stdlib_module_names, "numpy", "scipy", "sympy", "mpmath"})
_SHORT_NAMES = {"np": "numpy", "pd": "pandas"}

_CONFINED = (
    "Solutions run confined, as in `grader grade`. They can read only the standard library, NumPy "
    "and the assignment's `packages`: no data file, and no module that needs a further system "
    "library, as sqlite3 does."
)
UNCONFINED = (
    "This machine cannot confine code, so the solutions ran without. One that reads a file or "
    "imports sqlite3 may still fail in `grader grade`: verify again where you will grade."
)


class Flaw(NamedTuple):
    """One way in which an assignment would grade unfairly."""

    claim: str
    """Which of CLAIMS it disproves."""
    text: str


@dataclass
class Proof:
    """What was tried for one assignment, and the flaws that were found."""

    assignment: str
    checks: int = 0
    solutions: int = 0
    mistakes: int = 0
    confined: bool = False
    flaws: Counter[Flaw] = field(default_factory=Counter)
    """How often each flaw showed."""
    examples: dict[Flaw, str] = field(default_factory=dict)
    solution_raised: bool = False
    """A correct solution raised an error, of which confinement may be the cause."""
    failures: set[tuple[str, str, int]] = field(default_factory=set)
    """Each mistake, check and seed on which the mistake failed."""
    marks: dict[str, dict[int, float]] = field(default_factory=dict)
    """What each mistake earned on each seed."""
    warnings: list[str] = field(default_factory=list)
    """What is unfair, but fails no proof, since a course that once passed must still pass."""
    never_failed: list[str] = field(default_factory=list)
    """The checks that no known mistake makes fail."""
    misspelt: dict[str, str] = field(default_factory=dict)

    def add_flaw(self, claim: str, text: str, example: str = "") -> None:
        self.flaws[Flaw(claim, text)] += 1
        self.examples.setdefault(Flaw(claim, text), example)

    def absorb(self, other: "Proof") -> None:
        """Add what one more seed showed."""
        self.flaws += other.flaws
        self.examples = other.examples | self.examples
        self.solution_raised |= other.solution_raised
        self.failures |= other.failures
        for mistake, marks in other.marks.items():
            self.marks.setdefault(mistake, {}).update(marks)


def verify(
    course: Course,
    assignments: Sequence[Assignment],
    seeds: int,
    jobs: int,
    advance: Callable[[], None] = lambda: None,
) -> list[Proof]:
    """Grade each assignment's solutions, stub and mistakes, confined if the machine allows."""
    confined = can_confine()
    with closing(Pool(jobs, Graders)) as pool:
        graders = {a.id: pool.state.get(course, a.id, confined=confined) for a in assignments}
        proofs = {name: _inspect(grader) for name, grader in graders.items()}
        tasks = [(name, seed) for name in graders for seed in range(seeds)]
        for (name, _), found in pool.run(partial(_try_seed, course, confined), tasks):
            proofs[name].absorb(found)
            advance()
    for name, proof in proofs.items():
        proof.confined = confined
        _compare_seeds(graders[name], seeds, proof)
        caught = {check for _, check, _ in proof.failures}
        proof.never_failed = [c.name for c in graders[name].checks if c.name not in caught]
    return list(proofs.values())


def _compare_seeds(grader: AssignmentGrader, seeds: int, proof: Proof) -> None:
    """Report each known mistake whose verdicts or mark depend on the seed."""

    def repeat(seed: int) -> str:
        command = _pytest(grader, seed, grader.assignment.root / "FILE")
        return f"Put the mistake into FILE, a copy of the model answer, and run {command}."

    for mistake, check in sorted({failure[:2] for failure in proof.failures}):
        if passed := [n for n in range(seeds) if (mistake, check, n) not in proof.failures]:
            example = f"It failed on {seeds - len(passed)} of {seeds}, but not on seed {passed[0]}."
            text = f"{mistake} fails {check} on some seeds only"
            proof.add_flaw("seeds", text, f"{example} {repeat(passed[0])}")
    for mistake, marks in sorted(proof.marks.items()):
        low, high = (pick(sorted(marks), key=marks.__getitem__) for pick in (min, max))
        if marks[low] != marks[high]:
            proof.warnings.append(
                f"the mark of {mistake} moves with the seed: {marks[low]:g} on seed {low}, and "
                f"{marks[high]:g} on seed {high}. {repeat(high)}"
            )


def _inspect(grader: AssignmentGrader) -> Proof:
    """Start a proof with what can be seen without running anything."""
    assignment = grader.assignment
    solutions = 1 + len(assignment.other_solutions)
    proof = Proof(assignment.id, len(grader.checks), solutions, len(grader.mistakes))
    total = round(sum(check.points for check in grader.checks), 6)
    if total != TOTAL_POINTS:
        proof.add_flaw("points", f"the points add up to {total:g}, not {TOTAL_POINTS}")
    proof.misspelt = _misspelt_names(assignment)
    references = signatures_in(parse_course_file(assignment.reference))
    for name, signature in assignment.signatures.items():
        if not any(check.exercise == name for check in grader.checks):
            proof.add_flaw("points", f"{name} has no check")
        if name not in references:
            proof.add_flaw("signatures", f"the reference has no {name}")
            continue
        stub, reference = map(_without_annotations, (signature, references[name]))
        if stub != reference:
            text = f"{name} differs between the stub and the reference"
            proof.add_flaw("signatures", text, f"({stub}) against ({reference})")
    return proof


def _without_annotations(signature: ast.arguments) -> str:
    copy = ast.parse(f"def f({ast.unparse(signature)}): ...")
    for node in ast.walk(copy):
        if isinstance(node, ast.arg):
            node.annotation = None
    return ast.unparse(copy).partition("(")[2].rpartition(")")[0]


def _misspelt_names(assignment: Assignment) -> dict[str, str]:
    """Map each misspelt name in `off_limits` and `allowed` to what was probably meant."""
    packages = [
        name for package in assignment.installed_packages() for name in package.import_names
    ]
    names = (*assignment.off_limits, *assignment.allowed)
    found = {name: _correction(name, [*_PACKAGES, *packages]) for name in names}
    return {name: meant for name, meant in found.items() if meant}


def _correction(name: str, valid: list[str]) -> str:
    """Correct the first unknown part of a dotted name, as numpy.linlag to numpy.linalg."""
    parts = name.split(".")
    if parts[0] in _SHORT_NAMES:
        return ".".join([_SHORT_NAMES[parts[0]], *parts[1:]])
    for index, part in enumerate(parts):
        if part not in valid:
            near = difflib.get_close_matches(part, valid, n=1, cutoff=_CLOSE)
            return ".".join([*parts[:index], *near, *parts[index + 1 :]]) if near else ""
        if index + 1 < len(parts):
            try:
                valid = dir(pkgutil.resolve_name(".".join(parts[: index + 1])))
            except ImportError:
                return ""
    return ""


def _try_seed(course: Course, confined: bool, loaded: Graders, task: tuple[str, int]) -> Proof:
    name, seed = task
    load = partial(loaded.get, course, name, confined=confined)
    grader = load()
    proof = Proof(name)
    graders = [grader, load(public=True)] if seed == 0 else [grader]
    for suite in graders:
        _try_solutions(suite, seed, proof)
    bodies = _IDLE_BODIES if seed == 0 else [_IDLE_BODIES[seed % len(_IDLE_BODIES)]]
    for body in bodies:
        _try_idle_body(grader, seed, body, proof)
    _try_mistakes(grader, seed, proof)
    return proof


def _model_work(assignment: Assignment, source: str) -> Submission:
    files = {assignment.file: source}
    return Submission(student="model", assignment=assignment.id, main=assignment.file, files=files)


def _grade(grader: AssignmentGrader, seed: int, source: str, proof: Proof) -> Result:
    submission = _model_work(grader.assignment, source)
    result = grader.grade(submission, seed=None if grader.public else trial_seed(seed))
    if result.status is Status.GRADER_FAULT:
        proof.add_flaw("solutions", result.message, f"Try {_pytest(grader, seed)}.")
    return result


def _pytest(grader: AssignmentGrader, seed: int, file: Path | None = None) -> str:
    """Write the command that, in the course's folder, runs a file on one of the seeds."""
    assignment = grader.assignment
    suite = assignment.public_suite if grader.public else assignment.hidden_suite
    words = ["pytest", suite.relative_to(assignment.root).as_posix()]
    words += [f"--submission={file.relative_to(assignment.root).as_posix()}"] if file else []
    words += [] if grader.public else [f"--check-seed={seed}"]
    return f"`{shlex.join(words)}`"


def _checks(result: Result) -> Iterator[CheckResult]:
    return (check for exercise in result.exercises for check in exercise.checks)


def _try_solutions(grader: AssignmentGrader, seed: int, proof: Proof) -> None:
    assignment = grader.assignment
    public = "the public check " if grader.public else ""
    for path in (assignment.reference, *assignment.other_solutions):
        result = _grade(grader, seed, read_course_file(path), proof)
        raised = any(check.status is Status.ERROR for check in _checks(result))
        notes = [note.text for note in result.notes if not isinstance(note, UnneededCodeNote)]
        proof.solution_raised |= raised or bool(notes)
        for check in _checks(result):
            if check.status is not Status.PASSED and not check.skipped:
                example = f"With {_pytest(grader, seed, path)}: {check.message}"
                proof.add_flaw("solutions", f"{path.name} fails {public}{check.name}", example)
        for remark in (*result.flags, *notes):
            proof.add_flaw("solutions", f"{path.name} gets a note or a flag", remark)
        if seed == 0 and result.status is Status.PASSED:
            for fault in grader.probe_faults(_model_work(assignment, read_course_file(path))):
                proof.add_flaw("hints", f"a probe is wrong about {path.name}", fault)
    for check in _checks(_grade(grader, seed, assignment.stub_source, proof)):
        if check.status is not Status.NOT_ATTEMPTED:
            text = f"the stub is “{check.status.words}” in {public}{check.name}"
            proof.add_flaw("stub", text, check.message)


def _try_idle_body(grader: AssignmentGrader, seed: int, body: str, proof: Proof) -> None:
    names = grader.assignment.exercises
    source = "".join(f"def {name}(*args, **kwargs):\n    {body}\n" for name in names)
    for check in _checks(_grade(grader, seed, source, proof)):
        if check.score:
            proof.add_flaw("stub", f"`{body}` earns the points of {check.name}")
        if check.mistake:
            proof.add_flaw("hints", f"`{body}` is diagnosed as {check.mistake} in {check.name}")


def _try_mistakes(grader: AssignmentGrader, seed: int, proof: Proof) -> None:
    graded = (grader.grade_mistakes(name, trial_seed(seed)) for name in grader.assignment.exercises)
    for mistake, results in chain.from_iterable(each.items() for each in graded):
        failed = [c for c in results if c.status is not Status.PASSED and not c.skipped]
        proof.failures.update((mistake.function, check.name, seed) for check in failed)
        proof.marks[mistake.function] = {seed: round(sum(check.score for check in results), 6)}
        diagnoses = {check.mistake for check in failed} - {""}
        if not failed:
            proof.add_flaw("mistakes", f"{mistake.function} loses no points")
        elif diagnoses != {mistake.name}:
            found = f"the hint of {', '.join(sorted(diagnoses))}" if diagnoses else "no hint"
            example = f"In {failed[0].name}, on seed {seed}: {failed[0].message}"
            proof.add_flaw("hints", f"{mistake.function} gets {found}", example)


def print_proofs(proofs: Sequence[Proof], seeds: int) -> None:
    console = open_console()
    table = Table("assignment", *CLAIMS, box=None, pad_edge=False, padding=(0, 1, 0, 0))
    for proof in proofs:
        broken = {flaw.claim for flaw in proof.flaws}
        counts = {"solutions": proof.solutions, "mistakes": proof.mistakes, "seeds": seeds}
        cells = [
            Text("FAIL", "bold red")
            if claim in broken
            else Text(f"{counts.get(claim, '')} ok".strip(), "green")
            for claim in CLAIMS
        ]
        table.add_row(proof.assignment, *cells)
    console.print(table)
    for proof in proofs:
        for flaw, count in proof.flaws.items():
            often = f" ({count} times)" if count > 1 else ""
            console.print(printable(f"\n{proof.assignment}: {flaw.text}{often}"))
            if example := proof.examples[flaw]:
                console.print(Padding.indent(Text(printable(shorten(example, 900))), 2))
        for warning in proof.warnings:
            console.print(printable(f"\n{proof.assignment}: warning: {warning}"))
        for name, meant in proof.misspelt.items():
            console.print(f"\n{proof.assignment}: {name} does not exist. Did you mean {meant}?")
        if proof.never_failed:
            names = ", ".join(proof.never_failed)
            console.print(f"\n{proof.assignment}: no known mistake makes these fail: {names}")
    if not all(proof.confined for proof in proofs):
        console.print(f"\n{UNCONFINED}")
    elif any(proof.solution_raised for proof in proofs):
        console.print(f"\n{_CONFINED}")
    checks = sum(proof.checks for proof in proofs)
    failed = sum(bool(proof.flaws) for proof in proofs)
    verdict = f"{failed} of {len(proofs)} assignments failed" if failed else "Verified"
    console.print(f"\n{verdict}: {checks} checks, each on {counted(seeds, 'seed')}.")
