"""Sectors from a table to decisions: which clients are left out, and how they are named."""

import pytest

import admitd
from tests.cli.commands import run_command

# The loss is 40 dB at 1 m and 30 dB a decade, so 20 dBm reaches 100 m, and 30 dBm 215 m.
BAND = {"exponent": 3, "reference_loss_db": 40, "min_sinr_db": 10, "noise_dbm": -90}
CHANNELS = "3550-3560 3560-3570"


def decided(clients, incumbents=None, **shared):
    """By id. The access point is at 0, 0, and `clients` gives each one's metres east."""
    first = {"sector": "s", "tx_x_m": 0, "tx_y_m": 0, "power_dbm": 30, "rx_y_m": 0} | shared
    rows = [first | {"id": name, "rx_x_m": x_m} for name, x_m in clients.items()]
    band = admitd.make_band(frequency="3550-3570MHz", **BAND)
    plan = admitd.plan(rows, band, incumbents=incumbents, refuse_bad_rows=True)
    return {row["id"]: row for row in plan.rows}


def dish(x_m, cap_dbm, **more):
    return {"id": f"dish{x_m}", "rx_x_m": x_m, "rx_y_m": 0, "max_interference_dbm": cap_dbm} | more


def test_a_client_out_of_reach_does_not_sink_its_sector():
    rows = decided({"far": 1000, "a": 10, "b": 200}, channels=CHANNELS)
    assert [(name, row["refusal"]) for name, row in rows.items()] == [
        ("s", ""),
        ("s/back", ""),
        ("far", "too_weak"),
    ]
    assert rows["s"]["low_mhz"] == rows["s/back"]["low_mhz"]
    assert (rows["s"]["client_ids"], rows["s"]["weight"], rows["s"]["row"]) == ("a;b", 2, 1)
    assert rows["far"]["shortfall_db"] == pytest.approx(20, abs=0.01)


def test_the_way_back_must_work_too():
    rows = decided({"a": 10, "b": 200}, back_power_dbm=20)
    assert rows["s"]["admitted"]
    assert "its way back would miss its own limits" in rows["b"]["detail"]


def test_a_client_beside_an_incumbent_is_left_out():
    rows = decided({"a": -50, "b": 190}, [dish(200, -70)])
    assert rows["s/back"]["admitted"]
    assert (rows["b"]["refusal"], rows["b"]["blocking_link_id"]) == ("harms_protected", "dish200")
    assert rows["b"]["shortfall_db"] == pytest.approx(30, abs=0.01)


def test_the_channel_that_serves_the_most_decides():
    dishes = [
        dish(200, -70, low_mhz=3550, high_mhz=3560),
        dish(-200, -70, low_mhz=3560, high_mhz=3570),
    ]
    rows = decided({"west": -190, "east": 190, "east-2": 185, "near": 5}, dishes, channels=CHANNELS)
    assert (rows["s"]["admitted"], rows["s"]["low_mhz"]) == (True, 3560)
    assert (rows["s"]["client_ids"], rows["west"]["admitted"]) == ("east;east-2;near", False)


def test_clients_that_need_different_powers_are_not_both_kept():
    # Alone, `close` may send up to 0 dBm, and the others need 29 dBm.
    rows = decided({"close": 10, "a": -200, "b": -201}, [dish(11, -40)], min_power_dbm=-20)
    assert (rows["s"]["admitted"], rows["s"]["client_ids"]) == (True, "a;b")
    assert "no power suits both" in rows["close"]["detail"]


def test_a_malformed_client_is_left_out_by_its_row():
    rows = decided({"a": 10, "lost": 1e9, "b": 20})
    assert (rows["s"]["admitted"], rows["lost"]["refusal"]) == (True, "invalid")
    assert rows["lost"]["detail"].startswith("row 1, column rx_x_m")


def test_a_sector_that_serves_nobody_is_refused_at_its_worst_client():
    rows = decided({"a": 900, "b": 1000})
    assert list(rows) == ["s", "s/back"]
    assert (rows["s"]["refusal"], rows["s"]["blocking_radio"]) == ("too_weak", "1000 m, 0 m")


def test_the_command_names_them(tmp_path, capsys):
    rows = "id,sector,tx_x_m,tx_y_m,rx_x_m,rx_y_m\na,s,0,0,9,0\nb,s,,,50,0\nfar,s,,,900,0\n"
    (path := tmp_path / "links.csv").write_text(rows)
    flags = "--frequency 3550-3570MHz --exponent 3 --min-sinr-db 10 --noise-figure-db 7"
    ran = run_command(capsys, f"plan {path} {flags} --power-dbm 20 --explain s")
    assert "Left out, as their sectors cannot serve them: far." in ran.out
    assert "power law, exponent 3 50 m, 0 m" in ran.words
