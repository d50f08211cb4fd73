"""Filters, the search and awkward links, in Chromium."""

from admitd.map.notes import Notes
from admitd.v1 import admission_pb2 as pb
from tests.map.browser import card, colour_at, find, listed, pixel_of, remarks, settle
from tests.map.samples import MARKUP, flat, geo, grant, malformed, refusal, town


def test_the_legend_counts_and_filters_by_outcome(open_map):
    page = open_map(*town())
    assert page.inner_text("label:has-text('Granted') .count") == "2"
    page.get_by_label("Granted").uncheck()
    page.get_by_label("Too weak").uncheck()
    assert listed(page) == ["backhaul", "station", "radar", "mill"]
    assert colour_at(page, *pixel_of(page, 700, 500)) is None
    page.mouse.click(*pixel_of(page, 700, 500))
    assert page.is_hidden("#details")


def test_a_channel_shows_the_links_that_overlap_it_and_not_its_neighbours(open_map):
    page = open_map(*town())
    page.select_option("#channel", "3550 to 3560 MHz")
    assert listed(page) == ["backhaul", "farm", "quarry"]
    assert colour_at(page, *pixel_of(page, 700, 500)) is not None
    assert colour_at(page, *pixel_of(page, 700, 700)) is None


def test_the_legend_counts_the_links_on_the_chosen_channel(open_map):
    page = open_map(*town())
    counts = page.locator("#legend .count")
    assert counts.all_text_contents() == ["1", "1", "1", "2", "1", "1", "1"]
    page.select_option("#channel", "3550 to 3560 MHz")
    assert counts.all_text_contents() == ["1", "0", "0", "1", "0", "1", "0"]


def test_back_restores_the_filters_the_view_and_the_card(open_map):
    page = open_map(*town())
    page.get_by_label("Too weak").uncheck()
    page.select_option("#channel", "3550 to 3560 MHz")
    page.click("#results button:has-text('farm')")
    settle(page)
    scale = page.inner_html("#scale")
    page.goto("about:blank")
    page.go_back()
    settle(page)
    assert not page.get_by_label("Too weak").is_checked()
    assert page.input_value("#channel") == "3550 to 3560 MHz"
    assert listed(page) == ["backhaul", "farm"]
    assert (page.inner_text("#details h2"), page.inner_html("#scale")) == ("farm", scale)
    page.reload()
    assert page.get_by_label("Too weak").is_checked()
    assert len(listed(page)) == 7


def test_the_search_takes_words_in_any_order_and_no_hidden_row_number(open_map):
    rows = {"1": "North Mill", "2": "Mast 1", "11": "South Mill", "1/back": "Mill Lane"}
    links = [grant(link_id, bundle=f"{link_id.removesuffix('/back')}/hop") for link_id in rows]
    notes = [Notes({"name": name, "by": "Acme Ltd"}, numbered=True) for name in rows.values()]
    page = open_map(links, notes=notes)
    for text, names in {
        "1": ["Mast 1"],
        "mill  north": ["North Mill"],
        "#11": ["South Mill"],
        "acme south": ["South Mill"],
    }.items():
        page.fill("#search", text)
        assert listed(page) == names
    assert remarks(page, "results") == {"South Mill": "Acme Ltd"}


def test_the_search_puts_the_exact_id_first_and_sees_hidden_links_and_radios(open_map):
    links = [grant("old-farm", flat(0, 0)), grant("FARM"), grant("x", pb.Radio(id="farm-mast"))]
    page = open_map([*links, grant("farm", flat(9, 9)), grant("mill")])
    page.get_by_label("Granted").uncheck()
    find(page, "farm")
    assert listed(page) == ["farm", "FARM", "old-farm", "x"]
    assert page.inner_text("#details h2") == "farm"
    find(page, ".*")
    assert page.inner_text("#found") == "0 links found"


def test_repeated_ids_stay_apart_and_the_one_on_air_is_the_blocker(open_map):
    refused = [
        refusal("twin", flat(5, 5), why="DUPLICATE_ID"),
        refusal("other", flat(9, 9), blocking_link_id="twin"),
    ]
    page = open_map([grant("twin", flat(0, 0))], refused)
    page.fill("#search", "twin")
    page.click("#results li:nth-child(2) button")
    assert page.inner_text(".outcome") == "Bad row: duplicate id"
    find(page, "other")
    page.click("#blocker button")
    assert page.inner_text(".outcome") == "Granted"


def test_a_blocker_may_be_the_link_itself_or_be_gone(open_map):
    page = open_map([], [refusal("weak", blocking_link_id="weak")])
    find(page, "weak")
    assert "its own limit" in page.inner_text("#details")
    page = open_map([], [refusal("late", blocking_link_id="gone")])
    find(page, "late")
    assert "Blocked by gone, which is not on this map." in page.inner_text("#details")


def test_malformed_candidates_are_listed_and_leave_the_view_alone(open_map):
    links, refused = town()
    page = open_map(links, refused + malformed())
    assert page.inner_text("#omissions") == "5 links have no position to draw."
    assert colour_at(page, *pixel_of(page, 700, 500)) == "#0a66c2"
    for number in range(5):
        find(page, f"bad-{number}")
        assert page.inner_text(".outcome") == "Bad row: invalid"
        assert "NaN" not in page.inner_text("body")


def test_a_lone_link_of_zero_length_is_a_mark_in_the_middle(open_map):
    page = open_map([grant("stub", geo(40.7, -74), geo(40.7, -74))])
    assert colour_at(page, *pixel_of(page, 500, 500)) == "#0a66c2"


def test_a_link_across_the_antimeridian_goes_the_short_way(open_map):
    page = open_map([grant("strait", geo(0, 179.99), geo(0, -179.99))])
    find(page, "strait")
    assert card(page)["Length"] == "2.2 km"
    assert card(page)["Receiver"] == "0°, -179.99°"


def test_an_empty_band_says_so(open_map):
    assert open_map([]).inner_text("#blank") == "The band has no links."


def test_a_band_without_positions_can_still_be_searched(open_map):
    page = open_map([grant("mote", pb.Radio(id="1"), pb.Radio(id="2"), sinr_db=9)])
    assert page.inner_text("#blank") == "No link has a position to draw."
    find(page, "mote")
    assert card(page).items() >= {"SINR": "9.0 dB", "Transmitter": "1"}.items()


def test_markup_stays_text(open_map):
    links = [grant(text, flat(n, n), owner=text) for n, text in enumerate(MARKUP)]
    refused = [refusal("loud", flat(0, 1), detail=MARKUP[1], blocking_link_id=MARKUP[0])]
    page = open_map(links, refused, pb.Band(name=MARKUP[0]))
    assert page.inner_text("h1") == MARKUP[0]
    assert sorted(listed(page)) == sorted([*MARKUP, "loud"])
    for number, text in enumerate(listed(page)[:-1]):
        page.locator("#results button").nth(number).click()
        assert page.text_content("#details h2") == card(page)["Owner"] == text
    find(page, "loud")
    assert MARKUP[1] in page.inner_text("#details")
    assert page.evaluate("window.ran") is None
    assert page.locator("script, img").count() == 2


def test_ids_are_listed_as_people_count_and_a_hair_is_not_shown_as_zero(open_map):
    page = open_map([], [refusal(name, shortfall_db=2e-4) for name in ("10", "9", "100")])
    assert listed(page) == ["9", "10", "100"]
    find(page, "9")
    assert card(page)["Missed by"] == "under 0.1 dB"
