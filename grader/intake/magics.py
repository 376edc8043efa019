"""Translates IPython's magics into plain Python, in a cell or in a script exported from a notebook.

Every line keeps its number. `%run` and `%%writefile` become calls of `__run__`, `__run_here__` and
`__written__`, which the sandbox's loader provides.
"""

import ast
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from grader.intake.definitions import PROSE
from grader.submission import NOT_RUN

_CELL_MAGIC = re.compile(r"(\s*)%%(\w*)([^\n]*)")
_RUNS_ITS_BODY = ("time", "capture", "prun", "debug")
_WRITES_ITS_BODY = ("writefile", "file")
_SHOWS_ITS_BODY = ("html", "HTML", "markdown", "latex", "svg", "SVG", "javascript", "js")
_TIMED = re.compile(r"[ \t]*(?:\w[\w., ]{0,200}=[ \t]*)?(%time[ \t]+)(?=[^\s%!])")
_ESCAPE = re.compile(
    r"""(?P<indent>[ \t]*)
    (?: (?P<target>\w[\w.]*(?:,[ ]*\w[\w.]*)*)[ \t]*=[ \t]*(?:!|%(?=[A-Za-z]))
      | [%!?]
      | [\w.*]+\?\??[ \t]*$
      | (?:pip3?|conda)[ \t]+install\b
    ) (?:\\\n|[^\n])*""",
    re.VERBOSE | re.MULTILINE,
)
_LINE_MAGIC = re.compile(r"([ \t]*)%(pylab|run|load|store(?= +-r))\b([^\n]*)")
_PYLAB_MODULES = "import numpy, numpy as np, matplotlib, pylab, pylab as plt, pylab as pyplot"
_TOKEN = re.compile(PROSE + r"|\\\n|[()\[\]{}\n]", re.DOTALL)
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|((?:\\ |\S)+)""")

_STRING = r"""u?(?:'(?:\\.|[^\\'\n])*'|"(?:\\.|[^\\"\n])*")"""
_EXPORTED = re.compile(
    r"(?P<lead>[ \t]*(?:\w[\w., ]{0,200}=[ \t]*)?)get_ipython\(\)"
    rf"\.(?:run_line_|run_(?P<cell>cell)_)?magic\((?P<strings>(?:\s*{_STRING}(?:\s*,)?){{1,3}})\s*\)"
)
# Spyder's way to run a file, and plain Python's.
_RUN_BY_HAND = re.compile(
    rf"(?P<indent>[ \t]*)(?:runfile\((?P<apart>{_STRING})[^\n]*"
    rf"|exec\(open\((?P<here>{_STRING})[^()\n]*\)\.read\(\)\))"
)
# Colab's export comments out a whole cell that starts with a cell magic.
_COLAB_HEADING = "# Commented out IPython magic to ensure Python compatibility.\n"
_COLAB_CELL = re.compile(r"# %%[^\n]*(?:\n#[^\n]*)*")
_COLAB_LINE = re.compile(r"([ \t]*)# (%(?:pylab|run|time) [^\n]*|%pylab$)", re.MULTILINE)
_ANY_MAGIC = re.compile(r"%(?:pylab|run|time|%)|get_ipython|runfile\(|exec\(open")

_Rule = Callable[[str, int], tuple[str, int] | None]
"""Translates the statement that starts at a position, and says where that ends."""


class Written(NamedTuple):
    """A module that `%%writefile` makes."""

    text: str
    appends: bool
    """It was only ever added to, so its start is in a file beside the notebook."""


class Translator:
    """Translates the cells of one notebook, or one script, and collects the modules they write."""

    def __init__(self) -> None:
        self.written: dict[str, Written] = {}

    def cell(self, cell: str) -> str:
        opening, position = "", 0
        while magic := _CELL_MAGIC.match(cell, position):
            opening += "\n" * magic[1].count("\n")
            position = magic.end()
            if magic[2] not in _RUNS_ITS_BODY:
                rest = cell[position:]
                return opening + self._cell_magic(magic[2], magic[3], rest[1:]) + _lines_of(rest)
        body = _dedented(_without_prompts(cell[position:]))
        return opening + _translated(body, _timed, _line_magic, _escape, _run_by_hand)

    def script(self, text: str) -> str:
        """Translate only the magics that define something, and leave all else as it is."""
        if not _ANY_MAGIC.search(text):
            return text
        colab = [self._commented_out] if _COLAB_HEADING in text else []
        return _translated(text, self._exported, *colab, _timed, _line_magic, _run_by_hand)

    def _cell_magic(self, name: str, line: str, body: str) -> str:
        options, path = _arguments(line)
        if name not in _WRITES_ITS_BODY or not path:
            shown = name in _SHOWS_ITS_BODY
            return "" if shown else f"{NOT_RUN}this cell starts with %%{name[:40]}."
        appends, body = bool(options & {"-a", "--append"}), body.removesuffix("\n") + "\n"
        if not path.endswith(".py"):
            name, mode = path.rpartition("/")[2], "a" if appends else "w"
            return f"open({name!r}, {mode!r}, encoding='utf-8').write({body!r})"
        before = self.written.get(path, Written("", True)) if appends else Written("", False)
        self.written[path] = Written(before.text + body, before.appends)
        return f"__written__({path!r})"

    def _exported(self, text: str, start: int) -> tuple[str, int] | None:
        """Translate `get_ipython().run_cell_magic('time', '', 'x = 1')`, as nbconvert writes it."""
        call = _EXPORTED.match(text, start)
        words = _values(call["strings"]) if call else []
        if not (call and words):
            return None
        if not call["cell"]:
            line = f"{call['lead']}%{' '.join(words).lstrip('%')}"
            code = _translated(line, _timed, _line_magic)
            return None if code == line or "\n" in code else (code + _lines_of(call[0]), call.end())
        if len(words) < 3 or words[0] not in (*_RUNS_ITS_BODY, *_WRITES_ITS_BODY):
            return None
        code = self.cell(f"%%{words[0]} {words[1]}\n{words[2]}").removeprefix("\n")
        if words[0] in _RUNS_ITS_BODY:
            # The cell's lines do not fit on the script's one line, so they get a file of their own.
            path = f"%%{words[0]} cell {len(self.written) + 1}.py"
            self.written[path] = Written(code, False)
            code = f"__run_here__({path!r})"
        return call["lead"] + code.strip() + _lines_of(call[0]), call.end()

    def _commented_out(self, text: str, start: int) -> tuple[str, int] | None:
        if text.endswith(_COLAB_HEADING, 0, start) and (cell := _COLAB_CELL.match(text, start)):
            return self.cell(re.sub(r"(?m)^# ?", "", cell[0])), cell.end()
        if line := _COLAB_LINE.match(text, start):
            return _translated(line[1] + line[2], _timed, _line_magic), line.end()
        return None


def _translated(text: str, *rules: _Rule) -> str:
    """Apply the first rule that fits to each statement, and so never inside a string or bracket."""
    pieces = []
    start = 0
    while start < len(text):
        found = next(filter(None, (rule(text, start) for rule in rules)), None)
        end = found[1] if found else _end_of_statement(text, start)
        pieces.append(found[0] if found else text[start:end])
        start = end
    return "".join(pieces)


def _timed(text: str, start: int) -> tuple[str, int] | None:
    if not (timed := _TIMED.match(text, start)):
        return None
    end = _end_of_statement(text, timed.end())
    return text[start : timed.start(1)] + text[timed.end() : end], end


def _line_magic(text: str, start: int) -> tuple[str, int] | None:
    if not (magic := _LINE_MAGIC.match(text, start)):
        return None
    indent, name, (options, path) = magic[1], magic[2], _arguments(magic[3])
    if name == "pylab":
        names = "" if "--no-import-all" in options else "; from pylab import *; from numpy import *"
        code = _PYLAB_MODULES + names
    elif name == "store" or not path:
        code = "pass" if indent else f"{NOT_RUN}this line is the magic %{name}."
    else:
        path = path.replace(".", "/") if "-m" in options else path
        code = _run(path, here=name == "load" or "-i" in options)
    return indent + code, magic.end()


def _escape(text: str, start: int) -> tuple[str, int] | None:
    """Pass over any other magic, a shell line or a request for help."""
    if not (escape := _ESCAPE.match(text, start)):
        return None
    # An indented magic may be all that its block holds.
    filler = "pass" if escape["indent"] else ""
    statement = f"{escape['target']} = None" if escape["target"] else filler
    return escape["indent"] + statement + _lines_of(escape[0]), escape.end()


def _run_by_hand(text: str, start: int) -> tuple[str, int] | None:
    call = _RUN_BY_HAND.match(text, start)
    names = _values(call["apart"] or call["here"]) if call else []
    if not (call and names and names[0].endswith(".py")):
        return None
    return call["indent"] + _run(_local(names[0]), here=bool(call["here"])), call.end()


def _run(path: str, *, here: bool) -> str:
    path = path if path.endswith((".py", ".ipynb")) else f"{path}.py"
    return f"{'__run_here__' if here else '__run__'}({path!r})"


def _arguments(line: str) -> tuple[set[str], str]:
    """Give a magic's options, and the file that it names."""
    words = ["".join(groups).replace("\\ ", " ") for groups in _WORD.findall(line)]
    count = next((index for index, word in enumerate(words) if word[:1] != "-"), len(words))
    return set(words[:count]), _local(words[count]) if count < len(words) else ""


def _local(path: str) -> str:
    """Look for `/content/drive/tables.py` or `../tables.py` beside the notebook."""
    path = path.replace("\\", "/").removeprefix("./")
    return path.rpartition("/")[2] if re.match(r"[/~]|\w:|.*\.\./", path) else path


def _values(literals: str) -> list[str]:
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        values = map(ast.literal_eval, re.findall(_STRING, literals))
        return [re.sub("\r\n?", "\n", re.sub("[\0\ud800-\udfff]", "", value)) for value in values]
    return []


def _lines_of(text: str) -> str:
    return "\n" * text.count("\n")


def _without_prompts(cell: str) -> str:
    """Drop the prompts from a cell that was pasted from an interpreter, as IPython does."""
    is_pasted = cell.lstrip().startswith(">>> ")
    return re.sub(r"(?m)^(>>>|\.\.\.)( |$)", "", cell) if is_pasted else cell


def _dedented(cell: str) -> str:
    """Dedent a cell that is indented as a whole, as IPython does."""
    first = re.search(r"^([ \t]*)[^\s#]", cell, re.MULTILINE)
    if not first or not first[1]:
        return cell
    # The lower half of a function that was split in two belongs to the cell before.
    if re.search(r"^[ \t]*return\b", cell, re.MULTILINE) and not re.search(r"\bdef\b", cell):
        return cell
    return "\n".join(line.removeprefix(first[1]) for line in cell.split("\n"))


def _end_of_statement(text: str, start: int) -> int:
    depth = 0
    for token in _TOKEN.finditer(text, start):
        if token[0] == "\n" and depth <= 0:
            return token.end()
        if token[0] in ("(", "[", "{"):
            depth += 1
        elif token[0] in (")", "]", "}"):
            depth -= 1
    return len(text)
