"""Prints the answer to a change: the grants that it revoked, and the band's new revision."""

from collections.abc import Iterator
from typing import TypeVar

from admitd.cli.flags.output import print_json
from admitd.planning.change import Change
from admitd.planning.result import blocker, impaired_line, when
from admitd.terminal import say
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned, count

_Response = TypeVar("_Response", pb.UpdateIncumbentsResponse, pb.UpdatePathLossesResponse)


def report_change(
    response: pb.PutBandResponse | pb.UpdateIncumbentsResponse | pb.UpdatePathLossesResponse,
    headline: str,
    band: str,
    change: Change,
    as_json: bool,
) -> None:
    """Prints a change's response as JSON, or as `headline`, the revocations and the revision."""
    if as_json:
        print_json(response)
        return
    say(headline)
    if response.revoked:
        rows = [
            (r.link_id, blocker(r), r.interferer_link_id, when(r.expire_time))
            for r in response.revoked
        ]
        say(f"Revoked {count(len(rows), 'grant')}:")
        for line in aligned(("id", "blocked by", "hears most", "silent by"), rows):
            say(f"  {line}")
    if isinstance(response, pb.UpdateIncumbentsResponse) and response.impaired_link_ids:
        say(impaired_line(response.impaired_link_ids))
    say(change.standing(band, response.revision))


def report_parts(
    responses: Iterator[_Response], headline: str, band: str, change: Change, as_json: bool
) -> None:
    """Prints one report for a file that was sent in several calls, even if a later call fails."""
    total = next(responses)
    try:
        for response in responses:
            if isinstance(total, pb.UpdateIncumbentsResponse):
                total.ClearField("impaired_link_ids")
            total.MergeFrom(response)
    except BaseException:
        report_change(total, "Only the first parts of the file went in.", band, change, as_json)
        raise
    report_change(total, headline, band, change, as_json)
