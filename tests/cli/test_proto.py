"""`admitd proto`, in a clone and from the wheel."""

import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]
PROTO = (ROOT / "protos/admitd/v1/admission.proto").read_text()


def test_a_clone_prints_the_contract(offline):
    assert offline("proto").out == PROTO


def test_a_wheel_built_from_the_sdist_prints_it_without_a_clone(tmp_path):
    [sdist] = SdistBuilder(str(ROOT)).build(directory=str(tmp_path))
    with tarfile.open(sdist) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path / "sdist")
    [source] = (tmp_path / "sdist").iterdir()
    [wheel] = WheelBuilder(str(source)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path)
    command = [sys.executable, "-m", "admitd", "proto"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == PROTO
