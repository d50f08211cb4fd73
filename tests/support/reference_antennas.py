"""The proto's antennas, written plainly. Angles are in degrees."""

import math

import numpy as np

from admitd.v1 import admission_pb2 as pb


def direction(offset_m):
    """The bearing and the elevation of (east, north, up). Each is None where it is undefined."""
    if offset_m is None or math.hypot(*offset_m) < 0.01:
        return None, None
    east, north, up = offset_m
    across = math.hypot(east, north)
    bearing = math.degrees(math.atan2(east, north)) if across >= 0.01 else None
    return bearing, math.degrees(math.atan2(up, across))


def gain_dbi(antenna, patterns, to_other_end_m, toward_m, horizon=None):
    """The two offsets are (east, north, up) from the antenna, or None.

    With the elevation of a `horizon`, it is the gain toward that, on the same bearing.
    """
    (bearing, elevation), (own_bearing, own_elevation) = map(direction, (toward_m, to_other_end_m))
    if elevation is None:
        return antenna.gain_dbi
    elevation = elevation if horizon is None else horizon
    pattern = patterns[antenna.pattern] if antenna.pattern else pb.AntennaPattern()
    is_round = antenna.envelope or pattern.HasField("off_axis")
    boresight = antenna.azimuth_deg if antenna.HasField("azimuth_deg") else own_bearing
    tilt = (own_elevation or 0) if is_round else 0
    tilt = antenna.elevation_deg if antenna.HasField("elevation_deg") else tilt
    has_angle = boresight is not None and bearing is not None
    a = (bearing - boresight + 180) % 360 - 180 if has_angle else 0

    if antenna.envelope:
        return envelope_dbi(antenna.envelope, antenna.gain_dbi, off_axis(a, elevation, tilt))
    if is_round:
        return antenna.gain_dbi - cut_db(pattern.off_axis, off_axis(a, elevation, tilt))
    if pattern.HasField("vertical"):
        w, t = abs(a) / 180, elevation - tilt * math.cos(math.radians(a))
        front = cut_db(pattern.vertical, t) - cut_db(pattern.horizontal, 0)
        back = cut_db(pattern.vertical, 180 - t) - cut_db(pattern.horizontal, 180)
        return antenna.gain_dbi - max(0, cut_db(pattern.horizontal, a) + (1 - w) * front + w * back)
    if antenna.pattern:
        return antenna.gain_dbi - (cut_db(pattern.horizontal, a) if has_angle else 0)
    off_db = 0
    if antenna.beamwidth_deg not in (0, 360):
        off_db += 12 * (a / antenna.beamwidth_deg) ** 2
    if antenna.vertical_beamwidth_deg:
        off_db += 12 * ((elevation - tilt) / antenna.vertical_beamwidth_deg) ** 2
    most_db = antenna.front_to_back_db if antenna.HasField("front_to_back_db") else 20
    return antenna.gain_dbi - min(off_db, most_db)


def cut_db(cut, angle):
    return float(np.interp(angle, cut.angles_deg, cut.attenuations_db, period=360))


def off_axis(a, elevation, tilt):
    """By the law of haversines."""
    a, elevation, tilt = map(math.radians, (a, elevation, tilt))
    across = math.cos(elevation) * math.cos(tilt) * math.sin(a / 2) ** 2
    haversine = math.sin((elevation - tilt) / 2) ** 2 + across
    return math.degrees(2 * math.asin(math.sqrt(min(haversine, 1))))


def envelope_dbi(envelope, gain, a):
    r, log = 10 ** ((gain - 7.7) / 20), math.log10
    g1 = 2 + 15 * log(r)
    main_lobe = 20 / r * math.sqrt(gain - g1), lambda: gain - 0.0025 * (r * a) ** 2
    # Each piece holds up to its angle, and the last value from 48 degrees on.
    if envelope == pb.ENVELOPE_S465:
        least = max(2, 114 * r**-1.09) if r < 50 else max(1, 100 / r)
        *pieces, back = (least, lambda: gain), (48, lambda: 32 - 25 * log(a)), -10
    elif envelope == pb.ENVELOPE_F699 and r > 100:
        *pieces, back = (
            main_lobe,
            (15.85 * r**-0.6, lambda: g1),
            (48, lambda: 32 - 25 * log(a)),
            -10,
        )
    elif envelope == pb.ENVELOPE_F699:
        side = 48, lambda: 52 - 10 * log(r) - 25 * log(a)
        *pieces, back = main_lobe, (100 / r, lambda: g1), side, 10 - 10 * log(r)
    elif r > 100:
        *pieces, back = (
            main_lobe,
            (12.02 * r**-0.6, lambda: g1),
            (48, lambda: 29 - 25 * log(a)),
            -13,
        )
    else:
        *pieces, back = main_lobe, (48, lambda: 39 - 5 * log(r) - 25 * log(a)), -3 - 5 * log(r)
    return next((value() for up_to, value in pieces if a < up_to), back)
