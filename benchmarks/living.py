"""Adaptive links in a real daemon: giving way to a radar, coming back, and waiting.

    python -m benchmarks.living [--only towns|city|waiting] [LOG...]

A log ends with a radar's arrival. The peer is a fresh plan of the same links beside that radar, in
which a link's other channels are worth less by the band's move cost. Net weight is the weight on
air less the cost of the moves.
"""

import json
import statistics
import time
from pathlib import Path

import psutil

from admitd.v1 import admission_pb2 as pb
from benchmarks import serving
from benchmarks.admitting import message
from benchmarks.instances import Town, call
from tests.contract.calls import BandCalls, new_band
from tests.support.builders import candidate, listener, pair
from tests.support.daemon import Daemon, wait_until

MOVE_COST = 0.1
TOWNS = {"150 links": Town(150), "400": Town(400), "400, 8 channels": Town(400, 8, 6000)}
TOWNS["1,000"] = Town(1000)
CITY = Town(10_000, 8, radar_cap_dbm=-100)
WAITING = 5000


def play(daemon, name, log, candidates=None):
    """Makes a log's calls on the band `name`, with other `candidates` if they are given."""
    for line in log:
        request = message(line)
        if line["method"] == "PutBand":
            request.band.name = name
        else:
            request.band = name
        if line["method"] == "Admit" and candidates is not None:
            request.ClearField("candidates")
            request.candidates.extend(candidates)
        began = time.perf_counter()
        response = getattr(daemon.stub, line["method"])(request)
    return response, time.perf_counter() - began


def grants(band):
    return band.links(role=pb.ROLE_SECONDARY, page_size=10_000)


def weight(on_air):
    return sum(status.weight for status in on_air.values())


def moved(before, after):
    both = before.keys() & after.keys()
    return [each for each in both if before[each].link.frequency != after[each].link.frequency]


def not_adaptive(offered, on_air, *, pinned):
    """The candidate as a fresh plan has it or, if `pinned`, as the plain grant that it had got."""
    plain, status = pb.Candidate(), on_air.get(offered.link.id)
    if pinned:
        return pb.Candidate(link=status.link, weight=status.weight)
    plain.CopyFrom(offered)
    plain.adaptive = False
    if status:
        stays = (each == status.link.frequency for each in offered.channels)
        plain.channel_weights.extend(status.weight * (1 - MOVE_COST * (not s)) for s in stays)
        plain.ClearField("weight")
    return plain


def restored(band, radar_id):
    """Removes the radar. Returns the grants once they have been restored, and the seconds."""
    began = time.perf_counter()
    revision = band.update(remove=[radar_id]).revision
    wait_until(lambda: band.get().revision > revision, interval_s=0.02)
    return time.perf_counter() - began, grants(band)


def town(daemon, name, log, shares):
    *setup, admit, radar = log
    band, offered = BandCalls(daemon.stub, f"town-{len(shares)}"), message(admit).candidates
    play(daemon, band.name, [*setup, admit])
    before = grants(band)
    _, seconds = play(daemon, band.name, [radar])
    after = grants(band)
    net = weight(after) - MOVE_COST * sum(after[each].weight for each in moved(before, after))
    restoring_s, back = restored(band, message(radar).put[0].id)
    assert after.keys() <= back.keys()
    assert not moved(after, back)

    kept = [not_adaptive(each, before, pinned=True) for each in offered if each.link.id in before]
    play(daemon, f"{band.name}-plain", [*setup, admit, radar], kept)
    revoking = weight(grants(BandCalls(daemon.stub, f"{band.name}-plain")))
    again = [not_adaptive(each, before, pinned=False) for each in offered]
    fresh, fresh_s = play(daemon, f"{band.name}-fresh", [*setup, radar, admit], again)
    shares.append((net - revoking) / (fresh.admitted_weight - revoking))
    return (
        *(name, f"{weight(before):,.0f}", f"{revoking:,.0f}", f"{fresh.admitted_weight:,.1f}"),
        *(f"{net:,.1f}", f"{shares[-1]:.0%}", f"{seconds:.2f} s", f"{seconds / fresh_s:.2f}"),
        f"{weight(back) / weight(before):.1%} in {restoring_s:.1f} s",
    )


def towns(daemon, paths):
    logs = {path.stem: list(map(json.loads, path.read_text().splitlines())) for path in paths}
    logs, shares = logs or {name: kind.log("town", 0) for name, kind in TOWNS.items()}, []
    header = ["Town", "Before", "Revoking", "Fresh plan, net", "Giving way, net", "Won back"]
    header += ["Time", "Over the fresh plan's", "Restored"]
    rows = (town(daemon, name, log, shares) for name, log in logs.items())
    serving.print_table("A radar comes and goes", header, rows)
    print(f"\nWon back on average: {statistics.mean(shares):.0%}")


def in_batches(admit, size=1000):
    """The Admit as several, each of which keeps room for the next."""
    reserve, offered = (
        {"admission_margin_db": 3, "budget_share": 0.5},
        admit["request"]["candidates"],
    )
    batches = (offered[first : first + size] for first in range(0, len(offered), size))
    return [
        call("Admit", candidates=each, reserve=reserve, effort="EFFORT_LOW") for each in batches
    ]


def city(daemon):
    *setup, admit, radar = CITY.log("city", 0)
    band = BandCalls(daemon.stub, "city")
    play(daemon, band.name, [*setup, *in_batches(admit)])
    before = grants(band)
    daemon.stop()
    daemon.start()  # So that the peak of memory is not the Admit's.
    band.stub = daemon.stub
    band.get()
    response, seconds = play(daemon, band.name, [radar])
    after, peak_gib = grants(band), serving.peak_resident_mib(daemon) / 1024
    restoring_s, back = restored(band, "radar")
    header = ["On air", "Adjusted", "Moved", "Stopped", "Weight kept", "Time", "Peak", "Restored"]
    row = (
        *(f"{len(before):,}", f"{len(response.adjusted):,}", len(moved(before, after))),
        *(len(response.revoked), f"{weight(after) / weight(before):.1%}", f"{seconds:.1f} s"),
        *(f"{peak_gib:.1f} GiB", f"{weight(back) / weight(before):.1%} in {restoring_s:.1f} s"),
    )
    serving.print_table("A radar beside 10,000 adaptive links on 8 channels", header, [row])


def pairs_a_second(band, duration_s):
    def admit_and_release(client, step):
        link = pair(f"brief-{client}-{step}", -1000 * (client + 1), -1000)
        assert band.admit(link).decisions[0].admitted
        band.release(link.id)

    starts, ends = serving.run_clients(admit_and_release, 4, duration_s)
    return len(ends) / (ends.max() - starts.min())


def waiting(daemon, duration_s=5):
    bands = [new_band(daemon, name) for name in ("without", "with")]
    for band in bands:
        serving.fill(band, 1000)
        band.update(listener("station", 9e4, cap_dbm=-110))
    # Each is too loud for the station, or else too near a grant.
    spots = [(9e4 + index % 50 * 5, index // 50 * 5) for index in range(WAITING // 2)]
    links = [pair(f"loud-{index}", *spot) for index, spot in enumerate(spots)]
    links += [serving.grid_link(index % 1000, f"near-{index}") for index in range(WAITING // 2)]
    bands[1].admit(*(candidate(link, adaptive=True) for link in links), effort="EFFORT_LOW")
    assert bands[1].get().waiting_count == WAITING
    rates, process = [0.0, 0.0], psutil.Process(daemon.process.pid)

    def cpu_share():
        began_s = sum(process.cpu_times()[:2])
        time.sleep(2)
        return (sum(process.cpu_times()[:2]) - began_s) / 2

    for _ in range(2):
        for index, band in enumerate(bands):
            rates[index] += pairs_a_second(band, duration_s) / 2
            wait_until(lambda: cpu_share() < 0.05)
    header = ["Without, a second", "With", "Ratio", "Share of a core at rest"]
    row = *(f"{rate:,.0f}" for rate in rates), f"{rates[1] / rates[0]:.0%}", f"{cpu_share():.1%}"
    serving.print_table(f"An Admit and its Release beside {WAITING:,} waiting links", header, [row])


def main():
    parser = serving.parser(__doc__.splitlines()[0])
    parser.add_argument("logs", nargs="*", type=Path, help="towns; default: generated ones")
    parser.add_argument("--only", choices=["towns", "city", "waiting"])
    arguments = parser.parse_args()
    parts = {"towns": lambda d: towns(d, arguments.logs), "city": city, "waiting": waiting}
    for name in [arguments.only] if arguments.only else parts:
        with serving.scratch(arguments) as directory, Daemon(Path(directory)) as daemon:
            parts[name](daemon)


if __name__ == "__main__":
    main()
