"""Reduces a submission to features: hashes of small parts of it, less what the course gave."""

import ast
import doctest
import re
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from itertools import chain
from typing import Literal, NamedTuple

from markdown_it import MarkdownIt

from grader.course import Assignment, files_in, read_course_file
from grader.intake.definitions import PROSE
from grader.similarity.calls import Reader, inputs, parameters
from grader.similarity.modules import Module, parse_module
from grader.similarity.values import Place, Value, text_hash
from grader.submission import NOT_RUN, Submission

_PROSE = re.compile(PROSE, re.DOTALL)
_WORD = re.compile(r"[^\W_]+")
_FEWEST_WORDS = 5
_MOST_SENTENCES = 500

Layer = Literal["code", "steps", "names", "text", "mistake"]


class FeatureGroup(NamedTuple):
    """Names one part of a submission. Features are compared only within the same part."""

    layer: Layer
    """`code` is what an exercise computes. `steps` and `names` are how it is written."""
    exercise: str = ""


@dataclass(frozen=True)
class Reading:
    parts: dict[FeatureGroup, set[int]]
    is_whole: bool
    places: dict[FeatureGroup, list[tuple[int, Place]]]
    """A part's features, once for each place at which they stand. Empty unless asked for."""


@dataclass(frozen=True)
class Given:
    """What every student was handed."""

    signatures: dict[str, ast.arguments]
    features: frozenset[int]
    functions: dict[str, int]
    """The hash of each function's text, by its name."""
    words: str
    files: frozenset[str]


def sentence_hash(text: str) -> int:
    return int.from_bytes(blake2b(ascii(text).encode(), digest_size=7).digest())


def read_given(assignment: Assignment) -> Given:
    paths = [path for path in files_in(assignment.public_folder) if path.suffix == ".py"]
    files = [read_course_file(path) for path in paths if path != assignment.own_work]
    stub = assignment.stub_source
    handout = read_course_file(assignment.handout) if assignment.handout.is_file() else ""
    features: set[int] = set()
    functions: dict[str, int] = {}
    defined = parse_module("", stub).definitions
    for source in (*_code_blocks(handout), stub):
        module = parse_module("", source)
        module.definitions = defined | module.definitions
        for reader, reached in _as_if_pasted(module, assignment.signatures):
            features.update(*_layers(reader, reached).values())
        functions |= {name: _text_of(node, source) for name, node in _functions(module)}
    words = " ".join(_WORD.findall("\n".join([stub, handout, *files]).lower()))
    return Given(assignment.signatures, frozenset(features), functions, words, frozenset(files))


def _code_blocks(handout: str) -> Iterator[str]:
    for token in MarkdownIt().parse(handout):
        if token.type in ("fence", "code_block"):
            source = textwrap.dedent(token.content)
            with suppress(ValueError):
                examples = doctest.DocTestParser().get_examples(source)
                source = "".join(example.source for example in examples) or source
            yield source


def _as_if_pasted(
    module: Module, signatures: Mapping[str, ast.arguments]
) -> Iterator[tuple[Reader, list[Value]]]:
    """Read given code as it would be read if it were pasted into each exercise."""
    own = {node for name, node in _functions(module) if name in signatures}
    functions = [node for node in module.statements if isinstance(node, ast.FunctionDef)]
    for exercise, signature in signatures.items():
        others = [
            function
            for function in functions
            if function.name == exercise or function.name not in signatures
        ]
        for body in (module.statements, *(function.body for function in others)):
            reader = Reader(module, (), own)
            reader.snippet(body, inputs(parameters(signature)))
            yield reader, reader.everything()
    for function in functions:
        reader = Reader(module, (), own)
        yield reader, reader.exercise(function.name, function.args)


def _functions(module: Module) -> Iterator[tuple[str, ast.FunctionDef]]:
    return (
        (name, node)
        for name, node in module.definitions.items()
        if isinstance(node, ast.FunctionDef)
    )


def _text_of(function: ast.FunctionDef, source: str) -> int:
    lines = source.split("\n")[function.lineno - 1 : function.end_lineno]
    return sentence_hash("".join(_PROSE.sub("", "\n".join(lines)).split()))


def read_features(submission: Submission, given: Given, *, with_places: bool = False) -> Reading:
    files = {submission.main: ""} | {
        name: source for name, source in submission.files.items() if source not in given.files
    }
    modules = {name: parse_module(name, source, len(files)) for name, source in files.items()}
    kept_apart = {
        function
        for module in modules.values()
        for name, function in _functions(module)
        if name in given.signatures
        or (
            name in given.functions
            and given.functions[name] == _text_of(function, files[module.file])
        )
    }
    sentences = list(_sentences(files, given))
    parts = {FeatureGroup("text"): {feature for feature, _ in sentences}}
    is_whole = all(module.is_whole for module in modules.values())
    places = {FeatureGroup("text"): sentences} if with_places else {}
    for exercise, signature in given.signatures.items():
        reader = Reader(modules[submission.main], modules.values(), kept_apart)
        reached = reader.exercise(exercise, signature)
        for layer, found in _layers(reader, reached).items():
            parts[FeatureGroup(layer, exercise)] = found - given.features
        if with_places:
            code = FeatureGroup("code", exercise)
            places[code] = _places(reached, parts[code])
        is_whole &= reader.is_whole
        reader.close()
    return Reading(parts, is_whole, places)


def _places(reached: list[Value], own: set[int]) -> list[tuple[int, Place]]:
    return [
        (feature, value.place)
        for value in reached
        if value.place
        for feature in value.hashes[1:]
        if feature in own
    ]


def _layers(reader: Reader, reached: list[Value]) -> dict[Layer, set[int]]:
    steps = reader.steps
    return {
        "code": set(chain.from_iterable([value.hashes[1:] for value in reached if value.parts])),
        "steps": {hash((text_hash(kind), value.hashes[2])) for kind, _, value in steps},
        "names": {hash((text_hash(name), value.hashes[1])) for _, name, value in steps if name},
    }


def _sentences(files: Mapping[str, str], given: Given) -> Iterator[tuple[int, Place]]:
    """Find the lines of comments and strings that are long enough to be somebody's own words."""
    left = _MOST_SENTENCES
    for file, source in files.items():
        line, position = 1, 0
        for prose in _PROSE.finditer(source):
            line += source.count("\n", position, prose.start())
            position = prose.start()
            for number, text in enumerate(prose[0].split("\n"), line):
                is_long, feature = _sentence(text, given.words)
                if not is_long:
                    continue
                if feature is not None:
                    yield feature, (file, number, number)
                if not (left := left - 1):
                    return


@lru_cache(maxsize=512)
def _sentence(line: str, given_words: str) -> tuple[bool, int | None]:
    """Say if a line is a sentence, and hash it unless given. Most are the stub's, in every file."""
    words = _WORD.findall(line.lower())
    if len(words) < _FEWEST_WORDS or line.startswith(NOT_RUN):
        return False, None
    sentence = " ".join(words)
    return True, None if sentence in given_words else sentence_hash(sentence)
