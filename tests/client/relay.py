"""A stand-in address in front of a real daemon, where a test can lose or hold up calls."""

import time
from concurrent.futures import ThreadPoolExecutor

import grpc


class Relay(grpc.GenericRpcHandler):
    """`rules[method](forward, context)` answers in the daemon's place, and may call `forward()`.

    Watch is never passed on, so whatever a client learns here, it learns from unary calls.
    """

    def __init__(self, daemon):
        self.rules = {}
        self._channel = daemon.channel
        self._server = grpc.server(ThreadPoolExecutor(8), [self])
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop(None).wait()

    def service(self, details):
        def handle(request, context):
            def forward():
                try:
                    return self._channel.unary_unary(details.method)(request)
                except grpc.RpcError as error:
                    context.abort(error.code(), error.details())

            method = details.method.rpartition("/")[2]
            if method == "Watch":
                context.abort(grpc.StatusCode.UNAVAILABLE, "not relayed")
            return self.rules.get(method, lambda forward, _: forward())(forward, context)

        return grpc.unary_unary_rpc_method_handler(handle)


def hang(_forward, context):
    while context.is_active():
        time.sleep(0.01)
    return b""
