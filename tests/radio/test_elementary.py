import math

import numpy as np
import pytest

from admitd.radio import elementary


def test_log_agrees_with_the_c_library_over_every_squared_distance():
    for x in 10 ** np.random.default_rng(1).uniform(-24, 18, 2000):
        assert elementary.log(x) == pytest.approx(math.log(x), rel=1e-15, abs=1e-15)
    assert elementary.log(1.0) == 0


def test_exp_agrees_with_the_c_library_far_inside_the_rounding_guard():
    for x in np.random.default_rng(2).uniform(-690, 260, 2000):
        assert elementary.exp(x) == pytest.approx(math.exp(x), rel=2e-13, abs=0)
    assert elementary.exp(0.0) == 1


def test_exp_of_an_absurdly_weak_level_stays_positive_and_tiny():
    assert 0 < elementary.exp(-5000.0) < 1e-300
