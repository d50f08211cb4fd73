"""Random bands and links that use every feature of the model, close enough to interfere."""

import math

from admitd.v1 import admission_pb2 as pb
from tests.support import builders

RADIO_IDS = [f"r{index}" for index in range(40)]
PATTERNS = ["a", "b", "é"]
MASKS = ["wide", "tight"]
METRES_PER_DEGREE = 111_000


class RandomInputs:
    """`kind` is how the radios are placed: "local", "geo", "fixed" for a fixed loss, or "terrain".

    A `plain` band has no patterns, dishes, masks, co-siting, cells or choices but choice groups.
    """

    def __init__(self, rng, kind, plain=False, ground=None):
        self.rng = rng
        self.kind = kind
        self.plain = plain
        self.ground = ground

    def maybe(self, chance, low, high):
        return self.rng.uniform(low, high) if self.rng.random() < chance else None

    def settings(self):
        rng, maybe = self.rng, self.maybe
        propagation = builders.power_law(
            rng.uniform(2.5, 3.5),
            reference_loss_db=maybe(0.5, 35, 45),
            min_distance_m=maybe(0.3, 0.5, 8),
        )
        if self.kind == "fixed":
            propagation = builders.fixed_loss(rng.uniform(85, 100))
        if self.kind == "terrain":
            propagation = pb.Propagation(terrain=self.terrain())
        if not self.plain:
            propagation.scale_with_frequency = rng.random() < 0.5
            propagation.absorption_db_per_km = maybe(0.5, 0, 2 if self.ground else 50) or 0
            if rng.random() < 0.6:
                radius_m = rng.choice([0, 15 * self.stretch])
                propagation.co_siting.CopyFrom(
                    pb.CoSiting(radius_m=radius_m, isolation_db=rng.uniform(75, 120))
                )
        compensation = rng.choice([0, 0, 0.5, 1])
        power = {
            "base_dbm": 20 + 20 * bool(self.ground) - self.typical_loss_db * compensation,
            "loss_compensation": compensation,
        }
        return {
            "propagation": propagation,
            "defaults": {
                "power": power | {"max_dbm": maybe(0.3, 15, 45 if self.ground else 25)},
                "min_sinr_db": rng.uniform(-9, 0) if self.kind == "fixed" else rng.uniform(3, 12),
                "noise_dbm": rng.uniform(-100, -80) - 20 * bool(self.ground),
                "height_reference": pb.HEIGHT_REFERENCE_GROUND if self.ground else None,
                "emission_mask": self.mask_name(),
                "receiver_mask": self.mask_name(),
            },
            "reserve": self.reserve(),
            # So long that no start passes during a walk, and listings do not depend on its speed.
            "adaptation": {"settle": builders.seconds(3600)},
            "min_duty_cycle": None if self.plain else self.rng.uniform(0.01, 0.1),
            "impaired_budget_db": maybe(0.5, -15, 3),
            "antenna_patterns": None if self.plain else self.patterns(),
            "masks": None if self.plain else {name: self.mask() for name in MASKS},
        }

    @property
    def stretch(self):
        """Terrain shows only from 1 km, so its scenes are this much larger."""
        return 60 if self.ground else 1

    @property
    def typical_loss_db(self):
        return 110 if self.ground else 75

    def reserve(self):
        maybe = self.maybe
        return {
            "admission_margin_db": maybe(0.3, 0, 4),
            "budget_share": maybe(0.3, 0.2, 1),
            "min_room_dbm": None if self.plain else maybe(0.3, -120 if self.ground else -90, -70),
        }

    def terrain(self):
        rng, maybe = self.rng, self.maybe
        return pb.Terrain(
            dataset="hills",
            gaps_are_sea=rng.random() < 0.3,
            step_m=maybe(0.3, 20, 200),
            climate=rng.randrange(8),
            refractivity=maybe(0.3, 260, 390),
            ground_permittivity=maybe(0.3, 4, 80),
            ground_conductivity_s_per_m=maybe(0.3, 0.001, 5),
            horizontal_polarization=rng.random() < 0.3,
            interference_reliability=maybe(0.4, 0.01, 0.5),
            interference_confidence=maybe(0.4, 0.01, 0.5),
            signal_reliability=maybe(0.4, 0.5, 0.9),
            signal_confidence=maybe(0.4, 0.5, 0.9),
            max_shielding_db=maybe(0.4, 0, 30),
            gain_toward_horizon=rng.choice([None, None, True, False]),
        )

    def cut(self, angles_deg):
        attenuations_db = [self.rng.uniform(0, 30 if angle else 2) for angle in angles_deg]
        return {"angles_deg": angles_deg, "attenuations_db": attenuations_db}

    def patterns(self):
        """Always the same names, so that new settings leave every link valid."""
        rng = self.rng
        rings = [self.cut(sorted(rng.sample(range(360), rng.randint(1, 12)))) for _ in range(3)]
        off_axis = self.cut([0, *sorted(rng.sample(range(1, 180), 5)), 180])
        cuts = [
            {"horizontal": rings[0]},
            {"horizontal": rings[1], "vertical": rings[2]},
            {"off_axis": off_axis},
        ]
        return dict(zip(rng.sample(PATTERNS, 3), cuts, strict=True))

    def mask(self):
        rng = self.rng
        offsets_mhz = [0, *sorted(rng.sample(range(1, 60), rng.randint(0, 3)))]
        steps = [
            {"offset_hz": at * 1e6, "attenuation_db": rng.uniform(5, 45)} for at in offsets_mhz
        ]
        return {"steps": steps}

    def mask_name(self):
        return "" if self.plain else self.rng.choice(["", "", *MASKS])

    def antenna(self):
        rng = self.rng
        antenna = {"gain_dbi": rng.uniform(-3, 12), "azimuth_deg": self.maybe(0.3, -360, 720)}
        kind = "beam" if self.plain else rng.choice(["beam", "beam", "dish", "pattern"])
        if not self.plain:
            antenna["elevation_deg"] = self.maybe(0.4, -40, 40)
        if kind == "dish":
            return antenna | {"gain_dbi": rng.uniform(20, 55), "envelope": rng.randint(1, 3)}
        if kind == "pattern":
            return antenna | {"pattern": rng.choice(PATTERNS)}
        return antenna | {
            "beamwidth_deg": rng.choice([0, 30, 65, 120, 360]),
            "vertical_beamwidth_deg": None if self.plain else self.maybe(0.6, 5, 180),
            "front_to_back_db": self.maybe(0.5, 0, 35),
        }

    def on_the_hills(self, x_m, y_m, **fields):
        rng, per_m = self.rng, self.stretch / METRES_PER_DEGREE
        place = 42.5 + y_m * per_m, -122.5 + x_m * per_m
        radio = builders.geo(*place, rng.uniform(-5, 60), **fields)
        radio.geo.height_reference = rng.randrange(3)
        if radio.geo.height_reference == pb.HEIGHT_REFERENCE_SEA_LEVEL:
            radio.geo.height_m += self.ground.height_m(*place)
        return radio

    def radio(self, x_m, y_m):
        rng, fields = self.rng, {}
        if self.kind == "fixed" or rng.random() < 0.3:
            fields["id"] = rng.choice(RADIO_IDS)
        if rng.random() < 0.4:
            fields["antenna"] = self.antenna()
        if self.kind == "fixed" and rng.random() < 0.5:
            return pb.Radio(**fields)
        if self.ground:
            return self.on_the_hills(x_m, y_m, **fields)
        height_m = rng.uniform(-3, 6)
        if self.kind != "geo":
            return builders.at(x_m, y_m, height_m, **fields)
        # Astride the antimeridian, where a degree of longitude is half as long.
        longitude = (2 * x_m / METRES_PER_DEGREE) % 360 - 180
        return builders.geo(-60 + y_m / METRES_PER_DEGREE, longitude, height_m, **fields)

    def channel(self):
        return builders.mhz(*sorted(self.rng.sample(range(3550, 3651, 20), 2)))

    def channels(self, count):
        """Different ones. Often they do not overlap, so that a batch falls into blocks."""
        lows_mhz, width_mhz = (
            self.rng.sample(range(3550, 3620, 20), count),
            self.rng.choice([20, 20, 30]),
        )
        return [builders.mhz(low, low + width_mhz) for low in lows_mhz]

    def link(self, link_id, may_lack_transmitter=False):
        rng = self.rng
        x_m, y_m = rng.uniform(-70, 70), rng.uniform(-70, 70)
        if not self.plain and rng.random() < 0.1:
            x_m = y_m = 0  # A shared mast.
        length_m, angle = rng.uniform(2, 25), rng.uniform(0, math.tau)
        if not self.plain and rng.random() < 0.05:
            length_m = 0  # One end above the other.
        link = builders.link(
            link_id,
            self.radio(x_m, y_m),
            self.radio(x_m + length_m * math.cos(angle), y_m + length_m * math.sin(angle)),
            power_dbm=self.maybe(0.3, 5, 30),
            min_sinr_db=self.maybe(0.3, -5, 25),
            noise_dbm=self.maybe(0.2, -100, -70),
            max_interference_dbm=self.maybe(0.2, -80, -55),
            emission_mask=self.mask_name(),
            receiver_mask=self.mask_name(),
        )
        if rng.random() < 0.5:
            link.frequency.CopyFrom(self.channel())
        if not self.plain:
            link.cell = rng.choice(["", "", "", "c", "d"])
            if rng.random() < 0.3:
                link.duty_cycle = rng.uniform(0.1, 1)
        if may_lack_transmitter and rng.random() < 0.2:
            link.frequency.CopyFrom(
                builders.mhz(3640 if self.plain else rng.choice([3640, 3660]), 3700)
            )
        shape = rng.random()
        if shape < 0.15:
            link.ClearField("receiver")
            link.power_dbm = rng.uniform(0, 25)
        elif shape < 0.4 and may_lack_transmitter:
            link.ClearField("transmitter")
            link.max_interference_dbm = rng.uniform(-80, -55)
        return link

    def candidate(self, link_id):
        rng = self.rng
        weight = rng.choice([None, None, 0, rng.uniform(0, 10), 10 ** rng.uniform(-3, 3)])
        if rng.random() < 0.04:
            weight = -1
        return builders.candidate(self.link(link_id), weight, rng.choice(["", "", "", "g", "h"]))

    def candidates(self, link_ids):
        """A batch. Unless the band is plain, some have bundles, channels or ranges of powers."""
        rng, batch = self.rng, [self.candidate(link_id) for link_id in link_ids]
        bundles, channels, ranges = (not self.plain and rng.random() < 0.5 for _ in range(3))
        firsts = {}
        for each in batch:
            each.bundle = rng.choice(["", "", "x", "y"]) if bundles else ""
            first = firsts.setdefault(each.bundle, each) if each.bundle else each
            count = rng.choice([0, 1, 2, 3]) if channels else 0
            if first is not each and rng.random() < 0.9:
                each.choice_group, count = first.choice_group, len(first.channels)
            each.channels.extend(self.channels(count))
            if ranges and rng.random() < 0.7:
                each.min_power_dbm = rng.uniform(-25, 12)
        return batch

    def losses(self, known):
        """Some new entries, and some of the known ones cleared."""
        rng = self.rng
        cleared = dict.fromkeys(rng.sample(sorted(known), len(known) // 4))
        pairs = (tuple(rng.sample(RADIO_IDS, 2)) for _ in range(rng.randint(1, 120)))
        return cleared | {pair: rng.uniform(60, 120) for pair in pairs}
