"""What a height is measured from, and what happens where that or the height is not known."""

import pytest

from admitd.files import columns, records
from admitd.files.input_error import InputError
from admitd.v1 import admission_pb2 as pb
from tests.files.reading import BAND, link, opened, problems
from tests.files.test_geojson import collection, feature
from tests.files.test_kml import kml
from tests.support.builders import mhz

GROUND, SEA = pb.HEIGHT_REFERENCE_GROUND, pb.HEIGHT_REFERENCE_SEA_LEVEL
HILLS = pb.Band(
    frequency=mhz(3550, 3700),
    propagation={"terrain": {"dataset": "t"}},
    defaults={"height_reference": GROUND},
)


def table(headers, *rows):
    return "\n".join([f"tx_lat,tx_lon,{headers}", *(f"46,10,{row}" for row in rows)])


def height(directory, content, band=HILLS, **flags):
    position = link(directory, content, band=band, **flags).transmitter.geo
    return position.height_m, position.height_reference


@pytest.mark.parametrize(
    ("headers", "reference"),
    [
        (
            "rcamsl_meters|HEIGHTAMSL|Height (m AOD)|Height AHD|Altura msnm|m a.s.l.|hmsl",
            SEA,
        ),
        ("Height (NAVD88)|Orthometric height|Height above mean sea level|Höhe ü. NN", SEA),
        (
            "rcagl|HAGL|Height above ground level [m]|Height A.G.L.|Hauteur / sol|Elevation AGL",
            GROUND,
        ),
        ("Height (masl)|Height above datum|GPS altitude (MSL)", SEA),
        ("Antenna height|height_to_center_raat|Eagle height|Altura antena", 0),
    ],
)
def test_a_header_says_what_a_height_is_above(tmp_path, headers, reference):
    read = {
        header: height(tmp_path, table(header, 30), column=[f"tx_height_m={header}"])
        for header in headers.split("|")
    }
    assert read == dict.fromkeys(read, (30, reference))


@pytest.mark.parametrize(
    ("column", "headers"),
    [
        ("tx_height_m", "HAAT|ehaat_m|Effective height|Height above average terrain|HNMT|Heff"),
        (
            "tx_height_m",
            "Ellipsoidal height|h_ell|Height (WGS84)|alt_hae|Geodetic height|Height above roof",
        ),
        ("tx_height_m", "GPS height|gnss_alt|GPSAltitude"),
        ("tx_height_agl_m", "rcamsl|Height ASL|HAAT|Ground elevation"),
        ("tx_height_amsl_m", "rcagl|Height above ground|HAE"),
    ],
)
def test_a_height_above_something_else_is_refused(tmp_path, column, headers):
    for header in headers.split("|"):
        with pytest.raises(InputError, match=r"is a height above|is measured from"):
            link(tmp_path, table(header, 30), column=[f"{column}={header}"], unit=[f"{column}=m"])


@pytest.mark.parametrize(
    ("headers", "cells", "problem"),
    [
        ("id", "a", "the height is missing"),
        ("tx_height_m", "", "the height is missing"),
        ("tx_height_agl_m", "0", "the height is missing"),
        ("tx_height_agl_m,tx_height_amsl_m", "0,0.0", "the height is missing"),
        ("tx_height_m,tx_height_agl_m", "10,30", "disagrees with tx_height_agl_m"),
        ("tx_height_m", "9999", "stands for no data"),
        ("tx_height_m,tx_height_datum", "30,WGS84 ellipsoid", "is neither ground"),
        ("tx_height_m,Height type", "30,HAAT", "'HAAT' is neither ground"),
    ],
)
def test_terrain_needs_one_known_height(tmp_path, headers, cells, problem):
    assert problem in problems(tmp_path, table(headers, cells), band=HILLS)[0]


@pytest.mark.parametrize(
    ("header", "problem"),
    [
        ("Ground elevation", "height of the ground"),
        ("tx_site_elev_m", "height of the ground"),
        ("Altitude", "usually above sea level"),
    ],
)
def test_an_elevation_is_no_mast(tmp_path, header, problem):
    flags = {"band": HILLS, "column": [f"tx_height_m={header}"]}
    assert problem in problems(tmp_path, table(header, 830), **flags)[0]


@pytest.mark.parametrize(
    ("headers", "cells", "default", "expected"),
    [
        ("tx_height_m", "0", ["tx_height_m=60"], (60, 0)),
        ("tx_height_m", "0", ["tx_height_m=0"], (0, 0)),
        ("tx_height_agl_m,tx_height_amsl_m", "0,851", ["tx_height_m=60"], (851, SEA)),
        ("tx_height_agl_m,tx_height_amsl_m", "51,851", [], (51, GROUND)),
        ("tx_height_m,height_type", "851,AMSL", [], (851, SEA)),
        ("tx_height_m,Datum,Mount", "51,WGS84,ground", [], (51, 0)),
    ],
)
def test_the_known_height_holds(tmp_path, headers, cells, default, expected):
    assert height(tmp_path, table(headers, cells), default=default) == expected


def test_each_end_has_its_own_column_of_references(tmp_path):
    content = table("tx_height_m,rx_lat,rx_lon,rx_height_m,Ref A,Ref B", "30,3,4,830,AGL,AMSL")
    read = link(tmp_path, content)
    assert (read.transmitter.geo.height_reference, read.receiver.geo.height_reference) == (
        GROUND,
        SEA,
    )


def test_feet_may_be_glued_to_the_reference(tmp_path):
    assert height(tmp_path, table("ftamsl", 100), column=["tx_height_m=ftamsl"]) == (30.48, SEA)


def test_a_third_number_in_geojson_is_none_or_above_the_ellipsoid(tmp_path):
    zero, other = (collection(feature("Point", [10, 46, z])) for z in (0.0, 830))
    assert height(tmp_path, zero, BAND, default=["tx_height_m=60"]) == (60, 0)
    assert "above the ellipsoid" in problems(tmp_path, other, band=HILLS)[0]
    assert height(tmp_path, other, default=["tx_height_reference=AMSL"]) == (830, SEA)
    assert height(tmp_path, other, column=["tx_height_m="], default=["tx_height_m=9"]) == (9, 0)


@pytest.mark.parametrize(
    ("mode", "altitude", "expected"),
    [
        ("", 375, (60, 0)),
        ("clampToGround", 375, (60, 0)),
        ("relativeToGround", 0, (60, 0)),
        ("relativeToGround", 12, (12, GROUND)),
        ("absolute", 375, (375, SEA)),
    ],
)
def test_kml_has_a_height_only_in_a_mode_that_uses_it(tmp_path, mode, altitude, expected):
    tag = mode and f"<altitudeMode>{mode}</altitudeMode>"
    point = f"<Point>{tag}<coordinates>10,46,{altitude}</coordinates></Point>"
    assert height(tmp_path, kml(point), default=["tx_height_m=60"]) == expected


def compare(directory, content, band=BAND):
    links, context = opened(directory, content, columns.CANDIDATES, band=band)
    assert not any(each.problem for each in records.read_candidates(links, context))
    context.heights.check()


THREE = "tx_height_m,tx_height_agl_m,tx_height_amsl_m"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (table(THREE, ",30,", ",,830"), "above the ground, but .* row 3, is above sea level"),
        (table(THREE, "30,,", ",,830"), "is far lower"),
        (table(THREE, ",,", ",,830"), "has no height"),
        (table(THREE, ",,0", ",,830"), "has no height"),
        (f"tx_x_m,tx_y_m,{THREE}\n0,0,,30,\n0,0,,,830", "above the ground, but"),
        (
            collection(feature("Point", [1, 2, 830]), feature("Point", [1, 2], tx_height_agl_m=9)),
            "above the ellipsoid",
        ),
    ],
)
def test_without_terrain_heights_must_share_a_reference(tmp_path, content, said):
    with pytest.raises(InputError, match=said):
        compare(tmp_path, content)


def test_heights_that_compare_are_read(tmp_path):
    compare(tmp_path, table(THREE, ",30,", ",,830"), HILLS)
    compare(tmp_path, table(THREE, "810,,", ",,830"))
    compare(tmp_path, table(THREE, "10,,", ",30,", ",,"))
    compare(tmp_path, table(THREE, "10,,", ",,830"), pb.Band(defaults={"height_reference": SEA}))
