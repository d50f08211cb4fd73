"""The base map, from a tile server of the test's own, and terrain, in Chromium."""

import io
import math
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from matplotlib.image import imread, imsave

from admitd.map import write_map
from admitd.map.tiles import tile_source
from admitd.radio.terrain import ElevationData
from admitd.v1 import admission_pb2 as pb
from tests.map.browser import colour_at, find, pixel_of, settle, watched_page
from tests.map.samples import BAND, MARKUP, geo, grant, incumbent, refusal, town
from tests.radio.terrain.ground import SIDE, write_tile


class Chessboard(BaseHTTPRequestHandler):
    """Serves /board/z/x/y: black where x + y is even, and else white. And the map's page."""

    def do_GET(self):
        if self.path == "/private/map.html":
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.send_header("Referrer-Policy", "no-referrer")
            self.end_headers()
            self.wfile.write(self.server.page.read_bytes())
            return
        self.server.asked.append(self.path)
        self.server.referers.add(self.headers["Referer"])
        _, name, _, x, y = self.path.split("/")
        self.send_response(200 if name == "board" else 404)
        self.end_headers()
        if name == "board":
            imsave(self.wfile, np.full((8, 8, 3), (int(x) + int(y)) % 2.0), format="png")

    def log_message(self, *_):
        pass


@pytest.fixture
def tile_server(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Chessboard) as server:
        server.asked, server.origin = [], f"http://127.0.0.1:{server.server_port}"
        server.referers, server.page = set(), tmp_path / "map.html"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def open_over_tiles(browser, tile_server, tmp_path, request):
    """Opens a square of 1 km around a place, on a page whose tiles are the test server's."""
    with watched_page(browser, expected=getattr(request, "param", ())) as page:

        def open_page(latitude, longitude, name="board", **source):
            north, east = 0.5 / 111.2, 0.5 / 111.2 / math.cos(math.radians(latitude))
            west_deg, east_deg = ((longitude + 180 + by) % 360 - 180 for by in (-east, east))
            link = grant("a", geo(latitude - north, west_deg), geo(latitude + north, east_deg))
            tiles = tile_source(f"{tile_server.origin}/{name}/{{z}}/{{x}}/{{y}}", MARKUP[1])
            write_map(tmp_path / "map.html", BAND, [link], tiles=replace(tiles, **source))
            page.goto((tmp_path / "map.html").as_uri())
            settle(page)
            return page

        yield open_page


def is_dark(page, x, y):
    shot = page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})
    return bool(imread(io.BytesIO(shot))[0, 0, 0] < 0.5)


@pytest.mark.parametrize(("x", "y"), [(301, 385), (0, 615)])
def test_the_base_map_loads_only_when_asked_and_lies_in_place(open_over_tiles, tile_server, x, y):
    """The map's middle is a corner of tile x, y at zoom 10, and so of four at each deeper zoom."""
    latitude = math.degrees(math.atan(math.sinh(math.pi * (1 - y / 512))))
    page = open_over_tiles(latitude, x / 1024 * 360 - 180)
    page.click("#zoom-in")
    page.wait_for_timeout(400)
    assert (tile_server.asked, page.is_hidden("#credit")) == ([], True)
    page.get_by_label("Base map").check()
    middle_x, middle_y = pixel_of(page, 500, 500)
    around = [(middle_x + dx, middle_y + dy) for dx, dy in [(-6, -6), (6, 6), (6, -30), (-30, 6)]]
    for _ in range(100):
        if (seen := [is_dark(page, *pixel) for pixel in around]) == [True, True, False, False]:
            break
    assert seen == [True, True, False, False]
    assert page.inner_text("#credit").strip() == MARKUP[1]
    for path in tile_server.asked:
        # The far side of the Earth surrounds the view on this map, and was once painted over it.
        zoom, _, row = map(int, path.split("/")[2:])
        assert (zoom, abs(row - 128 * y) < 5) == (17, True)
    assert len(tile_server.asked) == len(set(tile_server.asked)) <= 42
    page.get_by_label("Base map").uncheck()
    settle(page)
    assert not is_dark(page, *around[0])


@pytest.mark.parametrize("open_over_tiles", [["status of 404"]], indirect=True)
def test_a_base_map_that_does_not_come_is_owned_up_to(open_over_tiles, tile_server):
    page = open_over_tiles(45, 5, "missing")
    page.get_by_label("Base map").check()
    page.wait_for_selector(f"#tile-trouble:text-is('No tiles came from {tile_server.origin}.')")


def test_tiles_that_need_a_referer_are_offered_only_on_a_served_page(open_over_tiles, tile_server):
    page = open_over_tiles(45, 5, needs_referer=True)
    assert page.is_hidden("#show-tiles")
    page.get_by_text("Why is there no base map?").click()
    assert "a page opened from a file cannot" in page.inner_text("#no-tiles")
    page.goto(f"{tile_server.origin}/private/map.html")
    assert (tile_server.asked, page.is_hidden("#no-tiles")) == ([], True)
    with page.expect_response("**/board/**"):
        page.check("#show-tiles")
    assert tile_server.referers == {f"{tile_server.origin}/"}


def test_a_flat_band_has_no_base_map(open_map):
    assert open_map(*town()).get_by_label("Base map").is_hidden()


@pytest.fixture
def ridge(tmp_path):
    """A plain at 100 m, with a ridge of 400 m that runs north to south at 122.5 W."""
    from_crest = np.abs(np.arange(SIDE) - SIDE // 2)
    heights_m = np.tile(100 + np.maximum(300 - 10 * from_crest, 0), (SIDE, 1))
    return ElevationData(write_tile(tmp_path / "ground", heights_m))


def mast(latitude, longitude, height_m, reference=pb.HEIGHT_REFERENCE_GROUND):
    radio = geo(latitude, longitude)
    radio.geo.height_m, radio.geo.height_reference = height_m, reference
    return radio


def test_terrain_is_shaded_and_a_card_shows_the_ground_under_a_link(open_map, ridge):
    """The hop is 16.4 km long, over which the Earth bulges by 4 m."""
    high = mast(42.5, -122.4, 1000, pb.HEIGHT_REFERENCE_SEA_LEVEL)
    links = [grant("high", mast(42.5, -122.6, 20), high)]
    links.append(incumbent("dish", None, mast(42.5, -122.4, 20)))
    low = refusal("low", mast(42.5, -122.6, 20), why="HARMS_PROTECTED", blocking_link_id="dish")
    page = open_map(links, [low], ground=ridge)
    assert page.inner_text("#heights").startswith("The ground rises from 100 m, in green, to 39")
    x, y = pixel_of(page, 500, 500)
    while colour_at(page, x, y, "#relief") is None:
        page.wait_for_timeout(20)
    lit, plain, shaded = (
        int(colour_at(page, x + dx, y, "#relief")[3:5], 16) for dx in (-30, 300, 30)
    )
    assert lit > plain > shaded + 30
    find(page, "high")
    assert (
        page.inner_text("figcaption")
        == "Over 16.4 km, the line of sight clears the ground by 22 m."
    )
    find(page, "low")
    assert "Its path to dish" in page.inner_text("#details")
    assert page.inner_text("figcaption").endswith("is blocked by 284 m of ground.")
    page.get_by_label("Relief").uncheck()
    page.wait_for_selector("#relief", state="hidden")


def test_links_that_are_off_the_elevation_data_get_no_relief(open_map, ridge):
    page = open_map([grant("far", geo(0, 0), geo(0, 0.1))], ground=ridge)
    assert page.get_by_label("Relief").is_hidden()
