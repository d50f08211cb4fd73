import json

import pytest

from admitd.files.input_error import InputError
from admitd.v1 import admission_pb2 as pb
from tests.files.reading import incumbents, link, problems
from tests.support.builders import geo


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


@pytest.mark.parametrize(
    ("kind", "coordinates"),
    [
        ("LineString", [[179, 1, 5], [-179, 2]]),
        ("MultiLineString", [[[179, 1, 5], [-179, 2]]]),
        ("MultiLineString", [[[179, 1, 5], [180, 1.5]], [[-180, 1.5], [-179, 2]]]),
    ],
)
def test_a_line_runs_from_transmitter_to_receiver(tmp_path, kind, coordinates):
    content = collection(feature(kind, coordinates, Name="a", power_dbm=20.125, weight=None))
    assert link(tmp_path, content, column=["id=name"]) == pb.Link(
        id="a", transmitter=geo(1, 179, 5), receiver=geo(2, -179), power_dbm=20.125
    )


def test_a_point_is_a_receiver_if_its_properties_say_so(tmp_path):
    content = collection(
        feature("Point", [1, 2], power_dbm=50) | {"id": "radar"},
        feature("Point", [3, 4, 0], id=7, cap=-110, rx_height_m=30),
    )
    assert incumbents(tmp_path, content, column=["max_interference_dbm=cap"]) == [
        pb.Link(id="radar", transmitter=geo(2, 1), power_dbm=50),
        pb.Link(id="7", receiver=geo(4, 3, 30), max_interference_dbm=-110),
    ]


def test_a_numeric_id_stays_as_typed(tmp_path):
    content = collection(feature("Point", [1, 2], id=0)).replace('"id": 0', '"id": 1e3')
    assert link(tmp_path, content).id == "1e3"


@pytest.mark.parametrize(
    ("bad", "problem"),
    [
        (feature("LineString", [[0, 0], [1, 1], [2, 2]]), "a LineString of two points"),
        (feature("MultiLineString", [[[0, 0], [1, 1]], [[5, 5], [2, 2]]]), "two points"),
        (feature("Polygon", []), "a list of rings"),
        (feature("MultiPoint", []), "must be a Point"),
        (feature("Point", [0]), "a position must be"),
        (feature("Point", [0, 0], weight=[1]), "column weight: it holds a list"),
        (feature("Point", [0, 0], tx_id="\ud800"), "column tx_id: it is not valid Unicode"),
        ("text", "not a GeoJSON feature"),
        ({}, "no geometry and no properties"),
    ],
)
def test_a_bad_feature_is_refused_alone(tmp_path, bad, problem):
    good, found = problems(tmp_path, collection(feature("Point", [0, 0]), bad))
    assert (good, found[:9]) == ("", "feature 2")
    assert problem in found


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"features": [}', "line 1, column 15: not valid JSON"),
        ('[{"id": 1}]', "not a GeoJSON FeatureCollection"),
        (collection(crs={"properties": {"name": "EPSG:3857"}}), "export it as EPSG:4326"),
        ('{"a":' * 100_000, "nested too deeply"),
    ],
    ids=["syntax", "plain", "projected", "deep"],
)
def test_other_json_says_why_it_will_not_do(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        link(tmp_path, content)
