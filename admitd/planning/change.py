"""The options of every call that changes a band: dry run, request id and expected revision."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from admitd.planning.options import About, OptionError

if TYPE_CHECKING:
    from admitd.client._calls import WriteOptions

Lease = Annotated[str | None, About("How long grants last, such as 90s or 5m.", "DURATION")]
MAX_REVISION = 2**63 - 1


@dataclass(frozen=True)
class Change:
    """The user's choices for a call's WriteOptions."""

    dry_run: Annotated[bool, About("Show the answer and change nothing.")] = False
    request_id: Annotated[
        str, About("Makes a retry safe: with the same id it gets the first answer.", "ID")
    ] = ""
    expected_revision: Annotated[
        int | None,
        About("Fail unless the band is at this revision; 0 means that it must not exist.", "N"),
    ] = None

    def __post_init__(self) -> None:
        if not 0 <= (self.expected_revision or 0) <= MAX_REVISION:
            raise OptionError("expected_revision", "it is not a revision")

    def options(self) -> "WriteOptions":
        """The options as keyword arguments of the client's calls."""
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
