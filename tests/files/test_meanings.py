"""Headers that say more than their column's name, and columns that state one thing twice."""

import pytest

from admitd.files.input_error import InputError
from admitd.files.lookups import read_mask
from admitd.v1 import admission_pb2 as pb
from tests.files.reading import candidates, link, losses, problems
from tests.files.test_geojson import collection, feature
from tests.support.builders import mhz


def mapped(directory, column, header, value=5, **flags):
    content = f'tx_id,"{header}"\nt,{value}\n'
    return link(directory, content, column=[f"{column}={header}"], **flags)


@pytest.mark.parametrize(
    ("column", "headers", "said"),
    [
        (
            "tx_azimuth_deg",
            "MAG_AZ|Azimuth (magnetic)|Compass heading|Azimut magnético",
            "magnetic",
        ),
        ("tx_azimuth_deg", "Angle CCW|Azimuth from south", "not clockwise from north"),
        (
            "tx_elevation_deg",
            "DOWNTILT|Tilt down|Mech. tilt|E-tilt|Depression angle|MDT",
            "tx_downtilt_deg",
        ),
        (
            "tx_downtilt_deg",
            "Uptilt|TX_ANT_ELEV_ANGLE|Tilt (negative down)|Tilt (+up/-down)",
            "tx_elevation",
        ),
        ("tx_beamwidth_deg", "Vertical beamwidth|BW_EL|Half beamwidth", "vertical|half"),
        ("tx_azimuth_deg", "Back azimuth", "rx_azimuth_deg"),
        ("tx_gain_dbi", "Feeder loss|Gain (linear)", "loss|plain ratio"),
        (
            "eirp_dbm",
            "TPO (W)|Transmitter output power|Power into antenna|EIRP (dBm conducted)",
            "Read it as power_dbm",
        ),
        ("power_dbm", "Power per chain|RSSI|Power consumption (W)", "part of|no transmitter"),
        ("noise_dbm", "Noise figure|Noise temperature|Rx sensitivity (dBm)", "power of the noise"),
        ("max_interference_dbm", "I/N|PFD limit", "power of interference"),
        ("min_sinr_db", "Eb/N0|Fade margin", "another ratio"),
        ("center_mhz", "Lower Frequency|Start freq", "an edge"),
        ("low_mhz", "Centre frequency|Upper Frequency", "centre|upper edge"),
        ("tx_lat", "Longitude|Northing", "longitude|grid"),
        ("tx_x_m", "Northing|Longitude", "north|degrees"),
    ],
)
def test_a_header_that_contradicts_its_column_is_refused(tmp_path, column, headers, said):
    for header in headers.split("|"):
        with pytest.raises(
            InputError, match=f"({said}).*so it cannot be|so it cannot be.*({said})"
        ):
            mapped(tmp_path, column, header)


@pytest.mark.parametrize(
    ("column", "headers"),
    [
        ("tx_azimuth_deg", "Azimuth (true)|Bearing relative to true north|TX_ANT_AZIM|Image az"),
        ("tx_elevation_deg", "Elevation angle|TILT|Tilt (negative down)|Downlink elevation"),
        ("tx_downtilt_deg", "Mechanical tilt|Electrical downtilt|Tilt (positive down)"),
        ("tx_beamwidth_deg", "Half-power beamwidth|Horizontal beamwidth|HPBW"),
        ("eirp_dbm", "Output EIRP|Tx power|Max radiated power|EIRP per carrier"),
        ("power_dbm", "Conducted power|Puissance par canal"),
        ("max_interference_dbm", "Interference threshold|Limit for I/N of -6 (dBm)"),
    ],
)
def test_a_header_that_agrees_is_read(tmp_path, column, headers):
    for header in headers.split("|"):
        assert mapped(tmp_path, column, header) == mapped(tmp_path, column, column)


@pytest.mark.parametrize(
    ("header", "cell", "unit", "degrees"),
    [
        ("West longitude", "2.5", [], -2.5),
        ("LONG_W_DEG", "2.5", [], -2.5),
        ("Longitud oeste", "2.5", [], -2.5),
        ("Longitude West (D M S)", "2 30 00", [], -2.5),
        ("Longitude West", "-2.5", [], -2.5),
        ("Longitude West", "2.5E", [], 2.5),
        ("Longitude West", "2.5", ["degrees"], -2.5),
        ("Longitude West", "2.5", ["east"], 2.5),
        ("Longitude (positive west)", "-2.5", [], 2.5),
        ("Longitude (west positive, east negative)", "2.5", [], -2.5),
        ("Longitude (negative west)", "2.5", [], 2.5),
        ("Longitude (positive east, negative west)", "-2.5", [], -2.5),
        ("WLON", "2.5", [], -2.5),
        ("Longitude (-W)", "2.5", [], 2.5),
        ("Longitude (W = -)", "2.5", [], 2.5),
        ("Longitude (+W)", "-2.5", [], 2.5),
        ("Longitude (+E/-W)", "-2.5", [], -2.5),
        ("Longitude (E-W)", "2.5", [], 2.5),
        ("Longitude (E/W)", "2.5", [], 2.5),
        ("Longitude", "0023000", ["west", "dms"], -2.5),
        ("Longitude", "0023000", ["dms west"], -2.5),
        ("Longitude", "002D30M00S W", [], -2.5),
        ("Longitude", "2 DEG 30' W", [], -2.5),
    ],
)
def test_a_longitude_is_on_the_side_that_is_named(tmp_path, header, cell, unit, degrees):
    flags = {"default": ["tx_lat=45"], "unit": [f"tx_lon={each}" for each in unit]}
    assert (
        mapped(tmp_path, "tx_lon", header, cell, **flags).transmitter.geo.longitude_deg == degrees
    )


@pytest.mark.parametrize(
    ("lat", "lon", "degrees"),
    [
        ("Lat S", "Lon E", -33),
        ("S Lat", "Lon", -33),
        ("lat_s", "lon_s", 33),
        ("Lat N/S", "Lon", 33),
    ],
)
def test_an_s_is_south_unless_both_headers_have_it(tmp_path, lat, lon, degrees):
    read = link(tmp_path, f"{lat},{lon}\n33,10", column=[f"tx_lat={lat}", f"tx_lon={lon}"])
    assert read.transmitter.geo.latitude_deg == degrees


@pytest.mark.parametrize(
    "content",
    ["tx_id,eirp_dbm,Power type\na,9,Conducted", "tx_id,tx_elevation_deg,Tilt dir\na,5,Down"],
)
def test_a_cell_may_contradict_the_column_that_it_describes(tmp_path, content):
    with pytest.raises(InputError, match="so it cannot be"):
        link(tmp_path, content)


def test_a_column_may_say_that_gains_are_over_a_dipole(tmp_path):
    read = link(tmp_path, "tx_id,tx_gain_dbi,Gain ref\na,10,dBd")
    assert read.transmitter.antenna.gain_dbi == 12.15


def test_a_doubtful_side_is_refused(tmp_path):
    with pytest.raises(InputError, match="hemisphere or the name of a place"):
        mapped(tmp_path, "tx_lon", "West end longitude")
    assert "seconds or south" in problems(tmp_path, "tx_lat,tx_lon\n11D20M30S,5")[0]


@pytest.mark.parametrize(
    ("headers", "cells", "flags", "dbm"),
    [
        ("Power (dBm EIRP)", "30", {}, 20),
        ("power_dbm", "1 W ERP", {}, 22.15),
        ("Power (dBm),Power type", "30,EIRP", {}, 20),
        ("Radiated power", "30", {"column": ["power_dbm=Radiated power"]}, 20),
        ("id", "a", {"default": ["power_dbm=30 dBm EIRP"]}, 20),
    ],
)
def test_a_radiated_power_has_the_gain_in_it(tmp_path, headers, cells, flags, dbm):
    read = link(tmp_path, f"tx_id,tx_gain_dbi,{headers}\nt,10,{cells}", **flags)
    assert read.power_dbm == pytest.approx(dbm)


def test_a_survey_counts_the_gain_of_a_radiated_power_once(tmp_path):
    content = "from_radio_id,to_radio_id,rssi_dbm,tx_gain_dbi,EIRP\na,b,-70,10,30"
    assert losses(tmp_path, content, column=["power_dbm=EIRP"]) == [("a", "b", 100)]


def test_a_column_may_say_that_bearings_are_magnetic(tmp_path):
    content = "tx_id,tx_azimuth_deg,Azimuth ref\na,10,True\nb,20,Magnetic\n"
    with pytest.raises(InputError, match="where Azimuth ref is 'Magnetic'"):
        candidates(tmp_path, content)
    assert link(tmp_path, content, where=["Azimuth ref=true"]).transmitter.id == "a"


RANGE = "tx_id,low_mhz,high_mhz,center_mhz,bandwidth_mhz,channel\nt,"


@pytest.mark.parametrize(
    ("cells", "edges"),
    [
        ("5170,5190,5180,20,36", (5170, 5190)),
        ("5170,5190,5180,18,", (5170, 5190)),
        ("5170,5250,,,36", (5170, 5250)),
        (",,5180,,36", (5170, 5190)),
        (",,5210,80,36", (5170, 5250)),
        (",,5200,40,40", (5170, 5210)),
        (",,5175,5,36", (5172.5, 5177.5)),
    ],
)
def test_columns_that_agree_give_one_range(tmp_path, cells, edges):
    assert link(tmp_path, RANGE + cells, channel_plan="wifi-5").frequency == mhz(*edges)


@pytest.mark.parametrize(
    "content",
    [
        RANGE + "5170,5190,5200,20,",
        RANGE + "5170,5190,,40,",
        RANGE + "5170,5190,,5,",
        RANGE + "5170,5190,,,44",
        RANGE + "5140,5220,,,36",
        RANGE + ",,5200,20,36",
        RANGE + ",,5200,,36",
        "tx_id,channels,low_mhz,high_mhz\nt,36 40,5250,5270",
        "tx_id,channels,channel\nt,36 40,44",
        "tx_id,channels,bandwidth_mhz\nt,5170-5190,40",
        "tx_id,tx_elevation_deg,tx_downtilt_deg\nt,5,5",
        "tx_id,power_dbm,Power (W)\nt,20,1",
        "tx_lat,tx_lon,tx_height_m,tx_height_ft\n1,2,30,30",
        collection(feature("Point", [10, 46], tx_lat=10, tx_lon=46)),
    ],
)
def test_columns_that_disagree_are_a_bad_row(tmp_path, content):
    assert "disagrees with" in problems(tmp_path, content, channel_plan="wifi-5")[0]


def test_an_eirp_beside_a_power_shows_a_missing_gain(tmp_path):
    good, bad = problems(tmp_path, "tx_id,power_dbm,tx_gain_dbi,EIRP (W)\na,20,12,1\nb,20,,1")
    assert (good, "is less than EIRP (W) says" in bad) == ("", True)


@pytest.mark.parametrize(
    ("header", "rows", "shifts_mhz"),
    [
        ("Duplex", ["-,5", "+,5", ",0", "-,-5"], [-5, 5, 0, -5]),
        ("+/-", ["minus,5"], [-5]),
        ("Richtung", ["-,5", "+,5"], [-5, 5]),
        ("Notes", ["-,5"], [5]),
    ],
)
def test_a_column_of_signs_goes_with_the_duplex_spacing(tmp_path, header, rows, shifts_mhz):
    content = "\n".join([f"{header},duplex_spacing_mhz", *rows])
    default = ["tx_id=a", "rx_id=b", "two_way=yes", "low_mhz=3600", "high_mhz=3601"]
    backs = candidates(tmp_path, content, default=default)[1::2]
    assert [each.link.frequency.low_hz / 1e6 - 3600 for each in backs] == shifts_mhz


def test_channels_may_be_negative(tmp_path):
    (plan := tmp_path / "plan.csv").write_text(
        "channel,center_mhz,bandwidth_mhz\n-2,2397,4\n-1,2402,4\n1,2412,4\n2,2417,4\n"
    )
    content = "tx_id,channels\nt,1 -2\nt,-2--1\nt,\u22121\n"
    read = candidates(tmp_path, content, channel_plan=str(plan))
    lows_mhz = [[channel.low_hz / 1e6 for channel in each.channels] for each in read]
    assert lows_mhz == [[2410, 2395], [2395, 2400], [2400]]


def test_a_mask_is_read_as_any_table(tmp_path):
    (path := tmp_path / "mask").write_text(
        "NR mask\nAttenuation (dB)\tOffset (kHz)\n30,5\t0\n55\t500\n"
    )
    steps = [{"attenuation_db": 30.5}, {"offset_hz": 5e5, "attenuation_db": 55}]
    assert read_mask(path) == pb.Mask(steps=steps)
    path.write_text("Offset (MHz from centre),attenuation_db\n5,30\n")
    with pytest.raises(InputError, match="from the channel's edge"):
        read_mask(path)
