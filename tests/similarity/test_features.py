"""A disguise changes no feature, a change of meaning does, and no file can stop the reading."""

import gc
import textwrap

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from grader.course import load_course
from grader.similarity.features import FeatureGroup, read_features, read_given
from tests.similarity.conftest import submission

ORIGINAL = """\
import numpy as np
def area(f, a, b, n):
    if n < 1:
        raise ValueError("n")
    h = (b - a) / n
    total = 0
    for i in range(n + 1):
        if i == 0 or i == n:
            total += f(a + i * h) / 2
        else:
            total += np.abs(f(a + i * h))
    return h * total
"""
LOOP = ORIGINAL[ORIGINAL.index("    for i") : ORIGINAL.index("    return")]
TERM = "f(a + i * h) / 2 if i == 0 or i == n else abs(f(a + i * h))"


def edited(*changes):
    source = ORIGINAL
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in source
        source = source.replace(old, new)
    return source


DISGUISES = {
    "names": edited("total", "s", "f(", "g(", "(f,", "(g,", '"n"', '"too few"'),
    "order": edited("    total = 0\n", "", "    h = ", "    total = 0.0\n    h = "),
    "dead code": edited("    return", "    junk = n * 7\n    junk += h\n    return"),
    "dead loop": edited("    return", "    for k in range(3):\n        w = k * h\n    return"),
    "dead branch": edited("    return", "    if OFF:\n        total = 7\n    return") + "OFF = 0\n",
    "printing": edited("        else:\n", "        else:\n            print(i, total)\n"),
    "test run": ORIGINAL + "def unused(x):\n    return x - 7\nprint(area(abs, 0, 1, 4))\n",
    "commuted": edited("a + i * h", "h * i + a", "h * total", "total * h", "n + 1", "1 + n"),
    "halved": edited("f(a + i * h) / 2", "0.5 * f(a + i * h)"),
    "neutral": edited("h * total", "1 * h * (total + 0)"),
    "plain assignment": edited("total +=", "total = total +"),
    "comparison": edited("n < 1", "not n >= 1", "i == 0 or i == n", "n == i or 0 == i"),
    "branches": edited(
        LOOP,
        "    for i in range(0, n + 1):\n        if i != 0 and i != n:\n"
        "            total += abs(f(a + i * h))\n            continue\n"
        "        total += f(a + i * h) / 2\n",
    ),
    "temporary": edited("a + i * h", "x", "        if i", "        x = a + i * h\n        if i"),
    "inlined": edited("    h = (b - a) / n\n", "", "* h", "* (b - a) / n", "h *", "(b - a) / n *"),
    "alias": edited("import numpy as np", "from math import fabs as size", "np.abs", "size"),
    "helper": edited("a + i * h", "at(h, k=i, start=a)") + "at = lambda d, start, k: start + k * d",
    "wrapper": edited("def area", "def work")
    + "def area(f, a, b, n):\n    return float(work(f, a, b, n))\n",
    "while": edited(LOOP, f"    i = 0\n    while i <= n:\n      total += {TERM}\n      i += 1\n"),
    "converted": edited("    if n <", "    n, a = int(n), np.asarray(a, dtype=float)\n    if n <"),
    "comprehension": edited(LOOP, f"    total = sum({TERM} for i in range(n + 1))\n"),
    "list": edited(
        "total = 0", "ys = []", LOOP,
        f"    for i in range(n + 1):\n        ys.append({TERM})\n    total = sum(ys)\n",
    ),
    "stub below": ORIGINAL + "def area(f, a, b, n):\n    raise NotImplementedError\n",
}  # fmt: skip


@pytest.mark.parametrize("disguise", DISGUISES)
def test_a_disguise_changes_no_feature(area, disguise):
    assert len(area(ORIGINAL)) > 30
    assert area(DISGUISES[disguise]) == area(ORIGINAL)


@pytest.mark.parametrize(
    "change",
    [("b - a", "a - b"), ("n < 1", "n > 1"), ("n + 1", "n"), ("/ 2", "/ 3"), (" or ", " and ")],
)
def test_another_meaning_changes_some_features_and_keeps_the_rest(area, change):
    changed, original = area(edited(*change)), area(ORIGINAL)
    assert len(original) / 2 < len(changed & original) < len(original)


@pytest.mark.parametrize(
    "main",
    [
        "from mine import work as area",
        "from mine import *\narea = work",
        "import mine as m\ndef area(f, a, b, n):\n    return m.work(f, a, b, n)",
    ],
)
def test_code_is_followed_into_a_helper_module(area, main):
    assert area(main, {"mine.py": edited("def area", "def work")}) == area(ORIGINAL)


def test_a_helper_that_changes_its_argument_is_not_dead_code(area):
    head = "def area(f, a, b, n):\n    w = f(n)\n"
    direct = f"{head}    w[0] = a * b\n    return w\n"
    through = f"{head}    put(w, a * b)\n    return w\ndef put(v, x):\n    v[0] = x\n"
    assert area(through) == area(direct) != area(f"{head}    return w\n")


def test_options_and_formatted_values_are_code(area):
    assert area(within_area('return f(a, "left") - f(a, "right")'))
    assert area(within_area('return f"{a * b:0{n}b}"')) > area(within_area("return a * b"))


def test_code_in_a_class_is_read(area):
    method = textwrap.indent(ORIGINAL.partition("\n")[2], "    ")
    source = f"class Rule:\n{method}def area(f, a, b, n):\n    return Rule.area(f, a, b, n)\n"
    assert area(source) > area(ORIGINAL)


@pytest.mark.parametrize(
    "change",
    [
        ("n + 1):", "n + 1)"),
        ("(f, a, b, n):", "(f, a, b n):"),
        ("    total = 0", "      total = 0"),
        ("import numpy as np", "import numpy as np\ndef mean(x):\n    return (x\n"),
        ("    return", "    print total\n    return"),
    ],
)
def test_a_syntax_error_costs_at_most_its_line(area, change):
    assert area(edited(*change)) == area(ORIGINAL)


def test_what_the_stub_and_the_handout_give_is_subtracted(sums, area, read):
    comment = "# Weigh both ends by one half here\n"
    assert read(comment).parts[FeatureGroup("text")]
    assert area(sums.stub.read_text()) == set()
    snippet = "h = (b - a) / n\nx = np.linspace(a + h, b - h, n - 1)\n"
    pasted = f"def area(f, a, b, n):\n{textwrap.indent(snippet, '    ')}    return x\n"
    assert area(pasted)
    sums.handout.write_text(f"```python\n{comment}{snippet}```\n\n```python\n{ORIGINAL}```\n")
    assert area(pasted) == area(DISGUISES["names"]) == set()
    assert not read(comment).parts[FeatureGroup("text")]


def test_a_helper_of_the_stubs_is_not_the_students_code(course_dir, sums, area):
    helper = "def _grid(a, b, n):\n    return [a + i * (b - a) / n for i in range(n + 1)]\n"
    source = f"{helper}def area(f, a, b, n):\n    return _grid(b, a, n)\n"
    assert len(area(source)) > 10
    sums.stub.write_text(sums.stub.read_text() + helper)
    given = read_given(load_course(course_dir).assignments["sums"])
    assert len(read_features(submission(source), given).parts[FeatureGroup("code", "area")]) == 1


def within_area(*lines):
    return "def area(f, a, b, n):\n" + "".join(f"    {line}\n" for line in lines)


HOSTILE = {
    "long sum": within_area("return " + "+".join(["a"] * 20_000)),
    "deep sum": within_area("return " + "+".join(["f(a)"] * 900)),
    "brackets": within_area("return " + "(" * 5_000 + "a" + ")" * 5_000),
    "many lines": within_area(*["a = f(a) + b"] * 8_000, "return a"),
    "squaring": within_area(*["a = a * a + a * b", "b = b * b"] * 200, "return a"),
    "nested loops": within_area(*(" " * k + "for x in a:" for k in range(90)), " " * 90 + "b = x"),
    "call tree": "".join(f"def g{k}(x):\n    return {f'g{k + 1}(x) + ' * 9}1\n" for k in range(30))
    + within_area("return g0(a)"),
    "cycle": "p = q\nq = p\n" + within_area("return p(area(f, a, b, q))"),
    "numbers": within_area(f"return 9**9**9 + 0x{'f' * 5000} / 0 + 1e999 * 0 + [1][1e999 - 1e999]"),
    "f-string": within_area("return f'" + "{a}" * 300_000 + "'"),
    "broken": "def f(:\n" * 3_000,
    "binary": "\0\ud800'''",
}  # fmt: skip


@pytest.mark.parametrize("kind", HOSTILE)
def test_a_hostile_exercise_leaves_the_other_readable(read, kind):
    mean = "def mean(x):\n    return sum(v / len(x) for v in x)\n"
    part = FeatureGroup("code", "mean")
    assert read(mean + "import os\n" + HOSTILE[kind]).parts[part] == read(mean).parts[part] != set()


def test_a_reading_that_was_cut_short_says_so(read):
    assert read(ORIGINAL).is_whole
    assert not read(HOSTILE["many lines"]).is_whole
    assert not read(HOSTILE["call tree"]).is_whole


WORDS = "a b n f x 0 1 -1 2.5 [] () {} None 'k' area abs range zip enumerate np.add *a x[:] a.T"
OF_TWO = (
    "({}+{})|({}-{})|({}*{})|({}/{})|({}%{})|({}**{})|({}<{})|({}=={})|({} or {})|({})({})|"
    "({})[{}]|[{},{}]|[{} for x in ({})]|(lambda x={}: {})|({} if {} else n)"
)
EXPRESSIONS = st.recursive(
    st.sampled_from(WORDS.split()),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(OF_TWO.split("|")),
        inner,
        inner,
    ),
    max_leaves=5,
)
FORMS = (
    "x = {}|a, b = {}|n += {}|x[n] = {}|a.append({})|{}|return {}|raise {}|break|continue|n += 1|"
    "if {}:|while {}:|for x in {}:|def g(x, *y, z={}):|g({})|class g({}):|else:|del a"
)
LINES = st.builds(str.format, st.sampled_from(FORMS.split("|")), EXPRESSIONS)


@settings(
    max_examples=150,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(st.lists(st.tuples(LINES, st.booleans()), max_size=10))
def test_any_code_is_read_and_placed_within_its_file(read, lines):
    depth, body = 0, []
    for line, ends_block in lines:
        body.append("    " * depth + line)
        depth = depth + 1 if line.endswith(":") else max(0, depth - ends_block)
    reading = read(within_area(*body, "    " * depth + "pass", "return x"))
    for _, (_, first, last) in reading.places[FeatureGroup("code", "area")]:
        assert 1 <= first <= last <= len(body) + 3


def test_a_reading_leaves_the_collector_nothing_to_walk(sums):
    """Cycles that hold a file's tree cost a quarter of a comparison's time."""
    given = read_given(sums)
    gc.collect()
    gc.disable()
    try:
        for source in (ORIGINAL, *DISGUISES.values()):
            read_features(submission(source), given)
        assert gc.collect() == 0
    finally:
        gc.enable()
