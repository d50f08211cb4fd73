"""The cache of compiled kernels, across upgrades and on disks that cannot be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import admitd

KERNEL = "from admitd.jit import kernel\n{imports}\n@kernel\ndef {name}(x):\n    return {value}\n"
REPORT = "from admitd.outer import outer; print(outer(1), bool(outer.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    """A package with the real `jit`, in which outer calls inner, which reads a constant."""
    package = tmp_path / "admitd"
    package.mkdir()
    shutil.copy(Path(admitd.__file__).with_name("jit.py"), package)
    (package / "__init__.py").touch()
    (package / "units.py").write_text("FACTOR = 2\n")
    for name, imports, value in [
        ("inner", "from admitd import units", "x * units.FACTOR"),
        ("outer", "from admitd.inner import inner", "inner(x) + 100"),
    ]:
        (package / f"{name}.py").write_text(KERNEL.format(name=name, imports=imports, value=value))
    return package


def run(package, *wrapper):
    """What `outer` returns, and whether it came from the cache."""
    variables = {"NUMBA_CACHE_DIR": str(package.parent / "cache")}
    command = [*wrapper, sys.executable, "-B", "-c", REPORT]
    output = subprocess.check_output(command, cwd=package.parent, env=os.environ | variables)
    value, cached = output.split()
    return int(value), cached == b"True"


def test_the_cache_ignores_file_times_and_follows_every_imported_source(package):
    assert run(package) == (102, False)
    for source in package.iterdir():
        os.utime(source, (0, 0))
    assert run(package) == (102, True)
    (package / "units.py").write_text("FACTOR = 3\n")
    assert run(package) == (103, False)


def test_a_read_only_cache_is_used_and_a_miss_in_it_does_no_harm(package):
    run(package)
    for directory in [package.parent / "cache", *(package.parent / "cache").iterdir()]:
        directory.chmod(0o555)
    # Root writes anywhere, unless it gives up the right to.
    wrapper = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    assert run(package, *wrapper) == (102, True)
    (package / "units.py").write_text("FACTOR = 3\n")
    assert [run(package, *wrapper) for _ in range(2)] == [(103, False)] * 2
