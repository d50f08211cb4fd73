"""Sectors and areas in a daemon's band."""

from pathlib import Path

from admitd.planning.inputs.tables import LinkOptions
from admitd.planning.tiles import tiles_crossed

CLIENTS = "id,sector,tx_x_m,tx_y_m,rx_x_m,rx_y_m\na,s,0,0,9,0\nb,s,,,50,0\nfar,s,,,900,0\n"
ZONE = 'id,wkt,rx_z_m,max_interference_dbm\nz,"MULTIPOLYGON (((5000 0, 5090 0, 5000 90)), '
ZONE += '((6000 0, 6090 0, 6000 90)))",2,-100\n'


def test_a_sector_is_admitted_repeated_and_released_by_its_file(cli):
    Path("clients.csv").write_text(CLIENTS)
    first, again = (cli("admit BAND clients.csv --request-id BAND --json").json for _ in range(2))
    outcomes = [(decision["link_id"], decision["admitted"]) for decision in first["decisions"]]
    assert outcomes == [("s", True), ("s/back", True), ("far", False)]
    assert again == first
    assert "cannot move the receiver" in cli("room BAND clients.csv --map r.html", code=2).err
    cli("release BAND --file clients.csv")
    assert cli("links BAND --json").json["links"] == []


def test_a_listing_puts_the_same_links_back(cli):
    def listed():
        return [status["link"] for status in cli("links BAND --json").json["links"]]

    Path("clients.csv").write_text(CLIENTS)
    Path("zone.csv").write_text(ZONE)
    cli("incumbents put BAND zone.csv --default rx_sweep_deg=360 --default cap_probability=0.9")
    cli("admit BAND clients.csv")
    before = listed()
    cli("links BAND --role incumbent --output zone.xlsx")
    cli("links BAND --role secondary --output grants.csv")
    cli("release BAND s s/back")
    cli("incumbents remove BAND z")
    cli("incumbents put BAND zone.xlsx")
    cli("admit BAND grants.csv")
    assert (len(before), listed()) == (3, before)


def test_terrain_is_needed_under_all_of_an_area(tmp_path):
    (path := tmp_path / "zone.csv").write_text(
        'wkt\n"POLYGON ((1.5 1.5, 5.5 1.5, 5.5 5.5, 1.5 5.5))"'
    )
    tiles = tiles_crossed([], path, LinkOptions())
    assert sorted(tiles) == [(south, west) for south in range(1, 6) for west in range(1, 6)]
