"""The scene of a live map, which is kept current a few links at a time."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from admitd.map.notes import Notes
from admitd.map.page import card_facts, links_data
from admitd.map.scene import MapLink, build_scene
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.radio.terrain import ElevationData

# A grant's facts that change with no revision naming the grant. Its card fetches them afresh.
_FLEETING = "sinr_db", "budget_used", "expire_time", "start_time"


class LiveScene:
    """A band's links as the page draws them. One thread updates it; any may read `scene`.

    The projection is chosen when the first links come, and stays, so that the reader's view does.
    """

    def __init__(self) -> None:
        self.scene = build_scene(pb.Band(), [], [])
        self._links: dict[str, MapLink] = {}

    def update(
        self, band: pb.Band, statuses: Sequence[pb.LinkStatus], dropped_ids: Collection[str] | None
    ) -> None:
        """Drops some links, or with None all, and then adds or replaces those of `statuses`."""
        if dropped_ids is None:
            self._links.clear()
        for link_id in dropped_ids or ():
            self._links.pop(link_id, None)
        news = build_scene(band, statuses, [])
        for status, link in zip(statuses, news.links, strict=True):
            if status.role in (pb.ROLE_SECONDARY, pb.ROLE_WAITING):
                for name in _FLEETING:
                    link.facts.pop(name, None)
            self._links[status.link.id] = link
        links = list(self._links.values())
        radio = next((link.radios[0] for link in links if link.radios), None)
        geographic = self.scene.geographic if radio is None else radio.HasField("geo")
        kept = self.scene.projection if geographic else None
        self.scene = replace(news, links=links, geographic=geographic, fixed_projection=kept)

    def data(self) -> dict[str, Any]:
        """All links, as the page's scripts read them."""
        return links_data(self.scene, self.scene.ends_in_metres())


def card_data(
    band: pb.Band, status: pb.LinkStatus, notes: Notes, ground: "ElevationData | None"
) -> dict[str, Any]:
    """A link's present facts, paths and terrain profiles: `CardData` in assets/live.js."""
    scene = build_scene(band, [status], [], [notes])
    profiles = []
    if ground:
        from admitd.map.profiles import profiles_of

        [profiles] = profiles_of(scene, ground)
    [paths] = links_data(scene, scene.ends_in_metres())["paths"]
    return {"facts": card_facts(scene.links[0]), "paths": paths, "profiles": profiles}
