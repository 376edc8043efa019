"""This module words a comparison of code, for the terminal and as JSON."""

from typing import Any

from grader.reports.data import json_text
from grader.reports.screen import Screen
from grader.similarity.compare import LARGEST_PAIRED_SET, Likeness, Pair, Resemblance, SameCode
from grader.similarity.works import Work
from grader.text import one_line
from grader.wording import counted, listed, share

SCHEMA = 1
NO_VERDICT = (
    "A score only orders the pairs. Honest students write alike, and some pair is always first: "
    "read the code, and ask, before you conclude anything."
)
_PAIRS_PRINTED = 10
_MATCHES_PRINTED = 4


def author(work: Work) -> str:
    if work.group:
        return f"{work.group} ({', '.join(member.id for member in work.members)})"
    return work.student


def subject(match: Resemblance) -> str:
    if match.kind == "text":
        return "comments or strings in the same words"
    if match.overlap is None:
        return f"{match.exercise}: the same mistake"
    return f"{match.exercise}: {share(round(match.overlap, 6), 1)} alike"


def sharers(match: Resemblance) -> str:
    if match.in_model_answer and not match.others:
        return "shared by a model answer"
    others = counted(match.others, "other") if match.others else "no other"
    if match.in_model_answer:
        return f"shared by {others} and a model answer"
    return f"shared by {others}"


def same_code_words(same: SameCode) -> str:
    text = f"{counted(len(same.works), 'file')} have the same code"
    if same.is_model_answer:
        text += ", which is that of a model answer"
    if len(same.works) > LARGEST_PAIRED_SET:
        return f"{text}. They are not listed in pairs."
    return f"{text}."


def extent(likeness: Likeness) -> str:
    text = f"{counted(likeness.compared, 'file')} compared"
    if likeness.earlier:
        text += f", {likeness.earlier:,} of them from earlier terms"
    return text


def remarks(likeness: Likeness) -> list[str]:
    """Say what limits the comparison."""
    found = []
    if likeness.pairs and likeness.is_small:
        found.append("So few files say little about what is rare. An earlier term's would help.")
    if works := likeness.without_code:
        found.append(f"Left out, as no exercise has code of their own: {_authors(works)}.")
    if works := likeness.partly_read:
        found.append(f"Too large or too broken to be read in full: {_authors(works)}.")
    return found


def _authors(works: list[Work]) -> str:
    return listed([author(work) for work in works])


def print_likeness(likeness: Likeness) -> None:
    screen = Screen()
    screen.spread(likeness.assignment.title, extent(likeness), "bold")
    for pair in likeness.pairs[:_PAIRS_PRINTED]:
        screen.line()
        screen.spread(" and ".join(map(author, pair.works)), f"{pair.score:.1f}", "bold")
        for match in pair.matches[:_MATCHES_PRINTED]:
            screen.spread(subject(match), sharers(match), indent=2)
        if more := len(pair.matches[_MATCHES_PRINTED:]):
            screen.say(f"and {more} more", "dim", indent=2)
    closing = [f"{same_code_words(same)} {_authors(same.works)}" for same in likeness.same_code[:5]]
    if more := len(likeness.pairs[_PAIRS_PRINTED:]):
        closing.insert(0, f"The pages have {counted(more, 'more pair')}.")
    closing += [*remarks(likeness), NO_VERDICT if likeness.pairs else "There is no pair to list."]
    for text in closing:
        screen.line()
        screen.say(one_line(text))


def likeness_document(likeness: Likeness) -> str:
    document = {
        "schema": SCHEMA,
        "assignment": likeness.assignment.id,
        "compared": likeness.compared,
        "pairs": [_pair_json(pair) for pair in likeness.pairs],
        "same_code": [
            {"students": _ids(same.works), "is_model_answer": same.is_model_answer}
            for same in likeness.same_code
        ],
        "without_code": _ids(likeness.without_code),
        "partly_read": _ids(likeness.partly_read),
    }
    return json_text(document) + "\n"


def _ids(works: list[Work]) -> list[str]:
    return [work.student for work in works]


def _pair_json(pair: Pair) -> dict[str, Any]:
    return {
        "students": [work.student for work in pair.works],
        "score": round(pair.score, 2),
        "members": [[member.id for member in work.members] for work in pair.works],
        "groups": [work.group or None for work in pair.works],
        "earlier": pair.works[1].earlier or None,
        "matches": [
            {
                "kind": match.kind,
                "exercise": match.exercise or None,
                "score": round(match.score, 2),
                "others": match.others,
                "in_model_answer": match.in_model_answer,
                "overlap": match.overlap and round(match.overlap, 3),
                "mistake": match.mistake or None,
                "lines": match.lines,
            }
            for match in pair.matches
        ],
    }
