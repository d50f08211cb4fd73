"""Replays a request log without a daemon."""

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from admitd.band.plan import UnsafeChangeError
from admitd.band.validation.earlier_rules import rules_of_0_2
from admitd.errors import CallError
from admitd.server.call import Call, OwnCall
from admitd.server.embedded import EmbeddedService
from admitd.server.formats import FORMAT_0_2
from admitd.server.request_log.lines import LoggedCall
from admitd.server.request_log.replay.comparison import other_powers, other_set
from admitd.server.request_log.replay.older_formats import (
    format_of,
    is_known_change,
    may_decide_otherwise,
)
from admitd.server.request_log.replay.runner import Outcome
from admitd.server.schedules import Schedules
from admitd.v1 import admission_pb2 as pb


class InProcess:
    """A replay target on a scratch store.

    It imposes the log's times and callers, and the decisions that depended on timing. Where an
    older release chose another safe set or other powers than this version would, it says so and
    follows the log, so that the later lines meet the band that they were recorded on.
    """

    imposes_times = True

    def __init__(self, terrain: Mapping[str, Path] | None = None) -> None:
        # A line without a time has that of the line before.
        self._now_ns = time.time_ns()
        self._service = EmbeddedService(clock=lambda _: self._now_ns, terrain=terrain)

    def run(self, logged: LoggedCall) -> Outcome:
        if logged.time_ns is not None:
            self._now_ns = logged.time_ns
        try:
            # A daemon logs scheduled changes as lines. A hand-written log needs them applied here.
            if not logged.commit:
                self._apply_schedules()
            outcome = self._answer(logged)
        except CallError as error:
            return Outcome(error_code=error.code, error_message=str(error))
        if not logged.commit:
            return outcome
        return replace(outcome, sequence=self._service.store.head(logged.commit.band).sequence)

    def close(self) -> None:
        self._service.close()

    def _apply_schedules(self) -> None:
        for live_band in self._service.bands.existing():
            Schedules(self._service).apply_due(live_band, OwnCall())

    def _answer(self, logged: LoggedCall) -> Outcome:
        recorded = logged.response
        if isinstance(recorded, pb.AdmitResponse):
            if recorded.cut_short or recorded.overtaken:
                return Outcome(self._call(logged, imposed=recorded))
            if may_decide_otherwise(logged):
                return self._admit_as_recorded(logged, recorded)
        if isinstance(recorded, pb.ReplanResponse) and recorded.cut_short:
            return Outcome(self._call(logged, imposed=recorded))
        return Outcome(self._call(logged))

    def _admit_as_recorded(self, logged: LoggedCall, recorded: pb.AdmitResponse) -> Outcome:
        """Decides in a dry run, to compare, and then commits the recorded set if that is safe."""
        dry_run = pb.AdmitRequest()
        dry_run.CopyFrom(logged.request)
        dry_run.options.dry_run = True
        own = self._call(replace(logged, request=dry_run))
        number, other = format_of(logged), other_set(recorded, own)
        if not other and number == FORMAT_0_2:
            other = other_powers(recorded, own)
        if not other:
            return Outcome(self._call(logged, imposed=own))
        try:
            followed = self._call(logged, imposed=recorded)
        except UnsafeChangeError as error:
            remark = f"the log's decisions cannot be followed: {error}"
            return Outcome(self._call(logged, imposed=own), remarks=(remark,))
        if other_set(recorded, followed):
            return Outcome(followed, remarks=("not all that the log admits fits alone",))
        told = (f"{other} Both are safe; replay follows the log.",)
        if is_known_change(number, recorded, own):
            return Outcome(followed, notes=told)
        return Outcome(followed, remarks=told)

    def _call(
        self, logged: LoggedCall, imposed: pb.AdmitResponse | pb.ReplanResponse | None = None
    ) -> Any:
        """Runs the call. Given `imposed`, it takes that answer's decisions and does not search."""
        call = Call(logged.caller, recorded_search=imposed, format=format_of(logged))
        if logged.commit:
            call.own_grants_only = logged.commit.own_grants_only
            call.recorded_base_revision = logged.commit.base_revision
        with rules_of_0_2(call.format <= FORMAT_0_2):
            return self._service.call(logged.method, logged.request, call)
