import random

from admitd.radio.ends import radio_code
from admitd.radio.loss.known import KnownLosses

RADIOS = ["a", "a\0", "b", "é", "😀", "Z"]


def test_updates_behave_as_a_dictionary():
    rng, table, model = random.Random(5), KnownLosses(), {}
    for _ in range(200):
        asked = {tuple(rng.sample(RADIOS, 2)): rng.choice([None, 0.0, 70.0]) for _ in range(4)}
        entries = [(*pair, loss_db) for pair, loss_db in asked.items()]
        assert table.differing(entries) == [e for e in entries if model.get(e[:2]) != e[2]]
        table = table.updated(entries)
        model = {pair: db for pair, db in (model | asked).items() if db is not None}
        assert list(table.entries()) == sorted((*pair, db) for pair, db in model.items())
        assert set(table.radio_ids) == {radio for pair in model for radio in pair}


def test_an_entry_serves_the_reverse_direction_unless_that_has_its_own():
    table = KnownLosses().updated([("a", "b", 1.0), ("b", "a", 2.0), ("a", "c", 3.0)]).table
    a, b, c = map(radio_code, "abc")
    assert set(zip(*table, strict=True)) == {(a, b, 1), (b, a, 2), (a, c, 3), (c, a, 3)}
