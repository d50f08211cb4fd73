"""The arguments that several commands share."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from admitd.files.columns import CANDIDATES, INCUMBENTS, LOSSES, Schema
from admitd.planning.inputs.tables import LinkOptions
from admitd.planning.result import check_not_an_input
from admitd.planning.settings.band import BandSettings

FORMATS = "CSV, TSV, XLSX, GeoJSON, KML or KMZ."

BandName = Annotated[str, typer.Argument(metavar="BAND", help="The band's name.")]
At = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="Show the band as it was: at 14:05, 2026-03-01T14:05Z, or 2h ago."
    ),
]
IdPrefix = Annotated[str, typer.Option(metavar="TEXT", help="Put this before each link's id.")]
MapPath = Annotated[
    Path | None,
    typer.Option(
        "--map", metavar="FILE", help="Draw the outcome as .html, .svg, .geojson, .kml or .kmz."
    ),
]


@dataclass(frozen=True)
class Files:
    """The tables of a command that needs no daemon."""

    file: Annotated[Path, typer.Argument(metavar="FILE", help="The links that ask to transmit.")]
    incumbents: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The links to protect.")
    ] = None
    losses: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Measured path losses, which override the model."),
    ] = None

    def by_kind(self) -> dict[Schema, Path]:
        paths = {CANDIDATES: self.file, INCUMBENTS: self.incumbents, LOSSES: self.losses}
        return {schema: path for schema, path in paths.items() if path}

    def check_not_among(
        self, outputs: Sequence[Path | None], settings: BandSettings, layout: LinkOptions
    ) -> None:
        """Refuses to write over any file that the command reads."""
        tables = self.file, self.incumbents, self.losses
        check_not_an_input(outputs, [*tables, *layout.files(), *settings.files()])
