"""The guard enforces the off-limits list by what the code really reaches, never by its text.

The student's imports give views of the real modules, in which each off-limits object is replaced by
an OffLimitsObject. A library's own code holds the real modules, so its internal calls are
untouched. Methods cannot be replaced in that way, so each `x.name` whose name is on the list is
checked as it runs.
"""

import ast
import sys
from collections.abc import Callable, Iterable, MutableMapping
from types import ModuleType
from typing import Any, NoReturn

import numpy as np

from grader.sandbox.guest.packages import IMPORTABLE
from grader.sandbox.guest.rewriting import CodeTransformer
from grader.sandbox.guest.stopping import CallStopper

_BINARY_OPERATORS = "add sub mul matmul truediv floordiv mod divmod pow lshift rshift and or xor"
_OTHER_OPERATORS = (
    "call getitem iter len contains int float complex index round neg pos abs invert "
    "lt le gt ge eq ne str format array mro_entries enter exit encoding"
)
# A course lists this name to ban reading a NumPy float's bytes with no NumPy call, as in bytes(x).
_BUFFER_NAME = "numpy.ndarray.__buffer__"
_BUFFER_HOOK = "__guarded_buffer__"
_BUFFER_READERS = ("bytes", "bytearray", "from_bytes")
_ATTRIBUTE_HOOK = "__guarded_getattr__"
# Modules through which others can be reached.
_GATEWAYS = {"sys", "builtins", "importlib", "operator", "pkgutil", "pydoc", "pickle", "inspect"}
_GATEWAYS |= {"_operator", "_pickle"}
# These functions find an object by its name, and these attributes can lead to a real module.
_FINDERS = {
    *("pkgutil.resolve_name", "pydoc.locate", "pydoc.safeimport", "pydoc.resolve"),
    *("pickle.load", "pickle.loads", "_pickle.load", "_pickle.loads"),
    *("inspect.getmodule", "importlib.util.module_from_spec"),
}
_LEADING_ATTRIBUTES = {
    *("__array_namespace__", "__self__", "modules"),
    *("sys", "_sys", "builtins", "importlib", "operator", "_operator"),
}
_ABSENT = object()


class OffLimitsObject:
    """Replaces something off limits. Importing or naming it is free; using it stops the call."""

    def __init__(self, name: str, refuse: Callable[[str], NoReturn]) -> None:
        self.__name = name
        self.__refuse = refuse

    def __getattr__(self, attribute: str) -> Any:
        if attribute == "__all__":
            return []
        if attribute.startswith(("__", "_OffLimitsObject")):
            raise AttributeError(attribute)
        return OffLimitsObject(f"{self.__name}.{attribute}", self.__refuse)

    def __repr__(self) -> str:
        return f"<{self.__name}, which is off limits>"

    def __bool__(self) -> bool:
        """Let `if scipy:` pass, which only asks whether it is installed."""
        return True

    def __instancecheck__(self, value: object) -> bool:
        return False

    def __use__(self, *args: object, **kwargs: object) -> NoReturn:
        self.__refuse(self.__name)


_REFLECTED = ["r" + name for name in _BINARY_OPERATORS.split()]
for _method in (*_BINARY_OPERATORS.split(), *_REFLECTED, *_OTHER_OPERATORS.split()):
    setattr(OffLimitsObject, f"__{_method}__", OffLimitsObject.__use__)


class Guard:
    def __init__(self, off_limits: list[str], allowed: list[str], stopper: CallStopper) -> None:
        self._off_limits = off_limits
        self._allowed = allowed
        self._stopper = stopper
        self._viewed_packages = {name.split(".")[0] for name in off_limits} | _GATEWAYS
        self._viewed_packages.update(IMPORTABLE)
        # sympy.series is a function, whose ban does not cover the module that it hides.
        self._prefixes = [name for name in off_limits if not _hides_module(name)]
        self._views: dict[str, ModuleType] = {}
        self._names_by_identity: dict[int, str] = {}
        self._methods: dict[str, list[tuple[Any, str]]] = {}
        self._allowed_identities = {id(_find(name)[1]) for name in allowed}
        self.replacements: dict[str, object] = {
            "builtins.getattr": self.getattr,
            "operator.attrgetter": self._attrgetter,
            "operator.methodcaller": self._methodcaller,
            "_operator.attrgetter": self._attrgetter,
            "_operator.methodcaller": self._methodcaller,
            "sys.modules": _Modules(self),
        }
        self.prepare_callee: Callable[[Any], Any] = lambda function: function
        """The meter puts its own here, so that `methodcaller("dot", b)(a)` is charged."""
        self.hooks: dict[str, Any] = {_ATTRIBUTE_HOOK: self.getattr, _BUFFER_HOOK: self._buffer}
        self._guards_buffers = _BUFFER_NAME in off_limits
        for name in off_limits:
            owner, value = _find(name)
            is_in_package = name.partition(".")[0] in IMPORTABLE
            if is_in_package and isinstance(value, ModuleType):
                self._names_by_identity |= _unsigned_members(value)
            # An owner may be a single object too, as scipy.stats.norm is.
            is_object = is_in_package and not isinstance(owner, ModuleType)
            if isinstance(owner, type) or is_object:
                self._methods.setdefault(name.rpartition(".")[2], []).append((owner, name))
            if callable(value) or isinstance(value, tuple):
                self._names_by_identity[id(value)] = name
            if name.startswith("builtins.") and name.count(".") == 1:
                self.replacements[name] = self.off_limits_object(name)
        self._watched = {*self._methods, *_LEADING_ATTRIBUTES}

    def forbids(self, name: str) -> bool:
        is_listed = name in self._off_limits or _within(name, self._prefixes)
        return is_listed and not _within(name, self._allowed)

    def off_limits_object(self, name: str) -> OffLimitsObject:
        return OffLimitsObject(name, self._refuse)

    def _refuse(self, name: str) -> NoReturn:
        text = f"It uses {name}, which is off limits: it would do the exercise for you."
        self._stopper.stop("off_limits", text, name)

    def view(self, module: Any) -> Any:
        """Return the student's view of a module, or the module itself if it needs no guard."""
        name = getattr(module, "__name__", "")
        if not isinstance(module, ModuleType) or name.split(".")[0] not in self._viewed_packages:
            return module
        if name not in self._views:
            self._views[name] = _view_of(module, self)
        return self._views[name]

    def member(self, module: ModuleType, attribute: str) -> object:
        """Return what the student gets for `module.attribute`."""
        path = f"{module.__name__}.{attribute}"
        if path in self.replacements:
            return self.replacements[path]
        if attribute.startswith("__"):
            return getattr(module, attribute)
        forbidden = self.forbids(path)
        value = vars(module).get(attribute) if forbidden else getattr(module, attribute)
        if isinstance(value, ModuleType):
            return self.view(value)
        if id(value) in self._allowed_identities or _within(path, self._allowed):
            return value
        if forbidden:
            return self.off_limits_object(path)
        return self._screening(value) if path in _FINDERS else self._screened(value)

    def _screening(self, finder: Any) -> Any:
        return lambda *args, **kwargs: self._screened(finder(*args, **kwargs))

    def _screened(self, value: object) -> object:
        """Return what the student gets for an object, by whichever way it was reached."""
        if value is sys.modules:
            return self.replacements["sys.modules"]
        if isinstance(value, ModuleType) or id(value) in self._allowed_identities:
            return self.view(value)
        if type(value) is tuple and any(callable(item) for item in value):
            return tuple(map(self._screened, value))
        # An alias counts too: a ban on numpy.arccos covers numpy.acos, which is the same object.
        defined_as = f"{getattr(value, '__module__', '')}.{getattr(value, '__name__', '')}"
        if defined_as in self.replacements:
            return self.replacements[defined_as]
        true_name = self._names_by_identity.get(id(value), defined_as)
        return self.off_limits_object(true_name) if self.forbids(true_name) else value

    def getattr(self, owner: object, attribute: str, *default: object) -> object:
        for kind, name in self._methods.get(attribute, ()):
            if owner is kind or (isinstance(kind, type) and _is_of_class(owner, kind)):
                self._refuse(name)
        value = getattr(owner, attribute, *default)
        if attribute == "__array_namespace__" and callable(value):
            return self._screening(value)
        return self._screened(value) if attribute in _LEADING_ATTRIBUTES else value

    def _buffer(self, value: object) -> object:
        if isinstance(value, (np.ndarray, np.generic)) and value.dtype.kind in "fc":
            self._refuse("the bytes of a NumPy float")
        return value

    def _attrgetter(self, *paths: str) -> Any:
        def follow(owner: object, path: str) -> object:
            for attribute in path.split("."):
                owner = self.getattr(owner, attribute)
            return owner

        if len(paths) == 1:
            return lambda owner: follow(owner, paths[0])
        return lambda owner: tuple(follow(owner, path) for path in paths)

    def _methodcaller(self, name: str, /, *args: object, **kwargs: object) -> Any:
        method = self._attrgetter(name)
        return lambda owner: self.prepare_callee(method(owner))(*args, **kwargs)

    def needs_rewriting(self, attributes: set[str]) -> bool:
        """Tell cheaply whether `rewrite` could change anything. For most files it cannot."""
        return self._guards_buffers or not attributes.isdisjoint(self._watched)

    def rewrite(self, statement: ast.stmt) -> ast.stmt:
        if self._guards_buffers:
            statement = _GuardBuffers().visit(statement)
        rewritten: ast.stmt = _GuardAttributes(self._watched).visit(statement)
        return rewritten


def _within(name: str, prefixes: Iterable[str]) -> bool:
    return any(name == prefix or name.startswith(prefix + ".") for prefix in prefixes)


def _is_of_class(owner: object, kind: type) -> bool:
    return isinstance(owner, kind) or (isinstance(owner, type) and issubclass(owner, kind))


def _hides_module(name: str) -> bool:
    is_loaded = name.partition(".")[0] in IMPORTABLE and name in sys.modules
    return is_loaded and callable(_find(name)[1])


def _unsigned_members(module: ModuleType) -> dict[int, str]:
    """Name a module's compiled functions that have no `__module__`, such as scipy.special's."""
    return {
        id(value): f"{module.__name__}.{name}"
        for name, value in vars(module).items()
        if callable(value)
        and getattr(value, "__module__", None) is None
        and vars(np).get(name) is not value
    }


def _find(name: str) -> tuple[object, object]:
    """Return the owner and the value of a dotted name, among what is imported already."""
    first, *rest = name.split(".")
    owner: object = _ABSENT
    value: object = sys.modules.get(first, _ABSENT)
    for part in rest:
        if callable(value):
            value = sys.modules.get(first, value)  # A function may hide the module of its name.
        owner, value = value, getattr(value, "__dict__", {}).get(part, _ABSENT)
        first += f".{part}"
    return owner, value


def _view_of(module: ModuleType, guard: Guard) -> ModuleType:
    class View(ModuleType):
        def __getattr__(self, attribute: str) -> object:
            value = guard.member(module, attribute)
            if module is not sys:  # Members of sys, such as stdout, change and cannot be cached.
                vars(self)[attribute] = value
            return value

        def __setattr__(self, attribute: str, value: object) -> None:
            vars(self).pop(attribute, None)
            setattr(module, attribute, value)

        def __dir__(self) -> list[str]:
            return dir(module)

        @property
        def __all__(self) -> list[str]:
            public = [name for name in vars(module) if not name.startswith("_")]
            return list(getattr(module, "__all__", public))

    return View(module.__name__)


class _Modules(MutableMapping[str, Any]):
    """Stands in for `sys.modules`, and gives views in place of the real modules."""

    def __init__(self, guard: Guard) -> None:
        self._guard = guard

    def __getitem__(self, name: str) -> Any:
        return self._guard.view(sys.modules[name])

    def copy(self) -> dict[str, Any]:
        return dict(self)

    def __setitem__(self, name: str, module: ModuleType) -> None:
        sys.modules[name] = module

    def __iter__(self) -> Any:
        return iter(list(sys.modules))

    def __delitem__(self, name: str) -> None:
        del sys.modules[name]

    def __len__(self) -> int:
        return len(sys.modules)


class _GuardAttributes(CodeTransformer):
    def __init__(self, names: Iterable[str]) -> None:
        self._names = set(names)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        if node.attr in self._names and isinstance(node.ctx, ast.Load):
            return self.call(_ATTRIBUTE_HOOK, node, node.value, self.constant(node.attr, node))
        return node


class _GuardBuffers(CodeTransformer):
    """Passes each object whose memory may be read or retyped through the buffer hook."""

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        if name in _BUFFER_READERS and node.args and not isinstance(node.args[0], ast.Starred):
            node.args[0] = self.call(_BUFFER_HOOK, node, node.args[0])
        if name == "ndarray":
            for keyword in node.keywords:
                if keyword.arg == "buffer":
                    keyword.value = self.call(_BUFFER_HOOK, node, keyword.value)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        if node.attr == "dtype" and isinstance(node.ctx, ast.Store):
            node.value = self.call(_BUFFER_HOOK, node, node.value)
        return node
