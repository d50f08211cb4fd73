"""Surveys drawn from a known law, and what `fit` makes of them."""

import math
import random
import statistics
from xml.etree import ElementTree

import pytest

import admitd
from admitd.files.export import to_csv
from tests.cli.commands import run_command


def survey(count=600, exponent=3.2, spread_db=6, near_m=30, far_m=3000, seed=1, more_db=0, **cells):
    draw = random.Random(seed)
    distances_m = [near_m * (far_m / near_m) ** draw.random() for _ in range(count)]
    return [
        {
            "distance_m": d,
            "loss_db": 38 + 10 * exponent * math.log10(d) + draw.gauss(more_db, spread_db),
            **cells,
        }
        for d in distances_m
    ]


def trial(fit, by):
    [found] = [each for each in fit.held_out if each["by"] == by]
    return found


def test_it_finds_the_law_that_made_the_readings():
    fit = admitd.fit(survey(4000))
    assert fit.exponent == pytest.approx(3.2, abs=0.05)
    assert fit.reference_loss_db == pytest.approx(38, abs=1.2)
    assert fit.spread_db == pytest.approx(6, abs=0.25)
    assert trial(fit, "path")["louder_share"] == pytest.approx(0.05, abs=0.012)
    assert fit.warnings == []


def test_a_band_with_its_settings_has_the_measured_loss():
    fit = admitd.fit(survey(40, spread_db=0))
    assert fit.settings == {"exponent": 3.2, "reference_loss_db": 38, "spread_db": 0}
    band = admitd.make_band(frequency="3550-3570MHz", noise_dbm=-100, min_sinr_db=0, **fit.settings)
    link = {"tx_x_m": 0, "tx_y_m": 0, "rx_x_m": 100, "rx_y_m": 0, "power_dbm": 20}
    assert admitd.plan([link], band).rows[0]["sinr_db"] == pytest.approx(20 - 38 - 64 + 100)


@pytest.mark.parametrize("seed", range(10))
def test_sound_surveys_raise_no_doubt(seed):
    rows = [
        row
        for n in range(6)
        for row in survey(40, seed=10 * seed + n, rx_id=f"r{n % 3}", date=f"2026-05-0{n // 3 + 1}")
    ]
    assert admitd.fit(rows).warnings == []


def test_a_held_out_day_is_predicted_by_the_other_days_alone():
    days = [survey(80, seed=n, more_db=db) for n, db in enumerate([0, 1, 0, 2, 0, -12])]
    errors_db = []
    for day in days:
        others = [row for other in days if other is not day for row in other]
        slope, intercept = statistics.linear_regression(
            [math.log10(row["distance_m"]) for row in others], [row["loss_db"] for row in others]
        )
        errors_db += [r["loss_db"] - intercept - slope * math.log10(r["distance_m"]) for r in day]
    fit = admitd.fit(
        row | {"date": f"2026-05-0{n + 1}T09:{minute % 60:02}:00Z"}
        for n, day in enumerate(days)
        for minute, row in enumerate(day)
    )
    by_day, expected_db = trial(fit, "day"), math.sqrt(statistics.mean(e * e for e in errors_db))
    assert (by_day["groups"], by_day["worst_group"]) == (6, "2026-05-06")
    assert by_day["error_db"] == pytest.approx(expected_db)
    assert trial(fit, "path")["error_db"] + 0.3 < expected_db <= fit.spread_db < expected_db + 0.1
    assert "for the day 2026-05-06" in " ".join(fit.warnings)


def test_positions_give_distances_and_places():
    draw, rows = random.Random(1), []
    for _ in range(400):
        north_m, east_m = draw.uniform(-900, 900), draw.uniform(-900, 900)
        behind_a_hill_db = 12 * (north_m > 0 and east_m > 0)
        loss_db = 38 + 30 * math.log10(math.hypot(north_m, east_m)) + behind_a_hill_db - 3
        place = {"tx_lat": 45 + north_m / 111_132, "tx_lon": 7 + east_m / 78_847}
        rows.append(place | {"rx_lat": 45, "rx_lon": 7, "rssi_dbm": 30 + 5 - loss_db})
    fit = admitd.fit(rows, default={"power_dbm": 30, "rx_gain_dbi": 5})
    assert fit.reference_loss_db + 10 * fit.exponent * math.log10(700) == pytest.approx(
        123.3, abs=1
    )
    assert trial(fit, "place")["error_db"] > trial(fit, "path")["error_db"] + 0.5


def test_without_the_power_there_is_no_reference_loss():
    fit = admitd.fit({"distance_m": r["distance_m"], "rssi_dbm": -r["loss_db"]} for r in survey())
    assert (fit.reference_loss_db, list(fit.settings)) == (None, ["exponent", "spread_db"])
    assert 'default="power_dbm=30"' in fit.warnings[0]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (survey(4) * 100, "at 4 distances"),
        (survey(near_m=100, far_m=130), "factor of 2"),
        (survey(exponent=-0.2), "does not clearly rise"),
        (survey(10, exponent=6, spread_db=14, near_m=100, far_m=600) * 50, "Measure more paths"),
        (survey(exponent=12), "at most 10"),
    ],
)
def test_readings_that_cannot_support_a_fit(rows, cause):
    with pytest.raises(admitd.PlanningError, match=f"cannot support a fit: .*{cause}"):
        admitd.fit(rows)


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        (survey(rx_id="a") + survey(seed=2, more_db=8, rx_id="b"), "dB more loss than a"),
        (survey(rx_id="a") + survey(exponent=2.2, more_db=25, rx_id="b"), "2.2 at b and 3.2 at a"),
        ([r | {"loss_db": min(r["loss_db"], 130)} for r in survey()], "noise floor"),
        ([r for r in survey() if r["loss_db"] < 115], "noise floor"),
        ([*survey(), {"distance_m": 500, "loss_db": 0}], "far from all other readings: row 600"),
        ([*survey(), {"distance_m": 500}], "1 row with no reading: row 600"),
        ([*survey(), {"distance_m": 0, "loss_db": 20}], "1 path under 1 m"),
        (survey(exponent=1.5), "under the 2 of free space"),
        (survey(20), "only 20 different paths"),
    ],
)
def test_doubts(rows, doubt):
    assert doubt in " ".join(admitd.fit(rows).warnings)


def test_a_lost_fix_is_a_bad_row():
    row = {"tx_lat": 0, "tx_lon": 0, "rx_lat": 45, "rx_lon": 7, "loss_db": 90}
    with pytest.raises(admitd.PlanningError, match="row 0, column tx_lat: 0, 0 stands for no"):
        admitd.fit([row])


def test_the_command_ends_with_the_flags_and_plots_names_as_text(tmp_path, capsys):
    rows = survey(50, spread_db=0, rx_id="<script>\a") + survey(50, spread_db=0, rx_id="b")
    (path := tmp_path / "survey.csv").write_text(to_csv(list(rows[0]), rows))
    ran = run_command(capsys, f"fit {path} --plot {tmp_path}/fit.svg")
    assert ran.out.splitlines()[-1] == "--exponent 3.2 --reference-loss-db 38 --spread-db 0"
    picture = ElementTree.parse(tmp_path / "fit.svg")
    assert len(picture.find("*[@id='readings']")) == 100
    assert "<script>\\x07" in [text.text for text in picture.findall("{*}text")]
    assert run_command(capsys, f"fit {path} --json").json["exponent"] == 3.2
    assert "must end in .svg" in run_command(capsys, f"fit {path} --plot fit.png", code=2).err


@pytest.mark.parametrize("form", ["2026-03-09 {}:30", "9/3/26 {}:30 pm", "46090.{}", "177305{}000"])
def test_times_of_one_day_are_one_day(form):
    rows = [row | {"date": form.format(n % 9 + 1)} for n, row in enumerate(survey(50))]
    assert trial(admitd.fit(rows + survey(50, date="2026-03-10")), "day")["groups"] == 2
