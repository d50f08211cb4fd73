"""What a command says and starts when it has to compile, and that it leaves nothing behind."""

import gc
import os
import pty
import select
import subprocess
import sys
import time
from pathlib import Path

import pytest

from admitd.compile import compiling as module
from admitd.compile.compiling import compiling
from admitd.compile.jit import kernel
from admitd.errors import NotFoundError
from admitd.notices import listening
from admitd.planning.embedded import in_process
from admitd.solve.kernels import plus
from admitd.terminal import Terminal, working
from admitd.v1 import admission_pb2 as pb


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Makes one small kernel of admitd's anew, as each process would, on an empty cache."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(module, "CORES", 2)
    return lambda: kernel(plus.py_func)


@pytest.fixture
def started(monkeypatch):
    """The processes that have been started."""
    processes = []

    class Recorded(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            processes.append(self)

    monkeypatch.setattr(subprocess, "Popen", Recorded)
    return processes


def test_a_command_says_once_that_it_compiles_and_nothing_the_next_time(
    new_kernel, started, capsys
):
    for expected in "Compiling kernels, once. Later runs reuse them.\n", "":
        with listening(Terminal()), in_process(1):
            add = new_kernel()
            assert (add(1, 2), add(0.5, 1)) == (3, 1.5)
            assert gc.isenabled()
        assert capsys.readouterr().err == expected
    (second,) = started
    assert second.returncode is not None


def test_without_a_cache_it_says_so_and_starts_no_second_process(new_kernel, started, capsys):
    add = new_kernel()
    Path(add.stats.cache_path).rmdir()
    with listening(Terminal()), in_process(1):
        assert add(1, 2) == 3
    assert "as every run will: set NUMBA_CACHE_DIR" in capsys.readouterr().err
    assert not started


def test_one_core_gets_no_second_process(new_kernel, started, monkeypatch):
    monkeypatch.setattr(module, "CORES", 1)
    with compiling():
        new_kernel()(1, 2)
    assert not started


def test_a_second_process_that_dies_or_cannot_start_does_no_harm(new_kernel, started, monkeypatch):
    with compiling() as compiler:
        new_kernel()(1, 2)
        started[0].kill()
        started[0].wait()
        compiler.expect("search")
        assert new_kernel()(0.5, 1) == 1.5
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    with compiling() as compiler:
        compiler.expect("search")
        assert new_kernel()(0.5, 0.25) == 0.75


def test_the_second_process_fills_the_cache_and_ends_with_a_parent_that_is_killed(tmp_path):
    script = """
import subprocess, sys
from admitd.compile import compiling
from admitd.solve.bound.cliques import set_bit
import numpy as np
compiling.CORES = 2
# The second process shares this one's output, which so stays open until both have ended.
subprocess.DEVNULL = None
with compiling.compiling() as compiler:
    compiler.expect("search")
    set_bit(np.zeros((1, 1), np.uint8), 0, 0)
    sys.stdin.read()
"""
    command = [sys.executable, "-c", script]
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=variables, **pipes) as parent:
        deadline = time.monotonic() + 120
        while len(list(tmp_path.rglob("*.nbc"))) < 2:
            assert parent.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.05)
        parent.kill()
        assert select.select([parent.stdout], [], [], 60)[0]
        assert parent.stdout.read() == b""


@pytest.mark.parametrize(
    ("count", "fields", "algorithm", "expected"),
    [
        (2, {}, pb.ALGORITHM_AUTO, ["search"]),
        (2, {}, pb.ALGORITHM_FIRST_FIT, []),
        (2, {"min_power_dbm": 0}, pb.ALGORITHM_AUTO, ["choice_search"]),
        (2, {"choice_group": "a"}, pb.ALGORITHM_AUTO, ["search"]),
        (65, {"choice_group": "a"}, pb.ALGORITHM_AUTO, ["choice_search"]),
    ],
)
def test_only_the_search_that_a_batch_needs_is_asked_for(
    count, fields, algorithm, expected, monkeypatch
):
    asked = []
    monkeypatch.setattr(module.Compiling, "expect", lambda _, work: asked.append(work))
    with in_process(count) as calls, pytest.raises(NotFoundError):
        calls.admit("absent", [pb.Candidate(**fields)] * count, algorithm=algorithm)
    assert asked == expected


def test_a_terminal_shows_the_count_beside_the_work(new_kernel, monkeypatch):
    monkeypatch.setattr(module, "CORES", 1)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    screen, device = pty.openpty()
    with os.fdopen(screen, "rb", buffering=0) as shown, os.fdopen(device, "w") as terminal:
        monkeypatch.setattr(sys, "stderr", terminal)
        with listening(Terminal()), in_process(1), working("Deciding"):
            add = new_kernel()
            add(1, 2), add(0.5, 1)
        monkeypatch.undo()
        text = b""
        while select.select([shown], [], [], 0.2)[0]:
            text += shown.read(2**16)
    assert b"Deciding (first run: 2 kernels compiled)" in text
    assert b"Compiling" not in text
