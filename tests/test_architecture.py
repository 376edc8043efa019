"""The rules of docs/code.md that import-linter cannot hold."""

import ast
import re
from collections import Counter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "grader"
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): path.read_text(encoding="utf-8")
    for path in PACKAGE.rglob("*")
    if path.suffix in (".py", ".html")
}
SQL = re.compile(
    r"\b(SELECT .*FROM|INSERT .*INTO|UPDATE \S+ SET|DELETE FROM|CREATE TABLE|PRAGMA)\b"
    r"|database\.(all|run|first|column|insert|update|script)\("
)


def test_only_the_stores_hold_sql():
    files = [name for name, text in SOURCES.items() if SQL.search(text)]
    assert [name for name in files if not name.startswith("gradebook/store/")] == ["lti/store.py"]
    assert len(files) <= 12


def test_the_doors_never_reach_the_store():
    doors = {name: text for name, text in SOURCES.items() if name.startswith(("web/", "cli/"))}
    reaching = [name for name, text in doors.items() if re.search(r"\.(store|database)\b", text)]
    assert doors and reaching == []


def test_no_public_class_name_has_two_meanings():
    trees = (ast.parse(text) for name, text in SOURCES.items() if name.endswith(".py"))
    classes = (node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    uses = Counter(node.name for node in classes if not node.name.startswith("_"))
    assert uses["Grade"] == 1
    assert [name for name, count in uses.items() if count > 1] == []
