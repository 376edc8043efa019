"""The order of the queue, on a clock that the test moves."""

import pytest

from grader.jobs.queue import FairQueue, Job


class Line:
    def __init__(self, width):
        self.now = 0
        self.queue = FairQueue(width, lambda: self.now)

    def add(self, *keys, can_wait=False):
        for key in keys:
            self.now += 0.001
            self.queue.add(Job(key, key[0], print, can_wait, self.now))

    def take(self, spare=0):
        return self.queue.take(spare=spare, patience=0)

    def drain(self, seconds=0.2):
        while job := self.take():
            self.now += seconds
            self.queue.finish(job)
            yield job.key


@pytest.fixture
def line():
    return Line(1)


def test_a_student_with_many_uploads_takes_turns_with_the_others(line):
    line.add("a1", "a2", "a3", "b1", "b2", "c1")
    assert list(line.drain()) == ["a1", "b1", "c1", "a2", "b2", "a3"]


def test_a_regrade_follows_whatever_a_student_waits_for(line):
    line.add("x1", "y1", can_wait=True)
    line.add("a1")
    assert list(line.drain()) == ["a1", "x1", "y1"]


def test_a_job_is_not_added_twice(line):
    line.add("a1", "a1")
    job = line.take()
    line.add("a1")
    line.queue.finish(job)
    assert line.take() is None


def test_a_spare_lane_opens_behind_a_hang_and_not_for_the_same_student(line):
    line.add("a1", "a2", "b1")
    hanging = line.take()
    assert line.take(spare=1) is None
    line.now += 2
    other = line.take(spare=1)
    assert other.key == "b1"
    line.queue.finish(other)
    assert line.take(spare=1) is None
    line.now += 7
    line.queue.finish(hanging)
    assert line.take(spare=1) is None
    line.add("c1")
    assert list(line.drain()) == ["c1", "a2"]
