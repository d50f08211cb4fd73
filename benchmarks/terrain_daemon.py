"""A daemon on one tile of terrain: a batch, small changes beside many links, an expiry, a kill."""

import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from pyproj import Geod

from admitd.radio.terrain import ElevationData, LossCache, TerrainPaths, TerrainSettings
from admitd.v1 import admission_pb2 as pb
from benchmarks import serving
from benchmarks.serving import print_table
from tests.contract.calls import admitted, new_band
from tests.radio.terrain.ground import radios_on, write_hills
from tests.support.builders import geo, link, mhz
from tests.support.daemon import Daemon

SETTINGS = {
    "frequency": mhz(3550, 3650),
    "propagation": pb.Propagation(terrain=pb.Terrain(dataset="hills")),
    "defaults": {
        "min_sinr_db": 10,
        "noise_dbm": -95,
        "height_reference": "HEIGHT_REFERENCE_GROUND",
    },
}
# Outlasts a restart.
_LEASE_S = 20
HEADER = ["Call", "Answered in", "The daemon's CPU", "Result"]


def hops(name, count, seed, length_m, power_dbm, channels=1):
    """Between dishes, anywhere on the tile. No two radios share a place."""
    random, senders = np.random.default_rng(seed), radios_on(count, seed, 42.1, -122.9, 0.8)
    ways = random.uniform(0, 360, count), random.uniform(*length_m, count)
    longitudes, latitudes, _ = Geod(ellps="WGS84").fwd(senders[:, 1], senders[:, 0], *ways)
    dish, width = pb.Antenna(gain_dbi=25, beamwidth_deg=8), 100 / channels
    return [
        link(
            f"{name}-{n}",
            geo(*senders[n], antenna=dish),
            geo(latitudes[n], longitudes[n], 30, antenna=dish),
            power_dbm=power_dbm,
            frequency=mhz(3550 + n % channels * width, 3550 + (n % channels + 1) * width),
        )
        for n in range(count)
    ]


def cpu_s(daemon):
    return sum(psutil.Process(daemon.process.pid).cpu_times()[:2])


@contextmanager
def timed(daemon, spans):
    """Appends the seconds on the clock, and of the daemon's CPU."""
    began, began_cpu_s = time.perf_counter(), cpu_s(daemon)
    yield
    spans.append((time.perf_counter() - began, cpu_s(daemon) - began_cpu_s))


def row(label, span, result):
    return label, *(f"{seconds:.2f} s" for seconds in span), result


def settle(daemon):
    """Waits for what a daemon loads in the background after it starts to serve."""
    while True:
        before_s = cpu_s(daemon)
        time.sleep(1)
        if cpu_s(daemon) - before_s < 0.05:
            return


def working_hops(tile, count):
    """A hop that a hill blocks is refused before any of its pairs is worked out, so none is."""
    offers = hops("hop", 20 * count, 1, (1e3, 7e3), 10)
    ends = [
        [(end.geo.latitude_deg, end.geo.longitude_deg, end.geo.height_m) for end in both]
        for both in ((offer.transmitter, offer.receiver) for offer in offers)
    ]
    paths = TerrainPaths(ElevationData(tile), TerrainSettings(3600e6), LossCache(0))
    loss_db = paths.signal_db(*np.swapaxes(ends, 0, 1))
    return [offers[n] for n in np.flatnonzero(loss_db < 135)[:count]]


def batch(daemon, offers):
    band = new_band(daemon, "batch", **SETTINGS)
    spans = []
    for label in "The first Admit", "The same again":
        with timed(daemon, spans):
            granted = admitted(band.admit(*offers, timeout=None))
        share = spans[-1][0] / spans[0][0]
        yield row(
            label, spans[-1], f"{len(granted):,} admitted, in {share:.0%} of the first's time"
        )
        band.release(*granted)


def beside(daemon, count, channels):
    """The links are short and weak, so that all fit. Each newcomer is at a new place."""
    band, spans = new_band(daemon, "full", **SETTINGS), []
    waiting = hops("on-air", 2 * count, 2, (50, 150), -30, channels)
    with timed(daemon, spans):
        while (lacking := min(count - band.get().grant_count, 1000)) and waiting:
            offers, waiting = waiting[:lacking], waiting[lacking:]
            band.admit(*offers, algorithm="ALGORITHM_FIRST_FIT", timeout=None)
    yield row("Filling the band", spans[0], f"{band.get().grant_count:,} grants")

    for seed, (label, call) in enumerate([("candidate", band.admit), ("incumbent", band.update)]):
        spans = []
        for newcomer in hops(label, 9, 3 + seed, (50, 150), -30):
            with timed(daemon, spans):
                call(newcomer)
        result = f"the median of 9; the slowest took {max(spans)[0]:.2f} s"
        yield row(f"One {label}, across the whole band", np.median(spans, axis=0), result)

    before, began = band.links(), time.perf_counter()
    daemon.kill()
    daemon.start()
    granted = admitted(band.admit(*hops("late", 1, 5, (50, 150), -30), timeout=None))
    span = time.perf_counter() - began, cpu_s(daemon)
    band.release("late-0")
    sums = "the same sums" if band.links() == before else "OTHER SUMS"
    yield row("From SIGKILL to an Admit's answer", span, f"{len(granted)} admitted; {sums}")


def behind_an_ending(daemon, count):
    """Half of the grants end after a restart, so that none of their losses is cached."""
    band, spans = new_band(daemon, "ending", **SETTINGS), []
    offers = hops("on-air", count, 6, (50, 150), -30)
    granted = [
        link_id
        for start in range(0, count, 1000)
        for link_id in admitted(
            band.admit(*offers[start : start + 1000], algorithm="ALGORITHM_FIRST_FIT", timeout=None)
        )
    ]
    leased = list(map({offer.id: offer for offer in offers}.get, granted[::2]))
    for ending in "nothing", "an expiry", "a Release":
        if ending == "an expiry":
            again = band.admit(*leased, replace=granted[::2], lease_s=_LEASE_S, timeout=None)
        daemon.kill()
        daemon.start()
        settle(daemon)
        if ending == "an expiry":
            time.sleep(max(0, again.expire_time.ToNanoseconds() / 1e9 - time.time()) + 0.2)
        elif ending == "a Release":
            releasing = band.begin("Release", link_ids=granted[1::4], timeout=None)
            time.sleep(0.05)
        with timed(daemon, spans):
            band.update(*hops(ending, 1, 7 + len(spans), (50, 150), -30), timeout=None)
        if ending == "a Release":
            releasing.result()
        yield row(f"One incumbent, behind {ending}", spans[-1], f"{band.get().grant_count:,} left")
        settle(daemon)


def main():
    flags = serving.parser(__doc__)
    flags.add_argument("--hops", type=int, default=1000, help="in the batch")
    flags.add_argument("--on-air", type=int, default=5000, help="links in the full band")
    flags.add_argument("--ending", type=int, default=2400, help="grants, of which half expire")
    flags.add_argument("--channels", type=int, default=1, help="over which those are spread")
    flags.add_argument("--tile", type=Path, help="a real N42W123.hgt, in place of seeded hills")
    arguments = flags.parse_args()
    with serving.scratch(arguments) as directory:
        tile = arguments.tile or write_hills(Path(directory, "tiles"))
        with Daemon(directory, f"--terrain=hills={tile}") as daemon:
            settle(daemon)
            if arguments.hops:
                offers = working_hops(tile, arguments.hops)
                title = f"{len(offers):,} hops of 1 to 7 km on one channel"
                print_table(title, HEADER, batch(daemon, offers))
            if arguments.on_air:
                title = f"Beside {arguments.on_air:,} links (channels: {arguments.channels})"
                print_table(title, HEADER, beside(daemon, arguments.on_air, arguments.channels))
            if arguments.ending:
                title = f"After a restart, beside {arguments.ending:,} links"
                print_table(title, HEADER, behind_an_ending(daemon, arguments.ending))


if __name__ == "__main__":
    main()
