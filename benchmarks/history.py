"""One link's history among many events, a large band as it was, and the live map's delay."""

import itertools
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace

import psutil

from admitd.band.validation.limits import Limits
from admitd.server.call import Call
from admitd.server.methods import UNARY_METHODS
from admitd.server.service import Service
from admitd.store.opening import open_store
from admitd.v1 import admission_pb2 as pb
from benchmarks import serving
from benchmarks.governed import wait_until_idle
from tests.contract.calls import BandCalls, admitted, new_band
from tests.map.browser import chromium, settle, watched_page
from tests.map.live import live_map
from tests.support.builders import listener
from tests.support.daemon import Daemon
from tests.support.postgres import Postgres

HOUR_NS = 3600 * 10**9
BATCH, ID_SETS = 1000, 50
# When the page has painted a revision, in milliseconds since 1970.
PAINTED = """async (revision) => {
  const shown = () => Number(document.getElementById("revision").textContent.split(" ")[1]);
  while (shown() < revision || document.getElementById("map").ariaBusy === "true") {
    await new Promise(requestAnimationFrame);
  }
  return Date.now();
}"""


def processor_s():
    """The CPU time of all that this process has started: daemon, database, command and browser."""
    return sum(sum(each.cpu_times()[:2]) for each in psutil.Process().children(recursive=True))


def measured(name, calls):
    """A table's row for some calls: their median and longest time, and the CPU time of each."""
    before_s = processor_s()
    times_s = [serving.seconds_of(call) for call in calls]
    cpu_s = (processor_s() - before_s) / len(times_s)
    return name, *map(serving.ms, (statistics.median(times_s), max(times_s), cpu_s))


def events(directory, store, arguments):
    """Batches are granted and released, and each id comes round again in every 50th batch."""
    with Daemon(directory, store=store) as daemon:
        band, rounds = new_band(daemon, "events"), arguments.events // (2 * BATCH)
        for number in range(rounds):
            ids = [f"link-{index}-{number % ID_SETS}" for index in range(BATCH)]
            links = itertools.starmap(serving.grid_link, enumerate(ids))
            assert admitted(band.admit(*links, algorithm="ALGORITHM_FIRST_FIT")) == ids
            band.release(*ids)

        def story(link_id):
            assert len(band.events(link_id=link_id)) == 2 * len(range(0, rounds, ID_SETS))

        stories = [lambda index=index: story(f"link-{index}-0") for index in range(0, BATCH, 10)]
        yield measured(f"One link's history among {arguments.events:,} events", stories)
        none = [lambda: band.events(kinds=[pb.EVENT_KIND_REVOKED])] * 3
        yield measured("A kind that none of them has", none)


def flood(directory, store, arguments):
    """One caller sends batches of 1,000 bad links without a pause. A dry run records none."""
    with Daemon(directory, store=store) as daemon, ThreadPoolExecutor(1) as pool:
        band = new_band(daemon, "flood")
        serving.fill(band, 1, lease_s=3600)
        wait_until_idle(daemon)
        bad = [pb.Link(id=f"bad-{index}") for index in range(BATCH)]

        def send(dry_run):
            for _ in range(300):
                band.admit(*bad, dry_run=dry_run)

        for dry_run, what in (True, "dry runs"), (False, "refusals"):
            sending, times_s = pool.submit(send, dry_run), []
            while not sending.done():
                times_s.append(serving.seconds_of(band.renew, "grid-000000"))
            sending.result()
            figures = statistics.median(times_s), max(times_s)
            yield f"A Renew during a flood of {what}", *map(serving.ms, figures), ""


def an_hour_ago(store, grants):
    """Fills a band, and renews it, under a clock that is an hour behind. Returns that time."""

    def clock(_):
        return (time.time_ns() - HOUR_NS) // 1000 * 1000

    def rpc(method):
        return lambda request, timeout: service.call(method, request, Call())

    with closing(open_store(store)) as opened:
        service = Service(opened, Limits(), clock)
        band = BandCalls(SimpleNamespace(**{each: rpc(each) for each in UNARY_METHODS}), "past")
        band.put()
        serving.fill(band, grants, lease_s=7200)
        renew_all(band, grants)
        service.checkpoints.save_if_due(service.bands.live_band("past"))
    return clock(0)


def renew_all(band, grants):
    for first in range(0, grants, 100):
        band.renew(*(f"grid-{index:06}" for index in range(first, first + 100)))


def past(directory, store, arguments):
    """Since then, single links have come and gone, and every lease has been renewed."""
    grants, revisions = arguments.grants, arguments.revisions
    then_ns = an_hour_ago(store, grants)
    with Daemon(directory, store=store) as daemon:
        band = BandCalls(daemon.stub, "past")
        then = band.get().revision
        released = [f"grid-{index:06}" for index in range(revisions // 10)]
        newcomers = map(serving.grid_link, range(grants, grants + revisions - len(released)))
        renew_all(band, grants)
        with ThreadPoolExecutor(32) as pool:
            list(pool.map(band.admit, newcomers))
            list(pool.map(band.release, released))
        assert band.get().revision == then + revisions

        def first_page(later_ns):
            seconds, nanos = divmod(then_ns + later_ns, 10**9)
            page = band.call("ListLinks", time={"seconds": seconds, "nanos": nanos})
            assert (page.revision, page.links[0].link.id) == (then, released[0])

        name = f"First page of {grants:,} grants, an hour and {revisions:,} revisions ago"
        yield measured(name, [lambda ns=ns: first_page(ns) for ns in range(5)])


def live(directory, store, arguments):
    """An incumbent moves in, and revokes a link. The delay is from the commit's own time."""
    with Daemon(directory, store=store) as daemon, chromium() as browser:
        band, delays_s = new_band(daemon, "live"), []
        serving.fill(band, arguments.links)
        wait_until_idle(daemon)
        with live_map(daemon, "live") as address, watched_page(browser, ["net::ERR_"]) as page:
            page.goto(address)
            page.wait_for_selector("#revision", timeout=0)
            settle(page)
            before_s = processor_s()
            for index in range(20):
                place = serving.grid_link(index * 37).transmitter.local
                moved = band.update(listener("dish", place.x_m + 1, place.y_m, cap_dbm=-60))
                assert moved.revoked
                painted_ms = page.evaluate(PAINTED, moved.revision)
                delays_s.append(
                    painted_ms / 1e3 - band.history(moved.revision)[0].time.ToNanoseconds() / 1e9
                )
            cpu_s = (processor_s() - before_s) / len(delays_s)
    name = f"The live map of {arguments.links:,} links, from a commit to the screen"
    yield name, *map(serving.ms, (statistics.median(delays_s), max(delays_s), cpu_s))


def main():
    parts = {part.__name__: part for part in (events, flood, past, live)}
    flags = serving.parser(__doc__)
    flags.add_argument("--only", choices=parts, help="one part")
    flags.add_argument("--events", type=int, default=1_000_000, help="in the band's history")
    flags.add_argument("--grants", type=int, default=100_000, help="in the past listing")
    flags.add_argument("--revisions", type=int, default=10_000, help="since that listing's time")
    flags.add_argument("--links", type=int, default=10_000, help="on the live map")
    flags.add_argument("--postgres", action="store_true", help="in place of SQLite")
    arguments = flags.parse_args()
    with serving.scratch(arguments) as directory, ExitStack() as stack:
        postgres = stack.enter_context(Postgres()) if arguments.postgres else None

        def rows(name):
            store = postgres.create_database() if postgres else f"{directory}/{name}.db"
            return parts[name](Path(directory, name), store, arguments)

        measurements = (
            row for name in parts if arguments.only in (None, name) for row in rows(name)
        )
        header = ["What", "Median", "Longest", "CPU time"]
        serving.print_table("History", header, measurements)


if __name__ == "__main__":
    main()
