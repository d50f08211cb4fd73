import json
from pathlib import Path

import pytest

from admitd.planning import uploads

LOSSES = "from_radio_id,to_radio_id,loss_db\n007,b,70.5\nb,c,80\nc,d,90\n"


def test_bands_are_listed_and_deleted(cli, band_name):
    cli("bands delete BAND --dry-run")
    assert f"{band_name} 3550-3650MHz" in cli("bands list").words
    cli("bands delete BAND")
    assert band_name not in cli("bands list --csv").out
    assert "NOT_FOUND" in cli("bands show BAND", code=3).err


def test_an_incumbent_revokes_and_leaves(cli):
    cli("admit BAND links.csv")
    assert "nothing has changed" in cli("incumbents put BAND radar.csv --dry-run").out
    assert "Revoked 1 grant:\nid blocked by hears most\nb its own limit radar\n" in (
        cli("incumbents put BAND radar.csv").words
    )
    assert "\nradar incumbent 3550-3650MHz 50.0\n" in cli("links BAND").words
    ran = cli("incumbents remove BAND nobody --file radar.csv")
    assert "Removed 1 incumbent." in ran.out
    assert "nobody" in ran.err
    assert cli("links BAND --role incumbent --json").json["links"] == []


def test_the_daemons_complaint_about_an_incumbent_names_its_row(cli):
    Path("x.csv").write_text("tx_x_m,tx_y_m,Power dBm\n0,0,1\n\n0,0,1e6\n")
    assert (
        "x.csv, row 4, column Power dBm: it must be" in cli("incumbents put BAND x.csv", code=2).err
    )
    assert cli("bands show BAND --json").json["incumbent_count"] == "0"


def test_losses_are_put_listed_and_cleared(cli):
    Path("x.csv").write_text(LOSSES)
    assert "Put 3 path losses." in cli("losses put BAND x.csv").out
    assert cli("losses list BAND --csv").out == LOSSES
    cli("losses clear BAND x.csv --where from_radio_id=b --where from_radio_id=c")
    assert cli("losses list BAND").words.startswith("from to loss dB\n007 b 70.5\n\n1 path loss ")


def test_a_file_too_large_for_one_call_goes_in_parts(cli, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_PART_BYTES", 45)
    Path("x.csv").write_text(LOSSES)
    cli("losses put BAND x.csv --dry-run", code=2)
    ran = cli("losses put BAND x.csv --expected-revision 1 --json")
    assert (ran.json["revision"], "2 parts" in ran.err) == ("3", True)
    assert cli("losses list BAND --csv").out == LOSSES
    Path("x.csv").write_text(LOSSES.replace("70.5", "1").replace("90", "1e9"))
    ran = cli("losses put BAND x.csv", code=2)
    assert "Only the first parts" in ran.out
    assert "row 4, column loss_db" in ran.err


def test_renew_and_release_say_no_with_exit_code_1(cli):
    cli("admit BAND links.csv --lease 1m -o out.csv")
    before = cli("links BAND a --json").json["links"][0]["expire_time"]
    renewed = cli("renew BAND --file out.csv --where admitted=true --lease 1h --json").json
    assert [renewal["link_id"] for renewal in renewed["renewals"]] == ["a", "b"]
    assert renewed["renewals"][0]["expire_time"] > before
    assert "must stop transmitting: c." in cli("renew BAND a c", code=1).out
    assert cli("release BAND a c --json", code=1).json["unknown_link_ids"] == ["c"]
    assert "Released 1 grant." in cli("release BAND b b").out


def test_renew_says_how_a_grant_ended(cli):
    cli("admit BAND links.csv")
    cli("incumbents put BAND radar.csv")
    cli("release BAND a")
    ran = cli("renew BAND a b c --csv", code=1)
    assert [line.split(",")[4] for line in ran.out.split()] == [
        "ending",
        "released",
        "revoked",
        "",
    ]
    assert "must stop transmitting: a (released), b (revoked), c." in ran.err


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_listed_links_can_be_admitted_again(cli, name):
    Path("x.csv").write_text(
        "id,tx_lat,tx_lon,tx_height_m,tx_azimuth_deg,rx_id,rx_lat,rx_lon,rx_gain_dbi,weight\n"
        "=a,1.123456789,2,-3,0,007,1.1235,2,3,2.5\n"
    )
    cli("admit BAND x.csv")
    [before] = cli(f"links BAND --json -o {name}").json["links"]
    cli(f"release BAND --file {name}")
    cli(f"admit BAND {name}")
    assert cli("links BAND --json").json["links"] == [before | {"granted_revision": "4"}]


def test_a_band_drawn_as_geojson_can_be_admitted_again(cli):
    cli("admit BAND links.csv")
    before = cli("links BAND --json").json["links"]
    cli("map BAND --output m.geojson")
    cli("release BAND a b")
    cli("admit BAND m.geojson")
    after = cli("links BAND --json").json["links"]
    assert [status["link"] for status in after] == [status["link"] for status in before]


def test_watch_prints_a_line_for_each_revision(cli):
    cli("admit BAND links.csv")
    cli("incumbents put BAND radar.csv")
    lines = cli("watch BAND --start-revision 1 --count 3").words.splitlines()
    assert [line.partition(" ")[2] for line in lines] == [
        "revision 1 settings changed",
        "revision 2 granted: a, b",
        "revision 3 incumbents put: radar; revoked: b (blocked by its own limit, hearing radar)",
    ]
    [line] = cli("watch BAND --start-revision 2 --count 1 --json").out.splitlines()
    assert json.loads(line)["granted"] == ["a", "b"]


def test_spreads_and_a_noise_figure_are_kept(cli):
    Path("x.csv").write_text(
        losses := "from_radio_id,to_radio_id,loss_db,spread_db\na,b,90,0\na,c,80,\n"
    )
    cli("losses put BAND x.csv")
    assert cli("losses list BAND --csv").out == losses
    Path("band.json").write_text(cli("bands show BAND --json").out)
    cli("bands put BAND --settings band.json --noise-figure-db 7 --spread-db 6")
    band = cli("bands show BAND --json").json["band"]
    assert (band["propagation"]["spread_db"], band["defaults"]["noise_figure_db"]) == (6, 7)
    assert "noise_dbm" not in band["defaults"]
