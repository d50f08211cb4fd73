"""The flags of every command that changes a band, and how a change is reported."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer
from google.protobuf.timestamp_pb2 import Timestamp

from admitd.cli.output import print_json
from admitd.cli.terminal import aligned, count, say, some
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import WriteOptions

BandName = Annotated[str, typer.Argument(metavar="BAND", help="The band's name.")]
IdPrefix = Annotated[str, typer.Option(metavar="TEXT", help="Put this before each link's id.")]
Lease = Annotated[
    str | None, typer.Option(metavar="DURATION", help="How long grants last, such as 90s or 5m.")
]
MAX_REVISION = 2**63 - 1


@dataclass(frozen=True)
class Change:
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the answer and change nothing.")
    ] = False
    request_id: Annotated[
        str, typer.Option(metavar="ID", help="A repeat with this id gets the first answer.")
    ] = ""
    expected_revision: Annotated[
        int | None, typer.Option(metavar="N", help="Fail unless the band is at this revision.")
    ] = None

    def __post_init__(self) -> None:
        if not 0 <= (self.expected_revision or 0) <= MAX_REVISION:
            raise typer.BadParameter("it is not a revision", param_hint="--expected-revision")

    def options(self) -> "WriteOptions":
        return {
            "request_id": self.request_id,
            "expected_revision": self.expected_revision,
            "dry_run": self.dry_run,
        }

    def standing(self, band: str, revision: int) -> str:
        if self.dry_run:
            return "This was a dry run: nothing has changed."
        return f"Band {band} is at revision {revision}."


def report_change(
    response: pb.PutBandResponse | pb.UpdateIncumbentsResponse | pb.UpdatePathLossesResponse,
    headline: str,
    band: str,
    change: Change,
    as_json: bool,
) -> None:
    if as_json:
        print_json(response)
        return
    say(headline)
    if response.revoked:
        rows = [(r.link_id, blocker(r), when(r.expire_time)) for r in response.revoked]
        say(f"Revoked {count(len(rows), 'grant')}:")
        for line in aligned(("id", "blocked by", "silent by"), rows):
            say(f"  {line}")
    if isinstance(response, pb.UpdateIncumbentsResponse) and response.impaired_link_ids:
        say(impaired_line(response.impaired_link_ids))
    say(change.standing(band, response.revision))


def blocker(verdict: pb.Decision | pb.Revocation) -> str:
    blocking = verdict.blocking_link_id
    return "its own limit" if blocking and blocking == verdict.link_id else blocking


def impaired_line(link_ids: Sequence[str]) -> str:
    return f"Impaired even with no secondary on air: {some(link_ids)}."


def when(time: Timestamp) -> str:
    """To the second, in UTC. Empty if it is unset."""
    return Timestamp(seconds=time.seconds).ToJsonString() if time.seconds else ""
