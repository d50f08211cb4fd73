"""Short ways to declare the flags that set a number, a switch or an enum of the proto."""

from typing import Any

import typer
from google.protobuf.descriptor import EnumDescriptor


def number(description: str, default: float | None = None) -> Any:
    """`default` is the daemon's, and is only shown: the flag's own is None."""
    shown = "" if default is None else f"  [default: {default:g}]"
    return typer.Option(metavar="NUMBER", help=description + shown)


def switch(name: str, description: str) -> Any:
    """`--NAME` and `--no-NAME`, so that either can override a settings file."""
    return typer.Option(f"--{name}/--no-{name}", help=description, show_default=False)


def one_of(enum: Any, description: str) -> Any:
    """A flag that takes one of an enum's values, which its help lists."""
    return typer.Option(metavar="NAME", help=f"{description}: {', '.join(enum_words(enum))}.")


def enum_words(enum: EnumDescriptor) -> dict[str, int]:
    """An enum's values by the words that a flag takes: CLIMATE_DESERT is `desert`."""
    unspecified, *values = enum.values
    prefix = unspecified.name.removesuffix("UNSPECIFIED")
    return {v.name.removeprefix(prefix).lower().replace("_", "-"): v.number for v in values}
