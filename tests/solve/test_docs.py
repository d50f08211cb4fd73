import inspect
import re
from enum import Enum

import pytest

import admitd.solve
from tests.solve.problems import check


@pytest.fixture
def examples(pytestconfig):
    page = (pytestconfig.rootpath / "docs/reference/algorithms.md").read_text(encoding="utf-8")
    plain, with_constant, with_choices = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    return plain, with_choices, with_constant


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


def test_the_example_with_a_constant_shows_the_lp_loosen(examples, capsys):
    exec(examples[0] + examples[2], {})
    lines = [line.split() for line in capsys.readouterr().out.splitlines() if "rounds" in line]
    tight, middle, loose = (float(line[1]) for line in lines)
    assert 0 < tight < middle < loose <= 100


@pytest.mark.parametrize("name", admitd.solve.__all__)
def test_a_public_name_documents_each_of_its_parameters(name):
    public = getattr(admitd.solve, name)
    if inspect.isclass(public) and issubclass(public, Enum):
        assert inspect.getsource(public).count('"""') == 2 * (1 + len(public))
        return
    methods = [getattr(public, each) for each in vars(public) if not each.startswith("_")]
    for each in public, *filter(callable, methods):
        for parameter in inspect.signature(each).parameters.keys() - {"self"}:
            assert f"\n    {parameter}: " in inspect.getdoc(each)
