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
from admitd.map.shapes import Shapes, place_of, shapes_of
from admitd.places import place_text
from admitd.v1 import admission_pb2 as pb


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
    shapes: Shapes | None = None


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

    def shapes_in_metres(self) -> list[Shapes | None]:
        return [link.shapes and link.shapes.projected(self.projection) for link in self.links]

    def extent_m(self) -> list[Point]:
        """The points on a flat map that it must show, areas and further radios included."""
        pairs = zip(self.ends_in_metres(), self.shapes_in_metres(), strict=True)
        return self.extent((*ends, *(shapes.points() if shapes else ())) for ends, shapes in pairs)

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
    # Explain does not know of a dry run's grants, which may move the tightest place.
    knows_spots = not (caption and caption.dry_run)
    spots = [
        *(
            _tightest(s, noted) if knows_spots else None
            for s, noted in zip(on_air, notes, strict=False)
        ),
        *(d.blocking_radio if d.HasField("blocking_radio") else None for _, d in refused),
    ]
    links = [
        _map_link(link, *_noted(link, style, facts, name, noted, band), noted, kind, spot)
        for (link, style, facts), name, noted, spot in zip(
            described, names, notes, spots, strict=True
        )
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


def _tightest(status: pb.LinkStatus, notes: Notes) -> pb.Radio | None:
    """Of a link with several receiving places, the one that has used the most of its budget."""
    heard = notes.explained.heard if notes.explained and status.budget_used > 0 else ()
    return heard[0].to_radio if heard and heard[0].HasField("to_radio") else None


def _commonest_kind(links: Iterable[pb.Link]) -> str | None:
    """The kind of position that most radios have, `geo` or `local`; None if none has one."""
    radios = (radio for link in links for radio in (link.transmitter, link.receiver))
    kinds = Counter(filter(None, (radio.WhichOneof("position") for radio in radios)))
    return kinds.most_common(1)[0][0] if kinds else None


def _map_link(
    link: pb.Link,
    style: legend.Style,
    facts: Facts,
    notes: Notes,
    kind: str | None,
    spot: pb.Radio | None,
) -> MapLink:
    radios = link.transmitter, link.receiver
    placed = [(radio, end) for radio in radios if (end := place_of(radio, kind))]
    on_air = facts["outcome"] in ("incumbent", "admitted")
    if spot:
        facts["nearest_limit" if on_air else "blocking_radio"] = place_text(spot)
    shapes = shapes_of(link, kind, spot, on_air=on_air) if placed else None
    ends = tuple(end for _, end in placed)
    return MapLink(style, facts, link, notes, tuple(r for r, _ in placed), ends, shapes)
