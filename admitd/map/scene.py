"""The scene that every map format draws: each link's style, properties and position."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from admitd.map import legend
from admitd.map.facts import Facts, defaults_of, facts_on_air, facts_refused
from admitd.map.notes import Notes, names_of
from admitd.map.projection import Point, Projection, azimuthal_projection
from admitd.map.room import RoomLayer
from admitd.v1 import admission_pb2 as pb

_FARTHEST_M = 1e8


@dataclass(frozen=True)
class Caption:
    """A map's title, and any remark to show with it."""

    # By default, the band's name.
    title: str = ""
    # A caution for the map's reader, shown with the title.
    remark: str = ""
    dry_run: bool = False
    # True for a band as it was, whose links lack the figures that need physics.
    is_past: bool = False


@dataclass(frozen=True)
class MapLink:
    """One link on a map: how it looks, what is said about it, and where its ends are."""

    style: legend.Style
    facts: Facts
    link: pb.Link
    notes: Notes
    # The transmitter, then the receiver, leaving out one that has no place on this map.
    radios: tuple[pb.Radio, ...]
    # The position of each of `radios`.
    ends: tuple[Point, ...]


@dataclass(frozen=True)
class Scene:
    """A whole map, independent of the file format."""

    band: pb.Band
    title: str
    subtitle: str
    # Whether ends are (longitude, latitude), or else metres (east, north).
    geographic: bool
    # The links on air come first.
    links: list[MapLink]
    room: RoomLayer | None = None
    caption: Caption = field(default_factory=Caption)
    # For a live map, whose projection must not follow its links about.
    fixed_projection: Projection | None = None

    @cached_property
    def projection(self) -> Projection | None:
        """The map's projection. None if the positions are flat already, or there are none."""
        if self.room:
            return self.room.grid.projection
        if self.fixed_projection:
            return self.fixed_projection
        points = self.extent(link.ends for link in self.links)
        return azimuthal_projection(points) if self.geographic and points else None

    @property
    def frame(self) -> str:
        """Names the projection: scenes of one frame put the same position in the same place."""
        return repr(self.projection and self.projection.middle_m)

    def ends_in_metres(self) -> list[tuple[Point, ...]]:
        """Each link's ends on a flat map, in metres east and north."""
        project = self.projection
        return [tuple(map(project, link.ends)) if project else link.ends for link in self.links]

    def extent(self, ends: Iterable[tuple[Point, ...]]) -> list[Point]:
        """The `ends` that the map must show: not those of bad rows, which may lie anywhere."""
        pairs = [(link, end) for link, both in zip(self.links, ends, strict=True) for end in both]
        return [end for link, end in pairs if link.style.judged] or [end for _, end in pairs]

    def legend(self) -> dict[legend.Style, int]:
        """The styles to explain, in order, with the number of links in each."""
        counts = Counter(link.style for link in self.links)
        always = () if self.caption.is_past else legend.ALWAYS_SHOWN
        return {s: counts[s] for s in legend.STYLES if counts[s] or s in always}

    def impaired_count(self) -> int:
        return sum(bool(link.facts.get("impaired")) for link in self.links)

    def omissions(self) -> str:
        """A sentence about the links that cannot be drawn, if there are any."""
        if not self.links:
            return "The band has no links."
        missing = sum(not link.ends for link in self.links)
        if missing == len(self.links):
            return "No link has a position to draw."
        if missing == 1:
            return "1 link has no position to draw."
        return f"{missing:,} links have no position to draw." if missing else ""


def build_scene(
    band: pb.Band,
    on_air: Sequence[pb.LinkStatus],
    refused: Sequence[tuple[pb.Candidate, pb.Decision]],
    notes: Sequence[Notes] = (),
    room: RoomLayer | None = None,
    caption: Caption | None = None,
) -> Scene:
    """The map of a band's links on air and of refused candidates, with `notes` in that order."""
    # Only a malformed candidate can differ from the band in its kind of position.
    kind = (
        _commonest_kind(status.link for status in on_air)
        or _commonest_kind(c.link for c, d in refused if d.refusal != pb.REFUSAL_INVALID)
        or _commonest_kind(candidate.link for candidate, _ in refused)
    )
    described = [
        *((s.link, legend.style_on_air(s), facts_on_air(s, band)) for s in on_air),
        *((c.link, legend.style_refused(d), facts_refused(c, d, band)) for c, d in refused),
    ]
    if caption and caption.is_past:
        described = [(link, *_without_physics(style, facts)) for link, style, facts in described]
    notes = notes or [Notes()] * len(described)
    names = names_of([link for link, _, _ in described], notes)
    links = [
        _map_link(link, *_noted(link, style, facts, name, noted, band), noted, kind)
        for (link, style, facts), name, noted in zip(described, names, notes, strict=True)
    ]
    span = f"{band.frequency.low_hz / 1e6:.10g} to {band.frequency.high_hz / 1e6:.10g} MHz"
    geographic = room.grid.projection is not None if room else kind != "local"
    caption = caption or Caption()
    title = ("Dry run: " if caption.dry_run else "") + (caption.title or band.name)
    return Scene(band, title, span, geographic, links, room, caption)


def _without_physics(style: legend.Style, facts: Facts) -> tuple[legend.Style, Facts]:
    """A link of a past listing, in which a budget of 0 means only that it is not known."""
    known = {name: fact for name, fact in facts.items() if name not in ("budget_used", "impaired")}
    return legend.PAST_INCUMBENT if facts["outcome"] == "incumbent" else style, known


def _noted(
    link: pb.Link, style: legend.Style, facts: Facts, name: str, notes: Notes, band: pb.Band
) -> tuple[legend.Style, Facts]:
    """A link's style and facts, with what its notes add."""
    facts = facts | notes.facts | ({} if name == link.id else {"name": name})
    if style.judged and facts["outcome"] not in ("incumbent", "scheduled"):
        facts |= {
            k: v for k, v in defaults_of(link, band, notes.explained).items() if k not in facts
        }
    if facts["outcome"] == "admitted" and facts.get("dry_run"):
        # The daemon cannot tell what links that are not on air would hear of each other.
        facts.pop("budget_used", None)
        style = legend.WOULD_BE_GRANTED
    return style, facts


def _commonest_kind(links: Iterable[pb.Link]) -> str | None:
    """The kind of position that most radios have, `geo` or `local`; None if none has one."""
    radios = (radio for link in links for radio in (link.transmitter, link.receiver))
    kinds = Counter(filter(None, (radio.WhichOneof("position") for radio in radios)))
    return kinds.most_common(1)[0][0] if kinds else None


def _map_link(
    link: pb.Link, style: legend.Style, facts: Facts, notes: Notes, kind: str | None
) -> MapLink:
    radios = link.transmitter, link.receiver
    placed = [(radio, end) for radio in radios if (end := _place(radio, kind))]
    return MapLink(
        style, facts, link, notes, tuple(r for r, _ in placed), tuple(end for _, end in placed)
    )


def _place(radio: pb.Radio, kind: str | None) -> Point | None:
    """Where a radio is drawn. None for a position that is absent, of the other kind, or absurd."""
    if kind is None or radio.WhichOneof("position") != kind:
        return None
    if kind == "geo":
        longitude, latitude = radio.geo.longitude_deg, radio.geo.latitude_deg
        return (longitude, latitude) if abs(longitude) <= 180 and abs(latitude) <= 90 else None
    x_m, y_m = radio.local.x_m, radio.local.y_m
    return (x_m, y_m) if abs(x_m) <= _FARTHEST_M and abs(y_m) <= _FARTHEST_M else None
