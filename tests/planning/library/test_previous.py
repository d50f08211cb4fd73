"""A plan beside an earlier one disturbs few links, and says which."""

import random

import pytest

import admitd

CHANNELS = "3550-3560 3560-3570"


def at(link_id, x_m, y_m=0, **cells):
    ends = {"tx_x_m": x_m, "tx_y_m": y_m, "rx_x_m": x_m, "rx_y_m": y_m + 10}
    return {"id": link_id, **ends, "channels": CHANNELS, "weight": 1} | cells


def changes(plan):
    return {row["id"]: row["change"] for row in plan.rows if row["change"] not in ("", "kept")}


def other_channel(plan, link_id):
    [low_mhz] = (row["low_mhz"] for row in plan.rows if row["id"] == link_id)
    return CHANNELS.split()[low_mhz == 3550]


def own_channel(plan, link_id):
    return CHANNELS.replace(other_channel(plan, link_id), "").strip()


@pytest.mark.parametrize("cells", [{}, {"min_power_dbm": -10}, {"two_way": "yes"}])
def test_its_own_input_changes_nothing_whatever_the_seed_and_the_format(band, cells, tmp_path):
    rng = random.Random(1)
    town = [at(f"l{i}", rng.uniform(0, 150), rng.uniform(0, 150), **cells) for i in range(50)]
    first = admitd.plan(town, band, effort="low")
    assert 10 < sum(row["admitted"] for row in first.rows) < len(first.rows)
    paths = [tmp_path / f"first.{suffix}" for suffix in ("csv", "xlsx", "json")]
    for path in paths:
        first.write(path)
    for previous in first, first.to_frame(), *paths:
        again = admitd.plan(town, band, previous=previous, seed=7)
        assert not changes(again)
        assert [row["power_dbm"] for row in again.rows] == [row["power_dbm"] for row in first.rows]
        assert "Nothing changed" in repr(again)
        assert again.warnings == first.warnings


def test_a_link_moves_only_for_one_that_is_worth_more_than_the_move(band):
    links = [at("old", 0), at("far", 9000)]
    first = admitd.plan(links, band)
    for weight, expected in (1, {"old": "moved", "new": "added"}), (0.05, {}):
        new = at("new", 1, channels=own_channel(first, "old"), weight=weight)
        assert changes(admitd.plan([*links, new], band, previous=first)) == expected


def test_a_newcomer_takes_the_free_channel_and_wins_no_tie(band):
    first = admitd.plan([at("old", 0)], band)
    second = admitd.plan([at("new", 1), at("old", 0)], band, previous=first)
    assert changes(second) == {"new": "added"}
    third = admitd.plan([at("late", 2), at("new", 1), at("old", 0)], band, previous=second)
    assert not changes(third)


def test_it_lists_what_an_incumbent_and_an_edit_have_changed(band):
    links = [
        at("lowered", 0, min_power_dbm=0),
        at("dropped", 200),
        at("gone", 9e4),
        at("kept", 5e4),
    ]
    first = admitd.plan(links, band)
    station = [{"id": "station", "rx_x_m": 100, "rx_y_m": 0, "max_interference_dbm": -86}]
    second = admitd.plan([*links[:2], links[3]], band, incumbents=station, previous=first)
    assert changes(second) == {"lowered": "turned_down", "dropped": "dropped"}
    assert second.rows[0]["previous_power_dbm"] == 20
    assert "1 link kept, 1 turned down, 1 dropped, 1 removed" in repr(second)
    third = admitd.plan([*links[:2], links[3]], band, previous=second)
    assert changes(third) == {"dropped": "added"}


def test_a_new_weight_is_a_reason_to_search(band):
    links = [at(name, 0, channels="3550-3560", weight=weight) for name, weight in ("a2", "b1")]
    first = admitd.plan(links, band)
    links[1]["weight"] = 3
    assert changes(admitd.plan(links, band, previous=first)) == {"a": "dropped", "b": "added"}


def test_what_is_no_plan_is_an_error_and_a_plan_of_other_links_a_warning(band, links):
    with pytest.raises(admitd.PlanningError, match="admitted"):
        admitd.plan(links, band, previous=links)
    with pytest.raises(admitd.PlanningError, match=r"row 0.*admitted"):
        admitd.plan(links, band, previous=[{"id": "a", "admitted": "perhaps"}])
    with pytest.raises(admitd.PlanningError, match="algorithm"):
        admitd.plan(links, band, previous=admitd.plan(links, band), algorithm="greedy")
    other = admitd.plan(links, band, previous=[{"id": "z", "admitted": True}])
    assert "no id of the previous plan" in other.warnings[0]
