"""The flags that choose a result's form: a table for people, JSON, CSV or a file."""

import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer
from google.protobuf.message import Message

from admitd.cli.exits import ExitCode
from admitd.files.export import Record, to_csv, to_xlsx
from admitd.files.input_error import InputError
from admitd.protojson import to_dict
from admitd.terminal import note, say
from admitd.wording import printable

Json = Annotated[bool, typer.Option("--json", help="Print the response as JSON.")]


@dataclass(frozen=True)
class Result:
    """One answer in each of its forms. `table` and `summary` are lines for people."""

    message: Message
    columns: Sequence[str]
    records: Sequence[Record]
    table: Sequence[str]
    summary: Sequence[str]


@dataclass(frozen=True)
class Output:
    """The flags that say where a result goes, and in which form."""

    as_json: Json = False
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the table as CSV.")] = False
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a .csv, .xlsx or .json file."),
    ] = None

    def __post_init__(self) -> None:
        if self.as_json and self.as_csv:
            raise InputError("give either --json or --csv, not both")
        if self.output is not None:
            _check_writable(self.output)

    def show(self, result: Result) -> None:
        """Saves and prints a result.

        The file goes first, as a pipe may close. If it fails, the result is printed whole.
        """
        saved = self.output is not None and _save(self.output, result)
        if self.as_json:
            print_json(result.message)
        elif self.as_csv:
            _print_csv(result)
        elif result.table and not saved:
            print("\n".join(result.table), end="\n\n")
        for line in result.summary:
            (note if self.as_json or self.as_csv else say)(line)
        sys.stdout.flush()
        if self.output is not None and not saved:
            raise typer.Exit(ExitCode.OUTPUT_FAILED)


@contextmanager
def followed_by(write_file: Callable[[], None]) -> Iterator[None]:
    """Writes a file after the block shows a result, even if its pipe closed or its disk is full."""
    try:
        yield
    except (OSError, typer.Exit):
        write_file()
        raise
    write_file()


def print_json(message: Message) -> None:
    print(_json_text(message))


def check_not_an_input(outputs: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    """Refuses to write over a file that the command reads."""
    for output in filter(None, outputs):
        if output.exists() and any(p and p.exists() and p.samefile(output) for p in inputs):
            raise InputError(f"{output} is an input, and would be overwritten")


def _json_text(message: Message) -> str:
    return json.dumps(to_dict(message), indent=2)


def _print_csv(result: Result) -> None:
    text = to_csv(result.columns, result.records)
    if sys.stdout.isatty():
        print("\n".join(map(printable, text.split("\n"))), end="")
    else:
        sys.stdout.buffer.write(text.encode())


def _check_writable(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx", ".json"):
        raise InputError(f"cannot write {path}: its name must end in .csv, .xlsx or .json")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no directory {path.parent}")
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: it is a directory, or read-only")


def _save(path: Path, result: Result) -> bool:
    """Writes the form that the file's suffix names, and returns whether that worked."""
    try:
        match path.suffix.lower():
            case ".csv":
                path.write_bytes(to_csv(result.columns, result.records).encode())
            case ".xlsx":
                path.write_bytes(to_xlsx(result.columns, result.records))
            case _:
                path.write_text(_json_text(result.message) + "\n")
    except OSError as error:
        note(f"admitd: cannot write {path}: {error.strerror}. The result is on standard output.")
        return False
    return True
