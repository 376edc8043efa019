"""Commands, flags, names and signatures are only ever added to."""

import json
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

from grader.student import load_ipython_extension
from tests.released.comparing import FROZEN, FROZEN_1_1, differences, frozen_json, unpack_term


@pytest.fixture(scope="module", params=[FROZEN, FROZEN_1_1], ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def released(release):
    return frozen_json("surface.json", release)


@pytest.fixture(scope="module")
def today(release, released, tmp_path_factory):
    command = [sys.executable, "-P", Path(__file__).with_name("surface.py")]
    if "routes" in released and sys.platform == "linux":
        command.append("--routes")
    term = unpack_term(tmp_path_factory.mktemp("term"), release)
    done = subprocess.run(command, cwd=term, capture_output=True, encoding="utf-8", timeout=600)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def required(described, path=()):
    if not isinstance(described, dict):
        return set()
    if described.get("required") is True:
        return {path}
    return set().union(*(required(value, (*path, key)) for key, value in described.items()))


def without_required(described):
    if not isinstance(described, dict):
        return described
    # An option that could be given once may come to be given several times, but not the reverse.
    kept = (item for item in described.items() if item[0] != "required")
    return {
        key: without_required(value) for key, value in kept if (key, value) != ("multiple", False)
    }


def has_path(described, path):
    for key in path:
        if key not in described:
            return False
        described = described[key]
    return True


@pytest.mark.parametrize("part", ["commands", "names", "objects", "exercises", "entry_points"])
def test_nothing_is_lost_or_changed(released, today, part):
    assert differences(without_required(released[part]), today[part]) == []


@pytest.mark.skipif(sys.platform != "linux", reason="The server grades confined.")
def test_every_route_keeps_its_methods(released, today):
    if "routes" not in released:
        pytest.skip("This release has no server.")
    assert differences(released["routes"], today["routes"]) == []


def test_no_released_call_needs_more_arguments(released, today):
    newly_required = required(today) - required(released)
    assert [path for path in newly_required if has_path(released, path[:-1])] == []


def test_the_ipython_extension_registers_its_magic():
    shell = mock.MagicMock()
    load_ipython_extension(shell)
    shell.register_magic_function.assert_any_call(mock.ANY, "line", "check")


def test_the_plugin_has_its_options_fixtures_and_marker(term):
    pytest_names = frozen_json("surface.json")["pytest"]
    suite = term / "course" / "tests" / "grading" / "test_powers.py"
    suite.write_text(
        "from grader.checks import assert_close, exercise\n"
        "@exercise('square', points=100)\n"
        f"def test_square({', '.join(pytest_names['fixtures'])}):\n"
        "    x = rng.uniform(3, 9)\n"
        "    assert_close(student.square(x), reference.square(x))\n"
    )
    values = {"--submission": "=class/student08/powers.py", "--student": "=student08"}
    options = [option + values.get(option, "") for option in pytest_names["options"]]
    marked = ["--strict-markers", "-m", " and ".join(pytest_names["markers"])]
    command = [sys.executable, "-m", "pytest", suite, *options, *marked]
    done = subprocess.run(command, cwd=term, capture_output=True, encoding="utf-8", timeout=600)
    assert "1 passed" in done.stdout, done.stdout + done.stderr
