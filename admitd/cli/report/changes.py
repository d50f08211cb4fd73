"""Prints the answer to a change: the links that gave way to it, and the band's new revision."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeVar

from admitd.cli.flags.output import print_json
from admitd.cli.report.adjustments import Adjustments
from admitd.planning.change import Change
from admitd.planning.result import blocker, impaired_line, when
from admitd.terminal import say
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned, count

if TYPE_CHECKING:
    from admitd.client import Client

_ADJUSTED_SHOWN = 5

_Response = TypeVar("_Response", pb.UpdateIncumbentsResponse, pb.UpdatePathLossesResponse)
_Changed = pb.PutBandResponse | pb.UpdateIncumbentsResponse | pb.UpdatePathLossesResponse


def report_change(
    client: "Client", response: _Changed, headline: str, band: str, change: Change, as_json: bool
) -> None:
    """Prints a change's response: as JSON, or as `headline`, who gave way, and the revision."""
    if as_json:
        print_json(response)
        return
    say(headline)
    for line in gave_way(client, response, band, change):
        say(line)
    if isinstance(response, pb.UpdateIncumbentsResponse) and response.impaired_link_ids:
        say(impaired_line(response.impaired_link_ids))
    say(change.standing(band, response.revision))


def gave_way(
    client: "Client", response: _Changed | pb.AdmitResponse, band: str, change: Change
) -> Iterator[str]:
    """Lines on the grants that a change revoked, and the adaptive links that it adjusted."""
    if revoked := ended_grants(response):
        rows = [(r.link_id, blocker(r), r.interferer_link_id, when(r.expire_time)) for r in revoked]
        yield f"Revoked {count(len(rows), 'grant')}:"
        table = aligned(("id", "blocked by", "hears most", "silent by"), rows)
        yield from (f"  {line}" for line in table)
    if response.adjusted:
        latest = list({each.link_id: each for each in response.adjusted}.values())
        adjusted = Adjustments.looked_up(client, band, latest, dry_run=change.dry_run)
        yield f"Adjusted {adjusted.summary()}."
        yield from (f"  {line}" for line in adjusted.table(_ADJUSTED_SHOWN))
        if (more := len(latest) - _ADJUSTED_SHOWN) > 0:
            yield f"  and {more:,} more, which --json and `admitd history` list"


def ended_grants(
    response: _Changed | pb.AdmitResponse | pb.ReplanResponse | pb.WatchResponse,
) -> list[pb.Revocation]:
    """The revocations, once for each link, but for those of adaptive links that now wait."""
    adjusted = {each.link_id for each in response.adjusted}
    return list({r.link_id: r for r in response.revoked if r.link_id not in adjusted}.values())


def report_parts(
    client: "Client",
    responses: Iterator[_Response],
    headline: str,
    band: str,
    change: Change,
    as_json: bool,
) -> None:
    """Prints one report for a file that was sent in several calls, even if a later call fails."""
    total = next(responses)
    try:
        for response in responses:
            if isinstance(total, pb.UpdateIncumbentsResponse):
                total.ClearField("impaired_link_ids")
            total.MergeFrom(response)
    except BaseException:
        report_change(
            client, total, "Only the first parts of the file went in.", band, change, as_json
        )
        raise
    report_change(client, total, headline, band, change, as_json)
