"""`admitd watch`: prints a band's changes as they happen."""

import json
import sys
from typing import Annotated

import typer

from admitd.cli.flags.arguments import BandName
from admitd.cli.flags.connection import Connection
from admitd.planning.change import MAX_REVISION
from admitd.planning.result import blocker, when
from admitd.protojson import to_dict
from admitd.terminal import note, say
from admitd.v1 import admission_pb2 as pb
from admitd.wording import some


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
            say(json.dumps(to_dict(change)) if as_json else _describe(change))
            sys.stdout.flush()
            if seen == count:
                return


def _describe(change: pb.WatchResponse) -> str:
    """One revision as a line for people."""
    revoked = [_revoked(revocation) for revocation in change.revoked]
    parts = [
        *(["settings changed"] if change.settings_changed else []),
        *(["path losses changed"] if change.path_losses_changed else []),
        *(
            f"{what} {some(link_ids)}"
            for what, link_ids in (
                ("incumbents put:", change.incumbents_put),
                ("incumbents removed:", change.incumbents_removed),
                ("granted:", change.granted),
                ("released:", change.released),
                ("expired:", change.expired),
                ("revoked:", revoked),
            )
            if link_ids
        ),
    ]
    caller = f"  (by {change.caller})" if change.caller else ""
    return f"{when(change.time)}  revision {change.revision}  {'; '.join(parts)}{caller}"


def _revoked(revocation: pb.Revocation) -> str:
    hearing = f", hearing {revocation.interferer_link_id}" if revocation.interferer_link_id else ""
    return f"{revocation.link_id} (blocked by {blocker(revocation)}{hearing})"
