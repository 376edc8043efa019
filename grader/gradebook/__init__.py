"""Every attempt, result and decision, kept in one SQLite file.

`__all__` is promised to other programs. The other names are those that `web/` and `cli/` use.
"""

from grader.gradebook.book import Gradebook
from grader.gradebook.changes import Fall as Fall
from grader.gradebook.course_book import CourseBook as CourseBook
from grader.gradebook.evidence import Account as Account
from grader.gradebook.evidence import Attempt as Attempt
from grader.gradebook.evidence import Role as Role
from grader.gradebook.grades import Grade
from grader.gradebook.grades import Part as Part
from grader.gradebook.identity import StudentRecord as StudentRecord
from grader.gradebook.scoring.coursework import Coursework as Coursework
from grader.gradebook.scoring.coursework import find_attempt as find_attempt
from grader.gradebook.scoring.scorer import Scorer as Scorer
from grader.gradebook.store.database import StorageError as StorageError

__all__ = ["Grade", "Gradebook"]
