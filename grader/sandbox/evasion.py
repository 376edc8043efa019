"""Flags code that looks inside the interpreter, where it could get round the guard or the meter."""

import re
from collections.abc import Iterator

from grader.intake.definitions import without_comments
from grader.messages import Message
from grader.submission import Submission

# No numerical method has a use for these. `__builtins__.sum` and `__spec__ = None` are honest.
_ATTRIBUTES = (
    "__globals__ __builtins__ __subclasses__ __closure__ __loader__ __spec__ __getattribute__ "
    "f_globals f_builtins f_locals pythonapi"
)
_NAMES = (
    "get_objects get_referrers get_referents getattr_static getclosurevars getmembers_static "
    "run_module load_module _bootstrap _frozen_importlib BuiltinImporter find_class PyDLL "
    "InteractiveInterpreter InteractiveConsole _importer BaseConfigurator get_field "
    "__step__ __result__ __multiply__ __matrix_multiply__ __update__ __item__ __target__ "
    "__callee__ __guarded_getattr__ __guarded_buffer__"
)
_SUSPECT = re.compile(
    rf"""(?<=[.'"])(?:{"|".join(_ATTRIBUTES.split())})\b|\b(?:{"|".join(_NAMES.split())})\b"""
    r"|\bndarray\.__dict__|\bvars\((?:np|numpy)\.ndarray\)"
)


def evasion_flags(submission: Submission) -> Iterator[Message]:
    for file, text in submission.files.items():
        if _SUSPECT.search(text) and (found := _SUSPECT.search(without_comments(text))):
            yield Message(
                f"{file} uses {found[0]}, which can get round the off-limits list and the count "
                "of work. Read the code.",
                code="introspection",
                about=file,
            )
