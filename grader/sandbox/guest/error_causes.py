"""The commonest Python and NumPy errors are given a plain cause here, or none.

Each rule gives a sentence only where the expression that raised, and its values, bear it out.
Messages differ between versions, so a rule reads no more of one than it must.
"""

import ast
import builtins
import difflib
import dis
import math
import re
import traceback
from collections.abc import Callable, Mapping
from types import FunctionType

import numpy as np

from grader.sandbox.guest.error_site import (
    UNKNOWN,
    ErrorSite,
    SyntaxTree,
    bound_names,
    is_float,
    is_number,
    quote,
)
from grader.sandbox.guest.imports import module_name
from grader.sandbox.guest.packages import NAMED, is_library
from grader.sandbox.protocol import Line

# What NumPy has removed, with what to write today.
_RENAMED = {
    **{name: name for name in ("float", "int", "complex", "bool", "object", "str", "math")},
    **dict.fromkeys(("Inf", "Infinity", "infty", "PINF"), "np.inf"),
    **dict.fromkeys(("NaN", "NAN"), "np.nan"),
    **{"float_": "np.float64", "complex_": "np.complex128", "round_": "np.round"},
    **{"trapz": "np.trapezoid", "mat": "np.asmatrix", "asfarray": "np.asarray(x, dtype=float)"},
    **{"product": "np.prod", "cumproduct": "np.cumprod", "alltrue": "np.all"},
    **{"sometrue": "np.any", "row_stack": "np.vstack", "in1d": "np.isin", "NINF": "-np.inf"},
}
_IMPORTS = {"np": "numpy as np"} | {
    name: name for name in ("numpy", "math", "cmath", "copy", "sys")
}
_ARRAY_MAKERS = {"array", "zeros", "ones", "empty", "eye", "linspace", "arange", "dot"}
_SHAPE = r"\([\d,]*\)"
_MISMATCH = re.compile(r"not be broadcast together|not broadcast input|non-broadcastable output")
_NOT_ONE_NUMBER = re.compile(r"only (length-1|size-1|0-dimensional) arrays")
_ARGUMENT_COUNT = re.compile(
    r"missing (?P<missing>\d+) required positional|takes (?P<takes>\d+) positional arguments? but"
)


class Explainer:
    def __init__(self, files: Mapping[str, str], forbids: Callable[[str], bool]) -> None:
        self._files = files
        self._forbids = forbids
        self._trees: dict[str, SyntaxTree] = {}

    def cause(self, error: BaseException, failed_at: Line | None) -> tuple[str, str]:
        """Give the name of the rule that explains an error and its sentence, or two empty texts.

        `failed_at` is the top-level line that should have defined the name of a NameError.
        """
        frames = list(traceback.walk_tb(error.__traceback__))
        own = [(frame, line) for frame, line in frames if frame.f_code.co_filename in self._files]
        if not own:
            return "", ""
        try:
            frame, line = own[-1]
            # Correct code raises on purpose, and should not pay for a syntax tree.
            is_raise = dis.opname[frame.f_code.co_code[frame.f_lasti]] == "RAISE_VARARGS"
            if is_raise and "any" not in frame.f_code.co_names:
                return "", ""
            file, line = failed_at or (frame.f_code.co_filename, line)
            if file not in self._trees:
                self._trees[file] = SyntaxTree(self._files[file])
            site = ErrorSite(error, frame, self._trees[file], line, self._forbids)
            if isinstance(site.node, (ast.Import, ast.ImportFrom)):
                cause = _failed_import(site, {*map(module_name, self._files)})
                return "import" if cause else "", cause
            rules: list[Callable[[ErrorSite], str]]
            if failed_at:
                rules = [_removed_from_numpy]
            elif isinstance(site.node, (ast.Raise, ast.Assert)):
                rules = [_hidden_by_numpy]
            else:
                rules = [rule for kind, rule in _RULES if isinstance(error, kind)]
            return next(((rule.__name__, text) for rule in rules if (text := rule(site))), ("", ""))
        except Exception:  # The student's error is the result, whatever becomes of explaining it.
            return "", ""


# Names


def _failed_import(site: ErrorSite, own_modules: set[str]) -> str:
    wanted = getattr(site.error, "name", None) if isinstance(site.error, NameError) else None
    aliases = [a for a in vars(site.node)["names"] if not wanted or wanted in bound_names(a)]
    modules = [getattr(site.node, "module", None) or alias.name for alias in aliases]
    if modules == ["numpy"]:
        return _todays_name(site, aliases[0].name)
    package = modules[0].split(".")[0]
    is_present = is_library(package) or any(own.split(".")[0] == package for own in own_modules)
    # The import of a stand-in, such as matplotlib, does not fail, so one of several is not named.
    if len(set(modules)) > 1 or is_present:
        return ""
    libraries = ", ".join(["NumPy", *NAMED])
    return (
        f"`{package}` is not available where the checks run. They have {libraries}, the standard "
        "library and the files that you hand in."
    )


def _removed_from_numpy(site: ErrorSite) -> str:
    if isinstance(site.node, ast.Attribute) and site.module(site.node.value) == "numpy":
        return _todays_name(site, site.node.attr)
    return ""


def _todays_name(site: ErrorSite, name: str) -> str:
    if name not in _RENAMED or name in vars(np):
        return ""
    today = _RENAMED[name]
    if site.forbids(today.replace("np.", "numpy.").partition("(")[0]):
        return f"NumPy no longer has `{name}`, and what replaced it is off limits here."
    after = ", after `import math`" if name == "math" else ""
    return f"NumPy no longer has `{name}`. Write `{today}`{after}."


def _undefined_name(site: ErrorSite) -> str:
    if not isinstance(site.node, ast.Name):
        return ""
    name = site.node.id
    if isinstance(site.error, UnboundLocalError):
        if name in site.globals or hasattr(builtins, name):
            outer = "top-level" if name in site.globals else "built-in"
            return (
                f"This function assigns to `{name}`, which hides the {outer} `{name}` in all of "
                "the function, even before the assignment. Give the variable another name."
            )
        return (
            f"`{name}` is read before it has a value. The assignment comes later, or is in a "
            "branch or loop that did not run."
        )
    if name in bound_names(site.tree.root):
        return ""
    if name in _IMPORTS and isinstance(site.parent, ast.Attribute):
        return f"`{name}` is never imported. Add `import {_IMPORTS[name]}` at the top of the file."
    is_function = isinstance(vars(np).get(name), np.ufunc) or name in _ARRAY_MAKERS
    is_called = isinstance(site.parent, ast.Call) and site.parent.func is site.node
    if ((is_function and is_called) or name == "pi") and not site.forbids(f"numpy.{name}"):
        return f"`{name}` is not built into Python. NumPy has it, as `np.{name}`."
    spellings = {own.lower(): own for own in bound_names(site.tree.root) & site.variables.keys()}
    # x1 is no misspelling of x0, nor k4 of k3: more likely a line is missing.
    near = difflib.get_close_matches(name.lower(), spellings, n=2, cutoff=0.8)
    if len(near) == 1 and re.findall(r"\d", near[0]) == re.findall(r"\d", name):
        return f"Nothing defines `{name}`. Is it a misspelling of `{spellings[near[0]]}`?"
    return ""


def _hidden_by_numpy(site: ErrorSite) -> str:
    """Find a call that suits Python's function but reached NumPy's, as `max(a, b)` may."""
    calls = [site.node]
    if isinstance(site.node, ast.Raise) and isinstance(site.parent, ast.If):
        # NumPy takes any generator for true, so `if any(…): raise` always raises.
        calls = [site.parent.test] if site.node in site.parent.body else []
    elif "'generator'" in site.text:
        calls += ast.walk(site.function)
    for call in calls:
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and call.args):
            continue
        name, is_raise = call.func.id, isinstance(site.node, ast.Raise)
        if name not in (("any",) if is_raise else ("sum", "max", "min", "all", "any")):
            continue
        if site.value(call.func) is not getattr(np, name):
            continue
        if isinstance(call.args[0], ast.GeneratorExp):
            # An error inside the generator has a site of its own.
            difference = "does not go through a generator"
        elif call is site.node and name in ("max", "min") and _compares_numbers(site, call):
            difference = "takes one array, and reads a second argument as an axis"
        else:
            continue
        return (
            f"An import such as `from numpy import *` has replaced Python's `{name}` by NumPy's, "
            f"which {difference}. Write `import numpy as np`, and `np.` before NumPy's names."
        )
    return ""


def _compares_numbers(site: ErrorSite, call: ast.Call) -> bool:
    """Tell whether a call compares numbers, like `max(a, b)` and unlike NumPy's `max(A, 2)`."""
    first, *rest = map(site.value, call.args)
    is_axis = re.search(
        "interpreted as an integer|out of bounds for array of dimension 0", site.text
    )
    return bool(rest and is_axis) and (is_number(first) or first is UNKNOWN)


# Calls


def _not_a_function(site: ErrorSite) -> str:
    if not (isinstance(site.node, ast.Call) and site.text.endswith("object is not callable")):
        return ""
    callee, value = site.node.func, site.value(site.node.func)
    is_array = type(value) in (np.ndarray, list, tuple)
    if not (is_array or is_number(value)):
        return ""
    shown = quote(callee)
    if isinstance(callee, ast.Name) and callable(getattr(builtins, callee.id, None)):
        return f"The variable {shown} hides Python's function {shown}. Give it another name."
    if isinstance(callee, ast.Name) and _was_a_function(site, callee.id):
        return f"{shown} is no function here: an assignment to {shown} has replaced it."
    if is_array:
        return (
            f"{shown} holds numbers, and round brackets call it. Index with [ ], multiply with *."
        )
    return f"{shown} is a number, and the bracket after it calls it. A product needs a *."


def _was_a_function(site: ErrorSite, name: str) -> bool:
    """Tell whether a name is defined by `def`, or is given its own result, as in `f = f(x)`."""
    for node in ast.walk(site.tree.root):
        if isinstance(node, ast.FunctionDef) and node.name == name:
            return True
    assignments = (node for node in ast.walk(site.function) if isinstance(node, ast.Assign))
    return any(re.match(rf"{name} = .*\b{name}\(", ast.unparse(node)) for node in assignments)


def _not_a_sequence(site: ErrorSite) -> str:
    if not isinstance(site.node, ast.Subscript):
        return ""
    owner, value = quote(site.node.value), site.value(site.node.value)
    if type(value) is FunctionType:
        return f"{owner} is a function, which has no entries. A call takes round brackets."
    if is_number(value):
        return f"{owner} is a single number here, so it has no entries to index."
    if type(value) is np.ndarray and "too many indices" in site.text:
        return f"{owner} has shape {value.shape}, and {quote(site.node)} asks for more axes."
    return ""


def _argument_count(site: ErrorSite) -> str:
    call, found = site.node, _ARGUMENT_COUNT.search(site.text)
    if not (found and isinstance(call, ast.Call) and type(site.value(call.func)) is FunctionType):
        return ""
    is_given = site.value(call.func).__module__ == "grader.sandbox.guest.session"
    if not is_given or call.keywords or any(isinstance(arg, ast.Starred) for arg in call.args):
        return ""  # For a function of the student's own, Python's message says it all.
    wanted = int(found["takes"] or len(call.args) + int(found["missing"]))
    noun = "argument" if wanted == 1 else "arguments"
    return f"{quote(call.func)} takes {wanted} {noun}, and {quote(call)} gives it {len(call.args)}."


def _none_for_a_value(site: ErrorSite) -> str:
    if "NoneType" not in site.text:
        return ""
    match site.node, site.parent:
        case (ast.Tuple(ctx=ast.Store()), ast.Assign(value=used)):
            suspects = [used]
        case (ast.Subscript(value=used) | ast.Attribute(value=used), _):
            suspects = [used] if site.text.startswith("'NoneType'") else []
        case _:
            suspects = site.operands
    suspects = [
        suspect
        for suspect in suspects
        if site.value(suspect) is None or site.value(suspect) is UNKNOWN
    ]
    origins = {_origin_of_none(site, suspect) for suspect in suspects}
    return origins.pop() if len(origins) == 1 else ""


def _origin_of_none(site: ErrorSite, node: ast.AST) -> str:
    if isinstance(node, ast.Name):
        stores = [
            site.tree.parents[other]
            for other in ast.walk(site.function)
            if isinstance(other, (ast.Name, ast.arg)) and node.id in bound_names(other)
        ]
        # `xs = []` gives no None, so it does not count.
        values = [store.value if isinstance(store, ast.Assign) else store for store in stores]
        values = [value for value in values if not isinstance(value, ast.List)]
        node = values[0] if len(values) == 1 else node
    match node:
        case ast.Call(func=ast.Attribute(value=owner, attr="append")) if not site.module(owner):
            return "`append` changes a list in place and returns None. Do not assign its result."
        case ast.Call(func=helper) if site.is_own_function(helper):
            return f"{quote(helper)} returned None, as a function does if it reaches no `return`."
    return ""


# Numbers


def _caret(site: ErrorSite) -> str:
    is_caret = isinstance(getattr(site.node, "op", None), ast.BitXor)
    if is_caret and re.search("float|complex|bitwise_xor", site.text):
        return "In Python, ^ is not a power. Powers are written with **."
    return ""


def _float_for_a_whole_number(site: ErrorSite) -> str:
    match site.node:
        case ast.Subscript(value=owner, slice=index) if _is_sequence(site.value(owner)):
            role = "An index"
            places = [
                part
                for axis in _axes(index)
                for part in (ast.iter_child_nodes(axis) if isinstance(axis, ast.Slice) else [axis])
            ]
        case ast.Call(func=callee, args=args) if "interpreted as an integer" in site.text:
            name = ast.unparse(callee).rpartition(".")[2]
            role = f"A count in {quote(callee)}"
            counts = {"range": args, "linspace": args[2:3]}
            counts |= dict.fromkeys(("zeros", "ones", "empty", "eye"), args[:1])
            places = list(counts.get(name, []))
        case _:
            return ""
    floats = [place for place in places if is_float(site.value(place))]
    if not floats:
        return ""
    text = f"{role} must be an int, and {quote(floats[0])} is the float {site.value(floats[0])}."
    names = {node.id for node in ast.walk(site.function) if isinstance(node, ast.Name)}
    if "round" in names and site.variables.get("round") is np.round:
        return f"{text} An import has replaced `round` by NumPy's, which gives a float."
    return f"{text} / always gives a float, while // keeps ints whole, and `int(…)` makes one."


def _array_for_one_number(site: ErrorSite) -> str:
    if not isinstance(site.node, ast.Call):
        return ""
    callee = site.value(site.node.func)
    if (callee is float or callee is int) and _NOT_ONE_NUMBER.search(site.text):
        given = quote(site.node.args[0])
        return f"{quote(site.node.func)} takes a single number, and {given} is an array."
    name = next((name for name, function in vars(math).items() if function is callee), "")
    if not (name and _NOT_ONE_NUMBER.search(site.text)):
        return ""
    has_twin = isinstance(vars(np).get(name), np.ufunc) and not site.forbids(f"numpy.{name}")
    advice = f" `np.{name}` works on every entry." if has_twin else ""
    return f"`math.{name}` takes a single number, and was given an array.{advice}"


# Arrays


def _integers_updated_in_place(site: ErrorSite) -> str:
    is_cast = re.search(r"output from dtype\('float\d+'\) to dtype\('u?int", site.text)
    if not (is_cast and isinstance(site.node, ast.AugAssign)):
        return ""
    return (
        f"{quote(site.node.target)} holds integers, so an update in place cannot store fractions "
        "in it. Make the array one of floats from the start, with `np.array(…, dtype=float)`."
    )


def _vector_in_one_slot(site: ErrorSite) -> str:
    slot = site.node
    if not (isinstance(slot, ast.Subscript) and isinstance(slot.ctx, ast.Store)):
        return ""
    array = site.value(slot.value)
    is_sequence = re.search("with a sequence|not '(list|tuple)'", site.text)
    is_refused = is_sequence or _NOT_ONE_NUMBER.search(site.text)
    if not (is_refused and type(array) is np.ndarray and is_number(site.value(slot))):
        return ""
    text = (
        f"{quote(slot)} has room for one number, since {quote(slot.value)} has shape "
        f"{array.shape}, but it is given a whole array or list."
    )
    value = site.value(site.parent.value) if isinstance(site.parent, ast.Assign) else UNKNOWN
    # A name such as x0 is meant to be stored. Arithmetic may only have lacked a sum or an index.
    is_meant = isinstance(getattr(site.parent, "value", None), ast.Name) and np.size(value) > 1
    if is_meant and array.ndim == np.ndim(value) == 1:
        text += f" To hold one in each row, it would need shape {(len(array), len(value))}."
    return text


def _shapes_do_not_fit(site: ErrorSite) -> str:
    sides = site.operands
    if isinstance(site.node, ast.Subscript) and isinstance(site.parent, ast.Assign):
        sides = [site.node, site.parent.value] if isinstance(site.node.ctx, ast.Store) else []
    if _MISMATCH.search(site.text):
        rule = "Entry by entry, lengths must be equal or 1, counting axes from the last."
        shapes = re.findall(_SHAPE, site.text)[:2]
        shapes = shapes[::-1] if "input array" in site.text else shapes
        if "non-broadcastable" in site.text or "input array" in site.text:
            rule = "What is stored must fit the place that takes it."
            shapes = [] if "non-broadcastable" in site.text else shapes
    elif re.search("mismatch in its core dimension|not aligned", site.text):
        rule = "In a product, the last length of the first must be the first length of the second."
        shapes = re.findall(_SHAPE, site.text)[:2] if "not aligned" in site.text else []
        if isinstance(site.node, ast.Call) and ast.unparse(site.node.func).endswith("dot"):
            sides = [getattr(site.node.func, "value", site.node), *site.node.args][-2:]
    else:
        return ""
    values = [site.value(side) for side in sides]
    if not shapes and all(map(_is_sequence, values)):
        shapes = [str(np.shape(value)) for value in values]
    if not len(sides) == len(shapes) == 2:
        return ""
    first, second = (re.sub(r",(?=\d)", ", ", shape) for shape in shapes)
    return f"{quote(sides[0])} has shape {first}, and {quote(sides[1])} has shape {second}. {rule}"


def _lengths_not_in_a_tuple(site: ErrorSite) -> str:
    match site.node:
        case ast.Call(func=callee, args=[rows, columns]) if "as a data type" in site.text:
            is_maker = ast.unparse(callee).rpartition(".")[2] in ("zeros", "ones", "empty")
            if is_maker and re.match(r"Cannot interpret '\d+'", site.text):
                mended = ast.Call(callee, [ast.Tuple([rows, columns], ast.Load())], [])
                return f"A shape is one argument, with brackets of its own: {quote(mended)}."
    return ""


def _truth_of_an_array(site: ErrorSite) -> str:
    # A call may have met an array's truth deep in a library, where the student cannot mend it.
    is_own_test = not isinstance(site.node, ast.Call) or (
        ast.unparse(site.node.func) in ("max", "min")
        or (
            getattr(site.parent, "test", None) is site.node
            and ast.unparse(site.node.func) in ("abs", "np.abs", "np.isclose")
        )
    )
    if not (is_own_test and "truth value of an array with more than one" in site.text):
        return ""
    return (
        "This line needs one True or False, and has one for each entry of an array. Compare "
        "single numbers, such as a norm, or use `np.all` or `np.any`."
    )


def _list_used_as_an_array(site: ErrorSite) -> str:
    match site.node:
        case ast.Attribute(value=owner, attr=name):
            if name == "append" and type(site.value(owner)) is np.ndarray:
                return f"{quote(owner)} is an array, which cannot grow. Only a list has `append`."
            if not hasattr(np.ndarray, name):
                return ""
            suspects, lack = [owner], f"has no `{name}`"
        case ast.Subscript(value=owner, slice=ast.Tuple()):
            suspects, lack = [owner], "takes only one index"
        case _:
            values = [site.value(side) for side in site.operands]
            is_numeric = all(v is UNKNOWN or is_number(v) or _is_sequence(v) for v in values)
            if not is_numeric or re.search("NoneType|function|str", site.text):
                return ""
            suspects, lack = site.operands, "does no arithmetic on its entries"
            # `xs + x` may as well be meant to append, and `[0] * (n / 2)` to repeat.
            has_list = any(isinstance(suspect, ast.List) for suspect in suspects)
            if "concatenate" in site.text or has_list:
                return ""
    for suspect in suspects:
        if (kind := type(site.value(suspect))) in (list, tuple):
            return (
                f"{quote(suspect)} is a {kind.__name__}, which {lack}. "
                "`np.array(…, dtype=float)` makes an array of it."
            )
    return ""


def _index_past_the_end(site: ErrorSite) -> str:
    if not (isinstance(site.node, ast.Subscript) and re.search("out of (range|bounds)", site.text)):
        return ""
    owner, sequence = site.node.value, site.value(site.node.value)
    if not _is_sequence(sequence):
        return ""
    lengths = sequence.shape if type(sequence) is np.ndarray else (len(sequence),)
    for axis, (node, length) in enumerate(zip(_axes(site.node.slice), lengths, strict=False)):
        index = site.value(node)
        if type(index) is slice:
            continue
        if not is_number(index):
            return ""
        if index == length:
            what = ("rows", "columns")[axis] if len(lengths) == 2 else "entries"
            if not length:
                return f"{quote(owner)} has no {what} at this point, so it has no index 0."
            return (
                f"{quote(site.node)} asks for index {length}, which is one past the end: "
                f"the {what} of {quote(owner)} are numbered from 0 to {length - 1}."
            )
    return ""


def _axes(index: ast.expr) -> list[ast.expr]:
    return index.elts if isinstance(index, ast.Tuple) else [index]


def _is_sequence(value: object) -> bool:
    return type(value) in (np.ndarray, list, tuple)


_Kinds = type[Exception] | tuple[type[Exception], ...]
# The first rule that has something to say is heard.
_RULES: list[tuple[_Kinds, Callable[[ErrorSite], str]]] = [
    (NameError, _undefined_name),
    (AttributeError, _removed_from_numpy),
    ((TypeError, ValueError), _hidden_by_numpy),
    ((TypeError, AttributeError), _none_for_a_value),
    (TypeError, _caret),
    (TypeError, _not_a_function),
    ((TypeError, IndexError), _not_a_sequence),
    (TypeError, _argument_count),
    (TypeError, _array_for_one_number),
    (TypeError, _integers_updated_in_place),
    (TypeError, _lengths_not_in_a_tuple),
    ((TypeError, IndexError), _float_for_a_whole_number),
    ((TypeError, ValueError), _vector_in_one_slot),
    (ValueError, _shapes_do_not_fit),
    (ValueError, _truth_of_an_array),
    ((TypeError, AttributeError), _list_used_as_an_array),
    (IndexError, _index_past_the_end),
]
