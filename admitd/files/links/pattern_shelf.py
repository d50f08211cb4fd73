"""Finds the antenna patterns that rows name: files, or patterns that the band has."""

import hashlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from admitd.files.input_error import InputError
from admitd.files.patterns import PatternFile, read_pattern
from admitd.files.patterns.measured import Aim
from admitd.v1 import admission_pb2 as pb

_LONGEST_NAME = 50


class Shelved(NamedTuple):
    """A pattern's name in the band, with its peak gain and aim if its file states them."""

    name: str
    gain_dbi: float | None = None
    aim: Aim = Aim()

    def put_on(self, antenna: pb.Antenna) -> None:
        """Sets an antenna's pattern and aim. Raises ValueError if the row's own aim differs."""
        antenna.pattern = self.name
        for field, aimed_deg in self.aim._asdict().items():
            if aimed_deg is None:
                continue
            # It could mean the same turn as the file's, or a further one. Only 0 adds nothing.
            if (own_deg := getattr(antenna, field) % 360) and abs(own_deg - aimed_deg % 360) > 1e-6:
                raise ValueError(
                    f"the file aims the antenna at {field} {aimed_deg:g}, and the row at"
                    f" {getattr(antenna, field):g}. Leave the row's empty, or make the file's 0"
                )
            setattr(antenna, field, aimed_deg)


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
            return Shelved(text, self._given[text].gain_dbi, self._given[text].aim)
        written = Path(text.replace("\\", "/"))
        for path in folder / written, written:
            if os.path.isfile(path):  # noqa: PTH113 (Path's own raises for a long name)
                file = read_pattern(path.absolute() if str(path) == "-" else path)
                return Shelved(self._name_for(text, file.pattern), file.gain_dbi, file.aim)
        if text not in self._band().antenna_patterns:
            raise InputError(f"{text!r} is neither a file nor a pattern of the band")
        return Shelved(text)

    def _name_for(self, text: str, pattern: pb.AntennaPattern) -> str:
        """The pattern's name in the band. A new pattern never takes a name that is in use."""
        held = {**self._band().antenna_patterns, **self.new}
        if same := [name for name in held if held[name] == pattern]:
            return min(same)
        name = text[-_LONGEST_NAME:]
        if name in held:
            name += "#" + hashlib.sha256(pattern.SerializeToString()).hexdigest()[:8]
        self.new[name] = pattern
        return name
