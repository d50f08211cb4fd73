"""The example in hills, and terrain through the commands."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.commands import page_data
from tests.cli.test_admit import outcomes
from tests.radio.terrain.ground import write_tile
from tests.support.daemon import Daemon

EXAMPLE = Path(__file__).parents[2] / "examples/hills"


@pytest.fixture(scope="module")
def ground(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ground")
    subprocess.check_call([sys.executable, EXAMPLE / "make_ground.py", folder])
    return folder


@pytest.fixture
def hills(offline):
    shutil.copytree(EXAMPLE, ".", dirs_exist_ok=True)
    return offline


def test_terrain_changes_the_answer_both_ways(hills, ground):
    def decide(flags):
        return dict(outcomes(hills(f"plan links.csv --settings band.json --json {flags}").json))

    over_terrain = decide(f"--terrain hills={ground} --incumbents incumbents.csv")
    in_free_space = decide("--exponent 2 --incumbents incumbents.csv")
    # A ridge hides the quarry from the earth station, and nothing hides the lookout.
    assert (over_terrain["quarry"], in_free_space["quarry"]) == ("admitted", "HARMS_PROTECTED")
    assert over_terrain["lookout"] == in_free_space["lookout"] == "HARMS_PROTECTED"
    assert list(over_terrain.values()).count("admitted") >= 15
    assert over_terrain["over-the-pass"] == "TOO_WEAK"
    assert decide("--exponent 2 --where id=over-the-pass") == {"over-the-pass": "admitted"}


def test_a_terrain_band_is_set_by_flags_drawn_and_moved_to_other_data(hills, ground, monkeypatch):
    write_tile(Path("flat"), 100, 54, 3)
    with Daemon(
        Path("daemon").resolve(),
        f"--terrain=hills={ground}",
        f"--terrain=flat={Path('flat').resolve()}",
    ) as daemon:
        monkeypatch.setenv("ADMITD_SERVER", daemon.address)
        stated = {
            "step_m": 60,
            "refractivity": 320,
            "ground_permittivity": 15,
            "ground_conductivity_s_per_m": 0.005,
            "max_shielding_db": 20,
            "interference_reliability": 0.2,
            "interference_confidence": 0.05,
            "signal_reliability": 0.9,
            "signal_confidence": 0.8,
        }
        flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in stated.items())
        flags += " --climate desert --gaps-are-sea --horizontal-polarization"
        hills(f"bands put b --settings band.json {flags}")
        Path("shown.json").write_text(hills("bands show b --json").out)
        terrain = json.loads(Path("shown.json").read_text())["band"]["propagation"]["terrain"]
        stated |= {
            "climate": "CLIMATE_DESERT",
            "gaps_are_sea": True,
            "horizontal_polarization": True,
        }
        assert terrain == stated | {
            "dataset": "hills",
            "gain_toward_horizon": True,
            "dataset_digest": terrain["dataset_digest"],
        }

        hills("incumbents put b incumbents.csv")
        hills(f"admit b links.csv --map m.html --terrain hills={ground}")
        data = page_data("m.html")
        own, harmful = data["profiles"][data["facts"]["id"].index("lookout")]
        assert (own["to"], harmful["to"]) == (None, "earth-station")
        assert harmful["clearance_m"] > 0
        assert "add --terrain hills=PATH" in hills("map b -o m.html").err
        assert (
            "not the data that the band uses" in hills("map b -o m.html --terrain hills=flat").err
        )
        assert "relief" not in page_data("m.html")

        hills("bands put b --settings shown.json --terrain flat")
        moved = hills("bands show b --json").json["band"]["propagation"]["terrain"]
        assert moved["dataset"] == "flat"
        assert moved["dataset_digest"] not in ("", terrain["dataset_digest"])
        line = f"bands put b --settings shown.json --dataset-digest {moved['dataset_digest']}"
        assert "FAILED_PRECONDITION" in hills(line, code=3).err
