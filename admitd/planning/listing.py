"""Lists a band's links in several roles, for which the API takes one call each."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.client._calls import Calls

# The first stands for the links on air, incumbents and grants.
EVERY_ROLE = pb.ROLE_UNSPECIFIED, pb.ROLE_WAITING, pb.ROLE_SCHEDULED
_ATTEMPTS = 3


def list_roles(
    calls: "Calls", band: str, roles: Sequence[pb.Role.ValueType], **filters: Any
) -> pb.ListLinksResponse:
    """The links of each role in turn, with the `filters` of `list_links`.

    They are of one revision, unless the band changes during every attempt. No link comes twice.
    """
    for _ in range(_ATTEMPTS):
        first, *others = (calls.list_links(band, role=role, **filters) for role in roles)
        if all(other.revision == first.revision for other in others):
            break
    listed = {status.link.id for status in first.links}
    first.links.extend(
        each for other in others for each in other.links if each.link.id not in listed
    )
    return first
