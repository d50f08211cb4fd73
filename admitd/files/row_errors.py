"""Collects the errors in a table's rows, and rewrites the daemon's to name rows and columns."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from admitd.errors import InvalidArgumentError
from admitd.files.columns import HEIGHT_COLUMNS, POWER_COLUMNS
from admitd.files.input_error import InputError
from admitd.files.tables.row import Row, RowError
from admitd.files.tables.table import Table

_Record = TypeVar("_Record")

_RANGE = "low_mhz", "high_mhz", "center_mhz", "bandwidth_mhz", "channel", "channels"
# The columns that each field may have come from, where that is not just the one of its name.
_COLUMNS = {
    "latitude_deg": ("lat",),
    "longitude_deg": ("lon",),
    "height_m": HEIGHT_COLUMNS,
    "z_m": HEIGHT_COLUMNS,
    "elevation_deg": ("elevation_deg", "downtilt_deg"),
    "power_dbm": POWER_COLUMNS,
    "loss_db": ("loss_db", "rssi_dbm", "indoor_loss_db"),
    "area": ("area", "radius_m"),
    "noise_figure_db": ("noise_figure_db", "noise_dbm"),
    "geo": ("lat", "lon"),
    "local": ("x_m", "y_m"),
    "position": ("lat", "lon", "x_m", "y_m"),
}
_ENDS = "transmitter", "receiver"
_KINDS_SHOWN = 5


def read_all(
    table: Table,
    read: Callable[[Row], Iterable[tuple[Row, _Record]]],
    key: Callable[[_Record], Hashable] | None = None,
    repeated: str = "",
) -> list[tuple[Row, _Record]]:
    """Applies `read` to every row, or raises one InputError for all bad rows.

    Two records with the same `key` are an error, worded by `repeated` with the first row's place.
    """
    records = []
    problems: list[str] = []
    first_rows: dict[Hashable, Row] = {}
    for row in table.rows():
        try:
            row.check_shape()
            for entry in read(row):
                if key and (first := first_rows.setdefault(key(entry[1]), row)) is not row:
                    raise row.error(None, repeated.format(first.place))
                records.append(entry)
        except RowError as error:
            problems.append(str(error))
    if problems:
        listed = "; ".join(by_kind(problems))
        raise InputError(listed if listed.startswith(table.name) else f"{table.name}, {listed}")
    return records


def blame(row: Row, complaint: str) -> str:
    """Rewrites the daemon's complaint about a link's field to name the row and columns at fault."""
    complaint = re.sub(r"^(\w+\[\d+\]\.)?(link\.)?", "", complaint)
    field, _, cause = complaint.partition(" ")
    first, name = field.partition(".")[0], field.rpartition(".")[2]
    if further := re.fullmatch(r"more_(\w+)s\[(\d+)\]", first):
        if any(map(row.has, ("more_receivers", "more_transmitters", "sector"))):
            return f"{row.place}: {complaint}"
        first, cause = further[1], f"{cause.rstrip('.')}, in part {int(further[2]) + 2}"
    if name.endswith("_corners"):
        return f"{row.place}: the corners of its polygon {cause}"
    if first.startswith(("frequency", "channels")):
        columns = [*_RANGE, *["duplex_spacing_mhz"] * row.backward]
        if given := list(filter(row.has, columns)):
            cause = re.sub(r"must be below \S*high_hz", "must rise from low to high", cause)
            return row.told_of(given, f"the range {cause}")
    prefix = ("tx_", "rx_")[_ENDS.index(first) ^ row.backward] if first in _ENDS else ""
    columns = [prefix + column for column in _COLUMNS.get(name, (name,))]
    if row.backward and name == "power_dbm" and row.has("back_power_dbm"):
        columns = ["back_power_dbm"]
    elif prefix and not any(map(row.has, columns)):  # These may name no end.
        columns += {"radius_m": ["radius_m"], "loss_db": ["indoor_loss_db"]}.get(name, [])
    if given := list(filter(row.filled, columns)) or list(filter(row.has, columns)):
        cause = re.sub(r"\b\w+_dbm?\b", lambda other: _own_name(row, other[0]), cause)
        return row.told_of(given, f"it {cause}")
    if prefix and name != first and row.has(f"{prefix}id"):  # It may come from a site.
        return row.told_of([f"{prefix}id"], f"its {name} {cause}")
    return f"{row.place}: {columns[0] if columns[0] in row.reading.schema else field} {cause}"


def _own_name(row: Row, field: str) -> str:
    return next(map(row.name_of, filter(row.has, _COLUMNS.get(field, (field,)))), field)


@contextmanager
def blaming(name: str, rows: Sequence[Row]) -> Iterator[None]:
    """Turns a call's error about `put[3]` or `losses[3]` into an InputError about `rows[3]`."""
    try:
        yield
    except InvalidArgumentError as error:
        if entry := re.match(r"(?:put|losses)\[(\d+)\]", str(error)):
            beyond = re.search("must (overlap|come within an octave of) the band", str(error))
            remedy = ". To leave out such rows, use --skip-outside-band" if beyond else ""
            raise InputError(f"{name}, {blame(rows[int(entry[1])], str(error))}{remedy}") from None
        raise


def by_kind(problems: Sequence[str]) -> list[str]:
    """The first problem of each kind, with a count, as one mistake often spoils a column."""
    kinds = defaultdict(list)
    for problem in problems:
        kinds[re.sub(r"'[^']*'|-?\d[\d.e+]*", "", problem)].append(problem.rstrip("."))
    return [
        first + (f" (and {len(others):,} more like it)" if others else "")
        for first, *others in sorted(kinds.values(), key=len, reverse=True)[:_KINDS_SHOWN]
    ]
