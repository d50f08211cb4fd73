"""Reads polygons in well-known text (WKT), which is also how GeoJSON's and KML's reach a row."""

import json
import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from admitd.files.values.numbers import normalised

Corner = tuple[float, float]
WrittenRing = Sequence[Sequence[str]]
"""Each corner's two or three numbers, as a file has them."""

POLYGON = re.compile(r"(?is)(?:SRID=(\d+);\s*)?(MULTI)?POLYGON\s*(ZM?|M)?\s*(\(.*|EMPTY)")
OTHER_GEOMETRY = re.compile(r"(?i)(?:SRID=\d+;\s*)?(MULTI)?(POINT|LINESTRING)\s*(ZM?|M)?\s*\(")
# NAD83, ETRS89 and GDA are within a few metres of WGS 84.
WGS_84_CODES = "4326", "4979", "4269", "4258", "4283", "7844"
_FLAT_CODE = "0"


class Polygons(NamedTuple):
    """The outlines of an area's parts, without a last corner that repeats the first."""

    outlines: list[list[Corner]]
    holes: int
    has_heights: bool
    # Whether corners are metres on a flat map, and not degrees. None if the text does not say.
    is_flat: bool | None


def as_text(parts: Sequence[Sequence[WrittenRing]], *, is_flat: bool) -> str:
    """WKT for parts that are each an outline followed by any holes."""
    listed = ", ".join(
        "(" + ", ".join("(" + ", ".join(map(" ".join, ring)) + ")" for ring in rings) + ")"
        for rings in parts
    )
    return f"SRID={_FLAT_CODE if is_flat else WGS_84_CODES[0]};MULTIPOLYGON ({listed})"


def parse_polygons(text: str) -> Polygons:
    """Reads a POLYGON or a MULTIPOLYGON, or raises ValueError."""
    if not (match := POLYGON.fullmatch(normalised(text))):
        raise ValueError(f"{text[:40]!r} is not a polygon such as POLYGON ((0 0, 9 0, 0 9, 0 0))")
    code, is_multi, extra_axes, body = match.groups("")
    if code not in ("", _FLAT_CODE, *WGS_84_CODES):
        raise ValueError(f"SRID {code} is not WGS 84: export it as EPSG:4326")
    if not re.search(r"\d", body):
        raise ValueError("the polygon is empty")
    # With brackets for its parentheses and each corner in quotes, the body is JSON.
    quoted = re.sub(r"[^(),\s][^(),]*", lambda corner: json.dumps(corner[0]), body)
    try:
        nested = json.loads(quoted.replace("(", "[").replace(")", "]"))
    except (ValueError, RecursionError):
        raise ValueError(
            "its brackets or commas do not match. A spreadsheet may have cut the cell short"
        ) from None
    parts = [
        [[_numbers(corner) for corner in _items(ring)] for ring in _items(rings)]
        for rings in _items(nested if is_multi else [nested])
    ]
    outlines = [[(x, y) for x, y, *_ in rings[0]] for rings in parts]
    outlines = [each[:-1] if each[0] == each[-1] else each for each in outlines]
    if min(map(len, outlines)) < 3:
        raise ValueError("a polygon needs at least 3 corners")
    has_heights = any(any(corner[2:3]) for rings in parts for corner in rings[0])
    return Polygons(
        outlines,
        sum(len(rings) - 1 for rings in parts),
        has_heights and extra_axes.upper() != "M",
        code == _FLAT_CODE if code else None,
    )


def inner_point(outline: Sequence[Corner]) -> Corner:
    """A point inside even a concave outline: the middle of its widest stretch at half height."""
    ys = [y for _, y in outline]
    y = (min(ys) + max(ys)) / 2
    crossings = sorted(
        x0 + (x1 - x0) * (y - y0) / (y1 - y0)
        for (x0, y0), (x1, y1) in pairwise([*outline, outline[0]])
        if (y0 > y) != (y1 > y)
    )
    stretches = zip(crossings[::2], crossings[1::2], strict=True)
    west, east = max(stretches, key=lambda ends: ends[1] - ends[0], default=(outline[0][0],) * 2)
    return (west + east) / 2, y


def _items(nested: Any) -> list[Any]:
    if not (isinstance(nested, list) and nested):
        raise ValueError("a polygon's corners go in two pairs of brackets, and a part's in three")
    return nested


def _numbers(corner: Any) -> list[float]:
    try:
        numbers = [float(word) for word in corner.split()]
    except (AttributeError, ValueError):
        numbers = []
    if not (2 <= len(numbers) <= 4 and all(map(math.isfinite, numbers))):
        raise ValueError(
            f"{str(corner)[:40]!r} is not a corner: two numbers with a space between them, "
            "longitude first"
        )
    return numbers
