"""Relinquishment and deregistration. Both succeed while the daemon is away, and release later."""

from admitd.sas.callers import Caller
from admitd.sas.gateway import Gateway
from admitd.sas.protocol import Exchange, passing


async def relinquish(gateway: Gateway, caller: Caller, exchanges: list[Exchange]) -> None:
    def drop_grant(exchange: Exchange) -> None:
        gateway.drop(gateway.grant_of(exchange, gateway.radio_of(exchange, caller)))
        exchange.succeed()

    with gateway.registry.transaction():
        dropped = passing(exchanges, drop_grant)
    if dropped:
        await gateway.release_due()


async def deregister(gateway: Gateway, caller: Caller, exchanges: list[Exchange]) -> None:
    def remove_radio(exchange: Exchange) -> int:
        radio = gateway.radio_of(exchange, caller)
        exchange.succeed()
        return gateway.remove(radio.cbsd_id)

    with gateway.registry.transaction():
        removed = passing(exchanges, remove_radio)
    if any(grant_count for _, grant_count in removed):
        await gateway.release_due()
