from pathlib import Path

import pytest

from admitd.map import write_map
from tests.map.browser import CHROMIUM, chromium, settle, watched_page
from tests.map.samples import BAND


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("needs chromium")
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_page(browser):
    """Opens a page's file offline. Any error of the page, or request for more, fails the test."""
    opened, requests = set(), set()
    with watched_page(browser, offline=True, has_touch=True) as page:
        page.on("request", lambda request: requests.add(request.url))

        def open_page(path):
            opened.add(address := Path(path).resolve().as_uri())
            page.goto(address)
            settle(page)
            return page

        yield open_page
    assert requests == opened


@pytest.fixture
def open_map(open_page, tmp_path):
    """Writes a page of some links, and opens it."""

    def open_map(links, refused=(), band=BAND, **more):
        write_map(tmp_path / "map.html", band, links, refused, **more)
        return open_page(tmp_path / "map.html")

    return open_map
