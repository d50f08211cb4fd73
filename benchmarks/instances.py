"""Seeded generators of request logs. `python -m benchmarks.instances KIND [SEED]` prints one.

A log is a list of `{"method": ..., "request": ...}` in protobuf's JSON mapping. The last is an
Admit; those before it set up its band.
"""

import argparse
import json
import math
from dataclasses import dataclass

import numpy as np

# Section 6 of the paper: the weights of n links of the given lengths.
WEIGHTS = {
    "equal": lambda rng, lengths: np.ones(len(lengths)),
    "ordinary": lambda rng, lengths: rng.integers(1, len(lengths) + 1, len(lengths)),
    "reversed": lambda rng, lengths: 1 / WEIGHTS["ordinary"](rng, lengths),
    "length": lambda rng, lengths: lengths,
    "class": lambda rng, lengths: 2 ** rng.integers(1, len(lengths).bit_length(), len(lengths)),
}


@dataclass(frozen=True)
class Square:
    """The paper's section 6: senders anywhere in a square, receivers in any direction, no noise."""

    candidates: int
    side_m: float
    incumbents: int = 0
    longest_m: float = 20
    exponent: float = 2.5
    min_sinr_db: float = 0
    loss_compensation: float = 0
    """0 is uniform power, 0.5 mean power and 1 linear power."""
    weights: str = "equal"
    qos: bool = False
    """Whether each candidate has its own SINR and noise."""

    def log(self, band, seed):
        rng = np.random.default_rng(seed)
        return [*self.setup(band, rng), call("Admit", band=band, candidates=self.batch(rng))]

    def setup(self, band, rng, reserve=None):
        """The calls that make the band and put its incumbents on air."""
        law = {"exponent": self.exponent, "reference_loss_db": 0, "min_distance_m": 0.001}
        defaults = {
            "power": {"base_dbm": 0, "loss_compensation": self.loss_compensation},
            "min_sinr_db": self.min_sinr_db,
            "noise_dbm": -300,
        }
        return [
            _put_band(band, 3550, 3560, law, defaults=defaults, reserve=reserve or {}),
            call("UpdateIncumbents", band=band, put=self._incumbents(rng)),
        ]

    def batch(self, rng, prefix="s"):
        """The candidates of one Admit."""
        lengths = rng.uniform(1, self.longest_m, self.candidates)
        links = [self._link(rng, f"{prefix}{i}", length) for i, length in enumerate(lengths)]
        for link in links if self.qos else []:
            link["min_sinr_db"] = int(rng.choice([-3, 0, 6, 12]))
            link["noise_dbm"] = rng.uniform(-55, -38)
        weights = WEIGHTS[self.weights](rng, lengths)
        return [{"link": link, "weight": float(w)} for link, w in zip(links, weights, strict=True)]

    def _incumbents(self, rng):
        """Links that all meet their SINR together: one that does not is drawn again."""
        links = [None] * self.incumbents
        impaired = range(self.incumbents)
        while len(impaired):
            for i in impaired:
                links[i] = self._link(rng, f"p{i}", rng.uniform(1, self.longest_m))
            impaired = self._impaired(links)
        return links

    def _impaired(self, links):
        senders, receivers = (
            np.array([complex(*link[end]["local"].values()) for link in links])
            for end in ("transmitter", "receiver")
        )
        gain = np.abs(senders[:, None] - receivers) ** -self.exponent
        received = gain * gain.diagonal()[:, None] ** -self.loss_compensation
        signal = received.diagonal()
        interference = received.sum(axis=0) - signal
        return np.flatnonzero(signal <= interference * 10 ** (self.min_sinr_db / 10))

    def _link(self, rng, link_id, length_m):
        sender = complex(*rng.uniform(0, self.side_m, 2))
        receiver = sender + length_m * np.exp(2j * math.pi * rng.random())
        return {"id": link_id, "transmitter": _radio(sender), "receiver": _radio(receiver)}


@dataclass(frozen=True)
class Mesh:
    """Rooftop links with dishes, which share hubs. Each is offered on every channel."""

    links: int = 400
    channels: int = 4

    def log(self, band, seed):
        rng = np.random.default_rng(seed)
        hubs = rng.normal(0, 2500, (self.links // 40 + 1, 2)) @ [1, 1j]
        dish = {"gain_dbi": 23, "beamwidth_deg": 10, "front_to_back_db": 30}
        candidates = []
        for i, hub in enumerate(rng.choice(hubs, self.links)):
            roof = hub + rng.lognormal(6, 0.8) * np.exp(2j * math.pi * rng.random())
            ends = {"transmitter": _radio(roof, dish), "receiver": _radio(hub, dish)}
            for channel in range(self.channels):
                frequency = _range(5735 + 20 * channel, 5755 + 20 * channel)
                link = {"id": f"s{i}@{channel}", "frequency": frequency, **ends}
                candidates.append({"link": link, "choice_group": f"s{i}"})
        power = {"base_dbm": -92, "loss_compensation": 1, "max_dbm": 27}
        defaults = {"power": power, "min_sinr_db": 15, "noise_dbm": -94}
        return [
            _put_band(band, 5735, 5735 + 20 * self.channels, {"exponent": 2.2}, defaults=defaults),
            call("Admit", band=band, candidates=candidates),
        ]


@dataclass(frozen=True)
class Hops:
    """Two-way hops across a town, with wide antennas. Each is a cell and bundle, on any channel."""

    hops: int = 2000
    channels: int = 8

    def log(self, band, seed):
        rng = np.random.default_rng(seed)
        panel = {"gain_dbi": 13, "beamwidth_deg": 45, "front_to_back_db": 20}
        channels = [_range(5170 + 20 * c, 5190 + 20 * c) for c in range(self.channels)]
        candidates = []
        for i, near in enumerate(
            rng.uniform(0, 100 * math.sqrt(self.hops), (self.hops, 2)) @ [1, 1j]
        ):
            far = near + rng.uniform(50, 600) * np.exp(2j * math.pi * rng.random())
            for way, (sender, receiver) in enumerate([(near, far), (far, near)]):
                ends = {"transmitter": _radio(sender, panel), "receiver": _radio(receiver, panel)}
                link = {"id": f"h{i}/{way}", "cell": f"h{i}", **ends}
                candidates.append({"link": link, "bundle": f"h{i}", "channels": channels})
        defaults = {"power": {"base_dbm": 27}, "min_sinr_db": 15, "noise_dbm": -94}
        return [
            _put_band(band, 5170, 5170 + 20 * self.channels, {"exponent": 2.7}, defaults=defaults),
            call("Admit", band=band, candidates=candidates),
        ]


@dataclass(frozen=True)
class Town:
    """Adaptive links with 30 dB of range, and then a radar on the lower half of their channels."""

    links: int
    channels: int = 4
    area_m2_each: float = 15_000
    radar_cap_dbm: float = -108

    def log(self, band, seed):
        rng, side_m = np.random.default_rng(seed), math.sqrt(self.links * self.area_m2_each)
        channels = [_range(3550 + 10 * c, 3560 + 10 * c) for c in range(self.channels)]
        candidates = []
        for i, near in enumerate(rng.uniform(0, side_m, (self.links, 2)) @ [1, 1j]):
            far = near + rng.uniform(20, 100) * np.exp(2j * math.pi * rng.random())
            link = {"id": f"s{i}", "transmitter": _radio(near), "receiver": _radio(far)}
            choices = {"channels": channels, "min_power_dbm": -6, "adaptive": True}
            candidates.append({"link": link, "weight": int(rng.integers(1, 6)), **choices})
        spot = -150 + 0.5j * side_m
        radar = {"id": "radar", "transmitter": _radio(spot), "receiver": _radio(spot + 1j)}
        radar |= {"power_dbm": 40, "max_interference_dbm": self.radar_cap_dbm}
        radar["frequency"] = _range(3550, 3550 + 5 * self.channels)
        defaults = {"power": {"base_dbm": 24}, "min_sinr_db": 8, "noise_dbm": -100}
        return [
            _put_band(band, 3550, 3550 + 10 * self.channels, {"exponent": 3.2}, defaults=defaults),
            call("Admit", band=band, candidates=candidates),
            call("UpdateIncumbents", band=band, put=[radar]),
        ]


@dataclass(frozen=True)
class Sites:
    """Base stations without receivers, around earth stations that cap what they receive."""

    candidates: int = 1500
    sites: int = 12

    def log(self, band, seed):
        rng = np.random.default_rng(seed)
        spots = rng.uniform(0, 150_000, (self.sites + self.candidates, 2)) @ [1, 1j]
        sites = [
            {"id": f"p{i}", "receiver": _radio(spot), "max_interference_dbm": -119}
            for i, spot in enumerate(spots[: self.sites])
        ]
        candidates = [
            {
                "link": {"id": f"s{i}", "transmitter": _radio(spot), "power_dbm": power_dbm},
                "weight": int(rng.integers(1, 5)),
            }
            for i, spot in enumerate(spots[self.sites :])
            for power_dbm in [rng.uniform(30, 47)]
        ]
        return [
            _put_band(band, 3550, 3560, {"exponent": 3}),
            call("UpdateIncumbents", band=band, put=sites),
            call("Admit", band=band, candidates=candidates),
        ]


def city(candidates):
    """Any number of candidates at one density, with an incumbent for every 50."""
    return Square(candidates, 500 * math.sqrt(candidates / 1000), incumbents=candidates // 50)


KINDS = {
    "small-100": Square(100, 100, incumbents=3),
    "one-incumbent-400": Square(400, 200, incumbents=1),
    "crowded-400": Square(400, 200, incumbents=10),
    "large-opt-400": Square(400, 600, incumbents=30),
    "qos-400": Square(400, 300, incumbents=5, qos=True),
    "weighted-mean-400": Square(400, 250, 5, loss_compensation=0.5, weights="ordinary"),
    "weighted-linear-600": Square(600, 250, loss_compensation=1, weights="ordinary"),
    "city-1000": city(1000),
    "sites-1500": Sites(),
    "mesh-1600": Mesh(),
    "region-5000": Square(5000, 1600, incumbents=100),
}


def call(method, **request):
    return {"method": method, "request": request}


def _put_band(name, low_mhz, high_mhz, power_law, **settings):
    frequency, propagation = _range(low_mhz, high_mhz), {"power_law": power_law}
    return call(
        "PutBand",
        band={"name": name, "frequency": frequency, "propagation": propagation} | settings,
    )


def _range(low_mhz, high_mhz):
    return {"low_hz": low_mhz * 1e6, "high_hz": high_mhz * 1e6}


def _radio(spot, antenna=None):
    radio = {"local": {"x_m": float(spot.real), "y_m": float(spot.imag)}}
    return radio | {"antenna": antenna} if antenna else radio


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Print a request log.")
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("seed", type=int, nargs="?", default=0)
    arguments = parser.parse_args()
    for line in KINDS[arguments.kind].log(arguments.kind, arguments.seed):
        print(json.dumps(line))
