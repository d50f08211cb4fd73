import pytest

from admitd.map.tiles import tile_source


def test_an_address_is_credited_to_its_host_unless_told_otherwise():
    source = tile_source("https://{s}.tiles.example:8443/{z}/{y}/{x}{r}.png?key=1")
    assert source.address == "https://a.tiles.example:8443/{z}/{y}/{x}.png?key=1"
    assert source.origin == "https://a.tiles.example:8443"
    assert source.attribution == "Tiles from a.tiles.example"


@pytest.mark.parametrize(
    ("host", "needs_referer"),
    [
        ("tile.openstreetmap.org", True),
        ("{s}.tile.OpenStreetMap.org", True),
        ("tile.osm.org", True),
        ("notopenstreetmap.org.example", False),
    ],
)
def test_openstreetmap_needs_a_referer_however_it_is_spelt_or_credited(host, needs_referer):
    source = tile_source(f"https://{host}/{{z}}/{{x}}/{{y}}.png", "Ours")
    assert (source.needs_referer, source.attribution) == (needs_referer, "Ours")


@pytest.mark.parametrize(
    "address",
    [
        "tiles.example/{z}/{x}/{y}.png",
        "javascript:1/{z}/{x}/{y}",
        "https://tiles.example/{z}/{x}.png",
        "https://tiles.example/{z}/{x}/{y}?key={key}",
        "https://tiles.example;script-src */{z}/{x}/{y}",
        'https://tiles.example"/{z}/{x}/{y}',
    ],
)
def test_an_address_that_a_page_could_not_use_is_refused(address):
    with pytest.raises(ValueError, match="is not an address of tiles"):
        tile_source(address)
