"""A band's events as sentences for people, and as the rows of a table."""

from typing import Any

from admitd.files.export import Record
from admitd.planning.decisions import channel, optional
from admitd.planning.result import Result
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count, printable

_COLUMNS = (
    *("time", "revision", "kind", "link_id", "owner", "caller", "request_id"),
    *("low_mhz", "high_mhz", "power_dbm", "refusal", "waiting"),
    *("blocking_link_id", "interferer_link_id", "detail"),
)
# What each kind of event says of its link. `{setting}` is as in " on 3550-3560MHz at 20.0 dBm".
_PHRASES = {
    pb.EVENT_KIND_GRANTED: "was granted{setting}",
    pb.EVENT_KIND_REFUSED: "was refused{setting}",
    pb.EVENT_KIND_RETUNED: "was retuned, and is now{setting}",
    pb.EVENT_KIND_SUSPENDED: "was suspended",
    pb.EVENT_KIND_RESUMED: "resumed{setting}",
    pb.EVENT_KIND_REVOKED: "was revoked",
    pb.EVENT_KIND_RELEASED: "was released",
    pb.EVENT_KIND_EXPIRED: "expired",
    pb.EVENT_KIND_INCUMBENT_PUT: "was put as an incumbent{setting}",
    pb.EVENT_KIND_INCUMBENT_SCHEDULED: "was scheduled as an incumbent{setting}",
    pb.EVENT_KIND_INCUMBENT_REMOVED: "was removed as an incumbent",
}


def history_result(listing: pb.ListEventsResponse) -> Result:
    """The events in every form. Lines and rows begin with the oldest; JSON is as the API has it."""
    events = listing.events[::-1]
    width = len(str(max((event.revision for event in events), default=0)))
    lines = [
        printable(f"{_time_text(event)}  revision {event.revision:<{width}}  {sentence(event)}")
        for event in events
    ]
    found = count(len(events), "event")
    summary = (
        f"The latest {found}; there are earlier ones."
        if listing.next_page_token
        else f"{found}. The band's history begins at {listing.history_start_time.ToJsonString()}."
    )
    return Result(listing, _COLUMNS, [_record(event) for event in events], lines, [summary])


def sentence(event: pb.Event) -> str:
    """An event in words, as in `a was revoked, blocked by radar (owner ann, by sensor).`"""
    frequency, power_dbm = channel(event), optional(event, "power_dbm")
    setting = f" on {frequency}" if frequency else ""
    setting += "" if power_dbm is None else f" at {power_dbm:.1f} dBm"
    phrase = _PHRASES.get(event.kind, "changed").format(setting=setting)
    text = f"{event.link_id or '(no id)'} {phrase}"
    text += ", and waits" if event.waiting else ""
    # A refusal's own sentence names the blocking link.
    text += "" if event.detail else _blame(event)
    people = [f"owner {event.owner}"] if event.owner else []
    people += [f"by {event.caller}"] if event.caller not in ("", event.owner) else []
    text += f" ({', '.join(people)})" if people else ""
    return f"{text}. {event.detail}".rstrip()


def _blame(event: pb.Event) -> str:
    if event.blocking_link_id != event.link_id:
        return f", blocked by {event.blocking_link_id}" if event.blocking_link_id else ""
    hearing = f", as it hears {event.interferer_link_id}" if event.interferer_link_id else ""
    return f", blocked by its own limit{hearing}"


def _time_text(event: pb.Event) -> str:
    """To the microsecond, as the daemon keeps it, so that `--at` with it includes the event."""
    return event.time.ToDatetime().isoformat(timespec="microseconds") + "Z"


def _record(event: pb.Event) -> Record:
    has_range = event.HasField("frequency")
    return {
        "time": _time_text(event),
        "revision": event.revision,
        "kind": _lower_name(pb.EventKind, event.kind, "EVENT_KIND_"),
        "link_id": event.link_id,
        "owner": event.owner,
        "caller": event.caller,
        "request_id": event.request_id,
        "low_mhz": event.frequency.low_hz / 1e6 if has_range else None,
        "high_mhz": event.frequency.high_hz / 1e6 if has_range else None,
        "power_dbm": optional(event, "power_dbm"),
        "refusal": _lower_name(pb.Refusal, event.refusal, "REFUSAL_") if event.refusal else "",
        "waiting": event.waiting if event.refusal else None,
        "blocking_link_id": event.blocking_link_id,
        "interferer_link_id": event.interferer_link_id,
        "detail": event.detail,
    }


def _lower_name(enum: Any, value: int, prefix: str) -> str:
    """An enum's value without its prefix; its number if only a newer daemon knows it."""
    name = enum.Name(value) if value in enum.values() else str(value)
    return str(name.removeprefix(prefix).lower())
