import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from admitd.band.state.extents import ends_of
from admitd.band.state.radios import link_ends
from admitd.radio import tiles
from admitd.radio.link_budget import received_mw
from admitd.radio.loss.power_law import PowerLaw
from admitd.radio.model import Model
from admitd.radio.places.tables import Ends, Places
from tests.support import builders

MODEL = Model(PowerLaw(40.0, 3.3, 1.0))


@pytest.fixture(scope="module")
def ends():
    rng, links = random.Random(6), builders.crowd(900)
    for link in links:
        link.frequency.CopyFrom(builders.mhz(low := rng.randrange(3550, 3570), low + 15))
        link.transmitter.antenna.beamwidth_deg = rng.choice([0, 30])
    transmitters, receivers = link_ends(links, MODEL)
    transmitters["cell"] = receivers["cell"] = np.arange(len(links))
    return transmitters, receivers


@pytest.mark.parametrize("cores", [1, 2, 5])
def test_tiles_cover_every_pair_once_on_any_number_of_cores(ends, cores, monkeypatch):
    monkeypatch.setattr(tiles, "CORES", cores)
    monkeypatch.setattr(tiles, "_TILE_PAIRS", 5000)
    gathered = np.zeros((900, 900))

    def add(rows, columns, tile):
        gathered[rows, columns] += tile

    tiles.visit_pairs(MODEL, Ends(ends[0]), Places(ends[1]), add, tiles.carry_on)
    assert np.array_equal(gathered, received_mw(MODEL, *ends))


def test_a_term_has_the_same_bits_alone_as_in_a_vectorised_row(ends):
    """Otherwise a link that leaves would not cancel what it added."""
    transmitters, receivers = ends
    alone = [received_mw(MODEL, transmitters, receivers[v : v + 1]) for v in range(100)]
    assert np.array_equal(np.hstack(alone), received_mw(MODEL, transmitters, receivers[:100]))


def test_a_failing_check_abandons_the_work(ends):
    def give_up():
        raise TimeoutError

    with pytest.raises(TimeoutError):
        tiles.visit_pairs(
            MODEL, Ends(ends[0]), Places(ends[1]), lambda *_: pytest.fail("visited"), give_up
        )


def test_a_term_of_areas_sweeps_and_sectors_has_the_same_bits_in_any_company(monkeypatch):
    monkeypatch.setattr(tiles, "_TILE_PAIRS", 500)
    monkeypatch.setattr(tiles, "_LEAST_TILE_PAIRS", 500)
    model, links = replace(MODEL, stated_spread_db=6.0), builders.crowd(12)
    for number, link in enumerate(links):
        link.frequency.CopyFrom(builders.mhz(3550, 3560))
        radio = (link.transmitter, link.receiver)[number % 2]
        if number % 3 == 0:
            radio.area.radius_m, radio.area.spacing_m = 4, 3
        if number % 5 == 0:
            radio.antenna.beamwidth_deg, radio.antenna.sweep_deg = 30, 20
    links[1].more_transmitters.append(builders.at(3, 4))
    links[2].more_receivers.append(builders.at(5, 6))
    links[4].cap_probability, links[4].max_interference_dbm = 0.9, -60
    transmitters, receivers = ends_of(links, model)
    transmitters["cell"] = receivers["cell"] = np.arange(12)
    together = tiles.all_received_mw(model, transmitters, receivers.places, tiles.carry_on)
    for one, other in itertools.permutations(np.arange(12)[:, None], 2):
        sender, hearers = transmitters.take(one), receivers.take(other).places
        alone = tiles.all_received_mw(model, sender, hearers, tiles.carry_on)[0]
        assert alone.all()
        assert np.array_equal(alone, together[one, receivers.groups.rows_of(other)])
