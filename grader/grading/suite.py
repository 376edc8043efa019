"""A suite's checks are pytest tests: collected once, and run on one submission after another."""

import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from itertools import zip_longest
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pytest

from grader.checks.declare import Check, checks_of
from grader.checks.probes.declare import Probe
from grader.checks.record import CheckFailure, CheckRecord, StudentError, SubmissionProxy, recording
from grader.course import Assignment, check_files, parse_course_file, parse_source, read_course_file
from grader.errors import GraderFault, InputError, suggest
from grader.grading.collection import collect, is_plain
from grader.grading.seeds import rng_for
from grader.grading.suite_run import SuiteRun, describe_error
from grader.results import Status
from grader.sandbox.scratch import DISK_FULL, MAKE_ROOM
from grader.text import printable


class CheckPlugin:
    """The pytest plugin that gives checks their fixtures, and hands each outcome to a SuiteRun."""

    def __init__(
        self,
        run_for: Callable[[pytest.Item], SuiteRun],
        *,
        interactive: bool,
        reference_source: str | None = None,
    ) -> None:
        """Tell pytest of failures only if `interactive`, since it is slow to describe them.

        Without a `reference_source`, the reference is read when a check first asks for it.
        """
        self._run_for = run_for
        self._interactive = interactive
        # For this session only, so that a suite collected afresh sees an edited reference.
        self._load_reference = cache(partial(_load_reference, source=reference_source))
        self.checks: dict[pytest.Item, Check] = {}
        self.fixtures = {"student": self._student, "rng": self._rng, "reference": self._reference}

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        # The `request` fixture would tell the same, at a tenth of a small check's time.
        self._item = item

    @pytest.fixture
    def student(self) -> SubmissionProxy:
        """The submission's functions, each of which runs in the sandbox."""
        return self._student(self._item)

    @pytest.fixture
    def rng(self) -> np.random.Generator:
        """The source of this check's inputs."""
        return self._rng(self._item)

    @pytest.fixture
    def reference(self) -> ModuleType:
        """The model answer, in the suite's own process. For hidden suites only."""
        return self._reference(self._item)

    def _student(self, item: pytest.Item) -> SubmissionProxy:
        return self._run_for(item).student

    def _rng(self, item: pytest.Item) -> np.random.Generator:
        run = self._run_for(item)
        return rng_for(run.seed, run.assignment.id, self.checks[item].name)

    def _reference(self, item: pytest.Item) -> ModuleType:
        return self._load_reference(self._run_for(item).assignment.reference)

    def call_plain(self, item: Any) -> None:
        """Run a plain check without pytest's hooks, which take longer than most checks do."""
        cases = item.callspec.params if hasattr(item, "callspec") else {}
        arguments = {
            name: cases[name] if name in cases else self.fixtures[name](item)
            for name in item.fixturenames
        }
        with self._judging(item):
            if not self.pytest_pyfunc_call(item):
                item.obj(**arguments)

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        if item not in self.checks:
            return (yield)
        with self._judging(item):
            yield
        return None

    @contextmanager
    def _judging(self, item: pytest.Item) -> Iterator[None]:
        """Reach a verdict on the check that runs in the block."""
        run, record = self._run_for(item), CheckRecord(self.checks[item])
        verdict = run.skip(record.check)
        error: BaseException | None = None
        try:
            with recording(record), np.errstate(all="ignore"):
                yield
        except GraderFault:
            raise
        except (Exception, pytest.fail.Exception) as raised:
            if not record.calls:
                raise
            error = raised
        verdict = verdict or run.finish(record, error)
        # pytest reports each test as it ends, so there a lapse fails every check that shows it.
        result = next(iter(verdict.lapses.values()), verdict.result)
        if self._interactive and result.status is not Status.PASSED:
            if error and not isinstance(error, (CheckFailure, StudentError)):
                raise error
            hint = f"\nLikely cause: {result.hint}" if result.hint else ""
            pytest.fail(printable(result.message + hint), pytrace=False)

    @pytest.hookimpl(tryfirst=True)
    def pytest_pyfunc_call(self, pyfuncitem: pytest.Function) -> bool | None:
        """Return True for a check that was skipped, which keeps pytest from calling it."""
        check = self.checks.get(pyfuncitem)
        verdict = check and self._run_for(pyfuncitem).verdicts.get(check.name)
        return True if verdict and verdict.result.skipped else None


def _load_reference(path: Path, source: str | None) -> ModuleType:
    """Import the reference under a unique name, since the stub and submissions share its name."""
    module = sys.modules[f"reference:{path}"] = ModuleType(f"reference:{path}")
    tree = parse_course_file(path) if source is None else parse_source(source, path)
    exec(compile(tree, path, "exec"), vars(module))
    return module


class Suite:
    """The checks in one file, or in a folder's test files in the order of their names."""

    def __init__(self, assignment: Assignment, path: Path) -> None:
        if path == assignment.suite_folder:
            require_one_hidden_suite(assignment)
        if not check_files(path):
            raise InputError(f"{path} does not exist. {assignment.id} needs this suite: write it.")
        self._root = assignment.root
        self._run: SuiteRun | None = None
        self._problem = ""
        # Read now, so that a later edit of the reference cannot reach a suite that is loaded.
        is_public = path == assignment.public_suite
        reference = None if is_public else read_course_file(assignment.reference)
        plugin = CheckPlugin(self._run_for, interactive=False, reference_source=reference)
        self._plugin = plugin
        try:
            items, self._modules = collect(assignment, path, plugins=(self, plugin))
        except Exception as error:
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                raise GraderFault(
                    f"The suite could not be loaded ({error}). {MAKE_ROOM}"
                ) from error
            # pytest raises for a broken conftest.py, where it only reports a broken test file.
            self._problem = describe_error(error.__cause__ or error, self._root)
        if self._problem:
            raise InputError(f"{path} cannot be loaded: {self._problem}. Mend it.")
        plugin.checks = checks_of(items)
        if empty := set(check_files(path)) - {item.path for item in items}:
            raise InputError(f"{min(empty)} holds no checks. Write at least one.")
        for item in items:
            if item not in plugin.checks:
                raise InputError(f"{item.path}: {item.name} has no points. Mark it with @exercise.")
        require_valid_checks(assignment, plugin.checks)
        self._items = {check: item for item, check in plugin.checks.items()}
        self._is_plain = is_plain(items, plugin.fixtures)
        self.checks = list(self._items)
        self.probes = _probes_beside(items, assignment)

    def run(self, run: SuiteRun, checks: Sequence[Check]) -> None:
        """Run these checks in turn, which leaves a verdict on each in `run`."""
        self._run = run
        # A check may import a helper, which collecting another suite has made Python forget.
        sys.modules.update(self._modules)
        for pending in run.rounds(checks):
            self._run_round(run, pending)

    def _run_round(self, run: SuiteRun, checks: Sequence[Check]) -> None:
        items = [self._items[check] for check in checks]
        for check, item, following in zip_longest(checks, items, items[1:]):
            self._problem = ""
            if self._is_plain:
                self._call_plain(item)
            else:
                item.config.hook.pytest_runtest_protocol(item=item, nextitem=following)
            if check.name not in run.verdicts:
                if not self._is_plain:
                    # pytest is ready for the following check, and would refuse another file's.
                    item.config.hook.pytest_runtest_teardown(item=item, nextitem=None)
                raise GraderFault(f"The check {check.name} could not run: {self._problem}")

    def _call_plain(self, item: pytest.Item) -> None:
        try:
            self._plugin.call_plain(item)
        except (KeyboardInterrupt, pytest.exit.Exception):
            raise
        except BaseException as error:
            self._note_problem(error)

    def _run_for(self, item: pytest.Item) -> SuiteRun:
        assert self._run is not None
        return self._run

    def pytest_exception_interact(self, call: pytest.CallInfo[object]) -> None:
        if call.excinfo is not None and call.when == "collect":
            error = call.excinfo.value
            self._problem = describe_error(error.__cause__ or error, self._root)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.excinfo is not None:
            self._note_problem(call.excinfo.value)

    def _note_problem(self, error: BaseException) -> None:
        is_ours = isinstance(error, GraderFault)
        self._problem = str(error) if is_ours else describe_error(error, self._root)


def _probes_beside(items: Sequence[pytest.Item], assignment: Assignment) -> dict[str, Probe]:
    """Find each exercise's probe in the files of these checks."""
    probes: dict[str, Probe] = {}
    modules = {item.path: item.module for item in items if isinstance(item, pytest.Function)}
    for path, module in modules.items():
        for probe in (value for value in vars(module).values() if isinstance(value, Probe)):
            place, name = f"{path}: {probe.function.__name__}", probe.exercise
            if name not in assignment.exercises:
                raise InputError(
                    f"{place} is for '{name}', which is not in {assignment.stub}. "
                    f"{suggest(name, assignment.exercises)}"
                )
            known = [parameter.arg for parameter in assignment.signatures[name].args]
            for parameter in probe.parameters:
                if parameter not in known:
                    raise InputError(
                        f"{place} takes '{parameter}', which {name} does not. "
                        f"{suggest(parameter, known)}"
                    )
            if probes.setdefault(name, probe) is not probe:
                raise InputError(f"{place} is a second probe of {name}. Join the two.")
    return probes


def require_one_hidden_suite(assignment: Assignment) -> None:
    if assignment.suite_file.exists() and check_files(assignment.suite_folder):
        raise InputError(
            f"{assignment.id} has two suites: {assignment.suite_file} and the folder "
            f"{assignment.suite_folder}. Move the file into the folder, or remove one of them."
        )


def require_valid_checks(assignment: Assignment, checks: dict[pytest.Item, Check]) -> None:
    """Refuse a check of an unknown exercise, two checks of one name, and unusable settings."""
    assignment.require_valid_in_place()
    assignment.installed_packages()
    files: dict[str, Path] = {}
    for item, check in checks.items():
        if check.exercise not in assignment.exercises:
            raise InputError(
                f"{item.path}: {check.function} is for '{check.exercise}', which is not in "
                f"{assignment.stub}. {suggest(check.exercise, assignment.exercises)}"
            )
        if check.name in files:
            places = " and ".join(dict.fromkeys(map(str, (files[check.name], item.path))))
            raise InputError(f"{places}: two checks are named {check.name}. Rename one.")
        files[check.name] = item.path
