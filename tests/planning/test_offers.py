import math

import pytest

from admitd.planning import offers
from admitd.v1 import admission_pb2 as pb


def at(latitude_deg, longitude_deg, **fields):
    place = pb.GeoPoint(latitude_deg=latitude_deg, longitude_deg=longitude_deg)
    return pb.Candidate(link=pb.Link(transmitter=pb.Radio(geo=place)), **fields)


def first_offer(candidates, size):
    return offers.first_offer(offers.units_of(dict(enumerate(candidates))), size)


def indices(batches):
    return [sorted(index for unit in batch for index in unit.indices) for batch in batches]


def test_neighbours_share_a_batch_across_the_antimeridian():
    candidates = [at(0, longitude) for longitude in (179.9, 170, -179.9, 170.1)]
    assert sorted(indices(first_offer(candidates, 2))) == [[0, 2], [1, 3]]


def test_much_heavier_links_go_first_wherever_they_are():
    candidates = [at(0, 0), at(0, 0, weight=9), at(5, 5), at(5, 5, weight=9)]
    assert indices(first_offer(candidates, 2)) == [[1, 3], [0, 2]]


@pytest.mark.parametrize("weight", [0, -1, math.nan, math.inf])
def test_malformed_candidates_each_get_a_batch_with_a_valid_reserve(weight):
    candidates = [at(math.nan, 0), at(0, math.inf), pb.Candidate(), at(1, 1), at(2, 2)]
    for candidate in candidates:
        candidate.weight = weight
    batches = first_offer(candidates, 2)
    assert sorted(index for batch in indices(batches) for index in batch) == [0, 1, 2, 3, 4]
    for reserve in offers.reserves(batches, 1.0):
        assert 0 < reserve.budget_share <= 1
        assert 0 <= reserve.admission_margin_db <= 1


def test_a_group_is_offered_again_whole_and_only_if_none_of_it_won():
    candidates = [at(0, 0, choice_group=group) for group in ("won", "won", "lost", "lost", "", "")]
    decisions = [
        pb.Decision(admitted=True),
        pb.Decision(refusal=pb.REFUSAL_TOO_WEAK, shortfall_db=0.1),
        pb.Decision(refusal=pb.REFUSAL_INVALID),
        pb.Decision(refusal=pb.REFUSAL_OUTCOMPETED, shortfall_db=3),
        pb.Decision(refusal=pb.REFUSAL_DUPLICATE_ID),
        pb.Decision(refusal=pb.REFUSAL_HARMS_PROTECTED, shortfall_db=1),
    ]
    units = offers.units_of(dict(enumerate(candidates)))
    assert indices(offers.later_offer(units, dict(enumerate(decisions)), 1)) == [[5], [2, 3]]


def test_bundles_and_groups_are_never_split_and_a_bundle_weighs_its_sum():
    ties = [("", "hop"), ("g", "a"), ("", ""), ("g", "b"), ("", "hop"), ("g", "a"), ("hop", "")]
    # Malformed, as its partners have a group. The daemon must see them together to say so.
    ties.append(("", "b"))
    candidates = [at(n, 0, choice_group=g, bundle=b, weight=n) for n, (g, b) in enumerate(ties)]
    units = offers.units_of(dict(enumerate(candidates)))
    assert [(unit.indices, unit.weight) for unit in units] == [
        *(([0, 4], 4), ([1, 3, 5, 7], 10), ([2], 2), ([6], 6))
    ]
    assert sorted(indices(first_offer(candidates, 1))) == [[0, 4], [1, 3, 5, 7], [2], [6]]
