"""Grant: admits a request's objects as one batch of adaptive links, and records those that fit."""

import time
import uuid
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

from admitd.errors import CallError, PermissionDeniedError
from admitd.sas.callers import Caller
from admitd.sas.gateway import Gateway, channel_type, check_not_blacklisted, most_eirp_dbm_per_mhz
from admitd.sas.links import Channel, link_of
from admitd.sas.messages import GrantRequest
from admitd.sas.methods.inquiry import MOST_CHANNELS, Question, find_offers
from admitd.sas.protocol import (
    GRACE_S,
    LEAST_EIRP_DBM_PER_MHZ,
    Code,
    Exchange,
    ObjectError,
    format_time,
    invalid,
    passing,
)
from admitd.sas.registry import Grant, Radio
from admitd.sas.tables import Tables
from admitd.v1 import admission_pb2 as pb

# A new link's lease, until the gateway has heard of it and renews it. An Admit whose answer was
# lost may commit after the Release that should undo it, and its links then last only this long.
_FIRST_LEASE_S = 60
_MOST_GRANTS_A_RADIO = 64


@dataclass
class _Application:
    """A well-formed request for a grant, and how it has fared."""

    exchange: Exchange
    radio: Radio
    grant: Grant
    refusal: str | None = None

    @property
    def channel(self) -> Channel:
        return Channel(self.grant.low_hz, self.grant.high_hz)


async def grant(gateway: Gateway, caller: Caller, exchanges: list[Exchange]) -> None:
    await gateway.band.refresh()
    await _Batch(gateway, caller, gateway.tables.current()).answer(exchanges)


@dataclass
class _Batch:
    """The steps of one grant request."""

    gateway: Gateway
    caller: Caller
    tables: Tables

    async def answer(self, exchanges: list[Exchange]) -> None:
        gateway = self.gateway
        checked = [application for _, application in passing(exchanges, self._check)]
        applications, conflicting = self._without_conflicts(checked)
        gateway.undecided |= {each.grant.grant_id: each.grant for each in applications}
        try:
            with gateway.registry.transaction():
                for application in applications:
                    gateway.registry.owe_release(application.grant.grant_id)
            await self._decide(applications)
        finally:
            for application in applications:
                del gateway.undecided[application.grant.grant_id]
        for application in conflicting:
            held = filter(application.channel.overlaps, self._held_by(application.radio.cbsd_id))
            message = "overlaps another grant, or request for one, of this radio"
            ids = [each.grant_id for each in held]
            application.exchange.fail(ObjectError(Code.GRANT_CONFLICT, message, ids))
        with suppress(CallError):  # The grants are made, and must be answered.
            await self._suggest([each for each in applications if each.refusal is not None])

    def _check(self, exchange: Exchange) -> _Application:
        radio = self.gateway.radio_of(exchange, self.caller)
        check_not_blacklisted(self.tables, radio.fcc_id, radio.serial)
        asked = GrantRequest.read(exchange.request).operation_param
        channel = Channel.checked(asked.operation_frequency_range, self.gateway.band.settings)
        least, most = LEAST_EIRP_DBM_PER_MHZ, most_eirp_dbm_per_mhz(radio, self.tables)
        if not least <= asked.max_eirp <= most:
            raise invalid("maxEirp", f"must be from {least} to {most:g} dBm/MHz for this radio")
        grant = Grant(f"sas-{uuid.uuid4().hex}", radio.cbsd_id, *channel, asked.max_eirp)
        return _Application(exchange, radio, grant)

    def _without_conflicts(
        self, applications: list[_Application]
    ) -> tuple[list[_Application], list[_Application]]:
        """Those that overlap nothing that their radio holds or asked for earlier, and the rest."""
        radio_ids = {application.radio.cbsd_id for application in applications}
        claimed = {cbsd_id: self._held_by(cbsd_id) for cbsd_id in radio_ids}
        for undecided in self.gateway.undecided.values():
            claimed.setdefault(undecided.cbsd_id, []).append(undecided)
        free, conflicting = [], []
        for application in applications:
            claims = claimed[application.radio.cbsd_id]
            if any(map(application.channel.overlaps, claims)):
                conflicting.append(application)
            elif len(claims) >= _MOST_GRANTS_A_RADIO:
                message = f"a radio may hold {_MOST_GRANTS_A_RADIO} grants at most"
                application.exchange.fail(ObjectError(Code.INTERFERENCE, message))
            else:
                free.append(application)
                claims.append(application.grant)
        return free, conflicting

    def _held_by(self, cbsd_id: str) -> list[Grant]:
        now_s = time.time()
        return [each for each in self.gateway.registry.grants_of(cbsd_id) if each.stands(now_s)]

    async def _decide(self, applications: list[_Application]) -> None:
        """Admits, extends the leases to the grants' ends, and only then records and answers."""
        gateway, by_priority = self.gateway, defaultdict(list)
        for application in applications:
            by_priority[self.tables.priority_of(application.radio.user_id)].append(application)
        for priority in sorted(by_priority, reverse=True):
            await self._admit(by_priority[priority], priority)
        duration_s = gateway.terms.grant_duration_s
        expire_s = int(time.time()) + duration_s
        admitted_ids = [each.grant.grant_id for each in applications if each.refusal is None]
        renewals = await gateway.band.renew(admitted_ids, duration_s + GRACE_S)
        with gateway.registry.transaction():
            for application in applications:
                renewal = renewals.get(application.grant.grant_id)
                if renewal is not None and not renewal.HasField("expire_time"):
                    application.refusal = "The daemon ended the grant at once."
                self._conclude(application, expire_s)

    async def _admit(self, applications: list[_Application], priority: int) -> None:
        links = list(map(self._link, applications))
        try:
            decisions = await self.gateway.band.admit(links, priority, _FIRST_LEASE_S)
        except PermissionDeniedError as error:
            if not priority:
                raise
            # The band's policy forbids this priority. Other radios of the batch go on.
            decisions = [pb.Decision(detail=str(error))] * len(links)
        for application, decision in zip(applications, decisions, strict=True):
            application.refusal = None if decision.admitted else decision.detail

    def _link(self, application: _Application) -> pb.Link:
        link = link_of(application.radio, application.channel, self.gateway.terms.served_radius_m)
        link.id = application.grant.grant_id
        link.power_dbm = application.grant.eirp_dbm_per_mhz + application.channel.width_db
        return link

    def _conclude(self, application: _Application, expire_s: int) -> None:
        exchange, radio, registry = application.exchange, application.radio, self.gateway.registry
        if (registered := registry.radio(radio.cbsd_id)) != radio:
            # Its release stays owed.
            exchange.fail(invalid("cbsdId", "was deregistered while the grant was being decided"))
            application.refusal = None
            if registered is None:
                del exchange.answer["cbsdId"]
            return
        registry.forget_releases([application.grant.grant_id])
        if application.refusal is not None:
            exchange.fail(ObjectError(Code.INTERFERENCE, application.refusal))
            return
        interval_s = self.gateway.band.heartbeat_interval_s
        registry.put(application.grant._replace(expire_s=expire_s, heartbeat_interval_s=interval_s))
        exchange.succeed(
            grantId=application.grant.grant_id,
            grantExpireTime=format_time(expire_s),
            heartbeatInterval=interval_s,
            channelType=channel_type(radio, self.tables),
        )

    async def _suggest(self, refused: list[_Application]) -> None:
        """Tells each refused radio where it comes nearest to its EIRP: its own range on a tie."""
        band, questions = self.gateway.band.settings, []
        raster = Channel(band.frequency.low_hz, band.frequency.high_hz).pieces(band, MOST_CHANNELS)
        for application in refused:
            radio, held = application.radio, self._held_by(application.radio.cbsd_id)
            channels = dict.fromkeys([application.channel, *raster])
            free = [channel for channel in channels if not any(map(channel.overlaps, held))]
            questions.append(Question(radio, free, application.grant.eirp_dbm_per_mhz))
        offers = await find_offers(self.gateway, questions)
        for application, offer in zip(refused, offers, strict=True):
            if offer:
                best = max(offer, key=offer.__getitem__)
                suggestion = {"maxEirp": offer[best], "operationFrequencyRange": best.as_json()}
                application.exchange.answer["operationParam"] = suggestion
