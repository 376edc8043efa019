import errno
import os
import re
import signal
import subprocess
import sys
import time
import types
from contextlib import closing

import pytest

from grader.course import Limits
from grader.errors import GraderFault
from grader.results import Status
from grader.sandbox import codec, launcher, process
from tests.grading_engine.helpers import edit

BURNS = """
import time
def mean(x):
    end = time.process_time() + (0.4 if len(x) == 7 else 0)
    while time.process_time() < end:
        pass
    return sum(x) / len(x)
"""
SPINS = "import time\nend = time.time() + 60\nwhile time.time() < end: pass"
SUITE = """
import machine
from grader.checks import assert_close, exercise

@exercise("area", points=100)
def test_area(student):
    assert_close(student.area(lambda x: machine.work() or 2 + 0 * x, 0, 1, 4), 2)
"""
MANY_EVALUATIONS = """
def area(f, a, b, n):
    return sum(f(a + (b - a) * i / 49_000) for i in range(49_000)) * (b - a) / 49_000
"""


def use_suite(course_dir, monkeypatch, work):
    """Leave one check, whose function calls `work` at each evaluation."""
    monkeypatch.setitem(sys.modules, "machine", types.SimpleNamespace(work=work))
    (course_dir / "tests/grading/test_sums.py").write_text(SUITE)
    (course_dir / "reference/sums/mistakes.py").unlink()


def test_round_trips_are_not_charged(grade_sums, course_dir, monkeypatch):
    """The child's half of them takes several times the 0.05 s that this call may use."""
    use_suite(course_dir, monkeypatch, lambda: None)
    edit(course_dir / "course.toml", "cpu_seconds = 2", "cpu_seconds = 0.1")
    edit(course_dir / "course.toml", "5_000", "50_000")
    monkeypatch.setattr(process, "BACKSTOP_FACTOR", 10_000)
    result = grade_sums(MANY_EVALUATIONS)
    assert (result.score, result.flags) == (100, [])


def test_the_time_of_the_suites_function_is_not_charged(
    grade_sums, correct_sums, course_dir, monkeypatch
):
    """Each evaluation takes an hour, by the wall clock and by the suite's CPU clock."""
    hours = []
    for name in ("monotonic", "thread_time", "process_time"):
        clock = getattr(time, name)
        monkeypatch.setattr(time, name, lambda clock=clock: clock() + sum(hours))
    use_suite(course_dir, monkeypatch, lambda: hours.append(3600))
    result = grade_sums(correct_sums)
    assert (result.score, result.flags, bool(hours)) == (100, [], True)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs CPU affinity")
def test_waiting_for_a_core_is_not_charged(grade_sums, monkeypatch):
    """With four rivals for the one core, 0.4 s of work takes twice the 1 s that a call may use."""
    monkeypatch.setattr(process, "BACKSTOP_FACTOR", 1.5)
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    rivals = [
        subprocess.Popen([sys.executable, "-c", SPINS], start_new_session=True) for _ in range(4)
    ]
    try:
        result = grade_sums(BURNS)
        assert (result.exercises[0].score, result.stalled) == (50, False)
    finally:
        os.sched_setaffinity(0, cores)
        for rival in rivals:
            rival.kill()
            rival.wait()


@pytest.mark.parametrize(("freezes", "status"), [(1, Status.PASSED), (2, Status.OVER_LIMIT)])
def test_work_is_graded_again_if_the_machine_froze(
    grade_sums, correct_sums, course_dir, monkeypatch, freezes, status
):
    """The clock jumps an hour in mid-call. If it does so on the second try too, staff are told."""
    hours, clock, send = [], time.monotonic, process.Child.send

    def send_and_freeze(child, message):
        send(child, message)
        if message[0] == codec.FLOATS_MARK and len(hours) < freezes:
            hours.append(3600)

    monkeypatch.setattr(time, "monotonic", lambda: clock() + sum(hours))
    monkeypatch.setattr(process.Child, "send", send_and_freeze)
    use_suite(course_dir, monkeypatch, lambda: None)
    result = grade_sums(correct_sums)
    area = next(exercise for exercise in result.exercises if exercise.name == "area")
    assert (area.status, len(hours)) == (status, freezes)
    assert result.stalled == bool(result.flags) == (freezes == 2)
    assert result.flag_keys == (["stalled"] if freezes == 2 else [])


@pytest.mark.skipif(sys.platform != "linux", reason="it needs the fork server")
def test_work_is_graded_again_if_its_child_was_killed(grade_sums, correct_sums, monkeypatch):
    """The kernel does this to a process when the machine runs out of memory."""
    kills, send = [signal.SIGKILL], process.Child.send

    def kill_and_send(child, message):
        if kills and message[0] == codec.FLOATS_MARK:
            os.kill(child._launched.pid, kills.pop())
        send(child, message)

    monkeypatch.setattr(process.Child, "send", kill_and_send)
    assert (grade_sums(correct_sums).score, kills) == (100, [])


@pytest.mark.skipif(sys.platform != "linux", reason="it needs the fork server")
@pytest.mark.parametrize(
    ("code", "remedy"), [(errno.EAGAIN, "processes"), (errno.ENOMEM, "memory")]
)
@pytest.mark.parametrize("forks", [0, 1])
def test_a_fork_that_fails_is_the_graders_fault(monkeypatch, code, remedy, forks):
    """The server's first fork tries confinement, and its second starts a child."""
    failing = (
        f"import os\nforks = [os.fork] * {forks}\ndef fork():\n"
        f"    if not forks: raise OSError({code}, 'refused')\n    return forks.pop()()\n"
        "os.fork = fork\n"
    )
    monkeypatch.setattr(launcher, "_BOOTSTRAP", failing + launcher._BOOTSTRAP)
    monkeypatch.setattr(launcher, "_warm_servers", [])
    with (
        pytest.raises(GraderFault, match=f"refused.*{remedy}"),
        closing(launcher.open_launcher(confined=True)) as opened,
    ):
        process.Child(opened, Limits())


def test_each_top_level_hang_halves_the_next_allowance_and_is_flagged(
    grade_sums, correct_sums, course_dir
):
    edit(course_dir / "course.toml", "cpu_seconds = 2", "cpu_seconds = 1.6")
    hangs = "def slow(f):\n    while True: pass\n" + "area = slow(area)\n" * 3
    result = grade_sums(correct_sums + hangs)
    assert re.findall(r"after (\S+) s", " ".join(n.text for n in result.notes)) == [
        "0.8",
        "0.4",
        "0.2",
    ]
    assert (result.score, len(result.flags)) == (100, 1)
    assert result.flag_keys == ["slow_statement"]
