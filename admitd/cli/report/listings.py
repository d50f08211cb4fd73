"""How the links that a band holds are shown: as a table for people, and as rows of an export."""

from collections import Counter
from collections.abc import Sequence

from admitd.adjustments import Adjustment, standing_of
from admitd.files.export import Record
from admitd.files.link_export import LINK_COLUMNS, link_record
from admitd.files.quantities import format_range
from admitd.places import PLACE_COLUMNS
from admitd.planning.decisions import GROUPING_HEADERS, channel, grouping, optional, tenths
from admitd.planning.result import Result, blocker, exactly, when
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned, count

_COLUMNS = (
    *("id", "role", "sinr_db", "budget_used", "impaired", "weight", "expire_time", "owner"),
    *("granted_revision", *LINK_COLUMNS, "bundle", "start_time", "end_time"),
    *("adaptive", "standing", "blocking_link_id", "full_power_dbm", "min_power_dbm"),
    *("channels", "channel_weights", "priority", *PLACE_COLUMNS),
)
_HEADERS = (
    *("id", "role", "frequency", ">power dBm", ">SINR dB", ">budget used", ">weight"),
    *(">priority", "standing", "blocked by", "starts", "ends", "expires", "owner"),
    *GROUPING_HEADERS,
)
_NOUNS = {
    pb.ROLE_INCUMBENT: "incumbent",
    pb.ROLE_SECONDARY: "grant",
    pb.ROLE_WAITING: "waiting link",
    pb.ROLE_SCHEDULED: "scheduled incumbent",
}
_ON_AIR = pb.ROLE_INCUMBENT, pb.ROLE_SECONDARY
_SECONDARY = pb.ROLE_SECONDARY, pb.ROLE_WAITING


def links_result(response: pb.ListLinksResponse, summary: list[str], *, is_past: bool) -> Result:
    """A listing in every output form. One of the past has no figures of physics."""
    pairs = [(status, status.role in _ON_AIR and not is_past) for status in response.links]
    table = aligned(_HEADERS, [_cells(*pair) for pair in pairs])
    return Result(response, _COLUMNS, [_record(*pair) for pair in pairs], table, summary)


def counts_text(links: Sequence[pb.LinkStatus], roles: Sequence[pb.Role.ValueType]) -> str:
    """Such as `2 incumbents and 5 grants (1 turned down)`, for `roles` and any others listed."""
    by_role = Counter(status.role for status in links)
    standings = Counter(filter(None, map(standing_of, links)))
    adjusted = ", ".join(f"{times:,} {standing}" for standing, times in standings.most_common())
    *others, last = [
        count(by_role[role], noun)
        + (f" ({adjusted})" if adjusted and role == pb.ROLE_SECONDARY else "")
        for role, noun in _NOUNS.items()
        if role in roles or by_role[role]
    ]
    return f"{', '.join(others)} and {last}" if others else last


def off_air_line(band: pb.GetBandResponse) -> str:
    """A sentence on the links that a band holds off the air."""
    counts = (band.waiting_count, pb.ROLE_WAITING), (band.scheduled_count, pb.ROLE_SCHEDULED)
    held = " and ".join(count(number, _NOUNS[role]) for number, role in counts if number)
    return f"Off the air: {held}. See `admitd links {band.band.name} --role all`."


def standing_text(status: pb.LinkStatus) -> str:
    """Such as `moved` or `turned down 3.0 dB`; empty for a link that has given up nothing."""
    if (standing := standing_of(status)) is Adjustment.TURNED_DOWN:
        return f"{standing} {status.full_power_dbm - status.link.power_dbm:.1f} dB"
    return standing or ""


def _role(status: pb.LinkStatus) -> str:
    return pb.Role.Name(status.role).removeprefix("ROLE_").lower()


def _cells(status: pb.LinkStatus, has_physics: bool) -> tuple[str, ...]:
    link = status.link
    return (
        link.id,
        _role(status) + (", impaired" if status.impaired else ""),
        channel(link),
        "" if status.role == pb.ROLE_WAITING else tenths(link, "power_dbm"),
        tenths(status, "sinr_db"),
        f"{status.budget_used:.1%}" if link.HasField("receiver") and has_physics else "",
        f"{status.weight:g}" if status.role in _SECONDARY else "",
        str(status.priority or ""),
        standing_text(status),
        blocker(status.assignment),
        *map(when, (status.start_time, status.end_time, status.expire_time)),
        status.owner,
        *grouping(link, status.bundle),
    )


def _record(status: pb.LinkStatus, has_physics: bool) -> Record:
    """A link's row in CSV and XLSX, under the column names of a link file."""
    link, asked = status.link, status.candidate
    return {
        "role": _role(status),
        "sinr_db": optional(status, "sinr_db"),
        "budget_used": status.budget_used if link.HasField("receiver") and has_physics else None,
        "impaired": status.impaired if has_physics else None,
        "weight": status.weight if status.role in _SECONDARY else None,
        "priority": status.priority if status.role in _SECONDARY else None,
        "expire_time": when(status.expire_time),
        "owner": status.owner,
        "granted_revision": status.granted_revision or None,
        **link_record(link),
        "bundle": status.bundle,
        "start_time": exactly(status.start_time),
        "end_time": exactly(status.end_time),
        "adaptive": asked.adaptive or None,
        "standing": (standing_of(status) or "").replace(" ", "_"),
        "blocking_link_id": status.assignment.blocking_link_id,
        "full_power_dbm": optional(status, "full_power_dbm"),
        "min_power_dbm": optional(asked, "min_power_dbm"),
        "channels": " ".join(format_range(each.low_hz, each.high_hz) for each in asked.channels),
        "channel_weights": " ".join(repr(w).removesuffix(".0") for w in asked.channel_weights),
    }
