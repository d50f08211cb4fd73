"""The entry point of the `admitd` command: its list of subcommands, and its exit codes."""

import contextlib
import io
import os
import sys
from pathlib import Path
from typing import Annotated, ClassVar

import typer

from admitd.cli.exits import ExitCode
from admitd.cli.registry import PLAIN, LazyGroup
from admitd.errors import CallError, DeadlineExceededError, SetupError, UnavailableError
from admitd.notices import listening
from admitd.terminal import Terminal, note


class Commands(LazyGroup):
    """The subcommands of `admitd`, in the order that its help lists them."""

    table: ClassVar = {
        "plan": (
            "commands.plan:plan",
            "Decide which links of a file may transmit, with no daemon.",
        ),
        "serve": ("commands.serve:serve", "Run the daemon."),
        "sas": ("commands.sas:sas", "Serve radios that speak SAS-CBSD."),
        "bands": ("commands.bands:app", "Create, show, list and delete bands."),
        "incumbents": ("commands.incumbents:app", "Put and remove the links that are protected."),
        "losses": ("commands.losses:app", "Put, clear and list known path losses."),
        "terrain": ("commands.terrain:app", "Download the elevation data that links need."),
        "admit": ("commands.admit:admit", "Ask a daemon which links of a file may transmit."),
        "room": ("commands.room:room", "Say on which channels, and at what power, links fit."),
        "tune": ("commands.tune:tune", "Find how much room a band should keep for later links."),
        "fit": ("commands.fit:fit", "Fit a path-loss model to a survey's readings."),
        "renew": ("commands.grants:renew", "Extend leases."),
        "release": ("commands.grants:release", "Give grants back."),
        "replan": ("commands.replan:replan", "Decide a band's adaptive links again."),
        "links": ("commands.links:links", "List the links on air, waiting or scheduled."),
        "explain": (
            "commands.explain:explain",
            "Show a link's signal and interference, term by term.",
        ),
        "watch": ("commands.watch:watch", "Follow a band's changes."),
        "history": ("commands.history:history", "Tell what happened to a band's links."),
        "map": ("commands.map:draw", "Draw a band as HTML, SVG, GeoJSON or KML, or live."),
        "replay": ("commands.replay:replay", "Run a request log again and compare the answers."),
        "proto": ("commands.proto:proto", "Print the API's proto file, to generate a client."),
        "backup": ("commands.stores:backup", "Copy a daemon's SQLite store while it runs."),
        "copy-store": ("commands.stores:copy_store", "Move a SQLite store to PostgreSQL."),
    }


app = typer.Typer(cls=Commands, **PLAIN)


@app.callback(invoke_without_command=True)
def admitd(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Decides which radio links may transmit beside a band's incumbents.

    \b
    Examples:
      admitd plan links.csv --frequency 3550-3570MHz --map plan.html
      admitd serve
      admitd bands put town --frequency 3550-3570MHz --exponent 3 --keep-room
      admitd incumbents put town incumbents.csv
      admitd admit town links.csv --lease 5m
    """
    if version:
        from importlib import metadata

        print("admitd", metadata.version("admitd"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main() -> None:
    """The program's entry point: readies the standard streams, runs one command, and exits."""
    # gRPC's core would add lines of its own to the one that explains a failure.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    for stream, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        if getattr(sys, stream) is None:  # Whoever started the command closed it.
            setattr(sys, stream, Path(os.devnull).open(mode))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    code = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError as error:
        code = code or _report(error)
        with contextlib.suppress(OSError):
            sys.stdout.close()  # Python would try again on its way out, and print the failure.
    sys.exit(code)


def run(arguments: list[str]) -> int:
    """Runs one command and returns its exit code."""
    try:
        with listening(Terminal()):
            return int(app(arguments, prog_name="admitd", standalone_mode=False) or ExitCode.OK)
    except (typer.TyperException, SetupError, CallError, OSError, UnicodeEncodeError) as error:
        return _report(error)


def _report(error: Exception) -> ExitCode:
    """Explains a failure in one line on standard error, and returns its exit code."""
    match error:
        case BrokenPipeError():
            return ExitCode.BROKEN_PIPE
        case typer.TyperException():
            message, code = _usage_message(error), ExitCode.BAD_INPUT
        case UnavailableError() | DeadlineExceededError():
            message, code = f"{error} ({error.code})", ExitCode.NO_ANSWER
        case CallError():
            message, code = f"{error} ({error.code})", ExitCode.CALL_FAILED
        case OSError(filename=None):
            message, code = error.strerror or str(error), ExitCode.OUTPUT_FAILED
        case OSError():
            message, code = f"{error.filename}: {error.strerror}", ExitCode.BAD_INPUT
        case UnicodeEncodeError():
            message, code = f"{error.object} is not valid UTF-8", ExitCode.BAD_INPUT
        case _:
            message, code = str(error), ExitCode.BAD_INPUT
    note(f"admitd: {message}")
    return code


def _usage_message(error: typer.TyperException) -> str:
    """Typer's complaint about the command line, as one line that points to the help."""
    message = " ".join(error.format_message().split())
    context = getattr(error, "ctx", None)
    if not message.endswith((".", "?")):
        message += "."
    return f"{message} See '{context.command_path if context else 'admitd'} --help'."
