"""The weight that `admitd plan` admits from a file too long for one batch, beside plainer ways."""

import argparse
import math
import time
from types import SimpleNamespace

from google.protobuf.json_format import ParseDict

from admitd.planning import offers
from admitd.planning.batches import Admission
from admitd.planning.change import Change
from admitd.planning.embedded import in_process
from admitd.planning.search import Search
from admitd.planning.settings.reserve import general_reserve
from admitd.v1 import admission_pb2 as pb
from benchmarks.instances import WEIGHTS, Square
from benchmarks.serving import print_table

BAND = "long"


def squares(links, weights):
    """Links that chiefly hinder their neighbours, and links that all draw on tight incumbents."""
    side_m = 20 * math.sqrt(links)
    return {
        "few incumbents": Square(links, side_m, links // 1000, weights=weights),
        "many incumbents": Square(links, side_m, links // 50, weights=weights),
    }


def heaviest_first(calls, candidates, size):
    units = offers.units_of(dict(enumerate(candidates)))
    batches = offers.heaviest_first(units, size)
    return _each(calls, candidates, batches, None)


def once_keeping_room(calls, candidates, size):
    batches = offers.first_offer(offers.units_of(dict(enumerate(candidates))), size)
    return _each(calls, candidates, batches, general_reserve())


def as_the_commands_do(calls, candidates, size):
    rows = [SimpleNamespace(candidate=candidate, row=None, problem="") for candidate in candidates]
    admission = Admission(rows, Search(batch_size=size))
    admission.run(calls, BAND, Change(request_id="long"), is_scratch=True)
    return admission.response().admitted_weight


WAYS = {
    "Heaviest first": heaviest_first,
    "By place, once, with --keep-room": once_keeping_room,
    "admitd": as_the_commands_do,
}


def _each(calls, candidates, batches, reserve):
    chosen = ([candidates[i] for unit in batch for i in unit.indices] for batch in batches)
    return sum(calls.admit(BAND, batch, reserve=reserve).admitted_weight for batch in chosen)


def measure(way, log, size):
    """The weight that `way` admits into a band of its own, and its CPU time."""
    put_band, incumbents, admit = (line["request"] for line in log)
    with in_process(size) as calls:
        calls.put_band(ParseDict(put_band, pb.PutBandRequest()).band)
        calls.update_incumbents(BAND, put=ParseDict(incumbents, pb.UpdateIncumbentsRequest()).put)
        candidates = list(ParseDict(admit, pb.AdmitRequest()).candidates)
        began_s = time.process_time()
        weight = way(calls, candidates, size)
        return f"{weight:,.{0 if weight >= 100 else 2}f} in {time.process_time() - began_s:.0f} s"


def rows(arguments):
    for weights in arguments.weights:
        for name, square in squares(arguments.links, weights).items():
            log = square.log(BAND, arguments.seed)
            for batches in arguments.batches:
                size = math.ceil(arguments.links / batches)
                yield name, weights, batches, *(measure(way, log, size) for way in WAYS.values())


def main():
    flags = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    flags.add_argument("--links", type=int, default=20_000, help="in the file")
    flags.add_argument("--batches", type=int, nargs="+", default=[2, 10], help="to cut it into")
    flags.add_argument("--weights", choices=WEIGHTS, nargs="+", default=["equal"], help="of links")
    flags.add_argument("--seed", type=int, default=0, help="of the links' places")
    arguments = flags.parse_args()
    header = ["Band", "Weights", "Batches", *WAYS]
    print_table(f"The weight admitted of {arguments.links:,} links", header, rows(arguments))


if __name__ == "__main__":
    main()
