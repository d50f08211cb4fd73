"""How large a file may be. Each reader counts before it parses, so that a refusal is quick."""

from admitd.files.input_error import InputError

MOST_BYTES = 400 * 2**20
"""The largest file, and the most that an XLSX or KMZ file may unpack to."""
MOST_ROWS = 5_000_000
"""The most rows in a file. `Schema.most_rows` is a lower limit on those that pass `--where`."""
MOST_TEXT_CELLS = 100_000_000
MOST_MARKUP_CELLS = 20_000_000
"""The most cells in XLSX, GeoJSON or KML, which cost several times as much to read as CSV."""
MOST_LINE_CHARACTERS = 2**20
HEADER_WITHIN = 100
"""The header must be within this many lines of the top. Early counts of rows allow for them."""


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
