"""Random bands and links that use every feature of the model, close enough to interfere."""

import math

from admitd.v1 import admission_pb2 as pb
from tests import builders

RADIO_IDS = [f"r{index}" for index in range(40)]
METRES_PER_DEGREE = 111_000


class RandomInputs:
    """`kind` is how the radios are placed: "local", "geo", or "fixed" for a fixed loss."""

    def __init__(self, rng, kind):
        self.rng = rng
        self.kind = kind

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
        compensation = rng.choice([0, 0, 0.5, 1])
        power = {"base_dbm": 20 - 75 * compensation, "loss_compensation": compensation}
        return {
            "propagation": propagation,
            "defaults": {
                "power": power | {"max_dbm": maybe(0.3, 15, 25)},
                "min_sinr_db": rng.uniform(-9, 0) if self.kind == "fixed" else rng.uniform(3, 12),
                "noise_dbm": rng.uniform(-100, -80),
            },
            "reserve": {
                "admission_margin_db": maybe(0.3, 0, 4),
                "budget_share": maybe(0.3, 0.2, 1),
            },
            "impaired_budget_db": maybe(0.5, -15, 3),
        }

    def radio(self, x_m, y_m):
        rng, fields = self.rng, {}
        if self.kind == "fixed" or rng.random() < 0.3:
            fields["id"] = rng.choice(RADIO_IDS)
        if rng.random() < 0.4:
            fields["antenna"] = {
                "gain_dbi": rng.uniform(-3, 12),
                "beamwidth_deg": rng.choice([0, 30, 65, 120, 360]),
                "azimuth_deg": self.maybe(0.3, -360, 720),
                "front_to_back_db": self.maybe(0.5, 0, 35),
            }
        if self.kind == "fixed" and rng.random() < 0.5:
            return pb.Radio(**fields)
        height_m = rng.uniform(-3, 6)
        if self.kind != "geo":
            return builders.at(x_m, y_m, height_m, **fields)
        # Astride the antimeridian, where a degree of longitude is half as long.
        longitude = (2 * x_m / METRES_PER_DEGREE) % 360 - 180
        return builders.geo(-60 + y_m / METRES_PER_DEGREE, longitude, height_m, **fields)

    def link(self, link_id, may_lack_transmitter=False):
        rng = self.rng
        x_m, y_m = rng.uniform(-70, 70), rng.uniform(-70, 70)
        length_m, angle = rng.uniform(2, 25), rng.uniform(0, math.tau)
        link = builders.link(
            link_id,
            self.radio(x_m, y_m),
            self.radio(x_m + length_m * math.cos(angle), y_m + length_m * math.sin(angle)),
            power_dbm=self.maybe(0.3, 5, 30),
            min_sinr_db=self.maybe(0.3, -5, 25),
            noise_dbm=self.maybe(0.2, -100, -70),
            max_interference_dbm=self.maybe(0.2, -80, -55),
        )
        if rng.random() < 0.5:
            link.frequency.CopyFrom(builders.mhz(*sorted(rng.sample(range(3550, 3651, 20), 2))))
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

    def losses(self, known):
        """Some new entries, and some of the known ones cleared."""
        rng = self.rng
        cleared = dict.fromkeys(rng.sample(sorted(known), len(known) // 4))
        pairs = (tuple(rng.sample(RADIO_IDS, 2)) for _ in range(rng.randint(1, 120)))
        return cleared | {pair: rng.uniform(60, 120) for pair in pairs}
