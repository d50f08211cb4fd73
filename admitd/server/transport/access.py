"""Access control: names a caller by its certificate, and checks that its role allows a call."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntFlag

from admitd.errors import PermissionDeniedError
from admitd.lazy import lazy
from admitd.server.call import Call
from admitd.v1 import admission_pb2 as pb


class Role(IntFlag):
    """What a caller may do. One name may have several roles, as a manager with sensors has."""

    READER = 1
    FEED = 2
    MANAGER = 4
    OPERATOR = 8


_STRANGER = Role(0)
_ANY_ROLE = Role.READER | Role.FEED | Role.MANAGER
# Who may call each method besides an operator, who may call all.
_ALLOWED = {
    "GetBand": _ANY_ROLE,
    "ListBands": _ANY_ROLE,
    "ListLinks": _ANY_ROLE,
    "ListEvents": _ANY_ROLE,
    "ListPathLosses": _ANY_ROLE,
    "Explain": _ANY_ROLE,
    "FindRoom": _ANY_ROLE,
    "Watch": _ANY_ROLE,
    "UpdateIncumbents": Role.FEED,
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
    feeds: Sequence[str] = ()

    def __bool__(self) -> bool:
        return bool(self._by_name)

    def authorize(self, method: str, peer: Mapping[str, Iterable[bytes]], call: Call) -> None:
        """Sets `call.caller` from the certificate, and raises if its role forbids `method`."""
        call.caller = max(_names(peer), key=self._role, default="")
        role = self._role(call.caller)
        call.own_grants_only = Role.OPERATOR not in role
        if call.own_grants_only and not role & _ALLOWED.get(method, _STRANGER):
            names = " and a ".join(str(each.name).lower() for each in role)
            has = f"is only a {names}" if role else "has no role"
            raise PermissionDeniedError(f"{call.caller!r} {has}, and may not call {method}")

    def policy_warning(self, band: pb.Band) -> str | None:
        """A warning if several managers share a band that has no policy."""
        count = len(set(self.managers))
        if count < 2 or band.HasField("default_policy") or band.policies:
            return None
        return (
            f"The band has no policy, so any one of the daemon's {count} managers can take it from"
            " the others, as with one fragile link or an endless lease. Give it a default_policy,"
            " such as the one that --fair-use sets."
        )

    def _role(self, name: str) -> Role:
        return self._by_name.get(name, _STRANGER)

    @lazy
    def _by_name(self) -> dict[str, Role]:
        by_name: dict[str, Role] = {}
        for role, names in (
            (Role.OPERATOR, self.operators),
            (Role.MANAGER, self.managers),
            (Role.FEED, self.feeds),
            (Role.READER, self.readers),
        ):
            for name in filter(None, names):
                by_name[name] = by_name.get(name, _STRANGER) | role
        return by_name


def _names(peer: Mapping[str, Iterable[bytes]]) -> list[str]:
    """The DNS and URI names of a certificate or, if it has none, its common name."""
    names = [*peer.get("peer_dns", ()), *peer.get("peer_uri", ())]
    return [name.decode(errors="replace") for name in names or peer.get("x509_common_name", ())]
