"""How the answer to a change is shown: what it revoked, and where the band stands."""

from collections.abc import Sequence

from google.protobuf.timestamp_pb2 import Timestamp

from admitd.cli.flags.change import Change
from admitd.cli.flags.output import print_json
from admitd.terminal import say
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned, count, some


def report_change(
    response: pb.PutBandResponse | pb.UpdateIncumbentsResponse | pb.UpdatePathLossesResponse,
    headline: str,
    band: str,
    change: Change,
    as_json: bool,
) -> None:
    """Prints a change's response: as JSON, or as `headline`, what it revoked, and the revision."""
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


def blocker(verdict: pb.Decision | pb.Revocation) -> str:
    """Whose limit stands in the way of a refused or revoked link, in words for a table."""
    blocking = verdict.blocking_link_id
    return "its own limit" if blocking and blocking == verdict.link_id else blocking


def impaired_line(link_ids: Sequence[str]) -> str:
    return f"Impaired even with no secondary on air: {some(link_ids)}."


def when(time: Timestamp) -> str:
    """A time as people read it: to the second, in UTC. Empty if it is unset."""
    return Timestamp(seconds=time.seconds).ToJsonString() if time.seconds else ""
