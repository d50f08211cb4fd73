"""The map as KML or KMZ, for Google Earth: a folder for each class of link, a placemark a link."""

import io
import re
import zipfile
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from admitd.escapes import escaped
from admitd.map.drawings import drawings_of
from admitd.map.facts import Facts
from admitd.map.legend import Style
from admitd.map.projection import Point
from admitd.map.scene import Scene


def render_kml(scene: Scene) -> str:
    """Raises ValueError for a flat map, which has no place on the globe."""
    if not scene.geographic:
        raise ValueError("KML needs latitudes and longitudes; for a flat map use .geojson")
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", f"{scene.title}, {scene.subtitle}")
    if scene.caption.remark:
        _add(document, "description", scene.caption.remark)
    styles = [style for style, count in scene.legend().items() if count]
    for number, style in enumerate(styles):
        _add_style(document, f"class-{number}", style)
    for number, style in enumerate(styles):
        folder = SubElement(document, "Folder")
        _add(folder, "name", f"{style.heading}: {style.label}")
        for link in scene.links:
            if link.style == style:
                name = link.facts.get("name") or link.facts["id"]
                _add_ends(_add_placemark(folder, name, number, link.facts), link.ends)
    if drawings := list(drawings_of(scene)):
        _add(folder := SubElement(document, "Folder"), "name", "Areas, sweeps and further radios")
        for link, facts, rings, ends in drawings:
            name = f"{link.facts.get('name') or link.facts['id']}: {facts['shape']}"
            placemark = _add_placemark(folder, name, styles.index(link.style), facts)
            _add_ends(placemark, ends)
            _add_rings(placemark, rings)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def render_kmz(scene: Scene) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        # A ZipInfo has a fixed date, so the same map is the same bytes.
        archive.writestr(zipfile.ZipInfo("doc.kml"), render_kml(scene), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _add(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = escaped(text)


def _add_style(document: Element, name: str, style: Style) -> None:
    red, green, blue = re.findall("[0-9a-f]{2}", style.colour)
    element = SubElement(document, "Style", id=name)
    _add(SubElement(element, "IconStyle"), "color", f"ff{blue}{green}{red}")
    line = SubElement(element, "LineStyle")
    _add(line, "color", f"ff{blue}{green}{red}")
    _add(line, "width", f"{1.5 * style.line_width:g}")
    _add(SubElement(element, "PolyStyle"), "color", f"40{blue}{green}{red}")


def _add_placemark(folder: Element, name: str | float, style_number: int, facts: Facts) -> Element:
    placemark = SubElement(folder, "Placemark")
    _add(placemark, "name", _inert(name))
    _add(placemark, "styleUrl", f"#class-{style_number}")
    data = SubElement(placemark, "ExtendedData")
    for fact, value in facts.items():
        _add(SubElement(data, "Data", name=fact), "value", _inert(value))
    return placemark


def _add_ends(placemark: Element, ends: Sequence[Point]) -> None:
    if ends := list(dict.fromkeys(ends)):
        shape = SubElement(placemark, "Point" if len(ends) == 1 else "LineString")
        if len(ends) > 1:
            _add(shape, "tessellate", "1")  # Or hills would hide a line that is on the ground.
        _add_coordinates(shape, ends)


def _add_rings(placemark: Element, rings: Sequence[Sequence[Point]]) -> None:
    parent = SubElement(placemark, "MultiGeometry") if len(rings) > 1 else placemark
    for ring in rings:
        _add(polygon := SubElement(parent, "Polygon"), "tessellate", "1")
        _add_coordinates(SubElement(SubElement(polygon, "outerBoundaryIs"), "LinearRing"), ring)


def _add_coordinates(shape: Element, points: Sequence[Point]) -> None:
    _add(shape, "coordinates", " ".join(f"{lon!r},{lat!r}" for lon, lat in points))


def _inert(value: str | float) -> str:
    """A property as text with `<` escaped, since KML viewers render values as HTML."""
    if isinstance(value, str):
        return re.sub("&(?=(amp;)*lt;)", "&amp;", value).replace("<", "&lt;")
    return str(value).lower().removesuffix(".0")
