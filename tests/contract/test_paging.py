"""Listings: their order, their filters and their pages."""

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import fails, new_band
from tests.support.builders import beacon, pair, spaced


def ids(pages):
    return [status.link.id for page in pages for status in page.links]


@pytest.fixture
def mixed(band):
    band.admit(pair("d", 0), pair("b", 1000), pair("f", 2000))
    band.update(pair("e", 3000), pair("a", 4000), pair("c", 5000))
    return band


@pytest.mark.parametrize("page_size", [0, 1, 2, 5, 6, 2**31 - 1])
@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({}, "abcdef"),
        ({"role": pb.ROLE_INCUMBENT}, "ace"),
        ({"role": pb.ROLE_SECONDARY}, "bdf"),
        ({"link_ids": ["f", "unknown", "a", "f", "d"]}, "adf"),
        ({"link_ids": ["f", "a"], "role": pb.ROLE_SECONDARY}, "f"),
        ({"link_ids": ["unknown"]}, ""),
    ],
)
def test_links_come_in_id_order(mixed, page_size, filters, expected):
    pages = list(mixed.pages("ListLinks", page_size=page_size, **filters))
    assert ids(pages) == list(expected)
    assert all(len(page.links) <= (page_size or 1000) for page in pages)


def test_all_pages_show_one_revision_however_busy_the_band(mixed):
    (whole,) = mixed.pages("ListLinks")
    seen = []
    for index, page in enumerate(mixed.pages("ListLinks", page_size=1)):
        assert page.revision == whole.revision
        seen += page.links
        mixed.release("f")
        for step in range(20):
            mixed.update(beacon(f"z-{index}-{step}", 200 + step), remove=["e"])
    assert seen == list(whole.links)


def test_a_page_can_be_asked_for_twice(mixed):
    token = mixed.call("ListLinks", page_size=4).next_page_token
    first, second = (mixed.call("ListLinks", page_size=4, page_token=token) for _ in range(2))
    assert first == second


def test_a_token_serves_only_its_own_listing(daemon, mixed):
    token = mixed.call("ListLinks", page_size=1).next_page_token
    other = new_band(daemon, f"{mixed.name}-other")
    with fails("INVALID_ARGUMENT", "page_token"):
        other.call("ListLinks", page_token=token)
    with fails("INVALID_ARGUMENT", "page_token"):
        mixed.call("ListPathLosses", page_token=token)


def test_a_page_holds_a_thousand_unless_asked_otherwise(band):
    band.admit(*spaced(1001), algorithm="ALGORITHM_FIRST_FIT")
    assert [len(page.links) for page in band.pages("ListLinks")] == [1000, 1]


def test_a_page_holds_ten_thousand_at_most(band):
    band.set_losses({("hub", f"radio-{n}"): 90 for n in range(10_001)})
    pages = band.pages("ListPathLosses", page_size=50_000)
    assert [len(page.losses) for page in pages] == [10_000, 1]


def test_path_losses_come_in_order_of_radio_ids_from_one_revision(band):
    losses = {("b", "a"): 1, ("a", "c"): 0, ("a b", "a"): 3, ("a", "b"): 4, ("c", "a"): 5}
    band.set_losses(losses)
    seen = []
    for page in band.pages("ListPathLosses", page_size=2):
        assert page.revision == 2
        assert all(entry.HasField("loss_db") for entry in page.losses)
        seen += [((e.from_radio_id, e.to_radio_id), e.loss_db) for e in page.losses]
        band.set_losses({("c", "a"): None, ("b", "a"): 99, ("z", "a"): 7})
    assert seen == sorted(losses.items())


def test_bands_come_in_name_order(daemon, band_name):
    mine = [new_band(daemon, band_name + end).name for end in ("_x", "0", ".x", "", "-x", "a")]
    names, token = [], ""
    while True:
        page = daemon.stub.ListBands(pb.ListBandsRequest(page_size=4, page_token=token))
        assert len(page.bands) <= 4
        names += [band.name for band in page.bands]
        if not (token := page.next_page_token):
            break
    assert names == sorted(set(names))
    assert set(mine) <= set(names)
