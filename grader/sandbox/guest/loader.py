"""A submission is run one top-level statement at a time.

A syntax error or an exception then costs only the statement that holds it, and the other functions
in the file are still graded.
"""

import __future__

import ast
import builtins
import copy
import sys
from collections.abc import Callable, Iterator
from types import CodeType, ModuleType
from typing import Any, NotRequired, TypedDict, TypeGuard

from grader.sandbox.guest import needs
from grader.sandbox.guest.canonical import DOCSTRING, blocks_of
from grader.sandbox.guest.dynamic_code import DynamicCode
from grader.sandbox.guest.guard import Guard
from grader.sandbox.guest.imports import Importer, module_name
from grader.sandbox.guest.meter import Meter
from grader.sandbox.guest.own_source import offer_source
from grader.sandbox.guest.own_work import Definitions, OwnWork, is_from_library
from grader.sandbox.guest.package_meter import PackageMeter
from grader.sandbox.guest.packages import IMPORTABLE
from grader.sandbox.guest.parsing import BrokenBlock, describe_syntax_error, is_misplaced
from grader.sandbox.guest.stand_ins import Console
from grader.sandbox.guest.stopping import CallStopper, error_text
from grader.sandbox.protocol import Line

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_MOST_NOTES = 20
# After this many top-level statements have killed a child, only quick ones are run.
_MOST_FATAL = 4

_Block = ast.stmt | BrokenBlock


class LoadRequest(TypedDict):
    main: str
    files: dict[str, str]
    """The code of each canonical file. Every line number in a child is a canonical one."""
    exercises: list[str] | None
    """The top-level code that these need is run. With None, all of it is."""
    off_limits: list[str]
    allowed: list[str]
    metered: bool
    output_bytes: int
    seconds: float
    """What one call or one top-level statement may take."""
    fatal: list[Line]
    """Top-level statements that hung or crashed an earlier child."""
    edits_of: NotRequired[str]
    """The exercise whose single edits are to be tried."""


class _Module:
    """A module while its top-level code runs."""

    def __init__(self, namespace: dict[str, Any], own_work: OwnWork) -> None:
        self.namespace = namespace
        self.own_work = own_work
        self.too_early: list[tuple[ast.stmt, str, NameError, list[object]]] = []
        """Statements that lacked a name, each with its file and what its own names then meant."""


class Loader:
    def __init__(
        self, request: LoadRequest, log: int, announce: Callable[[str, int], None]
    ) -> None:
        """Prepare to load. `announce` tells the suite of each statement, in case it hangs."""
        self._request = request
        self._announce = announce
        self._running: list[Line] = []
        self._is_loading = True
        """False once calls begin, though a function may still import a helper file."""
        self.stopper = CallStopper(request["files"])
        self.console = Console(log, request["output_bytes"], request["seconds"], self.stopper)
        self._guard = Guard(request["off_limits"], request["allowed"], self.stopper)
        self.forbids = self._guard.forbids
        self._importer = Importer(request["files"], self._guard, self._run_module)
        new_meter = PackageMeter if IMPORTABLE else Meter
        self.meter = new_meter(self._importer.modules) if request["metered"] else None
        self._builtins = self._make_builtins()

        self._exercises = request["exercises"] or []
        self._blocks: dict[str, list[_Block]] = {}
        self._guarded_files: set[str] = set()
        for file in sorted(request["files"], key=lambda file: file != request["main"]):
            blocks, attributes = blocks_of(request["files"][file])
            self._blocks[file] = [part for block in blocks for part in _split_imports(block)]
            if self._guard.needs_rewriting(attributes):
                self._guarded_files.add(file)
        self._chosen: set[ast.stmt] | None = None
        self._compiled: dict[ast.stmt, tuple[CodeType, set[str], bool]] = {}
        self._modules: list[_Module] = []
        """The one that is running, last, after those that are importing it."""

        self.notes: list[tuple[str, str, int]] = []
        self.unneeded: list[tuple[str, int, int]] = []
        """The first and last line of each stretch of code that no exercise needs."""
        self.definitions: Definitions = {}
        self.failures: dict[str, tuple[str, Line]] = {}
        """Why a name was left undefined."""
        self.blank_functions: list[object] = []
        """Functions that are no attempt, mostly because their body does nothing."""

    def _make_builtins(self) -> ModuleType:
        """Make a module, as Jupyter has, so that `__builtins__.sum` works."""
        module = ModuleType("builtins")
        hooks = self._guard.hooks | (self.meter.hooks if self.meter else {})
        dynamic = DynamicCode(self._rewrite, module, hooks)
        for name in ("eval", "exec", "compile"):
            self._guard.replacements.setdefault(f"builtins.{name}", getattr(dynamic, name))
        if self.meter:
            self._guard.prepare_callee = self.meter.hooks["__callee__"]
        vars(module).update(vars(builtins) | self.console.builtins | hooks)
        for path, replacement in self._guard.replacements.items():
            if path.startswith("builtins."):
                setattr(module, path.removeprefix("builtins."), replacement)
        setattr(module, needs.RUN, self._run_apart)
        setattr(module, needs.RUN_HERE, self._run_here)
        setattr(module, needs.WRITTEN, self._take_exercises)
        return module

    def load(self) -> ModuleType:
        sys.argv = [self._request["main"]]
        offer_source(self._request["files"])
        if self._request["exercises"] is not None:
            modules = {
                module_name(file): [block for block in blocks if isinstance(block, ast.stmt)]
                for file, blocks in self._blocks.items()
            }
            self._chosen = needs.statements_to_run(modules, self._exercises)
        module = self._importer.own_module(module_name(self._request["main"]))
        self._is_loading = False
        return module

    def _run_module(self, real_module: ModuleType, file: str) -> None:
        namespace = vars(real_module)
        namespace.update(__builtins__=self._builtins, __file__=file, __doc__=DOCSTRING)
        own_work = OwnWork(namespace, self._exercises, self.blank_functions, self.definitions)
        self._modules.append(module := _Module(namespace, own_work))
        try:
            self._run_file(module, file)
            self._run_again(module)
        finally:
            self._modules.pop()
        for text, line in own_work.restore():
            self._note(text, line)
        # An exercise with a syntax error reports that, whatever else has its name.
        for name in (self.failures.keys() & set(self._exercises)) - own_work.written.keys():
            namespace.pop(name, None)
        if self._running:
            self._announce(*self._running[-1])

    def _run_file(self, module: _Module, file: str) -> None:
        previous: _Block | None = None
        extends = False
        for block in self._blocks_to_consider(file):
            if isinstance(block, BrokenBlock):
                self._record_broken(block, previous, module, file)
            elif not self._compiles(block, previous, module, file):
                pass
            elif self._chosen is not None and block not in self._chosen:
                first = self.unneeded.pop()[1] if extends else block.lineno
                self.unneeded.append((file, first, block.end_lineno or first))
                previous, extends = block, True
                continue
            elif not self._is_too_risky(block, file):
                self._run_statement(block, module, file)
            previous, extends = block, False

    def _blocks_to_consider(self, file: str) -> Iterator[_Block]:
        for block in self._blocks[file]:
            if self._chosen is not None and needs.is_main_guard(block):
                yield from (inner for inner in vars(block)["body"] if inner in self._chosen)
            else:
                yield block

    def _is_too_risky(self, statement: ast.stmt, file: str) -> bool:
        """Tell whether to skip a statement: it killed an earlier child, or too many others did."""
        fatal, line = self._request["fatal"], (file, statement.lineno)
        is_safe = len(fatal) < _MOST_FATAL or isinstance(statement, _DEFINITIONS)
        if line in fatal or is_safe or needs.is_quick(statement):
            return line in fatal
        self._note("This top-level statement was left out, since several before it hung.", line)
        return True

    def _compiles(
        self, statement: ast.stmt, previous: _Block | None, module: _Module, file: str
    ) -> bool:
        """Compile a statement unless that is done, or else record its syntax error."""
        if statement in self._compiled:
            return True
        blank = isinstance(statement, ast.FunctionDef) and all(map(_does_nothing, statement.body))
        line, last = statement.lineno, statement.end_lineno or statement.lineno
        # Annotations stay unevaluated, so that a name misspelt in one costs nothing.
        flags = __future__.annotations.compiler_flag
        try:
            binds = _names_bound_by(statement)
            tree = self._rewrite(ast.Module([statement], []), file in self._guarded_files)
            self._compiled[statement] = compile(tree, file, "exec", flags, True), binds, blank
        except (SyntaxError, ValueError, RecursionError) as error:
            name = statement.name if isinstance(statement, _DEFINITIONS) else None
            at = getattr(error, "lineno", None) or line
            text = describe_syntax_error(error)
            broken = BrokenBlock(name, line, last, at, text, is_misplaced(text))
            self._record_broken(broken, previous, module, file)
        return statement in self._compiled

    def _rewrite(self, tree: Any, guarded: bool = True) -> Any:
        tree = self._guard.rewrite(tree) if guarded else tree
        return self.meter.rewrite(tree) if self.meter else tree

    def _run_statement(
        self, statement: ast.stmt, module: _Module, file: str, *, may_wait: bool = True
    ) -> None:
        namespace, line = module.namespace, statement.lineno
        code, binds, blank = self._compiled[statement]
        if isinstance(statement, _DEFINITIONS):
            self.definitions[statement.name] = (file, line, statement.end_lineno or line)
        before = dict(namespace) if "*" in binds else {}
        self._running.append((file, line))
        self._announce(file, line)
        if self._is_loading:
            self.console.begin("")
        try:
            exec(code, namespace)
        except BaseException as error:
            if isinstance(error, NameError) and may_wait:
                module.too_early.append((statement, file, error, [*map(namespace.get, binds)]))
            else:
                self._record_failure(statement, error, namespace, file)
        else:
            self.blank_functions += [namespace.get(name) for name in binds if blank]
        finally:
            self._running.pop()
            if self._is_loading:
                self.stopper.take()
        if "*" in binds:
            module.own_work.follow_star(before)
        module.own_work.follow((file, line), binds)

    def _run_again(self, module: _Module) -> None:
        """Retry what lacked a name that came later, since a notebook's cells run in any order."""
        namespace = module.namespace
        for statement, file, error, values in list(module.too_early):
            now = map(namespace.get, self._compiled[statement][1])
            is_superseded = isinstance(statement, (ast.Assign, *_DEFINITIONS)) and any(
                old is not new for old, new in zip(values, now, strict=True)
            )
            if error.name in namespace and not is_superseded:
                self._run_statement(statement, module, file, may_wait=False)
            else:
                self._record_failure(statement, error, namespace, file)

    def _file_at(self, path: str) -> str:
        if file := self._importer.files.get(module_name(path)):
            return file
        raise ImportError(f"{path} was not handed in")

    def _run_apart(self, path: str) -> None:
        """Do what `%run` does: run a file as a module of its own, and take all of its names."""
        names = vars(self._importer.own_module(module_name(self._file_at(path))))
        taken = {name: value for name, value in names.items() if not name.startswith("__")}
        sys._getframe(1).f_globals.update(taken)

    def _run_here(self, path: str) -> None:
        """Do what `%run -i` does: run a file among the names of the module that is loading."""
        file = self._file_at(path)
        if self._modules and all(file != running for running, _ in self._running):
            self._run_file(self._modules[-1], file)

    def _take_exercises(self, path: str) -> None:
        """Take the exercises from a file that `%%writefile` wrote, even if nothing imports it."""
        blocks = self._blocks[self._file_at(path)]
        if names := {getattr(block, "name", "") for block in blocks} & set(self._exercises):
            written = vars(self._importer.own_module(module_name(path)))
            sys._getframe(1).f_globals.update(
                {name: written[name] for name in names & written.keys()}
            )

    def _record_broken(
        self, block: BrokenBlock, previous: object, module: _Module, file: str
    ) -> None:
        """Note a syntax error, and blame it on the function that it leaves undefined."""
        self._note(block.error, (file, block.error_line))
        name, first, namespace = block.name, block.lineno, module.namespace
        # A line that lost its indentation, as `return x` in column 0, breaks the function above.
        if name is None and block.is_misplaced and _lacks_final_return(previous):
            name, first = previous.name, previous.lineno
            namespace.pop(name, None)
            module.own_work.written.pop(name, None)
        if name is None:
            return
        # If the stub's blank version came earlier, report the error and not "not attempted".
        value = namespace.get(name)
        if is_from_library(value) or any(value is blank for blank in self.blank_functions):
            namespace.pop(name, None)
        if name not in namespace:
            self.failures[name] = (block.error, (file, block.error_line))
            self.definitions[name] = (file, first, block.end_lineno)

    def _record_failure(
        self, statement: ast.stmt, error: BaseException, namespace: dict[str, Any], file: str
    ) -> None:
        stop = self.stopper.take()
        text = stop.text if stop else f"{type(error).__name__}: {error_text(error)}".rstrip(": ")
        line = next(iter(self.stopper.lines_of(error)), (file, statement.lineno))
        why = "Checks run in an empty folder. " if isinstance(error, FileNotFoundError) else ""
        self._note(f"This top-level statement failed, and the rest was run. {why}{text}", line)
        for name in self._compiled[statement][1] - namespace.keys():
            if stop and stop.name and not hasattr(builtins, name):
                # `EPS = np.finfo(float).eps` then costs only the exercises that use EPS.
                namespace[name] = self._guard.off_limits_object(stop.name)
            else:
                self.failures[name] = (text, line)

    def _note(self, text: str, line: Line) -> None:
        if len(self.notes) < _MOST_NOTES:
            self.notes.append((text, *line))


def _split_imports(block: _Block) -> list[_Block]:
    """Split `import pandas, numpy` in two, so that it gives NumPy though pandas is missing."""
    if not isinstance(block, (ast.Import, ast.ImportFrom)):
        return [block]
    parts: list[_Block] = []
    for alias in block.names:
        parts.append(part := copy.copy(block))
        part.names = [alias]
    return parts


def _lacks_final_return(block: object) -> TypeGuard[ast.FunctionDef]:
    return isinstance(block, ast.FunctionDef) and not isinstance(block.body[-1], ast.Return)


def _does_nothing(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.Return):
        return statement.value is None or getattr(statement.value, "value", 0) is None
    if isinstance(statement, ast.Raise) and statement.exc:
        return ast.unparse(statement.exc).startswith("NotImplementedError")
    is_constant = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    return is_constant or isinstance(statement, ast.Pass)


def _names_bound_by(node: ast.AST) -> set[str]:
    if isinstance(node, _DEFINITIONS):
        return {node.name}
    if isinstance(node, ast.alias):
        return {node.asname or node.name.partition(".")[0]}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    if isinstance(node, ast.comprehension):
        return set()
    return {name for child in ast.iter_child_nodes(node) for name in _names_bound_by(child)}
