"""Adaptive links and scheduled incumbents, through the commands."""

import csv
import io
import json
from pathlib import Path

import pytest

from tests.cli.commands import BAND
from tests.support.daemon import wait_until

# Beside the incumbents below, `quiet` turns down 6 dB, `mover` changes channel and `stuck` waits.
TOWN = """\
id,tx_x_m,tx_y_m,rx_x_m,rx_y_m,channels,channel_weights,min_power_dbm,adaptive
quiet,0,0,0,10,3550-3560,,0,
mover,50000,0,50000,10,3550-3560 3560-3570,4 3,,
stuck,90000,0,90000,10,3550-3560,,,
plain,90000,90000,90000,90010,3550-3560,,,no
"""
INCUMBENTS = """\
id,rx_x_m,rx_y_m,max_interference_dbm,low_mhz,high_mhz
dish-1,100,0,-86,3550,3560
dish-2,50100,0,-86,3550,3560
dish-3,90100,0,-86,3550,3560
dish-4,90100,90000,-86,3550,3560
"""
CALENDAR = """\
id,tx_x_m,tx_y_m,power_dbm,start,end
over,0,500,0,2020-06-01 12:00,2020-06-01 13:00
running,0,600,0,2020-06-01 12:00,2150-06-01 13:00
later,0,700,0,2150-06-02 12:00,2150-06-02 13:00
"""


def rows(ran):
    return {row["id"]: row for row in csv.DictReader(io.StringIO(ran.out))}


@pytest.fixture
def town(cli):
    Path("town.csv").write_text(TOWN)
    Path("dishes.csv").write_text(INCUMBENTS)
    cli(f"bands put BAND {BAND} --settle 0s --move-cost 0.5")
    cli("admit BAND town.csv --adaptive")
    return cli


def test_every_command_shows_who_made_way(town):
    tried = town("incumbents put BAND dishes.csv --dry-run").words
    for said in tried, town("incumbents put BAND dishes.csv").words:
        assert "Revoked 1 grant:\nid blocked by\nplain dish-4\nAdjusted 3 adaptive links" in said
        assert "quiet turned down 3550-3560MHz 14.0 3550-3560MHz at 20.0 dBm dish-1" in said
        assert "mover moved 3560-3570MHz 20.0 3550-3560MHz at 20.0 dBm" in said
        assert "stuck suspended 3550-3560MHz at 20.0 dBm dish-3" in said

    listed = town("links BAND").words
    assert "2 grants (1 moved, 1 turned down)" in listed
    assert "turned down 6.0 dB dish-1" in listed
    assert "Off the air: 1 waiting link." in listed
    shown = town("bands show BAND").words
    assert all(part in shown for part in ("1 waiting link", "settle 0s", "move-cost 0.5"))
    watched = town("watch BAND --start-revision 4 --count 1").out
    assert "revoked: plain (blocked by dish-4); moved: mover (3560-3570MHz at 20.0 dBm," in watched
    assert "suspended: stuck (blocked by dish-3)" in watched
    assert "granted" not in watched
    assert "It is turned down 6.0 dB, blocked by dish-1." in town("explain BAND quiet").out
    assert "stuck waits, blocked by dish-3" in town("explain BAND stuck").err
    assert "wait for room, and must be silent: stuck" in town("renew BAND stuck", code=1).out
    town("map BAND -o map.geojson")
    features = json.loads(Path("map.geojson").read_text())["features"]
    facts = {each["properties"]["id"]: each["properties"] for each in features}
    assert (facts["stuck"]["outcome"], facts["quiet"]["full_power_dbm"]) == ("waiting", 20)
    assert len({facts[each]["stroke"] for each in ("stuck", "quiet", "mover")}) == 3


def test_a_replans_dry_run_shows_what_it_gains(town):
    town("incumbents put BAND dishes.csv")
    town("incumbents remove BAND --file dishes.csv")
    wait_until(lambda: "stuck" in rows(town("links BAND --csv")))
    assert "No change was found" in town("replan BAND --may-move").out
    tried = town("replan BAND --may-move --move-cost 0.1 --dry-run").words
    assert "Would change 1 adaptive link: 1 moved.\nThe weight on air would go from 5 to 6" in tried
    [moved] = rows(town("replan BAND --may-move --move-cost 0.1 --csv")).values()
    assert (moved["change"], moved["low_mhz_before"], moved["low_mhz"]) == ("moved", "3560", "3550")


def test_the_metrics_count_who_made_way_and_who_came_back(town, daemon, band_name):
    def metrics(*names, **labels):
        return [daemon.metric(f"admitd_{name}", band=band_name, **labels) for name in names]

    def changes(*kinds):
        return [metrics("adjustments_total", change=kind)[0] for kind in kinds]

    town("incumbents put BAND dishes.csv --dry-run")
    town("incumbents put BAND dishes.csv")
    town("incumbents put BAND radar.csv --start +1h")
    assert metrics("waiting_links", "turned_down_links", "scheduled_incumbents") == [1, 1, 1]
    assert changes("moved", "suspended", "turned_down", "turned_up", "resumed") == [1, 1, 1, 0, 0]
    town("incumbents remove BAND --file dishes.csv")
    wait_until(lambda: changes("turned_up", "resumed") == [1, 1])
    wait_until(lambda: all(metrics("restorings_total", "restoring_seconds_total")))
    assert metrics("waiting_links", "turned_down_links") == [0, 0]


def test_an_export_of_adaptive_links_reads_back(town):
    Path("out.csv").write_text(town("links BAND --csv").out)
    before = rows(town("links BAND --csv"))
    town("admit BAND out.csv --replace")
    for link_id, row in rows(town("links BAND --csv")).items():
        assert row | {"granted_revision": "3"} == before[link_id]
    assert before["mover"]["channel_weights"] == "4 3"


@pytest.mark.parametrize("flags", ["", "--batch-size 2", "--batch-size 2 --algorithm first-fit"])
def test_the_refused_wait_once_however_the_file_is_cut(cli, flags):
    decided = rows(cli(f"admit BAND links.csv --adaptive --csv {flags}"))
    assert [i for i, row in decided.items() if row["waiting"] == "true"] == ["c", "far"]
    assert list(rows(cli("links BAND --role waiting --csv"))) == ["c", "far"]


def test_nothing_waits_with_no_wait_or_in_a_plan(cli):
    for line in "admit BAND links.csv --no-wait", f"plan links.csv {BAND}":
        decided = rows(cli(f"{line} --default adaptive=yes --csv"))
        assert {row["waiting"] for row in decided.values()} == {"false"}


def test_each_row_of_a_calendar_has_its_own_period(cli):
    Path("calendar.csv").write_text(CALENDAR)
    assert "has no time zone" in cli("incumbents put BAND calendar.csv", code=2).err
    put = cli("incumbents put BAND calendar.csv --time-zone +02:00")
    assert "left out 1 incumbent whose end has passed: over" in put.err
    listed = rows(cli("links BAND --role all --csv"))
    assert {i: (row["role"], row["end_time"]) for i, row in listed.items()} == {
        "running": ("incumbent", "2150-06-01T11:00:00Z"),
        "later": ("scheduled", "2150-06-02T11:00:00Z"),
    }
    assert "is scheduled from 2150-06-02T10:00:00Z" in cli("explain BAND later", code=2).err
    assert "Removed 1 incumbent" in cli("incumbents remove BAND later").out


def test_a_bad_row_in_a_later_period_changes_nothing(cli):
    Path("calendar.csv").write_text(CALENDAR.replace("700,0", "700,9999"))
    assert "row 4" in cli("incumbents put BAND calendar.csv --time-zone UTC", code=2).err
    assert rows(cli("links BAND --role all --csv")) == {}


def test_a_feed_that_stops_postponing_fails_safe(cli):
    def role():
        return rows(cli("links BAND radar --csv"))["radar"]["role"]

    cli("incumbents put BAND radar.csv --start +1h")
    assert role() == "scheduled"
    cli("incumbents put BAND radar.csv --start +3s")
    wait_until(lambda: role() == "incumbent", interval_s=0.2)
    assert "add --reschedule" in cli("incumbents put BAND radar.csv --start +1h", code=3).err
    cli("incumbents put BAND radar.csv --start +1h --reschedule")
    assert role() == "scheduled"


@pytest.mark.parametrize("batch_size", [10, 1])
def test_a_file_of_higher_priority_reports_who_gave_way(cli, batch_size):
    header = "id,tx_x_m,tx_y_m,rx_x_m,rx_y_m,adaptive\n"
    Path("general.csv").write_text(f"{header}plain,0,0,0,10,no\nyielding,9000,0,9000,10,yes\n")
    Path("licensed.csv").write_text(f"{header}one,1,0,1,10,no\ntwo,9001,0,9001,10,no\n")
    cli("admit BAND general.csv")
    assert "max_priority" in cli("admit BAND licensed.csv --priority 2", code=3).err
    cli(f"bands put BAND {BAND} --max-priority 2")
    ran = cli(f"admit BAND licensed.csv --priority 2 --batch-size {batch_size}")
    assert "Admitted 2 of 2" in ran.out
    assert "Revoked 1 grant" in ran.out
    assert "1 suspended" in ran.out
    rows = csv.DictReader(io.StringIO(cli("links BAND --role all --csv").out))
    assert {row["id"]: row["priority"] for row in rows} == {"one": "2", "two": "2", "yielding": "0"}
