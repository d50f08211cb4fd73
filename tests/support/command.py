"""Runs `admitd` as a user does."""

import subprocess

from tests.support.daemon import ADMITD, environment


def admitd(*arguments):
    command = [*ADMITD, *map(str, arguments)]
    finished = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert "Traceback" not in finished.stderr, finished.stderr
    return finished
