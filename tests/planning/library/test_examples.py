import re
import runpy
import shutil
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"
PRINTS = {
    "data_frames": r"(?s)Admitted [1-9]\d of 57 .*clinic +0.5",
    "exports": r"\[\('Port', True\), \('Mill', True\)\]",
    "own_loss_model": r"Draw 2 admits a weight of [1-9]\d",
    "own_algorithm": r"admits [1-9]\d, and auto [1-9]\d",
    "loads": r"(?s)(\d+) links fit alone.*\(\1, \1\).*clinic",
}


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("library/*.py")), ids=lambda p: p.stem)
def test_an_example_runs(script, tmp_path, monkeypatch, capsys):
    shutil.copytree(EXAMPLES / "town", tmp_path / "examples/town")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(script)
    assert re.search(PRINTS[script.stem], capsys.readouterr().out)
