"""The protocol's six methods. Each fills in the answers to one request's objects."""

from collections.abc import Awaitable, Callable

from admitd.sas.callers import Caller
from admitd.sas.gateway import Gateway
from admitd.sas.methods.grant import grant
from admitd.sas.methods.heartbeat import heartbeat
from admitd.sas.methods.inquiry import inquire
from admitd.sas.methods.leaving import deregister, relinquish
from admitd.sas.methods.registration import register
from admitd.sas.protocol import Exchange

METHODS: dict[str, Callable[[Gateway, Caller, list[Exchange]], Awaitable[None]]] = {
    "registration": register,
    "spectrumInquiry": inquire,
    "grant": grant,
    "heartbeat": heartbeat,
    "relinquishment": relinquish,
    "deregistration": deregister,
}
