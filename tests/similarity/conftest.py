"""Classes for the sample course's `sums`, compared in this process."""

import textwrap

import pytest

from grader.course import load_course
from grader.people import Student
from grader.similarity.compare import compare
from grader.similarity.features import FeatureGroup, read_features, read_given
from grader.similarity.works import Work
from grader.submission import Submission


def submission(source, helpers=None):
    files = {"sums.py": textwrap.dedent(source), **(helpers or {})}
    return Submission(student="", assignment="sums", main="sums.py", files=files)


@pytest.fixture
def sums(course_dir):
    return load_course(course_dir).assignments["sums"]


@pytest.fixture
def read(sums):
    def of(source, helpers=None):
        return read_features(submission(source, helpers), read_given(sums), with_places=True)

    return of


@pytest.fixture
def area(read):
    """The features of what `area` computes."""
    return lambda *files: set(read(*files).parts[FeatureGroup("code", "area")])


@pytest.fixture
def likeness(sums):
    def of(files, details=None, **options):
        works = [
            Work((Student(id=name),), submission(source), **(details or {}).get(name, {}))
            for name, source in files.items()
        ]
        return compare(sums, works, **options)

    return of
