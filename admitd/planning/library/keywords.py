"""Turns a function's keywords into the groups of options that the commands build from flags."""

import difflib
import inspect
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from numbers import Integral, Real
from pathlib import Path
from types import NoneType
from typing import Any, TypeVar, get_args

from admitd.files.formats.frame import frame_of
from admitd.files.tables.table import TableSource
from admitd.planning.options import About, OptionError, call_with, options_of

_Group = TypeVar("_Group")
_Function = TypeVar("_Function", bound=Callable[..., Any])

# A flag in a message, and the word after it if that looks like an example of its value.
_FLAG = re.compile(
    r"(?<![\w'\"-])--([a-z][a-z-]*[a-z])(?: ('[^']*'|(?=[^\s,]*[0-9=A-Z])\S*[^\s,.:;]))?"
)


class Keywords:
    """The keywords of one function: an option of any of its `groups` is a keyword."""

    def __init__(self, *groups: type) -> None:
        self._options = {option.name: option for group in groups for option in options_of(group)}

    def __contains__(self, name: str) -> bool:
        return name in self._options

    def checked(self, function: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """The values in the types that their options declare. None stands for the default."""
        for name in given.keys() - self._options.keys():
            close = difflib.get_close_matches(name, self._options, n=1)
            hint = f". Did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")
        return {
            name: _converted(name, value, *get_args(self._options[name].annotation))
            for name, value in given.items()
            if value is not None
        }

    def documenting(self, function: _Function) -> _Function:
        """Adds the keywords to a function's docstring and signature, for help and completion."""
        lines = [
            textwrap.fill(
                f"{name}: {' '.join(get_args(option.annotation)[1].text.split())}",
                96,
                initial_indent=" " * 4,
                subsequent_indent=" " * 8,
            )
            for name, option in self._options.items()
        ]
        listing = self.reworded("\n".join(lines))
        function.__doc__ = f"{inspect.getdoc(function)}\n\nKeyword Args:\n{listing}"
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        own += [p for name, p in self._options.items() if name not in signature.parameters]
        # Spelt out, the annotations would fill a screen of `help`.
        function.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
            [
                p.replace(annotation=p.empty, kind=p.KEYWORD_ONLY if p.name in self else p.kind)
                for p in own
            ]
        )
        return function

    def reworded(self, message: str) -> str:
        """A message with keywords in place of flags: `--unit tx_z_m=ft` is `unit="tx_z_m=ft"`."""

        def as_keyword(flag: re.Match[str]) -> str:
            name, value = flag[1].replace("-", "_"), (flag[2] or "").strip("'")
            if name not in self._options:
                return flag[0]
            if self._options[name].default is False:
                return f"{name}=True" + (f" {flag[2]}" if value else "")
            if not value:
                return f"`{name}`"
            return f"{name}={value}" if value.isdecimal() else f'{name}="{value}"'

        return _FLAG.sub(as_keyword, message)


def group_of(group: type[_Group], values: Mapping[str, Any]) -> _Group:
    """Builds one group of options from the values that `Keywords.checked` returned."""
    built: _Group = call_with(group, values)
    return built


def table_source(table: Any, name: str) -> TableSource:
    """A path, or else a table in memory that messages call `name`."""
    is_path = isinstance(table, str | os.PathLike)
    return Path(table).expanduser() if is_path else frame_of(table, name)


def _converted(name: str, value: Any, kind: Any, about: About) -> Any:
    if NoneType in get_args(kind):
        kind = get_args(kind)[0]
    if kind is Path and about.is_table:
        return table_source(value, name)
    if kind == list[str]:
        return _texts(name, value)
    if issubclass(kind, Enum):
        words = [member.value for member in kind]
        if (word := _text(name, value).lower()) not in words:
            raise OptionError(name, f"it must be one of {', '.join(words)}")
        return kind(word)
    if kind in (str, Path):
        return kind(_text(name, value))
    return _number(name, value, kind, about)


def _number(name: str, value: Any, kind: type, about: About) -> Any:
    """A value of the `kind` bool, int or float."""
    if type(value).__module__ == "numpy":
        value = value.tolist()
    wanted, words = {
        bool: (bool, "True or False"),
        int: (Integral, "a whole number"),
        float: (Real, "a number"),
    }[kind]
    if not isinstance(value, wanted) or isinstance(value, bool) != (kind is bool):
        raise OptionError(name, f"it must be {words}, not {value!r}")
    number = kind(value)
    if about.least is not None and number < about.least:
        raise OptionError(name, f"it must be at least {about.least}")
    if about.most is not None and number > about.most:
        raise OptionError(name, f"it must be at most {about.most}")
    return number


def _texts(name: str, value: Any) -> list[str]:
    """The uses of a repeatable flag. A dict's entry is one use, as NAME=VALUE."""
    if isinstance(value, Mapping):
        return [f"{key}={_text(name, each)}" for key, each in value.items()]
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    return [_text(name, each) for each in (value if is_list else [value])]


def _text(name: str, value: Any) -> str:
    if isinstance(value, Enum):
        return value.name.lower()
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Real):
        return str(value)
    raise OptionError(name, f"it must be text, as on the command line, not {value!r}")
