"""A plan's map inside a notebook's sandboxed frame."""

import admitd
from tests.map.browser import settle, watched_page


def test_a_map_that_loads_while_hidden_fits_its_links_once_shown(browser):
    band = admitd.make_band(frequency="3550-3570MHz", power_dbm=20, min_sinr_db=10, noise_dbm=-100)
    plan = admitd.plan([{"tx_x_m": 0, "tx_y_m": 0, "rx_x_m": 900, "rx_y_m": 900}], band)
    with watched_page(browser, offline=True) as page:
        page.set_content(f"<div hidden>{plan.map()._repr_html_()}</div>")
        frame = page.frames[1]
        frame.wait_for_selector("#results *", state="attached")
        page.evaluate("document.querySelector('div').hidden = false")
        frame.locator("#scale", has_text="200 m").wait_for(timeout=10_000)
        settle(frame)
