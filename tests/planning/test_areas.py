"""Areas from a table to decisions and a map."""

import json

import pytest

import admitd

SQUARE = "POLYGON ((0 0, 1000 0, 1000 1000, 0 1000, 0 0))"
BOW_TIE = "((0 0, 1000 1000, 1000 0, 0 900, 0 0))"


def planned(links, area=SQUARE):
    zone = {"id": "zone", "rx_area": area, "rx_z_m": 0, "max_interference_dbm": -100}
    band = admitd.make_band(frequency="3550-3570MHz", exponent=3, reference_loss_db=40)
    rows = [{"id": i, "tx_x_m": x, "tx_y_m": y, "power_dbm": 20} for i, (x, y) in links.items()]
    return admitd.plan(rows, band, incumbents=[zone])


def test_reports_and_maps_name_the_nearest_edge(tmp_path):
    plan = planned({"close": (1100, 300), "clear": (700, -600)})
    close, clear = plan.rows
    assert (close["blocking_link_id"], clear["admitted"]) == ("zone", True)
    place = [float(word) for word in close["blocking_radio"].split()[::2]]
    assert place == pytest.approx([1000, 300], abs=40)
    plan.write(path := tmp_path / "map.geojson")
    features = json.loads(path.read_text())["features"]
    [spot] = [f for f in features if f["properties"].get("shape") == "nearest_limit"]
    assert spot["geometry"]["coordinates"] == pytest.approx([700, 0], abs=80)


@pytest.mark.parametrize(
    ("area", "cause"),
    [
        (f"POLYGON {BOW_TIE}", "must not cross themselves"),
        (f"MULTIPOLYGON ({SQUARE[8:]}, {BOW_TIE})", "must not cross themselves.* in part 2"),
        ("POLYGON ((0 0, 1 1, 2 2))", "enclose no area"),
    ],
)
def test_an_invalid_polygon_names_its_row(area, cause):
    with pytest.raises(admitd.PlanningError, match=f"row 0: the corners of its polygon {cause}"):
        planned({"a": (5000, 0)}, area)
