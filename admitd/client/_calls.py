"""The API's unary RPCs as Python methods, apart from how a request travels."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, TypedDict, Unpack

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from admitd.errors import AbortedError
from admitd.v1 import admission_pb2 as pb

_PAGE_SIZE = 10_000
_LISTING_ATTEMPTS = 10
# The most that a Duration holds. The daemon refuses such a lease, and says what it allows.
_LONGEST_DURATION_S = 315_576_000_000


class WriteOptions(TypedDict, total=False):
    """The proto's WriteOptions. Without `request_id`, each call gets a new one."""

    request_id: str
    expected_revision: int | None
    dry_run: bool


class Calls(ABC):
    """A method for each unary RPC. A subclass carries the requests, by gRPC or in process."""

    @abstractmethod
    def _call(self, method: str, request: Message, timeout_s: float | None = None) -> Any:
        """Sends one request to the RPC named `method`, and returns its response."""

    def put_band(self, band: pb.Band, **options: Unpack[WriteOptions]) -> pb.PutBandResponse:
        """Creates a band or replaces its settings."""
        request = pb.PutBandRequest(band=band, options=_options(options))
        response: pb.PutBandResponse = self._call("PutBand", request)
        return response

    def get_band(self, band: str) -> pb.GetBandResponse:
        """A band's settings, revision and counts."""
        response: pb.GetBandResponse = self._call("GetBand", pb.GetBandRequest(band=band))
        return response

    def list_bands(self) -> pb.ListBandsResponse:
        """Every band, as one page."""
        response: pb.ListBandsResponse = self._list("ListBands", pb.ListBandsRequest())
        return response

    def delete_band(self, band: str, **options: Unpack[WriteOptions]) -> None:
        """Deletes a band that holds no links."""
        self._call("DeleteBand", pb.DeleteBandRequest(band=band, options=_options(options)))

    def update_incumbents(
        self,
        band: str,
        *,
        put: Iterable[pb.Link] = (),
        remove: Iterable[str] = (),
        start_time: datetime | Timestamp | None = None,
        end_time: datetime | Timestamp | None = None,
        **options: Unpack[WriteOptions],
    ) -> pb.UpdateIncumbentsResponse:
        """Adds, replaces, schedules and removes incumbents, all or nothing.

        The links in `put` are on air from `start_time` until `end_time`: by default from now on,
        for good. A datetime with no time zone raises ValueError.
        """
        request = pb.UpdateIncumbentsRequest(
            band=band,
            put=put,
            remove=id_list(remove),
            start_time=_timestamp(start_time, "start_time"),
            end_time=_timestamp(end_time, "end_time"),
            options=_options(options),
        )
        response: pb.UpdateIncumbentsResponse = self._call("UpdateIncumbents", request)
        return response

    def update_path_losses(
        self, band: str, losses: Iterable[pb.PathLoss], **options: Unpack[WriteOptions]
    ) -> pb.UpdatePathLossesResponse:
        """Sets known path losses, and clears those without a `loss_db`."""
        request = pb.UpdatePathLossesRequest(band=band, losses=losses, options=_options(options))
        response: pb.UpdatePathLossesResponse = self._call("UpdatePathLosses", request)
        return response

    def admit(
        self,
        band: str,
        candidates: Iterable[pb.Candidate],
        *,
        lease_s: float | None = None,
        algorithm: pb.Algorithm.ValueType = pb.ALGORITHM_AUTO,
        effort: pb.Effort.ValueType = pb.EFFORT_NORMAL,
        improve: bool = False,
        seed: int = 0,
        reserve: pb.Reserve | None = None,
        replace: Iterable[str] = (),
        no_wait: bool = False,
        priority: int = 0,
        timeout_s: float | None = None,
        **options: Unpack[WriteOptions],
    ) -> pb.AdmitResponse:
        """Decides one batch. The search is cut short so as to answer within `timeout_s`.

        `reserve` keeps more room for later batches than the band's own asks. The grants in
        `replace` are given up in exchange if the whole batch is admitted. If not, nothing changes.
        An adaptive candidate that is refused waits for room, unless `no_wait` is set.
        Links of a lower `priority` give way to the batch.
        """
        request = pb.AdmitRequest(
            band=band,
            candidates=candidates,
            algorithm=algorithm,
            effort=effort,
            improve=improve,
            seed=seed,
            reserve=reserve,
            replace=id_list(replace),
            no_wait=no_wait,
            priority=priority,
            lease=_duration(lease_s),
            options=_options(options),
        )
        response: pb.AdmitResponse = self._call("Admit", request, timeout_s)
        return response

    def renew(
        self,
        band: str,
        link_ids: Iterable[str],
        *,
        lease_s: float | None = None,
        timeout_s: float | None = None,
    ) -> pb.RenewResponse:
        """Extends leases to `lease_s` from now, or else by each grant's own lease."""
        request = pb.RenewRequest(band=band, link_ids=id_list(link_ids), lease=_duration(lease_s))
        response: pb.RenewResponse = self._call("Renew", request, timeout_s)
        return response

    def release(
        self, band: str, link_ids: Iterable[str], **options: Unpack[WriteOptions]
    ) -> pb.ReleaseResponse:
        """Gives grants back, and ends the wait of adaptive links."""
        request = pb.ReleaseRequest(
            band=band, link_ids=id_list(link_ids), options=_options(options)
        )
        response: pb.ReleaseResponse = self._call("Release", request)
        return response

    def replan(
        self,
        band: str,
        *,
        owner: str | None = None,
        may_move: bool = False,
        may_suspend: bool = False,
        move_cost: float | None = None,
        effort: pb.Effort.ValueType = pb.EFFORT_NORMAL,
        seed: int = 0,
        timeout_s: float | None = None,
        **options: Unpack[WriteOptions],
    ) -> pb.ReplanResponse:
        """Decides the band's adaptive links again, or only those of `owner`.

        Links on air are only turned down or up, unless `may_move` lets them change channel or
        `may_suspend` lets them be made to wait. A move costs the share `move_cost` of a link's
        weight, by default the band's.
        """
        request = pb.ReplanRequest(
            band=band,
            owner=owner,
            may_move=may_move,
            may_suspend=may_suspend,
            move_cost=move_cost,
            effort=effort,
            seed=seed,
            options=_options(options),
        )
        response: pb.ReplanResponse = self._call("Replan", request, timeout_s)
        return response

    def list_links(
        self,
        band: str,
        *,
        role: pb.Role.ValueType = pb.ROLE_UNSPECIFIED,
        link_ids: Iterable[str] = (),
        owner: str | None = None,
        time: datetime | Timestamp | None = None,
    ) -> pb.ListLinksResponse:
        """A band's links at one revision, as one page. With `owner`, only that caller's grants.

        With `time`, the band as it was then, without `sinr_db`, `budget_used` and `impaired`.
        """
        request = pb.ListLinksRequest(
            band=band,
            role=role,
            link_ids=id_list(link_ids),
            owner=owner,
            time=_timestamp(time, "time"),
        )
        response: pb.ListLinksResponse = self._list("ListLinks", request)
        return response

    def list_events(
        self,
        band: str,
        *,
        link_id: str = "",
        owner: str | None = None,
        kinds: Iterable[pb.EventKind.ValueType] = (),
        start_time: datetime | Timestamp | None = None,
        end_time: datetime | Timestamp | None = None,
        limit: int | None = None,
    ) -> pb.ListEventsResponse:
        """What happened to a band's links, the newest first, as one page.

        `link_id` selects that link's events and those in which it is the blocking link. With
        `limit`, only that many of the newest are fetched; `next_page_token` is set if more match.
        """
        if limit is not None and limit < 1:
            raise ValueError(f"limit must be at least 1, not {limit}")
        request = pb.ListEventsRequest(
            band=band,
            link_id=link_id,
            owner=owner,
            kinds=kinds,
            start_time=_timestamp(start_time, "start_time"),
            end_time=_timestamp(end_time, "end_time"),
        )
        listing = pb.ListEventsResponse()
        while (wanted := _PAGE_SIZE if limit is None else limit - len(listing.events)) > 0:
            request.page_size = min(wanted, _PAGE_SIZE)
            page = self._call("ListEvents", request)
            listing.events.extend(page.events)
            listing.history_start_time.CopyFrom(page.history_start_time)
            listing.next_page_token = request.page_token = page.next_page_token
            if not page.next_page_token:
                break
        return listing

    def find_room(
        self, band: str, links: Iterable[pb.Link], *, channels: Iterable[pb.FrequencyRange] = ()
    ) -> pb.FindRoomResponse:
        """The powers at which each link alone would be admitted, on each channel or on its own."""
        request = pb.FindRoomRequest(band=band, links=links, channels=channels)
        response: pb.FindRoomResponse = self._call("FindRoom", request)
        return response

    def explain(self, band: str, link: str | pb.Link, *, count: int = 0) -> pb.ExplainResponse:
        """The link budget of a link on air, given by its id, or of a secondary as if it joined."""
        request = pb.ExplainRequest(band=band, count=count)
        if isinstance(link, str):
            request.link_id = link
        else:
            request.link.CopyFrom(link)
        response: pb.ExplainResponse = self._call("Explain", request)
        return response

    def list_path_losses(self, band: str) -> pb.ListPathLossesResponse:
        """A band's known path losses at one revision, as one page."""
        request = pb.ListPathLossesRequest(band=band)
        response: pb.ListPathLossesResponse = self._list("ListPathLosses", request)
        return response

    def _list(self, method: str, request: Any) -> Any:
        """Fetches a whole listing, beginning again if the daemon no longer has its revision."""
        for _ in range(_LISTING_ATTEMPTS - 1):
            try:
                return self._join_pages(method, request)
            except AbortedError:
                continue
        return self._join_pages(method, request)

    def _join_pages(self, method: str, request: Any) -> Any:
        request.page_size, request.page_token = _PAGE_SIZE, ""
        listing = self._call(method, request)
        while listing.next_page_token:
            request.page_token, listing.next_page_token = listing.next_page_token, ""
            listing.MergeFrom(self._call(method, request))
        return listing


def id_list(link_ids: Iterable[str]) -> list[str]:
    """The ids as a list. Refuses a bare string, which would be split into its letters."""
    if isinstance(link_ids, str):
        raise TypeError(f"expected a list of ids, as in [{link_ids!r}], not one string")
    return list(link_ids)


def _options(options: WriteOptions) -> pb.WriteOptions:
    """The options as a message, with a new request id unless they have one."""
    message = pb.WriteOptions(**options)
    message.request_id = message.request_id or str(uuid.uuid4())
    return message


def _timestamp(time: datetime | Timestamp | None, name: str) -> Timestamp | None:
    if not isinstance(time, datetime):
        return time
    if time.utcoffset() is None:
        raise ValueError(f"{name} needs a time zone, as in datetime.now(UTC), but is {time}")
    timestamp = Timestamp()
    timestamp.FromDatetime(time)
    return timestamp


def _duration(seconds: float | None) -> Duration | None:
    if seconds is None:
        return None
    duration = Duration()
    duration.FromTimedelta(timedelta(seconds=min(max(seconds, 0), _LONGEST_DURATION_S)))
    return duration
