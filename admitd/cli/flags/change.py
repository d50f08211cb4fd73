"""The flags of every command that changes a band."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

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
    """The flags that become a call's WriteOptions."""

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
        """The flags as keyword arguments of the client's calls."""
        return {
            "request_id": self.request_id,
            "expected_revision": self.expected_revision,
            "dry_run": self.dry_run,
        }

    def standing(self, band: str, revision: int) -> str:
        """The line that ends a change's report: the band's revision, or that nothing changed."""
        if self.dry_run:
            return "This was a dry run: nothing has changed."
        return f"Band {band} is at revision {revision}."
