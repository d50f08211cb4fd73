"""Headless Chromium, kept off the network."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
WINDOW = {"width": 1280, "height": 800}


@contextmanager
def chromium():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@contextmanager
def watched_page(browser, expected=(), **options):
    """A page, which fails on any uncaught exception, and any console error not in `expected`."""
    complaints = []

    def hear(message):
        if message.type == "error" and not any(text in message.text for text in expected):
            complaints.append(message.text)

    with browser.new_context(**{"viewport": WINDOW} | options) as context:
        page = context.new_page()
        page.on("pageerror", complaints.append)
        page.on("console", hear)
        yield page
        page.evaluate("new Promise(requestAnimationFrame)")  # Lets the last errors arrive.
    assert not complaints, complaints


def settle(page):
    """Waits until the map shows a finished picture of the current view."""
    page.wait_for_selector("#map[aria-busy=false]")


def pixel_of(page, x_m, y_m):
    """Where a place in the sample town is on a page that has just opened."""
    box = page.locator("#map").bounding_box()
    pixels_per_m = (min(box["width"], box["height"]) - 120) / 1000
    middle_x, middle_y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    return middle_x + (x_m - 500) * pixels_per_m, middle_y - (y_m - 500) * pixels_per_m


def colour_at(page, x, y, canvas="#map"):
    """The map's colour at a pixel of the window, or None where nothing is painted."""
    settle(page)
    *colour, opacity = page.locator(canvas).evaluate(
        """(map, [x, y]) => {
          const { left, top } = map.getBoundingClientRect();
          return [...map.getContext("2d").getImageData(x - left, y - top, 1, 1).data];
        }""",
        [x, y],
    )
    return "#" + bytes(colour).hex() if opacity else None


def find(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")
    settle(page)


def listed(page, list_id="results"):
    return page.locator(f"#{list_id} bdi").all_text_contents()


def remarks(page, list_id):
    """What stands beside each link of a list, by the link's name."""
    counts = page.locator(f"#{list_id} .count").all_text_contents()
    return dict(zip(listed(page, list_id), counts, strict=True))


def card(page, table="facts"):
    """One of the selected link's tables."""
    names, values = (page.locator(f"#{table} {tag}").all_text_contents() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))
