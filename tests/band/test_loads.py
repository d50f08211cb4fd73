"""The matrices that a solver gets for sectors."""

import numpy as np
import pytest

from admitd.band import loads
from admitd.band.admission.batch import Batch
from admitd.band.validation.limits import Limits
from admitd.v1 import admission_pb2 as pb
from tests.band.states import empty, plan_incumbents
from tests.contract.test_sectors import town
from tests.support.builders import beacon, mhz


@pytest.mark.parametrize(("radar_mhz", "matrices"), [((3550, 3650), 1), ((3560, 3570), 2)])
def test_only_channels_that_are_alike_share_a_matrix(monkeypatch, radar_mhz, matrices):
    state = plan_incumbents(empty(), beacon("radar", 900, frequency=mhz(*radar_mhz))).after
    offered = town(6, 300, channels=[mhz(low, low + 10) for low in (3550, 3560, 3570)])
    batch = Batch.of(state, pb.AdmitRequest(candidates=offered), Limits())
    each_by_itself = loads.block_loads(batch.contest, batch.open_rows)
    assert not batch.contest.kept_loads
    monkeypatch.setattr(loads, "_PAIRS_WORTH_KEEPING", 1)
    assert np.array_equal(
        loads.block_loads(batch.contest, batch.open_rows).storage, each_by_itself.storage
    )
    assert len(batch.contest.kept_loads) == matrices
