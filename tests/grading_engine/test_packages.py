"""An assignment's `packages`, from course.toml to the mark."""

import dataclasses

import pytest

from grader.course import load_course
from grader.errors import InputError
from grader.grading.cluster_process import pack
from grader.packages import find_packages
from grader.results import Status
from tests.grading_engine.helpers import checks, edit


@pytest.fixture
def declare(course_dir):
    def declare(lines='packages = ["SciPy"]\nallowed = ["scipy"]'):
        banned = 'off_limits = ["numpy.trapezoid"'
        edit(course_dir / "course.toml", banned, f'{lines}\n{banned}, "scipy.integrate"')

    return declare


def mean(expression):
    return f"import scipy\ndef mean(x): return {expression}"


def test_a_package_is_found_by_either_name_with_what_it_needs():
    assert find_packages(("yaml",)) == find_packages(("PyYAML", "numpy", "math"))
    found = {package.name: package.is_named for package in find_packages(("Jinja2",))}
    assert found == {"jinja2": True, "markupsafe": False}


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('packages = ["scipy"]', r'scipy is also in off_limits.*allowed = \["scipy"\]'),
        ('packages = ["scipyy"]', "scipyy is not installed.*pip install scipyy"),
        ('packages = ["numgrade"]', "holds answers"),
        ('packages = ["scipy>=1"]', "with no version"),
    ],
)
def test_an_unusable_list_stops_grading_and_gives_no_mark(declare, grade_sums, lines, words):
    declare(lines)
    with pytest.raises(InputError, match=f"course.toml: assignments.sums.packages: .*{words}"):
        grade_sums(mean("x.mean()"))


def test_allowing_a_package_leaves_the_assignments_own_bans(declare, grade_sums):
    declare()
    assert grade_sums(mean("scipy.linalg.norm(x, 1) / len(x)")).score == 50
    banned = grade_sums(mean("scipy.integrate.trapezoid(x)"))
    assert checks(banned)["mean_values"].status is Status.OFF_LIMITS


def test_work_that_cannot_be_counted_does_not_pass(declare, grade_sums):
    declare()
    result = grade_sums(mean("scipy.stats.tmean(x)"))
    assert result.score == 30
    assert "cannot be counted: it calls scipy.stats.tmean" in checks(result)["mean_work"].summary
    assert "scipy.stats.tmean" in result.flags[0]
    assert result.flag_keys == ["uncounted_work: mean_work"]


def test_an_unknown_call_on_data_of_a_fixed_size_does_no_harm(declare, grade_sums):
    declare()
    result = grade_sums(mean("x.mean() * scipy.stats.tmean([1, 1])"))
    assert (result.score, result.flags) == (50, [])


def test_a_worker_with_another_version_is_refused(declare, course_dir):
    declare()
    packed = pack(load_course(course_dir))
    own = {"scipy": packed.software["scipy"]}
    packed.require_same(own)
    with pytest.raises(InputError, match=r"this machine has 0\.1"):
        dataclasses.replace(packed, software={"scipy": "0.1"}).require_same(own)
