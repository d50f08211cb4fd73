"""The flags that say where the base map of an HTML page comes from."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from admitd.files.input_error import InputError
from admitd.planning.options import About

if TYPE_CHECKING:
    from admitd.map.tiles import TileSource


@dataclass(frozen=True)
class BaseMap:
    """The server of a page's background tiles. The browser fetches them; admitd never does."""

    tiles: Annotated[
        str | None,
        About(
            "The tile server of the page's background map, with {z}, {x} and {y}, or "
            "`none`.  [default: OpenStreetMap]",
            "URL",
            variable="ADMITD_TILES",
        ),
    ] = None
    tiles_attribution: Annotated[
        str,
        About("The credit shown with the base map.", "TEXT", variable="ADMITD_TILES_ATTRIBUTION"),
    ] = ""

    def __post_init__(self) -> None:
        if self.tiles is not None:
            self.source()  # A bad address stops the command before anything is decided.

    def source(self) -> "TileSource | None":
        """The tile server, or None if the page is to have no base map."""
        from admitd.map.tiles import OPENSTREETMAP, tile_source

        if self.tiles == "none":
            return None
        try:
            return tile_source(self.tiles or OPENSTREETMAP.address, self.tiles_attribution)
        except ValueError as error:
            raise InputError(f"--tiles: {error}") from None
