"""Known mistakes are read from a course's mistakes.py, and replayed on a student's inputs."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass

from grader.checks.declare import Check
from grader.course import Assignment, parse_course_file, read_course_file
from grader.errors import InputError, suggest
from grader.grading.suite import Suite
from grader.grading.suite_run import SuiteRun, Verdict
from grader.sandbox.sandbox import Sandbox
from grader.submission import Submission

_MAIN = "known_mistakes.py"


@dataclass(frozen=True)
class Mistake:
    """A wrong version of an exercise: the function `<exercise>__<name>`, with its hint."""

    function: str
    exercise: str
    name: str
    hint: str


def read_mistakes(assignment: Assignment) -> list[Mistake]:
    path = assignment.mistakes
    if not path.exists():
        return []
    mistakes: dict[str, Mistake] = {}
    for node in parse_course_file(path).body:
        if not isinstance(node, ast.FunctionDef) or node.name.startswith("_"):
            continue
        exercise, _, name = node.name.partition("__")
        hint = " ".join((ast.get_docstring(node) or "").split())
        place = f"{path}, line {node.lineno}"
        if exercise not in assignment.exercises or not name:
            raise InputError(
                f"{place}: name a mistake <exercise>__<mistake>, and a helper with a leading "
                f"underscore. {suggest(exercise, assignment.exercises)}"
            )
        if not hint:
            raise InputError(f"{place}: {node.name} has no hint. Give it one as its docstring.")
        if node.name in mistakes:
            raise InputError(f"{place}: {node.name} is defined twice. Rename one.")
        mistakes[node.name] = Mistake(node.name, exercise, name, hint)
    return list(mistakes.values())


def mistakes_submission(assignment: Assignment) -> Submission:
    """Join the reference and every known mistake in one program, so a mistake can import it."""
    paths = [assignment.reference]
    if assignment.mistakes.exists():
        paths.insert(0, assignment.mistakes)
    files = {path.name: read_course_file(path) for path in paths}
    files[_MAIN] = "".join(f"from {path.stem} import *\n" for path in paths)
    return Submission(student="model", assignment=assignment.id, main=_MAIN, files=files)


class MistakeRunner:
    """Runs checks on a known mistake, or on the reference where the mistake is None."""

    def __init__(self, assignment: Assignment, suite: Suite, sandbox: Sandbox) -> None:
        self._assignment = assignment
        self._suite = suite
        self._sandbox = sandbox
        # Verdicts are remembered for one seed and one exercise at a time.
        self._topic = ("", "")
        self._remembered: dict[tuple[Check, Mistake | None], Verdict] = {}

    def run(self, seed: str, checks: Sequence[Check], mistake: Mistake | None) -> list[Verdict]:
        """Run these checks of one exercise in turn, as a student would meet them."""
        stand_ins = {mistake.exercise: mistake.function} if mistake else {}
        run = SuiteRun(self._assignment, self._sandbox, seed, stand_ins)
        self._suite.run(run, checks)
        verdicts = [run.verdicts[check.name] for check in checks]
        for verdict in verdicts:
            # Whether a check is skipped depends on earlier ones.
            if not verdict.result.skipped:
                self._memory(seed, checks[0])[verdict.record.check, mistake] = verdict
        return verdicts

    def replay(self, seed: str, check: Check, mistake: Mistake | None = None) -> Verdict:
        """Run one check on its own, unless its verdict is remembered."""
        known = self._memory(seed, check).get((check, mistake))
        return known or self.run(seed, [check], mistake)[0]

    def close(self) -> None:
        self._sandbox.close()

    def _memory(self, seed: str, check: Check) -> dict[tuple[Check, Mistake | None], Verdict]:
        if self._topic != (seed, check.exercise):
            self._topic, self._remembered = (seed, check.exercise), {}
        return self._remembered
