"""Runs logged calls again, and reports differing answers and lines that are missing."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from admitd.server.methods import band_name
from admitd.server.request_log.lines import LoggedCall
from admitd.server.request_log.replay.comparison import differences
from admitd.server.request_log.replay.lapses import Leases


@dataclass(frozen=True)
class Outcome:
    """The result of a replayed call: a response or an error."""

    response: Any | None = None
    error_code: str | None = None
    error_message: str = ""
    # The band's sequence number after the call, if the target knows it.
    sequence: int | None = None
    # Differences from the log that the response does not show.
    remarks: tuple[str, ...] = ()
    # Messages for the user that do not count as differences.
    notes: tuple[str, ...] = ()


class Target(Protocol):
    """Where logged calls are run. `imposes_times` says that each runs at its recorded time."""

    imposes_times: bool

    def run(self, logged: LoggedCall) -> Outcome: ...

    def close(self) -> None: ...


@dataclass
class _Progress:
    """How far a replay has come in one band: the sequence number and time of its last line."""

    sequence: int = 0
    time_ns: int = 0
    # The revisions and entries already reported as missing from the log.
    missing_revisions: int = 0
    missing_entries: int = 0
    # Only for a target with a clock of its own.
    leases: Leases = field(default_factory=Leases)
    has_lapsed: bool = False


@dataclass
class Replay:
    """One run through a log, which checks each answer and that no line is missing."""

    target: Target
    _bands: dict[str, _Progress] = field(default_factory=dict)
    # The latest time that a line has given.
    _now_ns: int | None = None

    def is_repeat(self, logged: LoggedCall) -> bool:
        """Whether the line has been seen, as when two replicas' logs overlap."""
        seen = self._bands.get(band_name(logged.request))
        if not (seen and logged.commit and logged.time_ns):
            return False
        return logged.commit.sequence <= seen.sequence and logged.time_ns <= seen.time_ns

    def run(self, logged: LoggedCall) -> tuple[Outcome, list[str]]:
        """The call's outcome, and each way in which that contradicts the log."""
        outcome = self.target.run(logged)
        compare_times = self.target.imposes_times and logged.time_ns is not None
        found = differences(
            logged, outcome.response, outcome.error_code, compare_times=compare_times
        )
        band = band_name(logged.request)
        is_first, progress = band not in self._bands, self._bands.setdefault(band, _Progress())
        self._now_ns = logged.time_ns or self._now_ns
        if not (self.target.imposes_times or progress.has_lapsed or self._now_ns is None):
            if lapsed := progress.leases.lapsed_at(self._now_ns):
                progress.has_lapsed = True
                outcome = replace(outcome, notes=(_about_lapse(band, lapsed), *outcome.notes))
            progress.leases.follow(logged, outcome.response, self._now_ns)
        return outcome, [*self._gaps(logged, outcome, is_first), *outcome.remarks, *found]

    def _gaps(self, logged: LoggedCall, outcome: Outcome, is_first: bool) -> list[str]:
        """A sentence on what the log lacks before this line, if anything. Each gap is told once."""
        band = band_name(logged.request)
        progress = self._bands[band]
        goes_back = logged.commit and logged.commit.sequence <= progress.sequence
        if logged.commit:
            progress.sequence, progress.time_ns = logged.commit.sequence, logged.time_ns or 0
        if logged.response is None:
            return []
        recorded = getattr(logged.response, "revision", 0)
        ahead = recorded - getattr(outcome.response, "revision", recorded)
        lacked_revisions = ahead - progress.missing_revisions if outcome.response else 0
        progress.missing_revisions += lacked_revisions
        lacked_entries = 0
        if logged.commit and outcome.sequence is not None and outcome.response is not None:
            lacked_entries = logged.commit.sequence - outcome.sequence - progress.missing_entries
            progress.missing_entries += lacked_entries

        if goes_back:
            return [f"the history of band {band!r} goes back here, as after a restore of the store"]
        if is_first and (outcome.error_code == "NOT_FOUND" or ahead > 0):
            return [f"the log lacks its start: band {band!r} was made before its first line"]
        # A daemon that has not seen a logged expiry lacks that revision, though the log is whole.
        if lacked_revisions > 0 and not progress.has_lapsed:
            return [
                f"the log lacks {lacked_revisions} revision(s) of band {band!r}"
                f" before revision {recorded}"
            ]
        if lacked_entries > 0:
            return [f"the log lacks {lacked_entries} line(s) of band {band!r} before this one"]
        return []


def _about_lapse(band: str, link_ids: list[str]) -> str:
    return (
        f"in the log, {len(link_ids)} lease(s) of band {band!r} had run out by this line, such as"
        f" that of {link_ids[0]!r}. The daemon goes by its own clock and may still hold those"
        " grants, so its answers may differ from here on. Replay without --server to repeat"
        " the expiries."
    )
