"""`admitd replan`: has the daemon decide a band's adaptive links again."""

from collections.abc import Iterator
from typing import Annotated

import typer

from admitd.cli.flags.arguments import BandName
from admitd.cli.flags.connection import Connection
from admitd.cli.flags.output import Output
from admitd.cli.report.adjustments import COLUMNS, Adjustments
from admitd.cli.report.changes import ended_grants
from admitd.planning.change import Change
from admitd.planning.result import Result
from admitd.planning.search import Effort
from admitd.terminal import working
from admitd.v1 import admission_pb2 as pb
from admitd.wording import some


def replan(
    band: BandName,
    *,
    may_move: Annotated[
        bool, typer.Option("--may-move", help="Links on air may change channel.")
    ] = False,
    may_suspend: Annotated[
        bool, typer.Option("--may-suspend", help="Links on air may have to wait for heavier ones.")
    ] = False,
    move_cost: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            min=0,
            max=1,
            help="The share of a link's weight that a move costs.  [default: the band's]",
        ),
    ] = None,
    owner: Annotated[
        str | None, typer.Option(metavar="NAME", help="Change only this caller's links.")
    ] = None,
    effort: Annotated[
        Effort, typer.Option(case_sensitive=False, help="How much to search.")
    ] = Effort.NORMAL,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, max=2**64 - 1, help="The seed of the random draws.")
    ] = 0,
    output: Output,
    change: Change,
    connection: Connection,
) -> None:
    """Decide a band's adaptive links again. Nothing changes unless that gains weight or power.

    Without --may-move and --may-suspend, links on air are only turned down or up, which the daemon
    also does by itself when room returns.

    \b
    Examples:
      admitd replan town --may-move --dry-run
      admitd replan town --may-move --may-suspend --effort high
    """
    with connection.client() as client:
        with working("Replanning"):
            response = client.replan(
                band,
                owner=owner,
                may_move=may_move,
                may_suspend=may_suspend,
                move_cost=move_cost,
                effort=pb.Effort.Value(f"EFFORT_{effort.name}"),
                seed=seed,
                **change.options(),
            )
        adjusted = Adjustments.looked_up(client, band, response.adjusted, dry_run=change.dry_run)
    summary = list(_summary(response, adjusted, dry_run=change.dry_run))
    if not (response.adjusted or may_move):
        summary.append("With --may-move, links on air could change channel too.")
    summary.append(change.standing(band, response.revision))
    output.show(Result(response, COLUMNS, list(adjusted.records()), adjusted.table(), summary))


def _summary(response: pb.ReplanResponse, adjusted: Adjustments, *, dry_run: bool) -> Iterator[str]:
    before, after = response.weight_before, response.weight_after
    if response.adjusted:
        yield f"{'Would change' if dry_run else 'Changed'} {adjusted.summary()}."
        verb, gain = "would go" if dry_run else "went", after - before
        yield f"The weight on air {verb} from {before:,.6g} to {after:,.6g} ({gain:+,.6g})."
    else:
        yield f"No change was found that gains anything. The weight on air is {before:,.6g}."
    if revoked := [each.link_id for each in ended_grants(response)]:
        yield f"{'Would revoke' if dry_run else 'Revoked'}, for a higher priority: {some(revoked)}."
    if response.cut_short:
        yield "The deadline or another change cut the search short. Another run may gain more."
