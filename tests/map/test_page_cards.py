"""What a link's card says, and where it lies, in Chromium."""

import pytest
from playwright.sync_api import expect

from admitd.map.notes import Notes
from admitd.v1 import admission_pb2 as pb
from tests.map.browser import card, colour_at, find, listed, pixel_of, remarks, settle
from tests.map.samples import MARKUP, flat, geo, grant, incumbent, refusal, town

PHONE = {"width": 390, "height": 700}


def test_a_card_has_heights_antennas_and_what_a_link_shares(open_map):
    status = grant("hop", geo(45, 5), geo(45.01, 5), bundle="pair")
    link = status.link
    link.cell, link.duty_cycle, link.emission_mask = "mast-1", 0.25, "nr"
    link.transmitter.geo.height_m, link.receiver.geo.height_m = 30, 412.5
    link.receiver.geo.height_reference = pb.HEIGHT_REFERENCE_SEA_LEVEL
    link.transmitter.antenna.MergeFrom(
        pb.Antenna(gain_dbi=17, beamwidth_deg=65, azimuth_deg=0, elevation_deg=-3)
    )
    link.receiver.antenna.MergeFrom(pb.Antenna(gain_dbi=38, envelope=pb.ENVELOPE_F699))
    page = open_map([status], band=pb.Band(defaults={"height_reference": 1}))
    find(page, "mast-1")
    expected = {
        "Transmitter": "45°, 5°\n30 m above ground",
        "Sends with": "17 dBi, 65° wide, azimuth 0°, elevation -3°\nnr mask",
        "Receiver": "45.01°, 5°\n412.5 m above sea level",
        "Listens with": "38 dBi, ITU-R F.699",
        "Cell": "mast-1",
        "Bundle": "pair",
        "Duty cycle": "25.0%",
    }
    assert card(page).items() >= expected.items()


def test_a_card_leads_to_the_rest_of_its_bundle_and_its_cell(open_map):
    name = MARKUP[1]
    links = [grant("out", bundle=name), grant("back", bundle=name), grant("client")]
    for status in links:
        status.link.cell = "mast"
    page = open_map([*links, grant("alone"), grant("stranger")])
    find(page, "out")
    assert (listed(page, "bundled"), listed(page, "cellmates")) == (["back"], ["client"])
    assert f"Also in bundle {name}" in page.text_content("#details")
    find(page, "alone")
    assert page.locator("#bundled, #cellmates").count() == 0


def test_a_refusal_shows_the_channel_that_it_tells_of_and_its_partner(open_map):
    channel = pb.FrequencyRange(low_hz=3600e6, high_hz=3610e6)
    refused = [
        refusal("out", why="TOO_WEAK", frequency=channel),
        refusal("back", why="PARTNER_REFUSED", blocking_link_id="out"),
    ]
    page = open_map([], refused)
    find(page, "back")
    assert page.inner_text(".outcome") == "Refused: partner refused"
    assert page.inner_text("#details h3") == "Goes only with"
    page.click("#blocker button")
    assert card(page)["Channel"] == "3600 to 3610 MHz"


def test_a_card_lists_interferers_and_who_uses_an_incumbents_budget(open_map):
    links = [incumbent("dish", None, flat(0, 0)), incumbent("radar"), grant("a"), grant("b")]
    from_a = pb.Path(from_link_id="a", to_link_id="dish", received_dbm=-101, budget_share=0.625)
    from_radar = pb.Path(from_link_id="radar", received_dbm=-90.04)
    notes = [
        Notes(explained=pb.ExplainResponse(heard=[from_radar, from_a])),
        Notes(explained=pb.ExplainResponse()),
        Notes(explained=pb.ExplainResponse(heard=[from_radar], caused=[from_a])),
        Notes(),
    ]
    page = open_map(links, notes=notes)
    find(page, "dish")
    assert remarks(page, "users") == {"a": "62.5%"}
    assert remarks(page, "heard") == {"radar": "-90.0 dBm"}
    page.click("#users button")
    assert (listed(page, "heard"), remarks(page, "caused")) == (["radar"], {"dish": "62.5%"})
    for name, is_left_out in ("radar", False), ("b", True):
        find(page, name)
        assert ("admitd explain" in page.inner_text("#details")) == is_left_out


def test_a_rows_other_cells_are_shown_and_searched_as_text(open_map):
    cells = {"2024": "x"} | {text: text for text in MARKUP} | {"name": MARKUP[1]}
    notes = [Notes({"Operator": "Acme Ltd"}, numbered=False), Notes(cells, numbered=True)]
    page = open_map([grant("1", flat(0, 0)), grant("2", flat(9, 9))], notes=notes)
    find(page, "acme")
    assert (listed(page), card(page, "cells")) == (["1"], {"Operator": "Acme Ltd"})
    find(page, "__proto__")
    assert (page.text_content("#details h2"), card(page)["Id"]) == (MARKUP[1], "2")
    assert card(page, "cells") == cells
    assert page.evaluate("window.ran") is None
    assert page.locator("script, img").count() == 2


def test_bad_rows_are_apart_and_leave_the_view_and_the_channel_menu_alone(open_map):
    links, refused = town()
    bad = refusal("typo", flat(9e6, 0), flat(0, 0), (35, 36), "INVALID")
    page = open_map(links, [*refused, bad])
    assert page.locator("#legend h3").all_text_contents()[-2:] == ["Refused", "Bad rows"]
    assert "35 to 36 MHz" not in page.inner_text("#channel")
    assert colour_at(page, *pixel_of(page, 700, 500)) == "#0a66c2"
    assert "typo" not in listed(page)
    page.get_by_label("Invalid").check()
    assert "typo" in listed(page)


def test_beams_are_drawn_for_the_chosen_link_alone(open_map):
    links, refused = town()
    links[3].link.transmitter.antenna.MergeFrom(pb.Antenna(beamwidth_deg=40, azimuth_deg=315))
    page = open_map(links, refused)
    inside, outside = pixel_of(page, 200, 620), pixel_of(page, 200, 520)
    assert colour_at(page, *inside) is None
    page.mouse.click(*pixel_of(page, 500, 500))
    [mast] = page.evaluate(WHERE_GRANTED)[:1]
    shift = mast - pixel_of(page, 300, 500)[0]
    painted = [colour_at(page, x + shift, y) is not None for x, y in (inside, outside)]
    assert painted == [True, False]


# The least and greatest x in the window at which the map has the full colour of a chosen grant.
WHERE_GRANTED = """async () => {
  const map = document.getElementById("map");
  while (map.ariaBusy === "true") await new Promise(requestAnimationFrame);
  const image = map.getContext("2d").getImageData(0, 0, map.width, map.height);
  const pixels = new Uint32Array(image.data.buffer);
  const xs = [];
  pixels.forEach((pixel, index) => pixel === 0xffc2660a && xs.push(index % map.width));
  return [Math.min(...xs), Math.max(...xs)].map((x) => x + map.getBoundingClientRect().left);
}"""


@pytest.mark.parametrize("from_x_m", [900, 0])
def test_the_card_never_covers_its_link(open_map, from_x_m):
    corners = [incumbent("a", flat(0, 0)), incumbent("b", flat(1000, 1000))]
    page = open_map([*corners, grant("east", flat(from_x_m, 900), flat(1000, 900))])
    page.mouse.click(*pixel_of(page, 950, 900))
    for width in 1280, 1050:
        page.set_viewport_size({"width": width, "height": 800})
        page.wait_for_selector(f"#map[width='{width - 300}']")
        left, right = page.evaluate(WHERE_GRANTED)
        assert left < right - 50 < page.locator("#details").bounding_box()["x"] - 70


@pytest.mark.parametrize("width", [1280, 320])
def test_the_focus_goes_to_a_card_and_back_to_where_it_was(open_map, width):
    page = open_map(*town())
    page.set_viewport_size({"width": width, "height": 640})
    row = page.locator("#results button:has-text('mill')")
    row.press("Enter")
    expect(page.locator("#details")).to_be_focused()
    page.press("#blocker button", "Enter")
    expect(page.get_by_role("region", name="station")).to_be_focused()
    page.get_by_label("Close").click()
    assert page.is_hidden("#details")
    expect(row).to_be_focused()
    find(page, "mill")
    page.keyboard.press("Escape")
    expect(page.locator("#search")).to_be_focused()
    assert page.input_value("#search") == "mill"


def test_a_finger_need_not_be_exact(open_map):
    page = open_map(*town())
    x, y = pixel_of(page, 500, 500)
    page.mouse.click(x, y + 18)
    assert page.is_hidden("#details")
    page.touchscreen.tap(x, y + 18)
    expect(page.get_by_role("region", name="farm")).to_be_focused()


# What sticks out of the window's sides, and what is too small for a finger.
MISFITS = """() => [...document.querySelectorAll("body *")].filter((each) => {
  const { left, right, width, height } = each.getBoundingClientRect();
  const isTarget = each.matches("button, label, select, summary, #search");
  const isSmall = isTarget && Math.min(width, height) < 44;
  return width && (left < 0 || right > innerWidth + 0.5 || isSmall);
}).map((each) => each.outerHTML.slice(0, 80))"""


@pytest.mark.parametrize("height", [568, 256])
def test_at_320_pixels_nothing_overflows_and_every_target_suits_a_finger(open_map, height):
    long = "x" * 200
    links = [grant(long, geo(45, 5), geo(45.01, 5), (3550, 3560), owner=long), grant("b")]
    page = open_map(links, band=pb.Band(name="y" * 63), notes=[Notes({long: long}), Notes()])
    page.set_viewport_size({"width": 320, "height": height})
    page.evaluate("document.querySelectorAll('#layers label').forEach((x) => x.hidden = false)")
    settle(page)
    assert page.evaluate(MISFITS) == []
    find(page, "xx")
    assert page.evaluate(MISFITS) == []


def test_on_a_phone_the_search_is_in_view_and_the_card_is_below_the_map(open_map):
    page = open_map(*town())
    page.set_viewport_size(PHONE)
    settle(page)
    search = page.locator("#search").bounding_box()
    assert 0 <= search["y"] < search["y"] + search["height"] < PHONE["height"] / 4
    find(page, "mill")
    canvas, details = (page.locator(name).bounding_box() for name in ("#map", "#details"))
    assert PHONE["height"] / 2 < canvas["height"] <= details["y"] - canvas["y"]
    page.fill("#search", "farm")
    page.click("#results li:nth-child(2) button")
    assert page.inner_text("#details h2") == "farm-2"
