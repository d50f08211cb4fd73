import math

import numpy as np
import pyproj
import pytest

from admitd.map.projection import azimuthal_projection

WGS84 = pyproj.Geod(ellps="WGS84")


@pytest.mark.parametrize("middle", [(-74, 40.7), (180, -17), (0, 0), (15, 89.9), (100, -90)])
@pytest.mark.parametrize(("distance_m", "tolerance"), [(100, 1e-6), (1e6, 1e-3), (1e7, 1e-2)])
def test_distances_and_bearings_from_the_middle_are_kept(middle, distance_m, tolerance):
    project = azimuthal_projection([middle])
    for bearing in range(0, 360, 40):
        point = WGS84.fwd(*middle, bearing, distance_m)[:2]
        turn = math.radians(bearing)
        expected = distance_m * math.sin(turn), distance_m * math.cos(turn)
        assert math.dist(project(point), expected) < tolerance * distance_m


def test_a_mistyped_position_does_not_bend_the_rest():
    town = [(-74.0, 40.7), (-74.0, 40.71), (-74.01, 40.7)]
    project = azimuthal_projection([*town, (74.0, 40.7)])
    (x1, y1), (x2, y2) = map(project, town[:2])
    assert (x2 - x1, y2 - y1) == pytest.approx((0, WGS84.inv(*town[0], *town[1])[2]), abs=0.5)


def test_opposite_sides_of_the_earth_are_half_way_round():
    points = [(0, 0), (180, 0)]
    near, far = map(azimuthal_projection(points), points)
    assert math.dist(near, far) == pytest.approx(2e7, rel=0.01)


@pytest.mark.parametrize("middle", [(-74, 40.7), (180, -17), (15, 89.9)])
def test_the_inverse_finds_the_place_again(middle):
    project = azimuthal_projection([middle])
    places_m = np.random.default_rng(0).normal(size=(50, 2)) * np.geomspace(1, 3e6, 50)[:, None]
    again_m = [project(point) for point in zip(*project.inverse(*places_m.T), strict=True)]
    assert again_m == pytest.approx(places_m, abs=1e-3)
