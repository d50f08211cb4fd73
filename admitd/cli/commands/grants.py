"""`admitd renew` and `admitd release`: keep grants, and give them back."""

import typer

from admitd.cli.exits import ExitCode
from admitd.cli.flags.arguments import BandName
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.link_ids import LinkIds
from admitd.cli.flags.output import Json, Output, print_json
from admitd.cli.report.adjustments import setting_record, setting_text
from admitd.files.export import Record
from admitd.files.quantities import optional_duration_s
from admitd.planning.change import Change, Lease
from admitd.planning.inputs.tables import TableOptions
from admitd.planning.result import Result, check_not_an_input, exactly, when
from admitd.terminal import say
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned, count, some


def renew(
    band: BandName,
    *,
    links: LinkIds,
    lease: Lease = None,
    output: Output,
    layout: TableOptions,
    connection: Connection,
) -> None:
    """Extend leases. Exits with 1 if a link has no grant or waits: it must not transmit.

    \b
    Examples:
      admitd renew town school-library --lease 5m
      admitd renew town --file decisions.csv --where admitted=true
    """
    check_not_an_input([output.output], [links.file])
    ids, lease_s = links.read(layout), optional_duration_s(lease, "--lease")
    with connection.client() as client:
        response = client.renew(band, ids, lease_s=lease_s)
    lost = [
        f"{r.link_id} ({_ending(r)})" if _ending(r) else r.link_id
        for r in response.renewals
        if not (r.renewed or r.HasField("assignment"))
    ]
    waiting = [r.link_id for r in response.renewals if r.HasField("assignment") and not r.renewed]
    summary = [f"Renewed {len(ids) - len(lost):,} of {count(len(ids), 'lease')}."]
    if lost:
        summary.append(f"These have no grant, and must stop transmitting: {some(lost)}.")
    if waiting:
        summary.append(f"These wait for room, and must be silent: {some(waiting)}.")
    columns = (
        *("id", "renewed", "expire_time", "granted_revision", "ending"),
        *("waiting", "low_mhz", "high_mhz", "power_dbm", "start_time"),
    )
    table = aligned(("id", "until", "assigned", "from"), list(map(_cells, response.renewals)))
    records = [_record(renewal) for renewal in response.renewals]
    output.show(Result(response, columns, records, table, summary))
    if lost or waiting:
        raise typer.Exit(ExitCode.ANSWER_IS_NO)


def release(
    band: BandName,
    *,
    links: LinkIds,
    layout: TableOptions,
    change: Change,
    as_json: Json = False,
    connection: Connection,
) -> None:
    """Give grants back. Exits with 1 if an id names no grant; the others are released.

    \b
    Examples:
      admitd release town school-library
      admitd links town --role secondary --csv | admitd release town --file -
    """
    ids = links.read(layout)
    with connection.client() as client:
        response = client.release(band, ids, **change.options())
    unknown = response.unknown_link_ids
    if as_json:
        print_json(response)
    else:
        say(f"Released {count(len(ids) - len(unknown), 'grant')}.")
        if unknown:
            say(f"These name no grant: {some(unknown)}.")
        say(change.standing(band, response.revision))
    if unknown:
        raise typer.Exit(ExitCode.ANSWER_IS_NO)


def _cells(renewal: pb.Renewal) -> tuple[str, ...]:
    adaptive = renewal.HasField("assignment")
    if not (renewal.renewed or adaptive):
        return renewal.link_id, _ending(renewal) or "no grant", "", ""
    assigned = setting_text(renewal.assignment) or "waiting" * adaptive
    until = when(renewal.expire_time) or "no end"
    return renewal.link_id, until, assigned, exactly(renewal.start_time)


def _record(renewal: pb.Renewal) -> Record:
    return {
        "id": renewal.link_id,
        "renewed": renewal.renewed,
        "expire_time": when(renewal.expire_time),
        "granted_revision": renewal.granted_revision or None,
        "ending": _ending(renewal),
        "waiting": renewal.HasField("assignment") and not renewal.renewed,
        **setting_record(renewal.assignment),
        "start_time": exactly(renewal.start_time),
    }


def _ending(renewal: pb.Renewal) -> str:
    """How a lost grant ended: `revoked`, `released` or `expired`. Empty if that is not known."""
    known = renewal.ending and renewal.ending in pb.Ending.values()
    return pb.Ending.Name(renewal.ending).removeprefix("ENDING_").lower() if known else ""
