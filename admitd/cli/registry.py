"""Turns functions into commands, importing only the one that is run."""

import difflib
import functools
import importlib
import inspect
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, get_args

import typer
from typer.core import TyperGroup

from admitd.cli.exits import ExitCode
from admitd.planning.options import About, OptionError, as_flag, call_with, options_of

PLAIN: dict[str, Any] = {
    "add_completion": False,
    "rich_markup_mode": None,
    "pretty_exceptions_enable": False,
    "context_settings": {"help_option_names": ["-h", "--help"], "max_content_width": 100},
}


class _Group(TyperGroup):
    """A Typer command with subcommands, whose `--help` is quick."""

    def get_help_option(self, ctx: Any) -> Any:
        option = super().get_help_option(ctx)
        if option is not None:
            # To check a default of None, Typer imports Pydantic, and a subcommand's --help
            # takes twice as long.
            option.default = False
        return option


class LazyGroup(_Group):
    """A command that imports a subcommand's module only when that subcommand is asked for.

    `table` maps a subcommand's name to its `module:attribute` in this package, and its summary.
    """

    table: ClassVar[dict[str, tuple[str, str]]]

    def list_commands(self, ctx: Any) -> list[str]:
        return list(self.table)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in self.table.items()])

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in self.table:
            if close := difflib.get_close_matches(cmd_name, self.table, n=1):
                ctx.fail(f"No such command {cmd_name!r}. Did you mean {close[0]!r}?")
            return None
        module, attribute = self.table[cmd_name][0].split(":")
        target = getattr(importlib.import_module(f"admitd.cli.{module}"), attribute)
        if not isinstance(target, typer.Typer):
            function, target = target, typer.Typer(**PLAIN)
            target.command(cmd_name)(with_flag_groups(function))
        return typer.main.get_command(target)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            # Typer would exit with 1, which here means that the answer is no.
            raise typer.Exit(ExitCode.BROKEN_PIPE) from None


def group(summary: str, **commands: Callable[..., None]) -> typer.Typer:
    """A command with subcommands, such as `bands put` and `bands list`."""
    app = typer.Typer(cls=_Group, help=summary, **PLAIN)
    for name, function in commands.items():
        app.command(name)(with_flag_groups(function))
    return app


def with_flag_groups(function: Callable[..., None]) -> Callable[..., None]:
    """Lets commands share flags: a parameter whose type is a dataclass stands for its fields.

    A field of such a group may be a group in turn.
    """

    @functools.wraps(function)
    def command(**values: Any) -> None:
        try:
            call_with(function, values)
        except OptionError as error:
            raise typer.BadParameter(error.cause, param_hint=as_flag(error.name)) from None

    flags = [_for_typer(flag) for flag in options_of(function)]
    command.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    command.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return command


def _for_typer(parameter: inspect.Parameter) -> inspect.Parameter:
    """Turns a parameter that is annotated with `About` into the flag that Typer expects."""
    parameter = parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
    match get_args(parameter.annotation):
        case kind, About() as about:
            names = [as_flag(name) for name in (parameter.name, about.alias) if name]
            # Either form of such a switch overrides a settings file.
            is_switch = kind == bool | None
            flag = typer.Option(
                *([f"{names[0]}/--no-{names[0][2:]}"] if is_switch else names),
                help=about.text,
                metavar=about.form,
                min=about.least,
                max=about.most,
                envvar=about.variable,
                case_sensitive=False,
                show_default=not is_switch,
            )
            return parameter.replace(annotation=Annotated[kind, flag])
    return parameter
