"""ListLinks with a time: the band as it was, rebuilt from the store."""

import numpy as np
from google.protobuf.timestamp_pb2 import Timestamp

from admitd.band.state.links import NEVER_NS
from admitd.band.state.listing import OFF_AIR_ROLES, Listing
from admitd.band.validation import ranges
from admitd.errors import AbortedError, OutOfRangeError
from admitd.records.v1.records_pb2 import StoredLink
from admitd.server.call import Call
from admitd.server.live.fair_lock import FairLock
from admitd.server.live.live_band import LiveBand
from admitd.server.reads import paging
from admitd.store.rows import LinkRow
from admitd.v1 import admission_pb2 as pb

# A caller's clock may be this far ahead of the band's.
_CLOCK_SKEW_NS = 5 * ranges.NS_PER_S


class PastListings:
    """Rebuilds past listings one at a time, as each holds a whole band in memory."""

    def __init__(self, pins: paging.Pins) -> None:
        self._pins, self._rebuilding = pins, FairLock()

    def open(
        self, live_band: LiveBand, request: pb.ListLinksRequest, call: Call
    ) -> tuple[int, int, Listing]:
        """The revision at the request's time, the page's first row, and the table of links.

        The table is rebuilt for a later page if it is not pinned, as on another replica.
        """
        time_ns = ranges.checked_time_ns(request.time, "time")
        if time_ns > (now_ns := live_band.now_ns()) + _CLOCK_SKEW_NS:
            raise OutOfRangeError(f"{_text(time_ns)} is yet to come: it is now {_text(now_ns)}")
        shown, start = paging.read_numbers(request, 2) if request.page_token else (0, 0)
        if shown and (kept := self._pins.find(paging.pin_key(request, shown))) is not None:
            return shown, start, kept
        with self._rebuilding.take(call.check):
            revision, links = _links_at(live_band, time_ns, call)
            if shown and shown != revision:
                raise AbortedError(
                    "the band was still changing at the time that this listing shows: begin again",
                    current_revision=live_band.known_revision,
                )
            return revision, start, _tabulated(links, time_ns, request.role in OFF_AIR_ROLES)


def _links_at(live_band: LiveBand, time_ns: int, call: Call) -> tuple[int, dict[str, LinkRow]]:
    """The band's revision at that time, and the links that it held."""
    with live_band.store.past(live_band.name) as past:
        if time_ns < (start_ns := past.listable_from_ns()):
            raise OutOfRangeError(
                f"band {live_band.name!r} cannot be listed as it was at {_text(time_ns)}:"
                f" its history begins at {_text(start_ns)}"
            )
        then = past.head_at(time_ns)
        return then.revision, past.links_at(then, call.check)


def _tabulated(links: dict[str, LinkRow], time_ns: int, off_air: bool) -> Listing:
    """The links that were on air at `time_ns`, or else off air, without lapsed grants."""
    ids, stored, incumbent, leases_ns = [], [], [], []
    for link_id, (serialized, expire_ns) in sorted(links.items()):
        record = StoredLink.FromString(serialized)
        if record.off_air == off_air and (expire_ns or NEVER_NS) > time_ns:
            ids.append(link_id)
            stored.append(serialized)
            incumbent.append(record.incumbent)
            leases_ns.append(expire_ns or NEVER_NS)
    return Listing.without_physics(
        np.array(ids, object),
        np.array(stored, object),
        np.array(incumbent, bool),
        np.array(leases_ns, np.int64),
    )


def _text(time_ns: int) -> str:
    time = Timestamp()
    time.FromNanoseconds(time_ns)
    return time.ToJsonString()
