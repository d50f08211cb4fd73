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
    ("case", "words"),
    [
        ("formula", ["row 2", "recalculate cell"]),
        ("limit-without-receiver", ["row 2", "'-110' would protect nothing"]),
        ("rssi-zero", ["row 2", "free space at 1 m", "not heard"]),
        ("wrong-column-named", ["column rssi_dbm: '71'"]),
        ("no-header", ["--no-header"]),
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
