"""`plan --previous` on two-way hops, beside HiGHS's MIP from the old plan and a fresh plan.

Net weight is the weight admitted, less the move cost of each link that changes channel.
"""

import argparse
import time

import numpy as np

from admitd.band.admission.problems import problem_of
from admitd.files.earlier_plan import Earlier
from admitd.planning.previous import PreviousPlan
from admitd.server.call import Call
from admitd.solve import ChoiceProblem
from admitd.v1 import admission_pb2 as pb
from benchmarks.admitting import batch_of, message, served, try_admit
from benchmarks.instances import Hops
from benchmarks.mip_peer import choice_mip
from benchmarks.serving import print_table

MOVE_COST = 0.1
NETWORKS = {"355 hops, 8 channels": Hops(373, 8), "355, 16": Hops(373, 16), "1,000, 8": Hops(1050)}


def channels_of(response):
    return {d.link_id: d.frequency.low_hz for d in response.decisions if d.admitted}


def net_and_moves(old, response):
    new = channels_of(response)
    moves = sum(new[link_id] != old[link_id] for link_id in old.keys() & new.keys())
    dropped = len(old.keys() - new.keys())
    return f"{len(new) - MOVE_COST * moves:,.1f}", f"{moves // 2}, {dropped // 2}"


def mip_net(service, request, old, limit_s):
    batch = batch_of(service, request)
    problem, links = problem_of(batch, batch.open_rows), batch.options.links.take(batch.open_rows)
    had_room = np.array([link_id in old for link_id in links.ids])
    lows_hz = [links.record(row).link.frequency.low_hz for row in range(len(links))]
    at_home = np.array([old.get(i) == low_hz for i, low_hz in zip(links.ids, lows_hz, strict=True)])
    weights = problem.weights * (1 - MOVE_COST * (had_room & ~at_home))
    net = ChoiceProblem(problem.loads, weights, bundles=problem.bundles, groups=problem.groups)
    _, weight, seconds, proven = choice_mip(net, limit_s, at_home.astype(float))
    return f"{weight:,.1f}{' proven' * proven}", f"{seconds:.0f} s"


def row(name, hops, mip_s):
    *setup, admit = hops.log("hops", 0)
    grown = message(admit)
    first = pb.AdmitRequest(band="hops", candidates=grown.candidates[: 2 * round(hops.hops / 1.05)])
    with served(setup) as service:
        planned, _ = try_admit(service, first)
        old = channels_of(planned)
        earlier = {
            d.link_id: Earlier(d.admitted, (d.frequency.low_hz, d.frequency.high_hz), d.power_dbm)
            for d in planned.decisions
        }
        search = PreviousPlan(earlier).search
        same, _ = try_admit(service, first, Call(own_search=search))
        began = time.perf_counter()
        again, _ = try_admit(service, grown, Call(own_search=search))
        seconds = time.perf_counter() - began
        return (
            *(name, f"{len(old):,}", "none" if channels_of(same) == old else "some"),
            *net_and_moves(old, try_admit(service, grown)[0]),
            *net_and_moves(old, again),
            f"{seconds:.1f} s",
            *(mip_net(service, grown, old, mip_s) if mip_s else ("", "")),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--mip", type=float, default=30, help="its seconds; 0: no MIP")
    mip_s = parser.parse_args().mip
    header = ["Network", "Weight", "Changes on its own input", "Fresh plan, net"]
    header += ["Hops moved, dropped", "--previous, net", "Hops moved, dropped", "Time", "MIP, net"]
    rows = (row(name, hops, mip_s) for name, hops in NETWORKS.items())
    print_table("With 5% more hops", [*header, "Time"], rows)


if __name__ == "__main__":
    main()
