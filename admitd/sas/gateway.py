"""What the protocol's methods share: the registry, the band, the tables, and the ending of grants.

All of it lives on one event loop. Other requests run only while a method awaits the daemon, so a
method looks at the registry again after each such wait.
"""

import time
from dataclasses import dataclass, field

import structlog

from admitd.errors import CallError
from admitd.sas.band import Band, Terms
from admitd.sas.callers import Caller
from admitd.sas.messages import AboutGrant, AboutRadio
from admitd.sas.protocol import GRACE_S, LONGEST_WINDOW_S, Code, Exchange, ObjectError, invalid
from admitd.sas.registry import Grant, Radio, Registry
from admitd.sas.tables import Tables, TablesFile

_log = structlog.get_logger()

# For this long an expired grant is answered as terminated, and after that as unknown.
_EXPIRED_KEPT_S = 7 * 86_400


@dataclass
class Gateway:
    """The state of a running gateway."""

    registry: Registry
    band: Band
    tables: TablesFile
    terms: Terms
    undecided: dict[str, Grant] = field(default_factory=dict)
    """By id, the grants that the daemon is being asked for."""
    transmit_expire_s: float = field(default_factory=lambda: time.time() + LONGEST_WINDOW_S)
    """No radio has been told a later transmitExpireTime, even before a restart."""
    _complaint: str = ""

    def radio_of(self, exchange: Exchange, caller: Caller) -> Radio:
        """The caller's radio that a request names. Its id goes into the answer."""
        radio = self.registry.radio(AboutRadio.read(exchange.request).cbsd_id)
        if radio is None or radio.certificate != caller.certificate:
            raise invalid("cbsdId", "is not registered to this caller")
        exchange.answer["cbsdId"] = radio.cbsd_id
        return radio

    def grant_of(self, exchange: Exchange, radio: Radio) -> Grant:
        """The radio's grant that a request names. Its id goes into the answer."""
        grant = self.registry.grant(AboutGrant.read(exchange.request).grant_id)
        if grant is None or grant.cbsd_id != radio.cbsd_id:
            raise invalid("grantId", "is not a grant of this radio")
        exchange.answer["grantId"] = grant.grant_id
        return grant

    def drop(self, grant: Grant, *, radio_knows: bool = True) -> None:
        """Forgets a grant, and owes its release. A radio that knows has stopped transmitting."""
        self.registry.remove_grant(grant.grant_id)
        is_silent = radio_knows or not grant.authorized
        self.registry.owe_release(grant.grant_id, 0 if is_silent else self._all_silent_s())

    def terminate(self, grant: Grant) -> None:
        """Ends a grant against its radio's will. Its link stays until the radio must be silent."""
        if not grant.terminated:
            self.registry.put(grant._replace(terminated=True))
            due_s = self._all_silent_s() if grant.authorized else time.time() + GRACE_S
            self.registry.owe_release(grant.grant_id, due_s)

    def remove(self, cbsd_id: str, *, radio_knows: bool = True) -> int:
        """Forgets a radio, and returns the number of grants that went with it."""
        self.registry.remove_radio(cbsd_id)
        for grant in (grants := self.registry.grants_of(cbsd_id)):
            self.drop(grant, radio_knows=radio_knows)
        return len(grants)

    async def release_due(self) -> None:
        """Gives back the links that are due. If the daemon is away, they stay owed."""
        due = [id_ for id_ in self.registry.releases_due(time.time()) if id_ not in self.undecided]
        try:
            await self.band.release(due)
        except CallError as error:
            if str(error) != self._complaint:
                _log.warning("links not released yet", links=len(due), reason=str(error))
            self._complaint = str(error)
            return
        self._complaint = ""
        with self.registry.transaction():
            self.registry.forget_releases(due)

    async def tidy(self) -> None:
        """Does what falls due without a request. An expired grant's lease ends by itself."""
        await self.release_due()
        with self.registry.transaction():
            self.registry.remove_grants_expired_before(time.time() - _EXPIRED_KEPT_S)

    def _all_silent_s(self) -> float:
        return self.transmit_expire_s + GRACE_S


def check_not_blacklisted(tables: Tables, fcc_id: str, serial: str) -> None:
    if tables.is_blacklisted(fcc_id, serial):
        raise ObjectError(Code.BLACKLISTED, "the operator has blacklisted this radio")


def most_eirp_dbm_per_mhz(radio: Radio, tables: Tables) -> float:
    """The radio's own limit, or its FCC id's if the operator has since lowered that."""
    most_dbm_per_10_mhz = radio.max_eirp_dbm_per_10_mhz
    if known := tables.row("fcc_ids", radio.fcc_id):
        most_dbm_per_10_mhz = min(most_dbm_per_10_mhz, known.fcc_max_eirp)
    return round(most_dbm_per_10_mhz - 10, 9)


def channel_type(radio: Radio, tables: Tables) -> str:
    return "PAL" if tables.priority_of(radio.user_id) else "GAA"
