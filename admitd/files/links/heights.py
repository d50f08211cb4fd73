"""Reads radios' heights and their reference, and refuses a mix that needs terrain to compare."""

from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

from admitd.files.columns import HEIGHT_COLUMNS
from admitd.files.formats.grid import AboveEllipsoid
from admitd.files.input_error import InputError
from admitd.files.links.end import End, Given
from admitd.files.tables.meanings import REFERENCE_IN_NAME
from admitd.files.values.heights import (
    GROUND,
    SEA_LEVEL,
    height_reference,
    is_of_the_ground,
    suggests_sea_level,
)
from admitd.v1 import admission_pb2 as pb

REFERENCES = {GROUND: pb.HEIGHT_REFERENCE_GROUND, SEA_LEVEL: pb.HEIGHT_REFERENCE_SEA_LEVEL}
_NAMES = {number: name for name, number in REFERENCES.items()}

# What else may be known of a height. An altitude is probably above the sea.
_ELLIPSOID, _ALTITUDE, _UNSTATED, _MISSING = "ellipsoid", "altitude", "unstated", "missing"
_TOLD = {
    GROUND: "is above the ground",
    SEA_LEVEL: "is above sea level",
    _ELLIPSOID: "is above the ellipsoid, as GeoJSON has it",
    _ALTITUDE: "seems to be above sea level",
    _UNSTATED: "is far lower, and does not say what it is above",
    _MISSING: "has no height",
}
_NEVER_TOGETHER = {
    (GROUND, SEA_LEVEL),
    (GROUND, _ELLIPSOID),
    (GROUND, _ALTITUDE),
    (SEA_LEVEL, _ELLIPSOID),
}
# Heights that are all this far below every one above the sea are not above the sea themselves.
_FAR_BELOW_M = 50
# What programs write for a number that they lack.
_NO_DATA = -32768, -99999, -9999, -999, 9999, 99999
# Two columns may round one height differently.
_ROUNDING_M = 0.6

_reference_in = lru_cache(maxsize=1024)(height_reference)
_suggests_sea_level = lru_cache(maxsize=1024)(suggests_sea_level)
_is_of_the_ground = lru_cache(maxsize=1024)(is_of_the_ground)


class _Seen(NamedTuple):
    """The lowest and highest height seen with one reference, and where the first was seen."""

    place: str
    lowest_m: float
    highest_m: float


class Heights:
    """Reads the heights of one command's files, and remembers what they are measured from."""

    def __init__(self, band: Callable[[], pb.Band]) -> None:
        self._band = band
        self._seen: dict[str, _Seen] = {}
        self.any_geographic = False

    def read(self, end: End, *, flat: bool) -> tuple[float, str]:
        """An end's height in metres, and GROUND, SEA_LEVEL or empty for the band's reference."""
        self.any_geographic |= not flat
        given = self._chosen(end, flat=flat)
        height_m, reference = given.number() if given else 0.0, _reference(end, given)
        kind = (reference or _unstated_kind(given)) if given else _MISSING
        is_doubtful = kind in (_MISSING, _ELLIPSOID, _ALTITUDE) or _is_no_antennas(given)
        if not flat and is_doubtful and self._on_terrain:
            self._check_on_terrain(end, given, kind)

        kind = kind if height_m else _MISSING
        _add(self._seen, kind, height_m, "" if kind in self._seen else _place(end, given))
        return height_m, reference

    def check(self, on_air: Iterable[pb.Link] = ()) -> None:
        """Raises if a band without terrain would mix heights above ground and above sea level.

        It compares the heights that were read with each other, and with those of `on_air`.
        """
        others: dict[str, _Seen] = {}
        for link in on_air:
            for geo in (r.geo for r in (link.transmitter, link.receiver) if r.HasField("geo")):
                kind = _NAMES.get(geo.height_reference, _UNSTATED) if geo.height_m else _MISSING
                _add(others, kind, geo.height_m, f"the incumbent {link.id!r}")
        if (len(self._seen) < 2 and not others) or self._on_terrain:
            return
        default = _NAMES.get(self._band().defaults.height_reference, "")
        ours = [
            (default if default and kind in (_UNSTATED, _ALTITUDE) else kind, seen)
            for kind, seen in self._seen.items()
        ]
        for pair in product(ours, [*ours, *others.items()]):
            for (kind, one), (other_kind, other) in pair, pair[::-1]:
                if (kind, other_kind) in _NEVER_TOGETHER or (
                    kind == SEA_LEVEL
                    and other_kind in (_UNSTATED, _MISSING)
                    and other.highest_m < one.lowest_m - _FAR_BELOW_M
                ):
                    raise InputError(
                        f"{one.place} {_TOLD[kind]}, but {other.place} {_TOLD[other_kind]}. The "
                        "band has no terrain to relate them. Give it terrain, or measure all "
                        "heights from one reference and say which"
                    )

    @cached_property
    def _on_terrain(self) -> bool:
        return self._band().propagation.HasField("terrain")

    def _chosen(self, end: End, *, flat: bool) -> Given | None:
        """The height to use for an end. On terrain a 0 is skipped, as it means `unknown`."""
        names = ("z_m", "height_m", *HEIGHT_COLUMNS[2:]) if flat else HEIGHT_COLUMNS
        if end.names.isdisjoint(names):
            return None
        for layer in end.layers(*names):
            given = layer[0]
            if len(layer) > 1:
                given = self._among(end, layer)
            if given.is_a_cell and given.number() in _NO_DATA:
                raise given.error(f"{given.text()!r} stands for no data; leave the cell empty")
            if flat or not given.is_a_cell or given.number() or not self._on_terrain:
                return given
            given.row.reading.say_once(f"on terrain, 0 in {given.header} stands for no height.")
        return None

    def _among(self, end: End, heights: list[Given]) -> Given:
        """Picks a row's first non-zero height. Raises if comparable heights disagree."""
        first, *others = [each for each in heights if each.number()] or heights
        default = _NAMES.get(self._band().defaults.height_reference, "")
        reference = _implied(first) or _reference(end, first) or default
        for other in others:
            if reference:
                alike = _implied(other) in ("", reference)
            else:
                alike = _implied(other) != SEA_LEVEL or other.number() < first.number()
            if alike and abs(first.number() - other.number()) > _ROUNDING_M:
                raise first.row.disagreement(first.column, other.column)
        for other in heights:
            if other is not first:
                rows = "the rows that have both" if other.number() else "the rows where it is 0"
                first.row.reading.say_once(f"{other.header} gives way to {first.header} in {rows}.")
        return first

    def _check_on_terrain(self, end: End, given: Given | None, kind: str) -> None:
        height, reference = f"{end.prefix}height_m", f"{end.prefix}height_reference"
        if not given:
            columns = (end.prefix + name for name in HEIGHT_COLUMNS)
            column = next((each for each in columns if each in end.row.reading.sources), None)
            raise end.row.error(
                column,
                f"the height is missing, and on terrain the loss depends on it. Give it, or use "
                f"--default {end.prefix}height_agl_m=METRES",
            )
        if _is_no_antennas(given):
            raise given.error("it is the height of the ground, and terrain needs the antenna's")
        if kind == _ELLIPSOID:
            raise given.error(
                "GeoJSON's third number is a height above the ellipsoid, which is neither ground "
                f"(AGL) nor sea level (AMSL). If it is one of those, use --default {reference}=AGL "
                f"or AMSL; to leave it unread, --column {height}="
            )
        if self._band().defaults.height_reference == pb.HEIGHT_REFERENCE_GROUND:
            raise given.error(
                "an elevation or altitude is usually above sea level, but the band's heights are "
                f"above the ground. Say which with --default {reference}=AMSL or AGL"
            )


def _add(seen: dict[str, _Seen], kind: str, height_m: float, place: str) -> None:
    known = seen.get(kind)
    if not known:
        seen[kind] = _Seen(place, height_m, height_m)
    elif not known.lowest_m <= height_m <= known.highest_m:
        lowest_m, highest_m = min(known.lowest_m, height_m), max(known.highest_m, height_m)
        seen[kind] = _Seen(known.place, lowest_m, highest_m)


def _place(end: End, height: Given | None) -> str:
    row = height.row if height else end.row
    what = height.header if height else f"the {end.prefix.rstrip('_')} end"
    return f"{what} in {row.reading.name}, {row.reading.line_word} {row.line.number},"


def _is_no_antennas(height: Given | None) -> bool:
    return bool(height and height.is_a_cell and _is_of_the_ground(height.header))


def _unstated_kind(height: Given) -> str:
    if isinstance(height.row.cells.get(height.column), AboveEllipsoid):
        return _ELLIPSOID
    return _ALTITUDE if _suggests_sea_level(height.header) else _UNSTATED


def _implied(height: Given) -> str:
    return REFERENCE_IN_NAME.get(height.name) or _reference_in(height.header)


def _reference(end: End, height: Given | None) -> str:
    """A height's reference, from its header (`AGL`) or else from a `height_reference` column."""
    implied = _implied(height) if height else ""
    if not (stated := end.first("height_reference")):
        return implied
    if not (reference := _reference_in(stated.text())):
        raise stated.error(f"{stated.text()!r} is neither ground (AGL) nor sea level (AMSL)")
    if height and implied not in ("", reference) and end.rank(stated) == end.rank(height):
        raise stated.error(f"{stated.text()!r} contradicts {height.header}")
    return implied or reference
