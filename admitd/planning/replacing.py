"""The flags that name the grants which an Admit replaces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.planning.listing import list_roles
from admitd.planning.options import About
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import Calls


@dataclass(frozen=True)
class Replacing:
    """`--replace` and `--replace-id`, which may go together."""

    replace: Annotated[
        bool,
        About("Replace the grants that have the file's ids, if the whole file fits."),
    ] = False
    replace_id: Annotated[
        list[str] | None,
        About("Release this grant if the whole file fits. Repeatable.", "ID"),
    ] = None

    def link_ids(
        self, calls: "Calls", band: str, rows: Sequence[CandidateRow], prefix: str
    ) -> list[str]:
        """The ids of the grants to give up. With `replace`, they include the file's ids on air."""
        named = [prefix + link_id for link_id in self.replace_id or ()]
        if self.replace:
            offered = [each.candidate.link.id for each in rows]
            listing = list_roles(
                calls, band, (pb.ROLE_SECONDARY, pb.ROLE_WAITING), link_ids=offered
            )
            granted = {status.link.id for status in listing.links}
            named += [link_id for link_id in offered if link_id in granted]
            if not named:
                raise InputError(
                    "--replace: no id of the file has a grant. Name the old ones with --replace-id"
                )
        return list(dict.fromkeys(named))
