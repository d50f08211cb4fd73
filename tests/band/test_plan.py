import numpy as np
import pytest

from admitd.band.admission.batch import Batch
from admitd.band.admission.decisions import grant
from admitd.band.admission.search import Choice
from admitd.band.contest import Selection
from admitd.band.plan import Plan, UnsafeChangeError
from admitd.band.state.band_state import BandState
from admitd.band.validation.limits import Limits
from admitd.errors import FailedPreconditionError
from admitd.radio.tiles import carry_on
from admitd.records.v1.records_pb2 import Lease
from admitd.v1 import admission_pb2 as pb
from tests.band.states import BAND, empty, granting, plan_incumbents
from tests.support import builders


def test_the_final_check_stops_a_solver_that_chooses_too_much():
    rivals = [builders.candidate(builders.pair(name, x_m)) for name, x_m in (("a", 0), ("b", 1))]
    batch = Batch.of(empty(), pb.AdmitRequest(candidates=rivals), Limits())
    both = Selection(np.array([0, 1]), batch.contest.full_dbm)
    with pytest.raises(UnsafeChangeError):
        grant(Choice(batch, both, 2.0, False, ()), carry_on)


def test_the_final_check_stops_two_links_with_one_id():
    before = empty().applied(granting([builders.pair("a")]))
    change = granting([builders.pair("a", 9000)])
    with pytest.raises(UnsafeChangeError, match="two links"):
        Plan(before, before.applied(change), pb.AdmitResponse(), change)


def test_a_link_that_a_solver_overlooked_is_admitted_all_the_same():
    offers = [builders.candidate(each) for each in builders.spaced(3)]
    batch = Batch.of(empty(), pb.AdmitRequest(candidates=offers), Limits())
    one = Selection(np.array([1]), batch.contest.full_dbm[[1]])
    assert grant(Choice(batch, one, 1.0, False, ()), carry_on).response.admitted_weight == 3


@pytest.mark.parametrize("inside", ["", "propagation"])
def test_settings_of_a_later_version_are_not_taken_for_no_loss(inside):
    band = builders.changed(BAND, "propagation", pb.Propagation()) if inside else builders.band("a")
    unknown_field_99 = b"\x9a\x06\x00"
    (band.propagation if inside else band).MergeFromString(unknown_field_99)
    with pytest.raises(FailedPreconditionError, match="does not know"):
        BandState.absent().configured(band, [])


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
