"""The user's instructions for reading tables: headers, units, default values and row filters."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass

from admitd.files.columns import ROLES, Schema
from admitd.files.formats.grid import header_key
from admitd.files.input_error import InputError

_EXAMPLES = {
    "--column": "tx_lat=latitude",
    "--default": "power_dbm=20",
    "--unit": "power_dbm=W",
    "--where": "channel=11",
}


@dataclass(frozen=True)
class Flag:
    """One use of an option, such as `--where incumbents:freq>=5925`, taken apart."""

    option: str
    # The file that it is for; empty for any.
    role: str
    name: str
    operator: str = ""
    value: str = ""

    @classmethod
    def parse(cls, option: str, text: str) -> "Flag":
        role, colon, rest = text.partition(":")
        role, rest = (role.lower(), rest) if colon and role.lower() in ROLES else ("", text)
        if option not in _EXAMPLES:
            return cls(option, role, rest)
        operators = "[<>!]?=|[<>]" if option == "--where" else "="
        name, *others = re.split(f"({operators})", rest, maxsplit=1)
        if not (others and name.strip()):
            example = f"{option} {_EXAMPLES[option]}"
            raise InputError(f"{option} {text}: expected two parts, as in {example}")
        return cls(option, role, name.strip(), others[0], others[1].strip())

    def __str__(self) -> str:
        return (
            f"{self.option} {self.role and self.role + ':'}{self.name}{self.operator}{self.value}"
        )

    def is_for(self, schema: Schema) -> bool:
        if self.role:
            return self.role in schema.roles
        # A filter of links is not one of the sites that they name, nor do sites go by number.
        numbers_rows = self.option == "--column" and not self.value
        return "sites" not in schema.roles or not (self.option == "--where" or numbers_rows)


@dataclass(frozen=True)
class Layout:
    """How to read the tables of one command."""

    flags: tuple[Flag, ...] = ()
    no_header: bool = False
    encoding: str | None = None
    decimal_mark: str = ""

    def of(self, option: str, schema: Schema) -> list[Flag]:
        """The uses of an option that apply to one kind of table, in rising order of precedence."""
        flags = [flag for flag in self.flags if flag.option == option and flag.is_for(schema)]
        return sorted(flags, key=lambda flag: bool(flag.role))


def suggestion(name: str, choices: Iterable[str]) -> str:
    """A hint for an unknown column: the closest of `choices`, or else a list of them."""
    by_key = {header_key(choice): choice for choice in choices if choice}
    if close := difflib.get_close_matches(header_key(name), by_key, n=1, cutoff=0.75):
        return f"Did you mean {by_key[close[0]]}?"
    return f"There are: {', '.join(by_key.values())}"
