"""GeoTIFF elevation files, read with rasterio, which is imported only when one is opened."""

import hashlib
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from admitd.radio.terrain.elevation.grid import Heights, Lattice
from admitd.radio.terrain.elevation.source import (
    HIGHEST_M,
    LOWEST_M,
    BadFileError,
    Footprint,
    Source,
    check_heights,
    stamp_of,
)

SUFFIXES = (".tif", ".tiff")
_WGS_84 = "EPSG:4326"
_METRES_PER_DEG = 111_320
_SAMPLED_SIDE = 512
# Two copies of one file may differ by this much, if one is in whole metres.
_ROUNDING_M = 0.5
_ELLIPSOIDAL = re.compile(r"(?i)ellipsoid|(?<![a-z])HAE(?![a-z])")
_OF_HEIGHTS = re.compile(r"(?i)height|elevation|altitude|vert|(?<![a-z])HAE(?![a-z])")
_OF_SEA_LEVEL = re.compile(r"(?i)geoid|orthometric|EGM|NAVD|sea level")
_METRES_PER_UNIT = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), 0.3048),
    **dict.fromkeys(("us survey foot", "us survey feet", "us-ft", "ftus", "foot_us"), 1200 / 3937),
}
# The digest is of the file alone, so nothing that lies beside it may have a say.
_GDAL_OPTIONS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_GEOREF_SOURCES": "INTERNAL",
    "GTIFF_REPORT_COMPD_CS": "YES",
}


def has_reader() -> bool:
    """Whether rasterio is installed."""
    return find_spec("rasterio") is not None


def require_reader() -> None:
    """Raises BadFileError unless rasterio is installed."""
    if not has_reader():
        raise BadFileError("is a GeoTIFF, which needs: pip install 'admitd[terrain]'")


def survey(path: Path, *, any_datum: bool = False) -> tuple[str, Footprint]:
    """A file's digest and footprint."""
    footprint = checked_footprint(path, any_datum=any_datum)
    return _digest(path), footprint


def checked_footprint(path: Path, *, any_datum: bool = False) -> Footprint:
    """Raises BadFileError for what a look at its header and at two of its corners can show."""
    with _opened(path) as raster:
        if raster.count != 1:
            raise BadFileError(f"has {raster.count} bands, where heights have one")
        if raster.dtypes[0].startswith(("uint8", "int8", "complex")):
            raise BadFileError(f"has samples of type {raster.dtypes[0]}, which are not heights")
        if not raster.crs or raster.transform.is_identity:
            raise BadFileError("does not say where on Earth it lies")
        if not any_datum and _is_above_the_ellipsoid(raster):
            raise BadFileError(
                "has heights above the ellipsoid, which is up to 100 m from sea level; convert"
                " them, as with: gdalwarp -t_srs EPSG:4326+3855"
            )
        # A download that was cut short lacks its last block.
        for corner in slice(_SAMPLED_SIDE), slice(-_SAMPLED_SIDE, None):
            window = tuple(corner.indices(side)[:2] for side in raster.shape)
            check_heights(_window_m(raster, window))
        footprint = _footprint(raster)
    south, north, west, east = footprint[:4]
    if not (-91 < south < north < 91 and -541 < west < east < 541):
        raise BadFileError("lies off the Earth; its coordinate system may be wrong")
    return footprint


def read(source: Source, lattice: Lattice) -> Heights:
    """A file's heights at the places of `lattice`, with NaN where it has none."""
    stamp = stamp_of(source.path)
    if stamp != source.stamp and _digest(source.path) != source.digest:
        raise BadFileError("has changed")
    with _opened(source.path) as raster:
        heights_m = _in_metres(raster, _resampled(raster, lattice, source.footprint))
    if stamp_of(source.path) != stamp:
        raise BadFileError("has changed")
    heights_m[(heights_m < LOWEST_M) | (heights_m > HIGHEST_M)] = np.nan
    return heights_m


def disagree(one: Path, other: Path) -> bool:
    """Whether two files of one grid have different heights at a place where both have one."""
    with _opened(one) as first, _opened(other) as second:
        if first.shape != second.shape:
            return True
        for top in range(0, first.height, _SAMPLED_SIDE):
            window = (top, min(top + _SAMPLED_SIDE, first.height)), (0, first.width)
            first_m, second_m = (_window_m(raster, window) for raster in (first, second))
            both = (np.minimum(first_m, second_m) >= LOWEST_M) & (
                np.maximum(first_m, second_m) <= HIGHEST_M
            )
            if (np.abs(first_m[both] - second_m[both]) > _ROUNDING_M).any():
                return True
    return False


def _window_m(raster: Any, window: tuple[tuple[int, int], ...]) -> Heights:
    values = raster.read(1, window=window, masked=True, out_dtype="float32")
    return _in_metres(raster, values.filled(np.nan))


def _is_above_the_ellipsoid(raster: Any) -> bool:
    """By the third axis of its coordinate system, its vertical datum, or else a tag in words."""
    wkt = raster.crs.to_wkt(version="WKT2_2019")
    vertical = wkt.partition("VERTCRS[")[2].partition("USAGE[")[0]
    if "ellipsoidal height" in wkt.lower() or _ELLIPSOIDAL.search(vertical):
        return True
    tags = [*raster.tags().items(), *raster.tags(1).items(), ("", raster.descriptions[0])]
    return not _OF_SEA_LEVEL.search(vertical) and any(
        _ELLIPSOIDAL.search(tag) and _OF_HEIGHTS.search(tag) and not _OF_SEA_LEVEL.search(tag)
        for tag in (f"{key} {value}" for key, value in tags)
    )


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import rasterio
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

    # `survey` has its own words for that.
    warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
    try:
        with rasterio.Env(**_GDAL_OPTIONS), rasterio.open(path, driver="GTiff") as raster:
            yield raster
    except (RasterioError, CRSError, CPLE_BaseError) as error:
        reason = " ".join(str(error.__cause__ or error).split())
        raise BadFileError(f"cannot be read as a GeoTIFF: {reason}") from error


def _in_metres(raster: Any, values: Heights) -> Heights:
    """`values` is overwritten."""
    unit_m = _metres_per_unit(raster)
    values *= raster.scales[0] * unit_m
    values += raster.offsets[0] * unit_m
    return values


def _metres_per_unit(raster: Any) -> float:
    """Of its heights. GDAL gives the unit of a vertical coordinate system as that of the band."""
    if unit := raster.units[0]:
        if unit.lower() not in _METRES_PER_UNIT:
            raise BadFileError(f"has heights in {unit!r}, which is neither metres nor feet")
        return _METRES_PER_UNIT[unit.lower()]
    if raster.crs.is_projected and raster.crs.linear_units_factor[1] != 1:
        raise BadFileError(
            f"is laid out in {raster.crs.linear_units} and gives no unit for its heights; "
            "set one, as with: gdal_edit -units ft"
        )
    return 1.0


def _footprint(raster: Any) -> Footprint:
    from rasterio.warp import transform_bounds

    xs, ys = zip(
        *(
            raster.xy(row, column, offset="ul")
            for row in (0, raster.height)
            for column in (0, raster.width)
        ),
        strict=True,
    )
    bounds = float(min(xs)), float(min(ys)), float(max(xs)), float(max(ys))
    west, south, east, north = transform_bounds(raster.crs, _WGS_84, *bounds, densify_pts=101)
    if raster.crs.is_geographic and _is_near(bounds, (west, south, east, north)):
        # A datum within metres of WGS 84 keeps its own lattice.
        west, south, east, north = bounds
    elif east < west:
        east += 360
    if raster.crs.is_geographic:
        rows_per_deg, columns_per_deg = 1 / raster.res[1], 1 / raster.res[0]
    else:
        # Twice as fine as the file, whose samples fall between those of any lattice.
        rows_per_deg = 2 * _METRES_PER_DEG / (min(raster.res) * raster.crs.linear_units_factor[1])
        columns_per_deg = rows_per_deg * math.cos(math.radians((south + north) / 2))
    sample = north - 0.5 / rows_per_deg, west + 0.5 / columns_per_deg
    return Footprint(south, north, west, east, rows_per_deg, columns_per_deg, *sample)


def _is_near(first_deg: tuple[float, ...], second_deg: tuple[float, ...]) -> bool:
    return all(
        abs(math.remainder(one - other, 360)) < 5e-5
        for one, other in zip(first_deg, second_deg, strict=True)
    )


def _resampled(raster: Any, lattice: Lattice, footprint: Footprint) -> Heights:
    from rasterio.enums import Resampling
    from rasterio.transform import Affine
    from rasterio.vrt import WarpedVRT

    height_deg, width_deg = 1 / lattice.rows_per_deg, 1 / lattice.columns_per_deg
    north_deg, west_deg = lattice.north_deg + height_deg / 2, lattice.west_deg - width_deg / 2
    # A file's longitudes may run on past 180, or start before -180.
    centre_deg = west_deg + lattice.columns * width_deg / 2
    west_deg += 360 * round(((footprint.west_deg + footprint.east_deg) / 2 - centre_deg) / 360)
    with WarpedVRT(
        raster,
        crs=_WGS_84,
        transform=Affine(width_deg, 0, west_deg, 0, -height_deg, north_deg),
        width=lattice.columns,
        height=lattice.rows,
        resampling=Resampling.bilinear,
        tolerance=0.001,
        dtype="float32",
        nodata=math.nan,
    ) as warped:
        heights_m: Heights = warped.read(1)
    return heights_m
