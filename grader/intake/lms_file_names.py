"""Reads the file names in a download from Canvas, Moodle, Blackboard or Brightspace."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from os.path import commonprefix

from grader.intake.archive import MAX_CODE_BYTES, Refused, SafePath
from grader.intake.moodle_worksheet import PARTICIPANT
from grader.intake.names import looks_like_code
from grader.intake.student_files import StudentFiles
from grader.messages import Message
from grader.people import Student, canvas_id, moodle_id, name_key
from grader.text import decode
from grader.times import read_clock

INDEX_PAGE = "index.html"
"""Brightspace adds it to every download."""

# Each takes the earliest match, so that what a student calls a file cannot change whose it is.
_CANVAS_ENDING = r"(?:(?P<upload>[1-9]\d{0,17})_(?P<file>.+)|(?P<note>text|link)\.html)"
# onestudent_LATE_101_9001_roots.py, but not notes_2027_3_1.py. A name may hold combining marks.
_CANVAS = re.compile(
    r"(?!gradebook_)(?P<name>[-\w\x80-\U0010ffff]*?)_(?P<late>LATE_|late_)?(?!20\d\d_\d\d?_)"
    r"(?P<user>[1-9]\d*)_" + _CANVAS_ENDING
)
# LATE_anon_aB3x9_9001_roots.py
_CANVAS_ANONYMOUS = re.compile(r"(?P<late>LATE_)?anon_(?P<user>[A-Za-z0-9]{5})_" + _CANVAS_ENDING)
# How one_student101_question_55_9001_roots.py starts: the user's number is joined to the name.
_CANVAS_QUIZ = re.compile(r"(?P<name>.*?)(?P<user>[1-9]\d*)_question")
# Student One_11_assignsubmission_file/roots.py. A group has its own name and number, or none.
_MOODLE = re.compile(
    r"(?P<name>[^_]*)(?:_(?P<user>\d+))?_assignsubmission_[a-z]+(?:_(?P<file>.*))?"
)
# HW 1_s01_attempt_2027-03-01-14-05-09_roots.py, where `user` still holds the title.
_BLACKBOARD = re.compile(
    r"(?P<user>.+?_.+?)_[^\W\d_]+_(?P<time>\d{4}(?:-\d\d){5})(?:_(?P<file>.+)|\.txt)"
)
_BRIGHTSPACE_ENDING = r"(?P<time>(?:(?! - ).)*\b\d{4}(?!\d).*?)(?: - (?P<file>.+))?"
# 111-9 - Student One - Mar 1, 2027 205 PM - roots.py
_BRIGHTSPACE = re.compile(r"(?P<user>\d+)-\d+ - (?P<name>.+?) - " + _BRIGHTSPACE_ENDING)
# 111-9 - s01 - Student One- Mar 1, 2027 205 PM - roots.py
_BRIGHTSPACE_WITH_LOGIN = re.compile(
    r"(?P<user>\d+)(?:-\d+)? - (?:(?P<login>\S+) - )?(?P<name>(?:(?! - ).)+?)(?<! )- "
    + _BRIGHTSPACE_ENDING
)


@dataclass(frozen=True, kw_only=True)
class _Label:
    """What an LMS wrote into one name."""

    user: str
    name: str = ""
    login: str = ""
    file: str = ""
    time: str = ""
    late: bool = False
    upload: int = 0
    warnings: tuple[Message, ...] = ()


_Labelled = list[tuple[SafePath, _Label]]


def _canvas_label(entry: SafePath) -> _Label | None:
    if entry.is_folder:
        return None
    if match := _CANVAS_ANONYMOUS.fullmatch(entry.name):
        name, user = "", f"anon-{match['user']}"
    elif match := _CANVAS.fullmatch(entry.name):
        quiz = _CANVAS_QUIZ.fullmatch(match["name"])
        name, user = (quiz or match).group("name", "user")
    else:
        return None
    return _Label(
        user=user,
        name=name,
        file=match["file"] or f"{match['note']}.html",
        late=bool(match["late"]),
        upload=int(match["upload"] or 0),
    )


def _by_patterns(*patterns: re.Pattern[str]) -> Callable[[SafePath], _Label | None]:
    def label(entry: SafePath) -> _Label | None:
        for pattern in patterns:
            if match := pattern.fullmatch(entry.name):
                parts = defaultdict(str, match.groupdict(""))
                return _Label(
                    user=parts["user"],
                    name=parts["name"],
                    login=parts["login"],
                    file=parts["file"],
                    time=parts["time"],
                )
        return None

    return label


_READERS = {
    "moodle": _by_patterns(_MOODLE),
    "brightspace": _by_patterns(_BRIGHTSPACE_WITH_LOGIN, _BRIGHTSPACE),
    "blackboard": _by_patterns(_BLACKBOARD),
    "canvas": _canvas_label,
}


def is_named_by_lms(entry: SafePath) -> bool:
    return any(read(entry) for read in _READERS.values())


def is_download(entries: Sequence[SafePath]) -> bool:
    """Say whether an LMS named at least half of what could be work."""
    named = [is_named_by_lms(entry) for entry in entries]
    work = Counter(
        is_named
        for entry, is_named in zip(entries, named, strict=True)
        if entry.is_container or looks_like_code(entry.name)
    )
    return any(named) and work[True] >= work[False]


def class_download_in(entries: list[SafePath]) -> list[SafePath]:
    """Pick out the parts of a download. One alone may be a student's own file, fetched back."""
    named = list(filter(is_named_by_lms, entries))
    return named if len(named) > 1 and is_download(entries) else []


def read_download(
    entries: Sequence[SafePath], is_listed: Callable[[Student], bool]
) -> Iterator[StudentFiles]:
    # A name that fits two systems is read as that of the one which named most of the others.
    votes = {system: sum(map(bool, map(read, entries))) for system, read in _READERS.items()}
    likeliest_first = sorted(votes, key=lambda system: -votes[system])
    by_system: dict[str, _Labelled] = defaultdict(list)
    for entry in entries:
        system = next(
            (candidate for candidate in likeliest_first if _READERS[candidate](entry)), ""
        )
        if not system or not (label := _READERS[system](entry)):
            if entry.name != INDEX_PAGE:
                cause = "the LMS did not name it, so whose it is cannot be told"
                yield StudentFiles.ownerless(entry, Message(cause, code="not_named_by_lms"))
            continue
        readings = _canvas_readings(label, is_listed) if system == "canvas" else [label]
        if len(readings) == 1:
            by_system[system].append((entry, readings[0]))
        else:
            users = " and ".join(reading.user for reading in readings)
            cause = f"its name fits the Canvas users {users}, who are both on the roster"
            message = Message(cause, code="fits_two_canvas_users")
            yield StudentFiles.ownerless(entry, message, "ambiguous")
    for system, labelled in by_system.items():
        yield from _attempts(system, _usernames(labelled) if system == "blackboard" else labelled)


def _canvas_readings(label: _Label, is_listed: Callable[[Student], bool]) -> list[_Label]:
    """Tell whether team_1_105_9004_roots.py is user 1's, or user 105's for the group `team_1`.

    The roster decides. If it knows neither, a number of one or two digits is part of the name.
    """
    if not (third := re.fullmatch(r"([1-9]\d{2,17})_(.+)", label.file)) or not label.user.isdigit():
        return [label]
    name, user = f"{label.name}_{label.user}", str(label.upload)
    shifted = replace(label, name=name, user=user, upload=int(third[1]), file=third[2])
    readings = [label, shifted]
    if listed := [
        reading for reading in readings if is_listed(_student("canvas", _Label(user=reading.user)))
    ]:
        return listed
    if len(label.user) > 2:
        return [label]
    cause = f"its name holds three numbers; {user} was taken for the Canvas user"
    warning = Message(cause, code="canvas_user_guessed", about=user)
    return [replace(shifted, warnings=(warning,))]


def _attempts(system: str, labelled: _Labelled) -> Iterator[StudentFiles]:
    """Put together the files of one user and time, and give each user's earliest first."""
    attempts: dict[tuple[str, str, bool], _Labelled] = defaultdict(list)
    users_by_name: dict[str, set[str]] = defaultdict(set)
    for entry, label in labelled:
        attempts[label.user or label.name, label.time, label.late].append((entry, label))
        users_by_name[name_key(label.name)].add(label.user)
    # An unreadable date goes last, so that no older attempt can hide it.
    for key in sorted(
        attempts, key=lambda key: (key[0], read_clock(key[1]) or datetime.max, key[2])
    ):
        first, label = attempts[key][0]
        has_namesake = len(users_by_name[name_key(label.name)]) > 1
        student = _student(system, label, has_namesake=has_namesake)
        warnings = list(label.warnings)
        if system == "moodle" and has_namesake and student.name:
            cause = f"several students are called {label.name}; Moodle's number parts them"
            warnings.append(Message(cause, code="moodle_namesakes"))
        yield StudentFiles(
            student=student,
            origin=first.origin,
            entries=[
                replace(entry, name=part.file or entry.name, upload=part.upload)
                for entry, part in attempts[key]
                # Blackboard's receipt has no name of its own, and is not the student's file.
                if part.file or system != "blackboard"
            ],
            written_time=label.time,
            marked_late=label.late,
            warnings=tuple(warnings),
            from_lms=True,
        )


def _student(system: str, label: _Label, *, has_namesake: bool = False) -> Student:
    if system == "canvas" and label.user.startswith("anon-"):
        return Student(id=label.user)
    if system == "moodle":
        is_blind = bool(re.fullmatch(PARTICIPANT, label.name))
        return Student(
            id=moodle_id(label.name, label.user, has_namesake=has_namesake or is_blind),
            name="" if is_blind else label.name,
            # Only the default group has no number.
            identifiers={"moodle": label.user or "0"},
        )
    ids = {
        "canvas": canvas_id(label.user),
        "blackboard": label.user,
        "brightspace": f"brightspace-{label.user}",
    }
    login = {"login": label.login} if label.login else {}
    return Student(id=ids[system], name=label.name, identifiers={system: label.user} | login)


def _usernames(labelled: _Labelled) -> _Labelled:
    """Split Blackboard's `HW_1_s_01` into title and username, though both may hold underscores.

    A receipt states its username, and so gives the title away. Without any, the title is what
    all the names start with.
    """
    receipts = {label.user: _receipt(entry) for entry, label in labelled if not label.file}
    known = {
        prefix: person
        for prefix, person in receipts.items()
        if person and prefix.endswith(f"_{person.id}")
    }
    titles = {prefix.removesuffix(person.id) for prefix, person in known.items()}
    shared = commonprefix([label.user for _, label in labelled])  # noqa: RUF071
    guessed_title = shared[: shared.rfind("_") + 1]
    split = []
    for entry, label in labelled:
        title = max(filter(label.user.startswith, titles), key=len, default="")
        user = label.user.removeprefix(title or guessed_title or label.user.split("_")[0] + "_")
        person = known.get(label.user, Student(id=user))
        resolved = replace(label, user=person.id, name=person.name)
        if not title and label.user.count("_") > 1:
            cause = f"'{user}' was taken for the username in '{label.user}'"
            warning = Message(cause, code="username_guessed", about=label.user)
            resolved = replace(resolved, warnings=(warning,))
        split.append((entry, resolved))
    return split


def _receipt(entry: SafePath) -> Student | None:
    """Read `Name: Student One (s01)` from the first line of Blackboard's receipt."""
    with suppress(Refused):
        first_line = decode(entry.read(MAX_CODE_BYTES)).partition("\n")[0][:300]
        if match := re.fullmatch(r"[^:]+: *(.*?) *\(([^()]+)\) *", first_line):
            return Student(id=match[2], name=match[1])
    return None
