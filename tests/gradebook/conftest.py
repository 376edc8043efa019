"""A term in a temporary folder, graded in this process by the real engine."""

import pytest

from grader.course import load_course
from grader.gradebook import CourseBook, Gradebook, decisions
from grader.gradebook.decide import decide
from grader.gradebook.run import grade_paths
from grader.intake import read_roster


class Term:
    RIGHT = "def square(x):\n    return x * x\n"
    WRONG = "def square(x):\n    return x + x\n"

    def __init__(self, folder, course_dir, workers):
        self.workers = workers
        self.folder = folder
        self.course_dir = course_dir
        self.out = folder / "grades"
        self.warnings = []
        self.edit("course.toml", '"powers.py"', '"powers.py"\ndue = 2027-03-01T12:00:00Z')

    @property
    def course(self):
        return load_course(self.course_dir)

    def edit(self, file, old, new):
        path = self.course_dir / file
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def hand_in(self, student, time, code, download="download"):
        """As Blackboard names it, at a time such as `03-01-12-30`, in UTC."""
        self.write(f"{download}/HW_{student}_attempt_2027-{time}-00_powers.py", code)

    def grade(self, *names, roster=None, **options):
        """The run, and its grades by student."""
        texts = [roster] if isinstance(roster, str) else roster or []
        roster = [read_roster(self.write("roster.csv", text)) for text in texts]
        options.setdefault("workers", self.workers)
        paths = [self.folder / name for name in names]
        with grade_paths(
            self.course, paths, self.out, roster=roster, warn=self.warnings.append, **options
        ) as run:
            return run, {grade.student: grade for grade in run.grades()}

    def everything(self):
        with Gradebook.open(self.out) as gradebook:
            return list(gradebook.grades(gradebook.course()))

    def read(self):
        return {grade.student: grade for grade in self.everything()}

    def scores(self):
        return {student: grade.score for student, grade in self.read().items()}

    def decide(self, make, comment="By hand"):
        with Gradebook.open(self.out) as gradebook:
            lines = decide(
                CourseBook(gradebook, self.course), make, comment=comment, by="instructor"
            )
        return "\n".join(lines)

    def about(self, kind, student, *arguments, assignment="powers", group=False, **options):
        """Makes the decision `kind` about a student."""
        return self.decide(
            lambda now: getattr(decisions, kind)(
                decisions.about(now, student, assignment, group=group), *arguments, **options
            )
        )

    def override(self, student, score, exercise=None, comment="By hand", **options):
        return self.about("override", student, exercise, score, comment, **options)

    def extend(self, student, days=None, until=None, **options):
        return self.about("extend", student, days, until, **options)

    def assign(self, work, student, assignment=None):
        return self.decide(lambda now: decisions.assign(now, str(work), student, assignment))

    def problems(self):
        with Gradebook.open(self.out) as gradebook:
            return gradebook.problems()


@pytest.fixture
def term(tmp_path, course_dir, workers):
    term = Term(tmp_path, course_dir, workers)
    term.edit("course.toml", "format = 1", 'format = 1\ntimezone = "UTC"')
    return term
