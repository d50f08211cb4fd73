"""SRTM's .hgt tiles: a square of big-endian 16-bit heights, named for its south-west corner."""

import gzip
import hashlib
import math
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np

from admitd.radio.terrain.elevation.grid import Heights
from admitd.radio.terrain.elevation.source import (
    HIGHEST_M,
    LOWEST_M,
    BadFileError,
    Footprint,
    Source,
    check_heights,
)

SUFFIXES = (".hgt", ".hgt.gz", ".hgt.zip")
_SIDE_BY_BYTES = {2 * side * side: side for side in (1201, 3601)}
_NAME = re.compile(r"([NS])(\d\d)([EW])(\d\d\d)(?!\d)", re.IGNORECASE)


def is_hgt(path: Path) -> bool:
    """By its name."""
    return path.name.lower().endswith(SUFFIXES)


def tile_name(latitude_deg: float, longitude_deg: float) -> str:
    """The name of the tile that holds a place, such as N42W123."""
    south, west = math.floor(latitude_deg), math.floor(longitude_deg)
    return f"{'S' if south < 0 else 'N'}{abs(south):02}{'W' if west < 0 else 'E'}{abs(west):03}"


def survey(path: Path) -> tuple[str, Footprint]:
    """A tile's digest, which is the same however it is packed, and its footprint."""
    south, west = _corner(path)
    content = _content(path)
    check_heights(np.frombuffer(content, ">i2"))
    steps = float(_SIDE_BY_BYTES[len(content)] - 1)
    footprint = Footprint(south, south + 1, west, west + 1, steps, steps, south, west)
    return _digest(path, content), footprint


def read(source: Source) -> Heights:
    """A tile's heights, with NaN for its voids."""
    content = _content(source.path)
    if _digest(source.path, content) != source.digest:
        raise BadFileError("has changed")
    samples = np.frombuffer(content, ">i2").reshape(_SIDE_BY_BYTES[len(content)], -1)
    heights_m = samples.astype(np.float32)
    heights_m[(heights_m < LOWEST_M) | (heights_m > HIGHEST_M)] = np.nan
    return heights_m


def _digest(path: Path, content: bytes) -> str:
    # The name is all that says where the heights are.
    digest = hashlib.sha256(b"hgt %d %d\n" % _corner(path))
    digest.update(content)
    return digest.hexdigest()


def _corner(path: Path) -> tuple[int, int]:
    if named := _NAME.match(path.name.upper()):
        south = int(named[2]) * (1 if named[1] == "N" else -1)
        west = int(named[4]) * (1 if named[3] == "E" else -1)
        if -90 <= south < 90 and -180 <= west < 180:
            return south, west
    raise BadFileError("is not named for its south-west corner, as N42W123.hgt is")


def _content(path: Path) -> bytes:
    try:
        content = _unpacked(path, max(_SIDE_BY_BYTES) + 1)
    # The last two are zipfile's errors for a password and for an unknown compression.
    except (EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, NotImplementedError) as error:
        raise BadFileError(f"cannot be unpacked: {error}") from error
    if len(content) not in _SIDE_BY_BYTES:
        raise BadFileError("is not 1,201 or 3,601 samples square; it may have been cut short")
    return content


def _unpacked(path: Path, most_bytes: int) -> bytes:
    suffix = path.suffix.lower()
    if suffix != ".zip":
        with gzip.open(path) if suffix == ".gz" else path.open("rb") as file:
            return file.read(most_bytes)
    with zipfile.ZipFile(path) as archive:
        tiles = [name for name in archive.namelist() if re.search(r"(?i)(^|/)\w[^/]*\.hgt$", name)]
        if len(tiles) != 1:
            raise BadFileError(f"must hold one .hgt tile, and holds {len(tiles)}")
        if _NAME.match(Path(tiles[0]).name) and _corner(Path(tiles[0])) != _corner(path):
            raise BadFileError(f"holds {tiles[0]}, which is another place")
        with archive.open(tiles[0]) as member:
            return member.read(most_bytes)
