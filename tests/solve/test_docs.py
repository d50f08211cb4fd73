import re

from tests.solve.problems import check


def test_the_researchers_example_runs(pytestconfig, capsys):
    page = (pytestconfig.rootpath / "docs" / "algorithms.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    names = {}
    exec(example, names)
    check(names["problem"], names["solution"])
    first_fit, lp, auto = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines())
    assert 0 < first_fit < lp <= auto
