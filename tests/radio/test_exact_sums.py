import math

import numpy as np
import pytest

from admitd.radio.exact_sums import LIMBS, add_terms, totals_mw


def add(sums, terms_mw, sign=1):
    column = np.array(terms_mw, float).reshape(-1, 1)
    add_terms(sums, column, np.zeros(len(column), np.int64), sign)
    return sums


def summed(terms_mw):
    return add(np.zeros((1, 1, LIMBS), np.int64), terms_mw)


@pytest.mark.parametrize("level_dbm", range(-700, 1001, 100))
def test_a_sum_is_accurate_at_every_level(level_dbm):
    terms_mw = 10 ** (np.random.default_rng(3).uniform(level_dbm - 60, level_dbm, 500) / 10)
    total_mw = totals_mw(summed(terms_mw), 0)[0]
    assert total_mw == pytest.approx(math.fsum(terms_mw), rel=1e-12, abs=0)


def test_the_order_of_terms_changes_no_bit():
    terms_mw = 10 ** np.random.default_rng(4).uniform(-30, 30, 1000)
    assert np.array_equal(summed(terms_mw), summed(np.sort(terms_mw)))


def test_a_strong_source_leaves_nothing_behind():
    weak_mw = [1e-12, 3e-13, 7e-15]
    sums = add(add(summed(weak_mw), [1e90, 12345.678]), [12345.678, 1e90], sign=-1)
    assert np.array_equal(sums, summed(weak_mw))


def test_a_term_below_the_lowest_unit_is_not_lost():
    assert totals_mw(summed([1e-200]), 0)[0] > 1e-200
    assert totals_mw(summed([0.0]), 0)[0] == 0
