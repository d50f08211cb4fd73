"""The flags that say how to read a table."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import typer

from admitd.files.grid import header_key
from admitd.files.input_error import InputError


class DecimalMark(StrEnum):
    """The character between a number's whole part and its fraction."""

    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True)
class Layout:
    """What the user says about a table: its columns, missing values, wanted rows and encoding."""

    column: Annotated[
        list[str] | None,
        typer.Option(metavar="OURS=THEIRS", help="Read a column from another header. Repeatable."),
    ] = None
    default: Annotated[
        list[str] | None,
        typer.Option(metavar="OURS=VALUE", help="Fill a missing column or cell. Repeatable."),
    ] = None
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADER=VALUE", help="Read only the rows that match. Repeatable."),
    ] = None
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet of a workbook to read.")
    ] = None
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's encoding, such as cp1251.")
    ] = None
    decimal: Annotated[
        DecimalMark | None, typer.Option(help="The decimal mark, where 1,234 is ambiguous.")
    ] = None

    def renames(self) -> list[tuple[str, str]]:
        return _pairs(self.column, "--column", "tx_lat=latitude")

    def defaults(self) -> list[tuple[str, str]]:
        return _pairs(self.default, "--default", "power_dbm=20")

    def filters(self) -> list[tuple[str, str]]:
        return _pairs(self.where, "--where", "channel=11")


def suggestion(name: str, choices: Iterable[str]) -> str:
    """What to say after naming a column that does not exist."""
    by_key = {header_key(choice): choice for choice in choices if choice}
    if close := difflib.get_close_matches(header_key(name), by_key, n=1, cutoff=0.75):
        return f"Did you mean {by_key[close[0]]}?"
    return f"There are: {', '.join(by_key.values())}"


def _pairs(values: list[str] | None, flag: str, example: str) -> list[tuple[str, str]]:
    pairs = []
    for value in values or ():
        name, equals, rest = value.partition("=")
        if not (equals and name.strip()):
            raise InputError(f"{flag} {value}: expected two parts, as in {flag} {example}")
        pairs.append((name.strip(), rest.strip()))
    return pairs
