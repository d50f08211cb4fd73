"""Random places and pointings of a link's ends, for the reference to judge as plain radios."""

import math
from itertools import pairwise

import pyproj

from admitd.v1 import admission_pb2 as pb
from tests.support.builders import changed

_EARTH = pyproj.Geod(ellps="WGS84")


def contains(corners, x, y):
    """By the winding number."""
    angles = [math.atan2(corner_y - y, corner_x - x) for corner_x, corner_y in corners]
    turns = (math.remainder(b - a, math.tau) for a, b in pairwise([*angles, angles[0]]))
    return abs(sum(turns)) > 1


def _point_in(corners, rng):
    """Half of the points lie on the outline, where the worst cases are, and some on its corners."""
    if rng.random() < 0.5:
        index, along = rng.randrange(len(corners)), max(rng.uniform(-0.1, 1), 0)
        (x0, y0), (x1, y1) = corners[index - 1], corners[index]
        return x0 + along * (x1 - x0), y0 + along * (y1 - y0)
    xs, ys = zip(*corners, strict=True)
    while True:
        x, y = rng.uniform(min(xs), max(xs)), rng.uniform(min(ys), max(ys))
        if contains(corners, x, y):
            return x, y


def somewhere(radio, rng):
    """The radio at a random place of its area, and at a random pointing of its sweep."""
    plain, area = changed(radio, "area", None), radio.area
    local, geo = plain.local, plain.geo
    if area.radius_m:
        bearing, away_m = rng.uniform(0, 360), area.radius_m * min(math.sqrt(2 * rng.random()), 1)
        if radio.HasField("geo"):
            moved = _EARTH.fwd(geo.longitude_deg, geo.latitude_deg, bearing, away_m)
            geo.longitude_deg, geo.latitude_deg = moved[:2]
        else:
            local.x_m += away_m * math.sin(math.radians(bearing))
            local.y_m += away_m * math.cos(math.radians(bearing))
    elif area.local_corners:
        local.x_m, local.y_m = _point_in([(c.x_m, c.y_m) for c in area.local_corners], rng)
    elif area.geo_corners:
        first = area.geo_corners[0].longitude_deg
        corners = [
            (first + math.remainder(c.longitude_deg - first, 360), c.latitude_deg)
            for c in area.geo_corners
        ]
        longitude, geo.latitude_deg = _point_in(corners, rng)
        geo.longitude_deg = math.remainder(longitude, 360)
    if sweep_deg := radio.antenna.sweep_deg:
        plain.antenna.azimuth_deg += sweep_deg * min(max(rng.uniform(-0.02, 1.02), 0), 1)
        plain.antenna.sweep_deg = 0
    return plain


def at_one_moment(link, rng):
    """A plain link: one of its transmitters and one of its receivers, each somewhere."""
    plain = pb.Link()
    plain.CopyFrom(link)
    for end in "transmitter", "receiver":
        plain.ClearField(f"more_{end}s")
        if link.HasField(end):
            radio = rng.choice([getattr(link, end), *getattr(link, f"more_{end}s")])
            getattr(plain, end).CopyFrom(somewhere(radio, rng))
    return plain


def each_radio(link, end):
    """A plain link for each radio at one end. Their antennas must state their azimuths."""
    plain = changed(link, f"more_{end}s", None)
    return [
        changed(plain, end, each) for each in (getattr(link, end), *getattr(link, f"more_{end}s"))
    ]
