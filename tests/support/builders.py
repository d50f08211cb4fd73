"""Small builders of the API's messages.

In the plain band a `pair` sends 20 dBm over 10 m and receives -50 dBm, 40 dB above its noise.
It needs 10 dB, so its budget is nearly -60 dBm: what one transmitter gives at 21.5 m.
"""

import math
import random

from google.protobuf.duration_pb2 import Duration

from admitd.v1 import admission_pb2 as pb

PLAIN_DEFAULTS = {"power": {"base_dbm": 20}, "min_sinr_db": 10, "noise_dbm": -90}


def seconds(count):
    duration = Duration()
    duration.FromNanoseconds(round(count * 1e9))
    return duration


def mhz(low, high):
    return pb.FrequencyRange(low_hz=low * 1e6, high_hz=high * 1e6)


def power_law(exponent, **fields):
    return pb.Propagation(power_law=pb.PowerLaw(exponent=exponent, **fields))


def fixed_loss(loss_db):
    return pb.Propagation(fixed_loss_db=loss_db)


def band(name, **settings):
    """The plain band, but for the given settings."""
    plain = {
        "frequency": mhz(3550, 3650),
        "propagation": power_law(3, reference_loss_db=40),
        "defaults": PLAIN_DEFAULTS,
    }
    # Older protobuf takes no dict as the value in a map.
    for field, kind in ("antenna_patterns", pb.AntennaPattern), ("masks", pb.Mask):
        settings[field] = {
            key: kind(**value) if isinstance(value, dict) else value
            for key, value in (settings.get(field) or {}).items()
        }
    return pb.Band(name=name, **plain | settings)


def at(x_m, y_m=0, z_m=0, **fields):
    return pb.Radio(local=pb.LocalPoint(x_m=x_m, y_m=y_m, z_m=z_m), **fields)


def geo(latitude_deg, longitude_deg, height_m=0, **fields):
    point = pb.GeoPoint(latitude_deg=latitude_deg, longitude_deg=longitude_deg, height_m=height_m)
    return pb.Radio(geo=point, **fields)


def named(radio_id, **fields):
    return pb.Radio(id=radio_id, **fields)


def link(link_id, transmitter=None, receiver=None, **fields):
    return pb.Link(id=link_id, transmitter=transmitter, receiver=receiver, **fields)


def pair(link_id, x_m=0, y_m=0, length_m=10, **fields):
    """A link that points north. Its radios are LINK_ID.tx and LINK_ID.rx."""
    transmitter = at(x_m, y_m, id=f"{link_id}.tx")
    return link(link_id, transmitter, at(x_m, y_m + length_m, id=f"{link_id}.rx"), **fields)


def beacon(link_id, x_m=0, y_m=0, **fields):
    """A transmitter alone, such as a radar."""
    return link(link_id, at(x_m, y_m, id=f"{link_id}.tx"), **fields)


def listener(link_id, x_m=0, y_m=0, cap_dbm=-80, **fields):
    """A receiver alone, such as an earth station."""
    receiver = at(x_m, y_m, id=f"{link_id}.rx")
    return link(link_id, None, receiver, max_interference_dbm=cap_dbm, **fields)


def candidate(offered, weight=None, group="", **fields):
    return pb.Candidate(link=offered, weight=weight, choice_group=group, **fields)


def two_way(hop, **fields):
    """Candidates for a link and its way back, ID.back, as one cell and one bundle."""
    there = changed(hop, "cell", hop.id)
    back = changed(changed(there, "transmitter", hop.receiver), "receiver", hop.transmitter)
    return [
        candidate(a, bundle=hop.id, **fields)
        for a in (there, changed(back, "id", f"{hop.id}.back"))
    ]


def spaced(count, prefix="link", y_m=0):
    """Pairs a kilometre apart, which all fit."""
    return [pair(f"{prefix}-{index:05}", 1000 * index, y_m) for index in range(count)]


def crowd(count, seed=0, prefix="link", area_m2_each=400):
    """Links of 1 to 20 m, scattered over a square. By default, too close for most to fit."""
    rng = random.Random(seed)
    side_m = math.sqrt(count * area_m2_each)
    links = []
    for index in range(count):
        x_m, y_m = rng.uniform(0, side_m), rng.uniform(0, side_m)
        length_m, angle = rng.uniform(1, 20), rng.uniform(0, math.tau)
        receiver = at(x_m + length_m * math.cos(angle), y_m + length_m * math.sin(angle))
        links.append(link(f"{prefix}-{index:05}", at(x_m, y_m), receiver))
    return links


def changed(message, path, value):
    """A copy with the field at the dotted path set, or cleared if the value is None."""
    copy = parent = type(message)()
    copy.CopyFrom(message)
    *parents, name = path.split(".")
    for step in parents:
        parent = getattr(parent, step)
    if value is None:
        parent.ClearField(name)
    elif hasattr(value, "CopyFrom"):
        getattr(parent, name).CopyFrom(value)
    else:
        setattr(parent, name, value)
    return copy
