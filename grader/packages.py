"""The further packages that an assignment names are found here, with all that they depend on."""

import importlib.util
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from grader.errors import InputError

# Careless packaging installs these beside a package, in folders that others share.
_STRAYS = {"..", "__pycache__", "test", "tests", "doc", "docs", "examples", "benchmarks"}
_DISTRIBUTIONS_OF = {"sklearn": "scikit-learn", "skimage": "scikit-image"}


@dataclass(frozen=True)
class Package:
    """One installed distribution."""

    name: str
    """As pip knows it, such as scikit-learn."""
    version: str
    modules: tuple[Path, ...]
    """Its top-level folders and files that can be imported, such as sklearn."""
    libraries: tuple[Path, ...]
    """Its folders of compiled libraries, such as scipy.libs."""
    is_named: bool
    """False if it is here only because another depends on it."""

    @property
    def import_names(self) -> list[str]:
        return [path.name.partition(".")[0] for path in self.modules]

    @property
    def own_modules(self) -> list[Path]:
        """The public modules of a package that the course names: sympy, but not isympy.py."""
        public = [path for path in self.modules if self.is_named and path.name[0] != "_"]
        return [path for path in public if path.is_dir()] or public

    @property
    def minor_version(self) -> str:
        return ".".join(self.version.split(".")[:2])


@cache
def find_packages(names: tuple[str, ...]) -> tuple[Package, ...]:
    """Find distributions by their own names or their modules'. NumPy is always there already."""
    waiting = [(distribution, True) for name in names for distribution in _distributions(name)]
    found: dict[str, Package] = {}
    while waiting:
        distribution, is_named = waiting.pop(0)
        name = canonicalize_name(distribution.name)
        if name == "numgrade":
            raise InputError("that would open numgrade, which holds answers. Take it off the list.")
        if name not in found and name != "numpy":
            found[name] = _package(distribution, is_named)
            waiting += [(dependency, False) for dependency in _dependencies(distribution)]
    return tuple(found[name] for name in sorted(found))


def _distributions(name: str) -> list[metadata.Distribution]:
    if name in sys.stdlib_module_names:
        return []
    known_as = _DISTRIBUTIONS_OF.get(name, name)
    try:
        return [metadata.distribution(known_as)]
    except metadata.PackageNotFoundError:
        if owners := metadata.packages_distributions().get(name):
            return [metadata.distribution(owner) for owner in owners]
    raise InputError(
        f"{name} is not installed beside numgrade. Run `pip install {known_as}`, "
        "or correct the name."
    )


def _dependencies(distribution: metadata.Distribution) -> Iterator[metadata.Distribution]:
    for requirement in map(Requirement, distribution.requires or ()):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            try:
                yield metadata.distribution(requirement.name)
            except metadata.PackageNotFoundError:
                raise InputError(
                    f"{distribution.name} needs {requirement.name}, which is not installed. "
                    f"Run `pip install {requirement.name}`."
                ) from None


def _package(distribution: metadata.Distribution, is_named: bool) -> Package:
    name = canonicalize_name(distribution.name)
    tops = sorted({file.parts[0] for file in distribution.files or ()} - _STRAYS)
    paths = [Path(str(distribution.locate_file(top))).absolute() for top in tops]
    modules = [path for path in paths if _is_module(path)]
    # An editable install lists only its link, and a system's package may list no files at all.
    modules = modules or list(_search(distribution.read_text("top_level.txt") or name))
    libraries = [path for path in paths if path.suffix == ".libs" and path.is_dir()]
    return Package(name, distribution.version, tuple(modules), tuple(libraries), is_named)


def _is_module(path: Path) -> bool:
    if path.is_dir():
        return path.name.isidentifier()
    is_code = path.suffix in (".py", ".so", ".pyd") and path.is_file()
    return is_code and not path.name.startswith("__editable__")


def _search(names: str) -> Iterator[Path]:
    for name in sorted(set(names.replace("-", "_").split()) - _STRAYS):
        if name.isidentifier() and (spec := importlib.util.find_spec(name)) and spec.origin:
            yield Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
