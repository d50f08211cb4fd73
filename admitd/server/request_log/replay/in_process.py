"""Replays a request log without a daemon."""

import time

from admitd.errors import CallError
from admitd.server.call import Call
from admitd.server.embedded import EmbeddedService
from admitd.server.request_log.lines import LoggedCall
from admitd.server.request_log.replay.runner import Outcome
from admitd.v1 import admission_pb2 as pb


class InProcess:
    """A replay target on a scratch store.

    It imposes the log's times and callers, and the decisions that depended on timing.
    """

    imposes_times = True

    def __init__(self) -> None:
        # A line without a time has that of the line before.
        self._now_ns = time.time_ns()
        self._service = EmbeddedService(clock=lambda _: self._now_ns)

    def run(self, logged: LoggedCall) -> Outcome:
        if logged.time_ns is not None:
            self._now_ns = logged.time_ns
        call, recorded = Call(logged.caller), logged.response
        if logged.commit:
            call.own_grants_only = logged.commit.own_grants_only
            call.recorded_base_revision = logged.commit.base_revision
        if isinstance(recorded, pb.AdmitResponse) and (recorded.cut_short or recorded.overtaken):
            call.recorded_admission = recorded
        try:
            response = self._service.call(logged.method, logged.request, call)
        except CallError as error:
            return Outcome(error_code=error.code, error_message=str(error))
        sequence = self._service.store.head(logged.commit.band).sequence if logged.commit else None
        return Outcome(response, sequence=sequence)

    def close(self) -> None:
        self._service.close()
