import functools
import os

import pytest

from tests.cli.commands import BAND, LINKS, RADAR, run_command


@pytest.fixture
def offline(capsys, monkeypatch, tmp_path):
    """Runs `admitd ...` in a directory that holds links.csv and radar.csv."""
    for name in [name for name in os.environ if name.startswith("ADMITD_")]:
        monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text(LINKS)
    (tmp_path / "radar.csv").write_text(RADAR)
    return functools.partial(run_command, capsys)


@pytest.fixture
def cli(offline, monkeypatch, daemon, band_name):
    """The same against a daemon, where the word BAND stands for a new, empty band."""
    monkeypatch.setenv("ADMITD_SERVER", daemon.address)
    offline(f"bands put {band_name} {BAND}")
    return lambda line, *more, **code: offline(line.replace("BAND", band_name), *more, **code)
