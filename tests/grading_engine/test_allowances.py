"""The calls are real, and their running times are made up, so that no test here reads a clock."""

import math
from unittest.mock import Mock

import pytest

from grader.checks.record import Call, CheckRecord, current_record
from grader.course import load_course
from grader.grading.allowances import Allowances
from grader.results import Status
from grader.sandbox.outcome import Halted, Outcome
from grader.sandbox.sandbox import Sandbox
from tests.grading_engine.helpers import add_to_suite, checks

HANGS = math.inf
# The sample course gives a check 2 s, and a call 1 s. `area_order` makes four calls.


@pytest.fixture
def grade_taking(grade_sums, correct_sums, course_dir, monkeypatch):
    """Grades correct code whose calls take the seconds given for their check or their exercise."""
    (course_dir / "reference/sums/mistakes.py").unlink()
    real = Sandbox.call

    def grade(**times):
        spent = []

        def call(self, name, *args, seconds, **options):
            if name not in self._assignment.exercises:
                return real(self, name, *args, seconds=seconds, **options)
            takes = times.get(current_record().check.name, times.get(name, 0))
            if takes > seconds:
                outcome = Outcome(halted=Halted(Status.OVER_LIMIT, "Stopped.", killed=True))
            else:
                outcome = real(self, name, *args, seconds=60, **options)
            outcome.seconds = min(takes, seconds + 1e-3)
            spent.append(outcome.seconds)
            return outcome

        monkeypatch.setattr(Sandbox, "call", call)
        return grade_sums(correct_sums), sum(spent)

    return grade


def add_checks(course_dir, exercise, count):
    call = {"mean": "student.mean([1.0])", "area": "student.area(abs, 0, 1, 1)"}[exercise]
    many = f"@pytest.mark.parametrize('n', range({count}))\ndef test_{exercise}_more(student, n):"
    add_to_suite(course_dir, f"@exercise({exercise!r})\n{many} {call}")


def failed(result):
    return {name for name, check in checks(result).items() if check.status is not Status.PASSED}


def test_one_check_cannot_spend_the_time_of_another(grade_taking, course_dir):
    add_checks(course_dir, "area", 10)
    result, spent = grade_taking(area=0.7, area_order=0.3)
    assert (failed(result), result.flags) == (set(), [])
    assert spent > 9


def test_a_check_is_stopped_once_its_calls_have_taken_too_long_in_all(grade_taking):
    result, _ = grade_taking(area_order=0.7)
    assert (failed(result), result.flags) == ({"area_order"}, [])
    assert "more than 2 s in all" in checks(result)["area_order"].summary


@pytest.mark.parametrize(
    ("times", "passes", "flagged"),
    [
        ({"mean_values": 0.7}, True, False),
        ({"mean_values": 0.9}, True, True),
        ({"mean_values": 1.1}, False, True),
        ({"mean_values": 1.3}, False, False),
        ({"area_order": 0.45}, True, True),
        ({"area_order": 0.55}, False, True),
    ],
)
def test_a_narrow_margin_is_flagged_either_way(grade_taking, times, passes, flagged):
    result, _ = grade_taking(**times)
    (name,) = times
    assert (name not in failed(result)) == passes
    assert [name in flag for flag in result.flags] == [True] * flagged
    assert result.flag_keys == ([f"narrow_time_margin: {name}"] if flagged else [])


def test_a_check_that_is_stopped_just_past_its_total_is_flagged(grade_taking, course_dir):
    calls = "def test_long(student): [student.mean([1.0]) for _ in range(22)]"
    add_to_suite(course_dir, f"@exercise('mean')\n{calls}")
    result, _ = grade_taking(long=0.1)
    assert (failed(result), len(result.flags)) == ({"long"}, 1)


def test_hanging_everywhere_costs_two_allowances_and_little_more(grade_taking, course_dir):
    add_checks(course_dir, "mean", 20)
    add_checks(course_dir, "area", 20)
    result, spent = grade_taking(mean=HANGS, area=HANGS)
    assert (result.score, result.status) == (0, Status.OVER_LIMIT)
    assert 2.5 < spent < 3
    assert "still running after 1 s" in checks(result)["area_values"].summary


def test_an_exercise_that_was_barely_tried_is_flagged(course_dir):
    allowances = Allowances(load_course(course_dir).settings.limits)
    allowances.begin_round()
    hang = Outcome(halted=Halted(Status.OVER_LIMIT, "It hung.", killed=True))
    for name in ("first", "second", "third"):
        record = CheckRecord(Mock(exercise=name), calls=[Call(name, (), {}, hang)])
        allowances.finish(record, passed=False)
    (flag,) = allowances.flags
    assert flag.key == "repeated_hangs"
    assert "so third had only a moment" in flag.cause


@pytest.mark.parametrize(("hanging", "slow"), [("mean", "area"), ("area", "mean")])
def test_slow_code_pays_nothing_for_an_exercise_that_hangs(grade_taking, course_dir, hanging, slow):
    add_checks(course_dir, hanging, 10)
    result, spent = grade_taking(**{hanging: HANGS, slow: 0.3})
    scores = {exercise.name: exercise.score for exercise in result.exercises}
    assert (scores, result.flags) == ({hanging: 0, slow: 50}, [])
    assert spent < 7


def test_hangs_on_one_kind_of_input_cost_only_their_own_checks(grade_taking, course_dir):
    add_checks(course_dir, "area", 6)
    hanging = {"mean_values", "area_order", "area_more[0]", "area_more[1]", "area_more[2]"}
    result, _ = grade_taking(area=0.6, **dict.fromkeys(hanging, HANGS))
    assert failed(result) == hanging | {"mean_work"}


def test_a_check_that_was_cut_short_runs_again_with_those_that_need_it(grade_taking, course_dir):
    add_checks(course_dir, "mean", 1)
    second = "@exercise('mean', needs=test_mean_more)\ndef test_after(student): student.mean([1.0])"
    add_to_suite(course_dir, second)
    result, _ = grade_taking(mean_values=HANGS, mean=0.3)
    assert {"mean_more[0]", "after"}.isdisjoint(failed(result))
