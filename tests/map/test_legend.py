from itertools import combinations

import numpy as np
import pytest

from admitd.map.legend import STYLES, style_on_air
from tests.map.samples import incumbent

# Linear RGB as seen with each full colour blindness (Machado, Oliveira and Fernandes, 2009).
SIGHT = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
RGB_TO_XYZ = np.array([[0.412, 0.358, 0.180], [0.213, 0.715, 0.072], [0.019, 0.119, 0.950]])


def cielab(colour, sight):
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = RGB_TO_XYZ @ np.clip(SIGHT[sight] @ linear, 0, 1) / RGB_TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def difference(first, second, sight):
    return np.linalg.norm(cielab(first, sight) - cielab(second, sight))


@pytest.mark.parametrize("sight", SIGHT)
def test_colours_differ_from_each_other_and_the_paper(sight):
    """A difference of about 2 can just be seen."""
    for pair in combinations({style.colour for style in STYLES} | {"#ffffff"}, 2):
        assert difference(*pair, sight) > 25, pair


def test_the_simulation_confuses_red_with_green():
    assert difference("#d62728", "#2ca02c", "deuteranopia") < 25


@pytest.mark.parametrize(
    ("budget_used", "label"),
    [(0, "Under 50%"), (0.499, "Under 50%"), (0.5, "50% to 90%"), (0.9, "90% or more")],
)
def test_incumbents_are_classed_by_budget_used(budget_used, label):
    assert style_on_air(incumbent("a", budget_used=budget_used)).label == label
