import subprocess
import sys

SCRIPT = """
import sys
import numpy as np
from admitd.solve import Algorithm, Effort, refine, solve
from admitd.solve.choices.packing import first_fit
from admitd.solve.warmup import warm_up, warm_up_choices
from tests.solve.choices.problems import network
from tests.solve.problems import scattered

warm_up()
assert not first_fit.signatures, "a plain problem needs none of the kernels for choices"
warm_up_choices()
kernels = {
    kernel: len(kernel.signatures)
    for name, module in list(sys.modules.items()) if name.startswith("admitd")
    for kernel in vars(module).values() if hasattr(kernel, "signatures")
}
for n in (1, 30, 1300):
    problem = scattered(n, 0)
    for algorithm in Algorithm:
        if n < 100 or algorithm is not Algorithm.EXACT:
            solve(problem, algorithm, effort=Effort.LOW if n > 100 else Effort.HIGH, seed=2**63)
    refine(problem, np.arange(n), effort=Effort.LOW)
for range_db in (0, 20):
    problem = network(40, 2, channels=2, two_way=True, range_db=range_db)
    for algorithm in Algorithm:
        if algorithm is not Algorithm.EXACT:
            solve(problem, algorithm, effort=Effort.LOW, improve=True, seed=2**63)
    refine(problem, np.arange(160), effort=Effort.LOW)
assert len(kernels) > 20
print([k.__name__ for k, count in kernels.items() if len(k.signatures) > count])
"""


def test_no_call_compiles_anything_after_it(pytestconfig):
    command = [sys.executable, "-c", SCRIPT]
    result = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert result.stdout == "[]\n", result.stderr
