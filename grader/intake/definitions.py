"""Finds what a module defines and imports without parsing it, since it may be broken or hostile."""

import re
from collections.abc import Iterator
from typing import NamedTuple

# Every branch matches to the end of the text if it must, so a scan is one pass.
_COMMENT = r"\#[^\n]*"
_LONG_STRING = r"""(?P<quotes>'''|\"\"\")(?:\\.|[^\\])*?(?:(?P=quotes)|(?P<unclosed>\\?\Z))"""
_SHORT_STRING = r"""'(?:\\.|[^\\'\n])*'?|"(?:\\.|[^\\"\n])*"?"""
PROSE = f"{_COMMENT}|{_LONG_STRING}|{_SHORT_STRING}"
"""A comment or a string literal; to be compiled with re.DOTALL."""

_PROSE = re.compile(PROSE, re.DOTALL)
_ONE_LINE_PROSE = re.compile(f"{_COMMENT}|{_SHORT_STRING}", re.DOTALL)
_BLOCK = re.compile(r"^(?=[^\s)\]}])", re.MULTILINE)
_DEFINITION = re.compile(r"def[ \t]+(\w+)[ \t]*\(([^)]*)|(\w+)[ \t]*=[ \t]*lambda\b([^:]*)")
_PLACEHOLDER = re.compile(r'[rR]?"*(pass|\.\.\.|raiseNotImplementedError(\([^()]*\))?)?')
_IMPORT = re.compile(
    r"(?:^|[;:])[ \t]*(?:import[ \t]+(?P<modules>[^\n;]+)"
    r"|from[ \t]*(?P<source>[\w.]{1,200})[ \t]+import\b[ \t]*(?P<names>\([\w\s,]*|[^\n;]*))",
    re.MULTILINE,
)
_IMPORT_CALL = re.compile(r"""(?:import_module|__import__)\(\s*['"]([\w.]{1,200})['"]""")
_RUN_CALL = re.compile(r"""\b__(?:run|run_here|written)__\((['"])([^\n]{1,300}?)\1\)""")


class Function(NamedTuple):
    parameters: tuple[str, ...]
    body: str
    """Without space, comments and strings; empty for a placeholder such as `pass`."""


def code_only(source: str) -> str:
    """Give the source without comments, and with every string emptied."""
    unclosed = any(match["unclosed"] is not None for match in _PROSE.finditer(source))
    # One missing pair of triple quotes would turn the code after it inside out.
    prose = _ONE_LINE_PROSE if unclosed else _PROSE
    return prose.sub(lambda match: "" if match[0][0] == "#" else '""', source).replace("\\\n", " ")


def without_comments(source: str) -> str:
    return _PROSE.sub(lambda match: "" if match[0][0] == "#" else match[0], source)


def functions(source: str) -> dict[str, Function]:
    """Find the top-level functions by name. The last definition wins, unless it is blank."""
    found: dict[str, Function] = {}
    for block in _BLOCK.split(code_only(source)):
        if match := _DEFINITION.match(block):
            parameters = re.findall(r"(?:^|,)\s*(\w+)", match[2] or match[4] or "")
            body = "".join(_after_signature(block).split())
            placeholder = _PLACEHOLDER.fullmatch(body)
            if (name := match[1] or match[3]) not in found or not placeholder:
                found[name] = Function(tuple(parameters), "" if placeholder else body)
    return found


def _after_signature(block: str) -> str:
    depth = 0
    for mark in re.finditer(r"[()\[\]{}:]", block):
        if mark[0] in "([{":
            depth += 1
        elif mark[0] in ")]}":
            depth -= 1
        elif depth == 0:
            return block[mark.end() :]
    return block


def imports(source: str) -> Iterator[str]:
    """Yield dotted names that may be modules, with their leading dots where they are relative."""
    for match in _IMPORT.finditer(code_only(source)):
        names = re.findall(r"(?:^\(?|,)\s*([\w.]{1,200})", match["modules"] or match["names"])
        if origin := match["source"]:
            yield origin
            yield from (origin + ("" if origin.endswith(".") else ".") + name for name in names)
        else:
            yield from names
    yield from _IMPORT_CALL.findall(source)


def files_run(source: str) -> list[str]:
    """List the paths in the calls that `magics` writes for `%run` and `%%writefile`."""
    return [path for _, path in _RUN_CALL.findall(source)]
