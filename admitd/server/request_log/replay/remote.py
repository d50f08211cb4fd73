"""Replays a request log against a running daemon."""

from copy import deepcopy
from typing import Any

import grpc

from admitd.band.validation.settings import lacks_horizon_setting
from admitd.errors import UnavailableError
from admitd.server.formats import FORMAT_0_2
from admitd.server.request_log.lines import LoggedCall
from admitd.server.request_log.replay.older_formats import format_of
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
            return Outcome(getattr(self._stub, logged.method)(_request_of(logged)))
        except grpc.RpcError as error:
            if error.code() is grpc.StatusCode.UNAVAILABLE:
                message = (
                    f"no answer from {self._address}; is the daemon running? {error.details()}"
                )
                raise UnavailableError(message) from None
            return Outcome(error_code=error.code().name, error_message=error.details() or "")

    def close(self) -> None:
        self._channel.close()


def _request_of(logged: LoggedCall) -> Any:
    """The request to send, with any default that is newer than the line's format turned off."""
    request = logged.request
    is_old_put = logged.method == "PutBand" and format_of(logged) <= FORMAT_0_2
    if is_old_put and lacks_horizon_setting(request.band):
        request = deepcopy(request)
        request.band.propagation.terrain.gain_toward_horizon = False
    return request
