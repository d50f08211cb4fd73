"""`admitd terrain fetch`, against a server on this machine that is laid out as Copernicus's is."""

import fcntl
import os
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import combinations

import numpy as np
import pytest
from pyproj import Geod

from admitd.cli.commands import terrain
from admitd.cli.main import run
from admitd.radio.terrain import ElevationData
from admitd.radio.terrain.crossed import cells_between
from admitd.radio.terrain.fetch import web
from tests.radio.terrain.ground import radios_on
from tests.radio.terrain.rasters import write_degree

WEST, MIDDLE, EAST = (f"Copernicus_DSM_COG_10_N42_00_W{west}_00_DEM" for west in (123, 122, 121))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, wanted = self.server, self.headers["Range"]
        server.requests.append((self.path, wanted))
        if (content := server.files.get(self.path, 404)) in (403, 404, 503):
            self.send_error(content)
            return
        version, start = f'"{zlib.crc32(content)}"', 0
        if wanted and server.has_ranges and self.headers["If-Range"] == version:
            start = int(wanted.removeprefix("bytes=").rstrip("-"))
        self.send_response(206 if start else 200)
        self.send_header("ETag", version)
        self.send_header("Content-Length", len(content) - start)
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(content) - 1}/{len(content)}")
        self.end_headers()
        self.wfile.write(content[start:][: server.most_bytes])

    def log_message(self, *_):
        pass


class Mirror(ThreadingHTTPServer):
    """`files` has each path's contents, or its status. No answer goes on past `most_bytes`."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.url = folder, f"http://127.0.0.1:{self.server_port}"
        self.files, self.requests, self.most_bytes, self.has_ranges = {}, [], None, True

    def add(self, name, height_m, under="/30"):
        west = -int(name.split("_")[6][1:])
        tile = write_degree(self.folder / "tile.tif", lambda *_: height_m, west=west)
        self.files[f"{under}/{name}/{name}.tif"] = tile.read_bytes()
        listing = f"{under}/tileList.txt"
        self.files[listing] = self.files.get(listing, b"") + f"{name}\r\n".encode()


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    with Mirror(tmp_path) as server:
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setattr(terrain, "SOURCES", (f"{server.url}/30", f"{server.url}/90"))
        monkeypatch.setattr(web, "_PAUSES_S", (0, 0))
        for height_m, name in enumerate((WEST, MIDDLE, EAST), 1):
            server.add(name, height_m)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def tiles(tmp_path):
    return tmp_path / "tiles"


@pytest.fixture
def fetch(mirror, tiles, tmp_path, capsys):
    """Runs the command, by default on two links with a tile between them."""

    def fetch(*flags, text="tx_lat,tx_lon\n42.5,-122.5\n42.5,-120.5\n"):
        (tmp_path / "links.csv").write_text(text)
        code = run(["terrain", "fetch", f"{tmp_path}/links.csv", f"--output={tiles}", *flags])
        return code, "".join(capsys.readouterr())

    return fetch


def heights_m(tiles):
    return ElevationData(tiles).ground_m(42.5, [-122.5, -121.5, -120.5]).tolist()


def test_it_gets_the_tiles_between_links_once(fetch, mirror, tiles):
    code, said = fetch()
    assert (code, heights_m(tiles)) == (0, [1, 2, 3])
    assert "3 tiles fetched" in said
    assert "DLR" in said
    assert {path.name for path in tiles.iterdir()} == {f"{n}.tif" for n in (WEST, MIDDLE, EAST)}
    mirror.requests.clear()
    assert "3 already there" in fetch()[1]
    assert not mirror.requests


def test_it_reads_files_with_the_usual_flags(fetch, mirror, tmp_path):
    (tmp_path / "sites.csv").write_text("rx_lat,rx_lon\n42.5,-121.5\n")
    flags = "--column=tx_lat=B", "--column=tx_lon=L", "--where=state=OR", "--dry-run"
    text = "B;L;state\n42,5;-122,5;OR\n30,5;-100,5;TX\nnorth;-100,5;OR\n"
    code, said = fetch(*flags, f"--incumbents={tmp_path}/sites.csv", text=text)
    assert (code, mirror.requests) == (0, [])
    assert said.startswith("N42W123\nN42W122\n")
    assert "Left out" in said


def test_land_that_one_source_lacks_comes_from_the_next_and_sea_is_named(fetch, mirror, tiles):
    mirror.files.clear()
    mirror.add(WEST, 1)
    for name in WEST, EAST:
        mirror.add(name.replace("_10_", "_30_"), 9, "/90")
    code, said = fetch()
    assert code == 0
    assert "no tile at N42W122," in said
    np.testing.assert_equal(heights_m(tiles), [1, np.nan, 9])


def test_a_source_needs_no_list_but_a_wrong_address_is_not_sea(fetch, mirror, tiles):
    code, said = fetch(f"--source={mirror.url}/typo")
    assert code == 4
    assert "none of the tiles" in said
    del mirror.files["/30/tileList.txt"]
    assert fetch(f"--source={mirror.url}/30/")[0] == 0
    assert heights_m(tiles) == [1, 2, 3]


@pytest.mark.parametrize("meanwhile", ["nothing", "the tile changes", "ranges go"])
def test_a_broken_download_is_no_tile_and_resumes(fetch, mirror, tiles, meanwhile):
    mirror.most_bytes = 1000
    code, said = fetch()
    assert code == 4
    assert "Run again" in said
    assert all(path.name.startswith(".") for path in tiles.iterdir())
    mirror.most_bytes, mirror.has_ranges = None, meanwhile != "ranges go"
    if meanwhile == "the tile changes":
        mirror.add(WEST, 8)
    assert fetch()[0] == 0
    path = f"/30/{WEST}/{WEST}.tif"
    assert [wanted for asked, wanted in mirror.requests if asked == path][-1] == "bytes=2997-"
    assert (tiles / f"{WEST}.tif").read_bytes() == mirror.files[path]
    assert len(list(tiles.iterdir())) == 3


def test_a_damaged_tile_in_the_folder_is_fetched_again(fetch, tiles):
    fetch()
    os.truncate(tiles / f"{MIDDLE}.tif", 30_000)
    assert "1 tile fetched" in fetch()[1]
    assert heights_m(tiles) == [1, 2, 3]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda _: 404, "does not have it"),
        (lambda _: 403, "403"),
        (lambda _: 503, "503"),
        (lambda _: b"<html>Log in", "not a GeoTIFF"),
        (lambda files: files[f"/30/{WEST}/{WEST}.tif"][:30_000], "cannot be read"),
        (lambda files: files[f"/30/{EAST}/{EAST}.tif"], "another place"),
    ],
)
def test_a_bad_answer_is_neither_a_tile_nor_sea(fetch, mirror, tiles, answer, words):
    mirror.files[f"/30/{WEST}/{WEST}.tif"] = answer(mirror.files)
    code, said = fetch()
    assert (code, list(tiles.iterdir())) == (4, [])
    assert words in said


def test_bad_input_asks_the_source_nothing(fetch, mirror, tiles):
    assert fetch("--source=tiles/")[0] == 2
    assert fetch(text="tx_x_m,tx_y_m\n1,2\n")[0] == 2
    tiles.mkdir()
    other = os.open(tiles, os.O_RDONLY)
    fcntl.flock(other, fcntl.LOCK_EX)
    assert "another fetch" in fetch()[1]
    os.close(other)
    assert not mirror.requests


def cells_on_geodesics(places):
    geod, cells = Geod(ellps="WGS84"), set()
    for one, other in combinations(places, 2):
        line = geod.inv_intermediate(
            *one[::-1], *other[::-1], 3000, initial_idx=0, terminus_idx=0, return_back_azimuth=True
        )
        cells |= set(zip(np.floor(line.lats).tolist(), np.floor(line.lons).tolist(), strict=True))
    return cells


@pytest.mark.parametrize(("south", "west"), [(40, -125), (-20, 177), (70, 10)])
def test_the_cells_are_those_that_geodesics_cross(south, west):
    few, many = (radios_on(n, 3, south, west, span)[:, :2] for n, span in [(4, 6), (25, 1.3)])
    many = np.concatenate([many, few[:2]])
    for places in few, many:
        places[:, 1] = (places[:, 1] + 180) % 360 - 180
    assert set(cells_between(few, lambda *_: None)) == cells_on_geodesics(few)
    assert set(cells_between(many, lambda *_: None)) >= cells_on_geodesics(many)


def test_radios_within_one_cell_or_beyond_reach_need_no_other():
    places = np.concatenate([radios_on(500, 0, 42.01, -122.99, 0.98)[:, :2], [[50.5, 10.5]]])
    assert cells_between(places, lambda *_: None) == [(42, -123), (50, 10)]
