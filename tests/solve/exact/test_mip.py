"""The child process in which EXACT runs HiGHS's MIP."""

import signal
import subprocess
import sys
import threading
from dataclasses import replace

import psutil
import pytest

from admitd.solve import Algorithm, Effort, solve
from admitd.solve.effort import WORK_LIMITS
from tests.solve.problems import check, is_maximal, knapsack, scattered


@pytest.mark.parametrize(
    ("number", "after_cpu_s"), [(signal.SIGTERM, 0), (signal.SIGTERM, 0.6), (signal.SIGKILL, 0.6)]
)
def test_a_signal_to_the_process_gives_an_answer_cut_short(number, after_cpu_s, monkeypatch):
    """Unmarked, the answer would pass for one that repeats, and a replay would differ."""
    problem, workers, sent = scattered(300, 0), [], threading.Event()

    class Recorded(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            workers.append(psutil.Process(self.pid))

    def never_stop():
        with once:
            if workers and not sent.is_set() and workers[0].cpu_times().user >= after_cpu_s:
                workers[0].send_signal(number)
                sent.set()
        return False

    once = threading.Lock()
    monkeypatch.setattr(subprocess, "Popen", Recorded)
    solution = solve(problem, Algorithm.EXACT, effort=Effort.LOW, stop=never_stop)
    assert sent.is_set()
    assert solution.cut_short
    check(problem, solution)
    assert is_maximal(problem, solution.chosen)


@pytest.mark.parametrize("program", ["#!/bin/sh\nexit 1", "#!/bin/sh\nexit 0", None])
def test_so_does_a_process_that_fails_or_cannot_start(program, tmp_path, monkeypatch, caplog):
    """Python exits with 1 when memory runs out, and a killed child reads as 0 without SIGCHLD."""
    python, problem = tmp_path / "python", scattered(300, 0)
    if program:
        python.write_text(program)
        python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    solution = solve(problem, Algorithm.EXACT, effort=Effort.LOW)
    assert solution.cut_short
    assert list(solution.chosen) == list(solve(problem, effort=Effort.LOW).chosen)
    assert "the MIP's process did not finish" in caplog.text


def test_a_process_that_reaches_its_node_limit_is_not_cut_short(monkeypatch, caplog):
    monkeypatch.setitem(WORK_LIMITS, Effort.LOW, replace(WORK_LIMITS[Effort.LOW], mip_nodes=1))
    solution = solve(knapsack(80, 0, k=8), Algorithm.EXACT, effort=Effort.LOW)
    assert solution.weight < solution.upper_bound
    assert not solution.cut_short
    assert not caplog.text
