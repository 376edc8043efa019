"""An assignment's further packages are imported whole, before any student code runs.

So no import costs a student time, and the guard knows each off-limits object by its identity.
"""

import contextlib
import importlib
import json
import os
import pkgutil
import random
import sys
import warnings
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from grader.sandbox.guest.stand_ins import PLOTTING_PACKAGES, Inert
from grader.sandbox.protocol import PACKAGES_VARIABLE

IMPORTABLE: dict[str, Path] = {}
"""The place of each top-level module of the packages that this process has loaded."""
NAMED: list[str] = []
"""Those of them that the assignment names itself."""

_NOT_LIBRARY = {"test", "tests", "testing", "conftest", "benchmarks", "examples", "setup"}


def load_packages() -> list[Path]:
    """Import what the launcher asked for, and list its folders and files, or raise OSError."""
    if not (request := os.environ.pop(PACKAGES_VARIABLE, "")):
        return []
    named, needed, libraries = ([*map(Path, paths)] for paths in json.loads(request))
    IMPORTABLE.update({_name_of(path): path for path in needed})
    NAMED.extend(map(_name_of, named))
    sys.meta_path[sys.meta_path.index(PathFinder)] = _Finder()
    with warnings.catch_warnings(record=True), _fixed_seeds():
        for name in IMPORTABLE:
            if name not in PLOTTING_PACKAGES:
                _import_top(name)
    _replace_plotting()
    if "tzdata" in IMPORTABLE:
        importlib.import_module("zoneinfo").reset_tzpath([])  # The system's zones are unreadable.
    if linalg := sys.modules.get("scipy.linalg"):
        # SciPy has a BLAS of its own, whose buffers should not count against a child's memory.
        linalg.lu_factor(linalg.blas.dgemm(1.0, linalg.hilbert(80), linalg.hilbert(80)))
    return [*needed, *libraries]


def is_library(module: str) -> bool:
    """Tell whether a module is of NumPy, the standard library or the assignment's packages."""
    package = module.partition(".")[0]
    return package == "numpy" or package in sys.stdlib_module_names or package in IMPORTABLE


def _name_of(path: Path) -> str:
    return path.name.partition(".")[0]


class _Finder:
    """Hides all else that is installed, so that pandas does the same with or without pyarrow."""

    @staticmethod
    def find_distributions(*args: Any, **kwargs: Any) -> Any:
        """Let a package ask for its own version as it loads."""
        # Not PathFinder's method, which the backport importlib_metadata removes when imported.
        from importlib.metadata import MetadataPathFinder

        return MetadataPathFinder.find_distributions(*args, **kwargs)

    def __init__(self) -> None:
        self._standard = [entry for entry in sys.path if entry not in sys.argv[2:]]

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if path is None:
            path = [str(IMPORTABLE[name].parent)] if name in IMPORTABLE else self._standard
        return PathFinder.find_spec(name, path, target)


@contextlib.contextmanager
def _fixed_seeds() -> Iterator[None]:
    """Seed each generator that a package makes as it loads. SymPy's decide the order of terms."""
    seed: Any = random.Random.seed

    def fixed(self: random.Random, a: Any = None, version: int = 2) -> None:
        seed(self, 0 if a is None else a, version)

    random.Random.seed = fixed  # type: ignore[method-assign]
    try:
        yield
    finally:
        random.Random.seed = seed  # type: ignore[method-assign]


def _replace_plotting() -> None:
    """Let `table.plot()` draw nothing, as `plt.plot` does, where it would miss matplotlib."""
    if pandas := sys.modules.get("pandas"):
        for kind in (pandas.DataFrame, pandas.Series):
            kind.plot = kind.hist = kind.boxplot = Inert()
    if sympy := sys.modules.get("sympy"):
        for module in (sympy, sympy.plotting):
            vars(module).update(plot=Inert(), plot_implicit=Inert(), plot_parametric=Inert())


def _import_top(name: str) -> None:
    try:
        importlib.import_module(name)
    except Exception as error:
        if name in NAMED:
            cause = f"{type(error).__name__}: {str(error)[:300]}"
            raise OSError(f"{name} cannot be imported ({cause}). Install it again") from error
    else:
        if name in NAMED:
            _import_public_modules(name)


def _import_public_modules(name: str) -> None:
    package = sys.modules[name]
    members = dict(vars(package))
    for found in pkgutil.iter_modules(members.get("__path__", ())):
        if not found.name.startswith("_") and found.name not in _NOT_LIBRARY:
            # One that fails here, as for want of an optional package, fails for a student too.
            with contextlib.suppress(Exception, SystemExit):
                importlib.import_module(f"{name}.{found.name}")
                _import_public_modules(f"{name}.{found.name}")
            # Importing a module replaces a function of the same name in its package.
            if found.name in members:
                setattr(package, found.name, members[found.name])
