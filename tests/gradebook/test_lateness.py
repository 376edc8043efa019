from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from grader.course import LatePolicy
from grader.gradebook.scoring.lateness import Deadline, extended_due

DUE = datetime(2027, 3, 1, 20, tzinfo=timezone(timedelta(hours=8)))
POLICY = LatePolicy(grace_minutes=15, percent_per_day=10, cutoff_days=5)


@pytest.mark.parametrize(
    ("after", "percent", "past_cutoff"),
    [
        (timedelta(days=-3), 0, False),
        (timedelta(minutes=15), 0, False),
        (timedelta(minutes=15, seconds=1), 10, False),
        (timedelta(days=1), 10, False),
        (timedelta(days=1, seconds=1), 20, False),
        (timedelta(days=5), 50, False),
        (timedelta(days=5, seconds=1), 100, True),
    ],
)
def test_each_day_begun_costs_its_share(after, percent, past_cutoff):
    lateness = Deadline(POLICY, DUE).lateness((DUE + after).astimezone(UTC))
    assert (lateness.penalty_percent, lateness.past_cutoff) == (percent, past_cutoff)
    assert lateness.is_late == bool(percent) == bool(lateness.reason)


def test_the_reason_gives_the_delay_the_deadline_and_the_rate():
    assert Deadline(POLICY, DUE).lateness(DUE + timedelta(hours=26, minutes=5)).reason == (
        "Handed in 1 day and 2 hours after the deadline of 2027-03-01 20:00 UTC+08:00: "
        "20% is taken off, at 10% for each day begun."
    )


def test_no_penalty_passes_the_whole_score():
    lateness = Deadline(LatePolicy(percent_per_day=30), DUE).lateness(DUE + timedelta(days=9))
    assert (lateness.penalty_percent, lateness.past_cutoff) == (100, False)


def test_grace_holds_where_no_late_work_is_taken():
    deadline = Deadline(LatePolicy(grace_minutes=15, cutoff_days=0), DUE)
    assert not deadline.lateness(DUE + timedelta(minutes=10)).past_cutoff
    assert deadline.lateness(DUE + timedelta(minutes=20)).past_cutoff


def test_nothing_is_late_without_a_time_or_a_deadline():
    assert not Deadline(POLICY, DUE).lateness(None).is_late
    assert not Deadline(POLICY, None).lateness(DUE).is_late


def test_a_mark_alone_is_told_and_costs_nothing():
    lateness = Deadline(POLICY, DUE).lateness(None, marked_late=True)
    assert (lateness.is_late, lateness.late_by, lateness.penalty_percent) == (True, None, 0)
    assert "without saying by how much" in lateness.reason


def test_an_extension_to_a_date_never_brings_the_deadline_forward():
    assert extended_due(DUE, None, DUE - timedelta(days=1), UTC) == DUE


@pytest.mark.parametrize(
    ("due", "handed_in", "percent"),
    [
        ("2027-11-06T23:59-04:00", "2027-11-07T23:30", 10),  # A day of 25 hours.
        ("2027-11-06T23:59-04:00", "2027-11-11T23:30", 50),
        ("2027-03-13T23:59-05:00", "2027-03-15T00:30", 20),  # A day of 23 hours.
        ("2027-03-13T23:59-05:00", "2027-03-19T00:30", 100),
    ],
)
def test_days_follow_the_clock_of_the_zone(due, handed_in, percent):
    zone = ZoneInfo("America/New_York")
    moment = datetime.fromisoformat(handed_in).replace(tzinfo=zone)
    deadline = Deadline(POLICY, datetime.fromisoformat(due), zone)
    assert deadline.lateness(moment).penalty_percent == percent
