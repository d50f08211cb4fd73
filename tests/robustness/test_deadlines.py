"""A call with a deadline answers before it, or changes nothing."""

import pytest

from tests.contract.calls import admitted, fails, outcomes
from tests.robustness.long_solve import wait_until_idle
from tests.support.builders import crowd


@pytest.mark.parametrize("algorithm", ["ALGORITHM_AUTO", "ALGORITHM_EXACT"])
def test_a_deadline_cuts_the_search_short_with_a_safe_answer(daemon, band, algorithm):
    links = crowd(2500, area_m2_each=40)
    response = band.admit(*links, algorithm=algorithm, effort="EFFORT_HIGH", timeout=4)
    assert response.cut_short
    assert response.upper_bound >= response.admitted_weight > 0
    if algorithm == "ALGORITHM_AUTO":
        assert "NOT_SELECTED" not in outcomes(response)
    wait_until_idle(daemon)
    scene = band.scene()
    assert list(scene.grants) == admitted(response)
    assert not scene.violations()


def test_a_deadline_that_cannot_be_met_changes_nothing(daemon, band):
    with fails("DEADLINE_EXCEEDED"):
        band.admit(*crowd(10_000), timeout=0.1)
    wait_until_idle(daemon)
    assert band.get().revision == 1


def test_a_deadline_with_time_to_spare_changes_no_decision(band):
    without, within = (band.admit(*crowd(80), dry_run=True, timeout=t) for t in (None, 100))
    assert not within.cut_short
    assert within.decisions == without.decisions
