"""What is taken, what is refused, and what uses up an attempt."""

import io
import json
import zipfile
from datetime import UTC, datetime, timedelta

import pytest

from grader.gradebook import uploads
from grader.gradebook.store.database import Database, StorageError
from grader.intake.find import read_sent_file

STUB = "def square(x):\n    raise NotImplementedError\n"


def version(number):
    return f"def square(x):\n    return x * x + {number}\n"


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in files.items():
            archive.writestr(f"my work/{name}.py", text)
    return buffer.getvalue()


def notebook(source):
    return json.dumps({"cells": [{"cell_type": "code", "source": source}]})


def test_a_receipt_comes_first_and_the_result_later(web):
    before = datetime.now(UTC)
    reply = web.send("student01", web.RIGHT)
    assert reply.status_code == 201
    attempt, moment = reply.json["attempt"], datetime.fromisoformat(reply.json["submitted_at"])
    assert before <= moment <= datetime.now(UTC)
    assert web.ask("student01", attempt).json["state"] == "queued"
    assert web.ask("student01", attempt).json["result"] is None
    web.work()
    result = web.ask("student01", attempt).json["result"]
    assert (result["score"], result["receipt"]) == (100, reply.json["receipt"])
    assert datetime.fromisoformat(result["submitted_at"]) == moment
    assert not result.keys() & {"flags", "origin", "identifiers", "attention", "notices"}
    assert web.scores() == {"student01": 100}


def test_each_attempt_keeps_its_own_result_and_the_latest_counts(web):
    attempts = [web.hand_in("student01", code) for code in (web.RIGHT, web.WRONG, STUB)]
    assert [web.ask("student01", one).json["result"]["score"] for one in attempts] == [100, 0, 0]
    web.hand_in("student01", web.RIGHT)
    web.hand_in("student01", STUB)
    assert web.scores() == {"student01": 100}


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("powers (1).py", "\ufeffdef square(x):\r\n    return x * x\r\n"),
        ("C:\\Users\\me\\hw.py", "def square(x):\n    return x * x\n".encode("utf-16")),
        ("../../.powers.py.txt", "def square(x):\n    return x * x\n"),
        ("file", "def square(x):\n    return x * x\n"),
        ("Übung.ipynb", notebook("def square(x):\n    return x * x")),
        ("all.ZIP", zipped(powers="from tools import square\n", tools="def square(x): return x*x")),
    ],
)
def test_a_file_as_people_save_it_gets_full_marks(web, name, data):
    attempt = web.hand_in("student01", data, name=name)
    assert web.ask("student01", attempt).json["result"]["score"] == 100
    kept = web.visitor("student01").get(f"/attempts/{attempt}/file").data
    assert kept == (data.encode() if isinstance(data, str) else data)


def test_a_script_can_come_with_its_helper(web):
    texts = {"powers.py": "from tools import square\n", "tools.py": web.RIGHT}
    files = [(io.BytesIO(text.encode()), name) for name, text in texts.items()]
    web.visitor("student01").post("/assignments/powers/attempts", file=files)
    web.work()
    assert web.scores() == {"student01": 100}


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("powers.py", b"%PDF-1.7", "a PDF document"),
        ("powers.py", b"", "the file is empty"),
        ("report.pdf", b"%PDF-1.7", "holds no Python source"),
        ("work.zip", b"PK\x03\x04 cut short", "damaged or cut short"),
        ("sums.py", b"def mean(x): return 1\ndef area(f, a, b, n): return 1\n", "work for Sums"),
    ],
)
def test_an_unreadable_upload_is_explained_and_uses_no_attempt(web, name, data, cause):
    web.set("max_attempts = 1")
    reply = web.send("student01", data, name=name)
    assert (reply.status_code, cause in reply.json["error"]) == (422, True), reply.text
    assert web.send("student01", web.RIGHT).status_code == 201


def test_an_oversized_upload_and_a_missing_file_are_refused(web):
    reply = web.send("student01", b"#" * (uploads.MAX_UPLOAD_BYTES + 100_000))
    assert (reply.status_code, "limit of 10 MB" in reply.json["error"]) == (413, True)
    path, client = "/api/v1/assignments/powers/attempts", web.app.test_client()
    assert client.post(path, data="code", headers=web.bearer("student01")).status_code == 400
    assert web.send("student01", web.RIGHT, assignment="pow").status_code == 404
    assert web.ask("student01", 10**30).status_code == 404


def test_a_flood_stops_only_its_sender(web):
    codes = [web.send("student01", b"").status_code for _ in range(32)]
    assert codes == [422] * 30 + [429] * 2
    assert web.send("student02", web.RIGHT).status_code == 201


def test_the_cap_counts_only_new_code_that_attempts_something(web):
    web.set("max_attempts = 2")
    student = web.visitor("student01")
    student.upload("/assignments/powers/checks", version(7))
    for code in (STUB, version(1), version(1), version(2), version(1)):
        attempt = web.hand_in("student01", code)
    assert web.ask("student01", attempt).json["attempts_left"] == 0
    refused = web.send("student01", web.RIGHT)
    assert (refused.status_code, "the 2 attempts allowed" in refused.json["error"]) == (403, True)
    assert student.upload("/assignments/powers/checks", web.RIGHT).status_code == 200
    web.visitor("assistant01").post("/staff/grade/void", student="student01", assignment="powers")
    assert web.send("student01", web.RIGHT).status_code == 201
    assert web.send("student01", version(3)).status_code == 403


def test_only_the_first_blank_is_forgiven(web):
    web.set("max_attempts = 1")
    peeking = "def square(x):\n    print(x, {})\n    raise NotImplementedError\n"
    for number in (1, 2):
        web.hand_in("student01", peeking.format(number))
    assert web.send("student01", peeking.format(3)).status_code == 403


def test_a_group_shares_its_attempts_and_its_cap(web):
    web.set("groups = true\nmax_attempts = 1")
    web.invite("id,group\nstudent01,A\nstudent02,A\nstudent03,B\n")
    attempt = web.hand_in("student01", web.RIGHT)
    assert web.ask("student02", attempt).json["result"]["student"] == "student02"
    assert web.ask("student03", attempt).status_code == 404
    assert web.send("student02", web.WRONG).status_code == 403
    assert web.scores() == {"student01": 100, "student02": 100}


def test_the_rate_lets_an_attempt_in_an_hour_after_the_oldest(web):
    web.edit("[limits]", "[server]\nattempts_per_hour = 2\n\n[limits]")
    start, course = datetime.now(UTC) - timedelta(minutes=70), web.course
    with web.book() as book:
        account = book.accounts.with_secret("token", web.people["student01"].token)
        for minutes in (0, 30):
            file = "powers.py", version(minutes).encode()
            work = read_sent_file(*file, course, course.assignments["powers"])
            moment = start + timedelta(minutes=minutes)
            uploads.hand_in(book, account, work, file, moment)
    assert web.send("student01", version(1)).status_code == 201
    refused = web.send("student01", version(2))
    assert refused.status_code == 429
    assert 15 * 60 < int(refused.headers["Retry-After"]) <= 20 * 60 + 1


def test_our_own_fault_uses_no_attempt_and_is_tried_again(web):
    web.set("max_attempts = 1")
    suite = web.course_dir / "tests/grading/test_powers.py"
    sound = suite.read_text()
    suite.write_text(sound + "\nnot python(\n")
    attempt = web.send("student01", web.RIGHT).json["attempt"]
    web.work()
    assert "test_powers" in web.warnings[0]
    reply = web.ask("student01", attempt).json
    assert reply == {"state": "retrying", "result": None, "attempts_left": 1}
    assert "test_powers" not in web.visitor("student01").get(f"/attempts/{attempt}").text
    suite.write_text(sound)
    web.work()
    assert web.scores() == {"student01": 100}


def test_a_failed_write_gives_no_receipt_and_stores_nothing(web, monkeypatch):
    real = Database.all

    def full(self, statement, *values):
        if "INTO uploads" in statement:
            raise StorageError(f"{self.path} cannot grow")
        return real(self, statement, *values)

    with monkeypatch.context() as patch:
        patch.setattr(Database, "all", full)
        reply = web.send("student01", web.RIGHT)
    assert (reply.status_code, "gradebook.sqlite" in reply.text) == (503, False)
    web.work()
    assert web.scores() == {}


def test_late_work_is_taken_and_bears_its_penalty(web):
    due = datetime.now(UTC) - timedelta(days=1, hours=2)
    web.set(f"due = {due.isoformat()}")
    web.edit("cutoff_days = 5", "cutoff_days = 5\nfree_days = 1")
    student = web.visitor("student01")
    assert "spends 1 free late day, and loses 10%" in student.get("/assignments/powers").text
    assert web.ask("student01", web.hand_in("student01", web.RIGHT)).json["result"]["score"] == 90
    assert "0 of 1 free late day" in student.get("/").text


def test_the_cost_of_a_student_does_not_grow_with_the_class(web, monkeypatch):
    def rows_read():
        counts, real = [], Database.all
        with monkeypatch.context() as patch:
            patch.setattr(Database, "all", lambda *a: counts.append(r := real(*a)) or r)
            attempt = web.hand_in("student01", web.RIGHT)
            for path in ("/", "/assignments/powers", f"/attempts/{attempt}"):
                web.visitor("student01").get(path)
        return sum(map(len, counts))

    rows_read()
    first, second = rows_read(), rows_read()
    more = "".join(f"extra{i},Extra {i},extra{i}@example.edu\n" for i in range(300))
    web.invite((web.folder / "roster.csv").read_text() + more)
    assert rows_read() - second <= second - first


def test_the_file_that_was_checked_can_be_handed_in_unless_another_is_chosen(web):
    student, path = web.visitor("student01"), "/assignments/powers/attempts"
    checked = student.upload("/assignments/powers/checks", web.RIGHT).request.path.split("/")[-1]
    assert web.visitor("student02").post(path, checked=checked).status_code == 400
    student.post(path, checked=checked)
    web.work()
    assert web.scores() == {"student01": 100}
    student.post(path, checked=checked, file=(io.BytesIO(web.WRONG.encode()), "powers.py"))
    web.work()
    assert web.scores() == {"student01": 0}
