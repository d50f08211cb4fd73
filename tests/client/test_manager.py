"""The example spectrum manager, as a process of its own."""

import subprocess
import sys
from pathlib import Path

from google.protobuf import json_format

from admitd.v1 import admission_pb2 as pb
from tests.support.builders import geo, link, mhz

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_it_changes_channel_turns_down_comes_back_up_and_outlives_a_crash(
    daemon, client, band_name
):
    band = json_format.Parse((EXAMPLES / "town/band.json").read_text(), pb.Band())
    band.name = band_name
    band.adaptation.settle.FromMilliseconds(100)
    client.put_band(band)
    flags = ["--server", daemon.address, "--band", band_name, "--pause", "0.1"]
    command = [sys.executable, EXAMPLES / "manager.py", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as crashing:
        first_lines = {crashing.stdout.readline() for _ in range(3)}
        crashing.kill()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as manager:
        said = manager.stdout.readline
        try:
            assert {said() for _ in range(3)} == first_lines
            [ferry] = [line for line in first_lines if "ferry" in line]
            low_mhz = int(ferry.split()[3][:4])
            other = {3550: "3560-3570", 3560: "3550-3560"}[low_mhz]
            jammed = mhz(low_mhz, low_mhz + 10)
            radar = link("radar", geo(54.6895, 2.0311), power_dbm=10, frequency=jammed)
            client.update_incumbents(band_name, put=[radar])
            assert said() == "manager/ferry is silent: moving\n"
            assert said() == f"manager/ferry is on {other} MHz at 20.0 dBm\n"

            probe = link("probe", geo(0, 0), geo(54.6885, 2.0290), power_dbm=0)
            heard = client.explain(band_name, probe).heard
            dish = link("dish", None, geo(54.6885, 2.0290))
            [from_ferry] = [path for path in heard if path.from_link_id == "manager/ferry"]
            dish.max_interference_dbm = from_ferry.received_dbm - 2
            client.update_incumbents(band_name, put=[dish])
            assert 10 < float(said().split()[-2]) <= 18

            client.update_incumbents(band_name, remove=["dish"])
            assert said() == f"manager/ferry is on {other} MHz at 20.0 dBm\n"
        finally:
            manager.terminate()
        assert manager.stdout.read().count("is silent: released") == 3
    assert manager.returncode == 0
    assert client.get_band(band_name).grant_count == 0
