"""The link budget, written plainly and slowly. It shares no code with the daemon."""

import functools
import itertools
import math

import pyproj

from admitd.v1 import admission_pb2 as pb
from tests.support.reference_antennas import gain_dbi

SPEED_OF_LIGHT_M_S = 299_792_458
_TO_EARTH_CENTRED = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978")


def linear(db):
    return 10 ** (db / 10)


def decibels(ratio):
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def optional(message, name, default=None):
    return getattr(message, name) if message.HasField(name) else default


def centre_hz(frequency):
    return (frequency.low_hz + frequency.high_hz) / 2


@functools.cache
def _earth_centred(latitude_deg, longitude_deg, height_m):
    return _TO_EARTH_CENTRED.transform(latitude_deg, longitude_deg, height_m)


def _response_hz(mask, own, other):
    """The mask around the range `own`, summed over slices of `other` in which it is level."""
    edges = {other.low_hz, other.high_hz}
    for step in mask.steps:
        edges |= {own.low_hz - step.offset_hz, own.high_hz + step.offset_hz}
    total_hz = 0
    for low, high in itertools.pairwise(sorted(edges)):
        middle = (low + high) / 2
        offset_hz = max(own.low_hz - middle, middle - own.high_hz)
        if other.low_hz < middle < other.high_hz and offset_hz > 0:
            *_, step = (step for step in mask.steps if step.offset_hz <= offset_hz)
            total_hz += (high - low) * linear(-step.attenuation_db)
    return total_hz


def _walls_db(one, other):
    both_indoors = one.HasField("indoors") and other.HasField("indoors")
    if both_indoors and one.indoors.building == other.indoors.building:
        return 0
    return one.indoors.loss_db + other.indoors.loss_db


def noise_dbm(link):
    if not link.HasField("noise_figure_db"):
        return link.noise_dbm
    return -174 + decibels(link.frequency.high_hz - link.frequency.low_hz) + link.noise_figure_db


class Physics:
    """What one link's receiver gets from another's transmitter.

    `losses` maps pairs of radio ids to dB, and `ground` serves a band with terrain.
    """

    def __init__(self, band, losses=None, ground=None):
        self.band = band
        self.losses = dict(losses or {})
        self.ground = ground
        self._paths = {}

    def east_north_up(self, origin, target):
        """Where the radio `target` is, in metres, as the radio `origin` sees it; or None."""
        if not (origin.WhichOneof("position") and target.WhichOneof("position")):
            return None
        if origin.HasField("local"):
            a, b = origin.local, target.local
            return b.x_m - a.x_m, b.y_m - a.y_m, b.z_m - a.z_m
        on_terrain = self.band.propagation.HasField("terrain")
        a, b = (
            _earth_centred(
                geo.latitude_deg,
                geo.longitude_deg,
                self.ground.above_sea_m(geo) if on_terrain else geo.height_m,
            )
            for geo in (origin.geo, target.geo)
        )
        x, y, z = b[0] - a[0], b[1] - a[1], b[2] - a[2]
        latitude, longitude = map(math.radians, (origin.geo.latitude_deg, origin.geo.longitude_deg))
        outward = math.cos(longitude) * x + math.sin(longitude) * y
        return (
            math.cos(longitude) * y - math.sin(longitude) * x,
            math.cos(latitude) * z - math.sin(latitude) * outward,
            math.sin(latitude) * z + math.cos(latitude) * outward,
        )

    def gain_dbi(self, radio, other_end, toward, own=False):
        offsets_m = self.east_north_up(radio, other_end), self.east_north_up(radio, toward)
        terrain, horizons = self.band.propagation.terrain, [None]
        if (
            self.band.propagation.HasField("terrain")
            and not own
            and optional(terrain, "gain_toward_horizon", True)
        ):
            horizons.append(self.ground.horizon_deg(terrain, radio.geo, toward.geo))
        patterns = self.band.antenna_patterns
        return max(gain_dbi(radio.antenna, patterns, *offsets_m, each) for each in horizons)

    def _known_db(self, transmitter, receiver):
        reverse_db = self.losses.get((receiver.id, transmitter.id))
        return self.losses.get((transmitter.id, receiver.id), reverse_db)

    def loss_db(self, source, victim, own=False):
        transmitter, receiver = source.transmitter, victim.receiver
        propagation, band_hz = self.band.propagation, centre_hz(self.band.frequency)
        if transmitter.id and transmitter.id == receiver.id:
            return 0
        if (known_db := self._known_db(transmitter, receiver)) is not None:
            return known_db
        walls_db = _walls_db(transmitter, receiver)
        if propagation.HasField("fixed_loss_db"):
            return propagation.fixed_loss_db + walls_db
        distance_m = math.hypot(*self.east_north_up(transmitter, receiver))
        if propagation.HasField("terrain"):
            ends = transmitter.geo, receiver.geo
            loss_db = self.ground.loss_db(propagation.terrain, band_hz, *ends, own)
        else:
            law = propagation.power_law
            free_space_db = 20 * math.log10(4 * math.pi * band_hz / SPEED_OF_LIGHT_M_S)
            counted_m = max(distance_m, optional(law, "min_distance_m", 1))
            loss_db = optional(law, "reference_loss_db", free_space_db)
            loss_db += 10 * law.exponent * math.log10(counted_m)
        if propagation.scale_with_frequency:
            loss_db += 20 * math.log10(centre_hz(source.frequency) / band_hz)
        return loss_db + walls_db + propagation.absorption_db_per_km * distance_m / 1000

    def _co_sited(self, transmitter, receiver):
        propagation = self.band.propagation
        if (
            not propagation.HasField("co_siting")
            or self._known_db(transmitter, receiver) is not None
        ):
            return False
        east_m, north_m, _ = self.east_north_up(transmitter, receiver) or (math.inf,) * 3
        near = math.hypot(east_m, north_m) <= propagation.co_siting.radius_m + 1e-6
        return near or transmitter.id == receiver.id != ""

    def _share(self, source, victim):
        sent, heard, masks = source.frequency, victim.frequency, self.band.masks
        taken_hz = max(0, min(sent.high_hz, heard.high_hz) - max(sent.low_hz, heard.low_hz))
        if source.emission_mask:
            taken_hz += _response_hz(masks[source.emission_mask], sent, heard)
        if victim.receiver_mask:
            taken_hz += _response_hz(masks[victim.receiver_mask], heard, sent)
        return taken_hz / (sent.high_hz - sent.low_hz) * optional(source, "duty_cycle", 1)

    def path(self, source, victim, own=False):
        """The terms of a link's `own` path or of interference, named as in a Path; {} for none."""
        key = source.SerializeToString(), victim.SerializeToString(), own
        if key not in self._paths:
            self._paths[key] = self._path(source, victim, own)
        return self._paths[key]

    def _path(self, source, victim, own):
        if not (source.HasField("transmitter") and victim.HasField("receiver")):
            return {}
        if not (share := 1 if own else self._share(source, victim)):
            return {}
        transmitter, receiver = source.transmitter, victim.receiver
        if not own and self._co_sited(transmitter, receiver):
            sent_dbi, heard_dbi, loss_db = 0, 0, self.band.propagation.co_siting.isolation_db
        else:
            sent_dbi = self.gain_dbi(transmitter, source.receiver, receiver, own)
            heard_dbi = self.gain_dbi(receiver, victim.transmitter, transmitter, own)
            loss_db = self.loss_db(source, victim, own)
        return {
            "power_dbm": source.power_dbm,
            "transmitter_gain_dbi": sent_dbi,
            "receiver_gain_dbi": heard_dbi,
            "loss_db": loss_db,
            "share_db": decibels(share),
            "received_dbm": source.power_dbm + sent_dbi + heard_dbi - loss_db + decibels(share),
        }

    def received_mw(self, source, victim):
        """The interference from one link at another."""
        return linear(self.path(source, victim).get("received_dbm", -math.inf))

    def signal_mw(self, link):
        return linear(self.path(link, link, own=True)["received_dbm"])

    def filled(self, given):
        """A copy of the link with the defaults that it needs."""
        link, defaults = pb.Link(), self.band.defaults
        link.CopyFrom(given)
        if not link.HasField("frequency"):
            link.frequency.CopyFrom(self.band.frequency)
        for end, mask in ("transmitter", "emission_mask"), ("receiver", "receiver_mask"):
            if link.HasField(end):
                setattr(link, mask, getattr(link, mask) or getattr(defaults, mask))
            if (radio := getattr(link, end)).HasField("geo"):
                radio.geo.height_reference = radio.geo.height_reference or defaults.height_reference
        if link.HasField("transmitter") and not link.HasField("power_dbm"):
            rule = defaults.power
            own_db = self.loss_db(link, link, own=True) if rule.loss_compensation else 0
            wanted_dbm = rule.base_dbm + rule.loss_compensation * own_db
            link.power_dbm = min(wanted_dbm, optional(rule, "max_dbm", math.inf))
        if has_both_ends(link):
            link.min_sinr_db = optional(link, "min_sinr_db", defaults.min_sinr_db)
            if not (link.HasField("noise_dbm") or link.HasField("noise_figure_db")):
                name = "noise_figure_db" if defaults.HasField("noise_figure_db") else "noise_dbm"
                setattr(link, name, getattr(defaults, name))
        return link


def has_both_ends(link):
    return link.HasField("transmitter") and link.HasField("receiver")
