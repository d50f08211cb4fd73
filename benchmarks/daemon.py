"""How fast a daemon answers small calls: when it is idle, and during a long Admit."""

import time

from google.protobuf.json_format import ParseDict

from admitd.v1 import admission_pb2 as pb
from benchmarks import instances, serving
from benchmarks.serving import ms, percentiles, print_table, seconds_of
from tests.contract.calls import BandCalls, admitted, health, new_band
from tests.support.builders import beacon, pair
from tests.support.daemon import Daemon


def one_candidate(daemon, on_air, calls):
    for count in 0, on_air:
        band = new_band(daemon, f"beside-{count}")
        serving.fill(band, count)
        latencies_s = []
        for offer in serving.newcomers(calls, on_air, seed=0):
            request = band.request("Admit", candidates=[{"link": offer}], request_id=offer.id)
            elapsed_s = seconds_of(band.stub.Admit, request)
            # A refusal costs less than a grant, so only grants count.
            if not band.release(offer.id).unknown_link_ids:
                latencies_s.append(elapsed_s)
        yield f"{count:,}", len(latencies_s), *percentiles(latencies_s)


class LongAdmit:
    """A band with incumbents, 200 leased grants to the west of them, and a large batch."""

    def __init__(self, daemon, candidates):
        kind = instances.Square(candidates, 1600 * (candidates / 5000) ** 0.5, candidates // 50)
        *setup, batch = kind.log("long", seed=0)
        for line in setup:
            request = ParseDict(line["request"], getattr(pb, f"{line['method']}Request")())
            getattr(daemon.stub, line["method"])(request)
        self.band = BandCalls(daemon.stub, "long")
        self.request = ParseDict(batch["request"], pb.AdmitRequest())
        earlier = [pair(f"earlier-{n}", -300 - 100 * (n // 15), 100 * (n % 15)) for n in range(200)]
        self.leased = admitted(self.band.admit(*earlier, lease_s=86_400))

    def begin(self):
        return self.band.stub.Admit.future(self.request)

    def undo(self, call):
        self.band.release(*admitted(call.result()))


def overtaking(long):
    """A radar arrives on top of one grant, at several moments of the Admit."""
    band = long.band
    victim = band.links()[long.leased[-1]].link
    radar = beacon("radar", victim.receiver.local.x_m, victim.receiver.local.y_m + 1)

    def update_s():
        elapsed_s = seconds_of(band.update, radar)
        assert not band.renew(victim.id).renewals[0].renewed
        return elapsed_s

    def restore():
        band.update(remove=["radar"])
        band.admit(victim, lease_s=86_400)

    def row(label, elapsed_s, call, began):
        overtaken = "yes" if call.result().overtaken else "no"
        admit_s = time.perf_counter() - began
        return label, ms(elapsed_s), f"{elapsed_s / alone_s:.1%}", ms(admit_s), overtaken

    long.undo(long.begin())  # Warms the daemon.
    call = long.begin()
    alone_s = seconds_of(call.result)
    long.undo(call)
    idle_s = update_s()
    restore()
    yield "no Admit is running", ms(idle_s), f"{idle_s / alone_s:.1%}", ms(alone_s), ""
    for share in 0.02, 0.1, 0.3, 0.6, 0.85:
        began, call = time.perf_counter(), long.begin()
        time.sleep(share * alone_s)
        busy_s = update_s()
        yield row(f"{share:.0%} into it", busy_s, call, began)
        long.undo(call)
        restore()

    began, call, each_s = time.perf_counter(), long.begin(), []
    while not call.done():
        each_s.append(seconds_of(band.update, beacon("radar", -9000, len(each_s))))
        time.sleep(0.02)
    yield row(f"throughout: the slowest of {len(each_s)}", max(each_s), call, began)
    long.undo(call)


def during_a_solve(daemon, long, calls):
    ids = long.leased[:100]
    probes = {
        "Renew, 100 ids": lambda: long.band.renew(*ids),
        "ListLinks, 100 links": lambda: long.band.call("ListLinks", page_size=100),
        "Health check": lambda: health(daemon.channel),
        "Metrics page": daemon.metrics_text,
    }
    for name, probe in probes.items():
        idle_s, busy_s = [seconds_of(probe) for _ in range(calls)], []
        while len(busy_s) < calls:
            call = long.begin()
            while not call.done():
                busy_s.append(seconds_of(probe))
                time.sleep(0.01)
            long.undo(call)
        yield name, *percentiles(idle_s), len(busy_s), *percentiles(busy_s), ms(max(busy_s))


def main():
    flags = serving.parser(__doc__)
    flags.add_argument("--candidates", type=int, default=5000, help="in the long Admit")
    flags.add_argument("--on-air", type=int, default=1000, help="links beside the one candidate")
    flags.add_argument("--calls", type=int, default=500, help="for each percentile")
    arguments = flags.parse_args()
    with serving.scratch(arguments) as directory, Daemon(directory) as daemon:
        print_table(
            "One candidate, granted durably",
            ["Links on air", "Calls", "Median", "99th percentile"],
            one_candidate(daemon, arguments.on_air, arguments.calls),
        )
        long = LongAdmit(daemon, arguments.candidates)
        print_table(
            f"UpdateIncumbents during an Admit of {arguments.candidates:,} candidates",
            ["Sent when", "Answered in", "Share of the Admit alone", "The Admit", "Overtaken"],
            overtaking(long),
        )
        print_table(
            "Other calls during that Admit",
            ["Call", "Idle: median", "99th", "Calls during it", "Median", "99th", "Longest"],
            during_a_solve(daemon, long, arguments.calls),
        )


if __name__ == "__main__":
    main()
