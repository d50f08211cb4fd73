"""Finds the antenna patterns that rows name: files, or patterns that the band has."""

import hashlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from admitd.files.input_error import InputError
from admitd.files.patterns import PatternFile, read_pattern
from admitd.v1 import admission_pb2 as pb

_LONGEST_NAME = 50


class Shelved(NamedTuple):
    """A pattern's name in the band, and its peak gain if a file gives one."""

    name: str
    gain_dbi: float | None


class PatternShelf:
    """Reads each pattern file once. `given` has the files that `--pattern` has put in the band."""

    def __init__(self, band: Callable[[], pb.Band], given: Mapping[str, PatternFile]) -> None:
        self.new: dict[str, pb.AntennaPattern] = {}
        """The patterns that rows use and the band lacks."""
        self._band, self._given = band, given
        self._found: dict[tuple[str, Path], Shelved | str] = {}

    def find(self, text: str, folder: Path) -> Shelved:
        """The pattern that a cell of a table in `folder` names. Raises ValueError."""
        if (text, folder) not in self._found:
            try:
                self._found[text, folder] = self._look_up(text, folder)
            except InputError as error:
                self._found[text, folder] = str(error)
        if isinstance(found := self._found[text, folder], str):
            raise ValueError(found)
        return found

    def _look_up(self, text: str, folder: Path) -> Shelved:
        if text in self._given:
            return Shelved(text, self._given[text].gain_dbi)
        written = Path(text.replace("\\", "/"))
        for path in folder / written, written:
            if os.path.isfile(path):  # noqa: PTH113 (Path's own raises for a long name)
                file = read_pattern(path.absolute() if str(path) == "-" else path)
                return Shelved(self._name_for(text, file.pattern), file.gain_dbi)
        if text not in self._band().antenna_patterns:
            raise InputError(f"{text!r} is neither a file nor a pattern of the band")
        return Shelved(text, None)

    def _name_for(self, text: str, pattern: pb.AntennaPattern) -> str:
        """Never the name of another pattern, which links on air may be using."""
        held = {**self._band().antenna_patterns, **self.new}
        if same := [name for name in held if held[name] == pattern]:
            return min(same)
        name = text[-_LONGEST_NAME:]
        if name in held:
            name += "#" + hashlib.sha256(pattern.SerializeToString()).hexdigest()[:8]
        self.new[name] = pattern
        return name
