"""What a pattern's values mean in each format, judged by the gain that the reference finds."""

import math

import pytest

from admitd.files.input_error import InputError
from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import new_band
from tests.files.reading import candidates, problems
from tests.files.test_cases import HARMS, plan  # noqa: F401
from tests.files.test_patterns import PANEL, read
from tests.support.reference_antennas import gain_dbi

AZ = "0\n0\t1.0\n90\t0.5\n180\t0.1\n270\t0.25\n360\t1.0\n"
EL = "0 0\n-10 0.1\n0 0.5\n5 1.0\n10 0.1\n90 0.01\n"
ADF = """REVNUM:,NSMA WG16.99.050
GUNITS:,DBD/DBR
MDGAIN:,12.0,0.5
NUMCUT:,4
PATCUT:,EL
POLARI:,V/V
NUPOIN:,5
FSTLST:,-180,180
-180,-25,
-10,0,
0,-1,
90,-30,
180,-25,
PATCUT:,AZ
POLARI:,H/H
NUPOIN:,4
-90,-20
0,0
90,-14
180,-25
PATCUT:,AZ
POLARI:,V/V
NUPOIN:,4
-90,-22
0,0
90,-10.5
180,-25
PATCUT:,AZ
POLARI:,H/V
NUPOIN:,2
-180,-5
180,-5
ENDFIL:,EOF
"""
DISH = [(0, 0), (1, 3), (2, 12), (10, 26), (20, 34), (50, 43), (180, 43)]


def toward(bearing_deg, elevation_deg=0):
    bearing, elevation = math.radians(bearing_deg), math.radians(elevation_deg)
    return 1e3 * math.sin(bearing), 1e3 * math.cos(bearing), 1e3 * math.tan(elevation)


def down_db(pattern, *direction, azimuth_deg=0, elevation_deg=None):
    antenna = pb.Antenna(pattern="p", azimuth_deg=azimuth_deg, elevation_deg=elevation_deg)
    return -gain_dbi(antenna, {"p": pattern}, None, toward(*direction))


def table(header, *values):
    return f"angle,{header}\n" + "".join(f"{90 * i},{value}\n" for i, value in enumerate(values))


def msi(gain, *values):
    return f"GAIN {gain}\nHORIZONTAL 4\n" + table("", *values).partition("\n")[2].replace(",", " ")


@pytest.mark.parametrize(
    ("case", "name", "shortfall_db"),
    [
        ("pattern-linear", "ap", 0.4),
        ("pattern-deep-null", "ap", 6.5),
        # 25 dBm + 11 dBi - 117.4 dB over 5 km, against a cap of -85 dBm.
        ("pattern-of-gains", "c", 3.6),
        ("pattern-of-field-ratios", "c", 0.5),
        # 25 dBm + 38 dBi - 34 dB at 20.6 degrees off the axis - 117.5 dB, against -100 dBm.
        ("dish-as-two-cuts", "c", 11.5),
    ],
)
def test_the_incumbent_is_protected(plan, case, name, shortfall_db):  # noqa: F811
    result = plan(case)[0][name]
    assert result["refusal"] == HARMS
    assert float(result["shortfall_db"]) == pytest.approx(shortfall_db, abs=0.1)


def test_a_link_across_a_missing_tile_is_invalid(plan):  # noqa: F811
    result = plan("terrain-missing-tile")[0]["hop"]
    assert (result["refusal"], "N64E011" in result["detail"]) == ("invalid", True)


@pytest.mark.parametrize(
    ("name", "content", "dbi"),
    [
        ("a", table("relative_field", 1, 0.1, 0.01, 0.1), None),
        ("a", table("Field (%)", 100, 10, 1, 10), None),
        ("a", "field,azimuth\n1,0\n0.1,90\n0.01,180\n", None),
        ("a", table("E/Emax", 1, 0.1, 0.01, 0.1), None),
        ("a", table("Relative Field (dB)", 0, -20, -40, -20), None),
        ("a", table("relative power", 1, 0.01, 0.0001, 0.01), None),
        ("a", table("Gain (dBd)", 10, -10, -30, -10), 12.15),
        ("a", table("Level (dBm)", -30, -50, -70, -50), None),
        ("a", msi("45 dBi", 45, 25, 5, 25), 45),
        ("a", msi("10 dBd", 10, -10, -30, -10), 12.15),
        ("a", msi("40 dBi", 0, 20, 40, 20), 40),
        ("a.AZ", "0.0 ; no rotation\n0 1\n90 .1\n180 .01\n270 .1\n", None),
        ("a.aha", "* Phi Attenuation\n4\n0 45\n90 25\n180 5\n270 25\n", 45),
        ("a.aha", "4\n0 0\n90 -20\n180 -40\n270 -20\n", None),
        ("a", "GUNITS:,DBI/LIN\nMDGAIN:,9\nPATCUT:,H\n0,1\n90,.1\n180,.01\n270,.1\n", 9),
        ("a", "GUNITS:,DBI/DBI\nMDGAIN:,9\nPATCUT:,H\n0,9,45\n90,-11,0\n180,-31,0\n", 9),
        # As one converter writes them: gains, under a unit that says otherwise.
        ("a", "GUNITS:,DBI/DBR\nMDGAIN:,9\nPATCUT:,H\n0,9\n90,-11\n180,-31\n", 9),
    ],
)
def test_every_scale_gives_the_same_beam(tmp_path, name, content, dbi):
    file = read(tmp_path, content, name)
    found_db = [down_db(file.pattern, bearing) for bearing in (0, 90, 180, 270)]
    assert (found_db, file.gain_dbi) == (pytest.approx([0, 20, 40, 20]), dbi)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a", table("horizontal", 1, 0.3, 0, 0.3), "linear"),
        ("a", table("horizontal_db", 0.3, 1, 0.3, 0.1), "linear"),
        ("a", table("gain (linear)", 50, 3, 1, 3), "linear"),
        ("a", msi("17 dBi", 1, 0.3, 0.1, 0.3), "linear"),
        ("a", table("value", 100, 30, 0, 30), "look like gains"),
        ("a", msi("17 dBi", 30, 20, 0, 20), "look like gains"),
        ("a", table("horizontal_db", 10.2, 11, 10.2, 11), "none of its values"),
        ("a", table("horizontal_db", -35, -50, -70, -50), "none of its values"),
        ("a", table("relative_field", 0, -20, -40, -20), "ratios from 0 to 1"),
        ("a.az", AZ.replace("0.5", "-6"), "ratios from 0 to 1"),
        ("a", table("relative_field", "n/a", 0.3, 0.1, 0.3), "line 2: 'n/a' is not a number"),
        ("a", table("level_dbm", 0, "inf", -9, -9), "no level in dB"),
        ("a.az", AZ[2:], "is not a rotation"),
        ("a.aha", "5\n0 45\n90 25\n180 5\n270 25\n", "has 4 points, and says 5"),
        ("a.ava", "1\n90 3\n", "a.aha, is not beside it"),
        ("a.apa", "0 0 1\n270 0 1\n", "theta must be"),
        ("a", ADF.replace("DBD/DBR", "DB"), "GUNITS"),
        ("a", ADF.replace("-10,0,\n", ""), "4 of its 5 points"),
        ("a", ADF.replace("NUMCUT:,4", "NUMCUT:,6"), "4 of its 6 cuts"),
        ("a", ADF.replace("PATCUT:,EL", "PATCUT:,45"), "not AZ, EL, H or V"),
    ],
)
def test_values_in_doubt_are_refused(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content, name)


@pytest.mark.parametrize(
    "values", [(25, 25, 0, 25), (30, 0, 30, 0), (0, 0.4, 1, 0.4), (0, 0, 0, 0)]
)
def test_odd_but_true_attenuations_stay(tmp_path, values):
    cut = read(tmp_path, msi("25 dBi", *values)).pattern.horizontal
    assert list(cut.attenuations_db) == pytest.approx(values)


@pytest.mark.parametrize("content", [table("field", 1, 0, 1, 0), msi("2", 0, "inf", 0, 9999)])
def test_a_perfect_null_does_not_swallow_its_neighbours(tmp_path, content):
    pattern = read(tmp_path, content).pattern
    found_db = [down_db(pattern, bearing) for bearing in (45, 90, 315)]
    assert found_db == pytest.approx([6.02, 100, 6.02], abs=0.01)


def test_nsma_takes_the_strongest_of_its_co_polar_cuts(tmp_path):
    file = read(tmp_path, ADF)
    assert (file.pattern, file.gain_dbi) == (PANEL, 14.15)


@pytest.mark.parametrize(
    ("more", "elevation_cut", "is_round"),
    [
        ("", "", True),
        ("ELWIDT:,2.1\n", "", True),
        ("ELWIDT:,25\n", "", False),
        ("", "PATCUT:,EL\n-2,-12\n-1,-3\n0,0\n1,-3\n2,-12\n", True),
        ("", "PATCUT:,EL\n-20,-12\n-10,-3\n0,0\n10,-3\n20,-12\n", False),
    ],
)
def test_a_dish_is_round_and_a_fan_is_not(tmp_path, more, elevation_cut, is_round):
    points = "".join(f"{angle},{-db}\n" for angle, db in DISH)
    content = f"GUNITS:,DBI/DBR\nMDGAIN:,38\n{more}PATCUT:,AZ\n{points}{elevation_cut}"
    pattern = read(tmp_path, content).pattern
    assert down_db(pattern, 10) == pytest.approx(26)
    assert (down_db(pattern, 0, -10) == pytest.approx(26)) == is_round


def test_put_band_warns_of_a_dish_as_two_cuts(daemon, band_name):
    points = sorted({**dict(DISH), **{-angle % 360: db for angle, db in DISH}}.items())
    cut = pb.Cut(angles_deg=[a for a, _ in points], attenuations_db=[db for _, db in points])
    patterns = {"dish": {"horizontal": cut, "vertical": cut}, "panel": PANEL}
    warnings = new_band(daemon, band_name).put(antenna_patterns=patterns).warnings
    assert [w[:18] for w in warnings if "off_axis" in w] == ["The pattern 'dish'"]


@pytest.mark.parametrize("named", ["a.az", "a.el"])
@pytest.mark.parametrize(
    ("rotation", "tilt", "row", "direction", "db"),
    [
        (0, "0 0", "0", (0, -5), 0),
        (0, "0 0", "0", (90, 0), 12.04),
        (0, "0 0", "0", (0, 90 - 1e-6), 40),
        (0, "0 0", "90", (180, -5), 6.02),
        (90, "0 0", "", (180, -5), 6.02),
        (90, "0 0", "0", (90, -5), 0),
        (90, "0 0", "90", (90, -5), 0),
        (0, "3 0", "0", (0, -8), 0),
        (0, "3 0", "0", (180, -2), 20),
        (90, "3 180", "", (90, -5), 0),
        (90, "3 180", "", (180, -8), 6.02),
        (90, "3 180", "", (0, -2), 12.04),
    ],
)
def test_splats_pair_is_turned_and_tilted(tmp_path, named, rotation, tilt, row, direction, db):
    (tmp_path / "a.az").write_text(f"{rotation}{AZ[1:]}")
    (tmp_path / "a.el").write_text(f"{tilt}{EL[3:]}")
    [candidate] = candidates(tmp_path, f"tx_id,tx_azimuth_deg,tx_pattern\nx,{row},{named}\n")
    antenna = candidate.link.transmitter.antenna
    pattern = read(tmp_path, (tmp_path / named).read_text(), named).pattern
    found_dbi = gain_dbi(antenna, {antenna.pattern: pattern}, None, toward(*direction))
    assert -found_dbi == pytest.approx(db, abs=0.01)


def test_a_row_and_a_file_that_aim_apart_are_a_bad_row(tmp_path):
    (tmp_path / "a.az").write_text(f"90{AZ[1:]}")
    [problem] = problems(tmp_path, "tx_id,tx_azimuth_deg,tx_pattern\nx,45,a.az\n")
    assert "azimuth_deg 90, and the row at 45" in problem


def test_winprops_vertical_cut_starts_at_the_zenith(tmp_path, capsys):
    (tmp_path / "a.ava").write_text("5\n0 -16\n90 13\n100 14\n180 -16\n270 -11\n")
    file = read(tmp_path, "4\n0 13\n90 3\n180 -11\n270 -6\n", "a.aha")
    found_db = [down_db(file.pattern, *to) for to in [(0, -10), (0, 0), (90, 0), (270, 0)]]
    assert (found_db, file.gain_dbi) == (pytest.approx([0, 1, 11, 11]), 14)
    assert "the stronger side counts for both" in capsys.readouterr().err


def panel_db(phi, up):
    return min(12 * (phi / 65) ** 2, 25) + min(12 * ((up + 4) / 10) ** 2, 20)


def lobed_db(phi, up):
    return 2 if (phi, up) == (60, 30) else panel_db(phi, up)


def dish_db(phi, up):
    off_axis = math.acos(math.cos(math.radians(phi)) * math.cos(math.radians(up)))
    return min(12 * (math.degrees(off_axis) / 15) ** 2, 30)


@pytest.mark.parametrize(("true_db", "slack_db"), [(panel_db, 0.01), (lobed_db, 45), (dish_db, 21)])
def test_no_direction_of_a_sphere_loses_gain(tmp_path, true_db, slack_db):
    directions = [(phi, up) for phi in range(-180, 180, 10) for up in range(-80, 81, 10)]
    lines = [f"{90 - up} {phi % 360} {17 - true_db(phi, up)}" for phi, up in directions]
    file = read(tmp_path, "* Theta Phi\n" + "\n".join(lines), "a.apa")
    excess_db = [
        file.gain_dbi - down_db(file.pattern, *to) - 17 + true_db(*to) for to in directions
    ]
    assert -0.01 < min(excess_db) <= max(excess_db) < slack_db
    assert down_db(file.pattern, 180) > 20
