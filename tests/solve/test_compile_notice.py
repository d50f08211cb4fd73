import os
import subprocess
import sys

# One small kernel of the solvers, compiled for two kinds of argument.
COMPILE = """
import numpy as np
from admitd.solve.kernels import keep
for kind in np.float64, np.float32:
    keep(np.arange(2), np.ones(2, bool), np.ones(2, kind))
"""


def said(script, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    ran = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
    )
    return ran.stderr.splitlines()


def test_a_program_without_logging_is_told_once_and_not_when_the_cache_is_full(tmp_path):
    (notice,) = said(COMPILE, tmp_path)
    assert "compiling its solvers" in notice
    assert said(COMPILE, tmp_path) == []


def test_a_command_or_daemon_gives_only_its_own_notice(tmp_path):
    """The daemon goes on compiling in the background after its notice."""
    own = "from admitd.compile.compiling import compiling\nwith compiling():\n    pass\n"
    assert said(own + COMPILE, tmp_path) == []
