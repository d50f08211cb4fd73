"""Replays a request log against a running daemon."""

import grpc

from admitd.errors import UnavailableError
from admitd.server.request_log.lines import LoggedCall
from admitd.server.request_log.replay.runner import Outcome
from admitd.v1 import admission_pb2_grpc


class Remote:
    """A replay target that is a running daemon, with its own clock, callers and decisions."""

    imposes_times = False

    def __init__(self, channel: grpc.Channel, address: str) -> None:
        self._channel, self._address = channel, address
        self._stub = admission_pb2_grpc.AdmissionServiceStub(channel)

    def run(self, logged: LoggedCall) -> Outcome:
        try:
            return Outcome(getattr(self._stub, logged.method)(logged.request))
        except grpc.RpcError as error:
            if error.code() is grpc.StatusCode.UNAVAILABLE:
                message = (
                    f"no answer from {self._address}; is the daemon running? {error.details()}"
                )
                raise UnavailableError(message) from None
            return Outcome(error_code=error.code().name, error_message=error.details() or "")

    def close(self) -> None:
        self._channel.close()
