"""Follows a band for the live map. Watch names the changed links, and only those are listed."""

import json
import queue
import secrets
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from admitd.errors import CallError, NotFoundError
from admitd.map.live import LiveScene, card_data
from admitd.map.notes import Notes
from admitd.planning.history import sentence
from admitd.planning.listing import EVERY_ROLE, list_roles
from admitd.planning.maps.paths import Explainer, subject_of
from admitd.v1 import admission_pb2 as pb
from admitd.wording import printable

if TYPE_CHECKING:
    from admitd.client import Client, Watch
    from admitd.radio.terrain import ElevationData

# The page lists this many of the band's events, of a link's, and of the next starts and ends.
_LISTED = 50
# Watch tells neither of refusals nor of an outage, so a quiet band is asked this often.
_HEARTBEAT_S = 1.0
# Changes gather between two updates: for as long as the last took, within these bounds. That
# spares the daemon and the processor when a large band is busy.
_LEAST_PAUSE_S, _MOST_PAUSE_S = 0.1, 0.5


class Published(NamedTuple):
    """A JSON text for the page, and a version that changes when the text does."""

    version: str = ""
    text: str = ""

    def updated(self, value: Any) -> "Published":
        text = json.dumps(value, separators=(",", ":"), allow_nan=False)
        return self if text == self.text else Published(secrets.token_hex(8), text)


class Follower:
    """Keeps a band's map data current. Making one lists the band, or raises a `CallError`."""

    def __init__(self, client: "Client", band: str) -> None:
        self._client, self._band = client, band
        self.live = LiveScene()
        # `PageData`, and `News` in assets/live.js. They are apart, as the first is large.
        self.links = self.news = Published()
        self._news: dict[str, Any] = {}
        self._incumbents: dict[str, pb.LinkStatus] = {}
        self._revision = self._update(None)

    def run(self) -> None:
        """Follows the band for ever. After any failure it says so, and lists the band anew."""
        is_listed = True
        while True:
            try:
                if not is_listed:
                    self._revision = self._update(None)
                self._follow()
            except CallError as error:
                lost = "" if isinstance(error, NotFoundError) else "Lost the daemon: "
                self._publish(trouble=f"{lost}{error}")
                time.sleep(_HEARTBEAT_S)
            is_listed = False

    def card(self, link_id: str, ground: "ElevationData | None") -> dict[str, Any]:
        """A link's history and, if the band holds it, its present facts. Any thread may ask."""
        listing = self._client.list_events(self._band, link_id=link_id, limit=_LISTED)
        card = {"events": _told(listing.events), "has_more": bool(listing.next_page_token)}
        for status in list_roles(self._client, self._band, EVERY_ROLE, link_ids=[link_id]).links:
            notes = Notes()
            if subject := subject_of(status, notes):
                Explainer(self._client, self._band).explain([subject], ())
            card |= card_data(self.live.scene.band, status, notes, ground)
        return card

    def _follow(self) -> None:
        """Applies what Watch tells. Returns if Watch fails to tell of the band's revision."""
        told: queue.SimpleQueue[pb.WatchResponse] = queue.SimpleQueue()
        with self._client.watch(self._band, start_revision=self._revision + 1) as watch:
            threading.Thread(target=_pass_on, args=(watch, told), daemon=True).start()
            was_behind = False
            while True:
                if changes := _take_all(told):
                    began_s = time.monotonic()
                    self._update(changes)
                    took_s = time.monotonic() - began_s
                    time.sleep(min(max(took_s, _LEAST_PAUSE_S), _MOST_PAUSE_S))
                    self._revision, was_behind = changes[-1].revision, False
                    continue
                is_behind = self._client.get_band(self._band).revision != self._revision
                if was_behind and is_behind:
                    return
                was_behind = is_behind
                self._publish(events=self._latest_events())

    def _update(self, changes: Sequence[pb.WatchResponse] | None) -> int:
        """Lists the links that `changes` name, or with None all.

        Returns the revision from before the listings. One may be ahead of it, and Watch then names
        its newer links once more.
        """
        band = self._client.get_band(self._band)
        is_whole = changes is None or any(change.settings_changed for change in changes)
        link_ids = {link_id for change in changes or () for link_id in _named(change)}
        is_whole |= 2 * len(link_ids) > band.grant_count
        statuses = []
        if is_whole or link_ids:
            for role in pb.ROLE_SECONDARY, pb.ROLE_WAITING:
                statuses += self._list(role, () if is_whole else link_ids)
        # Any change may alter how much of an incumbent's budget is used, and so its colour.
        incumbents = [*self._list(pb.ROLE_INCUMBENT), *self._list(pb.ROLE_SCHEDULED)]
        known, self._incumbents = self._incumbents, {each.link.id: each for each in incumbents}
        statuses += [
            status
            for link_id, status in self._incumbents.items()
            if is_whole or link_id in link_ids or known.get(link_id) != status
        ]
        self.live.update(band.band, statuses, None if is_whole else link_ids)
        self.links = self.links.updated(self.live.data())
        self._publish(
            trouble="",
            revision=band.revision if changes is None else changes[-1].revision,
            subtitle=self.live.scene.subtitle,
            frame=self.live.scene.frame,
            scheduled=_scheduled(incumbents),
            events=self._latest_events(),
        )
        return band.revision

    def _list(self, role: pb.Role.ValueType, link_ids: Iterable[str] = ()) -> list[pb.LinkStatus]:
        return list(self._client.list_links(self._band, role=role, link_ids=link_ids).links)

    def _latest_events(self) -> list[dict[str, str]]:
        return _told(self._client.list_events(self._band, limit=_LISTED).events)

    def _publish(self, **news: Any) -> None:
        self._news |= news
        self.news = self.news.updated(self._news)


def _pass_on(watch: "Watch", told: "queue.SimpleQueue[pb.WatchResponse]") -> None:
    # The heartbeat finds out why a watch has ended.
    with suppress(CallError):
        for change in watch:
            told.put(change)


def _take_all(told: "queue.SimpleQueue[pb.WatchResponse]") -> list[pb.WatchResponse]:
    """The changes that are waiting, or that come within a heartbeat."""
    try:
        first = told.get(timeout=_HEARTBEAT_S)
    except queue.Empty:
        return []
    return [first, *(told.get() for _ in range(told.qsize()))]


def _named(change: pb.WatchResponse) -> list[str]:
    """The id of every link that a revision added, changed or removed."""
    return [
        *(*change.granted, *change.released, *change.expired, *change.stopped_waiting),
        *(each.link_id for each in change.revoked),
        *(each.link_id for each in change.adjusted),
        *(*change.incumbents_put, *change.incumbents_removed),
        *(*change.incumbents_scheduled, *change.incumbents_unscheduled),
    ]


def _told(events: Iterable[pb.Event]) -> list[dict[str, str]]:
    """Events as the page lists them: `Item` in assets/live.js."""
    return [
        {"time": each.time.ToJsonString(), "id": each.link_id, "text": printable(sentence(each))}
        for each in events
    ]


def _scheduled(incumbents: Iterable[pb.LinkStatus]) -> list[dict[str, str]]:
    """The incumbents' next starts and ends, the soonest first."""
    due = []
    for status in incumbents:
        if status.role == pb.ROLE_SCHEDULED:
            due.append((status.start_time, status.link.id, "starts"))
        if status.HasField("end_time"):
            due.append((status.end_time, status.link.id, "ends"))
    return [
        {"time": when.ToJsonString(), "id": link_id, "text": printable(f"{link_id} {verb}.")}
        for when, link_id, verb in sorted(due, key=lambda each: each[0].ToNanoseconds())[:_LISTED]
    ]
