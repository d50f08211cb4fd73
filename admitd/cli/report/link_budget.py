"""An Explain's answer as a table whose every row can be added up by hand."""

from collections.abc import Iterator

from admitd.cli.flags.output import Result
from admitd.files.export import Record
from admitd.terminal import aligned
from admitd.v1 import admission_pb2 as pb

_TERMS = {
    "power_dbm": "power dBm",
    "transmitter_gain_dbi": "+ tx dBi",
    "receiver_gain_dbi": "+ rx dBi",
    "loss_db": "- loss dB",
    "share_db": "+ share dB",
    "received_dbm": "= dBm",
}
_COLUMNS = (
    *("path", "from_link_id", "to_link_id", "distance_m"),
    *(*_TERMS, "budget_share", "loss_source"),
)
_HEADERS = "path", "link", ">metres", *(f">{h}" for h in _TERMS.values()), ">of budget", "loss from"


def link_budget_result(
    response: pb.ExplainResponse, status: pb.LinkStatus, count: int, *, on_air: bool
) -> Result:
    """`status` gives the link's limits, and `count` is how many paths were asked for each way."""
    paths = [
        *([("signal", response.signal)] if response.HasField("signal") else []),
        *(("hears", path) for path in response.heard),
        *(("loads", path) for path in response.caused),
    ]
    state = "on air" if on_air else "as if it joined"
    summary = [f"This is {status.link.id}, {state} at revision {response.revision}."]
    summary += _limits(response, status)
    if count in (len(response.heard), len(response.caused)):
        summary.append(f"Only the first {count:,} each way are shown; --count shows more.")
    if not response.heard and not response.caused:
        summary.append("It hears no other link, and no other hears it.")
    records = [_record(kind, path) for kind, path in paths]
    table = aligned(_HEADERS, [_cells(kind, path) for kind, path in paths])
    return Result(response, _COLUMNS, records, table, summary)


def _limits(response: pb.ExplainResponse, status: pb.LinkStatus) -> Iterator[str]:
    """What the link's receiver needs, and how much of its budget is spent."""
    link = status.link
    if response.HasField("signal") and link.HasField("noise_dbm"):
        has = f", and has {status.sinr_db:.2f} dB" if status.HasField("sinr_db") else ""
        yield (
            f"Its signal is {response.signal.received_dbm - link.noise_dbm:.2f} dB above its noise "
            f"of {link.noise_dbm:g} dBm. It needs an SINR of {link.min_sinr_db:g} dB{has}."
        )
    if status.impaired:
        yield "It is impaired: it misses that even with no secondary on air."
    if link.HasField("max_interference_dbm"):
        yield f"It caps what it gets from secondaries at {link.max_interference_dbm:g} dBm."
    if response.HasField("budget_dbm"):
        used = f", and they use {status.budget_used:.1%} of it" if status.role else ""
        yield f"Its budget for all secondaries together is {response.budget_dbm:.2f} dBm{used}."


def _cells(kind: str, path: pb.Path) -> tuple[str, ...]:
    return (
        kind,
        path.to_link_id if kind == "loads" else path.from_link_id,
        f"{path.distance_m:,.1f}" if path.HasField("distance_m") else "",
        *(f"{getattr(path, name):z.2f}" for name in _TERMS),
        f"{path.budget_share:,.1%}" if path.HasField("budget_share") else "",
        path.loss_source,
    )


def _record(kind: str, path: pb.Path) -> Record:
    given = {field.name: value for field, value in path.ListFields()}
    return {"path": kind, **dict.fromkeys(_TERMS, 0.0), **given}
