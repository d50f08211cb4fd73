"""Access control: names a caller by its certificate, and checks that its role allows a call."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

from admitd.errors import PermissionDeniedError
from admitd.server.call import Call


class Role(IntEnum):
    """What a caller may do. Each role may do all that the lower ones may."""

    STRANGER = 0
    READER = 1
    MANAGER = 2
    OPERATOR = 3


# Every other method needs an operator.
_LEAST_ROLE = {
    "GetBand": Role.READER,
    "ListBands": Role.READER,
    "ListLinks": Role.READER,
    "ListPathLosses": Role.READER,
    "Explain": Role.READER,
    "FindRoom": Role.READER,
    "Watch": Role.READER,
    "Admit": Role.MANAGER,
    "Renew": Role.MANAGER,
    "Release": Role.MANAGER,
    "Replan": Role.MANAGER,
}


@dataclass(frozen=True)
class Roles:
    """The names of the callers in each role. `bool(roles)` is False if no name is given."""

    operators: Sequence[str] = ()
    managers: Sequence[str] = ()
    readers: Sequence[str] = ()

    def __bool__(self) -> bool:
        return bool(self.operators or self.managers or self.readers)

    def authorize(self, method: str, peer: Mapping[str, Iterable[bytes]], call: Call) -> None:
        """Sets `call.caller` from the certificate, and raises if its role forbids `method`."""
        call.caller = max(_names(peer), key=self._role, default="")
        role, needed = self._role(call.caller), _LEAST_ROLE.get(method, Role.OPERATOR)
        call.own_grants_only = role < Role.OPERATOR
        if role < needed:
            has = f"is only a {role.name.lower()}" if role else "has no role"
            raise PermissionDeniedError(f"{call.caller!r} {has}, and may not call {method}")

    def _role(self, name: str) -> Role:
        for role, names in (
            (Role.OPERATOR, self.operators),
            (Role.MANAGER, self.managers),
            (Role.READER, self.readers),
        ):
            if name and name in names:
                return role
        return Role.STRANGER


def _names(peer: Mapping[str, Iterable[bytes]]) -> list[str]:
    """The DNS and URI names of a certificate or, if it has none, its common name."""
    names = [*peer.get("peer_dns", ()), *peer.get("peer_uri", ())]
    return [name.decode(errors="replace") for name in names or peer.get("x509_common_name", ())]
