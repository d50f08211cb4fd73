import subprocess
import sys
from pathlib import Path

import pytest

from admitd.map import check_map_path, write_map
from tests.map.samples import BAND, town


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.html", "<!doctype html>"), ("a.SVG", "<svg "), ("a.b.geojson", '{"type": "Feature')],
)
def test_the_suffix_picks_the_format(tmp_path, name, start):
    check_map_path(tmp_path / name)
    assert not (tmp_path / name).exists()
    write_map(tmp_path / name, BAND, *town())
    assert (tmp_path / name).read_text().startswith(start)


@pytest.mark.parametrize("call", [check_map_path, lambda path: write_map(path, BAND, [])])
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("map.png", "must end in .html, .svg, .geojson, .kml or .kmz"),
        ("map", "must end in"),
        ("missing/map.svg", "there is no directory"),
        ("folder.html", "it is a directory"),
        ("x" * 300 + ".svg", "too long"),
    ],
)
def test_a_path_that_cannot_be_written_is_explained(tmp_path, call, name, cause):
    (tmp_path / "folder.html").mkdir()
    with pytest.raises(ValueError, match=f"cannot write a map to .*{cause}"):
        call(tmp_path / name)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_explained(tmp_path):
    (tmp_path / "map.html").symlink_to("/dev/full")
    with pytest.raises(ValueError, match="No space left"):
        write_map(tmp_path / "map.html", BAND, [])


def test_drawing_loads_no_numerical_library():
    code = "import sys, admitd.map; print({'numba', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
