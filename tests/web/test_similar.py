"""The staff's page of similar code."""

import re
import threading
from html import unescape

from grader.web import similar

PAGE = "/staff/similar?a=powers"
ODD = "def square(x):\n    y = abs(x) + 1  # </pre><script>\n    return y * y - 2 * y + 1\n"


def pair_links(page):
    return [unescape(link) for link in re.findall(r'href="([^"]*pair=\w+)"', page.text)]


def test_the_page_follows_the_work_and_compares_only_when_that_changes(web, monkeypatch):
    runs, compare = [], similar.compare
    monkeypatch.setattr(similar, "_PATIENCE_SECONDS", 60)
    monkeypatch.setattr(similar, "compare", lambda *x, **y: runs.append(1) or compare(*x, **y))
    staff = web.visitor("assistant01")
    assert "There is no pair to list." in staff.get(PAGE).text
    web.hand_in("student01", ODD)
    web.hand_in("student02", ODD.replace("y", "z"))
    (link,) = pair_links(staff.get(PAGE))
    page = staff.get(link).text
    assert "&lt;/pre&gt;&lt;script&gt;</mark>" in page
    assert "shared by no other" in page
    assert web.visitor("student01").get(link).status_code == 403
    assert "similar" not in web.visitor("student01").get("/assignments/powers").text

    with web.book() as book:
        event = book.latest_event()
    web.hand_in("student03", "def mean(x):\n    return 0\n", "sums")
    with web.book() as book:
        assert book.latest_event() > event
    assert pair_links(staff.get(PAGE)) == [link]
    assert len(runs) == 2
    web.hand_in("student02", web.RIGHT)
    assert pair_links(staff.get(PAGE)) == []
    assert "no longer among the most alike" in staff.get(link).text


def test_a_slow_comparison_leaves_a_page_that_waits_for_it(web, monkeypatch):
    may_finish, compare = threading.Event(), similar.compare
    monkeypatch.setattr(similar, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(
        similar, "compare", lambda *x, **y: may_finish.wait(60) and compare(*x, **y)
    )
    staff, polling = web.visitor("instructor01"), {"X-Revision": "comparing"}
    assert "Comparing the class." in staff.get(PAGE).text
    assert staff.get(PAGE, headers=polling).status_code == 204
    may_finish.set()
    monkeypatch.setattr(similar, "_PATIENCE_SECONDS", 60)
    assert "There is no pair to list." in staff.get(PAGE, headers=polling).text


def test_a_broken_handout_is_explained_and_mending_it_is_enough(web, monkeypatch):
    monkeypatch.setattr(similar, "_PATIENCE_SECONDS", 60)
    staff, handout = web.visitor("instructor01"), web.course.assignments["powers"].handout
    text = handout.read_bytes()
    handout.write_bytes("Степени".encode("cp1251"))
    assert "Save it as UTF-8." in staff.get(PAGE).text
    handout.write_bytes(text)
    assert "There is no pair to list." in staff.get(PAGE).text
