"""On terrain: gain toward the horizon, own paths across gaps, and what 0.2.0 left of both."""

import json
from contextlib import closing

import numpy as np
import pytest

from admitd.band.validation.earlier_rules import rules_of_0_2
from admitd.band.validation.limits import UNLIMITED
from admitd.protojson import to_dict
from admitd.radio.loss.terrain import TerrainLibrary
from admitd.radio.terrain import ElevationData
from admitd.server.call import Call
from admitd.server.service import Service
from admitd.store.opening import open_store
from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import BandCalls, admitted, fails, new_band, outcomes, revoked
from tests.radio.terrain.ground import SIDE, write_tile
from tests.radio.terrain.rasters import write_degree
from tests.support import builders
from tests.support.builders import candidate, geo, link
from tests.support.command import admitd
from tests.support.daemon import Daemon

# A ridge of 205 m runs along 42.52 N, 2,222 m north of the dish: 5.14 degrees above it, less 0.01
# for the Earth's curve. That is 9.87 degrees below its beam, and the straight line is 15.
DISH = {"gain_dbi": 45, "envelope": pb.ENVELOPE_S465, "azimuth_deg": 0, "elevation_deg": 15}
OVER_THE_RIDGE_DBI, STRAIGHT_DBI = 7.14, 2.57
STATION = link("station", None, geo(42.5, -122.5, 5, antenna=DISH), max_interference_dbm=-127)
BEHIND = link("behind", geo(42.55, -122.5, 5), power_dbm=-3)
# From N42W123 to N42W121, with no tile between them.
HOP = link("hop", geo(42.2, -122.01, 300), geo(42.2, -120.99, 300), power_dbm=60, min_sinr_db=-60)


def on_ridge(**fields):
    terrain = pb.Terrain(dataset="ridge", max_shielding_db=10, **fields)
    defaults = builders.PLAIN_DEFAULTS | {"height_reference": pb.HEIGHT_REFERENCE_GROUND}
    return {"propagation": pb.Propagation(terrain=terrain), "defaults": defaults}


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    folder, heights_m = tmp_path_factory.mktemp("ridge"), np.zeros((SIDE, SIDE))
    heights_m[575:577] = 205
    write_tile(folder, heights_m)
    write_tile(folder, 0, west=-121)
    return folder


@pytest.fixture(scope="module")
def from_0_2(tmp_path_factory, tiles):
    """A store and a request log as 0.2.0 left them, with links that later rules refuse."""
    folder, lines = tmp_path_factory.mktemp("from-0.2"), []
    store = open_store(str(folder / "store.db"))
    service = Service(store, UNLIMITED, terrain=TerrainLibrary({"ridge": tiles}, 1, 64))
    far = builders.changed(builders.changed(HOP, "id", "far"), "power_dbm", -100)
    for method, request in [
        ("PutBand", pb.PutBandRequest(band=builders.band("old", **on_ridge()))),
        ("UpdateIncumbents", pb.UpdateIncumbentsRequest(band="old", put=[STATION, far])),
        ("Admit", pb.AdmitRequest(band="old", candidates=[candidate(BEHIND)])),
    ]:
        with rules_of_0_2(True):
            response = to_dict(service.call(method, request, Call()))
        line = {"method": method, "format": 2, "request": to_dict(request), "response": response}
        lines.append(json.dumps(line))
    store.close()
    (folder / "requests.jsonl").write_text("\n".join(lines) + "\n")
    return folder, far


@pytest.fixture(scope="module")
def daemon(tmp_path_factory, tiles, from_0_2):
    store = str(from_0_2[0] / "store.db")
    with Daemon(tmp_path_factory.mktemp("daemon"), f"--terrain=ridge={tiles}", store=store) as it:
        yield it


@pytest.mark.parametrize(
    ("setting", "gain_dbi", "outcome"),
    [(None, OVER_THE_RIDGE_DBI, "HARMS_PROTECTED"), (False, STRAIGHT_DBI, "ADMITTED")],
)
def test_a_dish_hears_what_comes_over_a_ridge(daemon, band_name, setting, gain_dbi, outcome):
    band = new_band(daemon, band_name, **on_ridge(gain_toward_horizon=setting))
    assert band.get().band.propagation.terrain.gain_toward_horizon == (setting is None)
    band.update(STATION)
    [path] = band.call("Explain", link=BEHIND).caused
    assert path.receiver_gain_dbi == pytest.approx(gain_dbi, abs=0.1)
    assert outcomes(band.admit(BEHIND)) == [outcome]


def test_a_new_link_across_a_gap_is_invalid_unless_that_is_sea(daemon, band_name):
    band = new_band(daemon, band_name, **on_ridge())
    [decision] = band.admit(HOP).decisions
    assert (decision.refusal, "N42W122" in decision.detail) == (pb.REFUSAL_INVALID, True)
    with fails("INVALID_ARGUMENT", "put[0]", "N42W122"):
        band.update(HOP)
    band.put(**on_ridge(gaps_are_sea=True))
    assert admitted(band.admit(HOP)) == ["hop"]
    assert revoked(band.put(**on_ridge())) == []


def test_a_band_from_0_2_keeps_its_physics_until_it_is_put_again(daemon, from_0_2):
    band = BandCalls(daemon.stub, "old")
    assert "gain_toward_horizon is unset" in daemon.log_path.read_text()
    assert not band.get().band.propagation.terrain.HasField("gain_toward_horizon")
    [path] = [x for x in band.call("Explain", link_id="behind").caused if x.to_link_id == "station"]
    assert path.receiver_gain_dbi == pytest.approx(STRAIGHT_DBI, abs=0.1)
    assert band.update(from_0_2[1]).revision == 3
    with fails("INVALID_ARGUMENT", "N42W122"):
        band.update(HOP)
    response = band.put(**on_ridge())
    assert revoked(response) == ["behind"]
    assert any("gain_toward_horizon" in warning for warning in response.warnings)


@pytest.mark.parametrize(("stamp", "agrees"), [(2, True), (3, False)])
def test_a_log_from_0_2_replays_under_its_own_rules(tmp_path, tiles, from_0_2, stamp, agrees):
    lines = (from_0_2[0] / "requests.jsonl").read_text()
    (log := tmp_path / "log").write_text(lines.replace('"format": 2', f'"format": {stamp}'))
    finished = admitd("replay", log, f"--terrain=ridge={tiles}")
    assert (finished.returncode == 0) == agrees, finished.stderr


def test_a_daemon_that_is_given_such_a_log_keeps_to_the_straight_line(daemon, tmp_path, from_0_2):
    put = (from_0_2[0] / "requests.jsonl").read_text().splitlines()[0]
    (log := tmp_path / "log").write_text(put.replace('"old"', '"replayed"') + "\n")
    assert admitd("replay", log, "--server", daemon.address).returncode == 0
    assert not BandCalls(daemon.stub, "replayed").get().band.propagation.terrain.gain_toward_horizon


@pytest.mark.parametrize("stray", ["x_HEM.tif", "rival.tif"])
def test_a_band_that_0_2_stored_on_stray_files_opens_with_a_warning(tmp_path, stray):
    (folder := tmp_path / "ground").mkdir()
    write_degree(folder / "x_DEM.tif", lambda *_: 900)
    write_degree(folder / stray, lambda *_: 1.5)
    as_0_2 = TerrainLibrary({}, 1, 64)
    as_0_2.datasets["ridge"] = ElevationData(folder, screened=False)
    with closing(open_store(str(tmp_path / "old.db"))) as store:
        request = pb.PutBandRequest(band=builders.band("old", **on_ridge()))
        Service(store, UNLIMITED, terrain=as_0_2).call("PutBand", request, Call())

    with Daemon(tmp_path, f"--terrain=ridge={folder}", store=str(tmp_path / "old.db")) as daemon:
        assert "its ground may be wrong" in daemon.log_text()
        assert admitted(BandCalls(daemon.stub, "old").admit(BEHIND)) == ["behind"]
        if stray == "rival.tif":
            with fails("FAILED_PRECONDITION", "different heights"):
                new_band(daemon, "new", **on_ridge())
        else:
            terrain = new_band(daemon, "new", **on_ridge()).get().band.propagation.terrain
            assert terrain.dataset_digest == ElevationData(folder / "x_DEM.tif").digest
