"""An Explain's answer as a table whose every row can be added up by hand."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from admitd.band.state.noise import noise_dbm
from admitd.cli.flags.output import Output
from admitd.cli.report.listings import standing_text
from admitd.files.export import Record
from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.map.facts import as_decided
from admitd.places import place_text
from admitd.planning.result import Result, blocker
from admitd.terminal import note, say
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned

if TYPE_CHECKING:
    from admitd.client._calls import Calls

ExplainIds = Annotated[
    list[str] | None,
    typer.Option("--explain", metavar="ID", help="Also show this link's power budget. Repeatable."),
]
USUAL_COUNT = 10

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
_PLACES = "from_radio", "to_radio"
_HEADERS = (
    "path",
    "link",
    ">metres",
    *(f">{h}" for h in _TERMS.values()),
    ">of budget",
    "loss from",
    "from",
    "to",
)


def link_budget(calls: "Calls", band: str, subject: str | pb.Link, count: int) -> Result:
    """Calls Explain for a link on air, given by id, or for a `Link` as if it were admitted."""
    response = calls.explain(band, subject, count=count)
    if isinstance(subject, pb.Link):
        status = _as_joining(subject, calls.get_band(band).band.defaults)
        return _result(response, status, count, on_air=False)
    listing = calls.list_links(band, link_ids=[subject])
    # Figures of another revision would not add up with the paths.
    unchanged = listing.revision == response.revision
    status = listing.links[0] if unchanged else pb.LinkStatus(link=pb.Link(id=subject))
    return _result(response, status, count, on_air=True)


def show_link_budgets(
    calls: "Calls",
    band: str,
    link_ids: Sequence[str],
    decided: Sequence[tuple[CandidateRow, pb.Decision]],
    output: Output,
) -> None:
    """Prints the link budgets that `plan --explain` asks for, of admitted or refused links."""
    if not link_ids:
        return
    on_air = {status.link.id for status in calls.list_links(band, link_ids=link_ids).links}
    show = note if output.as_json or output.as_csv else say
    for link_id in link_ids:
        subject = link_id if link_id in on_air else _refused(link_id, decided)
        result = link_budget(calls, band, subject, USUAL_COUNT)
        for line in "", *result.table, *result.summary:
            show(line)


def _refused(link_id: str, decided: Sequence[tuple[CandidateRow, pb.Decision]]) -> pb.Link:
    for offered, decision in decided:
        if decision.link_id == link_id:
            if offered.problem or decision.refusal == pb.REFUSAL_INVALID:
                raise InputError(f"--explain {link_id}: {decision.detail}")
            return as_decided(offered.candidate, decision)
    raise InputError(f"--explain: no link has the id {link_id!r}")


def _as_joining(link: pb.Link, defaults: pb.LinkDefaults) -> pb.LinkStatus:
    """A status for a link that is not on air, with the band's default SINR and noise filled in."""
    status = pb.LinkStatus(link=link)
    has_noise = link.HasField("noise_dbm") or link.HasField("noise_figure_db")
    for name in "min_sinr_db", "noise_dbm", "noise_figure_db":
        stated = link.HasField(name) if name == "min_sinr_db" else has_noise
        if link.HasField("receiver") and defaults.HasField(name) and not stated:
            setattr(status.link, name, getattr(defaults, name))
    return status


def _result(
    response: pb.ExplainResponse, status: pb.LinkStatus, count: int, *, on_air: bool
) -> Result:
    """Lays out an Explain's answer.

    `status` gives the link's limits. `count` is how many interferers, and how many victims, were
    asked for.
    """
    paths = [
        *([("signal", response.signal)] if response.HasField("signal") else []),
        *(("hears", path) for path in response.heard),
        *(("loads", path) for path in response.caused),
    ]
    state = "on air" if on_air else "as if it joined"
    summary = [f"This is {status.link.id}, {state} at revision {response.revision}."]
    if standing := standing_text(status):
        cause = blocker(status.assignment) and f", blocked by {blocker(status.assignment)}"
        summary.append(f"It is {standing}{cause}.")
    summary += _limits(response, status)
    if count in (len(response.heard), len(response.caused)):
        summary.append(f"Only the first {count:,} each way are shown.")
    if not response.heard and not response.caused:
        summary.append("It hears no other link, and no other hears it.")
    records = [_record(kind, path) for kind, path in paths]
    table = aligned(_HEADERS, [_cells(kind, path) for kind, path in paths])
    places = [name for name in _PLACES if any(name in record for record in records)]
    return Result(response, (*_COLUMNS, *places), records, table, summary)


def _limits(response: pb.ExplainResponse, status: pb.LinkStatus) -> Iterator[str]:
    """Sentences on the SINR that the link's receiver needs, and on its interference budget."""
    link = status.link
    knows_width = link.HasField("noise_figure_db") and link.HasField("frequency")
    if response.HasField("signal") and (link.HasField("noise_dbm") or knows_width):
        has = f", and has {status.sinr_db:.2f} dB" if status.HasField("sinr_db") else ""
        above_db = response.signal.received_dbm - noise_dbm(link)
        yield (
            f"Its signal is {above_db:.2f} dB above its noise "
            f"of {noise_dbm(link):g} dBm. It needs an SINR of {link.min_sinr_db:g} dB{has}."
        )
    if response.HasField("signal") and status.HasField("sinr_db"):
        total_dbm = response.signal.received_dbm - status.sinr_db
        yield f"Its noise and all that it hears add up to {total_dbm:.2f} dBm."
    if status.impaired:
        yield "It is impaired: it misses its SINR even with no secondary on air."
    if link.HasField("max_interference_dbm"):
        odds = f", with a probability of {100 * link.cap_probability:g}%" * bool(
            link.cap_probability
        )
        yield f"It caps what it gets from secondaries at {link.max_interference_dbm:g} dBm{odds}."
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
        place_text(path.from_radio),
        place_text(path.to_radio),
    )


def _record(kind: str, path: pb.Path) -> Record:
    given = {field.name: value for field, value in path.ListFields()}
    given |= {name: place_text(given[name]) for name in _PLACES if name in given}
    return {"path": kind, **dict.fromkeys(_TERMS, 0.0), **given}
