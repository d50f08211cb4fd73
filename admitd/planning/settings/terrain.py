"""The flags of terrain: where the elevation data is, and how a band's model uses it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from admitd.files.input_error import InputError
from admitd.planning.options import About, number, one_of
from admitd.v1 import admission_pb2 as pb

TerrainPaths = Annotated[
    list[str] | None,
    About("Elevation data: a file, or a folder of tiles. May be repeated.", "NAME=PATH"),
]


@dataclass(frozen=True)
class TerrainData:
    """The elevation data sets on this machine, each given as NAME=PATH."""

    terrain: TerrainPaths = None

    def paths(self) -> dict[str, Path]:
        return parse_terrain(self.terrain or ())


def parse_terrain(values: Sequence[str]) -> dict[str, Path]:
    """Each data set's path, by name. It checks that the paths exist, but does not open them."""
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


@dataclass(frozen=True)
class TerrainModel:
    """The options that set the fields of a band's Terrain message. None means not given."""

    dataset: Annotated[
        str | None, About("Use the terrain model, on the elevation data of this name.", "NAME")
    ] = None
    dataset_digest: Annotated[
        str | None, About("Fail unless the elevation data has this digest.", "DIGEST")
    ] = None
    gaps_are_sea: Annotated[
        bool | None, About("Places without elevation data are sea, where radios may stand.")
    ] = None
    step_m: Annotated[
        float | None, number("The longest step along a path's terrain profile.", 30)
    ] = None
    climate: Annotated[str | None, one_of(pb.Climate.DESCRIPTOR, "The radio climate")] = None
    refractivity: Annotated[
        float | None, number("The air's refractivity at sea level, in N-units.", 301)
    ] = None
    ground_permittivity: Annotated[
        float | None, number("The ground's relative permittivity.", 25)
    ] = None
    ground_conductivity_s_per_m: Annotated[
        float | None, number("The ground's conductivity.", 0.02)
    ] = None
    horizontal_polarization: Annotated[
        bool | None, About("The polarization over terrain. Vertical by default.")
    ] = None
    interference_reliability: Annotated[
        float | None,
        number(
            "For interference: the share of time with less loss than assumed. Less is safer.", 0.5
        ),
    ] = None
    interference_confidence: Annotated[
        float | None,
        number(
            "For interference: the share of similar paths with less loss than assumed. Less"
            " is safer.",
            0.5,
        ),
    ] = None
    signal_reliability: Annotated[
        float | None,
        number(
            "For a link's own signal: the share of time with less loss than assumed. More "
            "is safer.",
            0.5,
        ),
    ] = None
    signal_confidence: Annotated[
        float | None,
        number(
            "For a link's own signal: the share of similar paths with less loss than "
            "assumed. More is safer.",
            0.5,
        ),
    ] = None
    max_shielding_db: Annotated[
        float | None,
        number("The most loss beyond free space that terrain may give an interference path."),
    ] = None
    gain_toward_horizon: Annotated[
        bool | None,
        About(
            "For interference, also count an antenna's gain toward the hilltop in the way."
            " On by default."
        ),
    ] = None
