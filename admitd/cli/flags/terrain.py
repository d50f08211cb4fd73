"""The `--terrain NAME=PATH` flag, which gives elevation data to `serve`, `plan` and `replay`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from admitd.files.input_error import InputError

TerrainPaths = Annotated[
    list[str] | None,
    typer.Option(
        "--terrain",
        metavar="NAME=PATH",
        help="Elevation data: a file, or a folder of tiles. May be repeated.",
    ),
]


@dataclass(frozen=True)
class TerrainFlags:
    """The data sets that bands may name."""

    terrain: TerrainPaths = None

    def paths(self) -> dict[str, Path]:
        return parse_terrain(self.terrain or ())


def parse_terrain(values: Sequence[str]) -> dict[str, Path]:
    """Each data set's path by its name. The paths exist; what they hold is not looked at."""
    paths: dict[str, Path] = {}
    for value in values:
        name, _, path = value.partition("=")
        if not (name and path):
            raise InputError(f"--terrain must be NAME=PATH, as in hills=tiles/: {value!r}")
        if name in paths:
            raise InputError(f"--terrain names {name!r} twice. Put its tiles in one folder")
        # A shell leaves the ~ in NAME=~/tiles alone.
        paths[name] = Path(os.path.expanduser(path))  # noqa: PTH111
        if not paths[name].exists():
            raise InputError(f"--terrain {name}: there is no file or folder {path}")
    return paths
