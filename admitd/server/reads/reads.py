"""The RPCs that only read."""

import itertools
from collections.abc import Callable, Iterable
from operator import attrgetter, methodcaller
from typing import Any, TypeVar

import numpy as np

from admitd.band.explain import explain
from admitd.band.room import find_room
from admitd.band.state.band_state import BandState
from admitd.band.state.links import rows_of_ids
from admitd.band.state.listing import Listing
from admitd.band.validation.limits import Limits
from admitd.errors import InvalidArgumentError
from admitd.server.call import Call
from admitd.server.live.registry import BandRegistry, require_band
from admitd.server.reads import paging
from admitd.server.telemetry.metrics import Metrics
from admitd.server.writes.expiry import latest, settled_if_quick
from admitd.v1 import admission_pb2 as pb

_Table = TypeVar("_Table")
_byte_size = methodcaller("ByteSize")


class Reads:
    """Answers the calls that look at one revision of a band and change nothing."""

    def __init__(self, bands: BandRegistry, metrics: Metrics) -> None:
        self._bands, self._metrics = bands, metrics
        self.pins = paging.Pins()

    def get_band(self, request: pb.GetBandRequest, call: Call) -> pb.GetBandResponse:
        state = self._latest(request.band, call)
        return pb.GetBandResponse(
            revision=state.revision,
            band=state.settings,
            incumbent_count=state.incumbent_count,
            grant_count=state.grant_count,
            waiting_count=state.off_air.waiting_count,
            scheduled_count=state.off_air.scheduled_count,
        )

    def list_bands(self, request: pb.ListBandsRequest) -> pb.ListBandsResponse:
        size, query, after = paging.page_size(request.page_size), _query(request), ""
        if request.page_token:
            after = paging.read_token(query, request.page_token, lambda name: type(name) is str)
        sizes = self._bands.store.settings_sizes()
        names = sorted(name for name in sizes if name > after)
        shown = _page(names[:size], sizes.__getitem__)
        settings = self._bands.store.settings(shown)
        bands = [pb.Band.FromString(settings[name]) for name in shown if name in settings]
        token = paging.make_token(query, shown[-1]) if names[len(shown) :] else ""
        return pb.ListBandsResponse(bands=bands, next_page_token=token)

    def list_links(self, request: pb.ListLinksRequest, call: Call) -> pb.ListLinksResponse:
        if request.role not in pb.Role.values():
            raise InvalidArgumentError(f"role {request.role} is unknown")
        size = paging.page_size(request.page_size)
        off_air = request.role in (pb.ROLE_WAITING, pb.ROLE_SCHEDULED)
        revision, start, listing = self._open(
            request, call, Listing.off_air if off_air else Listing.of
        )
        rows = np.arange(len(listing))
        if request.link_ids:
            rows = np.unique(rows_of_ids(listing.ids, request.link_ids))
        if request.role:
            incumbents = request.role in (pb.ROLE_INCUMBENT, pb.ROLE_SCHEDULED)
            rows = rows[listing.incumbent[rows] == incumbents]
        # Owners are inside the records, so each page reads on from the last, and no further.
        places: Iterable[int] = range(start, len(rows))
        if request.HasField("owner"):
            places = (p for p in places if listing.is_grant_of(int(rows[p]), request.owner))
        ahead = list(itertools.islice(places, size + 1))
        now_ns = self._bands.live_band(request.band).now_ns()
        links = _page(listing.status(row, now_ns) for row in rows[ahead[:size]].tolist())
        following = ahead[len(links)] if len(links) < len(ahead) else len(rows)
        token = self._token(request, revision, listing, following, len(rows))
        return pb.ListLinksResponse(revision=revision, links=links, next_page_token=token)

    def list_path_losses(
        self, request: pb.ListPathLossesRequest, call: Call
    ) -> pb.ListPathLossesResponse:
        size = paging.page_size(request.page_size)
        revision, start, table = self._open(request, call, attrgetter("losses"))
        losses = _page(
            pb.PathLoss(from_radio_id=from_id, to_radio_id=to_id, loss_db=loss_db)
            for from_id, to_id, loss_db in table.entries(start, start + size)
        )
        token = self._token(request, revision, table, start + len(losses), len(table))
        return pb.ListPathLossesResponse(revision=revision, losses=losses, next_page_token=token)

    def explain(self, request: pb.ExplainRequest, call: Call) -> pb.ExplainResponse:
        return explain(self._latest(request.band, call), request, call.caller, call.check)

    def find_room(
        self, request: pb.FindRoomRequest, call: Call, limits: Limits
    ) -> pb.FindRoomResponse:
        return find_room(
            self._settled(request.band, call), request, call.caller, limits, call.check
        )

    def _latest(self, band: str, call: Call) -> BandState:
        return require_band(latest(self._bands.live_band(band), call, self._metrics), band)

    def _settled(self, band: str, call: Call) -> BandState:
        """For the answers that show sums of interference."""
        state = settled_if_quick(self._bands.live_band(band), self._latest(band, call), call)
        return require_band(state, band)

    def _open(
        self, request: Any, call: Call, table_of: Callable[[BandState], _Table]
    ) -> tuple[int, int, _Table]:
        """The revision that a listing shows, the page's first row, and the table."""
        state = self._settled(request.band, call)
        revision, start = state.revision, 0
        if request.page_token:
            revision, start = paging.read_token(_query(request), request.page_token, _is_place)
        if revision == state.revision:
            return revision, start, table_of(state)
        return revision, start, self.pins.get(_pin_key(request, revision), state.revision)

    def _token(self, request: Any, revision: int, table: object, shown: int, total: int) -> str:
        """The next page's token, for which the table is kept; empty after the last page."""
        if shown >= total:
            return ""
        self.pins.keep(_pin_key(request, revision), table)
        return paging.make_token(_query(request), [revision, shown])


def _pin_key(request: Any, revision: int) -> tuple[str, str, int, bool]:
    off_air = getattr(request, "role", None) in (pb.ROLE_WAITING, pb.ROLE_SCHEDULED)
    return type(request).__name__, request.band, revision, off_air


def _query(request: Any) -> bytes:
    """The request without its paging fields: all that must stay the same from page to page."""
    query = type(request)()
    query.CopyFrom(request)
    query.ClearField("page_size")
    query.ClearField("page_token")
    return bytes(type(request).__name__.encode() + query.SerializeToString(deterministic=True))


def _is_place(place: Any) -> bool:
    return type(place) is list and [type(part) is int and part >= 0 for part in place] == [True] * 2


def _page(items: Iterable[Any], size_of: Callable[[Any], int] = _byte_size) -> list[Any]:
    """As many of `items` as fit in one response."""
    page: list[Any] = []
    size_bytes = 0
    for item in items:
        if (size_bytes := size_bytes + size_of(item)) > paging.MAX_PAGE_BYTES and page:
            break
        page.append(item)
    return page
