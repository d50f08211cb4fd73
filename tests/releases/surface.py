"""The names on which a program may rely: commands and flags, public Python, and metrics."""

import enum
import importlib
import inspect
import re

import typer

from admitd import errors
from admitd.cli.main import app

# Programs get these from functions, and do not construct them.
RETURNED = {"admitd.Band", "admitd.Plan", "admitd.Fit", "admitd.client.Watch"}


def flags(command=None, path="admitd"):
    command = command or typer.main.get_command(app)
    yield path
    for parameter in command.params:
        if parameter.param_type_name == "option":
            variables = [f"${parameter.envvar}"] if parameter.envvar else []
            yield from (f"{path} {name}" for name in parameter.opts + variables)
    if hasattr(command, "list_commands"):
        context = typer.Context(command)
        for name in command.list_commands(context):
            yield from flags(command.get_command(context, name), f"{path} {name}")


def python_names():
    for module in map(importlib.import_module, ("admitd", "admitd.client", "admitd.solve")):
        for name in getattr(module, "__all__", ()):
            yield from _members(f"{module.__name__}.{name}", getattr(module, name))
    for name, value in vars(errors).items():
        if inspect.isclass(value) and issubclass(value, errors.CallError | errors.SetupError):
            yield f"admitd.errors.{name}"


def metric_names(page):
    return re.findall(r"^# TYPE (admitd_\w+)", page, re.MULTILINE)


def _members(path, value):
    """The name, its members' names, and each parameter's name and, if positional, its place."""
    yield path
    if inspect.isclass(value):
        ours = (kind for kind in value.__mro__ if kind.__module__.startswith("admitd"))
        for name in {name for kind in ours for name in vars(kind) if not name.startswith("_")}:
            member = getattr(value, name)
            yield from _members(f"{path}.{name}", member if inspect.isfunction(member) else None)
    is_raised = inspect.isclass(value) and issubclass(value, Exception)
    if callable(value) and not (isinstance(value, enum.EnumType) or is_raised or path in RETURNED):
        for place, parameter in enumerate(inspect.signature(value).parameters.values()):
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                yield f"{path}({place}: {parameter.name})"
            elif parameter.kind is parameter.KEYWORD_ONLY:
                yield f"{path}({parameter.name}=)"


def surface(metrics_page):
    """A line for each name, sorted."""
    return sorted({*flags(), *python_names(), *metric_names(metrics_page)})
