"""A daemon on terrain: its data, its restarts, and who may have to wait for slow physics."""

import subprocess

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import BandCalls, admitted, fails, new_band, outcomes
from tests.radio.terrain.ground import radios_on, write_hills, write_tile
from tests.support.builders import changed, geo, link
from tests.support.daemon import ADMITD, Daemon, environment, wait_until

MISSES = {"name": "admitd_loss_cache_lookups_total", "result": "miss"}


def on(dataset, **fields):
    defaults = {"power": {"base_dbm": 20}, "min_sinr_db": 5, "noise_dbm": -100}
    return {
        "propagation": pb.Propagation(terrain=pb.Terrain(dataset=dataset, **fields)),
        "defaults": defaults | {"height_reference": "HEIGHT_REFERENCE_GROUND"},
    }


def hops(count, seed=0):
    """Links of 11 m, all over the tile."""
    places = radios_on(count, seed, span_deg=0.99).tolist()
    return [
        link(f"hop-{seed}-{n}", geo(lat, lon, height_m), geo(lat + 1e-4, lon, height_m))
        for n, (lat, lon, height_m) in enumerate(places)
    ]


@pytest.fixture(scope="module")
def flags(tmp_path_factory):
    hills = write_hills(tmp_path_factory.mktemp("hills"), relief_m=900)
    return (
        f"--terrain=hills={hills}",
        f"--terrain=flat={write_tile(tmp_path_factory.mktemp('flat'), 0)}",
    )


@pytest.fixture(scope="module")
def daemon(tmp_path_factory, flags):
    with Daemon(tmp_path_factory.mktemp("daemon"), *flags) as running:
        yield running


def test_a_band_names_its_data_and_moves_to_other_data_by_put_band(daemon, band_name):
    band = new_band(daemon, band_name, **on("hills"))
    digest = band.get().band.propagation.terrain.dataset_digest
    band.update(link("station", None, geo(42.4, -122.6, 30), max_interference_dbm=-120))
    assert admitted(band.admit(link("behind-hills", geo(42.6, -122.4, 30), power_dbm=40)))
    assert band.put(**on("hills", dataset_digest=digest)).revision == 3
    with fails("FAILED_PRECONDITION", "'alps'", "hills"):
        band.put(**on("alps"))
    with fails("FAILED_PRECONDITION", digest):
        band.put(**on("flat", dataset_digest=digest))
    assert [each.link_id for each in band.put(**on("flat")).revoked] == ["behind-hills"]


def test_a_radio_must_stand_on_the_data_at_a_height_that_means_something(daemon, band_name):
    band = new_band(daemon, band_name, **on("hills"))
    buried = changed(link("buried", geo(42.5, -122.5, 30)), "transmitter.geo.height_reference", 2)
    response = band.admit(buried, offshore := link("offshore", geo(41.5, -122.5, 30)))
    assert outcomes(response) == ["INVALID"] * 2
    assert "below the ground" in response.decisions[0].detail
    assert "outside the terrain data" in response.decisions[1].detail
    band.put(**on("hills", gaps_are_sea=True))
    assert admitted(band.admit(offshore, dry_run=True)) == ["offshore"]
    band.put(**on("hills") | {"defaults": {"power": {}}})
    assert "height_reference" in band.admit(link("vague", geo(42.5, -122.5))).decisions[0].detail


def test_an_incumbent_and_a_renewal_pass_a_batch_and_a_cancel_stops_it(daemon, band_name):
    band = new_band(daemon, band_name, **on("hills"))
    (kept,) = admitted(band.admit(*hops(1), lease_s=600))
    before = daemon.metric(**MISSES)
    running = band.begin_admit(*hops(6000, seed=1))
    wait_until(lambda: daemon.metric(**MISSES) > before + 30_000)
    band.update(link("station", None, geo(42.4, -122.6, 30), max_interference_dbm=-90))
    assert band.renew(kept).renewals[0].renewed
    assert running.cancel()
    assert admitted(band.admit(*hops(1, seed=2)))
    assert daemon.metric(**MISSES) < before + 6000**2 / 10


def test_an_incumbent_passes_a_move_to_terrain(daemon, band_name):
    band = new_band(daemon, band_name, defaults=on("hills")["defaults"])
    band.update(*hops(4000))
    before = daemon.metric(**MISSES)
    moving = band.begin(
        "PutBand", band=changed(band.get().band, "propagation", on("hills")["propagation"])
    )
    wait_until(lambda: daemon.metric(**MISSES) > before)
    assert band.update(*hops(1, seed=3)).revision == 3
    assert moving.cancel()


def test_a_restart_keeps_the_sums_and_needs_the_same_data(tmp_path, flags):
    log = tmp_path / "requests.jsonl"
    with Daemon(tmp_path, *flags, "--request-log", log) as daemon:
        band = new_band(daemon, "band", **on("hills"))
        assert len(admitted(band.admit(*hops(4)))) == 4
        replayable = wait_until(lambda: "Admit" in log.read_text() and log.read_text())
        band.update(*hops(520, seed=1))
        state, computed = band.state(), daemon.metric(**MISSES)
        daemon.kill()
        daemon.start()
        assert band.state() == state
        assert daemon.metric(**MISSES) < computed / 4

    def run(*arguments):
        return subprocess.run(
            [*ADMITD, *arguments], capture_output=True, text=True, env=environment(), timeout=120
        )

    serve = "serve", "--store", daemon.store, "--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0"
    refused = run(*serve, flags[1].replace("flat=", "hills=", 1))
    assert refused.returncode
    assert state[0].band.propagation.terrain.dataset_digest in refused.stderr
    assert "'band'" in refused.stderr
    log.write_text(replayable)
    assert run("replay", log, flags[0]).returncode == 0


def test_a_tile_that_is_gone_stops_no_read_and_no_expiry(tmp_path):
    (tiles := tmp_path / "tiles").mkdir()
    for south in 42, 43:
        (tiles / f"N{south}W123.hgt").write_bytes(bytes(2 * 1201**2))
    # The cache holds one tile at a time, so a path over both must read them again.
    flags = f"--terrain=flat={tiles}", "--loss-cache-mib=0", "--elevation-cache-mib=1"
    with Daemon(tmp_path, *flags) as daemon:
        band = new_band(daemon, "band", **on("flat"))
        band.update(link("station", None, geo(43.5, -122.5, 30), max_interference_dbm=-60))
        assert admitted(band.admit(link("lapsing", geo(42.5, -122.5, 30)), lease_s=1))
        for tile in tiles.iterdir():
            tile.unlink()
        stream = band.watch(4)
        assert next(stream).expired == ["lapsing"]
        stream.cancel()
        assert (band.get().grant_count, list(band.links())) == (0, ["station"])
        with fails("FAILED_PRECONDITION", "W123.hgt"):
            band.admit(link("new", geo(42.5, -122.5, 30)))
        band.put(defaults=on("flat")["defaults"])
        assert band.links()["station"].budget_used == 0


def test_a_replica_without_the_data_gives_no_answer_for_that_band(tmp_path, postgres_url, flags):
    with (
        Daemon(tmp_path / "with", *flags, store=postgres_url) as having,
        Daemon(tmp_path / "without", store=postgres_url) as lacking,
    ):
        band = new_band(having, "band", defaults=on("hills")["defaults"])
        band.admit(*hops(3))
        elsewhere = BandCalls(lacking.stub, "band")
        assert len(elsewhere.links()) == 3
        band.put(**on("hills"))
        for call in elsewhere.links, lambda: elsewhere.admit(*hops(1, seed=1)):
            with fails("FAILED_PRECONDITION", "'hills'"):
                call()
        band.put(defaults=on("hills")["defaults"])
        assert elsewhere.links() == band.links()
