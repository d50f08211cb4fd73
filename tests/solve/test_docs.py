import re

import pytest

from tests.solve.problems import check


@pytest.fixture
def examples(pytestconfig):
    page = (pytestconfig.rootpath / "docs/reference/algorithms.md").read_text(encoding="utf-8")
    plain, with_choices = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    return plain, with_choices


def test_the_researchers_example_runs(examples, capsys):
    names = {}
    exec(examples[0], names)
    check(names["problem"], names["solution"])
    first_fit, lp, auto = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines())
    assert 0 < first_fit < lp <= auto


def test_the_example_with_channels_and_powers_prints_what_it_says(examples, capsys):
    exec(examples[1], {})
    printed = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert printed == re.findall(r"  # (\d\.0)", examples[1]) == ["2.0", "3.0"]
