"""Elevation files: the heights that each kind gives, and what bad and changing ones do."""

import gzip
import os
import shutil
import struct
import sys
import zipfile

import numpy as np
import pytest
import rasterio
from pyproj import Geod, Transformer
from rasterio.transform import Affine
from scipy.interpolate import interpn

from admitd.errors import FailedPreconditionError, SetupError
from admitd.radio.terrain import ElevationData
from admitd.radio.terrain.elevation import geotiff, hgt
from tests.radio.terrain.ground import radios_on, read_tile, write_hills, write_tile
from tests.radio.terrain.rasters import write_degree, write_raster

WGS_84 = Geod(ellps="WGS84")
NAME = "N42W123.hgt"
IN_GERMANY = Affine(0.01, 0, 10, 0, -0.01, 50)
NEARLY = Affine(0.01, 0, 10 + 1e-9, 0, -0.01, 50)


def slope_m(latitude_deg, longitude_deg):
    """A plane, which interpolation gives back whatever the lattice."""
    return 1000 + 700 * (latitude_deg - 42) - 400 * (longitude_deg + 123)


def tile_heights_m(tile, latitude_deg, longitude_deg, south=42, west=-123):
    heights_m = read_tile(tile)[::-1]
    axis = np.linspace(0, 1, len(heights_m))
    places = np.stack([latitude_deg - south, longitude_deg - west], -1)
    return interpn((axis, axis), heights_m, places, bounds_error=False, fill_value=None)


def zipped(path, members):
    path.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def assert_slope(data, places, within_m=0.15):
    assert data.ground_m(*places.T[:2]) == pytest.approx(slope_m(*places.T[:2]), abs=within_m)


@pytest.mark.parametrize(("side", "south", "west"), [(1201, 42, -123), (3601, -36, 174)])
def test_a_tile_gives_bilinear_heights_up_to_its_corners(tmp_path, side, south, west):
    noise_m = np.random.default_rng(0).integers(-400, 8800, (side, side))
    tile = write_tile(tmp_path, noise_m, south, west)
    corners = [[south + north, west + east, 0] for north in (0, 1) for east in (0, 1)]
    places = np.concatenate([radios_on(2000, 0, south, west), corners]).T[:2]
    expected_m = tile_heights_m(tile, *places, south, west)
    assert ElevationData(tile).ground_m(*places) == pytest.approx(expected_m, abs=0.005)


def test_packing_and_place_change_neither_heights_nor_digest(tmp_path):
    tile = write_hills(tmp_path / "plain")
    gzipped = tmp_path / "n42w123.HGT.gz"
    gzipped.write_bytes(gzip.compress(tile.read_bytes(), 1))
    members = {NAME: tile.read_bytes(), f"__MACOSX/._{NAME}": b"x", "readme.txt": b""}
    archive = zipped(tmp_path / "deep" / "N42W123.SRTMGL3.hgt.zip", members)
    (tmp_path / f"._{NAME}").write_text("another program's")
    plain, places = ElevationData(tile), radios_on(100).T[:2]
    for data in map(ElevationData, (gzipped, archive, tmp_path)):
        assert data.digest == plain.digest
        assert np.array_equal(data.ground_m(*places), plain.ground_m(*places))


def test_the_digest_follows_each_sample_and_each_place(tmp_path):
    heights_m = np.zeros((1201, 1201))
    tiles = [write_tile(tmp_path / "a", heights_m), write_tile(tmp_path / "b", heights_m, 43)]
    heights_m[1200, 1200] = 1
    tiles.append(write_tile(tmp_path / "c", heights_m))
    assert len({ElevationData(tile).digest for tile in tiles}) == 3


def test_voids_are_filled_from_their_neighbours(tmp_path):
    heights_m = np.full((1201, 1201), 700)
    heights_m[:, 600:] = 900
    heights_m[:3, :3] = heights_m[590:611, 590:611] = heights_m[300, 900] = -32768
    data = ElevationData(write_tile(tmp_path, heights_m))
    assert data.ground_m([43, 42.75], [-123, -122.25]).tolist() == [700, 900]
    assert 700 < data.ground_m(42.5, -122.5) < 900


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ((42.1, -122.9), (42.3, -122.7)),
        ((42.1, -122.2), (43.9, -121.1)),
        ((-16.8, 179.7), (-16.2, -179.8)),
        ((78.9, 15.1), (78.2, 16.9)),
    ],
)
def test_a_profile_follows_the_geodesic_and_finds_0_m_in_gaps(tmp_path, first, second):
    corners = {(int(end[0] // 1), int(end[1] // 1)) for end in (first, second)}
    tiles = {corner: write_hills(tmp_path, *corner) for corner in corners}
    distance_m, ground_m = ElevationData(tmp_path).profile(first, second, 30)
    line = WGS_84.inv_intermediate(
        *first[::-1],
        *second[::-1],
        len(ground_m),
        initial_idx=0,
        terminus_idx=0,
        return_back_azimuth=True,
    )
    assert distance_m[-1] == pytest.approx(line.dist, abs=0.05)
    assert len(ground_m) - 1 == min(np.ceil(line.dist / 30), 1500)
    latitude, longitude, expected_m = np.array(line.lats), np.array(line.lons), 0 * ground_m
    for corner, tile in tiles.items():
        on = (latitude // 1 == corner[0]) & (longitude // 1 == corner[1])
        expected_m[on] = tile_heights_m(tile, latitude[on], longitude[on], *corner)
    assert ground_m == pytest.approx(expected_m, abs=0.1)


def test_a_gap_has_no_height_and_the_antimeridian_has_two_names(tmp_path):
    data = ElevationData(write_tile(tmp_path, 50, -17, 179))
    assert data.ground_m(-16.5, [180, -180]).tolist() == [50, 50]
    assert np.isnan(data.ground_m([-16.5, -15.999, np.nan], [-179.999, 179.5, 179.5])).all()


@pytest.mark.parametrize(
    "options",
    [
        {"compress": "deflate", "predictor": 3, "tiled": True},
        {"compress": "lzw", "crs": "EPSG:4269", "nodata": -999999},
        {"compress": "zstd", "dtype": "float64", "bigtiff": "yes", "endianness": "big"},
    ],
)
def test_a_geotiff_gives_its_heights(tmp_path, options):
    data = ElevationData(write_degree(tmp_path / "a.tif", slope_m, **options))
    assert_slope(data, radios_on(200, 0, 42.01, span_deg=0.98))


def test_a_geotiff_may_start_in_the_south(tmp_path):
    steps_deg = (np.arange(100) + 0.5) / 100
    heights_m = slope_m(42 + steps_deg[:, None], -123 + steps_deg).astype("float32")
    path = write_raster(tmp_path / "a.tif", heights_m, Affine(0.01, 0, -123, 0, 0.01, 42))
    assert_slope(ElevationData(path), radios_on(200, 0, 42.01, -122.99, span_deg=0.98))


def test_tiles_without_a_southern_row_meet_and_reach_their_corners(tmp_path):
    for south, west in (42, -123), (42, -122), (43, -123), (43, -122):
        write_degree(tmp_path / f"{south}{west}.tif", slope_m, south, west)
    data = ElevationData(tmp_path)
    assert_slope(data, radios_on(500, 0, 42.98, -122.02, span_deg=0.04))
    assert_slope(data, np.array([[42.0, -121.0], [42.001, -122.5], [44, -123]]), within_m=10)


@pytest.mark.parametrize(
    ("crs", "unit", "metres_per_unit"),
    [("EPSG:32610", None, 1), ("EPSG:2270", "ft", 0.3048), ("EPSG:32610+6360", None, 1200 / 3937)],
)
def test_a_projected_geotiff_in_metres_or_feet(tmp_path, crs, unit, metres_per_unit):
    to_map = Transformer.from_crs("EPSG:4326", crs.split("+")[0])
    x, y = to_map.transform(43.0, -122.0)
    offsets = 100 * (np.arange(200) - 99.5)
    places = to_map.transform(*np.meshgrid(x + offsets, y - offsets), direction="INVERSE")
    heights = (slope_m(*places) / metres_per_unit).astype("float32")
    transform = Affine(100, 0, x - 10_000, 0, -100, y + 10_000)
    data = ElevationData(write_raster(tmp_path / "a.tiff", heights, transform, crs, unit))
    assert_slope(data, radios_on(200, 0, 42.98, -122.02, span_deg=0.04))
    assert np.isnan(data.ground_m(42.8, -122.0))


@pytest.mark.parametrize("west", [179.5, -180.5])
def test_a_geotiff_may_cross_the_antimeridian(tmp_path, west):
    path = write_degree(tmp_path / "a.tif", lambda _, east: 1000 * (east - west), -17, west)
    assert ElevationData(path).ground_m(-16.5, [179.75, -179.75]) == pytest.approx([250, 750], 1e-3)


def test_a_hole_in_a_geotiff_is_filled_but_its_sea_is_a_gap(tmp_path):
    def island_m(latitude, longitude):
        is_hole = np.hypot(latitude - 42.5, longitude + 122.75) < 0.05
        return np.where(is_hole | (longitude > -122.5), -9999, 300)

    data = ElevationData(write_degree(tmp_path / "a.tif", island_m, dtype="int16", nodata=-9999))
    assert data.ground_m(42.5, -122.75) == 300
    assert np.isnan(data.ground_m(42.5, -122.25))


def test_in_a_mixed_folder_the_finest_file_gives_each_height(tmp_path):
    write_tile(tmp_path, 100)
    write_degree(tmp_path / "coarse.tif", lambda *_: 200, 42, -122.5)
    fine = Affine(1 / 2400, 0, -122.9, 0, -1 / 2400, 42.6)
    write_raster(tmp_path / "inner" / "fine.tif", np.full((480, 480), 300, "int16"), fine)
    heights_m = ElevationData(tmp_path).ground_m(42.5, [-122.95, -122.8, -122.2, -121.8])
    assert heights_m.tolist() == [100, 300, 100, 200]


def test_a_second_start_reads_no_file_and_a_path_only_those_that_it_crosses(tmp_path, monkeypatch):
    flat = write_tile(tmp_path, 7)
    (tmp_path / "many").mkdir()
    for west in range(10, 50):
        (tmp_path / "many" / f"N10E{west:03}.hgt").symlink_to(flat)
    write_degree(tmp_path / "a.tif", slope_m, 43)
    digest, read, content = ElevationData(tmp_path).digest, [], hgt._content
    monkeypatch.setattr(hgt, "_content", lambda path: read.append(path.name) or content(path))
    monkeypatch.setattr(geotiff, "survey", lambda path: pytest.fail(f"read {path}"))
    data = ElevationData(tmp_path)
    assert (data.digest, data.used_bytes, read) == (digest, 0, [])
    data.profile((10.5, 20.5), (10.5, 21.5), 30)
    assert read == ["N10E020.hgt", "N10E021.hgt"]


def test_a_start_notices_a_change_that_kept_the_size_and_the_date(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    tile = write_tile(tmp_path, 7)
    before, status = ElevationData(tmp_path).digest, tile.stat()
    os.utime(write_tile(tmp_path, 8), ns=(status.st_atime_ns, status.st_mtime_ns))
    after = ElevationData(tmp_path).digest
    assert after != before
    [notes] = tmp_path.rglob("*.json")
    notes.write_text("[[")
    assert ElevationData(tmp_path).digest == after


@pytest.fixture(params=["hgt", "tif"])
def write_flat(request, tmp_path):
    if request.param == "hgt":
        return lambda height_m: write_tile(tmp_path, height_m)
    return lambda height_m: write_degree(tmp_path / "a.tif", lambda *_: height_m)


def test_a_file_that_changes_or_goes_gives_an_error_until_it_is_back(write_flat):
    path = write_flat(7)
    data = ElevationData(path)
    for spoil in lambda: write_flat(8), lambda: os.truncate(path, 100), path.unlink:
        spoil()
        with pytest.raises(FailedPreconditionError, match=path.name):
            data.ground_m(42.5, -122.5)
    write_flat(7)
    assert data.ground_m(42.5, -122.5) == 7
    write_flat(8)
    assert data.ground_m(42.5, -122.5) == 7


def cut(path):
    os.truncate(path, path.stat().st_size - 20)


def flat_tile():
    return bytes(2 * 1201**2)


def raster(folder, heights=None, transform=IN_GERMANY, **options):
    heights = np.ones((50, 50), "int16") if heights is None else heights
    return write_raster(folder / "a.tif", heights, transform, **options)


def tagged(path, **tags):
    with rasterio.open(path, "r+") as file:
        file.update_tags(**tags)


def with_vertical_code(path, code):
    """In place of EGM96's. GeoTIFF 1.0 has codes for ellipsoids, which GDAL does not write."""
    old, new = (struct.pack("<4H", 4096, 0, 1, value) for value in (5773, code))
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize("name", ["x_HEM.tif", "AUXFILES/x.tif", "x_WBM.tif", "x_num.tif"])
def test_a_layer_beside_the_heights_is_never_the_ground(tmp_path, name):
    alone = ElevationData(write_degree(tmp_path / "x_DEM.tif", slope_m))
    write_degree(tmp_path / name, lambda *_: 1.5, steps=240)
    data = ElevationData(tmp_path)
    assert (data.digest, data.ground_m(42.5, -122.5)) == (alone.digest, pytest.approx(1150, abs=1))


def test_one_grid_saved_twice_with_heights_above_a_geoid_is_no_rival(tmp_path):
    write_degree(tmp_path / "a.tif", slope_m, crs="EPSG:4326+3855")
    copy = write_degree(tmp_path / "b.tif", slope_m, compress="deflate")
    tagged(copy, HISTORY="ellipsoidal heights converted to EGM2008")
    assert ElevationData(tmp_path).ground_m(42.5, -122.5) == pytest.approx(1150, abs=1)


def test_the_seams_between_tiles_are_no_gaps_but_a_missing_tile_is(tmp_path):
    for south, west in (42, -123), (43, -123), (42, -122):
        write_degree(tmp_path / f"{south}{west}.tif", slope_m, south, west)
    firsts = np.array([[42.9, -122.5], [42.5, -122.1], [43.5, -122.1]])
    seconds = np.array([[43.1, -122.4], [42.4, -121.9], [42.9, -121.5]])
    [(row, places)] = ElevationData(tmp_path).gaps_between(firsts, seconds, 30)
    assert (row, {hgt.tile_name(*place) for place in places}) == (2, {"N43W122"})


BAD = [
    ("no elevation data", lambda f: (f / "notes.txt").touch()),
    ("cannot read", shutil.rmtree),
    ("cannot be read", lambda f: (f / NAME).symlink_to("nowhere")),
    ("cut short", lambda f: cut(write_tile(f, 0))),
    ("cut short", lambda f: (f / NAME).touch()),
    ("not a regular file", lambda f: os.mkfifo(f / NAME)),
    ("south-west corner", lambda f: write_tile(f, 0).rename(f / "hills.hgt")),
    ("south-west corner", lambda f: write_tile(f, 0, 90, 0)),
    ("byte order", lambda f: (f / NAME).write_bytes(np.full(1201**2, 100, "<i2").tobytes())),
    ("sea's floor", lambda f: write_tile(f, -3000)),
    ("different heights", lambda f: (write_tile(f, 0), write_tile(f / "other", 1))),
    ("different heights", lambda f: (raster(f), raster(f / "b", np.full((50, 50), 3, "int16")))),
    ("different heights", lambda f: (raster(f), raster(f / "b", unit="ft", transform=NEARLY))),
    ("above the ellipsoid", lambda f: raster(f, crs="EPSG:4979")),
    ("above the ellipsoid", lambda f: raster(f, crs="EPSG:4937")),
    ("above the ellipsoid", lambda f: tagged(raster(f), VERTICAL_DATUM="WGS84 Ellipsoid")),
    ("above the ellipsoid", lambda f: with_vertical_code(raster(f, crs="EPSG:4326+5773"), 5030)),
    ("another layer", lambda f: raster(f).rename(f / "Copernicus_DSM_10_N49_00_E010_00_HEM.tif")),
    ("Not a gzipped file", lambda f: (f / f"{NAME}.gz").write_text("<html>")),
    ("unpacked", lambda f: (f / f"{NAME}.gz").write_bytes(gzip.compress(flat_tile())[:-9])),
    ("unpacked", lambda f: cut(zipped(f / f"{NAME}.zip", {NAME: flat_tile()}))),
    ("holds 0", lambda f: zipped(f / f"{NAME}.zip", {"readme.txt": b""})),
    ("another place", lambda f: zipped(f / f"{NAME}.zip", {"N43W123.hgt": flat_tile()})),
    ("as a GeoTIFF", lambda f: (f / "a.tif").write_text("<html>")),
    ("as a GeoTIFF", lambda f: cut(write_degree(f / "a.tif", slope_m, compress="deflate"))),
    ("3 bands", lambda f: raster(f, np.ones((3, 50, 50), "int16"))),
    ("not heights", lambda f: raster(f, np.ones((50, 50), "uint8"))),
    ("no land has", lambda f: raster(f, np.full((50, 50), 12_000, "int16"))),
    ("where on Earth", lambda f: raster(f, crs=None)),
    ("off the Earth", lambda f: raster(f, transform=Affine(30, 0, 5e5, 0, -30, 4e6))),
    ("neither metres nor feet", lambda f: raster(f, unit="fathom")),
    ("no unit", lambda f: raster(f, crs="EPSG:2270")),
]


@pytest.mark.parametrize(("words", "spoil"), BAD, ids=[words for words, _ in BAD])
def test_bad_data_gets_one_line_that_names_it(tmp_path, words, spoil):
    spoil(tmp_path)
    with pytest.raises(SetupError) as caught:
        ElevationData(tmp_path)
    assert words in str(caught.value).replace(str(tmp_path), "")
    assert str(tmp_path) in str(caught.value)
    assert "\n" not in str(caught.value)


def test_without_the_extra_tiles_work_and_a_geotiff_says_what_to_install(tmp_path, monkeypatch):
    ElevationData(raster(tmp_path))
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert ElevationData(write_tile(tmp_path / "tiles", 7)).ground_m(42.5, -122.5) == 7
    with pytest.raises(SetupError, match=r"pip install 'admitd\[terrain\]'"):
        ElevationData(tmp_path / "a.tif")
