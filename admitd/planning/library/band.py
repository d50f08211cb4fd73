"""`admitd.make_band`, and the band that it returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from admitd.errors import InvalidArgumentError
from admitd.files.input_error import InputError
from admitd.files.patterns import PatternFile
from admitd.planning.library.keywords import Keywords, group_of
from admitd.planning.library.quiet import quietly
from admitd.planning.settings.band import BandSettings, describe, in_flags
from admitd.planning.settings.terrain import TerrainData
from admitd.v1 import admission_pb2 as pb

BAND_KEYWORDS = Keywords(BandSettings, TerrainData)


@dataclass(frozen=True, repr=False)
class Band:
    """A frequency range and the rules for sharing it. `make_band` makes one; plans may share it.

    Attributes:
        message: The settings as the API's `Band`, which `Client.put_band` takes.
        warnings: Lines about the settings that deserve a look. Every plan repeats them.
    """

    message: pb.Band
    warnings: tuple[str, ...]
    _terrain: Mapping[str, Path]
    _patterns: Mapping[str, PatternFile]

    def __repr__(self) -> str:
        settings = describe(self.message).items()
        return f"<Band {', '.join(f'{name} {value}' for name, value in settings)}>"


@BAND_KEYWORDS.documenting
def make_band(name: str = "plan", **options: Any) -> Band:
    """Describes a band, with the settings flags of `admitd plan` as keywords.

        make_band(frequency="3550-3570MHz", exponent=3, min_sinr_db=10, noise_dbm=-100)

    A keyword's name ends in its unit. A flag that can be repeated takes a list or a dict, as in
    `terrain={"hills": "tiles/"}`. `frequency` is required, unless a `settings` file gives it.

    Args:
        name: The band's name, which matters only if it is sent to a daemon.

    Raises:
        PlanningError: A setting is out of range, or a file that it names cannot be read.
        TypeError: There is no such keyword.
    """
    from admitd.band.validation.settings import check_settings  # It imports Numba.

    with quietly() as warnings:
        values = BAND_KEYWORDS.checked("make_band", options)
        settings, paths = group_of(BandSettings, values), group_of(TerrainData, values).paths()
        message = settings.band(name, list(paths))
        try:
            check_settings(message)
        except InvalidArgumentError as error:
            raise InputError(in_flags(str(error))) from None
    # A notebook may change its directory before it plans.
    terrain = {dataset: path.absolute() for dataset, path in paths.items()}
    return Band(message, tuple(warnings), terrain, settings.patterns())
