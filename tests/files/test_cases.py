"""Small files of the kinds that registers publish, each with a command and its right result."""

import csv
import io
import shlex
from pathlib import Path

import pytest

from admitd.cli.main import run

CASES = Path(__file__).parent / "cases"
HARMS = "harms_protected"


@pytest.fixture
def plan(capsys, monkeypatch):
    """Runs a case's command with more flags. Gives each link's result, and standard error."""

    def run_case(case, more="", *, without="", code=0):
        monkeypatch.chdir(CASES / case)
        command = Path("command").read_text().replace(without, "")
        exit_code = run([*shlex.split(f"{command} {more}")[1:], "--csv"])
        out, err = capsys.readouterr()
        assert exit_code == code, err
        return {row["id"]: row for row in csv.DictReader(io.StringIO(out))}, err

    return run_case


def outcomes(results):
    return {name: row["refusal"] or "admitted" for name, row in results.items()}


@pytest.mark.parametrize(
    ("case", "more", "name", "said"),
    [
        ("power-unit", "", "ridge", "EIRP (W) is converted from W to dBm"),
        ("power-density", "", "cell", "Max EIRP (dBm/MHz) is per 1 MHz"),
        ("dipole", "", "relay", "is ERP, so 2.15 dB is added"),
        ("header-unit", "", "telemetry", "OccupiedWidthKHz is converted from kHz"),
        ("split-coordinate", "", "ranch", "Lon Deg is joined with Lon Min, Lon Sec, Lon Dir"),
        ("geojson-point-default", "", "new", ""),
        ("wide-band", "", "five", "--scale-with-frequency is on"),
        ("incumbent-outside-band", "", "new", ""),
        ("incumbent-outside-band", "--skip-outside-band", "new", "left out 0 incumbents"),
        ("footnote", "", "new", "row 4 is skipped as a note"),
        ("height-zero-beside-amsl", "", "ap", "gives way to rx_height_amsl_m"),
        ("packed-west-header", "", "ap", "is read as west"),
        ("packed-west-flags", "", "ap", "is read as west"),
        ("degree-letter", "", "ap", ""),
    ],
)
def test_the_incumbent_is_protected(plan, case, more, name, said):
    results, err = plan(case, more)
    assert outcomes(results)[name] == HARMS
    assert err.count(said) == 1 or not said


def test_four_watts_are_16_db_too_many(plan):
    results, _ = plan("power-unit")
    assert float(results["ridge"]["shortfall_db"]) == pytest.approx(16.0, abs=0.05)


@pytest.mark.parametrize(
    ("case", "without", "more", "excess_db"),
    [
        ("height-word", "", "", 24),
        ("height-mixed", "", "--terrain t=../height-word/ground", 24),
        ("height-missing", "", "--default rx_height_agl_m=40", 10.6),
        (
            "tilt-word",
            "--column tx_elevation_deg=Downtilt",
            "--column tx_downtilt_deg=Downtilt",
            3.5,
        ),
        ("mask-table", "", "", 6),
    ],
)
def test_the_cap_is_exceeded_by_the_right_amount(plan, case, without, more, excess_db):
    link = plan(case, more, without=without)[0]["ap"]
    assert (link["refusal"], float(link["shortfall_db"])) == (
        HARMS,
        pytest.approx(excess_db, abs=0.15),
    )


@pytest.mark.parametrize(
    ("case", "name", "edges"),
    [
        ("channel-negative-plan", "node", ("2392", "2402")),
        ("channel-primary", "ap", ("5170", "5250")),
        ("duplex-sign", "hop/back", ("431.89375", "431.90625")),
    ],
)
def test_the_link_is_on_its_own_frequencies(plan, case, name, edges):
    link = plan(case)[0][name]
    assert (link["low_mhz"], link["high_mhz"]) == edges


def test_a_negative_channel_is_not_the_positive_one(plan):
    assert "'-2' is not a channel of wifi-2.4" in plan("channel-negative")[0]["node"]["detail"]


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("formula", ["row 2", "recalculate cell"]),
        ("limit-without-receiver", ["row 2", "'-110' would protect nothing"]),
        ("rssi-zero", ["row 2", "free space at 1 m", "not heard"]),
        ("wrong-column-named", ["column rssi_dbm: '71'"]),
        ("no-header", ["--no-header"]),
        ("height-mixed", ["tx_height_agl_m", "above the ground", "above sea level", "no terrain"]),
        ("height-missing", ["row 2, column rx_height_m", "height is missing"]),
        ("height-ellipsoid", ["Height (m HAE)", "above the ellipsoid"]),
        ("height-haat", ["haat_meters", "above average terrain"]),
        ("tilt-word", ["Downtilt", "tx_downtilt_deg"]),
        ("azimuth-magnetic", ["is a magnetic bearing"]),
        ("conducted-as-eirp", ["Read it as power_dbm"]),
    ],
)
def test_a_doubt_is_never_decided(plan, case, words):
    _, err = plan(case, code=2)
    assert [word for word in words if word not in err] == []
    assert "loss_db" not in err


@pytest.mark.parametrize(
    ("case", "warning"),
    [
        ("plan-where", "--where left out 1 of 2 incumbents"),
        ("loss-id-unmatched", "no link has the radio 'Mill' (did you mean 'mill'?)"),
        ("null-island", "may stand for one that is unknown, in row 3"),
        ("group-near-miss", "'Depot' and 'depot' differ only in case"),
    ],
)
def test_a_near_miss_is_said_aloud(plan, case, warning):
    assert warning in plan(case)[1]


@pytest.mark.parametrize(
    ("case", "without", "more", "admitted"),
    [
        (
            "plan-default",
            "--default max_interference_dbm=-129",
            "--default incumbents:max_interference_dbm=-129",
            ["east", "west"],
        ),
        ("no-header", "", "--no-header", ["A1", "A2", "A3"]),
        ("dms-form", "", "--unit tx_lat=dms --unit tx_lon=dms", ["pack", "pack-letter"]),
        ("sites-and-links", "", "--sites sites.csv --column sites:id=name", ["1", "2"]),
        ("kml", "", "", ["hall-mill"]),
        ("two-way", "", "--default cell=hop", ["out", "back"]),
        ("multipoint", "", "--column cell=tx_id", ["c1", "c2", "c3"]),
    ],
)
def test_all_are_admitted(plan, case, without, more, admitted):
    results, _ = plan(case, more, without=without)
    assert outcomes(results) == dict.fromkeys(admitted, "admitted")


def test_a_filter_for_the_candidates_spares_the_incumbents(plan):
    more = "--where candidates:status=planned"
    results, _ = plan("plan-where", more, without="--where status=planned")
    assert outcomes(results) == {"new": HARMS}


def test_television_channels_become_frequencies(plan):
    without = "--column center_mhz=channel --default bandwidth_mhz=6"
    results, _ = plan(
        "channel-code", "--column channel=channel --channel-plan tv-us", without=without
    )
    ranges = [(row["low_mhz"], row["high_mhz"]) for row in results.values()]
    assert ranges == [("512", "518"), ("566", "572")]
