"""Losses between radios: which rule gives them, and that they are always the same bits."""

import math
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod

from admitd.radio.terrain import ElevationData, LossCache, TerrainPaths, TerrainSettings
from tests.radio.terrain.ground import radios_on, write_hills, write_tile
from tests.radio.terrain.peers import our_loss_db

SETTINGS = TerrainSettings(3625e6)
MIB = 2**20


@pytest.fixture
def hills(tmp_path):
    return ElevationData(write_hills(tmp_path / "hills"))


def paths_over(data, cache=None, **settings):
    return TerrainPaths(data, replace(SETTINGS, **settings), cache or LossCache(0))


def all_pairs_db(paths, senders, receivers):
    return paths.interference_db(senders, receivers, np.ones((len(senders), len(receivers)), bool))


def free_space_db(distance_m):
    return 20 * np.log10(4 * math.pi * distance_m * SETTINGS.frequency_hz / 299_792_458)


def test_a_loss_is_the_models_over_the_profile_and_rounded_down_between_links(hills):
    senders, receivers = radios_on(20, 1, span_deg=0.4), radios_on(20, 2, 42.5, span_deg=0.5)
    own_db = paths_over(hills).signal_db(senders, receivers)
    for sender, receiver, loss_db in zip(senders, receivers, own_db, strict=True):
        distance_m, ground_m = hills.profile(sender, receiver, 30)
        expected_db = our_loss_db(ground_m, distance_m[1], sender[2], receiver[2], SETTINGS)
        assert loss_db == pytest.approx(expected_db, abs=1e-6)
    rounding_db = own_db - all_pairs_db(paths_over(hills), senders, receivers).diagonal()
    assert 0 <= rounding_db.min() <= rounding_db.max() < 0.01


def test_a_loss_is_the_same_both_ways_to_the_bit(hills):
    ones, others, paths = radios_on(1000, 1), radios_on(1000, 2), paths_over(hills)
    others[:100, 0], others[100:200, :2] = ones[:100, 0], ones[100:200, :2]
    assert np.array_equal(paths.signal_db(ones, others), paths.signal_db(others, ones))
    forth_db = all_pairs_db(paths, ones[:30], others[:30])
    assert np.array_equal(forth_db, all_pairs_db(paths, others[:30], ones[:30]).T)


def test_a_loss_does_not_depend_on_what_else_is_asked_or_held(tmp_path):
    for south, west in (42, -123), (42, -122), (43, -123), (43, -122):
        write_hills(tmp_path, south, west)
    ones, others = radios_on(1100, 1, span_deg=2), radios_on(1100, 2, span_deg=2)
    roomy, cramped = ElevationData(tmp_path), ElevationData(tmp_path, max_bytes=4 * MIB)
    together_db = paths_over(roomy).signal_db(ones, others)
    assert np.array_equal(together_db, paths_over(cramped).signal_db(ones, others))
    assert cramped.used_bytes <= 4 * MIB < roomy.used_bytes
    for row in range(0, 1100, 50):
        assert paths_over(roomy).signal_db(ones[row], others[row]) == together_db[row]


@pytest.mark.parametrize("max_bytes", [100, 5000, 20_000, MIB])
def test_hits_and_misses_are_the_same_bits_from_many_threads(hills, max_bytes):
    radios, cache = radios_on(100, span_deg=0.1), LossCache(max_bytes)
    expected_db = all_pairs_db(paths_over(hills), radios, radios)

    def ask(seed, count=25):
        random = np.random.default_rng(seed)
        rows, columns = random.integers(100, size=(2, count))
        wanted = random.random((count, count)) < 0.8
        found_db = paths_over(hills, cache).interference_db(radios[rows], radios[columns], wanted)
        return np.array_equal(found_db[wanted], expected_db[np.ix_(rows, columns)][wanted])

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(ask, range(40)))
        # Those outgrow a small cache, and hit it only by luck. These fit, and repeat.
        assert all(pool.map(ask, [0] * 8, [5] * 8))
    assert cache.used_bytes <= max_bytes
    assert cache.hits > 0 or max_bytes < 20_000


def test_a_pair_is_worked_out_once_for_both_directions(hills):
    ones, others, cache = radios_on(40, 1), radios_on(50, 2), LossCache(MIB)
    all_pairs_db(paths_over(hills, cache), ones, others)
    all_pairs_db(paths_over(hills, cache, signal_reliability=0.9), others, ones)
    assert (cache.misses, cache.hits) == (2000, 2000)


@pytest.mark.parametrize(
    "change",
    [
        {"frequency_hz": 900e6},
        {"step_m": 90},
        {"climate": 1},
        {"refractivity": 350},
        {"ground_permittivity": 4},
        {"ground_conductivity_s_per_m": 100},
        {"horizontal_polarization": True},
        {"interference_reliability": 0.1},
        {"interference_confidence": 0.1},
        {"max_shielding_db": 10},
    ],
)
def test_each_setting_counts_and_has_losses_of_its_own_in_the_cache(hills, change):
    radios, cache = radios_on(15), LossCache(MIB)
    plain_db = all_pairs_db(paths_over(hills, cache), radios, radios)
    changed_db = all_pairs_db(paths_over(hills, cache, **change), radios, radios)
    assert not np.array_equal(changed_db, plain_db)
    assert np.array_equal(changed_db, all_pairs_db(paths_over(hills, **change), radios, radios))


def test_other_ground_has_losses_of_its_own_in_the_cache(hills, tmp_path):
    radios, cache = radios_on(15), LossCache(MIB)
    flat = ElevationData(write_tile(tmp_path / "flat", 0))
    all_pairs_db(paths_over(hills, cache), radios, radios)
    flat_db = all_pairs_db(paths_over(flat, cache), radios, radios)
    assert np.array_equal(flat_db, all_pairs_db(paths_over(flat), radios, radios))


def test_the_cache_stays_within_its_memory_and_keeps_what_is_recent(hills):
    all_pairs_db(paths_over(hills, LossCache(MIB)), radios_on(2), radios_on(2))
    cache = LossCache(100_000)
    paths = paths_over(hills, cache)
    tracemalloc.start()
    for seed in range(40):
        radios = radios_on(64, seed, span_deg=0.005)
        all_pairs_db(paths, radios, radios)
    arrays = tracemalloc.DomainFilter(inclusive=True, domain=np.lib.tracemalloc_domain)
    held = sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([arrays]).traces)
    tracemalloc.stop()
    assert 90_000 < cache.used_bytes <= 100_000
    assert held - radios.nbytes <= 100_000 + 24
    misses = cache.misses
    all_pairs_db(paths, radios, radios)
    assert cache.misses == misses


@pytest.mark.parametrize(
    ("north_m", "height_m", "distance_m"),
    [(0, 10, 1), (0, 40, 30), (999, 10, 999), (0, 5010, 5000), (4000, 3010, 5000)],
)
def test_short_and_tall_paths_are_free_space(tmp_path, north_m, height_m, distance_m):
    paths = paths_over(ElevationData(write_tile(tmp_path, 100)))
    latitude_deg = Geod(ellps="WGS84").fwd(-122.5, 42.5, 0, north_m)[1]
    ends = [42.5, -122.5, 10], [latitude_deg, -122.5, height_m]
    assert paths.signal_db(*ends) == pytest.approx(free_space_db(distance_m), abs=0.005)
    assert paths.describe(*ends, signal=True).startswith("free space")


def test_shielding_is_limited_between_links_alone(hills):
    ones, others = radios_on(30, 1, span_deg=0.3), radios_on(30, 2, 42.6, span_deg=0.3)
    limit_db = 20 + free_space_db(Geod(ellps="WGS84").inv(*ones.T[1::-1], *others.T[1::-1])[2])
    whole_db = paths_over(hills).signal_db(ones, others)
    limited = paths_over(hills, max_shielding_db=20)
    assert (whole_db > limit_db + 10).any()
    found_db = all_pairs_db(limited, ones, others).diagonal()
    assert found_db == pytest.approx(np.minimum(whole_db, limit_db), abs=0.02)
    assert np.array_equal(limited.signal_db(ones, others), whole_db)


def test_quantiles_move_a_loss_the_way_that_they_say(hills):
    ones, others = radios_on(30, 1, span_deg=0.3), radios_on(30, 2, 42.6, span_deg=0.3)
    median_db = paths_over(hills).signal_db(ones, others)
    for name in "reliability", "confidence":
        paths = paths_over(hills, **{f"signal_{name}": 0.9, f"interference_{name}": 0.1})
        assert (paths.signal_db(ones, others) > median_db).all()
        assert (all_pairs_db(paths, ones, others).diagonal() < median_db - 0.01).all()


@pytest.mark.parametrize("frequency_hz", [20e6, 20e9])
def test_any_two_places_on_earth_have_a_loss(hills, frequency_hz):
    far = [[90, 0, 1], [-90, 0, 1], [89.9, 180, 5], [0, 180, 1], [0, -180, 3000], [0, 0, 1e5]]
    radios = np.concatenate([far, [[-42.5, 57.5, 1], [42.5, -122.5, 1]], radios_on(30)])
    losses_db = all_pairs_db(paths_over(hills, frequency_hz=frequency_hz), radios, radios)
    assert -2 < losses_db.min() <= losses_db.max() <= 640
    assert losses_db[6, 7] > 250


def test_importing_the_model_compiles_nothing_and_needs_no_rasterio():
    script = """
import gc, sys, numba, admitd.radio.terrain
kernels = [each for each in gc.get_objects() if isinstance(each, numba.core.dispatcher.Dispatcher)]
ours = [each for each in kernels if each.py_func.__module__.startswith("admitd")]
assert len(ours) > 50 and not any(each.signatures for each in ours)
assert "rasterio" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("max_bytes", [0, 30_000, MIB])
def test_a_horizon_has_the_same_bits_in_any_company_direction_and_cache(hills, max_bytes):
    radios, random = radios_on(30, span_deg=0.3), np.random.default_rng(0)
    everyone = np.ones((30, 30), bool)
    all_db, all_rad = paths_over(hills).interference_and_horizons(
        radios, radios, everyone, (everyone, everyone)
    )
    assert np.array_equal(all_rad[0], all_rad[1].T, equal_nan=True)
    assert 0.1 < np.isnan(all_rad).mean() < 0.9
    paths = paths_over(hills, LossCache(max_bytes))
    for _ in range(30):
        rows, columns = random.integers(30, size=(2, 12))
        asked = random.random((2, 12, 12)) < 0.5
        loss_db, horizons_rad = paths.interference_and_horizons(
            radios[rows], radios[columns], everyone[:12, :12], tuple(asked)
        )
        assert np.array_equal(loss_db, all_db[rows][:, columns])
        expected_rad = np.where(asked, all_rad[:, rows][:, :, columns], np.nan)
        assert np.array_equal(horizons_rad, expected_rad, equal_nan=True)
