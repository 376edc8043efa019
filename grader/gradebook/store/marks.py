"""The tables of rubrics, marks, regrade requests and their answers."""

from collections.abc import Iterable

import msgspec

from grader.gradebook.marks import (
    Answer,
    MarkEntry,
    Question,
    RegradeRequest,
    RubricEntry,
    StoredMark,
)
from grader.gradebook.store.database import AMONG, Database, as_json, as_list
from grader.gradebook.store.events import EventTables


class MarkTables:
    """Where a method takes `assignments`, those are all the stored ids of one assignment."""

    def __init__(self, database: Database, events: EventTables) -> None:
        self._database = database
        self._events = events

    def rubric_entries(self, assignment: str) -> list[tuple[int, RubricEntry]]:
        query = "SELECT key, entry FROM rubrics WHERE assignment = ? ORDER BY key"
        rows = self._database.all(query, assignment)
        return [(key, msgspec.json.decode(text, type=RubricEntry)) for key, text in rows]

    def add_rubric_entry(self, assignment: str, entry: RubricEntry) -> int:
        self._events.add("mark")
        return self._database.insert("rubrics", assignment=assignment, entry=as_json(entry))

    def on_attempt(self, attempt: int) -> list[StoredMark]:
        return self._marks_where("attempt = ?", attempt)

    def on_attempts(self, attempts: Iterable[int]) -> list[StoredMark]:
        return self._marks_where(f"attempt {AMONG}", as_list(attempts))

    def _marks_where(self, condition: str, value: object) -> list[StoredMark]:
        query = f"SELECT key, attempt, entry FROM marks WHERE {condition} ORDER BY key"
        return [
            StoredMark(key, attempt, msgspec.json.decode(text, type=MarkEntry))
            for key, attempt, text in self._database.all(query, value)
        ]

    def add_mark(self, attempt: int, assignment: str, entry: MarkEntry) -> None:
        self._database.insert(
            "marks", attempt=attempt, assignment=assignment, kind=entry.kind, entry=as_json(entry)
        )
        self._events.add_for_attempts("mark", [attempt])

    def marked_attempts(self, assignments: Iterable[str], item: int | None = None) -> list[int]:
        """List the attempts that have ever had this item, or else any mark."""
        return self._database.column(
            f"SELECT DISTINCT attempt FROM marks WHERE assignment {AMONG} "
            "AND (?2 IS NULL OR kind = 'apply' AND json_extract(entry, '$.target') = ?2)",
            as_list(assignments),
            item,
        )

    def attempts_with_marks_or_requests(self) -> list[int]:
        return self._database.column("SELECT attempt FROM marks UNION SELECT attempt FROM requests")

    def has_marks_to_release(self, assignments: Iterable[str]) -> bool:
        query = f"SELECT 1 FROM marks WHERE assignment {AMONG} AND kind != 'award' LIMIT 1"
        return self._database.first(query, as_list(assignments)) is not None

    def common_comments(self, assignments: Iterable[str], most: int) -> dict[str, int]:
        """Give the commonest comments that stand, each with the attempt that got it first."""
        rows = self._database.all(
            f"WITH own AS (SELECT * FROM marks WHERE assignment {AMONG} "
            "AND kind IN ('comment', 'erase')) "
            "SELECT json_extract(entry, '$.text'), attempt, min(key) AS first FROM own "
            "WHERE kind = 'comment' AND key NOT IN "
            "(SELECT json_extract(entry, '$.target') FROM own WHERE kind = 'erase') "
            "GROUP BY 1 ORDER BY count(*) DESC, first DESC LIMIT ?",
            as_list(assignments),
            most,
        )
        return {text: attempt for text, attempt, _ in rows}

    def requests(self, attempts: Iterable[int] | None = None) -> list[RegradeRequest]:
        """List the requests about these attempts, or about any, oldest first."""
        query = (
            "SELECT requests.key, attempt, question, answer FROM requests "
            "LEFT JOIN answers ON request = requests.key {} ORDER BY requests.key, answers.key"
        )
        if attempts is None:
            rows = self._database.all(query.format(""))
        else:
            rows = self._database.all(query.format(f"WHERE attempt {AMONG}"), as_list(attempts))
        found: dict[int, RegradeRequest] = {}
        for key, attempt, question, answer in rows:
            if key not in found:
                asked = msgspec.json.decode(question, type=Question)
                found[key] = RegradeRequest(key, attempt, asked)
            if answer:
                found[key].answers.append(msgspec.json.decode(answer, type=Answer))
        return list(found.values())

    def count_unanswered(self, assignments: Iterable[str]) -> int:
        (count,) = self._database.column(
            "SELECT count(*) FROM requests JOIN attempts ON attempt = attempts.key "
            f"WHERE assignment {AMONG} AND requests.key NOT IN (SELECT request FROM answers)",
            as_list(assignments),
        )
        return int(count)

    def add_request(self, attempt: int, question: Question) -> None:
        self._database.insert("requests", attempt=attempt, question=as_json(question))

    def add_answer(self, request: int, answer: Answer) -> None:
        self._database.insert("answers", request=request, answer=as_json(answer))
