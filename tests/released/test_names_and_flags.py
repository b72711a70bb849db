"""The first promise: a program written against the release keeps working."""

import ast
import dataclasses
import inspect
import json
import pkgutil
import re

import pytest
import typer

from service.cli import app
from tests.released.samples import RELEASE, SECOND_RELEASE, document, text

SURFACE = document("surface.json")
SURFACES = [*SURFACE.items(), *json.loads((SECOND_RELEASE / "surface.json").read_bytes()).items()]
COMMANDS = typer.main.get_command(app).commands


def value_of(default):
    return float(default.id) if isinstance(default, ast.Name) else ast.literal_eval(default)  # as in `inf`


def broken_calls(signature, function):
    """How a call that fitted the released signature could now fail, or mean something else."""
    signature = signature.replace("<factory>", "factory()")
    old = ast.parse(f"def released{signature}: ...").body[0].args
    new = inspect.signature(function).parameters
    old.args = old.posonlyargs + old.args
    by_position = [name for name, each in new.items() if each.kind <= each.POSITIONAL_OR_KEYWORD]
    defaults = dict(zip(reversed(old.args), reversed(old.defaults), strict=False))
    defaults |= dict(zip(old.kwonlyargs, old.kw_defaults, strict=True))
    faults = [
        f"{each.arg} moved" for at, each in enumerate(old.args) if by_position[at : at + 1] != [each.arg]
    ]
    for argument in old.args + old.kwonlyargs:
        default, now = defaults.get(argument), new.get(argument.arg)
        if now is None:
            faults.append(f"{argument.arg} is gone")
        elif default and now.default is now.empty:
            faults.append(f"{argument.arg} lost its default")
        elif default and not isinstance(default, ast.Call) and now.default != value_of(default):
            faults.append(f"{argument.arg} has another default")
    known = {argument.arg for argument in old.args + old.kwonlyargs}
    needed = [
        name
        for name, each in new.items()
        if each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]
    return faults + [f"{name} is new and required" for name in needed if name not in known]


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda a, b=1, extra=0, *, c=2: None, None),
        (lambda a, extra=0, b=1, *, c=2: None, "b moved"),
        (lambda a, b=1: None, "c is gone"),
        (lambda a, b=3, *, c=2: None, "b has another default"),
        (lambda a, b=1, *, c: None, "c lost its default"),
        (lambda a, b=1, *, c=2, d: None, "d is new and required"),
    ],
)
def test_the_comparison_sees_each_kind_of_break(function, fault):
    assert broken_calls("(a, b=1, *, c=2)", function) == ([fault] if fault else [])


@pytest.mark.parametrize(("name", "released"), SURFACES, ids=[name for name, _ in SURFACES])
def test_a_released_name_takes_the_same_calls(name, released):
    found = pkgutil.resolve_name(name)
    if released.get("signature"):
        assert broken_calls(released["signature"], found) == []
    fields = {field.name for field in dataclasses.fields(found)} if dataclasses.is_dataclass(found) else set()
    fields |= set(getattr(found, "model_fields", ()))
    for member, kind in released.get("members", {}).items():
        assert member in fields or hasattr(found, member)
        if kind.startswith("("):
            assert broken_calls(kind, getattr(found, member)) == []


def test_released_constants_keep_their_values():
    from radar_io.profile import REFERENCE
    from radar_io.simulator import BUILT_IN_SCENES

    values = re.findall(r"(\w+)=(\([^)]*\)|[^,()]+)[,)]", SURFACE["radar_io.profile.REFERENCE"]["repr"])
    now = REFERENCE.model_dump() | REFERENCE.layout.model_dump()
    assert len(values) == 25
    assert {key: now[key] for key, _ in values} == {key: ast.literal_eval(value) for key, value in values}
    assert set(BUILT_IN_SCENES) >= set(
        ast.literal_eval(SURFACE["radar_io.simulator.BUILT_IN_SCENES"]["repr"])
    )


@pytest.mark.parametrize("name", sorted(path.stem for path in (RELEASE / "help").iterdir()))
def test_a_released_command_takes_the_same_flags(name):
    command = typer.main.get_command(app) if name == "gnomp-radar" else COMMANDS[name]
    options = {flag: each for each in command.params for flag in each.opts if flag.startswith("-")}
    page = text(f"help/{name}.txt")
    entries = re.split(r"\n(?=  -)", page.partition("Options:")[2].partition("Commands:")[0])[1:-1]
    required = set()
    for entry in entries:
        *flags, last = re.match(r"  (?:(-\w), )?(--[\w-]+)( \S)?", entry).groups()
        for flag in filter(None, flags):
            assert options[flag].is_flag == (last is None), flag
        option = options[flags[-1]]
        required |= {option.name} if "required]" in entry else set()
        if (shown := re.search(r"\[default:\s+([^\s;\]]+)[;\]]", entry)) and option.default is not None:
            assert str(option.default) == shown[1], flags[-1]
    assert entries
    assert {each.name for each in options.values() if each.required} <= required
    arguments = [each for each in command.params if each not in options.values()]
    assert sum(each.required for each in arguments) <= page.splitlines()[0].count("{") <= len(arguments)
