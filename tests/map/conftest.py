import pytest

from admitd.map import write_map
from tests.map.browser import CHROMIUM, WINDOW, chromium, settle
from tests.map.samples import BAND


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("needs chromium")
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_map(browser, tmp_path):
    """Writes a page and opens it offline. Any error or request of the page fails the test."""
    context = browser.new_context(viewport=WINDOW, offline=True, has_touch=True)
    page, path, complaints, requests = context.new_page(), tmp_path / "map.html", [], set()
    page.on("pageerror", complaints.append)
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("request", lambda request: requests.add(request.url))

    def open_map(links, refused=(), band=BAND, **more):
        write_map(path, band, links, refused, **more)
        page.goto(path.as_uri())
        settle(page)
        return page

    yield open_map
    context.close()
    assert complaints == []
    assert requests == {path.as_uri()}
