"""Checks a link's further radios, areas, sweeps and cap probability, and counts its places."""

import math
from functools import lru_cache

import numpy as np

from admitd.band.state import coverage
from admitd.band.state.coverage import is_directional, is_extended, radios_of
from admitd.band.validation import ranges
from admitd.band.validation.limits import Limits
from admitd.errors import InvalidArgumentError, ResourceExhaustedError
from admitd.radio.model import Model
from admitd.radio.places import areas, polygons
from admitd.radio.units import Floats
from admitd.v1 import admission_pb2 as pb

MAX_FURTHER_RADIOS, MAX_CORNERS = 1_000, 10_000
# The limit for one link on its places times pointings, and on the paths between its two ends.
MAX_PLACES = 1_000_000
# An area thinner than this on average is a line.
_LEAST_WIDTH_M = 1e-3


def check_further_fields(link: pb.Link, *, incumbent: bool) -> None:
    """Checks the lists of further radios, and `cap_probability`, but not each radio's fields."""
    if link.more_receivers and link.more_transmitters:
        raise InvalidArgumentError("more_transmitters cannot go with more_receivers")
    for end, other_end in ("receiver", "transmitter"), ("transmitter", "receiver"):
        if not (count := len(getattr(link, f"more_{end}s"))):
            continue
        if not link.HasField(end):  # type: ignore[arg-type]
            raise InvalidArgumentError(f"more_{end}s needs a first {end}")
        if count > MAX_FURTHER_RADIOS:
            raise InvalidArgumentError(
                f"more_{end}s must be at most {MAX_FURTHER_RADIOS}, not {count}"
            )
        antenna = getattr(link, other_end).antenna
        if is_directional(antenna) and not (
            antenna.HasField("azimuth_deg") or antenna.sweep_deg == 360
        ):
            raise InvalidArgumentError(
                f"{other_end}.antenna.azimuth_deg is required, as it faces several {end}s"
            )
    if link.HasField("cap_probability"):
        ranges.CAP_PROBABILITY.check(link.cap_probability, "cap_probability")
        if not incumbent:
            raise InvalidArgumentError("cap_probability is only for an incumbent")
        if not (link.HasField("max_interference_dbm") and link.HasField("receiver")):
            raise InvalidArgumentError("cap_probability needs a receiver and max_interference_dbm")


def check_area(radio: pb.Radio, kind: str | None) -> None:
    """Checks the area of a radio whose position, of that `kind`, is valid."""
    area = radio.area
    if kind is None:
        raise InvalidArgumentError("area needs a position, which gives its height")
    shapes = area.radius_m != 0, bool(area.local_corners), bool(area.geo_corners)
    if sum(shapes) != 1:
        raise InvalidArgumentError(
            "area must have exactly one of radius_m, local_corners and geo_corners"
        )
    if area.HasField("spacing_m"):
        ranges.SPACING_M.check(area.spacing_m, "area.spacing_m")
    if area.radius_m:
        ranges.AREA_RADIUS_M.check(area.radius_m, "area.radius_m")
        if kind == "geo" and areas.reaches_pole(radio.geo.latitude_deg, area.radius_m):
            raise InvalidArgumentError(f"area.radius_m {_NEAR_POLE}")
        return
    field = "area.geo_corners" if area.geo_corners else "area.local_corners"
    if field != f"area.{kind}_corners":
        raise InvalidArgumentError(f"{field} are of another kind than the position, {kind}")
    if not 3 <= (count := len(area.geo_corners or area.local_corners)) <= MAX_CORNERS:
        raise InvalidArgumentError(f"{field} must be 3 to {MAX_CORNERS}, not {count}")
    if fault := _polygon_fault(radio.SerializeToString()):
        raise InvalidArgumentError(field + fault)


_NEAR_POLE = f"must stay within {areas.HIGHEST_LATITUDE_DEG:g} degrees of the equator"


@lru_cache(maxsize=32)
def _polygon_fault(serialized_radio: bytes) -> str:
    """A polygon's fault as text to follow its field's name, or "". Cached for stored links."""
    radio = pb.Radio.FromString(serialized_radio)
    try:
        for index, local in enumerate(radio.area.local_corners):
            ranges.COORDINATE_M.check(local.x_m, f"[{index}].x_m")
            ranges.COORDINATE_M.check(local.y_m, f"[{index}].y_m")
            ranges.COORDINATE_M.check(local.z_m, f"[{index}].z_m")
        for index, geo in enumerate(radio.area.geo_corners):
            ranges.LATITUDE_DEG.check(geo.latitude_deg, f"[{index}].latitude_deg")
            ranges.LONGITUDE_DEG.check(geo.longitude_deg, f"[{index}].longitude_deg")
            ranges.HEIGHT_M.check(geo.height_m, f"[{index}].height_m")
            if areas.reaches_pole(geo.latitude_deg):
                return f"[{index}] {_NEAR_POLE}"
    except InvalidArgumentError as error:
        return str(error)
    area = coverage.area_of(radio)
    if area.is_geo and abs(area.corners[-1, 1] - area.corners[0, 1]) > 180:
        return " go round a pole. Each edge takes the shorter way east or west"
    plane_m, no_area = area.plane_m, " enclose no area: they lie on one line"
    if len(plane_m) < 3 or _width_m(plane_m) < _LEAST_WIDTH_M:
        return no_area
    if (crossing := polygons.first_crossing(plane_m))[0] >= 0:
        one, other = area.distinct[list(crossing)]
        return f" must not cross themselves, but the edges from corners {one} and {other} meet"
    thin = polygons.area_m2(plane_m) < _LEAST_WIDTH_M * polygons.perimeter_m(plane_m) / 4
    return no_area if thin else ""


def _width_m(plane_m: Floats) -> float:
    """How far the corners stray from the line through the first and the one farthest from it."""
    offsets_m = plane_m - plane_m[0]
    x_m, y_m = offsets_m[(offsets_m**2).sum(axis=1).argmax()]
    return float(np.abs(offsets_m @ [y_m, -x_m]).max() / math.hypot(x_m, y_m))


def place_count(link: pb.Link, model: Model) -> int:
    """About how many places, pointings and corners a valid link has; 0 for a plain one.

    Raises ResourceExhaustedError if that is more than one link may have.
    """
    if not is_extended(link):
        return 0
    rows, corners = {}, 0
    for end in "transmitter", "receiver":
        rows[end] = 0
        for radio in radios_of(link, end):
            count = coverage.patch_count(link, end, radio, model.path_loss)
            if end == "receiver":
                count *= coverage.pointing_count(link, radio.antenna, count, model.patterns)
            rows[end] += count
            corners += len(radio.area.local_corners) + len(radio.area.geo_corners)
    if (most := max(*rows.values(), math.prod(rows.values()))) > MAX_PLACES:
        raise ResourceExhaustedError(
            f"link {link.id!r} has about {most} places times pointings, which would pass the limit"
            f" of {MAX_PLACES} for one link. Give its areas a greater spacing_m",
            limit="places of one link",
            limit_value=MAX_PLACES,
        )
    return sum(rows.values()) + corners


class PlaceCounter:
    """Counts a call's places, and refuses it at `--max-places` before they take memory.

    Args:
        held: The places of the band's present links of the same role.
    """

    def __init__(self, model: Model, limits: Limits, held: int = 0) -> None:
        self._model, self._limits, self._in_band, self._in_call = model, limits, held, 0

    def add(self, link: pb.Link, channel_count: int = 1) -> int:
        """Counts a valid link on `channel_count` channels. Returns its places on one."""
        if count := place_count(link, self._model):
            self._in_call += count * channel_count
            self._in_band += count
            self._limits.check("max_places", self._in_call, "places and pointings in a call")
            self._limits.check("max_places", self._in_band, "places and pointings in the band")
        return count
