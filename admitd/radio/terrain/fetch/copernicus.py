"""The Copernicus DEM as the Registry of Open Data on AWS lays it out: a GeoTIFF for each degree.

The sea has no tiles. The 30 m set also lacks some land, which the 90 m set has, so a tile is taken
for sea only when every source lacks it.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from admitd.errors import UnavailableError
from admitd.radio.terrain.elevation import geotiff
from admitd.radio.terrain.elevation.source import BadFileError
from admitd.radio.terrain.fetch.web import Draft, NoSuchFileError, read_text

# A tile's south-west corner, in degrees.
Corner = tuple[int, int]

_PREFIX = "Copernicus_DSM_COG_"
# In tenths of a second of arc.
_SPACINGS = 10, 30
_TIFF_STARTS = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"


def place_name(corner: Corner, fraction: str = "") -> str:
    """As in N42W123."""
    south, west = corner
    return f"{'NS'[south < 0]}{abs(south):02}{fraction}{'EW'[west < 0]}{abs(west):03}{fraction}"


def _tile_names(corner: Corner) -> list[str]:
    """The finer first."""
    return [f"{_PREFIX}{spacing}_{place_name(corner, '_00_')}DEM" for spacing in _SPACINGS]


class Source:
    """A server that has NAME/NAME.tif for each tile, and may list the names in tileList.txt."""

    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")

    @cached_property
    def listed(self) -> frozenset[str] | None:
        """Its tiles' names, if it has a list."""
        url = f"{self.url}/tileList.txt"
        try:
            names = frozenset(read_text(url).split())
        except NoSuchFileError:
            return None
        if not any(name.startswith(_PREFIX) for name in names):
            raise UnavailableError(f"{url} is not a list of Copernicus tiles")
        return names

    def fetch(self, corner: Corner, folder: Path, progress: Callable[[float], None]) -> bool:
        """Downloads the tile, if it has one there."""
        for name in _tile_names(corner):
            if self.listed is None or name in self.listed:
                url = f"{self.url}/{name}/{name}.tif"
                with suppress(NoSuchFileError):
                    _download(url, folder / f"{name}.tif", corner, progress)
                    return True
                if self.listed:
                    raise UnavailableError(f"the source lists {url}, but does not have it")
        return False


def is_held(corner: Corner, folder: Path) -> bool:
    """Whether the folder has a sound tile there."""
    tiles = [folder / f"{name}.tif" for name in _tile_names(corner)]
    return any(tile.is_file() and not _fault(tile, corner) for tile in tiles)


def check_sea(sources: Sequence[Source]) -> None:
    """For when no tile was found. A wrong address has none either, and no list."""
    if not any(source.listed for source in sources):
        raise UnavailableError(f"{sources[0].url} has no tileList.txt and none of the tiles")


def _download(url: str, target: Path, corner: Corner, progress: Callable[[float], None]) -> None:
    draft = Draft(target)
    draft.fill(url, progress)
    if fault := _fault(draft.path, corner):
        draft.discard()
        raise UnavailableError(f"{url} {fault}")
    draft.publish()


def _fault(tile: Path, corner: Corner) -> str:
    with tile.open("rb") as file:
        if file.read(4) not in _TIFF_STARTS:
            return "is not a GeoTIFF"
    if not geotiff.has_reader():
        return ""
    try:
        area = geotiff.checked_footprint(tile)
    except BadFileError as error:
        return str(error)
    is_there = area.south_deg < corner[0] + 0.5 < area.north_deg
    is_there &= area.west_deg < corner[1] + 0.5 < area.east_deg
    return "" if is_there else "holds another place"
