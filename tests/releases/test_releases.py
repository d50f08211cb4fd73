"""What any release stored opens whole in this one, and programs written for it still work."""

import importlib
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest
from google.protobuf import json_format

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import BandCalls, new_band
from tests.releases.record import everything_readable, terrain_flag
from tests.releases.surface import surface
from tests.sas.gateway import Gateway
from tests.sas.radios import asking, cbrs
from tests.support.builders import geo, link, mhz
from tests.support.command import admitd
from tests.support.daemon import Daemon

KEEP_ALL = ["--history-retention", "500000h", "--request-id-retention", "500000h"]
# With it, a replay that was meant to be private changed the live daemon's bands.
WITHDRAWN = {"admitd replay $ADMITD_SERVER"}


@pytest.fixture(params=sorted(path.name for path in Path(__file__).parent.glob("[0-9]*")))
def release(request):
    return Path(__file__).with_name(request.param)


def assert_holds(recorded, found):
    """A later version may add fields and warnings, and round differently."""
    if isinstance(recorded, dict):
        for key, value in recorded.items():
            if key == "warnings":
                assert set(value) <= set(found[key])
            else:
                assert_holds(value, found[key])
    elif isinstance(recorded, list):
        for value, other in zip(recorded, found, strict=True):
            assert_holds(value, other)
    else:
        assert found == (pytest.approx(recorded, 1e-9) if type(recorded) is float else recorded)


def assert_opens_whole(release, directory, store):
    with Daemon(directory, *KEEP_ALL, terrain_flag(directory), store=store) as daemon:
        expected = json.loads((release / "expected.json").read_text())
        assert_holds(expected, everything_readable(daemon.stub))
        assert new_band(daemon, "gone").get().revision == 3


def test_its_sqlite_store(release, tmp_path):
    assert_opens_whole(release, tmp_path, shutil.copy(release / "store.db", tmp_path))


def test_its_postgres_store(release, tmp_path, postgres_url):
    with psycopg.connect(postgres_url) as connection:
        connection.execute((release / "postgres.sql").read_text())
    assert_opens_whole(release, tmp_path, postgres_url)


def test_its_request_log(release, tmp_path):
    """Neither a field that came later nor a renamed stage is a difference."""
    finished = admitd("replay", release / "requests.jsonl", terrain_flag(tmp_path))
    assert (finished.returncode, finished.stderr) == (0, "")
    lines = (release / "requests.jsonl").read_text().splitlines()
    for line, printed in zip(lines, finished.stdout.splitlines(), strict=True):
        recorded, answer = json.loads(line)["response"], json.loads(printed)["response"]
        recorded.pop("stages", None)
        for decision in recorded.get("decisions", ()):
            del decision["detail"]
        assert_holds(recorded, answer)


@pytest.mark.parametrize(
    "registry", sorted(Path(__file__).parent.glob("*/radios.db")), ids=lambda path: path.parent.name
)
def test_its_sas_registry(registry, tmp_path):
    granted = json.loads(registry.with_name("grant.json").read_text())
    shutil.copy(registry, tmp_path)
    with Daemon(tmp_path / "daemon") as daemon:
        daemon.stub.PutBand(pb.PutBandRequest(band=cbrs("released")))
        with Gateway(tmp_path, daemon.address, "released") as gateway:
            registered = {"cbsdId": granted["cbsdId"]}
            gateway.caller().grant([asking(registered, 3600, 3610)])
            [conflict] = gateway.caller().call("grant", [asking(registered)])
    assert conflict["response"]["responseData"] == [granted["grantId"]]


def test_its_flags_python_names_and_metrics_are_all_still_there(release, daemon, band_name):
    new_band(daemon, band_name).admit()
    released = (release / "surface.txt").read_text().splitlines()
    assert sorted(set(released) - WITHDRAWN - set(surface(daemon.metrics_text()))) == []


def test_its_example_manager_still_finds_another_channel(release, daemon, band_name):
    settings = (Path(__file__).parents[2] / "examples/town/band.json").read_text()
    request = pb.PutBandRequest(band=json_format.Parse(settings, pb.Band()))
    request.band.name, band = band_name, BandCalls(daemon.stub, band_name)
    request.band.adaptation.settle.FromMilliseconds(100)
    daemon.stub.PutBand(request)
    flags = ["--server", daemon.address, "--band", band_name, "--pause", "0.5"]
    command = [sys.executable, release / "manager.py", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as manager:
        try:
            [ferry] = filter(re.compile("ferry").search, map(next, [manager.stdout] * 3))
            low_mhz = int(re.search("35[56]0", ferry)[0])
            jammed = mhz(low_mhz, low_mhz + 10)
            band.update(link("radar", geo(54.6895, 2.0311), power_dbm=10, frequency=jammed))
            assert re.match("manager/ferry.* is silent", next(manager.stdout))
            again = re.match("manager/ferry.*?(35[56]0)", next(manager.stdout))
            assert int(again[1]) == 3550 + 3560 - low_mhz
        finally:
            manager.terminate()
    assert (manager.returncode, band.get().grant_count) == (0, 0)


@pytest.mark.parametrize("module", ["admitd", "admitd.client", "admitd.solve"])
def test_the_public_names_are_those_that_the_manual_lists(module):
    manual = (Path(__file__).parents[2] / "docs/reference/api.md").read_text()
    [row] = re.findall(rf"^\| `{module}` \|(.*)", manual, re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", row)) == sorted(importlib.import_module(module).__all__)
