"""Marking by rubric, and regrade requests. The gradebook keeps the marks, and adds them up."""

from grader.gradebook.marks import Item as Item
from grader.gradebook.marks import Marks as Marks
from grader.gradebook.marks import RegradeRequest as RegradeRequest
from grader.gradebook.marks import Rubric as Rubric
from grader.gradebook.marks import Spot as Spot
from grader.gradebook.marks import Topic as Topic
from grader.gradebook.scoring.rubric import is_marked as is_marked
from grader.gradebook.scoring.rubric import unapplied_marks as unapplied_marks
