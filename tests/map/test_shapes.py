"""Areas, sweeps and sectors, in each format and in a browser."""

import json
import math
from xml.etree import ElementTree

import pyogrio
import pytest

from admitd.map import write_map
from admitd.map.notes import Notes
from admitd.map.scene import Caption
from admitd.v1 import admission_pb2 as pb
from tests.map.browser import card, colour_at, find, pixel_of
from tests.map.samples import BAND, flat, geo, grant, incumbent, refusal

SPOT, GRANTED = "#c2185b", "#0a66c2"


def facing(radio, azimuth_deg, **more):
    radio.antenna.CopyFrom(pb.Antenna(beamwidth_deg=3, azimuth_deg=azimuth_deg, **more))
    return radio


def coast():
    """A square kilometre: an L-shaped area with a radar, a round zone, a sector and a refusal."""
    waters = facing(flat(150, 500), 0, sweep_deg=90)
    for x_m, y_m in (0, 0), (600, 0), (600, 200), (300, 200), (300, 1000), (0, 1000):
        waters.area.local_corners.add(x_m=x_m, y_m=y_m)
    zone = flat(900, 100)
    zone.area.radius_m = 100
    radar = incumbent("radar", None, waters, budget_used=0.95)
    radar.link.cap_probability = 0.95
    sector = grant("sector", flat(700, 700), flat(700, 900))
    sector.link.more_receivers.extend([flat(900, 700), flat(500, 700)])
    links = [radar, incumbent("zone", None, zone), sector]
    worst = pb.Path(from_link_id="sector", to_radio=facing(flat(300, 800), 90), budget_share=0.95)
    blocked = {"blocking_link_id": "radar", "blocking_radio": facing(flat(500, 200), 0)}
    refused = [refusal("mill", flat(500, 400), None, None, "HARMS_PROTECTED", **blocked)]
    notes = [Notes(explained=pb.ExplainResponse(heard=[worst])), Notes(), Notes(), Notes()]
    return links, refused, {"notes": notes}


def drawings(path):
    features = json.loads(path.read_text())["features"]
    return [(f["properties"], f["geometry"]) for f in features if "drawing_of" in f["properties"]]


def test_the_page_draws_them_and_fits_them_in(open_map):
    links, refused, more = coast()
    page = open_map(links, refused, **more)

    def colour(x_m, y_m, right_px=0, up_px=0):
        x, y = pixel_of(page, x_m, y_m)
        return colour_at(page, x + right_px, y - up_px)

    assert all([colour(50, 900), colour(550, 100), colour(900, 30)])
    assert not any([colour(400, 300), colour(820, 20)])
    assert colour(150, 500, 12, 12) != colour(150, 500, -12, 12) == colour(50, 900)
    assert colour(900, 700) == colour(500, 700) == GRANTED
    assert colour(300, 800, right_px=20) == SPOT
    assert colour(500, 200, up_px=20) is None
    assert page.locator("#spots").is_visible()


def test_cards_name_the_place_and_any_part_can_be_clicked(open_map):
    links, refused, more = coast()
    page = open_map(links, refused, **more)
    page.mouse.click(*pixel_of(page, 0, 300))
    facts = card(page)
    assert facts["Nearest its limit"] == "300 m, 800 m, facing 90°"
    assert facts["Receiver"] == "anywhere in a polygon of 6 corners"
    assert (facts["Cap holds"], "sweeps 90°" in facts["Listens with"]) == ("95% of the time", True)
    page.keyboard.press("Escape")
    page.mouse.click(*pixel_of(page, 550, 700))
    assert card(page)["Receiver"].endswith("and 2 more")
    page.keyboard.press("Escape")
    page.keyboard.press("0")
    page.mouse.click(*pixel_of(page, 500, 400))
    assert card(page)["Fails at"] == "500 m, 200 m, facing 0°"
    x, y = pixel_of(page, 500, 200)
    assert colour_at(page, x + 7, y) == SPOT
    find(page, "zone")
    assert "anywhere within 100" in card(page)["Receiver"]


def test_a_picture_has_them(tmp_path):
    links, refused, more = coast()
    write_map(path := tmp_path / "map.svg", BAND, links, refused, **more)
    picture = ElementTree.parse(path)
    outlines = sorted(
        (each.get("points").split() for each in picture.findall(".//{*}polygon")), key=len
    )
    assert outlines[0][:2] == ["430.0,750.0", "850.0,750.0"]
    assert len(outlines) == 2
    assert len(picture.findall("*[@class='shapes']//{*}line")) == 2
    [ring] = picture.findall("*[@class='spot']/{*}circle")
    assert (ring.get("cx"), ring.get("cy")) == ("640", "190")


def test_a_layer_has_a_feature_for_each(tmp_path):
    links, refused, more = coast()
    write_map(path := tmp_path / "map.geojson", BAND, links, refused, **more)
    found = {(told["drawing_of"], told["shape"]): shape for told, shape in drawings(path)}
    assert found["radar", "nearest_limit"] == {"type": "Point", "coordinates": [300, 800]}
    assert found["sector", "further_radio"]["coordinates"] == [[700, 700], [500, 700]]
    [circle], [wedge] = found["zone", "area"]["coordinates"], found["radar", "sweep"]["coordinates"]
    assert all(math.dist(corner, (900, 100)) == pytest.approx(100) for corner in circle)
    assert all(x >= 150 and y >= 499.99 for x, y in wedge)
    write_map(path, BAND, links, refused, caption=Caption(dry_run=True), **more)
    assert "nearest_limit" not in path.read_text()


@pytest.mark.parametrize("suffix", ["geojson", "kml"])
def test_an_area_is_cut_at_the_antimeridian(tmp_path, suffix):
    waters = geo(1, 179.5)
    for latitude, longitude in (0, 179), (0, -179), (2, -179), (2, 179):
        waters.area.geo_corners.add(latitude_deg=latitude, longitude_deg=longitude)
    write_map(path := tmp_path / f"map.{suffix}", BAND, [incumbent("sea", None, waters)])
    layer = pyogrio.list_layers(path)[-1][0]
    assert pyogrio.read_bounds(path, layer=layer)[1][:, -1].tolist() == [-180, 0, 180, 2]
    for _, shape in drawings(path) if suffix == "geojson" else ():
        longitudes = [{x for x, _ in ring} for [ring] in shape["coordinates"]]
        assert longitudes == [{179, 180}, {-180, -179}]


@pytest.mark.parametrize("suffix", ["html", "svg", "geojson", "kml"])
def test_malformed_shapes_are_left_out(tmp_path, suffix):
    refused = []
    for bad in math.nan, math.inf, -1, 1e300:
        circle, polygon = (
            facing(geo(45, 7), bad, sweep_deg=bad),
            facing(geo(45, 7), bad, sweep_deg=9),
        )
        circle.area.radius_m = bad
        for latitude, longitude in (45, 7), (45, bad), (bad, 8):
            polygon.area.geo_corners.add(latitude_deg=latitude, longitude_deg=longitude)
        refused.append(refusal(str(bad), circle, polygon, why="INVALID"))
        refused[-1][0].link.more_receivers.extend([geo(bad, bad), flat(0, 0)])
    write_map(path := tmp_path / f"map.{suffix}", BAND, [], refused)
    assert "1e+300" in path.read_text()
