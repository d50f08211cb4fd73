import re
from xml.etree import ElementTree

import pytest

from admitd.map import write_map
from admitd.v1 import admission_pb2 as pb
from tests.map.samples import BAND, MARKUP, flat, geo, grant, malformed, town


@pytest.fixture
def draw(tmp_path):
    def draw(links, refused=(), band=BAND):
        write_map(tmp_path / "map.svg", band, links, refused)
        return ElementTree.parse(tmp_path / "map.svg").getroot()

    return draw


def texts(svg, group, tag="text"):
    return [element.text for element in svg.iterfind(f"*[@id='{group}']//{{*}}{tag}")]


def test_incumbents_are_drawn_last_and_every_link_says_what_it_is(draw):
    assert texts(draw(*town()), "links", "title") == [
        "quarry: too weak; blocked by quarry",
        "mill: harms protected; blocked by station; Too loud.",
        "farm: admitted; SINR 17.3 dB; budget used 0.0%",
        "farm-2: admitted; SINR 11.0 dB; budget used 0.0%",
        "radar: incumbent",
        "station: incumbent; budget used 60.0%",
        "backhaul: incumbent; SINR 20.0 dB; budget used 95.0%",
    ]


def test_the_legend_counts_links_and_owns_up_to_those_not_drawn(draw):
    legend = "|".join(filter(None, texts(draw(town()[0], malformed()), "legend")))
    assert "|Granted|2|Bad rows|Invalid|5|Impaired incumbent|1|" in legend
    assert legend.endswith("5 links have no position to draw.")


@pytest.mark.parametrize(
    ("start", "end", "north_m"),
    [
        (flat(0, 0), flat(0, 30), 30),
        (flat(5e6, 0), flat(5e6, 4e5), 4e5),
        (geo(60, 10), geo(60.01, 10), 1114.1),
    ],
)
def test_north_is_up_and_the_scale_measures_the_picture(draw, start, end, north_m):
    svg = draw([grant("north", start, end)])
    line = {name: float(svg.find("*[@id='links']//{*}line").get(name)) for name in ("y1", "y2")}
    bar_px = float(re.search(r"h([\d.]+)", svg.find("*[@id='scale']/{*}path").get("d"))[1])
    length, unit = texts(svg, "scale")[0].split()
    bar_m = float(length) * {"m": 1, "km": 1000}[unit]
    assert (line["y1"] - line["y2"]) * bar_m / bar_px == pytest.approx(north_m, rel=1e-3)


def test_a_link_of_zero_length_is_a_mark(draw):
    svg = draw([grant("stub", flat(3, 3), flat(3, 3))])
    assert svg.find("*[@id='links']//{*}line") is None
    assert svg.find("*[@id='links']//{*}path").get("transform").startswith("translate(780.00 400")


def test_an_empty_band_says_so(draw):
    assert "The band has no links." in texts(draw([]), "legend")


def test_markup_stays_text_and_control_characters_are_spelt_out(draw):
    svg = draw([grant(text, flat(0, 0)) for text in MARKUP], band=pb.Band(name=MARKUP[0]))
    ids = [title.removesuffix(": admitted") for title in texts(svg, "links", "title")]
    assert ids == [*MARKUP[:-1], r"bell\x07 nul\x00 \u2028 \uffff 北"]
    assert svg.find(".//{*}script") is None
