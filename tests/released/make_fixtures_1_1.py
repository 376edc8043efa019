"""Freezes what numgrade 1.1.0 makes, with its server.

    python -m tests.released.make_fixtures_1_1 OLD/.venv/bin/grader tests/released/v1.1.0

OLD is a checkout of the release, installed in its own environment with its `web` extra.
"""

import json
import os
import re
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from tests.released.comparing import key_paths, notices_in, unpack_term
from tests.released.history_1_1 import Term
from tests.released.inputs_1_1 import term_files
from tests.released.make_fixtures import (
    Release,
    as_json,
    files_in,
    read_arguments,
    write,
    zipped,
)
from tests.released.mock_lms import NOWHERE
from tests.released.serving import Client, serving

NEUTRAL_FOLDER = "/srv/numerics"
STUDENTS_WITH_HISTORY = ("student01", "student03", "student10")
VISITORS = ("student01", "student02", "instructor01")


def make_portable(gradebook, replacements):
    """Replaces text in every column, and makes each score for the LMS due at any date."""
    with closing(sqlite3.connect(gradebook)) as database:
        columns = database.execute(
            "SELECT tables.name, columns.name, columns.type FROM sqlite_schema AS tables, "
            "pragma_table_info(tables.name) AS columns "
            "WHERE tables.type = 'table' AND columns.type IN ('TEXT', 'BLOB')"
        ).fetchall()
        with database:
            database.execute("UPDATE lms_scores SET not_before = 0, next_try = 0")
            for table, column, kind in columns:
                database.executemany(
                    f'UPDATE {table} SET "{column}" = CAST(replace("{column}", ?1, ?2) AS {kind}) '
                    f'WHERE instr("{column}", ?1)',
                    replacements.items(),
                )
        database.execute("VACUUM")


def stored(term, inputs):
    """What the term's users keep: the course and the downloads, and a backup of the gradebook."""
    term.run("backup", "backup")
    make_portable(
        term.folder / "backup" / "gradebook.sqlite",
        {
            str(term.folder): NEUTRAL_FOLDER,
            term.lms_address: NOWHERE,
            term.address: "http://127.0.0.1:8000",
        },
    )
    course = {f"course/{name}": data for name, data in files_in(term.folder / "course").items()}
    downloads = {name: data for name, data in inputs.items() if not name.startswith("course/")}
    access = {"people": term.people, "revoked": term.revoked, "cookies": term.cookies}
    return files_in(term.folder / "backup") | {
        "term.zip": zipped(course | downloads),
        "access.json": as_json(access),
    }


def printed(release, folder, accepted):
    """What the commands say of the frozen gradebook. Those that change it come last."""

    def run(*arguments, code=0):
        return release.run("--course=course", *arguments, cwd=folder, code=code).decode()

    histories = {f"history-{name}.txt": run("history", name) for name in STUDENTS_WITH_HISTORY}
    files = histories | {"history.txt": run("history")}
    # An export exits with 3 while an attempt has no score.
    files |= {f"export.{form}": run("export", form, code=3) for form in ("json", "csv")}
    notices = {"open": notices_in(json.loads(files["export.json"])), "accepted": accepted}
    graded = json.loads(run("grade", "-a", "project", "--json", "--no-report"))
    if not (graded["graded"] == 1 and graded["moved"] and graded["fell"]):
        raise RuntimeError("The gradebook lacks its pending attempt, its move or its fall.")
    documents = {
        "grade": graded,
        "export": json.loads(files["export.json"]),
        "similar": json.loads(run("similar", "-a", "sums", "--json")),
        "invite": json.loads(run("invite", "--json")),
    }
    keys = {name: sorted(key_paths(document)) for name, document in documents.items()}
    untold = {key: graded[key] for key in ("moved", "fell")}
    return files | {"notices.json": as_json(notices), "untold.json": as_json(untold)}, keys


def served(release, folder, term):
    """What the server says of the frozen gradebook, once its pending attempt is graded."""
    with serving([release.command], folder) as address:
        uploads = []
        for upload in term.uploads:
            script = Client(address, token=term.people[upload["reply"]["student"]]["token"])
            uploads.append(upload | {"outcome": script.outcome(upload["reply"]["attempt"])})
        pages = {}
        for name in VISITORS:
            statuses, forms = Client(address, link=term.people[name]["link"]).crawl(["/"])
            shown = (path for path, status in statuses.items() if status == 200)
            pages[name] = {
                # The server names the groups of alike mistakes anew at each start.
                "paths": sorted(path for path in shown if "/alike/" not in path),
                "forms": {action: sorted(fields) for action, fields in sorted(forms.items())},
            }
        instructor = Client(address, link=term.people["instructor01"]["link"])
        files = {
            "api.json": as_json(uploads),
            "pages.json": as_json(pages),
            "lti-keys.json": as_json(instructor.get("/lti/keys").json()),
        }
        refusal = Client(address).get("/api/v1/attempts/1").json()
    keys = {
        "api hand in": key_paths(uploads[0]["reply"]),
        "api attempt": set().union(*(key_paths(upload["outcome"]) for upload in uploads)),
        "api refusal": key_paths(refusal),
    }
    return files, {name: sorted(paths) for name, paths in keys.items()}


def surface(release, folder, json_keys):
    script = Path(__file__).absolute().with_name("surface.py")
    found = json.loads(release.run("-I", script, "--routes", cwd=folder, program=release.python))
    del found["objects"]["Gradebook"]["adopt"]  # No page of the manual mentions it.
    page = (release.checkout / "docs" / "reference.md").read_text(encoding="utf-8")
    return {
        "surface.json": as_json(found | {"json_keys": json_keys}),
        "example.py.txt": re.search(r"(?s)```python\n(.*?)```", page)[1],
    }


def main():
    arguments = read_arguments()
    # The log signs with the login name, and a history is as wide as the terminal.
    os.environ.update(LOGNAME="instructor01", COLUMNS="100")
    release = Release(arguments.grader)
    with tempfile.TemporaryDirectory() as scratch:
        folder, inputs = Path(scratch).resolve(), term_files(release.checkout)
        term, frozen = Term(release, folder / "term"), folder / "frozen"
        write(term.folder, inputs)
        term.live()
        write(frozen, stored(term, inputs))
        files, command_keys = printed(release, unpack_term(folder / "a", frozen), term.accepted)
        replies, api_keys = served(release, unpack_term(folder / "b", frozen), term)
        names = surface(release, unpack_term(folder / "c", frozen), command_keys | api_keys)
        write(arguments.out, files_in(frozen) | files | replies | names)


if __name__ == "__main__":
    main()
