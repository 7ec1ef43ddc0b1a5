"""The public interface of the installed package, as a set of facts that no later release may lose."""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from pathlib import Path

import hybrid
import hybrid.cli


def signature_facts(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        yield f"{name}({parameter.name})"
        if positional:
            yield f"{name}({parameter.name}) at {place}"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name}) is optional"


def python_facts():
    for name in hybrid.__all__:
        item = getattr(hybrid, name)
        yield name
        if name == "Status":
            yield from (f"Status.{member.name} = {member.value}" for member in item)
        elif not (inspect.isclass(item) and issubclass(item, Exception)):
            yield from signature_facts(name, item)
    result = hybrid.solve(hybrid.read("example:valley", hop_limit=3), method="heuristic")
    yield from (f"Result.{field.name}" for field in dataclasses.fields(result))
    yield from signature_facts("Solution.to_networkx", hybrid.Solution.to_networkx)


def command_facts():
    parser = hybrid.cli.build_parser()
    commands = next(action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    for command, sub in {"": parser, **commands.choices}.items():
        for action in sub._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"hybrid {command} {flag}"
                yield from (f"hybrid {command} {flag} {choice}" for choice in action.choices or ())


def json_facts(name, document):
    for key, value in document.items():
        yield f"{name}.{key}"
        if key in ("solution", "trace"):
            yield from json_facts(f"{name}.{key}", value if key == "solution" else value[0])


def file_facts(saved):
    with tempfile.TemporaryDirectory() as folder:
        for path in sorted(saved.rglob("*.problem.json")):
            problem, copy = hybrid.load(path), Path(folder, "copy.json")
            yield from (f"{problem.kind}: formulation {name}" for name in hybrid.formulations(problem))
            yield from (f"{type(problem).__name__}.{name}" for name in dir(problem) if not name.startswith("_"))
            hybrid.save(problem, copy)
            yield from json_facts(path.name, json.loads(copy.read_text()))
        options, rows = ["example:valley", "--hop-limit", "3", "--method", "heuristic"], Path(folder, "rows.jsonl")
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            hybrid.cli.main(["solve", *options, "--json", "--quiet"])
            yield from json_facts("--json", json.loads(printed.getvalue()))
            hybrid.cli.main(["batch", *options, "--jobs", "1", "--output", str(rows)])
        yield from json_facts("batch row", json.loads(rows.read_text()))


def facts(saved):
    return {*python_facts(), *command_facts(), *list(file_facts(saved))}
