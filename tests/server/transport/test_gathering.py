"""Which small calls end up in one commit."""

import asyncio
import itertools
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from admitd.server.call import Call
from admitd.server.embedded import EmbeddedService
from admitd.server.transport import gathering
from admitd.server.transport.call_pools import CallPools
from admitd.v1 import admission_pb2 as pb
from tests.support.builders import band, candidate, pair, seconds

RENEWAL = pb.RenewRequest(band="b", link_ids=["a"])


@pytest.fixture
def service():
    with EmbeddedService() as service:
        service.call("PutBand", pb.PutBandRequest(band=band("b")))
        offer = pb.AdmitRequest(
            band="b", candidates=[candidate(pair("a", 0, 0))], lease=seconds(60)
        )
        service.call("Admit", offer)
        yield service


def commit_sizes(service, calls_by_caller):
    """Each caller renews so many times. The others begin while the first call is being served."""

    async def caller(gatherer, calls):
        for _ in range(calls):
            assert await gatherer.answer("Renew", RENEWAL, Call(), nullcontext)
            await asyncio.sleep(0.01)  # The answer's way back, and the next call's way here.

    async def callers():
        gatherer = gathering.Gathering(service, pools)
        first = asyncio.create_task(caller(gatherer, calls_by_caller[0]))
        await asyncio.sleep(0)
        others = (caller(gatherer, calls) for calls in calls_by_caller[1:])
        await asyncio.wait_for(asyncio.gather(first, *others), 30)

    pools = CallPools(service.limits)
    asyncio.run(callers())
    pools.close()
    commits = itertools.groupby(service.store.entries("b", 2), lambda entry: entry.time_ns)
    return [len(list(entries)) for _, entries in commits]


def test_busy_callers_fall_into_step(service, monkeypatch):
    hours = itertools.count(step=3600)
    monkeypatch.setattr(gathering, "time", SimpleNamespace(monotonic=lambda: next(hours)))
    monkeypatch.setattr(gathering, "_MOST_LINGER_S", 3600)
    monkeypatch.setattr(gathering, "_PATIENCE_S", 3600)
    assert commit_sizes(service, [4, 3, 3, 3]) == [1, 4, 4, 4]


def test_a_caller_that_does_not_come_back_holds_nobody_up_for_good(service):
    assert commit_sizes(service, [1, 1, 1]) == [1, 2]
