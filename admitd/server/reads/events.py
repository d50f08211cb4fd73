"""ListEvents: what happened to a band's links, from the store."""

from admitd.band.state.links import NEVER_NS
from admitd.band.validation import ranges
from admitd.errors import InvalidArgumentError
from admitd.server.call import Call
from admitd.server.live.live_band import LiveBand
from admitd.server.live.refusals import Refusals
from admitd.server.live.registry import require_band
from admitd.server.reads import paging
from admitd.server.telemetry.metrics import Metrics
from admitd.server.writes.expiry import latest
from admitd.store.history.event_tables import EventFilter
from admitd.store.rows import EventKey
from admitd.v1 import admission_pb2 as pb


def list_events(
    live_band: LiveBand,
    refusals: Refusals,
    request: pb.ListEventsRequest,
    call: Call,
    metrics: Metrics,
) -> pb.ListEventsResponse:
    """One page of events. The page token is the last event's key, so no state is kept."""
    size, wanted = paging.page_size(request.page_size), _checked_filter(request)
    require_band(latest(live_band, call, metrics), live_band.name)
    if not request.page_token:
        # So that a caller who has just been refused finds that refusal.
        refusals.try_to_save_all(live_band.name)
    with live_band.store.past(live_band.name) as past:
        rows, start_ns = past.events(wanted, size + 1), past.start_ns()
    events = paging.page(row.message() for row in rows[:size])
    response = pb.ListEventsResponse(events=events)
    response.history_start_time.FromNanoseconds(start_ns)
    if len(events) < len(rows):
        last_key = rows[len(events) - 1].key
        response.next_page_token = paging.make_token(paging.query_of(request), list(last_key))
    return response


def _checked_filter(request: pb.ListEventsRequest) -> EventFilter:
    ranges.check_id(request.link_id, "link_id", required=False)
    ranges.check_id(request.owner, "owner", required=False)
    for index, kind in enumerate(request.kinds):
        if kind == pb.EVENT_KIND_UNSPECIFIED:
            raise InvalidArgumentError(f"kinds[{index}] must name a kind")
        ranges.check_choice(kind, pb.EventKind, f"kinds[{index}]")
    start_ns = ranges.checked_time_ns(request.start_time, "start_time")
    end_ns = ranges.checked_time_ns(request.end_time, "end_time")
    if not request.HasField("end_time"):
        end_ns = NEVER_NS
    if end_ns < start_ns:
        raise InvalidArgumentError("end_time must not be before start_time")
    before = paging.read_numbers(request, 3) if request.page_token else (end_ns, 0, 0)
    owner = request.owner if request.HasField("owner") else None
    return EventFilter(
        start_ns, EventKey(*before), request.link_id, owner, frozenset(request.kinds)
    )
