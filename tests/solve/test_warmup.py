import subprocess
import sys

SCRIPT = """
import sys
import numpy as np
from admitd.solve import Algorithm, Effort, refine, solve
from admitd.solve.warmup import warm_up
from tests.solve.problems import scattered

warm_up()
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
assert len(kernels) > 20
print([k.__name__ for k, count in kernels.items() if len(k.signatures) > count])
"""


def test_no_call_compiles_anything_after_it(pytestconfig):
    command = [sys.executable, "-c", SCRIPT]
    result = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert result.stdout == "[]\n", result.stderr
