"""The layer that shows where a link could go."""

from admitd.map.room import Grid, Place, RoomLayer
from tests.map.browser import colour_at, pixel_of

MARKUP = "<img src=x onerror=alert(1)>"
LAYER = RoomLayer(
    MARKUP,
    "transmitter",
    Grid(None, west_m=0, north_m=1000, side_m=1000, cells_a_side=2),
    [
        Place(0, 3550, 3560, 5.0, 1.0, MARKUP, f"{MARKUP} has no room left."),
        Place(2, 3560, 3570, -9.9, 14.9, "dish", ""),
        Place(1, 3550, 3560, None, -20.0, "dish", ""),
        Place(1, 3550, 3560, None, None, "", ""),
    ],
    own_m=(600, 400),
)
MIDDLES_M = (250, 750), (750, 750), (250, 250), (750, 250)


def test_each_place_is_in_the_class_that_its_label_names():
    labels = [LAYER.shades[LAYER.shade_number(place)].label for place in LAYER.places]
    assert labels == ["No room", "10 dBm or more", "-20 to -10 dBm", "10 dBm or more"]


def test_the_page_colours_each_cell_and_tells_of_it_even_with_no_links(open_map):
    page, told = open_map([], room=LAYER), []
    for place, middle_m in zip(LAYER.places, MIDDLES_M, strict=True):
        pixel = pixel_of(page, *middle_m)
        assert colour_at(page, *pixel, "#room") == LAYER.shades[LAYER.shade_number(place)].colour
        page.mouse.move(*pixel)
        told.append(page.text_content("#place"))
    assert told == [
        f"At 250.0 m, 750.0 m: no room. {MARKUP} has no room left.",
        "At 750.0 m, 750.0 m: from -9.9 up to 14.9 dBm on 3560 to 3570 MHz, limited by dish."
        " It also fits on 1 other channel.",
        "At 250.0 m, 250.0 m: up to -20 dBm on 3550 to 3560 MHz, limited by dish.",
        "At 750.0 m, 250.0 m: any power on 3550 to 3560 MHz.",
    ]
    assert colour_at(page, *pixel_of(page, *LAYER.own_m), "#room") < "#4"  # Its cross-hair.
    assert (
        page.text_content("#room-legend h3")
        == f"Most power for {MARKUP}, with its transmitter here"
    )
    page.uncheck("#show-room")
    page.wait_for_selector("#room", state="hidden")
