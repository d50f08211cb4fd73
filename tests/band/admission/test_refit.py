import numpy as np
import pytest

from admitd.band.admission.batch import Batch
from admitd.band.admission.decisions import grant
from admitd.band.admission.refit import repair
from admitd.band.validation.limits import Limits
from admitd.radio.tiles import carry_on
from admitd.solve import solve
from admitd.v1 import admission_pb2 as pb
from tests import builders
from tests.band.states import empty, plan_incumbents


def with_radar(x_m):
    return plan_incumbents(empty(), builders.beacon("radar", x_m, 100, power_dbm=35)).after


@pytest.mark.parametrize("seed", range(4))
def test_a_set_repaired_after_a_radar_has_moved_is_safe_and_leaves_out_nothing(seed):
    links = builders.crowd(120, seed)
    offers = [builders.candidate(a, group=f"pair-{i // 2}") for i, a in enumerate(links)]
    request = pb.AdmitRequest(candidates=offers)
    before = Batch.of(with_radar(0), request, Limits())
    had = before.viable_indices[solve(before.problem()).chosen]
    after = Batch.of(with_radar(200), request, Limits(), earlier=before)

    start = np.flatnonzero(np.isin(after.viable_indices, had))
    repaired = repair(after, start, lambda: False)

    decisions = grant(after, repaired.chosen, pb.AdmitResponse(), carry_on).response.decisions
    admitted = {index for index, decision in enumerate(decisions) if decision.admitted}
    assert admitted & set(had)
    assert admitted - set(had)
    assert len({index // 2 for index in admitted}) == len(admitted)
    assert pb.REFUSAL_NOT_SELECTED not in {decision.refusal for decision in decisions}
    assert repaired.upper_bound >= solve(after.problem()).weight
