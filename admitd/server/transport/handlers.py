"""The API's gRPC handlers. They run on the event loop, and hand blocking work to thread pools."""

import asyncio
import time
from functools import partial
from typing import Any

import grpc
from google.protobuf.message import DecodeError

from admitd.errors import CallError, InvalidArgumentError
from admitd.server.call import Call
from admitd.server.methods import SERVICE, UNARY_METHODS
from admitd.server.reads.watch import Watchers
from admitd.server.service import Service
from admitd.server.telemetry.outcomes import recorded, request_facts, response_facts
from admitd.server.transport.access import Roles
from admitd.server.transport.call_pools import CallPools
from admitd.server.transport.gathering import Gathering, is_gathered
from admitd.server.transport.link_counts import check_link_count
from admitd.server.transport.statuses import status_of
from admitd.v1 import admission_pb2 as pb


class Handlers:
    """Authorizes each call, runs it on the service in a pool, and turns errors into statuses."""

    def __init__(self, service: Service, roles: Roles | None) -> None:
        """Without `roles`, every caller may do everything."""
        self._service, self._roles, self._metrics = service, roles, service.metrics
        self.pools, self.watchers = CallPools(service.limits), Watchers(service)
        self._gathering = Gathering(service, self.pools)
        # Calls that come while the daemon starts wait for this.
        self.ready = asyncio.Event()

    def handler(self) -> Any:
        """The generic RPC handler with which a gRPC server serves the API.

        Requests arrive as bytes, so that a caller is checked before its request is read.
        """
        handlers: dict[str, Any] = {
            method: grpc.unary_unary_rpc_method_handler(partial(self._unary, method))
            for method in UNARY_METHODS
        }
        handlers["Watch"] = grpc.unary_stream_rpc_method_handler(self._watch)
        return grpc.method_handlers_generic_handler(SERVICE.full_name, handlers)

    async def _unary(self, method: str, raw: bytes, context: Any) -> bytes:
        call, started_s = _call_of(context), time.monotonic()
        record = partial(recorded, method, call, started_s, self._metrics)
        request_type = UNARY_METHODS[method].request_type

        def work() -> bytes:
            # Recorded here, since a commit may outlast a caller that has given up.
            with record():
                check_link_count(method, raw, self._service.limits)
                request = _parse(request_type, raw, call)
                response = self._service.call(method, request, call)
                if isinstance(response, pb.PutBandResponse) and self._roles:
                    response.warnings.extend(
                        filter(None, [self._roles.policy_warning(request.band)])
                    )
                call.facts |= response_facts(response)
                return response.SerializeToString()

        try:
            try:
                self._authorize(method, context, call)
                await self.ready.wait()
                small = _parse(request_type, raw, call) if is_gathered(method, raw) else None
            except CallError:
                with record():
                    raise
            if small is not None:
                shared = await self._gathering.answer(method, small, call, record)
                if shared is not None:
                    return shared
            try:
                running = self.pools.submit(method, len(raw), work)
            except CallError:
                with record():
                    raise
            return await asyncio.wrap_future(running)
        except CallError as error:
            await context.abort(*status_of(error, request_type))
            raise
        finally:
            call.cancelled = True

    async def _watch(self, raw: bytes, context: Any) -> None:
        call = _call_of(context)
        try:
            with recorded("Watch", call, time.monotonic(), self._metrics):
                self._authorize("Watch", context, call)
                await self.ready.wait()
                await self.watchers.stream(_parse(pb.WatchRequest, raw, call), call, context)
        except CallError as error:
            await context.abort(*status_of(error, pb.WatchRequest))

    def _authorize(self, method: str, context: Any, call: Call) -> None:
        if self._roles is not None:
            self._roles.authorize(method, context.auth_context(), call)


def _call_of(context: Any) -> Call:
    """A new `Call` with the peer and the deadline of a gRPC context."""
    call = Call(facts={"peer": context.peer()})
    if (remaining_s := context.time_remaining()) is not None:
        call.deadline_s = time.monotonic() + remaining_s
    return call


def _parse(request_type: Any, raw: bytes, call: Call) -> Any:
    """Decodes a request, and notes its main facts for the call's log line."""
    try:
        request = request_type.FromString(raw)
    except DecodeError:
        raise InvalidArgumentError(f"the request is no {request_type.__name__}") from None
    call.facts |= request_facts(request)
    return request
