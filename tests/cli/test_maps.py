"""What the commands put on a map's page. tests/map looks at pages in a browser."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from admitd.planning.maps import paths as map_paths
from tests.cli.commands import BAND, page_data

NUMBERED = """\
from_id,to_id,tx_lat,tx_lon,rx_lat,rx_lon,weight,operator
3,227,45,5,45.0001,5,2,Acme
4,228,45,5.00001,45.0001,5.00001,1,
5,229,north,5,45,5,1,Typo Ltd
"""
DISH = "id,rx_lat,rx_lon,max_interference_dbm,licensee\ndish,45.01,5,-100,Observatory\n"


@pytest.fixture(autouse=True)
def _tables(offline):
    Path("x.csv").write_text(NUMBERED)
    Path("dish.csv").write_text(DISH)


def test_a_plans_page_has_names_other_columns_and_interferers(offline):
    offline(f"plan x.csv {BAND} --incumbents dish.csv --map m.html")
    data = page_data("m.html")
    assert data["facts"]["id"] == ["1", "dish", "2", "3"]
    assert data["facts"]["name"] == ["3 → 227", None, "4 → 228", "5 → 229"]
    columns = dict(data["columns"])
    assert columns["operator"] == ["Acme", None, None, "Typo Ltd"]
    assert columns["licensee"] == [None, "Observatory", None, None]
    _, dish, refused, bad = data["paths"]
    # 20 dBm, less 40 dB + 30 log10(1,111 m), is 7.3% of -100 dBm.
    assert dish["users"] == [["1", -111.4, pytest.approx(0.073, abs=1e-3)]]
    assert (refused["heard"][0][0], bad) == ("1", None)


def test_a_dry_runs_page_explains_the_links_that_it_would_admit(cli):
    cli("incumbents put BAND dish.csv")
    cli("admit BAND x.csv --dry-run --map m.html")
    data = page_data("m.html")
    assert data["paths"][data["facts"]["id"].index("1")]["caused"][0][0] == "dish"


def test_a_page_does_without_interferers_when_time_runs_out(offline, monkeypatch):
    monkeypatch.setattr(map_paths, "_EXPLAINING_S", -1)
    assert "only 0 of 2 cards" in offline(f"plan x.csv {BAND} --map m.html").err
    assert page_data("m.html")["paths"] == [None] * 3


@pytest.mark.parametrize(
    "line", [f"plan x.csv {BAND}", "admit {band} x.csv", "room {band} x.csv --link 1 --cells 2"]
)
def test_files_are_written_though_nobody_reads_what_is_printed(cli, band_name, line):
    """As after `2>&1 | head`."""
    reader, writer = os.pipe()
    os.close(reader)
    arguments = f"{line.format(band=band_name)} --map m.html -o out.csv".split()
    ran = subprocess.run([sys.executable, "-m", "admitd", *arguments], stdout=writer, stderr=writer)
    os.close(writer)
    assert ran.returncode == 141
    assert page_data("m.html")["styles"]
    assert Path("out.csv").read_text().count("\n") > 1


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("line", ["admit BAND x.csv", "room BAND x.csv --link 1 --cells 2"])
def test_the_map_is_written_though_another_file_cannot_be(cli, line):
    Path("full.csv").symlink_to("/dev/full")
    cli(f"{line} --map m.html -o full.csv", code=5)
    assert page_data("m.html")["styles"]


def test_the_tile_address_is_set_by_flag_or_variable_and_checked_first(cli, monkeypatch):
    assert "--tiles" in cli("admit BAND x.csv --map m.html --tiles example", code=2).err
    assert cli("bands show BAND --json").json["grant_count"] == "0"
    cli("admit BAND x.csv --map m.html")
    assert page_data("m.html")["base_map"]["attribution"] == "© OpenStreetMap contributors"
    monkeypatch.setenv("ADMITD_TILES", "https://tiles.example/{z}/{x}/{y}.png")
    cli("map BAND -o m.html --tiles-attribution Survey")
    assert page_data("m.html")["base_map"]["attribution"] == "Survey"
    assert "img-src data: https://tiles.example;" in Path("m.html").read_text()
    cli("map BAND -o m.html --tiles none")
    assert "img-src data:;" in Path("m.html").read_text()
