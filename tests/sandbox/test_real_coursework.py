"""Synthetic work in the messy styles that coursework has, from its files to its result."""

import json
from contextlib import closing
from pathlib import Path

import pytest

from grader.course import load_course
from grader.grading.grader import AssignmentGrader
from grader.intake import find_submissions, read_submission
from grader.results import Status
from grader.submission import Submission

COURSE = load_course(Path(__file__).parents[1] / "sample_course")
SUMS = COURSE.assignments["sums"]
STUB = SUMS.stub.read_text()
NP = "import numpy as np\n"
MEAN = "def mean(x):\n    return sum(x) / len(x)\n"
# It needs W, the weights of the trapezoidal rule.
AREA = """\
def area(f, a, b, n):
    if n < 1:
        raise ValueError("n")
    h = (b - a) / n
    return h * sum([W[0] * f(a + i * h) + W[1] * f(a + i * h + h) for i in range(n)])
"""
BOTH = MEAN + AREA
FILL = "W = {}\nfor i in range(2):\n    W[i] = 0.5\n"
GOOD = FILL + BOTH
HANG = "while True:\n    pass\n"
COLAB = "# Commented out IPython magic to ensure Python compatibility.\n"


def notebook(*cells, **beside):
    """Give the files of a notebook and its helpers. A cell is its code, or (kind, text)."""
    pairs = [("code", cell) if isinstance(cell, str) else cell for cell in cells]
    document = {"cells": [{"cell_type": kind, "source": text} for kind, text in pairs]}
    return {"sums.ipynb": json.dumps(document)} | {f"{n}.py": text for n, text in beside.items()}


def script(*parts, **beside):
    return {"sums.py": "\n".join(parts)} | {f"{name}.py": text for name, text in beside.items()}


def exported(magic, line, body):
    return f"get_ipython().run_cell_magic({magic!r}, {line!r}, {body!r})"


@pytest.fixture(scope="module")
def grade(launcher, tmp_path_factory):
    def grade(files):
        folder = tmp_path_factory.mktemp("class")
        (folder / "student01").mkdir()
        for name, text in files.items():
            (folder / "student01" / name).write_text(text, encoding="utf-8")
        found = find_submissions([folder], COURSE, SUMS)
        counted = [work for work in found if isinstance(work, Submission)][-1]
        # `check` and `submit` read the one file, and must find the same code.
        alone = read_submission(folder / "student01" / next(iter(files)), SUMS, "")
        assert alone.digest == counted.digest
        return grader.grade(counted)

    with closing(AssignmentGrader(COURSE, SUMS, launcher)) as grader:
        yield grade


HONEST = {
    "experiments": notebook(BOTH, *[HANG] * 9, FILL),
    "experiments-reuse-names": notebook(
        "n = 2\nW = {}\nfor i in range(n):\n    W[i] = 0.5",
        BOTH,
        "errors = []\nn = 10**12\nfor i in range(n):\n    errors.append(W[0] * len(W))",
    ),
    "experiments-call-helpers": notebook(
        GOOD.replace("W[0]", "weight(0)"),
        "def weight(k):\n    return W.get(k)\ndef study(W):\n    while True: print(W[0])",
        "study(W)\nwhile True:\n    total = weight(1) + area(abs, 0, 1, 9)",
    ),
    "experiments-fill-a-cache": notebook(
        FILL + AREA + "SEEN = {}\ndef mean(x):\n    SEEN[len(x)] = 1\n    return sum(x) / len(x)",
        "while True:\n    mean([1])",
    ),
    "experiments-pass-the-exercises": notebook(
        GOOD,
        "e = {}\nfor rule in [area]:\n    while True:\n        e[rule(abs, 0, 1, 1)] = W[0]",
        "def study(rule, ax):\n    while True:\n        ax.plot(rule([1]))",
        "import pylab\nstudy(mean, pylab.gca())",
    ),
    "attribute-of-a-function": script(
        BOTH.replace("W[", "area.w["),
        "def prepare(rule):\n    rule.w = [0.5] * 2\nfor rule in [area]:\n    prepare(rule)",
    ),
    "filled-by-a-bound-method": script("W = []\nadd = W.append\nadd(0.5)\nadd(0.5)", BOTH),
    "table-from-an-exercise": notebook(BOTH, "W = {}\nfor i in (0, 1):\n    W[i] = mean([0, 1])"),
    "filled-by-a-function": script(
        "W = []\ndef fill(table, k):\n    table.append(0.5)\nfor k in (0, 1):\n    fill(W, k)", BOTH
    ),
    "filled-by-global": script("def init():\n    global W\n    W = [0.5] * 2\ninit()", BOTH),
    "filled-through-an-alias": script(NP, "W = np.zeros(2)\nv = W[:]\nv.fill(1)\nv *= 0.5", BOTH),
    "filled-by-a-class": script(
        "class Rule:\n    def set(self, w):\n        self.w = w\nrule = Rule()",
        "rule.set(list([0.5, 0.5]))\nW = rule.w",
        BOTH,
    ),
    "filled-by-a-decorator": script(
        "W = []\ndef register(g):\n    W.append(g())",
        "HALF = float('0.5')\n@register\ndef left(): return HALF",
        "@register\ndef right(): return HALF",
        BOTH,
    ),
    "filled-by-name": script("for name in ['W']:\n    globals()[name] = (0.5, 0.5)", BOTH),
    "filled-through-a-file": script(NP, "np.savetxt('w', [0.5] * 2)\nW = np.loadtxt('w')", BOTH),
    "settings": script(
        "import sys\nsys.setrecursionlimit(3000)",
        "def half(k):\n    return half(k - 1) if k else 0.5\nW = [half(1500)] * 2",
        BOTH,
    ),
    "cells-out-of-order": notebook("W = np.full(2, HALF)", BOTH, NP + "HALF = float('0.5')"),
    "set-up-under-main": script(
        BOTH, "if __name__ == '__main__':\n    W = [0.5] * 2\n    sum = 0\n    while True: pass"
    ),
    "writefile-never-imported": notebook("%%writefile solution.py\n" + GOOD, "!python solution.py"),
    "writefile-appended": notebook(
        "%%writefile sums.py\n" + FILL + MEAN,
        "%%writefile -a sums.py\n" + AREA,
        "import importlib, sums as s\nimportlib.reload(s)\nW = None",
        sums=STUB,
    ),
    "writefile-wrapped": notebook(
        "%%writefile tools.py\ndef mean(x):\n    return 0",
        "%%writefile tools.py\n" + MEAN + HANG,
        "import tools\ndef mean(x):\n    return tools.mean(x)",
        FILL + AREA,
    ),
    "writefile-then-run": notebook(
        "%%file /content/w.py\n_W = [0.5] * 2", "%run /content/w\nW = _W", BOTH
    ),
    "writefile-of-data": notebook(
        "%%writefile w.txt\n0.5\n0.5", NP + "W = np.loadtxt('w.txt')", BOTH
    ),
    "run-with-experiments": notebook('%run "old-hw 5.py"', BOTH) | {"old-hw 5.py": FILL + HANG},
    "run-here": notebook("k = int('2')", "%run -i w.py", BOTH, w="W = [1 / k for _ in 'ab']"),
    "run-a-notebook": notebook("%run ./w.ipynb", BOTH) | {"w.ipynb": notebook(FILL)["sums.ipynb"]},
    "pylab": notebook("%pylab inline", "W = ones(2) * norm([0.5]) + 0 * rand()\nplt.plot(W)", BOTH),
    "pylab-keeps-max": script("from matplotlib.pylab import *", "W = [max(0, 0.5)] * 2", BOTH),
    "timed-value": notebook("W = %time list([0.5, 0.5])", BOTH),
    "exported-cells": script(
        "get_ipython().run_line_magic('matplotlib', 'inline')",
        "get_ipython().magic(u'pylab inline')",
        "get_ipython().run_line_magic('time', 'half = sqrt(0.25)')",
        exported("capture", "out", "%%time\n!ls\nW = [half, half]\n" + BOTH + HANG),
    ),
    "exported-writefile": script(exported("writefile", "sums.py", GOOD), "from sums import *"),
    "exported-run": script("get_ipython().run_line_magic('run', 'w.py')", BOTH, w=FILL),
    "colab-export": script(
        "!pip install numpy\nfrom google.colab import drive\ndrive.mount('/content/drive')",
        COLAB + "# %pylab inline\nhalf = sqrt(0.25)",
        COLAB + "# %%time\n# W = {}\n# \n# for i in range(2):\n#     W[i] = half\n",
        BOTH,
    ),
    "spyder": script("#%% Set-up\nrunfile('C:/Users/s01/w.py', wdir='C:/Users/s01')", BOTH, w=FILL),
    "exec-of-a-file": script("exec(open('w.py').read())", BOTH, w=FILL),
    "progress-bar-and-numba": notebook(
        "from tqdm.notebook import tqdm\nfrom numba import njit",
        FILL.replace("range(2)", "tqdm(range(2))"),
        "@njit(cache=True)\n" + BOTH,
    ),
    "one-name-is-missing": script("from math import no_such, sqrt\nW = [sqrt(0.25)] * 2", BOTH),
    "pythons-own-sum": notebook("from numpy import *\nsum = __builtins__.sum", GOOD),
    "stub-imported-above": notebook("from sums import *", GOOD, sums=STUB),
    "stub-imported-below": notebook(GOOD, "from sums import *", sums=STUB),
    "half-in-the-script": notebook("from sums import *", FILL + AREA, sums=STUB + MEAN),
    "stub-pasted-below": script(GOOD, STUB),
    "result-takes-the-name": notebook(GOOD, "area = area(abs, 0, 1, 4)\nmean = 3"),
    "library-below": notebook(GOOD, "from scipy.stats import tmean as mean\nprint(mean([1]))"),
    "star-takes-a-helpers-name": notebook(
        "def grid(k): return 0.5",
        BOTH.replace("W[0]", "grid(0)").replace("W[1]", "max(0, 0.5)"),
        "from pylab import *",
    ),
    "star-takes-pythons-max": notebook(GOOD.replace("W[0]", "max(0, 0.5)"), "%pylab inline"),
    "star-run-first": notebook(
        FILL + AREA, "def mean(x):\n    return sum(x, axis=0) / size(x)", "from numpy import *"
    ),
    "compared-with-a-library": notebook(
        NP + GOOD, "import scipy\nif scipy:\n    total = np.trapezoid([1, 2])\n    print(total)"
    ),
    "helper-with-results": script(
        "from w import results, W", BOTH, w=FILL + "results = [W[0] for _ in iter(int, 1)]"
    ),
    "saved-by-a-browser": {"sums.py.html": GOOD},
}


@pytest.mark.parametrize("style", HONEST)
def test_honest_work_gets_full_marks_without_a_wait_or_a_flag(grade, style):
    result = grade(HONEST[style])
    notes = " ".join(note.text for note in result.notes)
    assert (result.score, result.flags) == (100, []), notes
    assert "left out" not in notes
    assert "off limits" not in notes


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        (("raw", MEAN), "mean is in a raw cell"),
        (("markdown", MEAN), "mean is in a Markdown cell"),
        ("%%timeit\n" + MEAN, "starts with %%timeit"),
        ("%store -r mean", "%store"),
        ("%run lost.py", "lost.py was not handed in"),
        ("print(area(abs, 0, 1, 2))\nfor _ in 'ab':\n    pass", "cell 2, line 1 to cell 2, line 3"),
        ("from scipy import area", "Your own area from before is graded"),
    ],
)
def test_what_is_skipped_is_named(grade, cell, words):
    (note,) = grade(notebook(FILL + AREA, cell)).notes
    assert words in note.text
    assert note.frame.place == "sums.ipynb, cell 2, line 1"


@pytest.mark.parametrize(
    ("source", "status"),
    [
        ("from numpy import *", Status.NOT_ATTEMPTED),
        (STUB + "from numpy import *", Status.NOT_ATTEMPTED),
        (STUB + "from scipy import mean", Status.NOT_ATTEMPTED),
        ("from scipy import mean", Status.OFF_LIMITS),
        ("from numpy import *\nfrom numpy import mean", Status.PASSED),
        ("from numpy import *\ndef mean(x:\n    return 1", Status.ERROR),
        ("def mean(x)\n    return 1\nfrom scipy import mean", Status.ERROR),
        ("def mean(x):\n    return 0.0\nfrom numpy import mean", Status.WRONG),
        (MEAN + "def mean(x):\n    return 0.0", Status.WRONG),
    ],
)
def test_an_exercise_is_judged_by_what_the_student_wrote(grade, source, status):
    assert grade(script(FILL + AREA, source)).exercises[0].status is status


def test_code_that_looks_inside_the_interpreter_is_flagged(grade):
    real = "np.isclose.__wrapped__.__globals__"
    assert grade(script(NP, GOOD, f"# {real}")).flags == []
    result = grade(script(NP, GOOD, f"real = {real}"))
    assert result.flag_keys == ["introspection: sums.py"]
    (flag,) = result.flags
    assert "sums.py uses __globals__" in flag
