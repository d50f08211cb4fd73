"""`admitd room`, `admit --replace`, and the advice to turn a link down."""

import csv
import io
import json
import math
from pathlib import Path

import grpc
import pytest

from admitd.client import Client
from admitd.errors import ResourceExhaustedError
from admitd.planning.room import lower_power
from tests.cli.commands import BAND
from tests.client.relay import Relay

HEADER = "id,tx_x_m,tx_y_m,rx_x_m,rx_y_m"
# At 100 m the loss is 100 dB, so the dish bears 15 dBm. A link of 10 m needs -10 dBm.
DISH = "id,rx_x_m,rx_y_m,max_interference_dbm,low_mhz,high_mhz\ndish,0,-100,-85,3550,3560\n"
NEAR = f"{HEADER},low_mhz,high_mhz\nnear,0,0,0,10,3550,3560\n"
TWO = "--channels 3550-3560MHz,3560-3570MHz"


def write(**texts):
    for name, text in texts.items():
        Path(f"{name}.csv").write_text(text)


def records(ran):
    return list(csv.DictReader(io.StringIO(ran.out)))


def spans(ran):
    rooms = ran.json["rooms"]
    return [(r["frequency"]["low_hz"] / 1e6, r["frequency"]["high_hz"] / 1e6) for r in rooms]


@pytest.fixture
def dish(cli):
    write(dish=DISH, near=NEAR)
    cli("incumbents put BAND dish.csv")


def test_the_powers_shown_are_admitted_and_a_little_more_is_not(cli, dish):
    ran = cli(f"room BAND near.csv {TWO}")
    assert "near 3550-3560MHz yes -9.9 14.9 dish\nnear 3560-3570MHz yes -9.9 any\n" in ran.words
    for power_dbm, fits in (-10.1, False), (-9.9, True), (14.9, True), (15.1, False):
        tried = cli(f"admit BAND near.csv --dry-run --json --default power_dbm={power_dbm}")
        assert tried.json["decisions"][0]["admitted"] is fits


def test_channels_come_from_a_flag_the_file_a_plan_or_the_links_own_range(cli, dish):
    write(
        listed=f"{HEADER},channels\na,0,0,0,10,3600-3610MHz 3620-3640MHz\n",
        plan="channel,low_mhz,high_mhz\n1,3550,3560\n2,3560,3570\n3,3550,3570\n4,3645,3655\n",
    )
    for flags, expected in {
        "near.csv": [(3550, 3560)],
        "links.csv --link a": [(3550, 3650)],
        "listed.csv": [(3600, 3610), (3620, 3640)],
        "listed.csv --channel-plan plan.csv": [(3600, 3610), (3620, 3640)],
        "listed.csv --channel-width-mhz 40": [(3550, 3590), (3590, 3630)],
        "near.csv --channel-plan plan.csv": [(3550, 3560), (3560, 3570)],
        "near.csv --channel-plan plan.csv --channels 3,3600-3601MHz": [(3550, 3570), (3600, 3601)],
    }.items():
        assert spans(cli(f"room BAND {flags} --json")) == expected


def test_the_way_back_keeps_its_duplex_spacing(cli):
    more = "low_mhz,high_mhz,two_way,duplex_spacing_mhz"
    write(hop=f"{HEADER},{more}\nhop,0,0,0,10,3550,3560,yes,50\n")
    ran = cli("room BAND hop.csv --channels 3570-3580MHz --json")
    assert spans(ran) == [(3570, 3580), (3620, 3630)]


def test_a_bad_row_or_channel_is_told_in_the_files_words_and_spoils_no_other(cli):
    write(bad=f"{HEADER},min_sinr_db\nx,east,0,0,10,\ny,0,0,0,10,999\nz,0,0,0,10,\n")
    rows = records(cli("room BAND bad.csv --csv --channels 3550-3560MHz,9-10GHz"))
    assert [(row["id"], row["fits"]) for row in rows if row["fits"] == "true"] == [("z", "true")]
    assert "tx_x_m" in rows[0]["detail"]
    assert rows[1]["detail"].startswith("row 3")
    assert rows[-1]["detail"].startswith("The channel must")


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--channels 36", "needs --channel-plan"),
        ("--channel-plan wifi-5", "no whole channel"),
        ("--channel-width-mhz nan", "must cut the band"),
        ("--link nobody", "no link with the id"),
        ("--map room.html", "choose it with --link"),
        ("--link a --map room.svg", ".html or .geojson"),
        ("--link a --map room.html --span-km nan", "--span-km must"),
    ],
)
def test_flags_that_cannot_be_used(cli, flags, complaint):
    assert complaint in cli(f"room BAND links.csv {flags}", code=2).err


def test_it_fits_its_calls_to_the_daemons_limit(cli, dish, monkeypatch):
    find_room = Client.find_room

    def limited(client, band, links):
        if len(links) > 5:
            raise ResourceExhaustedError("too many", limit="--max-options", limit_value=5)
        return find_room(client, band, links)

    whole = cli("room BAND links.csv --channel-width-mhz 5 --json").json
    monkeypatch.setattr(Client, "find_room", limited)
    assert cli("room BAND links.csv --channel-width-mhz 5 --json").json == whole
    assert len(whole["rooms"]) == 80


def test_each_cell_of_the_map_has_the_power_that_the_dish_bears_from_there(cli, dish):
    cli("room BAND near.csv --map room.geojson --span-km 0.4 --cells 20")
    features = json.loads(Path("room.geojson").read_text())["features"]
    assert len(features) == 400
    for feature in features:
        [[(west, north), _, (east, south), *_]] = feature["geometry"]["coordinates"]
        most_dbm = -45 + 30 * math.log10(math.hypot((west + east) / 2, (north + south) / 2 + 100))
        assert feature["properties"]["max_power_dbm"] == pytest.approx(most_dbm - 0.05, abs=0.051)
        assert feature["properties"]["fits"] is (most_dbm > -10)


def test_one_end_can_move_while_the_other_stays(cli):
    write(hop="id,tx_lat,tx_lon,rx_lat,rx_lon,two_way\nhop,0,179.999,0,179.9991,yes\n")
    cli("room BAND hop.csv --map room.geojson --move receiver --span-km 1 --cells 2")
    features = json.loads(Path("room.geojson").read_text())["features"]
    needed_dbm = -40 + 30 * math.log10(math.hypot(250, 250))
    for feature in features:
        assert feature["properties"]["min_power_dbm"] == pytest.approx(needed_dbm, abs=0.11)
        longitudes = [longitude for longitude, _ in feature["geometry"]["coordinates"][0]]
        assert max(longitudes) - min(longitudes) < 0.005


@pytest.mark.parametrize(("jammer_dbm", "fits"), [(0, True), (5.5, False)])
def test_a_two_way_row_fits_where_one_power_suits_both_directions(cli, jammer_dbm, fits):
    # The way out needs 10 dB over the jammer. The dish bears 16.2 dBm of it, and 15 of the other.
    write(
        hop=f"{HEADER},two_way\nhop,0,0,0,10,yes\n",
        others="id,tx_x_m,tx_y_m,power_dbm,rx_x_m,rx_y_m,max_interference_dbm\n"
        f"jammer,0,20,{jammer_dbm},,,\ndish,,,,0,110,-85\n",
    )
    cli("incumbents put BAND others.csv")
    cli("room BAND hop.csv --map room.geojson --span-km 0.00001 --cells 2")
    place = json.loads(Path("room.geojson").read_text())["features"][0]["properties"]
    assert place["fits"] is fits
    assert place["min_power_dbm"] == pytest.approx(jammer_dbm + 10, abs=0.15)
    assert place["max_power_dbm"] == pytest.approx(15, abs=0.15)


def test_admit_and_plan_say_when_less_power_would_do(cli, dish):
    advice = "1 refused link would fit at a lower power, each alone: near at 14.9 dBm."
    assert advice in cli(f"plan near.csv --incumbents dish.csv {BAND}").out
    assert advice in cli("admit BAND near.csv --dry-run --json").err
    assert advice in cli(f"plan near.csv --incumbents dish.csv {BAND} --loss-compensation 0.1").out
    assert records(cli("admit BAND near.csv --csv"))[0]["fits_at_dbm"] == "14.9"


def test_it_advises_only_where_that_is_true(cli, dish):
    write(
        long=f"{HEADER},low_mhz,high_mhz\nlong,0,0,0,200,3550,3560\n",
        group=f"{HEADER},low_mhz,high_mhz,choice_group\n"
        "p,0,0,0,10,3550,3560,g\nq,0,0,0,10,3560,3570,g\n",
        hop=f"{HEADER},low_mhz,high_mhz,bundle\np,0,0,0,10,3550,3560,h\nq,0,900,0,0,3560,3570,h\n",
    )
    for name in "long", "group", "hop":
        assert "lower power" not in cli(f"admit BAND {name}.csv --dry-run").out


def test_an_outcompeted_link_is_advised_beside_the_winners(cli):
    write(rivals=f"{HEADER},weight\nbig,0,0,0,10,5\nsmall,0,25,0,27,1\n")
    assert "lower power" not in cli("admit BAND rivals.csv --dry-run").out
    power_dbm = records(cli("admit BAND rivals.csv --csv"))[1]["fits_at_dbm"]
    again = cli(f"admit BAND rivals.csv --json --where id=small --default power_dbm={power_dbm}")
    assert again.json["decisions"][0]["admitted"]


def test_only_the_heaviest_of_many_refusals_are_tried(cli, dish, monkeypatch):
    monkeypatch.setattr(lower_power, "_MOST_TRIALS", 2)
    rows = "".join(f"n{n},0,0,0,10,3550,3560,{n}\n" for n in range(5))
    write(many=f"{HEADER},low_mhz,high_mhz,weight\n{rows}")
    ran = cli("admit BAND many.csv --csv")
    assert [row["id"] for row in records(ran) if row["fits_at_dbm"]] == ["n3", "n4"]
    assert "Not tried at a lower power: 3 links." in ran.err


def test_a_daemon_without_find_room_only_lacks_the_advice(cli, dish, daemon):
    with Relay(daemon) as old:
        old.rules["FindRoom"] = lambda _, context: context.abort(grpc.StatusCode.UNIMPLEMENTED, "")
        ran = cli(f"admit BAND near.csv --server {old.address}")
    assert "near harms_protected" in ran.words
    assert "lower power" not in ran.out + ran.err


def grants(cli):
    return {row["id"]: float(row["tx_x_m"]) for row in records(cli("links BAND --csv"))}


def test_replace_moves_grants_in_one_revision(cli):
    revision = int(cli("admit BAND links.csv --json").json["revision"])
    write(moved=f"{HEADER}\na,2,0,2,10\nnew,1001,0,1001,10\n")
    assert (
        "would replace 2 grants"
        in cli("admit BAND moved.csv --replace --replace-id b --dry-run").out
    )
    assert grants(cli) == {"a": 0, "b": 1000}
    assert "replaces 2 grants" in cli("admit BAND moved.csv --replace --replace-id b").out
    assert grants(cli) == {"a": 2, "new": 1001}
    change = cli(f"watch BAND --start-revision {revision + 1} --count 1 --json").json
    assert (change["released"], change["granted"]) == (["b", "a"], ["a", "new"])


@pytest.mark.parametrize(
    ("rows", "flags", "code", "words"),
    [
        ("a,2,0,2,10\nb,1000,0,9000,0\n", "--replace", 0, "The old grants stand"),
        ("a,2,0,2,10\nb,east,0,9000,0\n", "--replace", 2, "cannot be read"),
        ("a,2,0,2,10\nb,999,0,999,10\n", "--replace --batch-size 1", 2, "cannot span"),
        ("x,2,0,2,10\n", "--replace", 2, "no id of the file has a grant"),
        ("x,2,0,2,10\n", "--replace-id nobody", 3, "FAILED_PRECONDITION"),
        ("", "--replace-id a", 2, "no "),
    ],
)
def test_a_replacement_that_is_not_whole_loses_no_grant(cli, rows, flags, code, words):
    cli("admit BAND links.csv")
    write(moved=f"{HEADER}\n{rows}")
    ran = cli(f"admit BAND moved.csv {flags}", code=code)
    assert words in ran.out + ran.err
    assert grants(cli) == {"a": 0, "b": 1000}
