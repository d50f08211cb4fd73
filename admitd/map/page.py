"""The map as one HTML page that needs no network."""

import base64
import hashlib
import html
import json
from dataclasses import asdict
from importlib.resources import files
from string import Template
from typing import Any

from admitd.map.legend import INK, RING
from admitd.map.scene import Scene

# Joined into one module, in this order.
_SCRIPTS = ("links", "view", "paint", "canvas", "gestures", "filters", "details", "main")


def render_page(scene: Scene) -> str:
    """The page's HTML, with its scripts, style and data inside it."""
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    style = _asset("page.css")
    data = json.dumps(_data(scene), separators=(",", ":"), allow_nan=False)
    return Template(_asset("page.html")).substitute(
        title=html.escape(scene.title),
        subtitle=html.escape(scene.subtitle),
        omissions=html.escape(scene.omissions()),
        style=style,
        style_hash=_policy_hash(style),
        script=script,
        script_hash=_policy_hash(script),
        # Without "<", no id can close the element that holds the data.
        data=data.replace("<", "\\u003c"),
    )


def _data(scene: Scene) -> dict[str, Any]:
    """What the page's scripts read. Facts go column by column, so no row repeats their names."""
    legend = scene.legend()
    numbers = {style: number for number, style in enumerate(legend)}
    names = dict.fromkeys(name for link in scene.links for name in link.facts)
    return {
        "ring": {"path": RING, "colour": INK, "count": scene.impaired_count()},
        "styles": [asdict(style) | {"count": count} for style, count in legend.items()],
        "style_numbers": [numbers[link.style] for link in scene.links],
        "ends_m": [[round(m, 3) for end in ends for m in end] for ends in scene.ends_in_metres()],
        "facts": {name: [link.facts.get(name) for link in scene.links] for name in names},
    }


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _policy_hash(source: str) -> str:
    """The hash by which the page's Content Security Policy allows one inline script or style."""
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
