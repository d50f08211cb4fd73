"""What Admit promises of its decisions."""

import pytest

from tests.contract.calls import ALGORITHMS, admitted, new_band, outcomes, verdict
from tests.support.builders import beacon, candidate, crowd, listener, mhz, pair, spaced
from tests.support.reference_physics import decibels


def test_an_admission_states_its_power_and_sinr(band):
    response = band.admit(candidate(pair("a"), 2.5), beacon("b", 1e6, power_dbm=0))
    a, b = response.decisions
    assert (a.admitted, a.refusal, a.power_dbm, a.blocking_link_id) == (True, 0, 20, "")
    assert a.sinr_db == pytest.approx(40)
    assert not a.HasField("shortfall_db")
    assert (b.HasField("power_dbm"), b.power_dbm, b.HasField("sinr_db")) == (True, 0, False)
    assert (response.revision, response.admitted_weight, response.upper_bound) == (2, 3.5, 3.5)
    assert not any([response.cut_short, response.overtaken, response.HasField("expire_time")])


def test_an_empty_batch_or_one_that_is_all_refused_changes_nothing(band):
    for response in band.admit(), band.admit(pair("weak", length_m=500)):
        assert (response.revision, response.admitted_weight, response.upper_bound) == (1, 0, 0)
    assert band.get().revision == 1


def test_the_first_refusal_that_applies_is_given(band):
    band.update(listener("station", 0, 0))
    band.admit(pair("granted", 9000))
    response = band.admit(
        pair("granted", 0, length_m=500, power_dbm=float("nan")),
        pair("granted", 0, length_m=500),
        pair("station", 7000),
        candidate(pair("weak", 1, length_m=500), group="g"),
        candidate(pair("harmful", 1), group="g"),
        candidate(pair("winner", 2000), 10, group="g"),
        candidate(pair("alternative", 2001), group="g"),
        pair("rival", 2002),
        pair("rival", 5000),
    )
    assert outcomes(response) == [
        "INVALID",
        "DUPLICATE_ID",
        "DUPLICATE_ID",
        "TOO_WEAK",
        "HARMS_PROTECTED",
        "ADMITTED",
        "ALTERNATIVE_CHOSEN",
        "OUTCOMPETED",
        "DUPLICATE_ID",
    ]
    for decision in filter(lambda d: not d.admitted, response.decisions):
        assert decision.detail
        assert not any(map(decision.HasField, ["power_dbm", "sinr_db"]))


@pytest.mark.parametrize(
    ("incumbents", "offer", "outcome", "blocker", "shortfall_db"),
    [
        ([], pair("a", min_sinr_db=43), "TOO_WEAK", "a", 3),
        ([beacon("radar", 0, 20)], pair("a"), "TOO_WEAK", "a", 10 + decibels(1.0001)),
        ([pair("p")], beacon("a", 0, 20), "HARMS_PROTECTED", "p", 10 + decibels(1.0001)),
        ([listener("p", cap_dbm=-87)], beacon("a", 100), "HARMS_PROTECTED", "p", 7),
        ([pair("p", min_sinr_db=50)], beacon("a", 100, 10), "HARMS_PROTECTED", "p", 30),
        (
            [listener(name, cap_dbm=cap) for name, cap in [("p", -82), ("q", -89), ("r", -85)]],
            beacon("a", 100),
            "HARMS_PROTECTED",
            "q",
            9,
        ),
    ],
)
def test_a_refusal_names_the_blocking_link_and_the_shortfall(
    band, incumbents, offer, outcome, blocker, shortfall_db
):
    band.update(*incumbents)
    response = band.admit(offer)
    assert (outcomes(response), response.decisions[0].blocking_link_id) == ([outcome], blocker)
    assert response.decisions[0].shortfall_db == pytest.approx(shortfall_db)


def test_a_cap_counts_secondaries_and_not_incumbents(band):
    capped = pair("a", max_interference_dbm=-84)
    band.update(beacon("radar", 100, 10))
    assert outcomes(band.admit(capped, dry_run=True)) == ["ADMITTED"]
    band.admit(beacon("b", -100, 10))
    response = band.admit(capped)
    assert outcomes(response) == ["TOO_WEAK"]
    assert response.decisions[0].shortfall_db == pytest.approx(4)


def test_an_earlier_grant_is_protected_however_light(band):
    band.admit(candidate(pair("early"), 0))
    response = band.admit(candidate(beacon("late", 0, 12), 1e15))
    assert outcomes(response) == ["HARMS_PROTECTED"]
    assert list(band.links()) == ["early"]


def test_the_heaviest_subset_wins_over_the_heaviest_link(band):
    offers = [candidate(pair("middle"), 3), *(candidate(pair(f"x{x}", x), 2) for x in (-15, 15))]
    assert admitted(band.admit(*offers, algorithm="ALGORITHM_FIRST_FIT", dry_run=True)) == [
        "middle"
    ]
    assert admitted(band.admit(*offers)) == ["x-15", "x15"]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_weight_of_zero_takes_only_what_is_left(band, algorithm):
    offers = [candidate(pair("free"), 0), candidate(pair("paid", 1), 1e-6)]
    response = band.admit(*offers, candidate(pair("far", 9000), 0), algorithm=algorithm)
    if algorithm == "ALGORITHM_FIRST_FIT":
        assert admitted(response) == ["free", "far"]
    else:
        assert "free" not in admitted(response)
    if algorithm == "ALGORITHM_AUTO":
        assert admitted(response) == ["paid", "far"]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_one_of_a_choice_group_is_admitted(band, algorithm):
    offers = [
        candidate(pair(f"channel-{n}", frequency=mhz(3550 + 10 * n, 3560 + 10 * n)), n + 1, "g")
        for n in range(3)
    ]
    response = band.admit(*offers, algorithm=algorithm, improve=True)
    assert outcomes(response) == ["ALTERNATIVE_CHOSEN", "ALTERNATIVE_CHOSEN", "ADMITTED"]
    # A group binds within its batch alone.
    assert admitted(band.admit(offers[0])) == ["channel-0"]


def test_the_margin_applies_to_the_sinr_of_newcomers_alone(band):
    band.admit(pair("early", min_sinr_db=38), beacon("source", 9100, 10))
    assert not band.put(reserve={"admission_margin_db": 6}).revoked
    response = band.admit(
        pair("short", 5000, min_sinr_db=35), pair("capped", 9000, max_interference_dbm=-79)
    )
    assert outcomes(response) == ["TOO_WEAK", "ADMITTED"]
    assert response.decisions[0].shortfall_db == pytest.approx(1, abs=1e-3)
    assert band.links()["capped"].link.min_sinr_db == 10


def test_a_batch_takes_its_share_of_what_is_unspent(band):
    band.put(reserve={"budget_share": 0.5})
    band.update(listener("station", cap_dbm=-80 + decibels(16.5)))
    batches = ([beacon(f"{batch}-{n}", 100) for n in range(10)] for batch in range(5))
    assert [len(admitted(band.admit(*batch))) for batch in batches] == [8, 4, 2, 1, 0]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_same_state_and_request_give_the_same_answer(daemon, band, algorithm):
    """The two bands reach one state by different roads."""
    other = new_band(daemon, f"{band.name}-twin")
    early = spaced(3, "early", y_m=-60)
    band.update(listener("station", 50, 50, cap_dbm=-55))
    band.admit(*early)
    other.admit(*reversed(early))
    other.update(listener("station", 50, 50, cap_dbm=-55))
    request = {"algorithm": algorithm, "seed": 2**64 - 1, "effort": "EFFORT_LOW"}
    first, second = (verdict(each.admit(*crowd(40), **request)) for each in (band, other))
    assert first == second


def test_unspecified_means_auto_at_normal_effort(band):
    spelt_out = {"algorithm": "ALGORITHM_AUTO", "effort": "EFFORT_NORMAL"}
    first, second = (band.admit(*crowd(60), dry_run=True, **fields) for fields in ({}, spelt_out))
    assert verdict(first) == verdict(second)


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
def test_a_named_algorithm_gives_its_own_answer_unless_improved(band, algorithm):
    name = algorithm.removeprefix("ALGORITHM_").lower()
    band.update(listener("station", -40, -40, cap_dbm=-65))
    own = band.admit(*crowd(30), algorithm=algorithm, dry_run=True)
    assert [stage.name for stage in own.stages][-1] == name
    assert own.stages[-1].weight == own.admitted_weight > 0
    assert own.stages[-1].HasField("duration")
    assert own.stages[-1].HasField("lp_value") == name.endswith("_lp")
    improved = band.admit(*crowd(30), algorithm=algorithm, improve=True)
    assert improved.admitted_weight >= own.admitted_weight
    assert "NOT_SELECTED" not in outcomes(improved)


@pytest.mark.parametrize("seed", range(3))
def test_auto_is_never_lighter_than_an_admission_lp(band, seed):
    band.update(listener("station", -30, -30, cap_dbm=-65))
    offers = [candidate(each, 1 + index % 7) for index, each in enumerate(crowd(120, seed))]
    auto = band.admit(*offers, seed=seed, dry_run=True)
    names = {name.removeprefix("ALGORITHM_").lower() for name in ALGORITHMS} | {
        "sorted_greedy",
        "local_search",
    }
    assert {"pooled_lp", "large_opt_lp"} <= {stage.name for stage in auto.stages} <= names
    for algorithm in "ALGORITHM_POOLED_LP", "ALGORITHM_LARGE_OPT_LP":
        named = band.admit(*offers, algorithm=algorithm, seed=seed, dry_run=True)
        assert named.admitted_weight <= auto.admitted_weight <= named.upper_bound
