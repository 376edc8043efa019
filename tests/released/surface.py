"""Prints the public surface of the installed numgrade as JSON.

Run it in the unpacked term.zip, with the frozen gradebook in `grades`. It imports public names
only, so the same script describes the released program and today's. With `--routes` it also lists
the server's.
"""

import ast
import importlib
import inspect
import json
import re
import sys
from contextlib import suppress
from importlib.metadata import distribution
from pathlib import Path, PurePath
from unittest import mock

import click
import numpy as np

from grader.checks import ScalarFunction, VectorFunction
from grader.cli import main
from grader.course import load_course, shipped_course_root
from grader.gradebook import Gradebook
from grader.gradebook.run import grade_paths
from grader.intake import read_roster

PACKAGES = ("grader.checks", "grader.course", "grader.gradebook", "grader.intake")
OUTSIDE_ALL = {
    "grader.cli": ["main"],
    "grader.gradebook.run": ["grade_paths"],
    "grader.student": ["load_ipython_extension"],
}
DOCUMENTED_SINCE_1_1 = {
    "grader.gradebook.pending": "grade_pending",
    "grader.gradebook.receive": "receive",
    "grader.reports.pages": "student_page",
}
# Members of Gradebook that give internal classes.
INTERNAL_ATTRIBUTES = {"database", "near"}


def plain(value):
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, list | tuple):
        return [plain(one) for one in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return "<computed>"


def top_command():
    """Whichever command `main` starts."""
    with mock.patch.object(click.Command, "main", autospec=True) as started:
        main()
    return started.call_args.args[0]


def click_parameter(parameter):
    facts = {"nargs": parameter.nargs, "multiple": parameter.multiple}
    facts["required"] = parameter.required
    if isinstance(parameter, click.Option):
        facts["flags"] = dict.fromkeys([*parameter.opts, *parameter.secondary_opts], True)
        facts["takes_value"] = not parameter.is_flag
    if isinstance(parameter.type, click.Choice):
        facts["choices"] = dict.fromkeys(parameter.type.choices, True)
    default = plain(parameter.default)
    if default and default != "<computed>":
        facts["default"] = default
    return facts


def commands(command, path="grader", parent=None):
    context = click.Context(command, parent=parent, **command.context_settings)
    parameters = command.get_params(context)
    options = [one for one in parameters if isinstance(one, click.Option)]
    arguments = [one for one in parameters if isinstance(one, click.Argument)]
    named = {f"argument {n}": one for n, one in enumerate(arguments, 1)}
    named |= {flag: one for one in options for flag in one.opts if flag.startswith("--")}
    found = {path: {"parameters": {name: click_parameter(one) for name, one in named.items()}}}
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            found |= commands(command.get_command(context, name), f"{path} {name}", context)
    return found


def signature(function):
    described = {}
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        is_variadic = one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        facts = {"required": one.default is one.empty and not is_variadic}
        if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD):
            facts["position"] = position
        if one.kind in (one.KEYWORD_ONLY, one.POSITIONAL_OR_KEYWORD):
            facts["by_keyword"] = True
        if one.default is not one.empty:
            facts["default"] = plain(one.default)
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}
        described[stars.get(one.kind, one.name)] = facts
    return {"parameters": described}


def names():
    found = {}
    for module_name in (*PACKAGES, *OUTSIDE_ALL):
        module = importlib.import_module(module_name)
        for name in OUTSIDE_ALL.get(module_name) or module.__all__:
            value = getattr(module, name)
            found[f"{module_name}:{name}"] = signature(value) if callable(value) else {}
    for module_name, name in DOCUMENTED_SINCE_1_1.items():
        with suppress(ModuleNotFoundError, AttributeError):
            function = getattr(importlib.import_module(module_name), name)
            found[f"{module_name}:{name}"] = signature(function)
    return found


def members(instance):
    found = {}
    for name in dir(instance):
        if not name.startswith("_") and name not in INTERNAL_ATTRIBUTES:
            value = getattr(instance, name)
            found[name] = signature(value) if inspect.ismethod(value) else {"callable": False}
    return found


def marking_objects(grades):
    """What a marked grade leads to. A gradebook from before 1.1.0 has none."""
    markings = filter(None, (getattr(grade, "marking", None) for grade in grades))
    marking = next((marking for marking in markings if marking.comments), None)
    if marking is None:
        return {}
    return {
        "Grade.notices[]": next(notice for grade in grades for notice in grade.notices),
        "Grade.marking": marking,
        "Grade.marking.comments[]": marking.comments[0],
        "Grade.marking.parts[]": marking.parts[0],
        "Grade.marking.parts[].marks[]": marking.parts[0].marks[0],
    }


def objects():
    """The members of real instances, including those that a public name only leads to."""
    course, roster = load_course(Path("course")), read_roster(Path("roster-2.csv"))
    with Gradebook.open(Path("grades")) as gradebook:
        grades = list(gradebook.grades(course))
        exercise = next(one for grade in grades for one in grade.result.exercises)
        instances = {
            "ScalarFunction": ScalarFunction(np.exp, "exp(x)"),
            "VectorFunction": VectorFunction(np.exp, label="exp(x)", size=2),
            "Course": course,
            "Course.settings": course.settings,
            "Assignment": course.assignment("sums"),
            "Limits": course.settings.limits,
            "LatePolicy": course.settings.late,
            "Roster": roster,
            "Student": roster.students[0],
            "Problem": gradebook.problems()[0],
            "Gradebook": gradebook,
            "Grade": grades[0],
            "Grade.lateness": grades[0].lateness,
            "Grade.extension": next(one.extension for one in grades if one.extension),
            "Grade.overrides[]": next(one for grade in grades for one in grade.overrides),
            "Grade.other_attempts[]": next(one for grade in grades for one in grade.other_attempts),
            "Grade.result": grades[0].result,
            "Grade.result.exercises[]": exercise,
            "Grade.result.exercises[].checks[]": exercise.checks[0],
        }
        instances |= marking_objects(grades)
        found = {name: members(instance) for name, instance in instances.items()}
    work, confined = [Path("class/student01")], sys.platform == "linux"
    with grade_paths(course, work, Path("other-grades"), confined=confined) as run:
        return found | {"grade_paths()": members(run)}


def exercises():
    found = {}
    for assignment in load_course(shipped_course_root()).assignments.values():
        stub = {}
        for node in ast.parse(assignment.stub.read_bytes()).body:
            if isinstance(node, ast.FunctionDef) and not node.name.startswith("_"):
                for argument in ast.walk(node.args):
                    if isinstance(argument, ast.arg):
                        argument.annotation = None
                stub[node.name] = ast.unparse(node.args)
        found[f"{assignment.id}/{assignment.file}"] = stub
    return found


def routes():
    """The methods of each path that `grader serve` would answer, with `*` for what varies."""
    with (
        mock.patch("waitress.server.BaseWSGIServer.__init__", side_effect=SystemExit) as started,
        suppress(SystemExit),
    ):
        top_command().main(["--course=course", "serve", "--port=0"])
    found = {}
    for rule in started.call_args.args[0].url_map.iter_rules():
        paths = [rule.rule]
        if choices := re.search(r"<any\((.*?)\):\w+>", rule.rule):
            paths = [rule.rule.replace(choices[0], word.strip()) for word in choices[1].split(",")]
        for path in paths:
            methods = found.setdefault(re.sub("<.*?>", "*", path), {})
            methods |= dict.fromkeys(sorted(rule.methods - {"HEAD", "OPTIONS"}), True)
    return dict(sorted(found.items()))


if __name__ == "__main__":
    entry_points = distribution("numgrade").entry_points
    surface = {
        "commands": commands(top_command()),
        "names": names(),
        "objects": objects(),
        "exercises": exercises(),
        "entry_points": {f"{one.group}:{one.name}": one.value for one in entry_points},
    }
    if "--routes" in sys.argv:
        surface["routes"] = routes()
    print(json.dumps(surface))
