import math

import pyproj
import pytest

from admitd.map.beams import beams_of
from admitd.map.scene import build_scene
from admitd.v1 import admission_pb2 as pb
from tests.map.samples import flat, geo, grant

TURNED = pb.Cut(angles_deg=[0, 10, 30, 180, 350], attenuations_db=[1.5, 0, 6, 30, 3])
BAND = pb.Band(
    antenna_patterns={
        "turned": pb.AntennaPattern(horizontal=TURNED),
        "round": pb.AntennaPattern(horizontal=pb.Cut(angles_deg=[0, 180], attenuations_db=[0, 1])),
        "dish": pb.AntennaPattern(
            off_axis=pb.Cut(angles_deg=[0, 4, 180], attenuations_db=[0, 12, 60])
        ),
    }
)


def beams(*links):
    scene = build_scene(BAND, links, [])
    return list(beams_of(scene.links[0], scene.ends_in_metres()[0], scene))


@pytest.mark.parametrize(
    ("antenna", "expected"),
    [
        ({"beamwidth_deg": 65}, [(1, 270, 65)]),
        ({"beamwidth_deg": 65, "azimuth_deg": -10}, [(1, 350, 65)]),
        # 100 wavelengths across.
        ({"gain_dbi": 47.7, "envelope": "ENVELOPE_F699"}, [(1, 270, 0.69)]),
        ({"pattern": "turned"}, [(1, 275, 30)]),
        ({"pattern": "dish"}, [(1, 270, 2)]),
        ({"pattern": "round"}, []),
        ({"beamwidth_deg": 360}, []),
        ({"gain_dbi": 8}, []),
        ({"beamwidth_deg": math.nan}, []),
        ({"beamwidth_deg": 9, "azimuth_deg": math.inf}, []),
        ({"gain_dbi": 1e300, "envelope": "ENVELOPE_F699"}, []),
    ],
)
def test_a_beam_spans_the_half_power_points(antenna, expected):
    status = grant("a", flat(0, 0), flat(100, 0))
    status.link.receiver.antenna.MergeFrom(pb.Antenna(**antenna))
    assert beams(status) == expected


def test_an_azimuth_is_from_true_north_which_leans_away_from_the_maps_middle():
    far = grant("far", geo(60, 20))
    longitude, latitude, _ = pyproj.Geod(ellps="WGS84").fwd(20, 60, 45, 100)
    aimed = grant("aimed", geo(60, 20), geo(latitude, longitude))
    far.link.transmitter.antenna.MergeFrom(pb.Antenna(beamwidth_deg=9, azimuth_deg=45))
    aimed.link.transmitter.antenna.beamwidth_deg = 9
    middle = [grant("middle", geo(60, 10), geo(60, 10))] * 3
    [by_azimuth], [by_other_end] = beams(far, *middle), beams(aimed, *middle)
    assert by_azimuth.bearing_deg == pytest.approx(by_other_end.bearing_deg, abs=0.1)
    assert by_azimuth.bearing_deg < 40
