"""A user's own loss model and algorithm, and `admitd.loads`."""

import numpy as np
import pytest

import admitd
from admitd.solve import ChoiceProblem, Problem, solve

DISH = [{"id": "dish", "rx_x_m": 500, "rx_y_m": 0, "max_interference_dbm": -99.5}]


def admitted(plan):
    return [row["id"] for row in plan.rows if row["admitted"]]


def cubic_db(tx_m, rx_m, frequency_hz):
    assert frequency_hz == 3.6e9
    return 40 + 30 * np.log10(np.linalg.norm(tx_m[:, None] - rx_m, axis=2).clip(min=1))


def scattered(count, columns=("x_m", "y_m"), side=3000, step=10):
    return [
        dict(
            zip(
                [f"{e}_{c}" for e in ("tx", "rx") for c in columns],
                (x, y, x, y + step),
                strict=True,
            )
        )
        for x, y in np.random.default_rng(0).uniform(side, 2 * side, (count, 2)).tolist()
    ]


@pytest.mark.parametrize("geo", [False, True])
def test_the_power_law_as_a_plug_in_gives_the_bands_own_sinrs(geo, band):
    links = scattered(300, ("lat", "lon"), 0.01, 1e-4) if geo else scattered(300, side=1000)
    lone = [{k: v for k, v in links.pop().items() if k.startswith(end)} for end in ("tx", "rx")]
    lone[1]["max_interference_dbm"] = -60
    own, usual = (
        admitd.plan(links, band, incumbents=lone, algorithm="first-fit", loss_model=model).rows
        for model in (cubic_db, None)
    )
    assert 20 < sum(row["admitted"] for row in own) < 299
    assert [row["sinr_db"] for row in own] == pytest.approx([row["sinr_db"] for row in usual])


def test_a_random_model_is_asked_once_for_each_pair(band, tmp_path):
    random, given_db = np.random.default_rng(0), {}

    def shadowed_db(tx_m, rx_m, frequency_hz):
        loss_db = cubic_db(tx_m, rx_m, frequency_hz) + random.normal(0, 8, (len(tx_m), len(rx_m)))
        for (row, column), value in np.ndenumerate(loss_db):
            assert given_db.setdefault((tx_m[row, 0], rx_m[column, 0]), value) == value
        return loss_db

    plan = admitd.plan(scattered(40, side=200), band, loss_model=shadowed_db, batch_size=15)
    plan.write(tmp_path / "plan.html")
    on_air = [row["tx_x_m"] for row in plan.rows if row["admitted"]]
    assert 5 < len(on_air) < 40
    for x_m in on_air:
        heard_mw = sum(10 ** ((20 - given_db[other, x_m]) / 10) for other in on_air if other != x_m)
        assert 20 - given_db[x_m, x_m] - 10 * np.log10(heard_mw + 1e-9) >= 10


def test_an_infinite_loss_means_that_nothing_arrives(links, band):
    def walls_db(tx_m, rx_m, _):
        return np.where(tx_m[:, :1] == rx_m[:, 0], 60, np.inf)

    assert admitted(admitd.plan(links, band, loss_model=walls_db)) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda db: np.where(db > 150, np.nan, db), r"NaN from the transmitter at \[0.0, 0.0, 0.0"),
        (lambda db: np.ma.masked_greater(db, 150), "NaN"),
        (lambda db: db - np.inf, "-inf"),
        (lambda db: -db, "look like path gains"),
        (lambda db: db.T, r"shape \(3, 4\), not \(4, 3\)"),
        (lambda db: 100.0, r"shape \(\), not"),
        (lambda db: None, "returned None"),
        (lambda db: db + 0j, "real numbers"),
    ],
)
def test_a_malformed_loss_is_an_error_that_says_so(spoil, message, links, band):
    links[2]["rx_x_m"] = 0
    with pytest.raises(admitd.PlanningError, match=message):
        admitd.plan(links, band, loss_model=lambda *given: spoil(cubic_db(*given)))


def test_a_loss_model_cannot_go_with_another_model(links):
    band = admitd.make_band(frequency="3550-3650MHz", fixed_loss_db=100)
    with pytest.raises(admitd.PlanningError, match="replaces a power law"):
        admitd.plan(links, band, loss_model=cubic_db)


def test_loads_are_shares_of_each_receivers_room(links, band):
    problem, ids = admitd.loads(links, band, incumbents=DISH)
    assert ids == ["a", "b", "c"]
    room_mw = 10 ** ((20 - 70 - 10) / 10) - 1e-9
    assert problem.loads[1, 0] == pytest.approx(100 / 1e4 / np.hypot(1000, 10) ** 3 / room_mw)
    assert problem.protected_loads[0] == pytest.approx([100 / 1e4 / 500**3 / 10**-9.95])
    chosen = [ids[index] for index in solve(problem).chosen]
    assert chosen == admitted(admitd.plan(links, band, incumbents=DISH)) == ["a"]


def test_many_alternatives_are_still_a_plain_problem_and_bundles_are_not(band):
    links = scattered(50)
    problem, ids = admitd.loads(links, band, default={"channels": "3550-3560MHz;3560-3570MHz"})
    assert isinstance(problem, Problem)
    assert (ids[:3], problem.loads[0, 1] > 1) == (["1", "1", "2"], True)
    problem, ids = admitd.loads(links, band, default={"bundle": "all"})
    assert isinstance(problem, ChoiceProblem)


def test_an_algorithms_answer_is_neither_filled_up_nor_cut_into_batches(links, band):
    seen = []

    def second(problem):
        seen.append(problem.weights.tolist())
        return {1}

    plan = admitd.plan(links, band, algorithm=second, batch_size=2)
    assert seen == [[5, 4, 3]]
    assert [row["refusal"] for row in plan.rows] == ["not_selected", "", "not_selected", "too_weak"]
    assert (plan.admitted_weight, plan.upper_bound >= 9) == (4, True)
    assert admitted(admitd.plan(links, band, algorithm=lambda _: [])) == []


@pytest.mark.parametrize(("answer", "victim"), [([0, 2], "a"), ([0, 1], "dish")])
def test_the_final_check_does_not_trust_the_algorithms_matrix(answer, victim, links, band):
    def cheat(problem):
        problem.loads[:] = problem.protected_loads[:] = 0
        return answer

    incumbents = DISH if victim == "dish" else None
    with pytest.raises(admitd.PlanningError, match=f"unsafe: .* harm '{victim}'"):
        admitd.plan(links, band, incumbents=incumbents, algorithm=cheat)


def test_an_algorithm_must_keep_the_reserve(links):
    settings = {"exponent": 3, "reference_loss_db": 40, "min_sinr_db": 10, "noise_dbm": -90}
    band = admitd.make_band(frequency="3550-3650MHz", power_dbm=20, budget_share=0.5, **settings)
    dish = [DISH[0] | {"max_interference_dbm": -97}]
    assert admitted(admitd.plan(links, band, incumbents=dish, algorithm=lambda _: [1])) == ["b"]
    with pytest.raises(admitd.PlanningError, match="reserve"):
        admitd.plan(links, band, incumbents=dish, algorithm=lambda _: [0, 1])


@pytest.mark.parametrize(
    ("answer", "default", "message"),
    [
        (None, {}, "returned a NoneType"),
        ([True, False], {}, "flatnonzero"),
        ([0.0], {}, "whole numbers"),
        ([[0]], {}, "flat"),
        ([-1], {}, "index -1"),
        ([2], {}, "index 2, which is not from 0 to 1"),
        ([0, 0], {}, "more than once"),
        ([0], {"bundle": "x"}, "'a' without the rest of its bundle"),
        ([0, 1], {"choice_group": "x"}, "'a' and 'b', which are alternatives"),
        ([0, 1], {"channels": "3550-3560MHz;3560-3570MHz"}, "'a' on two channels"),
    ],
)
def test_a_malformed_answer_is_an_error_that_says_so(answer, default, message, links, band):
    with pytest.raises(admitd.PlanningError, match=message):
        admitd.plan(links[:2], band, default=default, algorithm=lambda _: answer)


def test_a_plug_ins_own_exception_reaches_its_author(links, band):
    for keyword in "algorithm", "loss_model":
        with pytest.raises(ZeroDivisionError):
            admitd.plan(links, band, **{keyword: lambda *_: 1 / 0})
