"""Retells the daemon's complaints about fields as complaints about rows and columns."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from admitd.errors import InvalidArgumentError
from admitd.files.input_error import InputError
from admitd.files.row import Row

_PREFIXES = {"transmitter": "tx_", "receiver": "rx_"}
_NAMES = {"latitude_deg": "lat", "longitude_deg": "lon"}
_KINDS_SHOWN = 5


def blame(row: Row, complaint: str) -> str:
    """The daemon's complaint about a field of a link, as one about the row that it came from."""
    complaint = re.sub(r"^(\w+\[\d+\]\.)?(link\.)?", "", complaint)
    field, _, cause = complaint.partition(" ")
    steps = field.split(".")
    column = _PREFIXES.get(steps[0], "") + _NAMES.get(steps[-1], steps[-1])
    if column in row.reading.schema:
        return str(row.error(column, f"it {cause}"))
    if steps[0] == "frequency":
        column = "center_mhz" if row.filled("center_mhz") else "low_mhz"
        return str(row.error("high_mhz" if steps[-1] == "high_hz" else column, complaint))
    return str(row.error(None, complaint))


@contextmanager
def blaming(name: str, rows: Sequence[Row]) -> Iterator[None]:
    """Retells the errors of a call whose repeated field has one entry for each of `rows`."""
    try:
        yield
    except InvalidArgumentError as error:
        if entry := re.match(r"(?:put|losses)\[(\d+)\]", str(error)):
            raise InputError(f"{name}, {blame(rows[int(entry[1])], str(error))}") from None
        raise


def by_kind(problems: Sequence[str]) -> list[str]:
    """One problem of each kind, since one mistake often spoils a whole column."""
    kinds = defaultdict(list)
    for problem in problems:
        kinds[re.sub(r"'.*'|-?\d[\d.e+]*", "", problem)].append(problem.rstrip("."))
    return [
        first + (f" (and {len(others):,} more like it)" if others else "")
        for first, *others in sorted(kinds.values(), key=len, reverse=True)[:_KINDS_SHOWN]
    ]
