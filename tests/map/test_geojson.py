import json

import pyogrio
import pyproj
import pytest

from admitd.map import write_map
from tests.map.samples import BAND, MARKUP, flat, geo, grant, malformed, refusal, town


@pytest.fixture
def path(tmp_path):
    return tmp_path / "map.geojson"


def features(path, links, refused=()):
    write_map(path, BAND, links, refused)
    return json.loads(path.read_text(), parse_constant=pytest.fail)["features"]


def test_a_feature_has_the_columns_of_a_link_file_and_the_outcome(path):
    [feature] = features(path, [grant("007", geo(40, -74), geo(41, -73), sinr_db=0)])
    assert feature["geometry"] == {"type": "LineString", "coordinates": [[-74, 40], [-73, 41]]}
    expected = {"id": "007", "outcome": "admitted", "sinr_db": 0, "low_mhz": 3550, "rx_lat": 41}
    assert feature["properties"].items() >= expected.items()


def test_a_refusal_names_its_cause_and_its_blocker(path):
    mill = features(path, *town())[5]["properties"]
    expected = {"outcome": "harms_protected", "blocking_link_id": "station", "shortfall_db": 4.5}
    assert mill.items() >= expected.items()


@pytest.mark.parametrize(
    ("ends", "kind", "coordinates"),
    [
        ((geo(1, 2), None), "Point", [2, 1]),
        ((None, geo(0, 0)), "Point", [0, 0]),
        ((geo(1, 2), geo(1, 2)), "Point", [2, 1]),
        ((geo(1, 180), geo(1, -180)), "Point", [-180, 1]),
        ((geo(1, 179), geo(2, -180)), "LineString", [[179, 1], [180, 2]]),
        ((flat(179, 0), flat(-179, 0)), "LineString", [[179, 0], [-179, 0]]),
        (
            (geo(0, 179), geo(4, -177)),
            "MultiLineString",
            [[[179, 0], [180, 1]], [[-180, 1], [-177, 4]]],
        ),
        (
            (geo(4, -177), geo(0, 179)),
            "MultiLineString",
            [[[-177, 4], [-180, 1]], [[180, 1], [179, 0]]],
        ),
    ],
)
def test_geometry(path, ends, kind, coordinates):
    [feature] = features(path, [grant("a", *ends)])
    assert feature["geometry"] == {"type": kind, "coordinates": coordinates}


def test_malformed_candidates_keep_their_row_without_a_geometry(path):
    written = features(path, [grant("good", flat(0, 0))], malformed())
    assert [feature["geometry"] for feature in written[1:]] == [None] * 5


def test_malformed_candidates_do_not_decide_the_kind_of_map(path):
    wrong_kind = [refusal("flat", flat(1, 1), flat(2, 2), why="INVALID")] * 3
    past_the_pole = refusal("polar", geo(91, 0), why="INVALID")
    written = features(path, [], [*wrong_kind, past_the_pole, refusal("weak", geo(1, 2))])
    assert [bool(feature["geometry"]) for feature in written] == [False] * 4 + [True]


def test_a_refusal_from_a_newer_daemon_is_still_a_refusal(path):
    candidate, decision = refusal("new")
    decision.refusal = 99
    assert features(path, [], [(candidate, decision)])[0]["properties"]["outcome"] == "refused"


def test_gdal_reads_a_geographic_band_with_its_ids_as_typed(path):
    """QGIS opens GeoJSON through GDAL."""
    ids = ["007", "007", "1e3", *MARKUP[:-1]]
    write_map(path, BAND, [grant(i, geo(40, -74), geo(41, -73 - n)) for n, i in enumerate(ids)])
    layer, _, _, [read_ids] = pyogrio.raw.read(path, columns=["id"])
    assert layer["crs"] == "EPSG:4326"
    assert list(read_ids) == ids


def test_gdal_reads_a_flat_band_in_metres(path):
    links, refused = town()
    write_map(path, BAND, links, refused + malformed())
    layer = pyogrio.read_info(path, force_total_bounds=True)
    crs = pyproj.CRS(layer["crs"])
    assert (crs.is_engineering, crs.axis_info[0].unit_name) == (True, "metre")
    assert (layer["features"], layer["total_bounds"]) == (12, (0, 0, 1000, 1000))
