"""A Sandbox calls the functions of one submission in a child process.

The submission is loaded at the first call, and again in a new child after a crash or a hang.
Nothing that a child sends is trusted.
"""

import builtins
import itertools
import re
import signal
import time
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from contextlib import closing
from functools import cached_property
from typing import Any

import msgspec
import numpy as np

from grader.course import Assignment, Limits
from grader.results import NOT_ATTEMPTED, Excerpt, Frame, Note, Status, UnneededCodeNote
from grader.sandbox import codec, protocol
from grader.sandbox.launcher import Launcher
from grader.sandbox.outcome import Halted, Outcome, Raised, Samples
from grader.sandbox.process import Child, OverLimit, Stalled
from grader.sandbox.program import Parser, Program
from grader.sandbox.protocol import Line
from grader.submission import NOT_RUN, Submission
from grader.text import shorten

TOP_LEVEL = ""
"""The name under which the output of top-level code is kept."""
_MOST_FATAL_STATEMENTS = 7
_MOST_NOTES = 30
_SIGKILL = 9
_SLOW = 0.75
_MOST_FRAMES = 7
_MOST_EXCERPT_LINES = 200
# A long message takes the suite a while to decode, so its bytes count towards the evaluations.
_BYTES_PER_EVALUATION = 200
_HALTED_STATUSES = {"not_attempted", "error", "off_limits", "over_limit"}
# Whatever the student's code does to its child ends in one of these.
_CHILD_FAILURES = (OverLimit, EOFError, codec.CodecError, msgspec.ValidationError)
_callback_numbers = itertools.count()


class _Callbacks:
    """The functions passed in one call. They stay with the suite, and the child calls them back."""

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._functions: dict[int, Callable[..., Any]] = {}
        self.evaluations = 0
        self.samples: Samples = {}

    def export(self, function: Callable[..., Any]) -> int:
        number = next(_callback_numbers) % 2**32
        self._functions[number] = function
        return number

    def answer(
        self, child: Child, size: int, number: int, args: Sequence[Any], kwargs: dict[str, Any]
    ) -> None:
        """Answer a request of `size` bytes to evaluate a function, within the call's budget."""
        points = size // _BYTES_PER_EVALUATION or 1
        for value in (*args, *kwargs.values()) if kwargs else args:
            if not isinstance(value, float):
                points = max(points, _count_points(value))
        self.evaluations += points
        if self.evaluations > self._budget:
            raise OverLimit(
                f"It evaluated the function that it was given more than {self._budget:,} times "
                "in one call, and was stopped. Look for a loop that never ends."
            )
        started = time.monotonic()
        reply = self._evaluate(number, args, kwargs)
        child.discount_callback(time.monotonic() - started)
        child.send(reply)

    def _evaluate(self, number: int, args: Sequence[Any], kwargs: dict[str, Any]) -> bytes:
        if number not in self._functions:
            text = "this function was an argument of an earlier call; do not keep it"
            return codec.encode((protocol.THROW, "ReferenceError", text))
        function = self._functions[number]
        try:
            value = function(*args, **kwargs)
            self.samples[id(function), type(args[-1]) if args else None] = args, value
            return codec.encode_floats(number, (value,)) or codec.encode((protocol.VALUE, value))
        except Exception as error:
            self.samples[id(function), None] = args, None
            # The argument was the student's, so the error is theirs too.
            return codec.encode((protocol.THROW, _standard_name(error), shorten(str(error), 300)))


class Sandbox:
    def __init__(
        self,
        launcher: Launcher,
        submission: Submission,
        assignment: Assignment,
        limits: Limits,
        parser: Parser | None = None,
    ) -> None:
        """Prepare to run a submission. A `parser` that is shared saves starting one for it."""
        self._parser = parser
        self._launcher = launcher
        self._packages = assignment.installed_packages()
        self._submission = submission
        self._assignment = assignment
        self.limits = limits
        self._lines = {file: text.split("\n") for file, text in submission.files.items()}
        # Metered code is several times slower, so it has a child of its own.
        self._children: dict[bool, Child] = {}
        self._exercises: list[str] | None = list(assignment.exercises)
        self._fatal_statements: list[Line] = []
        self._unloadable: Halted | None = None
        self._definitions: dict[str, tuple[str, int, int]] | None = None
        self._output: defaultdict[str, str] = defaultdict(str)
        self.notes: list[Note] = []
        self.stalled = False
        self._top_level_hangs = 0
        self.had_slow_statement = False
        """A top-level statement used most or all of its time."""

    @cached_property
    def program(self) -> Program:
        """Give the submission in the canonical form that is sent to a child."""
        if self._parser:
            return self._parser.parse(self._submission)
        with closing(Parser(self._launcher, self.limits)) as parser:
            return parser.parse(self._submission)

    def call(
        self,
        name: str,
        args: tuple[Any, ...],
        kwargs: dict[str, Any],
        *,
        seconds: float,
        metered: bool,
        evaluations: int | None = None,
        exercise: str | None = None,
    ) -> Outcome:
        """Call a function. One that replaces an `exercise` has that exercise's `in_place`."""
        in_place = self._assignment.in_place_arguments(exercise or name, len(args), kwargs)
        callbacks = _Callbacks(evaluations or self.limits.evaluations)
        request = codec.encode((protocol.CALL, name, args, kwargs, [*in_place]), callbacks.export)
        if self._exercises is not None and name not in self._exercises:
            # A known mistake, say, may need top-level code that no exercise does.
            self._exercises = None
            self.close()
        child = self._loaded_child(metered)
        if child is None:
            return Outcome(halted=self._unloadable)
        child.start_clock(seconds)
        try:
            outcome = self._exchange(child, request, callbacks, in_place)
            child.require_scratch_room()
            outcome.seconds = child.spent()
            self._keep_output(name, child.take_log(self._output_bytes + 1))
            # A call that ran out of memory may still hold it, so the next gets a new child.
            if outcome.halted and outcome.halted.status is Status.OVER_LIMIT:
                self._children.pop(metered).finish()
        except _CHILD_FAILURES as failure:
            spent = child.spent()
            outcome = self._close_failed_child(self._children.pop(metered), failure, name)
            outcome.seconds = spent
        outcome.evaluations, outcome.samples = callbacks.evaluations, callbacks.samples
        given = (*range(len(args)), *kwargs)
        outcome.modified = tuple(k for k in given if k in outcome.modified and k not in in_place)
        outcome.in_place = in_place
        return outcome

    def output(self, name: str) -> str:
        """Return what an exercise, or the top level, has printed."""
        data = self._output[name].encode()
        kept = self.program.own_words(data[: self._output_bytes].decode(errors="ignore"))
        return kept + ("\n[The rest was not kept.]" if len(data) > self._output_bytes else "")

    def excerpt(self, name: str) -> Excerpt | None:
        """Return the source of the definition of `name`, if the submission has one."""
        file, first, last = (self._definitions or {}).get(name, ("", 0, 0))
        start, end = self._frame(file, first), self.program.own_line(file, last)
        if not (start and end):
            return None
        lines = self._lines[start.file][start.line - 1 : end[1]][:_MOST_EXCERPT_LINES]
        return Excerpt(start.file, start.line, "\n".join(shorten(line, 300) for line in lines))

    def finish(self) -> None:
        """Close the children, and raise GraderFault if they may have met a full disk."""
        while self._children:
            self._children.popitem()[1].finish()

    def close(self) -> None:
        while self._children:
            self._children.popitem()[1].close()

    @property
    def _output_bytes(self) -> int:
        return self.limits.output_kb * 1024

    def _keep_output(self, name: str, text: str) -> None:
        if text and len(self._output[name]) <= self._output_bytes:
            self._output[name] += text

    def _exchange(
        self, child: Child, request: bytes, callbacks: _Callbacks, in_place: Container[int | str]
    ) -> Outcome:
        """Send a call, and answer the child's callbacks until it says how the call ended."""
        child.send(request)
        outcome = Outcome()
        while True:
            message = child.receive()
            if message and message[0] == codec.FLOATS_MARK:
                callbacks.answer(child, len(message), *codec.decode_floats(message), {})
                continue
            match codec.decode(message):
                case tuple((str(tag), *rest)):
                    pass
                case _:
                    raise codec.CodecError("malformed message")
            match tag, *rest:
                case protocol.CALLBACK, int(number), tuple(args), dict(kwargs):
                    callbacks.answer(child, len(message), number, args, kwargs)
                case protocol.RETURNED, value, list(modified), int(work), int(steps) if (
                    0 <= steps <= work < 2**62
                ):
                    outcome.value, outcome.work, outcome.steps = value, work, steps
                    outcome.modified = tuple(key for key in modified if type(key) in (int, str))
                    outcome.reply_bytes += len(message)
                    return outcome
                case protocol.CHANGED, int(key) | str(key), value if (
                    key in in_place and key not in outcome.changed
                ):
                    outcome.changed[key] = value
                    outcome.reply_bytes += len(message)
                case protocol.UNCOUNTED, sizes if not outcome.uncounted:
                    found = [*msgspec.convert(sizes, dict[str, int]).items()][:_MOST_NOTES]
                    outcome.uncounted = {re.sub(r"[^\w.]", "", k[:80]): n for k, n in found}
                case protocol.RAISED, str(name), bases, str(text), lines, str(rule), str(hint):
                    names = msgspec.convert(bases, tuple[str, ...])[:20]
                    text, hint = self._message(text), self._message(hint)
                    outcome.raised = Raised(shorten(name, 80), names, text, rule[:80], hint)
                    outcome.traceback = self._frames(lines)
                    return outcome
                case protocol.HALTED, str(status), str(text), lines if status in _HALTED_STATUSES:
                    halted = Halted(Status(status), self._message(text) or NOT_ATTEMPTED)
                    return Outcome(halted=halted, traceback=self._frames(lines))
                case protocol.STATEMENT, _, _:
                    pass  # A helper module is being imported inside the function.
                case _:
                    raise codec.CodecError("malformed message")

    def _loaded_child(self, metered: bool) -> Child | None:
        """Return a child that has loaded the submission, or None if no child can.

        If a top-level statement such as `while True: pass` kills a child, the next child is told to
        leave that statement out.
        """
        self._unloadable = self._unloadable or self.program.unloadable
        self.stalled |= self.program.stalled
        while metered not in self._children and not self._unloadable:
            launcher = self._launcher.with_packages(self._packages)
            child = self._children[metered] = Child(launcher, self.limits)
            running: list[Line] = []
            try:
                self._load(child, metered, running)
            except _CHILD_FAILURES as failure:
                output_name = TOP_LEVEL if self._definitions is None else None
                halted = self._close_failed_child(
                    self._children.pop(metered), failure, output_name
                ).halted
                assert halted is not None
                if running and len(self._fatal_statements) < _MOST_FATAL_STATEMENTS:
                    self._fatal_statements.append(running[0])
                    self._note(f"This top-level statement was left out. {halted.text}", *running[0])
                else:
                    text = f"The file could not be loaded. {halted.text}"
                    self._unloadable = Halted(halted.status, text, killed=True)
        return self._children.get(metered)

    def _request(self, metered: bool) -> dict[str, object]:
        return {
            "main": self.program.main,
            "files": {name: file.code for name, file in self.program.files.items()},
            "exercises": self._exercises,
            "off_limits": list(self._assignment.off_limits),
            "allowed": list(self._assignment.allowed),
            "metered": metered,
            "output_bytes": self._output_bytes,
            "seconds": self.limits.cpu_seconds / 2,
            "fatal": self._fatal_statements,
        }

    def _load(self, child: Child, metered: bool, running: list[Line]) -> None:
        """Load the submission, and keep the top-level statement last reached in `running`."""
        seconds = self.limits.cpu_seconds / 2
        # Each hang halves what later statements get, so that all together cost two allowances.
        allowance = seconds / 2**self._top_level_hangs
        child.start_clock(seconds)
        child.send(codec.encode((protocol.LOAD, self._request(metered))))
        remaining = 3 * seconds
        while True:
            try:
                message = child.receive()
            except OverLimit:
                if child.spent() > allowance:
                    self._top_level_hangs += 1
                raise
            finally:
                self.had_slow_statement |= bool(running) and child.spent() > _SLOW * allowance
            match codec.decode(message):
                case tuple((str(protocol.STATEMENT), str(file), int(line))):
                    remaining -= child.spent()
                    if remaining <= 0:
                        raise OverLimit("The top-level code as a whole takes too long.")
                    running[:] = [(file, line)]
                    child.start_clock(min(allowance, remaining))
                case tuple((str(protocol.LOADED), notes, definitions, unneeded)):
                    break
                case _:
                    raise codec.CodecError("malformed message")
        child.require_scratch_room()
        output = child.take_log(self._output_bytes + 1)
        if self._definitions is None:
            for note in msgspec.convert(notes, list[tuple[str, str, int]])[:_MOST_NOTES]:
                self._note(*note)
            self._note_what_was_not_run(msgspec.convert(unneeded, list[tuple[str, int, int]]))
            self._definitions = msgspec.convert(definitions, dict[str, tuple[str, int, int]])
            self._output[TOP_LEVEL] = output

    def _close_failed_child(
        self, child: Child, failure: Exception, output_name: str | None
    ) -> Outcome:
        """Close a child that hung, crashed or sent nonsense, and describe what happened."""
        self.stalled |= isinstance(failure, Stalled)
        if isinstance(failure, OverLimit):
            child.request_stack_dump()
        output, lines = child.take_output_and_stack(self._output_bytes)
        if output_name is not None:
            self._keep_output(output_name, output)
        has_ended = isinstance(failure, EOFError) and child.has_ended()
        child.finish()
        code = child.exit_code()
        # A confined child cannot send signals, so this is the kernel short of memory, or a person.
        self.stalled |= has_ended and code == -_SIGKILL
        if isinstance(failure, OverLimit):
            halted = Halted(Status.OVER_LIMIT, str(failure), killed=True)
        elif isinstance(failure, EOFError):
            halted = Halted(
                Status.ERROR, f"It crashed Python ({_describe_exit(code)}).", killed=True
            )
        else:
            text = "It disturbed the connection to the grader, and was stopped."
            halted = Halted(Status.ERROR, text, killed=True)
        return Outcome(halted=halted, traceback=self._frames(lines))

    def _note(self, text: str, file: str, line: int) -> None:
        self.notes.append(Note(self._message(text), self._frame(file, line)))

    def _note_what_was_not_run(self, unneeded: list[tuple[str, int, int]]) -> None:
        """Name the cells that intake skipped, and the statements that the loader did."""
        for file, lines in self._lines.items():
            marked = [pair for pair in enumerate(lines, 1) if pair[1].startswith(NOT_RUN)]
            for line, text in marked[:_MOST_NOTES]:
                frame = Frame(file, line, "", self._submission.place(file, line))
                self.notes.append(Note(shorten(f"Not run: {text[len(NOT_RUN) :]}", 200), frame))
        ends = [(self._frame(file, a), self._frame(file, b)) for file, a, b in unneeded[:1000]]
        stretches = [(first, last) for first, last in ends if first and last]
        places = []
        for first, last in stretches:
            place = first.place.removeprefix(f"{self._submission.main}, ")
            if last.line > first.line:
                place += f" to {last.place.removeprefix(f'{last.file}, ')}"
            places.append(place)
        if places:
            text = f"Top-level code that no exercise needs was not run: {'; '.join(places)}."
            self.notes.append(UnneededCodeNote(shorten(text, 2000), stretches[0][0]))

    def _message(self, text: str) -> str:
        return shorten(self.program.own_words(text[:2000]), 600)

    def _frames(self, lines: object) -> list[Frame]:
        frames = (self._frame(*line) for line in msgspec.convert(lines, list[Line])[-100:])
        distinct = {(frame.file, frame.line): frame for frame in frames if frame}
        return list(distinct.values())[-_MOST_FRAMES:]

    def _frame(self, file: str, line: int) -> Frame | None:
        """Quote a line from our own copy, so that a child can show only the student's code."""
        file, line = self.program.own_line(file, line) or ("", 0)
        if not 1 <= line <= len(self._lines.get(file, ())):
            return None
        source = shorten(self._lines[file][line - 1].strip(), 200)
        return Frame(file, line, source, self._submission.place(file, line))


def _describe_exit(code: int) -> str:
    if code >= 0:
        return f"exit code {code}"
    return (signal.strsignal(-code) or f"signal {-code}").lower()


def _count_points(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.size
    if not isinstance(value, (list, tuple)):
        return 1
    return sum([1 if type(item) is float else _count_points(item) for item in value])


def _standard_name(error: Exception) -> str:
    """Name the nearest built-in base of an error that can be rebuilt from a message alone."""
    names = (kind.__name__ for kind in type(error).__mro__ if not issubclass(kind, UnicodeError))
    return next(name for name in names if hasattr(builtins, name))
