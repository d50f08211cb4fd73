"""The map as one HTML page, which loads nothing until its viewer asks for the base map."""

import base64
import hashlib
import html
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from importlib.resources import files
from string import Template
from typing import TYPE_CHECKING, Any

from admitd.map.beams import beams_of
from admitd.map.facts import Facts
from admitd.map.legend import RING
from admitd.map.notes import LISTED_PATHS, LISTED_USERS
from admitd.map.projection import Point
from admitd.map.scene import MapLink, Scene
from admitd.map.scripts import link_modules
from admitd.map.shapes import Shapes
from admitd.map.tiles import TileSource
from admitd.places import corners_of
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.radio.terrain import ElevationData

_LISTS = "tx_area", "rx_area", "more_transmitters", "more_receivers"


def render_page(
    scene: Scene,
    tiles: TileSource | None,
    ground: "ElevationData | None",
    *,
    is_live: bool = False,
) -> str:
    """The page's HTML, with its scripts, style and data inside it.

    A live page goes on to ask its own server for changes, and for the profiles of an open card.
    """
    script = link_modules("live" if is_live else "main", _asset)
    style = _asset("page.css") + (_asset("live.css") if is_live else "")
    ends_m = scene.ends_in_metres()
    data, image_sources = links_data(scene, ends_m), ["data:"]
    if scene.projection and tiles:
        data["base_map"] = asdict(tiles) | asdict(scene.projection)
        image_sources.append(tiles.origin)
    if scene.room:
        data["room"] = scene.room.page_data()
    if ground:
        data |= _terrain(scene, ground, with_profiles=not is_live)
    if is_live:
        data["frame"] = scene.frame
    return Template(_asset("page.html")).substitute(
        title=html.escape(scene.title),
        subtitle=html.escape(scene.subtitle),
        remark=html.escape(scene.caption.remark),
        connections="'self'" if is_live else "'none'",
        image_sources=" ".join(image_sources),
        style=style,
        style_hash=_policy_hash(style),
        script=script,
        script_hash=_policy_hash(script),
        # Without "<", no id can close the element that holds the data.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )


def links_data(scene: Scene, ends_m: Sequence[tuple[Point, ...]]) -> dict[str, Any]:
    """The links' data for the page's scripts: `PageData` in assets/types.d.ts."""
    legend, links = scene.legend(), scene.links
    numbers = {style: number for number, style in enumerate(legend)}
    return {
        "dry_run": scene.caption.dry_run,
        "omissions": scene.omissions(),
        "reserve": {field.name: value for field, value in scene.band.reserve.ListFields()},
        "ring": RING,
        "styles": [asdict(style) for style in legend],
        "style_numbers": [numbers[link.style] for link in links],
        "ends_m": [[round(m, 3) for end in ends for m in end] for ends in ends_m],
        "facts": _by_column([card_facts(link) for link in links]),
        "shapes": list(map(shapes_data, scene.shapes_in_metres())),
        # A list of pairs, because a JavaScript object would sort numeric headers first.
        "columns": list(_by_column([link.notes.columns for link in links]).items()),
        "beams": [list(beams_of(*each, scene)) for each in zip(links, ends_m, strict=True)],
        "paths": [_paths(link) for link in links],
        "outgoing_rows": [row for row, link in enumerate(links) if link.notes.outgoing],
    }


def card_facts(link: MapLink) -> Facts:
    """A link's facts, with counts in place of its lists of corners and of further radios."""
    if link.facts.keys().isdisjoint(_LISTS):
        return link.facts
    facts = {name: fact for name, fact in link.facts.items() if name not in _LISTS}
    own = link.link
    counts = {
        "tx_corner_count": len(corners_of(own.transmitter.area)),
        "rx_corner_count": len(corners_of(own.receiver.area)),
        "tx_more_count": len(own.more_transmitters),
        "rx_more_count": len(own.more_receivers),
    }
    return facts | {name: count for name, count in counts.items() if count}


def shapes_data(shapes: Shapes | None) -> dict[str, Any] | None:
    """`Shapes` in assets/types.d.ts, from shapes in metres."""
    if shapes is None:
        return None
    return vars(shapes) | {
        "areas": [[(round(x, 2), round(y, 2)) for x, y in outline] for outline in shapes.areas],
        "spokes": [[round(m, 2) for end in spoke for m in end] for spoke in shapes.spokes],
    }


def _by_column(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Turns rows into a list of values for each name, so the page holds each name once."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def _paths(link: MapLink) -> dict[str, Any] | None:
    """A card's lists: the budget's users, the links heard and loaded, and which lists are cut.

    Each path is the other link's id, the dBm received, and any share of a budget.
    """

    def brief(paths: Iterable[pb.Path], other: str) -> list[tuple[str, float, float | None]]:
        return [
            (
                getattr(path, other),
                round(path.received_dbm, 1),
                round(min(path.budget_share, 1e30), 4) if path.HasField("budget_share") else None,
            )
            for path in paths
        ]

    if not (explained := link.notes.explained):
        return None
    is_incumbent = link.facts["outcome"] == "incumbent"
    users = [path for path in explained.heard if is_incumbent and path.HasField("budget_share")]
    heard = [path for path in explained.heard if not (users and path.HasField("budget_share"))]
    lists = {
        "users": (users, "from_link_id", LISTED_USERS),
        "heard": (heard, "from_link_id", LISTED_PATHS),
        "caused": (list(explained.caused), "to_link_id", LISTED_PATHS),
    }
    return {
        **{name: brief(paths[:most], other) for name, (paths, other, most) in lists.items()},
        "cut": [name for name, (paths, _, most) in lists.items() if len(paths) > most],
    }


def _terrain(scene: Scene, ground: "ElevationData", *, with_profiles: bool) -> dict[str, Any]:
    """The shaded relief and the links' profiles."""
    from admitd.map.profiles import profiles_of
    from admitd.map.relief import shaded_relief

    extent_m = scene.room.grid.corners_m() if scene.room else scene.extent_m()
    relief = extent_m and scene.projection and shaded_relief(ground, scene.projection, extent_m)
    if not relief:
        return {}
    raster, *heights_m = relief
    place = {"west_m": raster.west_m, "north_m": raster.north_m, "side_m": raster.side_m}
    return {
        "relief": place | {"image": raster.data_url(), "heights_m": heights_m},
        "profiles": list(profiles_of(scene, ground)) if with_profiles else [],
    }


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _policy_hash(source: str) -> str:
    """The hash by which the page's Content Security Policy allows one inline script or style."""
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
