"""Closing the API's port and opening it again, by which a replica sends its clients elsewhere."""

import asyncio
from types import SimpleNamespace

import grpc
import prometheus_client

from admitd.band.validation.limits import Limits
from admitd.server.transport.addresses import Address
from admitd.server.transport.listeners import Listeners
from admitd.server.transport.tls import TlsFiles
from tests.support.certificates import Authority
from tests.support.daemon import CHANNEL_OPTIONS

ANY_PORT = Address("127.0.0.1", 0, "--listen")


def test_a_plain_client_reconnects_while_its_running_call_finishes(tmp_path):
    authority = Authority()
    authority.write_server_files(tmp_path)
    config = SimpleNamespace(
        listen=ANY_PORT,
        metrics_listen=ANY_PORT,
        health_listen=None,
        limits=Limits(),
        tls=TlsFiles(tmp_path / "tls-cert.pem", tmp_path / "tls-key.pem", None),
    )

    async def scenario():
        arrived, may_finish = asyncio.Event(), asyncio.Event()

        async def peer(request, context):
            if request == b"slow":
                arrived.set()
                await may_finish.wait()
            return context.peer().encode()

        methods = {"Peer": grpc.unary_unary_rpc_method_handler(peer)}
        handler = grpc.method_handlers_generic_handler("test", methods)
        listeners = Listeners(config, handler, prometheus_client.CollectorRegistry())
        await listeners.start()
        address, credentials = listeners.addresses["listen"], authority.credentials()
        async with grpc.aio.secure_channel(address, credentials, CHANNEL_OPTIONS) as channel:
            call = channel.unary_unary("/test/Peer")
            slow = call(b"slow")
            await arrived.wait()
            first = await call(b"")
            await listeners.close_api(600)
            await listeners.reopen_api()
            while await call(b"", wait_for_ready=True) == first:
                await asyncio.sleep(0.01)
            may_finish.set()
            assert await slow == first

            # A stop does not wait out the grace of a call from before.
            arrived.clear()
            may_finish.clear()
            slow = call(b"slow")
            await arrived.wait()
            await listeners.close_api(600)
            await listeners.reopen_api()
            await listeners.stop()
            assert await slow.code() is not grpc.StatusCode.OK

    asyncio.run(asyncio.wait_for(scenario(), 60))
