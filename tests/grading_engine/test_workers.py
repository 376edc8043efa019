"""Workers last from call to call, follow edits, and leave no process behind."""

import pickle
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import msgspec
import psutil
import pytest

from grader.authoring.verify import verify
from grader.course import load_course
from grader.errors import GraderFault, InputError
from grader.grading import grader_cache
from grader.grading.workers import Workers
from grader.messages import Action
from tests.grading_engine.helpers import edit, task_for

RIGHT = "def square(x):\n    return x * x\n"
SUITE = "tests/grading/test_powers.py"
STUB = "assignments/powers/powers.py"


@pytest.fixture
def descendants():
    """Lists the processes started since the test began, but for multiprocessing's one tracker."""
    before = set(psutil.Process().children(recursive=True))

    def started():
        found = set()
        for process in set(psutil.Process().children(recursive=True)) - before:
            with suppress(psutil.Error):
                if "resource_tracker" not in " ".join(process.cmdline()):
                    found.add(process)
        return found

    return started


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def score_of(workers, task):
    ((_, result),) = workers.grade(task.course, [task])
    return result.score


def scores(workers, root, *sources):
    tasks = [task_for(root, source, number) for number, source in enumerate(sources)]
    graded = {task.attempt: result for task, result in workers.grade(load_course(root), tasks)}
    return [graded[number].score for number in range(len(sources))]


def test_nothing_is_started_or_imported_without_a_task():
    program = """
import psutil, sys
from grader.grading.workers import Workers
for scheduler in (None, "not an address"):
    with Workers(2, scheduler) as workers:
        assert list(workers.grade(None, [])) == psutil.Process().children() == []
assert not {"pytest", "numpy", "distributed"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=120).returncode == 0


@pytest.mark.parametrize("jobs", [1, 2])
def test_processes_are_reused_and_edits_leave_none_behind(course_dir, descendants, jobs):
    # A result that trips the check starts the reference's child, which lives with its grader.
    edit(course_dir / SUITE, "student.square(x)", "student.square(x) + 0")
    sources = [RIGHT, "def square(x): return 'text'"] * 2
    with Workers(jobs) as workers:
        assert scores(workers, course_dir, *sources) == [100, 0] * 2
        warm = descendants()
        assert scores(workers, course_dir, *sources) == [100, 0] * 2
        # Only a job's spare child has gone, and the one that was being cleared away.
        assert len(warm - descendants()) <= 2 * jobs
        for points in range(99, 93, -1):
            edit(course_dir / SUITE, f"points={points + 1}", f"points={points}")
            assert scores(workers, course_dir, *sources) == [points, 0] * 2
        last = descendants()
        # Besides those two, a job has a process, a fork server, a parser and the reference's child.
        assert 0 < len(last) <= 6 * jobs
    assert not any(map(is_alive, warm | last))
    assert descendants() == set()


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        (SUITE, "+ OFFSET", "+ 999999"),
        ("tests/grading/offsets.py", "0", "9"),
        ("reference/powers/powers.py", "return", "return 9 +"),
    ],
)
def test_nothing_is_graded_under_an_old_fingerprint(course_dir, file, old, new):
    (course_dir / "tests/grading/offsets.py").write_text("OFFSET = 0\n")
    edit(course_dir / SUITE, "x**2", "reference.square(x) + OFFSET")
    edit(course_dir / SUITE, "(student, rng", "(student, reference, rng")
    edit(course_dir / SUITE, "from grader", "from .offsets import OFFSET\nfrom grader")
    task = task_for(course_dir, RIGHT)
    with Workers() as workers:
        assert score_of(workers, task) == 100
        edit(course_dir / file, old, new)
        with pytest.raises(InputError) as raised:
            score_of(workers, task)
        assert raised.value.message.code == "course_edited"
        assert scores(workers, course_dir, RIGHT) == [0]


def test_an_edit_while_the_suite_loads_is_noticed(course_dir):
    (course_dir / "tests/grading/offsets.py").write_text("OFFSET = 0\n")
    saving = "pathlib.Path(__file__).with_name('offsets.py').write_text('OFFSET = 9')"
    edit(course_dir / SUITE, "from grader", f"import pathlib\n{saving}\nfrom grader")
    with Workers(niceness=1) as workers:
        with pytest.raises(InputError) as raised:
            scores(workers, course_dir, RIGHT)
        assert raised.value.message.code == "course_edited"
        assert scores(workers, course_dir, RIGHT) == [100]


def test_a_batch_keeps_the_reference_that_it_began_with(course_dir):
    edit(course_dir / SUITE, "x**2", "reference.square(x)")
    edit(course_dir / SUITE, "(student, rng", "(student, reference, rng")
    task = task_for(course_dir, RIGHT)
    unreadable = msgspec.structs.replace(task.submission, unreadable="It is empty.")
    with Workers() as workers:
        results = workers.grade(task.course, [replace(task, submission=unreadable), task])
        next(results)
        edit(course_dir / "reference/powers/powers.py", "return", "return 9 +")
        assert next(results)[1].score == 100


@pytest.mark.parametrize("niceness", [0, 1], ids=["in this process", "in another"])
def test_a_task_is_graded_with_its_own_settings_and_stub(course_dir, niceness):
    source = "import math\ndef square(x): return math.pow(x, 2)"
    original = task_for(course_dir, source)
    edit(course_dir / "course.toml", "scipy", "math.pow")
    stricter = task_for(course_dir, source)
    edit(course_dir / STUB, "def square", "def cube")
    renamed = task_for(course_dir, source)
    (course_dir / "course.toml").write_text("format = ")
    (course_dir / STUB).write_text("def square(x:")
    with Workers(niceness=niceness) as workers:
        assert score_of(workers, original) == 100
        assert score_of(workers, stricter) == 0
        with pytest.raises(InputError, match="is for 'square', which is not in"):
            score_of(workers, renamed)
        assert score_of(workers, original) == 100


class Worded(InputError):
    def __init__(self):
        super().__init__("No.", code="no", field="assignment", action=Action("grade"))


def test_an_error_keeps_its_message_between_processes(course_dir, monkeypatch):
    def refuse(*_):
        raise Worded

    monkeypatch.setattr(grader_cache, "edit_stamp", refuse)
    with Workers() as workers, pytest.raises(InputError) as raised:
        scores(workers, course_dir, RIGHT)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (type(copy), copy.message, copy.args) == (Worded, Worded().message, ("No.",))


def test_the_next_call_works_after_any_mishap(course_dir, descendants):
    course, task = load_course(course_dir), task_for(course_dir, RIGHT)
    suite = (course_dir / SUITE).read_text()
    with Workers(2) as workers:
        abandoned = workers.grade(course, [replace(task, attempt=n) for n in range(50, 99)])
        next(abandoned)
        assert scores(workers, course_dir, RIGHT, "") == [100, 0]
        abandoned.close()

        (course_dir / SUITE).write_text("1 / 0")
        with pytest.raises(InputError, match="cannot be loaded"):
            scores(workers, course_dir, RIGHT, RIGHT)
        (course_dir / SUITE).write_text("import os\nos.kill(os.getpid(), 9)")
        with pytest.raises(GraderFault, match="was killed"):
            scores(workers, course_dir, RIGHT, RIGHT)
        (course_dir / SUITE).write_text(suite)
        assert scores(workers, course_dir, RIGHT, "") == [100, 0]

        idle = [child for child in descendants() if "spawn_main" in " ".join(child.cmdline())]
        idle[0].kill()
        psutil.wait_procs(idle, timeout=60)
        assert scores(workers, course_dir, RIGHT, "") == [100, 0]
    assert descendants() == set()


def test_closing_cuts_off_work_in_hand(course_dir, descendants):
    tasks = [task_for(course_dir, RIGHT), *[task_for(course_dir, "while True: pass")] * 9]
    with Workers(2) as workers:
        next(workers.grade(load_course(course_dir), tasks))
        busy = descendants()
    assert busy
    assert not any(map(is_alive, busy))


def test_verify_sees_a_suite_that_was_broken_since_its_last_call(course_dir, descendants):
    def flaws():
        course = load_course(course_dir)
        return verify(course, [course.assignments["powers"]], seeds=1, jobs=1)[0].flaws

    assert not flaws()
    edit(course_dir / SUITE, "x**2", "x**3")
    assert flaws()
    assert descendants() == set()
