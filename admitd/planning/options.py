"""Describes an option once, for both the command line and the library.

An option is a field of a frozen dataclass, annotated with `About`. The field `min_sinr_db` is the
flag `--min-sinr-db` and the keyword `min_sinr_db=`. Its type decides what each accepts.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, is_dataclass
from typing import TYPE_CHECKING, Any

from admitd.files.input_error import InputError

if TYPE_CHECKING:
    from google.protobuf.descriptor import EnumDescriptor


@dataclass(frozen=True)
class About:
    """An option's help text, and the limits that its type cannot express."""

    text: str
    # A placeholder for the value in the help, such as FILE or NAME=PATH.
    form: str | None = None
    _: KW_ONLY
    least: int | None = None
    most: int | None = None
    # Whether the library also takes a data frame in place of this path.
    is_table: bool = False
    # Another name that the command line accepts.
    alias: str | None = None
    # An environment variable from which the command line takes the value.
    variable: str | None = None


class OptionError(InputError):
    """The value of the option `name` is not allowed."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{as_flag(name)}: {cause}")
        self.name, self.cause = name, cause


def as_flag(name: str) -> str:
    """An option's name as the command line spells it, which is how messages name it."""
    return "--" + name.replace("_", "-")


def number(text: str, default: float | None = None) -> About:
    """Describes a numeric setting. `default` is the daemon's, and is only shown in the help."""
    return About(text + ("" if default is None else f"  [default: {default:g}]"), "NUMBER")


def one_of(enum: Any, text: str) -> About:
    """Describes a setting that takes a value of one of the proto's enums, and lists the values."""
    return About(f"{text}: {', '.join(enum_words(enum))}.", "NAME")


def enum_words(enum: "EnumDescriptor") -> dict[str, int]:
    """An enum's values by the words that an option takes: CLIMATE_DESERT is `desert`."""
    unspecified, *values = enum.values
    prefix = unspecified.name.removesuffix("UNSPECIFIED")
    return {v.name.removeprefix(prefix).lower().replace("_", "-"): v.number for v in values}


def options_of(target: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    """The parameters of a command or a group of options. A dataclass stands for its own fields."""
    for parameter in _parameters(target):
        yield from options_of(parameter.annotation) if _is_group(parameter) else [parameter]


def call_with(target: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """Calls a command, or builds a group, from options by name. The others keep their defaults."""
    return target(
        **{
            p.name: call_with(p.annotation, values) if _is_group(p) else values[p.name]
            for p in _parameters(target)
            if _is_group(p) or p.name in values
        }
    )


def _parameters(target: Callable[..., Any]) -> Iterable[inspect.Parameter]:
    return inspect.signature(target, eval_str=True).parameters.values()


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation)
