"""The flags that choose a result's form: a table for people, JSON, CSV or a file."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer
from google.protobuf.message import Message

from admitd.cli.exits import ExitCode
from admitd.files.export import to_csv
from admitd.files.input_error import InputError
from admitd.planning.result import Result, check_writable, json_text
from admitd.terminal import note, say
from admitd.wording import printable

Json = Annotated[bool, typer.Option("--json", help="Print the response as JSON.")]


@dataclass(frozen=True)
class Output:
    """The flags that say where a result goes, and in which form."""

    as_json: Json = False
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the table as CSV.")] = False
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write a .csv, .xlsx or .json file, and print only the summary.",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.as_json and self.as_csv:
            raise InputError("give either --json or --csv, not both")
        if self.output is not None:
            check_writable(self.output)

    def show(self, result: Result) -> None:
        """Saves a result to any output file, and then prints it.

        The file is written first, because a closed pipe would end the command. If the file cannot
        be written, the whole table is printed instead.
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
    """Calls `write_file` after the block, even if the block failed to print its result."""
    try:
        yield
    except (OSError, typer.Exit):
        write_file()
        raise
    write_file()


def print_json(message: Message) -> None:
    print(json_text(message))


def _print_csv(result: Result) -> None:
    text = to_csv(result.columns, result.records)
    if sys.stdout.isatty():
        print("\n".join(map(printable, text.split("\n"))), end="")
    else:
        sys.stdout.buffer.write(text.encode())


def _save(path: Path, result: Result) -> bool:
    """Saves the result in the format of the path's suffix. Returns False if writing failed."""
    try:
        result.save(path)
    except OSError as error:
        note(f"admitd: cannot write {path}: {error.strerror}. The result is on standard output.")
        return False
    return True
