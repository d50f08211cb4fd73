"""Heartbeat: renews a grant's lease, and tells its radio for how long it may transmit."""

import time
from contextlib import suppress
from functools import partial

from admitd.sas.callers import Caller
from admitd.sas.gateway import Gateway, check_not_blacklisted
from admitd.sas.messages import Heartbeat
from admitd.sas.protocol import (
    GRACE_S,
    LONGEST_WINDOW_S,
    Code,
    Exchange,
    ObjectError,
    format_time,
    passing,
)
from admitd.sas.registry import Grant
from admitd.sas.tables import Tables
from admitd.v1 import admission_pb2 as pb


async def heartbeat(gateway: Gateway, caller: Caller, exchanges: list[Exchange]) -> None:
    tables = gateway.tables.current()
    # Times count from before the daemon is asked. Any change that its answer does not show is
    # later than this, so the band's settle covers the window and the grace.
    asked_s = int(time.time())
    for exchange in exchanges:  # Unless a heartbeat succeeds, even the grace is over.
        exchange.answer["transmitExpireTime"] = format_time(asked_s - GRACE_S)
    with gateway.registry.transaction():
        beating = passing(exchanges, partial(_check, gateway, caller, tables))
    renewals: dict[str, pb.Renewal] = {}
    for extends, span_s in (False, LONGEST_WINDOW_S), (True, gateway.terms.grant_duration_s):
        ids = [grant_id for _, (grant_id, renew) in beating if renew == extends]
        renewals |= await gateway.band.renew(ids, span_s + GRACE_S)
    with gateway.registry.transaction():
        for exchange, (grant_id, renew) in beating:
            try:
                _answer(gateway, exchange, renewals[grant_id], asked_s, renew=renew)
            except ObjectError as error:
                exchange.fail(error)


def _check(
    gateway: Gateway, caller: Caller, tables: Tables, exchange: Exchange
) -> tuple[str, bool]:
    """A well-formed heartbeat's grantId and grantRenew. Terminates a grant that must end."""
    radio = gateway.radio_of(exchange, caller)
    try:
        check_not_blacklisted(tables, radio.fcc_id, radio.serial)
        beat = Heartbeat.read(exchange.request)
    except ObjectError as error:
        with suppress(ObjectError):  # A valid grantId is echoed, whatever else is wrong.
            gateway.grant_of(exchange, radio)
        if error.code is Code.BLACKLISTED:
            for grant in gateway.registry.grants_of(radio.cbsd_id):
                gateway.terminate(grant)
        raise
    grant = _standing(gateway.grant_of(exchange, radio))
    if beat.operation_state == "AUTHORIZED" and not grant.authorized:
        gateway.terminate(grant)
        raise ObjectError(Code.UNSYNC_OP_PARAM, "no heartbeat has authorized this grant")
    return grant.grant_id, beat.grant_renew


def _standing(grant: Grant | None) -> Grant:
    if grant is None or not grant.stands(time.time()):
        raise ObjectError(Code.TERMINATED_GRANT, "the grant has expired or was ended")
    return grant


def _answer(
    gateway: Gateway, exchange: Exchange, renewal: pb.Renewal, asked_s: int, *, renew: bool
) -> None:
    """Answers from the daemon's renewal, and records what the radio is told about its grant."""
    grant = _standing(gateway.registry.grant(renewal.link_id))  # It may have ended meanwhile.
    if not renewal.HasField("expire_time"):
        gateway.terminate(grant)
        raise ObjectError(Code.TERMINATED_GRANT, "the daemon no longer holds the grant")
    band, told = gateway.band, grant
    if renew:
        told = told._replace(expire_s=max(grant.expire_s, asked_s + gateway.terms.grant_duration_s))
        exchange.answer["grantExpireTime"] = format_time(told.expire_s)
    # Only when it has changed, as optional fields upset some radios.
    if grant.heartbeat_interval_s != band.heartbeat_interval_s:
        told = told._replace(heartbeat_interval_s=band.heartbeat_interval_s)
        exchange.answer["heartbeatInterval"] = told.heartbeat_interval_s
    until_s = min(asked_s + band.window_s, told.expire_s, renewal.expire_time.seconds - GRACE_S)
    if reason := _why_suspended(renewal, has_time=until_s > asked_s):
        exchange.fail(ObjectError(Code.SUSPENDED_GRANT, reason))
    else:
        told = told._replace(authorized=True)
        gateway.transmit_expire_s = max(gateway.transmit_expire_s, until_s)
        exchange.succeed(transmitExpireTime=format_time(until_s))
    if told != grant:
        gateway.registry.put(told)


def _why_suspended(renewal: pb.Renewal, *, has_time: bool) -> str | None:
    if not renewal.renewed:
        return "the grant waits for room"
    if renewal.HasField("start_time"):
        return f"the grant starts at {format_time(renewal.start_time.seconds + 1)}"
    if not has_time:
        return f"the band's settle or longest lease is too short for a radio's {GRACE_S} s of grace"
    return None
