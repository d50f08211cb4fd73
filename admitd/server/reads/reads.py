"""The RPCs that only read."""

import itertools
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from admitd.band.explain import explain
from admitd.band.room import find_room
from admitd.band.state.band_state import BandState
from admitd.band.state.links import rows_of_ids
from admitd.band.state.listing import OFF_AIR_ROLES, Listing
from admitd.band.validation.limits import Limits
from admitd.errors import InvalidArgumentError
from admitd.server.call import Call
from admitd.server.live.registry import BandRegistry, require_band
from admitd.server.reads import paging
from admitd.server.reads.past import PastListings
from admitd.server.telemetry.metrics import Metrics
from admitd.server.writes.expiry import latest, settled_if_quick
from admitd.v1 import admission_pb2 as pb

_Table = TypeVar("_Table")


class Reads:
    """Answers the calls that look at one revision of a band and change nothing."""

    def __init__(self, bands: BandRegistry, metrics: Metrics) -> None:
        self._bands, self._metrics = bands, metrics
        self.pins = paging.Pins()
        self._past = PastListings(self.pins)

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
        size, query, after = paging.page_size(request.page_size), paging.query_of(request), ""
        if request.page_token:
            after = paging.read_token(query, request.page_token, lambda name: type(name) is str)
        sizes = self._bands.store.settings_sizes()
        names = sorted(name for name in sizes if name > after)
        shown = paging.page(names[:size], sizes.__getitem__)
        settings = self._bands.store.settings(shown)
        bands = [pb.Band.FromString(settings[name]) for name in shown if name in settings]
        token = paging.make_token(query, shown[-1]) if names[len(shown) :] else ""
        return pb.ListBandsResponse(bands=bands, next_page_token=token)

    def list_links(self, request: pb.ListLinksRequest, call: Call) -> pb.ListLinksResponse:
        if request.role not in pb.Role.values():
            raise InvalidArgumentError(f"role {request.role} is unknown")
        size = paging.page_size(request.page_size)
        live_band = self._bands.live_band(request.band)
        if request.HasField("time"):
            self._latest(request.band, call)
            revision, start, listing = self._past.open(live_band, request, call)
            now_ns = request.time.ToNanoseconds()
        else:
            table_of = Listing.off_air if request.role in OFF_AIR_ROLES else Listing.of
            revision, start, listing = self._open(request, call, table_of)
            now_ns = live_band.now_ns()
        rows = np.arange(len(listing))
        if request.link_ids:
            rows = np.unique(rows_of_ids(listing.ids, request.link_ids))
        if request.role:
            incumbents = request.role in (pb.ROLE_INCUMBENT, pb.ROLE_SCHEDULED)
            rows = rows[listing.incumbent[rows] == incumbents]
        # Filtering by owner decodes each record, so read only as far as this page needs.
        places: Iterable[int] = range(start, len(rows))
        if request.HasField("owner"):
            places = (p for p in places if listing.is_grant_of(int(rows[p]), request.owner))
        ahead = list(itertools.islice(places, size + 1))
        links = paging.page(listing.status(row, now_ns) for row in rows[ahead[:size]].tolist())
        following = ahead[len(links)] if len(links) < len(ahead) else len(rows)
        token = self._token(request, revision, listing, following, len(rows))
        return pb.ListLinksResponse(revision=revision, links=links, next_page_token=token)

    def list_path_losses(
        self, request: pb.ListPathLossesRequest, call: Call
    ) -> pb.ListPathLossesResponse:
        size = paging.page_size(request.page_size)
        revision, start, table = self._open(request, call, attrgetter("losses"))
        losses = paging.page(
            pb.PathLoss(
                from_radio_id=from_id, to_radio_id=to_id, loss_db=loss_db, spread_db=spread_db
            )
            for from_id, to_id, loss_db, spread_db in table.entries(start, start + size)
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
        """The latest state for an answer that shows interference, settled if that is quick."""
        state = settled_if_quick(self._bands.live_band(band), self._latest(band, call), call)
        return require_band(state, band)

    def _open(
        self, request: Any, call: Call, table_of: Callable[[BandState], _Table]
    ) -> tuple[int, int, _Table]:
        """The revision that a listing shows, the page's first row, and the table."""
        state = self._settled(request.band, call)
        revision, start = state.revision, 0
        if request.page_token:
            revision, start = paging.read_numbers(request, 2)
        if revision == state.revision:
            return revision, start, table_of(state)
        return revision, start, self.pins.get(paging.pin_key(request, revision), state.revision)

    def _token(self, request: Any, revision: int, table: object, shown: int, total: int) -> str:
        """The next page's token, or empty after the last page. Pins the table for that page."""
        if shown >= total:
            return ""
        self.pins.keep(paging.pin_key(request, revision), table)
        return paging.make_token(paging.query_of(request), [revision, shown])
