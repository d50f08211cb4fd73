import numpy as np
import pytest

from admitd.solve import Problem, refine, solve

PAIR = np.zeros((2, 2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"loads": np.zeros((2, 3))}, r"loads must have shape \(n, n\)"),
        ({"loads": 0.0}, r"loads must have shape \(n, n\)"),
        ({"loads": np.eye(2)}, "zero diagonal"),
        ({"loads": [[0, np.nan], [0, 0]]}, "loads must not be negative or NaN"),
        ({"protected_loads": [[-1], [0]]}, "protected_loads must not be negative"),
        ({"protected_loads": [0, 0]}, r"protected_loads must have shape \(2, k\)"),
        ({"weights": [1]}, r"weights must have shape \(2,\)"),
        ({"weights": [1, np.inf]}, "weights must have a finite sum"),
        ({"lengths": [1, -1]}, "lengths must not be negative"),
        ({"powers_mw": [1, np.nan]}, "powers_mw must not be negative or NaN"),
    ],
)
def test_a_malformed_problem_names_its_field(arguments, message):
    with pytest.raises(ValueError, match=message):
        Problem(**{"loads": PAIR} | arguments)


def test_a_matrix_is_not_copied():
    assert Problem(PAIR).loads is PAIR


def test_any_layout_and_type_will_do():
    loads = np.array([[0, 2, 0], [0, 0, 2], [0, 0, 0]])
    read_only = loads.astype(float)
    read_only.flags.writeable = False
    for form in (loads, loads.tolist(), np.asfortranarray(loads, np.float32), read_only):
        assert list(solve(Problem(form)).chosen) == [0, 2]


@pytest.mark.parametrize("seed", [-1, 2**64])
def test_a_seed_out_of_range_is_refused(seed):
    with pytest.raises(ValueError, match="seed"):
        solve(Problem(PAIR), seed=seed)


@pytest.mark.parametrize("start", [[2], [-1], [0.5], [True, False]])
def test_a_start_must_hold_indices(start):
    with pytest.raises(ValueError, match="start"):
        refine(Problem(PAIR), start)
