"""The gradebook's two rules, on random histories of downloads, rosters, settings and decisions.

Intake and the gradebook are real. Only the running of code is replaced, to keep thousands of
steps quick: a file's score is the number that it returns.
"""

import re
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from grader.course import load_course
from grader.errors import InputError
from grader.gradebook import CourseBook, Gradebook, decisions
from grader.gradebook.decide import decide
from grader.gradebook.run import grade_paths
from grader.intake import read_roster
from grader.results import CheckResult, ExerciseResult, Result, Status

SAMPLE_COURSE = Path(__file__).parents[1] / "sample_course"
NAMES = ["Student One", "Student Two", "Student Three", "Student Four"]
EXERCISES = {"powers": "square", "sums": "mean"}
BLANK = -1

people = st.integers(0, len(NAMES) - 1)
assignments = st.sampled_from(list(EXERCISES))
orders = st.permutations(range(len(NAMES)))
# Around the deadlines, and the night when New York's clocks go forward.
times = st.sampled_from(["03-12-09-00", "03-13-13-00", "03-14-12-30", "03-16-09-00", "03-25-09-00"])
files = st.tuples(people, st.sampled_from([BLANK, 20, 60, 100]), times, st.integers(9000, 9004))


class ScoreByReturnValue:
    def grade(self, course, tasks):
        for task in tasks:
            work = task.submission
            found = re.search(r"return (\d+)", work.files[work.main])
            status = Status.WRONG if found else Status.NOT_ATTEMPTED
            score = float(found[1]) if found else 0.0
            check = CheckResult(
                name="c", title="", kind="accuracy", status=status, score=score, max_score=100
            )
            exercises = [ExerciseResult(name=EXERCISES[work.assignment], checks=[check])]
            who = {"student": work.student, "assignment": work.assignment}
            yield task, Result(**who, status=status, max_score=100, exercises=exercises)


def file_name(system, assignment, person, time, upload):
    name, squashed = NAMES[person], NAMES[person].replace(" ", "").lower()
    return {
        "folders": f"git-{person}/{assignment}.py",
        "blackboard": f"HW_login{person}_attempt_2027-{time}-00_{assignment}.py",
        "canvas": f"{squashed}_{101 + person}_{upload}{person}_{assignment}.py",
        "moodle": f"{name}_{11 + person}_assignsubmission_file/{assignment}.py",
    }[system]


class Histories(RuleBasedStateMachine):
    """Ids, accounts and groups may be wrong on any roster. Names and Canvas numbers are right."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.course_dir = shutil.copytree(SAMPLE_COURSE, self.folder / "course")
        self.plain_settings = (self.course_dir / "course.toml").read_text()
        self.out = self.folder / "grades"
        self.downloads, self.decisions = [], []
        self.roster = None
        self.shown = {}

    def teardown(self):
        shutil.rmtree(self.folder)

    @property
    def course(self):
        return load_course(self.course_dir)

    def run(self, out, paths, roster=None):
        options = {"roster": roster, "workers": ScoreByReturnValue()}
        with grade_paths(self.course, paths, out, **options) as run:
            return run.falls, list(run.grades())

    def everything(self, out):
        with Gradebook.open(out) as gradebook:
            return list(gradebook.grades(self.course))

    def step(self, paths, roster=None):
        falls, of_the_run = self.run(self.out, paths, roster)
        everything = self.everything(self.out)
        assert all(grade in everything for grade in of_the_run)
        assert all(fall.cause for fall in falls)
        self.require_told(everything, {(fall.student, fall.assignment) for fall in falls})

    def require_told(self, grades, told):
        """No score falls in silence."""
        now = {(grade.student, grade.assignment): grade for grade in grades}
        held = {(one.assignment, one.origin, one.receipt): one.score or 0 for one in grades}
        for key, before in self.shown.items():
            if key in now:
                fell = None not in (before.score, now[key].score) and now[key].score < before.score
            else:
                under_new_id = held.get((before.assignment, before.origin, before.receipt), 0)
                fell = under_new_id < (before.score or 0)
            assert key in told or not fell, (before, now.get(key))
        self.shown = now

    @initialize(timezone=st.sampled_from(["UTC", "America/New_York"]), first=files)
    def start(self, timezone, first):
        self.write_settings(timezone, 13, 0, False)
        self.download("canvas", "powers", [first])

    @rule(
        system=st.sampled_from(["folders", "blackboard", "canvas", "moodle"]),
        assignment=assignments,
        work=st.lists(files, min_size=1, max_size=3, unique_by=lambda file: file[0]),
    )
    def download(self, system, assignment, work):
        folder = self.folder / f"downloads/{len(self.downloads)}/class"
        for person, score, time, upload in work:
            path = folder / file_name(system, assignment, person, time, upload)
            path.parent.mkdir(parents=True, exist_ok=True)
            body = "pass" if score == BLANK else f"return {score}"
            path.write_text(f"def {EXERCISES[assignment]}(x):\n    {body}\n")
        self.downloads.append(folder)
        self.step([folder])

    @rule(choice=st.integers(0))
    def download_again(self, choice):
        self.downloads.append(self.downloads[choice % len(self.downloads)])
        self.step(self.downloads[-1:])

    @rule(ids=orders, accounts=orders, groups=orders, with_work=st.booleans())
    def give_roster(self, ids, accounts, groups, with_work):
        rows = [
            f"s{ids[n]},{name},{101 + n},git-{accounts[n]},login{accounts[n]},Team {groups[n] // 2}"
            for n, name in enumerate(NAMES)
        ]
        path = self.folder / "roster.csv"
        path.write_text("\n".join(["id,name,canvas,github,login,group", *rows]))
        self.roster = read_roster(path)
        self.downloads += self.downloads[-1:] * with_work
        self.step(self.downloads[-1:] * with_work, self.roster)

    @rule(
        timezone=st.sampled_from(["UTC", "America/New_York", "Asia/Hong_Kong"]),
        day=st.sampled_from([12, 13, 15]),
        free_days=st.integers(0, 3),
        groups=st.booleans(),
    )
    def edit_settings(self, timezone, day, free_days, groups):
        self.write_settings(timezone, day, free_days, groups)
        self.download_again(-1)

    def write_settings(self, timezone, day, free_days, groups):
        text = f'timezone = "{timezone}"\n{self.plain_settings}'.replace("03-01T", "03-12T")
        text = text.replace("[late]", f"[late]\nfree_days = {free_days}")
        text += f"due = 2027-03-{day}T17:00:00Z\ngroups = {str(groups).lower()}\n"
        (self.course_dir / "course.toml").write_text(text)

    @precondition(lambda self: self.roster)
    @rule(
        person=people,
        assignment=assignments,
        decision=st.sampled_from(
            [
                ("override", (None, 50, "By hand"), {}),
                ("override", (None, None, ""), {}),
                ("extend", (2, None), {}),
                ("extend", (None, "2027-03-20 09:00"), {}),
                ("extend", (None, None), {}),
                ("excuse", (), {"clear": False}),
                ("excuse", (), {"clear": True}),
                ("drop", (), {"clear": False}),
                ("drop", (), {"clear": True}),
            ]
        ),
    )
    def decide_about(self, person, assignment, decision):
        kind, arguments, options = decision

        def make(now):
            subject = decisions.about(now, NAMES[person], None if kind == "drop" else assignment)
            return getattr(decisions, kind)(subject, *arguments, **options)

        self.decide(make)

    @precondition(lambda self: self.roster)
    @rule(work=people, person=st.none() | people)
    def assign(self, work, person):
        student = None if person is None else NAMES[person]
        self.decide(lambda now: decisions.assign(now, f"git-{work}", student, None))

    @rule(choice=st.integers(0))
    def void(self, choice):
        """It names the attempt by its file and its code, which are the same in any gradebook."""
        counting = [grade for grade in self.shown.values() if grade.receipt]
        if not counting:
            return
        grade = counting[choice % len(counting)]
        file, assignment = grade.origin.partition("/class/")[2], grade.assignment

        def make(now):
            for student in now.students.records:
                subject = decisions.about(now, student, assignment)
                for number, one in enumerate(subject.history.timings, 1):
                    if one.origin.endswith(file) and one.receipt == grade.receipt:
                        return decisions.void(subject, str(number), clear=False)
            raise AssertionError(f"{file} is lost")

        self.decide(make)

    def decide(self, make):
        with Gradebook.open(self.out) as gradebook:
            try:
                lines = decide(CourseBook(gradebook, self.course), make)
            except InputError:
                return
        self.decisions.append(make)
        told = {
            key
            for key in self.shown
            for line in lines
            if line.startswith(", ".join(key)) and re.search("goes from|fell from", line)
        }
        self.require_told(self.everything(self.out), told)

    @invariant()
    def one_student_is_read_as_in_the_class(self):
        with Gradebook.open(self.out) as gradebook:
            for (student, assignment), grade in self.shown.items():
                own = gradebook.grades(self.course, student=student)
                assert [one for one in own if one.assignment == assignment] == [grade]

    @invariant()
    def a_fresh_gradebook_agrees(self):
        fresh = self.folder / "fresh"
        shutil.rmtree(fresh, ignore_errors=True)
        for download in self.downloads:
            self.run(fresh, [download], self.roster)
        with Gradebook.open(fresh) as gradebook:
            for make in self.decisions:
                decide(CourseBook(gradebook, self.course), make)
        assert standings(self.everything(fresh)) == standings(self.shown.values())


def standings(grades):
    return [
        (one.student, one.assignment, one.status, one.score, one.receipt, one.lateness, one.group)
        for one in grades
    ]


TestHistories = pytest.mark.slow(Histories.TestCase)
TestHistories.settings = settings(
    max_examples=20,
    stateful_step_count=12,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],  # Shrinking a history takes minutes.
    suppress_health_check=list(HealthCheck),
)
