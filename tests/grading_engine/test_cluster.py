"""`grade --scheduler`, against real Dask schedulers and workers on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager, nullcontext
from itertools import count, islice
from pathlib import Path

import psutil
import pytest

import grader
from grader.course import load_course
from grader.errors import GraderFault, InputError
from grader.gradebook.run import grade_paths
from grader.grading.cluster_process import pack
from grader.grading.workers import Workers
from tests.grading_engine.helpers import split_suite, task_for

pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="confinement needs Linux")

RIGHT = "def square(x):\n    return x * x\n"
WRONG = "def square(x):\n    return x + x\n"
GRADE = ("--course", "course", "grade", "class", "--no-report", "--json", "--jobs", "1")

# After its first task, each grading process says where it is and waits for the gate to open.
GATED_SUITE = """
import itertools, os, pathlib, time, pytest
calls = itertools.count()

@pytest.fixture(autouse=True)
def gate():
    folder = pathlib.Path({folder!r})
    if next(calls) and not (folder / "open").exists():
        print("Suites may print.", flush=True)
        (folder / f"{{os.getpid()}}.held").symlink_to(pathlib.Path(__file__).parents[2])
        while not (folder / "open").exists():
            time.sleep(0.05)
"""


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def patience(seconds):
    import dask.config

    return dask.config.set({"distributed.comm.timeouts.connect": seconds})


class Cluster:
    """Its processes have their own working and temporary folders, and `site` on their path."""

    def __init__(self, folder, protocol="tcp"):
        self.folder = folder
        self.site = folder / "site"
        self.site.mkdir(parents=True)
        self.processes = []
        port = free_port()
        self.address = f"{protocol}://127.0.0.1:{port}"
        self.scheduler = self.start(
            "scheduler", "Scheduler at", "--port", port, "--protocol", protocol
        )

    def start(self, role, ready, *arguments):
        log = self.folder / f"{role}{len(self.processes)}.log"
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *map(str, arguments)]
        command += ["--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", f"127.0.0.1:{free_port()}"]
        path = os.pathsep.join([str(self.site), str(Path(grader.__file__).parents[1])])
        environment = os.environ | {
            "TMPDIR": str(self.folder),
            "PYTHONPATH": path,
            "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
            "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
        }
        with log.open("w") as file:
            process = subprocess.Popen(
                command,
                cwd=self.folder,
                env=environment,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        self.processes.append(process)
        wait_until(lambda: ready in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        return process

    def add_worker(self, threads=1, nanny=False):
        options = ["--nanny-port", free_port()] if nanny else ["--no-nanny"]
        options += ["--nthreads", threads, "--worker-port", free_port()]
        return self.start("worker", "Registered to", self.address, *options)

    def wait_until_clean(self):
        wait_until(lambda: not list(self.folder.glob("numgrade-*")))

    def close(self):
        for process in self.processes:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.fixture(scope="module")
def standing_cluster(tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        cluster.add_worker()
        yield cluster


@pytest.fixture
def cluster(standing_cluster):
    """One worker of one thread, which serves run after run and must keep nothing of them."""
    yield standing_cluster
    shutil.rmtree(standing_cluster.site)
    standing_cluster.site.mkdir()
    standing_cluster.wait_until_clean()


@pytest.fixture
def empty_cluster(tmp_path):
    with closing(Cluster(tmp_path / "cluster")) as cluster:
        yield cluster


@pytest.fixture
def empty_tls_cluster(tmp_path, monkeypatch):
    """Commands started from now on find the certificate through Dask's configuration."""
    certify = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=numgrade -keyout key -out cert"
    subprocess.run(certify.split(), cwd=tmp_path, check=True, capture_output=True)
    key, cert = str(tmp_path / "key"), str(tmp_path / "cert")
    roles = {role: {"key": key, "cert": cert} for role in ("scheduler", "worker", "client")}
    comm = {"require-encryption": True, "tls": {"ca-file": cert, **roles}}
    (tmp_path / "tls.yaml").write_text(json.dumps({"distributed": {"comm": comm}}))
    monkeypatch.setenv("DASK_CONFIG", str(tmp_path / "tls.yaml"))
    with closing(Cluster(tmp_path / "cluster", "tls")) as cluster:
        yield cluster


class Classroom:
    def __init__(self, folder, course_dir):
        self.folder = folder
        self.course_dir = course_dir
        self.suite = course_dir / "tests/grading/test_powers.py"
        self.warnings = []
        self.hand_in(RIGHT)

    def hand_in(self, *sources, file="powers.py"):
        for number, source in enumerate(sources):
            path = self.folder / "class" / f"student{number:02}" / file
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(source)

    def grade(self, scheduler, **options):
        with grade_paths(
            load_course(self.course_dir),
            [self.folder / "class"],
            self.folder / "grades",
            scheduler=scheduler,
            warn=self.warnings.append,
            **options,
        ) as run:
            assert not run.faults
            return run.graded, [grade.score for grade in run.grades()]

    @contextmanager
    def command(self, *arguments):
        with subprocess.Popen(
            [sys.executable, "-m", "grader", *GRADE, *arguments],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "300s"},
            # A shell's background job would pass on its deafness to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    def add_gate(self):
        self.suite.write_text(self.suite.read_text() + GATED_SUITE.format(folder=str(self.folder)))

    def held(self, processes=1):
        """The grading processes at the gate, each with its copy of the course."""
        wait_until(lambda: len(list(self.folder.glob("*.held"))) >= processes)
        return {psutil.Process(int(p.stem)): p.readlink() for p in self.folder.glob("*.held")}

    def open_gate(self):
        (self.folder / "open").touch()


@pytest.fixture
def room(tmp_path, course_dir):
    room = Classroom(tmp_path, course_dir)
    yield room
    room.open_gate()


@pytest.mark.skipif(not shutil.which("openssl"), reason="makes a certificate")
def test_results_equal_local_ones_with_no_shared_course_and_a_killed_worker(
    room, empty_tls_cluster, correct_sums, run_cli
):
    cluster = empty_tls_cluster
    room.hand_in(*[RIGHT, WRONG, "def square(x:"] * 5)
    room.hand_in(correct_sums, correct_sums.replace("/ len(x)", "/ (len(x) - 1)"), file="sums.py")
    room.add_gate()
    split_suite(room.course_dir, "sums")
    with room.command("--scheduler", cluster.address) as run:
        assert any("no workers" in line for line in run.stderr)
        hidden = room.course_dir.rename(room.folder / "elsewhere")
        nanny = cluster.add_worker(threads=2, nanny=True)
        held = room.held(processes=2)
        for copy in held.values():
            assert copy.parent == cluster.folder
            assert copy.stat().st_mode & 0o777 == 0o700
        (worker,) = {process.parent() for process in held}
        assert worker.ppid() == nanny.pid
        worker.kill()
        room.open_gate()
        output, errors = run.communicate(timeout=300)
    assert run.returncode == 0, errors
    cluster.wait_until_clean()
    hidden.rename(room.course_dir)
    remote = json.loads(output)
    assert remote == json.loads(run_cli(*GRADE, "--out", "local", cwd=room.folder).stdout)
    scores = [result["score"] for result in remote["results"] if result["status"] != "missing"]
    assert scores == [100, 50] + [100, 0, 0] * 5


def test_student_code_cannot_read_the_workers_copy_of_the_course(room, cluster):
    room.suite.write_text(room.suite.read_text().replace("(x), x**2", "(__file__), 1"))
    room.hand_in(
        "def square(path):\n    try:\n        open(path).read()\n"
        "    except OSError:\n        return 1\n    return 0\n"
    )
    assert room.grade(cluster.address, confined=False) == (1, [0])
    assert room.grade(cluster.address) == (1, [100])


def test_suspect_lines_are_searched_on_the_cluster(room, cluster):
    room.hand_in(WRONG)
    course, work = load_course(room.course_dir), [room.folder / "class"]
    with grade_paths(course, work, room.folder / "grades", scheduler=cluster.address) as run:
        run.search_lines()
        (grade,) = run.grades()
    assert [suspect.line for suspect in grade.result.exercises[0].suspect_lines] == [2]


def test_a_killed_grading_process_is_replaced(room, cluster):
    killed = room.folder / "killed"
    with room.suite.open("a") as suite:
        suite.write(f"import os\nif not os.path.exists({str(killed)!r}):\n")
        suite.write(f"    os.mkdir({str(killed)!r})\n    os.kill(os.getpid(), 9)\n")
    assert room.grade(cluster.address) == (1, [100])
    assert killed.exists()


def test_a_task_that_always_loses_its_process_is_given_up(room, cluster):
    (cluster.site / "sitecustomize.py").write_text("import os\nos._exit(1)\n")
    with pytest.raises(GraderFault, match=r"failed each time.*grading process stopped"):
        room.grade(cluster.address)


def another_engine(site):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(grader.__file__).parent, site / "grader", ignore=ignored)
    with (site / "grader/checks/__init__.py").open("a") as file:
        file.write("# Another release.\n")


def another_numpy(site):
    (site / "numpy-1.2.3.dist-info").mkdir()
    (site / "numpy-1.2.3.dist-info/METADATA").write_text("Name: numpy\nVersion: 1.2.3\n")


def no_confinement(site):
    (site / "sitecustomize.py").write_text("import os\ndel os.fork\n")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (another_engine, r"It has numgrade \S+ \(code \w+\), and this machine has"),
        (another_numpy, "It has NumPy 1.2, and this machine has"),
        (no_confinement, "Student code cannot be confined"),
    ],
)
def test_an_unfit_worker_is_named_and_grades_nothing(room, cluster, change, message):
    change(cluster.site)
    with pytest.raises(InputError, match=rf"worker tcp://127.0.0.1:\d+ cannot grade. {message}"):
        room.grade(cluster.address)
    assert room.grade(None) == (1, [100])


def test_a_broken_suite_is_named_by_its_own_path(room, cluster):
    room.suite.write_text("1 / 0\n")
    with pytest.raises(InputError, match=f"{room.suite} cannot be loaded"):
        room.grade(cluster.address)


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_the_course_leaves_the_cluster_when_the_run_is_stopped(room, cluster, number, code):
    room.hand_in(RIGHT, WRONG)
    room.add_gate()
    with room.command("--scheduler", cluster.address) as run:
        ((process, copy),) = room.held().items()
        assert (copy / "tests/grading/test_powers.py").is_file()
        run.send_signal(number)
        assert "Traceback" not in run.communicate(timeout=300)[1]
    assert run.returncode == code
    wait_until(lambda: not copy.exists() and not process.is_running())


def test_the_number_in_flight_follows_the_cluster_until_it_is_lost(room, empty_cluster):
    course, taken, seen = load_course(room.course_dir), [], 0

    def in_flight_after(answers_wanted):
        nonlocal seen
        seen += len(list(islice(answers, answers_wanted)))
        return len(taken) - seen

    task = task_for(room.course_dir, RIGHT)
    tasks = (taken.append(number) or task for number in count())
    workers = Workers(scheduler=empty_cluster.address)
    with patience("1s"), pytest.raises(GraderFault, match="no workers for 1 s"):
        next(workers.grade(course, [task]))
    empty_cluster.add_worker(threads=1)
    with workers:
        answers = workers.grade(course, tasks)
        assert max(in_flight_after(1) for _ in range(30)) == 4 - 1
        empty_cluster.add_worker(threads=2)
        wait_until(lambda: in_flight_after(1) > 4)
        assert max(in_flight_after(1) for _ in range(50)) == 12 - 1
        empty_cluster.scheduler.kill()
        with pytest.raises(GraderFault, match="has stopped answering"):
            in_flight_after(100)
    empty_cluster.wait_until_clean()


def test_workers_stay_warm_on_the_cluster_until_the_course_is_edited(room, cluster):
    def score_and_copies():
        tasks = [task_for(room.course_dir, RIGHT)]
        ((_, result),) = workers.grade(load_course(room.course_dir), tasks)
        return result.score, set(cluster.folder.glob("numgrade-course-*"))

    with Workers(scheduler=cluster.address) as workers:
        score, (copy,) = score_and_copies()
        assert score_and_copies() == (score, {copy}) == (100, {copy})
        room.suite.write_text(room.suite.read_text().replace("points=100", "points=90"))
        assert score_and_copies()[0] == 90
        wait_until(lambda: not copy.exists())


def test_the_cluster_grades_with_the_snapshot_and_refuses_an_old_fingerprint(room, cluster):
    task = task_for(room.course_dir, RIGHT)
    (room.course_dir / "course.toml").write_text("format = ")
    stub = task.course.assignments["powers"].stub
    stub.write_text("def square(x:")
    packed = pack(task.course).files["assignments/powers/powers.py"]
    assert packed.decode() == task.course.assignments["powers"].stub_source
    with Workers(scheduler=cluster.address) as workers:
        assert [result.score for _, result in workers.grade(task.course, [task])] == [100]
        room.suite.write_text(room.suite.read_text().replace("points=100", "points=90"))
        with pytest.raises(InputError, match="cannot grade") as raised:
            next(workers.grade(task.course, [task]))
    assert raised.value.message.code == "course_edited"


def test_a_scheduler_that_falls_silent_is_given_up(room, cluster):
    frozen = psutil.Process(cluster.scheduler.pid)
    room.hand_in(*[RIGHT] * 6)
    try:
        with patience("5s"), pytest.raises(GraderFault, match="has stopped answering"):
            room.grade(cluster.address, progress=lambda *_: nullcontext(frozen.suspend))
    finally:
        frozen.resume()
    graded, scores = room.grade(None)
    assert 0 < graded < 6
    assert scores == [100] * 6


def test_an_unreachable_scheduler_is_named_and_an_unchanged_class_needs_none(room, run_cli):
    remote = ("--scheduler", f"tcp://127.0.0.1:{free_port()}")
    hasty = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "0.3s"}
    done = run_cli(*GRADE, *remote, cwd=room.folder, env=hasty)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert f"Cannot reach a Dask scheduler at {remote[1]}" in line
    for arguments in ((), remote):
        listing = hasty | {"PYTHONPROFILEIMPORTTIME": "1"}
        done = run_cli(*GRADE, *arguments, cwd=room.folder, env=listing)
        assert json.loads(done.stdout)["results"][0]["score"] == 100
        imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
        assert "grader.grading.workers" in imported
        assert not imported & {"dask", "distributed"}


def test_ctrl_c_while_connecting_ends_the_run(room):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        mute.settimeout(300)
        address = f"127.0.0.1:{mute.getsockname()[1]}"
        with room.command("--scheduler", address) as run, mute.accept()[0]:
            run.send_signal(signal.SIGINT)
            assert "Traceback" not in run.communicate(timeout=300)[1]
    assert run.returncode == 130


@pytest.mark.parametrize(
    "address",
    ["", "127.0.0.1", "127.0.0.1:port", "127.0.0.1:0", "127.0.0.1:99999", "http://127.0.0.1:0"],
)
def test_a_bad_address_is_refused(room, address):
    with pytest.raises(InputError, match="is not a scheduler's address"):
        room.grade(address)


def test_the_missing_extra_is_named(room, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install '\.\[dask\]'"):
        room.grade(f"127.0.0.1:{free_port()}")


def test_only_what_grading_reads_is_packed(room):
    for name in ("grades/gradebook.sqlite", "reference/sums/.notes", "reference/sums/data/x.csv"):
        (room.course_dir / name).parent.mkdir(exist_ok=True)
        (room.course_dir / name).touch()
    files = pack(load_course(room.course_dir)).files
    assert {"reference/sums/data/x.csv", "tests/grading/test_sums.py"} <= set(files)
    assert not {"grades/gradebook.sqlite", "reference/sums/.notes"} & set(files)


def test_the_engine_can_be_imported_after_dask():
    program = "import distributed, grader.grading.grader"
    assert subprocess.run([sys.executable, "-c", program], timeout=120).returncode == 0


def test_tls_without_certificates_is_refused(room):
    with pytest.raises(InputError, match="needs certificates"):
        room.grade(f"tls://127.0.0.1:{free_port()}")
