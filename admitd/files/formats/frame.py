"""Reads a table that is already in memory: a data frame, a list of dicts or a dict of lists."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from admitd.files.formats.grid import Exact, Grid, Line, trim
from admitd.files.input_error import InputError
from admitd.notices import note


@dataclass(frozen=True, eq=False)
class Frame:
    """A table in memory. Messages call it `name`, and number its rows from 0, as Python does."""

    name: str
    headers: Sequence[str]
    # One for each header. A missing value is None.
    columns: Sequence[Sequence[Any]]
    # The module of the data frame that it came from, such as "polars"; empty if it was none.
    library: str = ""

    def grid(self) -> Grid:
        """The table as text cells, which are then read exactly as a file's are."""

        def lines() -> Iterator[Line]:
            yield Line(-1, list(map(trim, self.headers)))
            for number, values in enumerate(zip(*self.columns, strict=True)):
                yield Line(number, list(map(_text, values)))

        return Grid(lines, 1 + max(map(len, self.columns), default=0), usual_decimal=".")


def frame_of(table: Any, name: str) -> Frame:
    """Copies a user's table, so that later changes to it cannot alter a plan."""
    import narwhals

    try:
        frame = narwhals.from_native(table, pass_through=True)
    except narwhals.exceptions.DuplicateError as error:
        raise InputError(f"{name}: {' '.join(str(error).split())}") from None
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, narwhals.DataFrame):
        columns = {
            # As NumPy's, single-precision numbers still know how many of their digits count.
            each.name: each.to_numpy() if each.dtype == narwhals.Float32 else each.to_list()
            for each in frame.iter_columns()
        }
        columns = _named_index(narwhals.maybe_get_index(frame)) | columns
        return _frame(name, columns, frame.implementation.value)
    if isinstance(table, Mapping) and all(map(_is_list, table.values())):
        return _frame(name, table)
    rows = list(table) if _is_list(table) else []
    if _is_list(table) and all(isinstance(row, Mapping) for row in rows):
        headers = dict.fromkeys(header for row in rows for header in row)
        return _frame(name, {header: [row.get(header) for row in rows] for header in headers})
    raise InputError(
        f"{name} must be a path, a data frame, a list of dicts or a dict of lists; "
        f"this {type(table).__name__} is none of them"
    )


def _frame(name: str, columns: Mapping[Any, Iterable[Any]], library: str = "") -> Frame:
    values = [list(map(_plain, column)) for column in columns.values()]
    if len(lengths := set(map(len, values))) > 1:
        raise InputError(f"{name} has columns of {min(lengths):,} and of {max(lengths):,} values")
    # pandas gives a header of two lines, such as a name above its unit, as a tuple.
    headers = [" ".join(map(str, h)) if isinstance(h, tuple) else str(h) for h in columns]
    # Polars makes one long header of a file whose lines end in a bare carriage return.
    is_unsplit = len(headers) == 1 and len(re.findall("[;,\t|]", headers[0])) > 1
    if is_unsplit or (lengths == {0} and any("\r" in header for header in headers)):
        raise InputError(
            f"{name} was not split into rows and columns when it was loaded. Pass its file's "
            "path instead, and admitd will work out the separators"
        )
    if lengths == {0}:
        note(f"{name} has no rows.")
    return Frame(name, headers, values, library)


def _named_index(index: Any) -> dict[Any, list[Any]]:
    """The levels of a pandas index that have names, as after `set_index("id")`."""
    levels = enumerate(getattr(index, "names", ()))
    return {name: index.get_level_values(level).tolist() for level, name in levels if name}


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _plain(value: Any) -> Any:
    """Python's own type for a NumPy value, and None for each way to say that one is missing."""
    if type(value).__module__ == "numpy" and value.dtype.kind not in "mM":
        is_single = value.dtype == "float32" and not value.ndim
        value = float(str(value)) if is_single else value.tolist()
    is_nan = isinstance(value, float | Decimal) and math.isnan(value)
    return None if is_nan or type(value).__name__ in ("NAType", "NaTType") else value


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return trim(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        # pandas turns the id 7 into 7.0 when its column has a gap.
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, Integral | Decimal):
        return Exact(value)
    if isinstance(value, Real):
        return _text(float(value))
    if isinstance(value, bytes):
        return trim(value.decode(errors="replace"))
    # Such as a list of channels.
    return ";".join(map(_text, value)) if isinstance(value, list | tuple) else trim(str(value))
