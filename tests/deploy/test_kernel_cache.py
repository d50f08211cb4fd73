"""The cache of compiled kernels, across upgrades, damage and disks that cannot be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import admitd

KERNEL = """from admitd.compile.jit import {kind}
{imports}
@{kind}
def {name}(x):
    return {value}
"""
REPORT = "from admitd.outer import outer; print(outer(1), bool(outer.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    """A package with the real `jit`, in which outer calls inner, which reads a constant."""
    package = tmp_path / "admitd"
    (package / "compile").mkdir(parents=True)
    for name in "__init__.py", "jit.py", "kernel_cache.py":
        shutil.copy(Path(admitd.__file__).with_name("compile") / name, package / "compile")
    (package / "__init__.py").touch()
    (package / "units.py").write_text("FACTOR = 2\n")
    for name, kind, imports, value in [
        ("inner", "bare_kernel", "from admitd import units", "x * units.FACTOR"),
        ("outer", "kernel", "from admitd.inner import inner", "inner(x) + 100"),
    ]:
        source = KERNEL.format(name=name, kind=kind, imports=imports, value=value)
        (package / f"{name}.py").write_text(source)
    return package


def run(package, *wrapper, first=""):
    """What `outer` returns, and whether it came from the cache."""
    variables = {"NUMBA_CACHE_DIR": str(package.parent / "cache")}
    command = [*wrapper, sys.executable, "-B", "-c", f"{first}\n{REPORT}"]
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


def zero_the_machine_code(data):
    """The pickle around it stays whole."""
    start = data.index(b"\x7fELF") + 64
    return data[:start] + bytes(200) + data[start + 200 :]


def test_a_damaged_file_is_a_miss_and_is_replaced(package):
    """One empty file, as a power cut leaves, must not stop every start."""
    run(package)
    for damages in [
        {"*outer*.nbi": lambda data: b"", "*inner*.nbc": lambda data: b""},
        {"*outer*.nbc": lambda data: data[:-100], "*inner*.nbi": lambda data: b"garbage" * 9},
        {"*outer*.nbc": zero_the_machine_code, "*inner*.nbi": lambda data: data[:-100]},
    ]:
        for pattern, damage in damages.items():
            (file,) = (package.parent / "cache").rglob(pattern)
            file.write_bytes(damage(file.read_bytes()))
        assert [run(package), run(package)] == [(102, False), (102, True)]


MOVES = {
    "a class": "del caching.CompileResultCacheImpl",
    "an attribute": "del caching.CacheImpl._locator_classes",
    "a hook": """
start = caching.Cache.__init__
def ignore_the_subclass(self, function):
    self._impl_class = caching.CompileResultCacheImpl
    start(self, function)
caching.Cache.__init__ = ignore_the_subclass
""",
}


@pytest.mark.parametrize("move", MOVES)
def test_a_numba_whose_private_parts_have_moved_compiles_and_says_so(package, move, capfd):
    first = f"from numba.core import caching\n{MOVES[move]}"
    assert run(package, first=first) == (102, False)
    assert capfd.readouterr().err.count("admitd cannot cache its kernels") == 1
    assert not list(package.parent.rglob("*.nbc"))


def test_a_numba_without_the_private_options_compiles_a_bare_kernel(package):
    first = "from numba.core import cpu; del cpu._options_mixin._nrt"
    assert run(package, first=first) == (102, False)


def test_old_code_is_not_run_when_numba_uses_locators_of_its_own(package, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_LOCATOR_CLASSES", "UserProvidedCacheLocator")
    run(package)
    (package / "units.py").write_text("FACTOR = 3\n")
    assert run(package) == (103, False)


def test_code_that_was_saved_for_other_types_is_a_miss(package):
    """Two processes that save at once can leave one's index beside the other's code."""
    run(package, first="from admitd.outer import outer; outer(0.5)")
    for_floats, for_integers = sorted((package.parent / "cache").rglob("*outer*.nbc"))
    shutil.copy(for_floats, for_integers)
    assert [run(package), run(package)] == [(102, False), (102, True)]


def test_a_bare_kernel_is_compiled_once_for_all_the_numbers_that_callers_spell_out(package):
    source = (package / "outer.py").read_text()
    (package / "outer.py").write_text(source.replace("+ 100", "+ inner(20) + inner(30)"))
    check = "from admitd.outer import inner, outer; outer(1); assert len(inner.signatures) == 1"
    assert run(package, first=check) == (102, False)
