"""Panning, zooming and clicking, in Chromium, judged by the pixels that are painted."""

import pytest

from tests.map.browser import card, colour_at, find, listed, pixel_of, settle
from tests.map.samples import crowd, flat, grant, town

GRANTED = "#0a66c2"


def metres_per_pixel(page):
    settle(page)
    length, unit = page.inner_text("#scale-label").split()
    metres = float(length.replace(",", "")) * {"m": 1, "km": 1000}[unit]
    return metres / page.locator("#scale-bar").bounding_box()["width"]


def test_links_are_painted_in_place_and_incumbents_darken_with_budget_used(open_map):
    page = open_map(*town())
    marks = {
        (1000, 0): "#f2b01e",
        (0, 0): "#cc4c02",
        (1000, 1000): "#5a0b1e",
        (700, 500): GRANTED,
        (500, 850): None,
    }
    assert {place: colour_at(page, *pixel_of(page, *place)) for place in marks} == marks


def test_the_scale_measures_the_map(open_map):
    page = open_map(*town())
    kilometre_px = pixel_of(page, 1000, 0)[0] - pixel_of(page, 0, 0)[0]
    assert metres_per_pixel(page) == pytest.approx(1000 / kilometre_px, rel=0.01)


def test_dragging_pans_and_selects_nothing(open_map):
    page = open_map(*town())
    x, y = pixel_of(page, 700, 500)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 60, y + 40, steps=4)
    page.mouse.up()
    assert (colour_at(page, x, y), colour_at(page, x + 60, y + 40)) == (None, GRANTED)
    assert page.is_hidden("#details")


def test_the_wheel_zooms_about_the_pointer_and_fit_goes_back(open_map):
    page = open_map(*town())
    before, mark = metres_per_pixel(page), pixel_of(page, 700, 700)
    page.mouse.move(*mark)
    page.mouse.wheel(0, -480)
    page.wait_for_selector("#scale-label:text-is('50 m')")
    assert metres_per_pixel(page) == pytest.approx(before / 4, rel=0.01)
    assert colour_at(page, *mark) == GRANTED
    page.click("#fit")
    assert metres_per_pixel(page) == before


def test_two_fingers_zoom(open_map):
    page = open_map(*town())
    before, touch = metres_per_pixel(page), page.context.new_cdp_session(page)
    for kind, reach in [("touchStart", 50), ("touchMove", 150), ("touchEnd", 150)]:
        fingers = [{"id": n, "x": 800 + side * reach, "y": 400} for n, side in enumerate((-1, 1))]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert metres_per_pixel(page) == pytest.approx(before / 3, rel=0.01)
    assert page.is_hidden("#details")


def test_keys_and_buttons_move_the_map(open_map):
    page = open_map(*town())
    before, (x, y) = metres_per_pixel(page), pixel_of(page, 700, 500)
    page.press("#map", "ArrowUp")
    assert colour_at(page, x, y + 80) == GRANTED
    page.press("#map", "+")
    page.click("#zoom-in")
    assert metres_per_pixel(page) == pytest.approx(before / 4, rel=0.01)
    page.click("#zoom-out")
    assert metres_per_pixel(page) == pytest.approx(before / 2, rel=0.01)


def test_the_map_follows_the_size_of_the_window(open_map):
    page = open_map(*town())
    x, y = pixel_of(page, 700, 500)
    page.set_viewport_size({"width": 1080, "height": 700})
    page.wait_for_selector("#map[height='700']")
    assert colour_at(page, x - 100, y - 50) == GRANTED


def test_clicking_a_grant_shows_its_sinr_and_clicking_nothing_closes_it(open_map):
    page = open_map(*town())
    page.mouse.click(*pixel_of(page, 400, 505))
    assert page.inner_text("#details h2") == "farm"
    assert card(page).items() >= {"SINR": "17.3 dB", "Length": "400 m", "Owner": "acme"}.items()
    page.mouse.click(*pixel_of(page, 100, 600))
    assert page.is_hidden("#details")


def test_clicking_a_refusal_leads_to_what_blocks_it_and_back(open_map):
    page = open_map(*town())
    page.mouse.click(*pixel_of(page, 250, 200))
    assert page.inner_text(".outcome") == "Refused: harms a protected link"
    assert "Too loud." in page.inner_text("#details")
    assert card(page)["Missed by"] == "4.5 dB"
    page.click("#blocker button")
    assert page.inner_text(".outcome") == "Incumbent, impaired"
    assert card(page)["Budget used"] == "60.0%"
    assert listed(page, "blocked") == ["mill"]


def test_every_link_of_a_hub_can_be_reached_from_one_click(open_map):
    spokes = [grant(f"spoke-{n}", flat(1000 * n / 249, 0), flat(500, 500)) for n in range(250)]
    page = open_map([*spokes, grant("far", flat(0, 1000))])
    page.mouse.click(*pixel_of(page, 500, 500))
    page.click("#beside button:text('49 more links')")
    reached = [page.inner_text("#details h2"), *listed(page, "beside")]
    assert sorted(reached) == sorted(spoke.link.id for spoke in spokes)


def test_ten_thousand_links_are_painted_over_many_frames_and_can_be_clicked(open_map):
    page = open_map(*crowd(10_000))
    frames = page.evaluate(
        """async () => {
          document.getElementById("fit").click();
          let frames = 0;
          for (; document.getElementById("map").ariaBusy === "true"; frames++) {
            await new Promise(requestAnimationFrame);
          }
          return frames;
        }"""
    )
    assert frames > 1
    find(page, "link-9999")
    card_box, map_box = (page.locator(name).bounding_box() for name in ("#details", "#map"))
    page.press("#search", "Escape")
    page.mouse.click((map_box["x"] + card_box["x"]) / 2, map_box["height"] / 2)
    assert "link-9999" in [page.inner_text("#details h2"), *listed(page, "beside")]
