import random

from admitd.radio.ends import radio_code
from admitd.radio.loss.known import KnownLosses

RADIOS = ["a", "a\0", "b", "é", "😀", "Z"]
NO_ENTRY = None, None


def test_updates_behave_as_a_dictionary():
    rng, table, model = random.Random(5), KnownLosses(), {}
    for _ in range(200):
        values = [NO_ENTRY, (0.0, None), (70.0, None), (70.0, 0.0), (70.0, 3.0)]
        asked = {tuple(rng.sample(RADIOS, 2)): rng.choice(values) for _ in range(4)}
        entries = [(*pair, *dbs) for pair, dbs in asked.items()]
        differing = [e for e in entries if model.get(e[:2], NO_ENTRY) != e[2:]]
        assert table.differing(entries) == differing
        table = table.updated(entries)
        model = {pair: dbs for pair, dbs in (model | asked).items() if dbs != NO_ENTRY}
        assert list(table.entries()) == sorted((*pair, *dbs) for pair, dbs in model.items())
        assert set(table.radio_ids) == {radio for pair in model for radio in pair}


def test_an_entry_serves_the_reverse_direction_unless_that_has_its_own():
    entries = [("a", "b", 1.0, None), ("b", "a", 2.0, None), ("a", "c", 3.0, None)]
    table = KnownLosses().updated(entries).table
    a, b, c = map(radio_code, "abc")
    assert set(zip(*table, strict=True)) == {(a, b, 1), (b, a, 2), (a, c, 3), (c, a, 3)}
