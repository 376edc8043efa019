"""What it means for today's output to keep what was released."""

import csv
import io
import json
import re
import shutil
import sys
from pathlib import Path

FROZEN = Path(__file__).parent / "v1.0.0"
FROZEN_1_1 = FROZEN.with_name("v1.1.0")
CONFINEMENT = [] if sys.platform == "linux" else ["--unconfined"]

_NUMBER = re.compile(r"[-+−]?\d+(\.\d*)?(e[-+]?\d+)?")


def frozen_text(name, release=FROZEN):
    return (release / name).read_text(encoding="utf-8")


def frozen_json(name, release=FROZEN):
    return json.loads(frozen_text(name, release))


def unpack(name, folder, release=FROZEN):
    shutil.unpack_archive(release / name, folder)
    return folder


def unpack_term(folder, release=FROZEN):
    """The course and the downloads, with the released gradebook and any keys in `grades`."""
    (unpack("term.zip", folder, release) / "grades").mkdir()
    for path in (release / "gradebook.sqlite", *release.glob("*.key")):
        shutil.copyfile(path, folder / "grades" / path.name)
    return folder


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def differences(released, today, path=""):
    """In words, what was lost or changed. An object may gain keys, and a list keeps its length."""
    if isinstance(released, dict) and isinstance(today, dict):
        lost = [f"{path}/{key} is gone" for key in released if key not in today]
        pairs = [(key, value, today[key]) for key, value in released.items() if key in today]
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        lost, pairs = [], zip(range(len(today)), released, today, strict=True)
    else:
        return [] if released == today else [f"{path} was {released!r}, and is {today!r}"]
    return lost + [one for key, old, new in pairs for one in differences(old, new, f"{path}/{key}")]


def key_paths(value, path=""):
    """Every key of a JSON document, as `results[].exercises[].name`."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    if not isinstance(value, dict):
        return set()
    inner = {f"{path}.{key}".lstrip("."): item for key, item in value.items()}
    return set(inner).union(*(key_paths(item, name) for name, item in inner.items()))


def notices_in(export):
    """Each notice of a JSON export as its kind, student, assignment, origin and command."""
    on_grades = [notice for result in export["results"] for notice in result["notices"]]
    keys = ("kind", "student", "assignment", "origin", "command")
    return sorted(
        tuple(notice.get(key, "") for key in keys) for notice in on_grades + export["problems"]
    )


def without_wording(value):
    """A JSON document in which the words of notices and falls are blank, since they may change."""
    if isinstance(value, list):
        return [without_wording(item) for item in value]
    if not isinstance(value, dict):
        return value
    kept = {key: without_wording(item) for key, item in value.items()}
    if "cause" in kept:
        kept["cause"] = ""
    if "attention" in kept:
        kept["attention"] = ["" for _ in kept["attention"]]
    return kept


def portable(result):
    """A result without what another machine or NumPy may change: digits, and the confinement."""
    kept = {key: value for key, value in result.items() if key != "confinement"}
    return kept | {
        "exercises": [
            exercise | {"checks": [_portable_check(check) for check in exercise["checks"]]}
            for exercise in result["exercises"]
        ]
    }


def without_numbers(message):
    return _NUMBER.sub("#", message)


def _portable_check(check):
    measurement = check["measurement"]
    return check | {
        "message": without_numbers(check["message"].partition("\n")[0]),
        "measurement": measurement and {key: measurement[key] for key in ("quantity", "expected")},
    }
