"""FindRoom for one link on many channels, beside a dry-run Admit on each, over gRPC."""

import statistics

from admitd.client import Client
from admitd.v1 import admission_pb2 as pb
from benchmarks import serving
from benchmarks.serving import percentiles, print_table, seconds_of
from tests.support.builders import band, mhz
from tests.support.daemon import Daemon

WIDTH_MHZ = 10


def fill(client, count, channels):
    """A grid of grants, which take the channels in turn."""
    offers = [
        pb.Candidate(link=serving.grid_link(index), channels=[channels[index % len(channels)]])
        for index in range(count)
    ]
    for first in range(0, count, 2500):
        client.admit("room", offers[first : first + 2500], algorithm=pb.ALGORITHM_FIRST_FIT)
    assert client.get_band("room").grant_count == count


def main():
    flags = serving.parser(__doc__)
    flags.add_argument("--links", type=int, default=10_000, help="on air")
    flags.add_argument("--channels", type=int, default=15, help=f"of {WIDTH_MHZ} MHz each")
    flags.add_argument("--calls", type=int, default=100, help="each for another link")
    arguments = flags.parse_args()
    lows_mhz = [3550 + WIDTH_MHZ * place for place in range(arguments.channels)]
    channels = [mhz(low_mhz, low_mhz + WIDTH_MHZ) for low_mhz in lows_mhz]
    with (
        serving.scratch(arguments) as directory,
        Daemon(directory) as daemon,
        Client(daemon.address) as client,
    ):
        client.put_band(band("room", frequency=mhz(3550, lows_mhz[-1] + WIDTH_MHZ)))
        fill(client, arguments.links, channels)

        def find_room(link):
            client.find_room("room", [link], channels=channels)

        def dry_runs(link):
            for channel in channels:
                client.admit("room", [pb.Candidate(link=link, channels=[channel])], dry_run=True)

        links = serving.newcomers(arguments.calls, arguments.links, seed=0)
        found_s, tried_s = zip(
            *((seconds_of(find_room, link), seconds_of(dry_runs, link)) for link in links),
            strict=True,
        )
    print_table(
        f"One link on {arguments.channels} channels, beside {arguments.links:,} links",
        ["Asked by", "Median", "99th percentile"],
        [("FindRoom", *percentiles(found_s)), ("A dry run a channel", *percentiles(tried_s))],
    )
    ratio = statistics.median(tried_s) / statistics.median(found_s)
    print(f"\nFindRoom is {ratio:.1f} times as fast.")


if __name__ == "__main__":
    main()
