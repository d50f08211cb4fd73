"""Where the page's base map comes from, once its viewer switches it on."""

import re
from dataclasses import dataclass, replace

# Allows only a plain origin, so that an address cannot add to the page's Content Security Policy.
_ADDRESS = re.compile(r"(https?://([a-z0-9.-]+)(?::[0-9]{1,5})?)/\S*", re.IGNORECASE | re.ASCII)
_PLACEHOLDERS = {"{z}", "{x}", "{y}"}


@dataclass(frozen=True)
class TileSource:
    """A server of Web Mercator tiles, and the credit that the page shows with them."""

    # With {z}, {x} and {y}.
    address: str
    # The address's scheme, host and port.
    origin: str
    attribution: str
    # Where the attribution leads, if anywhere.
    terms: str = ""
    # Whether its server demands a Referer, which a page opened from a file cannot send.
    needs_referer: bool = False


OPENSTREETMAP = TileSource(
    "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    "https://tile.openstreetmap.org",
    "© OpenStreetMap contributors",
    "https://www.openstreetmap.org/copyright",
    needs_referer=True,
)


def tile_source(address: str, attribution: str = "") -> TileSource:
    """The source at `address`, credited to its host unless told otherwise. Raises ValueError."""
    # Published addresses often hold {s} for a subdomain and {r} for pixel density.
    plain = address.replace("{s}", "a").replace("{r}", "")
    match = _ADDRESS.fullmatch(plain)
    if not match or set(re.findall(r"\{.*?\}", plain)) != _PLACEHOLDERS:
        example = "https://tiles.example/{z}/{x}/{y}.png"
        raise ValueError(f"{address!r} is not an address of tiles, such as {example}")
    if f".{match[2].lower().rstrip('.')}".endswith((".openstreetmap.org", ".osm.org")):
        credit = attribution or OPENSTREETMAP.attribution
        return replace(OPENSTREETMAP, address=plain, origin=match[1], attribution=credit)
    return TileSource(plain, match[1], attribution or f"Tiles from {match[2]}")
