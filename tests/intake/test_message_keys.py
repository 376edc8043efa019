"""Each sentence here is as earlier versions stored it. Leave it so when intake is reworded."""

import os
import pwd
from datetime import UTC, datetime
from pathlib import Path

import msgspec
import pytest

from grader.gradebook.store.schema_2_wording import identified
from grader.intake.find import read_sent_file
from grader.messages import Message
from grader.people import Match, Student
from grader.submission import Submission

ME = pwd.getpwuid(os.geteuid()).pw_name
WORK = "def bisection(f, a, b):\n    return 1\ndef newton(f, df, x0):\n    return 1\n"
CELL = '{"cell_type": "code", "source": "def newton(f, df, x0): return 1"}'
EXCHANGE = "inbound/s03+ch02_roots+2020-01-02 03:04:05 UTC+a"
TELL_APART = "add a column with the id that tells them apart"

IN_A_CLASS = [
    ({"s03/roots.rar": "x"}, "only zip archives are read; unpack it, or ask for a zip"),
    (
        {"s03/roots.rar": "x"},
        "no roots.py: class/s03/roots.rar was not taken: "
        "only zip archives are read; unpack it, or ask for a zip",
    ),
    ({"s03/a.zip": "x"}, "it is not a zip, or is damaged or cut short (File is not a zip file)"),
    ({"s03/a.zip": {"../roots.py": WORK}}, "its path leads out of its folder"),
    ({"s03/a.zip": {"/roots.py": WORK}}, "its path leads out of the zip"),
    ({f"s03/{'d/' * 13}roots.py": WORK}, "it lies past the limit of 12 nested folders"),
    (
        {f"s03/n{number}.py": "" for number in range(203)},
        "it and 2 more are past the limit of 200 code files",
    ),
    (
        {f"s03/v{number}/roots.py": f"{WORK}n = {number}" for number in range(6)},
        "only the best 5 versions handed in together are graded",
    ),
    (
        {"s03/a.py": "def midpoint(g):\n    return 1\n"},
        "it could answer ch06_integration or ch07_odes; "
        "choose with -a, or give it the assignment's name",
    ),
    (
        {"s03/a.py": "a = 1", "s03/b.py": "b = 1"},
        "neither its name nor its functions are those of an assignment",
    ),
    ({"s03/a.py": "", "s03/b.py": "b = 1"}, "a.py: the file is empty"),
    ({"s03/a.py": "%PDF-1", "s03/b.py": "b = 1"}, "a.py: it is a PDF document, not Python source"),
    (
        {"s03/a.ipynb": "{", "s03/b.py": "b = 1"},
        "a.ipynb: the notebook is not valid JSON (Expecting value: line 1 column 2 (char 1))",
    ),
    (
        {"s03/a.ipynb": "[]", "s03/b.py": "b = 1"},
        "a.ipynb: it is JSON, but not a notebook: it has no list of cells",
    ),
    (
        {"s03/a.ipynb": '{"cells": []}', "s03/b.py": "b = 1"},
        "a.ipynb: the notebook has no code that can be read",
    ),
    (
        {"s03/a.py": "#" * 2**21, "s03/b.py": "b = 1"},
        "a.py: it is larger than the limit of 1 MB",
    ),
    (
        {"s03/all.zip": {"a_101_9001_roots.py": WORK, "b_102_9002_roots.py": WORK}},
        "it looks like a download for a whole class; if it is, grade it by itself",
    ),
    (
        {"s03/roots.py": "".join(f"import m{number}\n" for number in range(21)) + WORK}
        | {f"s03/m{number}.py": "n = 1" for number in range(21)},
        "only the first 20 helper modules were taken",
    ),
    ({"notes.pdf": "x"}, "it is not Python source"),
    ({"s03": {}}, "no roots.py: handed in no file"),
    ({"s03/a.pdf": "x"}, "no roots.py: handed in only a.pdf"),
    (
        {f"s03/{name}.pdf": "x" for name in "abcdefg"},
        "no roots.py: handed in only a.pdf, b.pdf, c.pdf, d.pdf, e.pdf and 2 more",
    ),
    ({"roots.py": WORK}, "its name does not say whose it is; move it into that student's folder"),
    ({"s03/mine.py": WORK}, "mine.py was taken for roots.py"),
    (
        {"s03/roots.py": WORK, "s03/old/roots.py": f"{WORK}n = 1"},
        "roots.py was preferred to what came with it: class/s03/old/roots.py",
    ),
    (
        {"s03/roots.py": f"import math\n{WORK}", "s03/math.py": "n = 1"},
        "math.py was left out: a library module has that name",
    ),
    (
        {"s03/roots.py": f"import pkg.tools\n{WORK}", "s03/pkg/tools.py": "%PDF-1"},
        "a helper module was left out: tools.py: it is a PDF document, not Python source",
    ),
    (
        {"s03/roots.ipynb": f'{{"cells": [{CELL}'},
        "roots.ipynb: the notebook is not valid JSON "
        "(Expecting ',' delimiter: line 1 column 78 (char 77)); 1 cells were saved",
    ),
    (
        {"s03/roots.ipynb": f'{{"cells": [{CELL}, 7]}}'},
        "roots.ipynb: damaged cells were passed over: 2",
    ),
    (
        {"s03/roots.py": WORK, "s03/timestamp.txt": ""},
        "timestamp.txt counts only where nbgrader's `submitted` folder is named",
    ),
]
DOWNLOADS = [
    (
        {"a_101_9001_roots.py": WORK, "b.py": WORK},
        "the LMS did not name it, so whose it is cannot be told",
    ),
    (
        {"a_101_9001_roots.py": WORK, "b.py": WORK},
        "the LMS did not name it, so whose it is cannot be told; grade it by itself",
    ),
    (
        {"team_1_105_9004_roots.py": WORK},
        "its name holds three numbers; 105 was taken for the Canvas user",
    ),
    (
        {f"Sam Lee_{number}_assignsubmission_file/roots.py": WORK for number in (1, 2)},
        "several students are called Sam Lee; Moodle's number parts them",
    ),
    (
        {"HW_1_s01_attempt_2027-03-01-14-05-09_roots.py": WORK},
        "'s01' was taken for the username in 'HW_1_s01'",
    ),
    (
        {"111-9 - Sam Lee - Smarch 1, 2027 205 PM - roots.py": WORK},
        "its date 'Smarch 1, 2027 205 PM' cannot be read, so its time is unknown",
    ),
    (
        {f"{EXCHANGE}/roots.py": WORK},
        f"the folder is named for s03, but its owner is {ME}",
    ),
    (
        {f"{EXCHANGE}/roots.py": WORK, f"{EXCHANGE}/timestamp.txt": "2021-01-02 03:04:05 UTC"},
        "timestamp.txt says 2021-01-02 03:04:05+00:00, "
        "but the folder's name says 2020-01-02 03:04:05+00:00",
    ),
    (
        {f"{EXCHANGE}/roots.py": WORK, "inbound/stray/roots.py": WORK},
        "its name is not <student>+<assignment>+<time>, so whose it is cannot be told",
    ),
    (
        {"inbound.zip": {f"{EXCHANGE}/roots.py": WORK}},
        "its time was not believed: inside a zip it cannot be checked",
    ),
]


def stored_key(sentence):
    message = identified(sentence)
    assert message.code, f"No pattern matches: {sentence}"
    return message.key


def keys_in(found):
    warnings = [key for submission in found.submissions for key in submission.warning_keys]
    return {*warnings, *(notice.key for notice in found.problems)}


@pytest.fixture(autouse=True)
def short_origins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("files", "sentence"), IN_A_CLASS)
def test_a_stored_sentence_about_a_class_folder_gets_todays_key(write, find, files, sentence):
    write("class", {"s01/roots.py": WORK, "s02/roots.py": WORK, **files})
    assert stored_key(sentence) in keys_in(find(Path("class")))


@pytest.mark.parametrize(("files", "sentence"), DOWNLOADS)
def test_a_stored_sentence_about_a_download_gets_todays_key(write, find, files, sentence):
    assert stored_key(sentence) in keys_in(find(write("download", files)))


@pytest.mark.parametrize(
    "sentence",
    [
        "s09 is not on the roster",
        f"Sam Lee fits several students on the roster (s01, s02); {TELL_APART}",
        f"s03 on the roster fits each of Ann Ray, Ray Ann; {TELL_APART}",
        "no roots.py: on the roster, but no work was found",
        "class/s04 is also this student's; the later one listed counts",
    ],
)
def test_a_stored_sentence_about_the_roster_gets_todays_key(write, find, roster, sentence):
    names = ("s04", "s09", "Sam Lee", "Ann Ray", "Ray Ann")
    write("class", {f"{name}/roots.py": WORK for name in names})
    write("more/s04/roots.py", WORK)
    rows = roster("id,name\ns01,Sam Lee\ns02,Sam Lee\ns03,Ann Ray\ns04,Bo Day\n")
    assert stored_key(sentence) in keys_in(find(Path("class"), Path("more"), roster=rows))


def test_a_folder_that_changed_later_is_known_by_when_it_changed(write, find):
    folder = write(EXCHANGE, {"roots.py": WORK})
    changed = max(path.stat().st_ctime for path in (folder, folder / "roots.py"))
    sentence = (
        "the folder is dated 2020-01-02 03:04 UTC, "
        f"but was last changed {datetime.fromtimestamp(changed, UTC):%Y-%m-%d %H:%M} UTC"
    )
    assert stored_key(sentence) in keys_in(find(folder))


def test_what_an_upload_leaves_out_is_known_by_its_place(make, course, roots):
    data = make.zipped({"roots.py": WORK, "more.rar": "x"})
    sentence = "a.zip/more.rar: only zip archives are read; unpack it, or ask for a zip"
    assert read_sent_file("a.zip", data, course, roots).warning_keys == (stored_key(sentence),)


def test_the_order_of_the_rosters_rows_is_no_part_of_a_key():
    _, message = Match([Student(id="s02"), Student(id="s01")]).why_unmatched(Student(id="sam"))
    assert message.key == "fits_several_rows: s01, s02"


def test_keys_stay_beside_their_warnings_in_a_submission_stored_without_any():
    stored = b'{"student": "s01", "assignment": "a", "warnings": ["old"]}'
    old = msgspec.json.decode(stored, type=Submission)
    new = old.with_warnings(Message("new", code="code", about="file"))
    assert (new.warnings, new.warning_keys) == (("old", "new"), ("old", "code: file"))
    assert new.digest == old.digest
