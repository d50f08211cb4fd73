"""`admitd explain`, and `plan --explain`."""

import csv
import io
import math
from pathlib import Path

import pytest

from tests.cli.commands import BAND


def test_each_row_adds_up_and_agrees_with_a_budget_worked_by_hand(cli):
    """`a` is 10 m long, and `b` sends from 1,000 m away: 40 dB + 30 log10 of each."""
    cli("admit BAND links.csv")
    words = cli("explain BAND a").words
    assert "\nsignal a 10.0 20.00 0.00 0.00 70.00 0.00 -50.00 " in words
    assert "\nhears b 1,000.0 20.00 0.00 0.00 130.00 0.00 -110.00 0.0% " in words
    assert "40.00 dB above its noise of -90 dBm. It needs an SINR of 10 dB, and has 39.96" in words
    assert f"add up to {10 * math.log10(1e-9 + 1e-11):.2f} dBm." in words
    assert f"secondaries together is {10 * math.log10(1e-6 - 1e-9):.2f} dBm" in words


def test_a_link_of_a_file_is_explained_as_if_it_joined(cli):
    cli("admit BAND links.csv")
    ran = cli("explain BAND c --file links.csv --count 1 --csv")
    _, hears, loads = csv.DictReader(io.StringIO(ran.out))
    assert (hears["from_link_id"], loads["to_link_id"]) == ("a", "a")
    assert float(loads["budget_share"]) == pytest.approx(1e-2 * 101**-1.5 / (1e-6 - 1e-9))
    assert "c, as if it joined" in ran.err
    assert "needs an SINR of 10 dB." in ran.err


def test_a_link_that_cannot_be_explained_is_told_why(cli):
    assert "--file" in cli("explain BAND c", code=3).err
    assert "--file" not in cli("explain nowhere c", code=3).err
    assert "no link with the id 'z'" in cli("explain BAND z --file links.csv", code=2).err
    Path("x.csv").write_text("id,tx_x_m,tx_y_m,power_dbm\nloud,0,0,1e6\n")
    assert "row 2, column power_dbm" in cli("explain BAND loud --file x.csv", code=2).err


def test_plan_explains_incumbents_and_refused_links_and_keeps_its_json_clean(offline):
    line = f"plan links.csv {BAND} --incumbents radar.csv --explain radar --explain c"
    out = offline(line).out
    assert out.index("Admitted") < out.index("radar, on air") < out.index("c, as if it joined")
    ran = offline(f"{line} --json --explain nobody", code=2)
    assert len(ran.json["decisions"]) == 4
    assert "no link has the id 'nobody'" in ran.err
