"""`admitd map --live` in Chromium, beside a real daemon."""

import http.client
import time
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.cli.conftest import cli, offline  # noqa: F401
from tests.contract.calls import new_band
from tests.map.browser import card, find, listed, settle, watched_page
from tests.map.live import live_map
from tests.support.builders import candidate, geo, link, listener, mhz, pair, spaced
from tests.support.daemon import Daemon

MARKUP = '<img src=x onerror="alert(1)">&id=#'
expect.set_options(timeout=60_000)


@pytest.fixture
def page(browser):
    with watched_page(browser, expected=["502 (Bad Gateway)", "net::ERR_"]) as page:
        yield page


def caught_up(page, band):
    expect(page.locator("#revision")).to_have_text(f"revision {band.get().revision}")
    settle(page)


def picture(page):
    settle(page)
    return page.locator("#map").evaluate("(map) => map.toDataURL()")


def test_links_change_under_an_open_card(page, daemon, band_name):
    band = new_band(daemon, band_name)
    channels = [mhz(3550, 3560), mhz(3560, 3570)]
    offer = candidate(pair(MARKUP), adaptive=True, min_power_dbm=0, channels=channels)
    band.admit(offer, *spaced(4, y_m=5000))
    history = page.locator("#history li")
    with live_map(daemon, band_name) as address:
        page.goto(address)
        find(page, "img")
        assert card(page)["Power"] == "20.0 dBm"
        expect(history).to_contain_text([f"{MARKUP} was granted"])
        expect(page.locator("#heard")).to_contain_text("link-00000")

        band.update(listener("dish", 60))
        caught_up(page, band)
        assert card(page)["Power"] == f"{band.links()[MARKUP].link.power_dbm:.1f} dBm" != "20.0 dBm"
        expect(history.first).to_contain_text("blocked by dish")
        assert page.inner_text("#details .outcome") == "Turned down"

        taken = band.links()[MARKUP].link.frequency
        band.update(listener("dish", 1, frequency=taken))
        caught_up(page, band)
        [free] = [each for each in channels if each != taken]
        assert card(page)["Channel"].startswith(f"{free.low_hz / 1e6:g} to")

        band.update(listener("dish", 1))
        expect(history.first).to_contain_text("was suspended")
        expect(page.locator("#details .outcome")).to_have_text("Waiting for room")

        band.release(MARKUP)
        expect(page.locator("#details .outcome")).to_have_text("Not in the band now")
        expect(history.first).to_contain_text("was released")
        page.keyboard.press("Escape")
        expect(page.locator("#details")).to_be_hidden()

        # A refusal makes no revision, so Watch does not tell of it.
        band.admit(pair("late", 2))
        band.update(listener("ship"), start_time={"seconds": int(time.time()) + 600})
        expect(page.locator("#scheduled li")).to_contain_text(["ship starts."])
        band.admit(pair("later", 2))
        page.locator("#events button", has_text="later was refused").click()
        expect(page.locator("#details h2")).to_have_text("later")
        expect(history).to_contain_text(["dish"])
    expect(page.locator("#status")).to_contain_text("Lost admitd map")


def test_the_reader_keeps_their_place(page, daemon, band_name):
    band = new_band(daemon, band_name)
    low = [pair(f"low-{n:03}", 1000 * n, frequency=mhz(3550, 3560)) for n in range(250)]
    band.admit(
        *low, pair("high", 0, 900, frequency=mhz(3560, 3570)), algorithm="ALGORITHM_FIRST_FIT"
    )
    band.update(listener("dish", 500, 500, cap_dbm=-40))
    with live_map(daemon, band_name) as address:
        page.goto(address)
        caught_up(page, band)
        page.get_by_label("Under 50%").uncheck()
        page.select_option("#channel", "3550 to 3560 MHz")
        page.get_by_text("50 more links").click()
        page.get_by_title("low-220").click()
        page.get_by_title("low-230").focus()
        scrolled, before = (
            page.eval_on_selector("#results", "(list) => list.scrollTop"),
            picture(page),
        )

        band.admit(pair("elsewhere", 0, 900_000, frequency=mhz(3560, 3570)))
        caught_up(page, band)
        assert picture(page) == before
        assert listed(page) == [each.id for each in low]
        assert page.eval_on_selector("#results", "(list) => list.scrollTop") == scrolled > 0
        expect(page.get_by_title("low-230")).to_be_focused()
        assert page.inner_text("#details h2") == "low-220"

        band.release(*(each.id for each in low))
        caught_up(page, band)
        assert (listed(page), page.input_value("#channel")) == ([], "3550 to 3560 MHz")


def test_it_says_when_it_has_lost_the_daemon_and_recovers(page, tmp_path):
    """The band begins empty, so its first link also decides the projection."""
    with Daemon(tmp_path) as daemon:
        band = new_band(daemon, "town")
        with live_map(daemon, "town", "--retry=0s") as address:
            page.goto(address)
            expect(page.locator("#status")).to_have_text("Live")
            band.admit(link("first", geo(54, 2), geo(54.0001, 2)))
            expect(page.locator("#tiles-switch")).to_be_visible()
            find(page, "first")

            daemon.kill()
            expect(page.locator("#status")).to_contain_text("Lost the daemon")
            daemon.start()
            band.admit(link("second", geo(55, 2), geo(55.0001, 2)))
            caught_up(page, band)
            assert page.inner_text("#status") == "Live"
            expect(page.locator("#events li")).to_contain_text(["second was", "first was"])
            assert page.inner_text("#details h2") == "first"
            page.fill("#search", "")
            assert listed(page) == ["first", "second"]


def test_it_only_reads_and_answers_only_its_own_name(cli, daemon, band_name):  # noqa: F811
    def status(method, path, host):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request(method, path, headers={"Host": host})
        with connection.getresponse() as response:
            return response.status

    with live_map(daemon, band_name) as address:
        port = urlsplit(address).port
        own = f"127.0.0.1:{port}"
        for path in "/", "/changes", "/link?id=a":
            assert status("GET", path, own) == status("HEAD", path, f"localhost:{port}") == 200
            for host in f"map.example:{port}", f"{own}.example", "127.0.0.1", "":
                assert status("GET", path, host) == 403
        assert {status(method, "/", own) for method in ("POST", "PUT", "DELETE")} == {405}
        assert status("GET", "/page.html", own) == 404
        assert status("GET", "/link?id=" + "a" * 300, own) == 400
        assert "cannot listen" in cli(f"map BAND --live --port {port}", code=2).err
    assert "NOT_FOUND" in cli("map nowhere --live", code=3).err
    for flags in "", "--live --at 1h", "--live --output a.html", "--port 1 --output a.html":
        assert cli(f"map BAND {flags}", code=2).err.count("\n") == 1
