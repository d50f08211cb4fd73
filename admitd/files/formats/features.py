"""Lays the features of a map out as a table: properties are columns, and so are positions."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cache

from admitd.files.columns import HEIGHT_COLUMNS
from admitd.files.formats.grid import Grid, Line, Request, header_key
from admitd.files.formats.limits import MOST_MARKUP_CELLS, check_cells
from admitd.notices import note
from admitd.wording import count

Feature = tuple[dict[str, str], str]
"""A feature's cells by header, and what is wrong with it, if anything."""

# How far a position among the properties may be from the geometry: about 100 m.
_ROUNDING = {"lat": 1e-3, "lon": 1e-3, "x_m": 100, "y_m": 100}
_DECIMAL = re.compile(r"-?[0-9]+\.?[0-9]*")


class GeometryError(Exception):
    """A geometry that is not one radio, one link or one area."""


def is_exported(properties: Container[str]) -> bool:
    """Whether a feature comes from a map that admitd wrote, so that its text needs no tidying."""
    return all(name in properties for name in ("id", "outcome", "low_mhz"))


def placed(
    cells: dict[str, str],
    own_id: str,
    points: Sequence[Sequence[str]],
    axes: Sequence[str],
    request: Request,
) -> Feature:
    """A feature as cells: its properties, its `own_id`, and the coordinates of its `points`.

    `axes` names the columns of a point's coordinates, such as lon, lat and height_m.
    """
    filled = {column for key, cell in cells.items() if cell for column in request.columns_of(key)}
    if own_id and "id" not in filled:
        cells["id"] = own_id
    ends = ["rx_"] if len(points) == 1 and _only_listens(filled, request) else ["tx_", "rx_"]
    if request.points_are_sites:
        ends = [""] if len(points) == 1 else []
    problem = ""
    for end, point in zip(ends, points, strict=False):
        # Editors and converters write 0 for no height, and a stated height goes first.
        is_zero = not "".join(point[2:3]).strip("+-0.")
        skips_height = is_zero or any(end + height in filled for height in HEIGHT_COLUMNS)
        for axis, value in zip(axes[:2] if skips_height else axes, point, strict=False):
            if _differ(stated := cells.get(end + axis, ""), value, axis):
                problem = f"its {end}{axis}, {stated}, disagrees with its geometry, {value}"
            cells[end + axis] = value
    return cells, problem if any(cells.values()) else "it has no geometry and no properties"


def outlined(cells: dict[str, str], own_id: str, wkt: str, request: Request) -> Feature:
    """A feature as cells: its properties, its `own_id`, and its polygons in the text `wkt`."""
    cells = placed(cells, own_id, [], (), request)[0]
    return cells | {"area" if request.points_are_sites else "wkt": wkt}, ""


def _differ(stated: str, drawn: str, axis: str) -> bool:
    if not (_DECIMAL.fullmatch(stated) and _DECIMAL.fullmatch(drawn)):
        return False
    apart = abs(float(stated) - float(drawn))
    return (
        axis in _ROUNDING
        and (min(apart, abs(apart - 360)) if axis == "lon" else apart) > _ROUNDING[axis]
    )


def _only_listens(filled: set[str], request: Request) -> bool:
    """Whether a lone point is a receiver. It is a transmitter unless its columns say otherwise."""
    placed_ends = {column[:3] for column in filled if column.endswith(("_lat", "_x_m"))}
    if placed_ends == {"rx_"} and "tx_id" in filled:
        return True  # The transmitter is known by its id alone.
    sends = any(column.startswith(("tx_", "power", "eirp")) for column in filled)
    listens = any(column.startswith(("rx_", "max_interference")) for column in filled)
    return not sends and (listens or request.points_listen)


def feature_grid(
    features: Iterable[Feature], request: Request, line_word: str, extras: tuple[str, ...] = ()
) -> Grid:
    """Lays features out as a grid, with a column for every property that any of them has."""
    key_of = cache(header_key)
    headers: dict[str, str] = {}
    rows: list[Feature] = []
    drawings = 0
    for cells, problem in features:
        if "drawing_of" in cells:
            drawings += 1
            continue
        for header in cells:
            headers.setdefault(key_of(header), header)
        rows.append(({key_of(header): cell for header, cell in cells.items()}, problem))
        check_cells(request.name, len(rows) * len(headers), MOST_MARKUP_CELLS)
    if drawings:
        note(
            f"{request.name}: skipped {count(drawings, line_word)} with drawing_of. Areas and "
            "clients are read from their links' properties, so an edit to a drawing is lost."
        )

    def lines() -> Iterator[Line]:
        yield Line(0, list(headers.values()) or ["tx_lon", "tx_lat"])
        for number, (cells, problem) in enumerate(rows, 1):
            yield Line(number, [cells.get(key, "") for key in headers], problem)

    return Grid(lines, len(rows), line_word, usual_decimal=".", extras=extras)
