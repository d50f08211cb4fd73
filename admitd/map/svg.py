"""The map as an SVG picture, for print and reports."""

import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement, tostring

from admitd.map.legend import INK, RING, Style, crowd_scale
from admitd.map.projection import Point
from admitd.map.scene import MapLink, Scene
from admitd.map.shapes import Shapes

_LEGEND_WIDTH, _MAP_WIDTH, _HEIGHT, _MARGIN = 280, 1000, 800, 50
_SMALLEST_SPAN_M = 10.0
_MUTED = "#5b6572"
# These match assets/shapes.js.
_SWEEP_PX, _SPOT_PX, _POINTER_PX, _SPOT_COLOUR = 26, 7, 30, "#c2185b"
_TINT, _SPOKE_SIZE = 0.14, 0.7

_ToPixels = Callable[[Point], Point]


def render_svg(scene: Scene) -> str:
    """The picture's text: the links, a scale, and the legend to their left."""
    width = _LEGEND_WIDTH + _MAP_WIDTH
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {width} {_HEIGHT}")
    svg.attrib |= {"font-family": "sans-serif", "font-size": "13", "fill": INK}
    add_element(svg, "title", f"{scene.title}, {scene.subtitle}")
    add_element(svg, "rect", width=width, height=_HEIGHT, fill="#fff")
    if any(link.ends for link in scene.links):
        pixel_of, pixels_per_m = _fit(scene)
        pixels = [tuple(map(pixel_of, ends)) for ends in scene.ends_in_metres()]
        shaped = [
            (link, each)
            for link, each in zip(scene.links, scene.shapes_in_metres(), strict=True)
            if each
        ]
        for link, shapes in reversed(shaped):
            _draw_shapes(svg, link, shapes, pixel_of)
        _draw_links(add_element(svg, "g", id="links"), scene, pixels)
        for link, shapes in shaped:
            _draw_spot(svg, link, shapes, pixel_of)
        _draw_scale(add_element(svg, "g", id="scale"), pixels_per_m)
    # The legend is drawn last, so that it covers any bad row that lies outside the frame.
    _draw_legend(add_element(svg, "g", id="legend"), scene)
    return tostring(svg, encoding="unicode") + "\n"


def _fit(scene: Scene) -> tuple[_ToPixels, float]:
    """The way from metres to pixels that fills the map's frame, and the pixels per metre."""
    xs, ys = zip(*scene.extent_m(), strict=True)
    scale = min(
        (_MAP_WIDTH - 2 * _MARGIN) / max(max(xs) - min(xs), _SMALLEST_SPAN_M),
        (_HEIGHT - 2 * _MARGIN) / max(max(ys) - min(ys), _SMALLEST_SPAN_M),
    )
    left = _LEGEND_WIDTH + _MAP_WIDTH / 2 - scale * (min(xs) + max(xs)) / 2
    top = _HEIGHT / 2 + scale * (min(ys) + max(ys)) / 2
    return lambda point: (left + scale * point[0], top - scale * point[1]), scale


def _draw_shapes(svg: Element, link: MapLink, shapes: Shapes, pixel_of: _ToPixels) -> None:
    """Draws a link's areas, its sweeps and the lines of its further radios."""
    layer = _add_layer(svg, link.style, 0.6)
    layer.set("class", "shapes")
    add_element(layer, "title", "; ".join(_tooltip(link)))
    for outline in shapes.areas:
        corners = " ".join(f"{x:.1f},{y:.1f}" for x, y in map(pixel_of, outline))
        add_element(layer, "polygon", points=corners, fill_opacity=_TINT)
    for at, first_deg, width_deg in shapes.sweeps:
        # One arc cannot close a circle, so there are two.
        bearings_deg = ((first_deg or 0) + share * width_deg for share in (0, 0.5, 1))
        start, *others = (_toward(pixel_of(at), bearing, _SWEEP_PX) for bearing in bearings_deg)
        arcs = "".join(f"A{_SWEEP_PX} {_SWEEP_PX} 0 0 1 {end}" for end in others)
        hub = f"{_toward(pixel_of(at), 0, 0)}L" if width_deg < 360 else ""
        add_element(layer, "path", d=f"M{hub}{start}{arcs}Z", fill_opacity=_TINT)
    for start_m, end_m in shapes.spokes:
        _draw_link(layer, link.style, (pixel_of(start_m), pixel_of(end_m)), _SPOKE_SIZE)


def _draw_spot(svg: Element, link: MapLink, shapes: Shapes, pixel_of: _ToPixels) -> None:
    """Rings the place that is nearest to its limit, with a pointer along its antenna's bearing."""
    if not (shapes.spot and shapes.shows_spot):
        return
    (x, y), bearing_deg = pixel_of(shapes.spot.at), shapes.spot.first_deg
    group = add_element(svg, "g", fill="none", stroke=_SPOT_COLOUR, stroke_width=3)
    group.set("class", "spot")
    add_element(group, "title", f"Nearest to its limit: {link.facts['nearest_limit']}")
    add_element(group, "circle", cx=x, cy=y, r=_SPOT_PX)
    if bearing_deg is not None:
        start, end = (_toward((x, y), bearing_deg, px) for px in (_SPOT_PX, _POINTER_PX))
        add_element(group, "path", d=f"M{start}L{end}")


def _toward(pixel: Point, bearing_deg: float, length_px: float) -> str:
    """The pixel at a bearing and a distance from another, as path data."""
    right, up = math.sin(math.radians(bearing_deg)), math.cos(math.radians(bearing_deg))
    return f"{pixel[0] + length_px * right:.1f} {pixel[1] - length_px * up:.1f}"


def _draw_links(parent: Element, scene: Scene, pixels: Sequence[tuple[Point, ...]]) -> None:
    placed = [(link, ends) for link, ends in zip(scene.links, pixels, strict=True) if ends]
    prominent_count = sum(link.style.prominent for link, _ in placed)
    for style in reversed(scene.legend()):
        size = crowd_scale(prominent_count if style.prominent else len(placed))
        layer = _add_layer(parent, style, size)
        for link, ends in placed:
            if link.style is style:
                group = _draw_link(layer, style, ends, size, bool(link.facts.get("impaired")))
                add_element(group, "title", "; ".join(_tooltip(link)))


def _add_layer(parent: Element, style: Style, size: float = 1.0) -> Element:
    width = style.line_width * size
    return add_element(parent, "g", fill=style.colour, stroke=style.colour, stroke_width=width)


def _draw_link(
    layer: Element, style: Style, ends: tuple[Point, ...], size: float = 1.0, impaired: bool = False
) -> Element:
    """Draws a line between `ends`, in pixels, with the style's mark at the last."""
    group = add_element(layer, "g")
    (x1, y1), (x2, y2) = ends[0], ends[-1]
    if (x1, y1) != (x2, y2):
        dash = " ".join(map(str, style.dash)) or "none"
        add_element(group, "line", x1=x1, y1=y1, x2=x2, y2=y2, stroke_dasharray=dash)
    at = f"translate({x2:.2f} {y2:.2f}) scale({size:.2f})"
    add_element(group, "path", d=style.mark, transform=at, stroke="#fff", stroke_width=0.8)
    if impaired:
        _draw_ring(group, at)
    return group


def _draw_ring(parent: Element, transform: str) -> None:
    add_element(
        parent, "path", d=RING, transform=transform, fill="none", stroke=INK, stroke_width=1.5
    )


def _tooltip(link: MapLink) -> Iterator[str]:
    name = link.facts.get("name", link.facts["id"])
    outcome = str(link.facts["outcome"]).replace("_", " ")
    yield f"{name}: {outcome}{' in a dry run' if link.facts.get('dry_run') else ''}"
    for fact, form in [
        ("sinr_db", "SINR {:.1f} dB"),
        ("budget_used", "budget used {:.1%}"),
        ("start_time", "from {}"),
        ("blocking_link_id", "blocked by {}"),
        ("blocking_radio", "at {}"),
        ("interferer_link_id", "hears {} most"),
        ("fits_at_dbm", "would fit at {} dBm"),
        ("detail", "{}"),
    ]:
        if fact in link.facts:
            yield form.format(link.facts[fact])


def _draw_legend(parent: Element, scene: Scene) -> None:
    add_element(parent, "rect", width=_LEGEND_WIDTH, height=_HEIGHT, fill="#f5f6f8")
    # A long name is set smaller, to stay beside the map.
    title_size = min(20.0, 380 / max(len(scene.title), 1))
    add_element(parent, "text", scene.title, x=20, y=40, font_size=title_size, font_weight="bold")
    add_element(parent, "text", scene.subtitle, x=20, y=62, fill=_MUTED)
    y = 70.0
    for heading, rows in groupby(scene.legend().items(), key=lambda row: row[0].heading):
        y += 36
        add_element(parent, "text", heading, x=20, y=y, font_weight="bold")
        for style, count in rows:
            y += 24
            _draw_link(_add_layer(parent, style), style, ((20, y - 4), (46, y - 4)))
            _draw_legend_text(parent, y, style.label, count)
    if impaired := scene.impaired_count():
        y += 36
        _draw_ring(parent, f"translate(46 {y - 4})")
        _draw_legend_text(parent, y, "Impaired incumbent", impaired)
    remark = textwrap.wrap(scene.caption.remark, 38)
    if any(link.shapes and link.shapes.spot and link.shapes.shows_spot for link in scene.links):
        remark.insert(0, "A pink ring: nearest to the limit.")
    for note in ("A link's mark is at its receiver.", *remark, scene.omissions()):
        y += 20
        add_element(parent, "text", note, x=20, y=y + 16, fill=_MUTED, font_size=12)


def _draw_legend_text(parent: Element, y: float, label: str, count: int) -> None:
    add_element(parent, "text", label, x=62, y=y)
    add_element(
        parent, "text", f"{count:,}", x=_LEGEND_WIDTH - 16, y=y, text_anchor="end", fill=_MUTED
    )


def _draw_scale(parent: Element, pixels_per_m: float) -> None:
    """Draws a scale bar of a round length: 1, 2 or 5 times a power of ten."""
    most_m = 160 / pixels_per_m
    decade = 10 ** math.floor(math.log10(most_m))
    length_m = next((step * decade for step in (5, 2) if step * decade <= most_m), decade)
    x, y, length = _LEGEND_WIDTH + 20, _HEIGHT - 22, length_m * pixels_per_m
    add_element(
        parent, "path", d=f"M{x} {y}v6h{length:.2f}v-6", fill="none", stroke=INK, stroke_width=1.5
    )
    label = f"{length_m / 1000:,g} km" if length_m >= 1000 else f"{length_m:g} m"
    add_element(parent, "text", label, x=x + length + 8, y=y + 7)


def add_element(parent: Element, tag: str, text: str = "", **attributes: str | float) -> Element:
    """Appends an element. An underscore in an attribute's name stands for a hyphen."""
    element = SubElement(parent, tag)
    for name, value in attributes.items():
        element.set(name.replace("_", "-"), value if isinstance(value, str) else f"{value:.6g}")
    # XML cannot hold most control characters, even escaped.
    element.text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return element
