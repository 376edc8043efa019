"""Which pairs are listed, in what order, and what is said of each."""

import gc
from itertools import combinations

import pytest

from grader.similarity import index

AREAS = [
    "h = (b - a) / n\n    return h * (sum(f(a + i * h) for i in range(1, n)) + (f(a) + f(b)) / 2)",
    "x = np.linspace(a, b, n + 1)\n    return np.diff(x) @ (f(x[1:]) + f(x[:-1])) / 2",
    "w = np.ones(n + 1)\n    w[[0, -1]] = 0.5\n    return np.average(f(np.r_[a:b:n]), weights=w)",
]
MEANS = [
    "return sum(x) / len(x)",
    "return np.add.reduce(x) / x.size",
    "return np.cumsum(x)[-1] / len(x)",
]
ODD_MEAN = "m = 0\n    for k, v in enumerate(x):\n        m += (v - m) / (k + 1)\n    return m"
ODD_AREA = (
    "if n == 1:\n        return (b - a) * (f(a) + f(b)) / 2\n    c = b - (b - a) / n\n"
    "    return area(f, a, c, n - 1) + area(f, c, b, 1)"
)


def solution(mean, area):
    return f"import numpy as np\ndef mean(x):\n    {mean}\ndef area(f, a, b, n):\n    {area}\n"


def usual(count):
    return {f"student{k:03}": solution(MEANS[k % 3], AREAS[k // 3 % 3]) for k in range(count)}


ODD = solution(ODD_MEAN, ODD_AREA)
RENAMED = ODD.replace("m ", "mu ").replace(" m)", " mu)").replace("n m\n", "n mu\n")


def names(pairs):
    return [tuple(work.student for work in pair.works) for pair in pairs]


def test_a_rare_match_ranks_above_identical_common_code(likeness):
    best, second, *_ = likeness(usual(27) | {"a": ODD, "b": RENAMED}).pairs
    assert names([best]) == [("a", "b")]
    assert best.score > 2 * second.score
    assert best.score == pytest.approx(sum(match.score for match in best.matches))
    assert {(one.exercise, one.others, one.overlap) for one in best.matches} == {
        ("mean", 0, 1),
        ("area", 0, 1),
    }
    assert {match.others for match in second.matches} == {7}


def test_a_partial_copy_marks_only_what_was_copied(likeness):
    files = {"a": solution(MEANS[0], ODD_AREA), "b": solution(ODD_MEAN, ODD_AREA)}
    best = likeness(usual(27) | files).pairs[0]
    assert names([best]) == [("a", "b")]
    (match,) = best.matches
    assert match.lines == ({"sums.py": [5, 6, 7, 8]}, {"sums.py": [8, 9, 10, 11]})


@pytest.mark.parametrize("size", [3, 6])
def test_every_pair_of_a_ring_comes_first(likeness, size):
    ring = {f"ring{k}": (ODD, RENAMED)[k % 2] for k in range(size)}
    found = likeness(usual(45) | ring)
    best = found.pairs[: size * (size - 1) // 2]
    assert set(names(best)) == set(combinations(ring, 2))
    assert {match.others for pair in best for match in pair.matches} == {size - 2}
    assert list(ring) in [[work.student for work in same.works] for same in found.same_code]


def test_many_model_answers_are_one_entry_and_stubs_are_left_out(likeness, sums, correct_sums):
    files = {f"model{k}": correct_sums for k in range(20)}
    files |= {f"stub{k}": sums.stub.read_text() for k in range(20)}
    found = likeness(files | {"a": ODD, "b": RENAMED, "empty": ""})
    assert names(found.pairs) == [("a", "b")]
    assert [(len(same.works), same.is_model_answer) for same in found.same_code] == [(20, True)]
    assert (found.compared, len(found.without_code)) == (22, 21)


def test_in_a_class_of_two_the_model_answer_shows_what_is_usual(likeness, correct_sums):
    found = likeness({"a": correct_sums, "b": correct_sums})
    assert found.is_small
    assert all(match.in_model_answer for match in found.pairs[0].matches)
    assert 0 < found.pairs[0].score < likeness({"a": ODD, "b": RENAMED}).pairs[0].score / 2
    assert likeness({"a": ODD, "b": correct_sums}).pairs == []


@pytest.mark.parametrize("files", [{}, {"a": ODD}, {"a": "", "b": ""}])
def test_too_little_to_compare(likeness, files):
    assert likeness(files).pairs == []


def test_a_rare_mistake_or_comment_lifts_a_pair_of_common_code(likeness):
    files = usual(27)
    slip = {"mistakes": {"area": {"The ends are counted twice."}}}
    best = likeness(files, {"student004": slip, "student022": slip}).pairs[0]
    assert names([best]) == [("student004", "student022")]
    assert "The ends are counted twice." in [match.mistake for match in best.matches]
    for student in ("student005", "student023"):
        files[student] += "# dont ask me why this works, it just dose\n"
    best = likeness(files).pairs[0]
    assert names([best]) == [("student005", "student023")]
    assert [match.lines[0] for match in best.matches if match.kind == "text"] == [{"sums.py": [7]}]


def test_a_group_and_an_earlier_term_are_not_compared_with_themselves(likeness):
    details = {
        "a": {"group": "A"},
        "b": {"group": "A"},
        "c": {"earlier": "x"},
        "d": {"earlier": "x"},
    }
    found = likeness(dict.fromkeys("abcd", ODD), details)
    assert names(found.pairs) == [("a", "c (x)"), ("a", "d (x)"), ("b", "c (x)"), ("b", "d (x)")]


def test_comparisons_grow_only_as_the_class_does(likeness, monkeypatch):
    compared, scores = [], index.Index.scores
    monkeypatch.setattr(
        index.Index, "scores", lambda *arguments: compared.append(1) or scores(*arguments)
    )
    files = {name: code.replace("/ 2", f"/ {name[-3:]}.5") for name, code in usual(200).items()}
    found = likeness(files | {"a": ODD, "b": RENAMED}, top=3)
    assert names(found.pairs)[0] == ("a", "b")
    assert len(found.pairs) == 3
    assert len(compared) < 15 * len(files)


def test_the_garbage_collector_runs_again_afterwards(likeness):
    likeness({"a": ODD, "b": RENAMED})
    assert gc.isenabled()
