"""The course, the rosters and the synthetic work from which 1.1.0's gradebook is made."""

import json

from tests.released.make_fixtures import edited, files_in, lines, zipped

RIGHT = "def square(x):\n    return x * x\n"
WRONG = "def square(x):\n    return 2 * x\n"
KEEPS_SIGN = "def square(x):\n    return abs(x) * x\n"
SLOW = "import time\n\n\ndef square(x):\n    time.sleep(0.3)\n    return x * x\n"

SIGN_CHECK = '''

@exercise("square", points=50)
def test_square_of_three(student):
    """The square of a whole number is right."""
    assert_close(student.square(-3), 9)
'''

SETTINGS = """\
format = 1
title = "Synthetic course"
seed = "synthetic-0123456789abcdef0123456789abcdef"
timezone = "UTC"

[limits]
cpu_seconds = 2
memory_mb = 256

[late]
grace_minutes = 15
percent_per_day = 10
cutoff_days = 5
free_days = 2

[assignments.sums]
title = "Sums"
file = "sums.py"
due = 2020-03-01T12:00:00Z

[assignments.squares]
title = "Powers"
file = "powers.py"
due = 2020-04-01T12:00:00Z
groups = true

[assignments.essay]
title = "Essay"
file = "essay.py"
due = 2100-03-01T12:00:00Z
rubric = { Style = 10, "Written answer" = 10 }
max_attempts = 10
regrade_days = 7

[assignments.project]
title = "Project"
file = "project.py"
due = 2100-04-01T12:00:00Z
rubric = { Design = 20 }
results = "on_release"
"""

_PDF = b"%PDF-1.4\n\x00\x01\x02"


def written_notebook(code, answer):
    cells = [
        {"cell_type": "code", "source": code, "outputs": [], "execution_count": None},
        {"cell_type": "markdown", "source": answer},
    ]
    cells = [cell | {"metadata": {}} for cell in cells]
    return json.dumps({"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 4})


def course_files(checkout):
    """The sample course's `sums`, and three copies of its `powers`."""
    sample = files_in(checkout / "tests" / "sample_course")
    files = {name: data.decode() for name, data in sample.items() if "sums" in name}
    for assignment, stem in (("squares", "powers"), ("essay", "essay"), ("project", "project")):
        for name in (name for name in sample if "powers" in name):
            renamed = name.replace("/powers.py", "/FILE").replace("powers", assignment)
            files[renamed.replace("FILE", f"{stem}.py")] = sample[name].decode()
    suite = "tests/grading/test_squares.py"
    files[suite] = edited(files[suite], ("points=100", "points=50")) + SIGN_CHECK
    return files | {"course.toml": SETTINGS}


def rosters():
    teams = {1: "Team A", 2: "Team A", 3: "Team B", 4: "Team B"}
    roster = lines(
        "id,name,email,canvas,group",
        *(
            f"student{n:02},Student {n:02},student{n:02}@example.edu,{100 + n},{teams.get(n, '')}"
            for n in range(1, 20)
        ),
    )
    # The second roster gives student10 a new id, and keeps the old one as a username.
    return {
        "roster-1.csv": edited(roster, ("student10,", "s10,")),
        "roster-2.csv": edited(roster, ("group", "group,username"), (",110,", ",110,,s10")),
    }


def sums_work(course):
    """Most doubts come twice, so that one can be accepted and the other left open."""
    right, stub = course["reference/sums/sums.py"], course["assignments/sums/sums.py"]
    too_few = edited(right, ("/ len(x)", "/ (len(x) - 1)"))
    left_ends = edited(right, ("(np.sum(y) - (y[0] + y[-1]) / 2)", "np.sum(y[:-1])"))
    greedy = edited(right, ("return np.sum(x) / len(x)", "return np.ones(10**9).sum()"))
    dated = [
        ("student01", "02-27-09-00-00", too_few),
        ("student01", "03-01-12-10-00", right),
        ("student02", "03-03-15-00-00", left_ends),
        ("student03", "03-03-08-00-00", right),
        ("student03", "03-03-09-00-00", too_few),
        ("student04", "03-20-08-00-00", right),
        ("student05", "03-21-08-00-00", right),
        ("student06", "02-28-08-00-00", greedy),
        ("student07", "02-28-08-00-00", greedy),
        ("student08", "02-27-08-00-00", right),
        ("student08", "02-28-08-00-00", stub),
        ("student09", "02-27-08-00-00", left_ends),
        ("student09", "02-28-08-00-00", stub),
        ("s10", "02-26-08-00-00", left_ends),
        ("s10", "03-02-20-00-00", too_few),
        ("student11", "02-28-08-00-00", _PDF),
        ("student12", "02-28-08-00-00", _PDF),
        ("student13", "02-28-08-00-00", right),
    ]
    return {
        "blackboard.zip": zipped(
            {f"HW 1_{who}_attempt_2020-{when}_sums.py": code for who, when, code in dated}
        ),
        "canvas.zip": zipped(
            {f"student_LATE_1{n}_90{n}_sums.py": right for n in (14, 15)},
        ),
        **{f"class/student{n}/sums.py": right for n in (16, 17)},
        **{f"class/student{n}/sums (1).py": too_few for n in (16, 17)},
        **{f"class/visitor0{n}/sums.py": too_few for n in (1, 2, 3)},
        "class/student01/sums.py": right,
        "class/scratch.py": "print('Nobody signed this')\n",
        "class/notes.py": "print('Nor this')\n",
        "class/damaged.zip": b"PK\x03\x04 cut short",
        "class/broken.zip": b"PK\x03\x04 cut shorter",
    }


def powers_work():
    submitted, draft = "Submitted for grading", "Draft (not submitted)"
    handed_in = [
        (1, submitted, "30 March 2020", RIGHT),
        (3, submitted, "2 April 2020", WRONG),
        (5, submitted, "30 March 2020", KEEPS_SIGN),
        (6, draft, "30 March 2020", RIGHT),
        (7, draft, "30 March 2020", WRONG),
    ]
    return {
        "moodle.zip": zipped(
            {
                f"Student {n:02}_{10 + n}_assignsubmission_file/powers.py": code
                for n, _, _, code in handed_in
            }
        ),
        "worksheet.csv": lines(
            "Identifier,Full name,Email address,Status,Grade,Maximum Grade,Grade can be changed,"
            "Last modified (submission),Last modified (grade),Feedback comments",
            *(
                f"Participant {10 + n},Student {n:02},student{n:02}@example.edu,{status},,100.00,"
                f'Yes,"{day}, 3:00 PM",-,'
                for n, status, day, _ in handed_in
            ),
        ),
    }


def term_files(checkout):
    course = course_files(checkout)
    in_place = {f"course/{name}": text for name, text in course.items()}
    return in_place | rosters() | sums_work(course) | powers_work()
