"""A known loss far below free space gets a warning, whether it or its radios come first."""

from pathlib import Path

import pytest

from tests.cli.commands import BAND
from tests.contract.calls import new_band
from tests.support.builders import beacon, listener

WARNING = "from 'a' to 'b', 20.0 dB, is 113 dB below free space over their 30,0"
LOSSES = {("a.tx", "b.rx"): 20, ("a.tx", "c.rx"): 125, ("a.tx", "nobody"): 1}
LINKS = beacon("a"), listener("b", 30e3), listener("c", 0, 30e3)


@pytest.fixture
def files(offline):
    Path("losses.csv").write_text("from_radio_id,to_radio_id,loss_db\na,b,20\n")
    Path("new.csv").write_text("id,tx_id,tx_lat,tx_lon\nnew,a,45,7\n")
    Path("old.csv").write_text("id,rx_id,rx_lat,rx_lon,max_interference_dbm\nold,b,45.27,7,50\n")


def test_the_api_warns_in_either_order(daemon, band_name):
    band = new_band(daemon, band_name)
    assert list(band.set_losses(LOSSES).warnings) == []
    assert list(band.update(LINKS[0]).warnings) == []
    [_, warning] = band.update(*LINKS[1:]).warnings  # The first is of caps at the median.
    assert "'a.tx' to 'b.rx', 20.0 dB, is 113 dB below free space over their 30,000 m" in warning
    assert list(band.set_losses(LOSSES).warnings) == [warning]
    assert list(band.set_losses(dict.fromkeys(LOSSES)).warnings) == []


def test_plan_warns(offline, files):
    ran = offline(f"plan new.csv --incumbents old.csv --losses losses.csv {BAND}")
    assert ran.err.count(WARNING) == 1


def test_the_command_that_brings_the_last_piece_warns(cli, files):
    assert WARNING not in cli("losses put BAND losses.csv").err
    assert WARNING not in cli("incumbents put BAND old.csv").err
    assert WARNING in cli("admit BAND new.csv").err
    assert WARNING in cli("losses put BAND losses.csv").err
