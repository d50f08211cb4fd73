"""The pages that real commands write, read in Chromium."""

import runpy
import sys
from pathlib import Path

import pytest

from admitd.planning.maps import paths as map_paths
from tests.cli.commands import BAND
from tests.cli.conftest import cli, offline  # noqa: F401
from tests.map.browser import card, colour_at, find, listed, pixel_of, remarks

HILLS = Path(__file__).parents[2] / "examples" / "hills"
HEADER = "id,tx_x_m,tx_y_m,rx_x_m,rx_y_m"
# A link of 20 dBm at 1 km reaches it with -110 dBm, which is 10% of its cap.
DISH = "id,rx_x_m,rx_y_m,max_interference_dbm\ndish,0,0,-100\n"


@pytest.fixture
def admitd(cli):  # noqa: F811
    """Runs a command against a band that has the dish, after writing the CSV files given."""

    def run(line, **tables):
        for name, text in tables.items():
            Path(f"{name}.csv").write_text(text)
        return cli(line)

    run("incumbents put BAND dish.csv", dish=DISH)
    return run


def headings(page):
    return page.locator("#details h3").all_text_contents()


def test_the_hills_show_why_each_link_was_refused(admitd, open_page, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["make_ground.py", "ground"])
    runpy.run_path(str(HILLS / "make_ground.py"), run_name="__main__")
    files = f"--settings {HILLS}/band.json --incumbents {HILLS}/incumbents.csv"
    admitd(f"plan {HILLS}/links.csv {files} --terrain hills=ground --map m.html")
    page = open_page("m.html")
    assert page.title() == "Plan of links.csv · admitd"
    find(page, "eastby-1")
    heard = ["Hears most", "The path from eastby-3, which it hears", "Its own path"]
    assert headings(page)[:3] == heard
    assert page.inner_text("#reserve").endswith("a new link needs 1 dB more than its least SINR.")
    assert card(page)["Least SINR"] == "10.0 dB"
    find(page, "north-pass")
    assert [text for text in headings(page) if "path" in text] == ["Its own path"]
    find(page, "lookout")
    assert headings(page)[:3] == ["Blocked by", "Its path to earth-station", "Its own path"]
    assert "one batch may take only 50%" in page.inner_text("#reserve")
    assert page.inner_text("#remedy").startswith("It would fit at -1.7 dBm")


@pytest.mark.parametrize(("flags", "power"), [("", "20.0"), ("--loss-compensation 0.1", "27.0")])
def test_a_refused_links_card_has_the_power_that_the_band_gave_it(admitd, open_page, flags, power):
    line = f"plan near.csv --incumbents dish.csv {BAND} {flags} --map m.html"
    admitd(line, near=f"{HEADER}\nnear,101,0,111,0\n")
    find(page := open_page("m.html"), "near")
    assert card(page)["Power"] == f"{power} dBm"
    assert page.inner_text("#remedy") == "It would fit at 0.1 dBm, if it were offered by itself."
    assert page.locator("#reserve").count() == 0


def test_a_dry_runs_page_says_so_and_has_the_budgets_that_would_follow(admitd, open_page):
    admitd("admit BAND old.csv", old=f"{HEADER}\nstays,1000,0,1010,0\nmoves,0,1000,0,1010\n")
    new = f"{HEADER}\nmoves,0,-500,0,-510\n"
    admitd("admit BAND new.csv --replace --dry-run --map m.html", new=new)
    page = open_page("m.html")
    assert page.title().startswith("Dry run: new.csv in ")
    assert page.inner_text("#remark").endswith("It leaves out 1 grant to be replaced.")
    assert listed(page) == ["dish", "stays", "moves"]
    find(page, "moves")
    assert page.inner_text(".outcome") == "Would be granted"
    assert not [name for name in card(page) if "Budget" in name]
    assert listed(page, "heard") == ["stays"]
    find(page, "dish")
    expected = {"Budget used before": "20.0%", "Budget used after": "90.0%"}
    assert card(page).items() >= expected.items()
    assert remarks(page, "users") == {"moves": "80.0%", "stays": "10.0%"}


def test_a_dry_run_that_cannot_tell_the_budgets_says_so(admitd, open_page, monkeypatch):
    monkeypatch.setattr(map_paths, "_EXPLAINING_S", -1)
    admitd("admit BAND new.csv --dry-run --map m.html", new=f"{HEADER}\nnew,0,500,0,510\n")
    find(page := open_page("m.html"), "dish")
    assert "budgets are those before this dry run" in page.inner_text("#remark")
    assert [name for name in card(page) if "Budget" in name] == ["Budget used before"]


def test_a_failed_replacement_leads_to_the_candidate_and_not_the_old_grant(admitd, open_page):
    admitd("admit BAND old.csv", old=f"{HEADER}\na,1000,0,1010,0\nb,0,1000,0,1010\n")
    new = f"{HEADER}\na,1000,0,1010,0\nb,0,100,0,110\n"
    admitd("admit BAND new.csv --replace --map m.html", new=new)
    page = open_page("m.html")
    assert page.inner_text("#remark").startswith("Nothing was replaced")
    page.click("#results li:last-child button")
    assert page.inner_text(".outcome") == "Refused: partner refused"
    assert listed(page, "heard") == []
    page.click("#blocker button")
    assert page.inner_text(".outcome") == "Refused: harms a protected link"


def test_a_budgets_users_show_behind_louder_incumbents_and_the_rest_are_summed(admitd, open_page):
    radars = "".join(f"radar-{n},{n},9000,60\n" for n in range(20))
    admitd("incumbents put BAND radars.csv", radars=f"id,tx_x_m,tx_y_m,power_dbm\n{radars}")
    beacons = "".join(f"beacon-{n},{n / 100},-1000,10\n" for n in range(13))
    admitd("admit BAND new.csv --map m.html", new=f"id,tx_x_m,tx_y_m,power_dbm\n{beacons}")
    find(page := open_page("m.html"), "dish")
    assert (card(page)["Budget used"], listed(page, "heard")[0]) == ("13.0%", "radar-0")
    assert list(remarks(page, "users").values()) == ["1.0%"] * 10
    assert "The rest together use 3.0%." in page.inner_text("#users-rest")
    assert "hears others" in page.inner_text("#heard-rest")


def test_a_two_way_links_room_is_named_and_coloured_by_the_way_outs_channel(admitd, open_page):
    """The dish hears only the way back of the first channel, which it therefore limits."""
    dish = "id,rx_x_m,rx_y_m,max_interference_dbm,low_mhz,high_mhz\ndish,0,0,-100,3600,3610\n"
    admitd("incumbents put BAND dish.csv", dish=dish)
    hop = "name,tx_x_m,tx_y_m,rx_x_m,rx_y_m,two_way,low_mhz,high_mhz,duplex_spacing_mhz\n"
    hop += "Quay,500,500,510,500,yes,3550,3560,50\n"
    flags = "--channels 3550-3560MHz,3560-3570MHz --span-km 1 --cells 2"
    admitd(f"room BAND hop.csv {flags} --map m.html", hop=hop)
    page = open_page("m.html")
    assert page.title().startswith("Room for Quay in ")
    assert page.inner_text("#room-legend h3").startswith("Most power for Quay,")
    pixel, told, colours = pixel_of(page, 250, 250), [], set()
    for channel in "Best channel", "3550 to 3560 MHz":
        page.select_option("#channel", channel)
        page.mouse.move(pixel[0] + len(told), pixel[1])
        told.append(page.inner_text("#place"))
        colours.add(colour_at(page, *pixel, "#room"))
    assert "or more on 3560 to 3570 MHz and back on 3610 to 3620 MHz." in told[0]
    assert "16.7 dBm on 3550 to 3560 MHz and back on 3600 to 3610 MHz, limited by dish" in told[1]
    assert len(colours - {None}) == 2


def test_waiting_turned_down_and_scheduled_links_have_cards_of_their_own(admitd, open_page):
    links = f"{HEADER},min_power_dbm\nquiet,400,0,410,0,0\nstuck,0,50,0,60,\n"
    admitd("admit BAND town.csv --adaptive --map admit.html", town=links)
    admitd("incumbents put BAND radar.csv --start 2150-06-01T12:00Z")
    admitd("map BAND --output m.html")
    for name in "admit.html", "m.html":
        page = open_page(name)
        find(page, "stuck")
        assert page.inner_text(".outcome") == "Waiting for room"
        assert listed(page, "blocker") == ["dish"]
    find(page, "quiet")
    assert (page.inner_text(".outcome"), card(page)["Full power"]) == ("Turned down", "20.0 dBm")
    find(page, "radar")
    assert page.inner_text(".outcome") == "Scheduled incumbent"
    assert card(page)["Starts"] == "2150-06-01T12:00:00Z"
