"""`admitd watch`: prints a band's changes as they happen."""

import json
import sys
from collections import defaultdict
from typing import TYPE_CHECKING, Annotated

import typer

from admitd.adjustments import Adjustment
from admitd.cli.flags.arguments import BandName
from admitd.cli.flags.connection import Connection
from admitd.cli.report.adjustments import Adjustments, setting_text
from admitd.cli.report.changes import ended_grants
from admitd.planning.change import MAX_REVISION
from admitd.planning.result import blocker, when
from admitd.protojson import to_dict
from admitd.terminal import note, say
from admitd.v1 import admission_pb2 as pb
from admitd.wording import some

if TYPE_CHECKING:
    from admitd.client import Client


def watch(
    band: BandName,
    *,
    start_revision: Annotated[
        int, typer.Option(metavar="N", help="The first revision to show; 0 means the next change.")
    ] = 0,
    count: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Stop after this many revisions.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print each revision as one line of JSON.")
    ] = False,
    connection: Connection,
) -> None:
    """Print a line for each change to a band, as it happens. It resumes after an outage.

    \b
    Examples:
      admitd watch town
      admitd watch town --start-revision 1 --count 3 --json
    """
    if not 0 <= start_revision <= MAX_REVISION:
        raise typer.BadParameter("it is not a revision", param_hint="--start-revision")
    with (
        connection.client() as client,
        client.watch(band, start_revision=start_revision) as changes,
    ):
        if count is None:
            note(f"Watching {band}. Stop with Ctrl-C.")
        for seen, change in enumerate(changes, 1):
            say(json.dumps(to_dict(change)) if as_json else _describe(client, band, change))
            sys.stdout.flush()
            if seen == count:
                return


def _describe(client: "Client", band: str, change: pb.WatchResponse) -> str:
    """One revision as a line for people."""
    earlier = {*change.released, *(revocation.link_id for revocation in change.revoked)}
    # A link that comes on air with a start of its own has waited. Others may be new.
    assigned = [a for a in change.adjusted if a.link_id in earlier or a.HasField("start_time")]
    adjustments = Adjustments.looked_up(client, band, assigned, dry_run=False)
    by_change = defaultdict(list)
    for each in assigned:
        if each.link_id in earlier or adjustments.change(each) is Adjustment.RESUMED:
            by_change[adjustments.change(each)].append(each)
    adjusted = {each.link_id for assignments in by_change.values() for each in assignments}
    waiting = [a for a in change.adjusted if not (a.on_air or a.link_id in adjusted)]
    parts = [
        *(["settings changed"] if change.settings_changed else []),
        *(["path losses changed"] if change.path_losses_changed else []),
        *(
            f"{what}: {some(link_ids)}"
            for what, link_ids in (
                ("incumbents put", change.incumbents_put),
                ("incumbents removed", change.incumbents_removed),
                ("incumbents scheduled", change.incumbents_scheduled),
                ("incumbents unscheduled", change.incumbents_unscheduled),
                ("granted", [each for each in change.granted if each not in adjusted]),
                ("released", [each for each in change.released if each not in adjusted]),
                ("expired", change.expired),
                ("revoked", list(map(_revoked, ended_grants(change)))),
                *((what, list(map(_assigned, links))) for what, links in by_change.items()),
                ("waiting", list(map(_assigned, waiting))),
                ("stopped waiting", change.stopped_waiting),
            )
            if link_ids
        ),
    ]
    caller = f"  (by {change.caller})" if change.caller else ""
    return f"{when(change.time)}  revision {change.revision}  {'; '.join(parts)}{caller}"


def _assigned(assignment: pb.Assignment) -> str:
    cause = blocker(assignment) and f"blocked by {blocker(assignment)}"
    details = ", ".join(filter(None, [setting_text(assignment), cause]))
    return f"{assignment.link_id} ({details})" if details else assignment.link_id


def _revoked(revocation: pb.Revocation) -> str:
    hearing = f", hearing {revocation.interferer_link_id}" if revocation.interferer_link_id else ""
    return f"{revocation.link_id} (blocked by {blocker(revocation)}{hearing})"
