"""The model and the invariant, written plainly and slowly. It shares no code with the daemon."""

import functools
import itertools
import math
from dataclasses import dataclass, field, replace

import pyproj

from admitd.v1 import admission_pb2 as pb

SPEED_OF_LIGHT_M_S = 299_792_458
# How far this file's own rounding may put a sum over its limit.
ROUNDING_DB = 1e-9
_TO_EARTH_CENTRED = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978")


def linear(db):
    return 10 ** (db / 10)


def decibels(ratio):
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def optional(message, name, default=None):
    return getattr(message, name) if message.HasField(name) else default


@functools.cache
def _earth_centred(latitude_deg, longitude_deg, height_m):
    return _TO_EARTH_CENTRED.transform(latitude_deg, longitude_deg, height_m)


def east_north_up(origin, target):
    """Where the radio `target` is, in metres, as the radio `origin` sees it."""
    if origin.HasField("local"):
        a, b = origin.local, target.local
        return b.x_m - a.x_m, b.y_m - a.y_m, b.z_m - a.z_m
    a, b = (
        _earth_centred(r.geo.latitude_deg, r.geo.longitude_deg, r.geo.height_m)
        for r in (origin, target)
    )
    x, y, z = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    latitude, longitude = map(math.radians, (origin.geo.latitude_deg, origin.geo.longitude_deg))
    outward = math.cos(longitude) * x + math.sin(longitude) * y
    return (
        math.cos(longitude) * y - math.sin(longitude) * x,
        math.cos(latitude) * z - math.sin(latitude) * outward,
        math.sin(latitude) * z + math.cos(latitude) * outward,
    )


def bearing_deg(origin, target):
    """Clockwise from north; None where it is undefined."""
    if not (origin.WhichOneof("position") and target.WhichOneof("position")):
        return None
    east, north, _ = east_north_up(origin, target)
    return math.degrees(math.atan2(east, north)) if math.hypot(east, north) >= 0.01 else None


def gain_dbi(radio, other_end, toward):
    antenna = radio.antenna
    boresight = optional(antenna, "azimuth_deg", bearing_deg(radio, other_end))
    direction = bearing_deg(radio, toward)
    if antenna.beamwidth_deg in (0, 360) or boresight is None or direction is None:
        return antenna.gain_dbi
    off = abs((direction - boresight + 180) % 360 - 180)
    floor_db = optional(antenna, "front_to_back_db", 20)
    return antenna.gain_dbi - min(12 * (off / antenna.beamwidth_deg) ** 2, floor_db)


class Physics:
    """What one link's receiver gets from another's transmitter. `losses` maps id pairs to dB."""

    def __init__(self, band, losses=None):
        self.band = band
        self.losses = dict(losses or {})
        self._received_mw = {}

    def loss_db(self, transmitter, receiver):
        if transmitter.id and transmitter.id == receiver.id:
            return 0
        for pair in (transmitter.id, receiver.id), (receiver.id, transmitter.id):
            if pair in self.losses:
                return self.losses[pair]
        if self.band.propagation.HasField("fixed_loss_db"):
            return self.band.propagation.fixed_loss_db
        law = self.band.propagation.power_law
        centre_hz = (self.band.frequency.low_hz + self.band.frequency.high_hz) / 2
        free_space_db = 20 * math.log10(4 * math.pi * centre_hz / SPEED_OF_LIGHT_M_S)
        distance_m = math.hypot(*east_north_up(transmitter, receiver))
        distance_m = max(distance_m, optional(law, "min_distance_m", 1))
        at_one_metre_db = optional(law, "reference_loss_db", free_space_db)
        return at_one_metre_db + 10 * law.exponent * math.log10(distance_m)

    def received_mw(self, source, victim):
        key = source.SerializeToString(), victim.SerializeToString()
        if key not in self._received_mw:
            self._received_mw[key] = self._compute_received_mw(source, victim)
        return self._received_mw[key]

    def _compute_received_mw(self, source, victim):
        if not (source.HasField("transmitter") and victim.HasField("receiver")):
            return 0
        sent, heard = source.frequency, victim.frequency
        overlap_hz = max(0, min(sent.high_hz, heard.high_hz) - max(sent.low_hz, heard.low_hz))
        level_dbm = (
            source.power_dbm
            + gain_dbi(source.transmitter, source.receiver, victim.receiver)
            + gain_dbi(victim.receiver, victim.transmitter, source.transmitter)
            - self.loss_db(source.transmitter, victim.receiver)
        )
        return linear(level_dbm) * overlap_hz / (sent.high_hz - sent.low_hz)

    def filled(self, given):
        """A copy of the link with the defaults that it needs."""
        link, defaults = pb.Link(), self.band.defaults
        link.CopyFrom(given)
        if not link.HasField("frequency"):
            link.frequency.CopyFrom(self.band.frequency)
        if link.HasField("transmitter") and not link.HasField("power_dbm"):
            rule = defaults.power
            own_db = self.loss_db(link.transmitter, link.receiver) if rule.loss_compensation else 0
            wanted_dbm = rule.base_dbm + rule.loss_compensation * own_db
            link.power_dbm = min(wanted_dbm, optional(rule, "max_dbm", math.inf))
        if has_both_ends(link):
            link.min_sinr_db = optional(link, "min_sinr_db", defaults.min_sinr_db)
            link.noise_dbm = optional(link, "noise_dbm", defaults.noise_dbm)
        return link


def has_both_ends(link):
    return link.HasField("transmitter") and link.HasField("receiver")


@dataclass(frozen=True)
class Scene:
    """The links on air, by id, with their defaults filled in."""

    physics: Physics
    incumbents: dict = field(default_factory=dict)
    grants: dict = field(default_factory=dict)

    @property
    def links(self):
        return self.incumbents | self.grants

    def granting(self, *links):
        return replace(self, grants=self.grants | {link.id: link for link in links})

    def _sum_mw(self, sources, link):
        others = (source for source in sources.values() if source.id != link.id)
        return math.fsum(self.physics.received_mw(source, link) for source in others)

    def floor_mw(self, link):
        return linear(link.noise_dbm) + self._sum_mw(self.incumbents, link)

    def interference_mw(self, link):
        return self._sum_mw(self.grants, link)

    def sinr_db(self, link):
        signal_mw = self.physics.received_mw(link, link)
        return decibels(signal_mw / (self.floor_mw(link) + self.interference_mw(link)))

    def is_impaired(self, link):
        if link.id not in self.incumbents or not has_both_ends(link):
            return False
        return self.physics.received_mw(link, link) / linear(link.min_sinr_db) < self.floor_mw(link)

    def _limits(self, link, margin_db=0):
        """Pairs of a floor and the most that floor and secondaries together may reach, in mW."""
        if self.is_impaired(link):
            budget_db = optional(self.physics.band, "impaired_budget_db", -20)
            yield 0, self.floor_mw(link) * linear(budget_db)
        elif has_both_ends(link):
            signal_mw = self.physics.received_mw(link, link)
            yield self.floor_mw(link), signal_mw / linear(link.min_sinr_db + margin_db)
        if link.HasField("receiver") and link.HasField("max_interference_dbm"):
            yield 0, linear(link.max_interference_dbm)

    def budget_mw(self, link):
        return min((most - floor for floor, most in self._limits(link)), default=math.inf)

    def violations(self):
        """The links whose limits are missed, each with by how many dB. Empty is the invariant."""
        return self._misses([], share=1)

    def misses(self, newcomers):
        """The violations that admitting these links as one batch would bring, reserve included."""
        return self._misses(newcomers, optional(self.physics.band.reserve, "budget_share", 1))

    def _misses(self, newcomers, share):
        after = self.granting(*newcomers)
        misses = {}
        for link in after.links.values():
            is_new = link.id not in self.links
            margin_db = self.physics.band.reserve.admission_margin_db if is_new else 0
            for floor_mw, most_mw in self._limits(link, margin_db):
                if not is_new and share < 1:
                    reached_mw = floor_mw + self.interference_mw(link)
                    most_mw = reached_mw + share * (most_mw - reached_mw)
                miss_db = decibels((floor_mw + after.interference_mw(link)) / most_mw)
                if miss_db > misses.get(link.id, ROUNDING_DB):
                    misses[link.id] = miss_db
        return misses

    def best_weight(self, offers):
        """The heaviest feasible subset's weight, by trying all. An offer is a filled Candidate."""
        best = 0
        for size in range(1, len(offers) + 1):
            for subset in itertools.combinations(offers, size):
                groups = [offer.choice_group for offer in subset if offer.choice_group]
                weight = math.fsum(optional(offer, "weight", 1) for offer in subset)
                if weight <= best or len(groups) > len(set(groups)):
                    continue
                if not self.misses([offer.link for offer in subset]):
                    best = weight
        return best
