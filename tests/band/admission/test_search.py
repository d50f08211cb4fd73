import pytest

from admitd.band.admission.batch import Batch
from admitd.band.admission.decisions import grant
from admitd.band.admission.problems import solving_bytes
from admitd.band.admission.search import refit, search, search_on
from admitd.band.validation.limits import Limits
from admitd.radio.tiles import carry_on
from admitd.solve import Algorithm
from admitd.v1 import admission_pb2 as pb
from tests.band.states import empty, plan_incumbents
from tests.contract.calls import admitted, outcomes
from tests.support.builders import beacon, candidate, crowd, mhz, two_way

CHANNELS = [mhz(low, low + 10) for low in range(3550, 3650, 10)]
OFFERS = {
    "groups": lambda links: [candidate(a, group=f"pair-{i // 2}") for i, a in enumerate(links)],
    "hops": lambda links: [
        each for a in links for each in two_way(a, channels=CHANNELS[:2], min_power_dbm=-5)
    ],
}


def never():
    return False


def with_radar(x_m):
    return plan_incumbents(empty(), beacon("radar", x_m, 100, power_dbm=35)).after


@pytest.mark.parametrize("again", [refit, search_on])
@pytest.mark.parametrize("kind", OFFERS)
@pytest.mark.parametrize("seed", range(2))
def test_a_choice_made_before_a_radar_moved_is_mended_and_filled_up(seed, kind, again):
    request = pb.AdmitRequest(candidates=OFFERS[kind](crowd(120, seed)), effort="EFFORT_LOW")
    before = Batch.of(with_radar(0), request, Limits())
    first = search(before, never)
    after = Batch.of(with_radar(200), request, Limits(), earlier=before)

    mended = again(after, first, never)

    response = grant(mended, carry_on).response
    had, has = set(admitted(grant(first, carry_on).response)), set(admitted(response))
    assert len(has) == len(mended.winners.rows)
    assert has & had
    assert has - had
    for one, other in zip(response.decisions[::2], response.decisions[1::2], strict=True):
        assert one.admitted + other.admitted in ((0, 1) if kind == "groups" else (0, 2))
    assert "NOT_SELECTED" not in outcomes(response)
    assert response.overtaken
    assert response.upper_bound >= len(search(after, never).winners.rows)


def test_memory_grows_with_the_channels_and_not_with_their_square():
    def needed(count):
        offers = [candidate(each, channels=CHANNELS[:count]) for each in crowd(2000)]
        batch = Batch.of(empty(), pb.AdmitRequest(candidates=offers), Limits())
        return solving_bytes(batch, Algorithm.AUTO)

    assert needed(10) < 5.5 * needed(2)
