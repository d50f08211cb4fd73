import numpy as np
import pytest

from admitd.band.admission.batch import Batch
from admitd.band.admission.decisions import grant
from admitd.band.plan import UnsafeChangeError
from admitd.band.validation.limits import Limits
from admitd.radio.tiles import carry_on
from admitd.records.v1.records_pb2 import Lease
from admitd.v1 import admission_pb2 as pb
from tests import builders
from tests.band.states import empty, granting, plan_incumbents


def test_the_final_check_stops_a_solver_that_chooses_too_much():
    rivals = [builders.candidate(builders.pair(name, x_m)) for name, x_m in (("a", 0), ("b", 1))]
    batch = Batch.of(empty(), pb.AdmitRequest(candidates=rivals), Limits())
    with pytest.raises(UnsafeChangeError):
        grant(batch, np.array([0, 1]), pb.AdmitResponse(), carry_on)


def test_renewals_made_while_a_write_was_planned_survive_it():
    before = empty().applied(granting([builders.pair("far", 9000), builders.pair("near")]))
    plan = plan_incumbents(before, builders.beacon("a-radar", 0, 11))
    renewed = before.with_leases(
        [Lease(link_id="far", expire_ns=111), Lease(link_id="near", expire_ns=222)]
    )
    after = plan.stamp(renewed, now_ns=5)
    assert after.expire_ns[after.links.find("far")] == 111
    [revocation] = plan.response.revoked
    assert (revocation.link_id, revocation.expire_time.ToNanoseconds()) == ("near", 222)
