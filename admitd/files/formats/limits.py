"""How large a file may be. Each reader counts before it parses, so that a refusal is quick."""

from admitd.files.input_error import InputError

MOST_BYTES = 400 * 2**20
"""Of a file, and of all that an XLSX or KMZ file unpacks to."""
MOST_ROWS = 5_000_000
"""Of a file. Fewer may be left once `--where` has picked among them: see `Schema.most_rows`."""
MOST_TEXT_CELLS = 100_000_000
MOST_MARKUP_CELLS = 20_000_000
"""Of XLSX, GeoJSON and KML, whose cells cost several times as much to read."""
MOST_LINE_CHARACTERS = 2**20
HEADER_WITHIN = 100
"""The lines that may hold a title and the header. Counts of rows allow for them."""


def check_rows(name: str, count: int, most: int) -> None:
    if count > most:
        remedy = "Split it" if most == MOST_ROWS else "Pick fewer with --where, or split it"
        raise InputError(f"{name} has more rows than the limit of {most:,}. {remedy}")


def check_cells(name: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(
            f"{name} has more cells than the limit of {most:,}. Remove the columns that are not "
            "needed, or split it"
        )
