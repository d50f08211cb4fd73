"""The daemon's band as the gateway uses it: its calls, its settings, and the timers they allow."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import structlog

from admitd.client import Client
from admitd.errors import NotFoundError, SetupError
from admitd.sas.protocol import GRACE_S, LONGEST_WINDOW_S
from admitd.v1 import admission_pb2 as pb

_log = structlog.get_logger()

_DEFAULT_SETTLE_S = 2
_SHORT_SETTLE_WINDOW_S = 60
_LONGEST_INTERVAL_S = 60
# A radio stays on air if it loses one heartbeat.
_HEARTBEATS_A_WINDOW = 3
_LINKS_A_CALL = 5_000

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Terms:
    """The operator's choices about what radios are granted and told."""

    grant_duration_s: int
    allow_short_settle: bool
    served_radius_m: float | None
    rule_applied: str


class Band:
    """One band of a daemon. Its calls wait in threads, and raise the errors of `admitd.errors`."""

    def __init__(self, client: Client, name: str, terms: Terms) -> None:
        """Raises SetupError if the band's settings do not suit the terms."""
        self.name, self._client, self._terms = name, client, terms
        # A heartbeat never waits for a thread behind slow decisions.
        self._quick, self._slow = ThreadPoolExecutor(16), ThreadPoolExecutor(4)
        self._described, self._described_at_s = client.get_band(name), time.monotonic()
        if not self.window_s:
            raise SetupError(self.settle_complaint())
        defaults = self.settings.defaults
        has_limits = defaults.HasField("min_sinr_db") and (
            defaults.HasField("noise_dbm") or defaults.HasField("noise_figure_db")
        )
        if terms.served_radius_m and not has_limits:
            raise SetupError("--served-radius-m needs a band with a default SINR and noise")
        if self.has_short_settle:
            _log.warning("radios may transmit for longer than the band's settle after a change")

    @property
    def settings(self) -> pb.Band:
        return self._described.band

    @property
    def has_short_settle(self) -> bool:
        return self._settle_s <= GRACE_S

    @property
    def window_s(self) -> int:
        """How far ahead a transmitExpireTime may be; 0 if no radio may transmit."""
        window_s = self._settle_s - GRACE_S
        if self.has_short_settle:
            window_s = _SHORT_SETTLE_WINDOW_S if self._terms.allow_short_settle else 0
        return min(window_s, LONGEST_WINDOW_S, self._terms.grant_duration_s // 2)

    @property
    def heartbeat_interval_s(self) -> int:
        if not self.window_s:
            return _LONGEST_INTERVAL_S
        return min(max(self.window_s // _HEARTBEATS_A_WINDOW, 1), _LONGEST_INTERVAL_S)

    def settle_complaint(self) -> str:
        return (
            f"the band {self.name!r} has a settle of {self._settle_s} s, but a radio may transmit"
            f" for {GRACE_S} s after its permission ends. Put the band again with a settle above"
            f" that, such as --settle {GRACE_S + LONGEST_WINDOW_S}s, or give --allow-short-settle"
        )

    async def refresh(self) -> None:
        """Fetches the band's settings again."""
        asked_s = time.monotonic()
        described = await _run(self._quick, partial(self._client.get_band, self.name))
        # Not by revision, which goes back when the daemon's store is restored from a backup.
        if asked_s >= self._described_at_s:
            had_window = self.window_s > 0
            self._described, self._described_at_s = described, asked_s
            if had_window and not self.window_s:
                _log.error("suspending all radios", reason=self.settle_complaint())

    async def admit(
        self, links: Sequence[pb.Link], priority: int, lease_s: float
    ) -> Sequence[pb.Decision]:
        """Asks for adaptive links that do not wait if they are refused."""
        candidates = [pb.Candidate(link=link, adaptive=True) for link in links]
        admit = partial(
            self._client.admit,
            self.name,
            candidates,
            lease_s=lease_s,
            no_wait=True,
            priority=priority,
        )
        return (await _run(self._slow, admit)).decisions

    async def renew(self, link_ids: Sequence[str], lease_s: float) -> dict[str, pb.Renewal]:
        """Extends leases. Afterwards `settings` are at least as new as the renewals."""
        if not link_ids:
            return {}
        renew = partial(self._client.renew, self.name, link_ids, lease_s=lease_s)
        response = await _run(self._quick, renew)
        if response.revision != self._described.revision:
            await self.refresh()
        return {renewal.link_id: renewal for renewal in response.renewals}

    async def release(self, link_ids: Sequence[str]) -> None:
        for start in range(0, len(link_ids), _LINKS_A_CALL):
            some = link_ids[start : start + _LINKS_A_CALL]
            with suppress(NotFoundError):  # A band that is gone holds no links.
                await _run(self._quick, partial(self._client.release, self.name, some))

    async def find_room(self, links: Sequence[pb.Link]) -> Sequence[pb.Room]:
        """The room for each link on its own frequencies."""
        return (await _run(self._slow, partial(self._client.find_room, self.name, links))).rooms

    @property
    def _settle_s(self) -> int:
        adaptation = self.settings.adaptation
        return adaptation.settle.seconds if adaptation.HasField("settle") else _DEFAULT_SETTLE_S


async def _run(threads: ThreadPoolExecutor, call: Callable[[], _Result]) -> _Result:
    return await asyncio.get_running_loop().run_in_executor(threads, call)
