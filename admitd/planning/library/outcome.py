"""The `Plan` that `admitd.plan` returns: its rows, its files, and its look in a notebook."""

import base64
import html
import os
import tempfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, cast

import narwhals

from admitd.errors import PlanningError
from admitd.files.carried import own_names
from admitd.files.formats.frame import Frame
from admitd.files.formats.grid import trim
from admitd.files.tables.table import TableSource
from admitd.map import is_map
from admitd.planning.decisions import DECISION_COLUMNS
from admitd.planning.embedded import PlugIns, in_process
from admitd.planning.library.band import Band
from admitd.planning.library.keywords import Keywords, group_of
from admitd.planning.library.quiet import EVERY_KEYWORD, quietly
from admitd.planning.maps.base_map import BaseMap
from admitd.planning.maps.drawing import check_map, draw_band
from admitd.planning.offline_plan import Planned
from admitd.planning.result import TABLE_SUFFIXES, check_not_an_input, check_writable
from admitd.radio.loss.path_loss import PathLoss
from admitd.v1 import admission_pb2 as pb
from admitd.wording import printable

_MAP_KEYWORDS = Keywords(BaseMap)
# A picture of more links makes a notebook slow to save.
_MOST_LINKS_IN_A_PICTURE = 5_000


class Plan:
    """The decisions on a table of links. Printed, it is a summary; a notebook adds a picture.

    Attributes:
        rows: A dict for each link, in the table's order, with the columns of `admitd plan --csv`:
            the decision, the positions, and your own columns. A column's name ends in its unit,
            and a missing number is None. `row` is the link's row in its file or, for a table in
            memory, its position from 0. A two-way link has two dicts.
        admitted_weight: The sum of the admitted links' weights. A link weighs 1 by default.
        upper_bound: No safe choice among these links has more weight than this.
        warnings: The lines that the command would print about the input, such as a unit that was
            converted or a column that was not used.
    """

    rows: list[dict[str, Any]]
    admitted_weight: float
    upper_bound: float
    warnings: list[str]

    def __init__(
        self,
        made: Planned,
        band: Band,
        inputs: list[TableSource],
        own_loss: PathLoss | None,
        warnings: list[str],
    ) -> None:
        """For `admitd.plan` alone. The first of `inputs` is the table of links."""
        self._result, self._decided = made.result, made.decided
        self._band_name, self._terrain, self._own_loss = band.message.name, band._terrain, own_loss
        # A map needs the band as it was left. As bytes, it holds no file open.
        self._store = made.calls.service.saved()
        self._input_paths = [each.absolute() for each in inputs if isinstance(each, Path)]
        response = cast(pb.AdmitResponse, made.result.message)
        self.admitted_weight, self.upper_bound = response.admitted_weight, response.upper_bound
        self.warnings = list(warnings)
        columns = made.result.columns
        self.rows = [{name: record.get(name) for name in columns} for record in made.result.records]
        self._library = ""
        if isinstance(links := inputs[0], Frame):
            self._library = links.library
            self._restore_own_values(links)

    def to_frame(self, library: str | None = None) -> Any:
        """Returns `rows` as a data frame, with a row for each link.

        Args:
            library: "pandas", "polars" or "pyarrow". Default: that of the links' own frame, or
                else the first of those that is installed.
        """
        usual = filter(find_spec, ("pandas", "polars", "pyarrow"))
        if not (library := library or self._library or next(usual, None)):
            raise ImportError("to_frame needs pandas or Polars. `rows` has the same data as dicts")
        columns = {
            name: _of_one_type([row[name] for row in self.rows]) for name in self._result.columns
        }
        return narwhals.from_dict(columns, backend=cast(Any, library)).to_native()

    @_MAP_KEYWORDS.documenting
    def write(self, path: str | os.PathLike[str], **base_map: Any) -> None:
        """Saves the plan in the format that the path's suffix names.

        Args:
            path: A table (.csv, .xlsx), the API's answer (.json), or a map (.html, .svg, .geojson,
                .kml, .kmz). Warnings about a map are added to `warnings`.

        Raises:
            PlanningError: The path cannot be written or is an input, or no link has a position.
        """
        path = Path(path).expanduser()
        with quietly() as warnings:
            tiles = group_of(BaseMap, _MAP_KEYWORDS.checked("write", base_map))
            check_not_an_input([path], self._input_paths)
            if is_map(path):
                check_map(path)
                self._draw(path, tiles)
            elif path.suffix.lower() in TABLE_SUFFIXES:
                check_writable(path)
                self._result.save(path)
            else:
                raise PlanningError(
                    f"cannot write {path}: its name must end in .csv, .xlsx, .json, .html, .svg, "
                    ".geojson, .kml or .kmz"
                )
        self.warnings += [warning for warning in warnings if warning not in self.warnings]

    @_MAP_KEYWORDS.documenting
    def map(self, height_px: int = 600, **base_map: Any) -> "_InlinePage":
        """Returns the interactive map, for a notebook to show as a cell's result.

        Args:
            height_px: The map's height in pixels. It is as wide as the cell.
        """
        return _InlinePage(self._rendered(".html", **base_map), int(height_px))

    def __repr__(self) -> str:
        lines = [EVERY_KEYWORD.reworded(line) for line in self._result.summary]
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        summary = f"<pre>{html.escape(repr(self))}</pre>"
        if len(self.rows) > _MOST_LINKS_IN_A_PICTURE:
            return f"{summary}<p>For a map of this many links, call <code>map()</code>.</p>"
        try:
            picture = base64.b64encode(self._rendered(".svg").encode()).decode()
        except PlanningError:  # The links have no positions.
            return summary
        source = f"data:image/svg+xml;base64,{picture}"
        return f'{summary}<img alt="A map of the plan" style="max-width: 100%" src="{source}">'

    def _restore_own_values(self, links: Frame) -> None:
        """Gives the user's own columns the very values that the frame had, such as dates."""
        if not self._decided.decisions:
            return
        headers = self._decided.decisions[0][0].row.reading.other_headers
        originals = dict(zip(map(trim, links.headers), links.columns, strict=True))
        for header, name in zip(headers, own_names(headers, DECISION_COLUMNS), strict=True):
            if header in originals and headers.count(header) == 1:
                for row in self.rows:
                    row[name] = originals[header][row["row"]]

    def _rendered(self, suffix: str, **base_map: Any) -> str:
        with tempfile.TemporaryDirectory(prefix="admitd-") as folder:
            self.write(path := Path(folder, f"map{suffix}"), **base_map)
            return path.read_text(encoding="utf-8")

    def _draw(self, path: Path, tiles: BaseMap) -> None:
        with in_process(1, self._terrain, PlugIns(self._own_loss), self._store) as calls:
            try:
                draw_band(path, calls, self._band_name, tiles, self._terrain, self._decided)
            except ValueError as error:
                raise PlanningError(str(error)) from None


@dataclass(frozen=True, repr=False)
class _InlinePage:
    """An HTML page that a notebook shows in a frame, whose scripts cannot reach the notebook."""

    page: str
    height_px: int

    def _repr_html_(self) -> str:
        return (
            f'<iframe title="A map of the plan" sandbox="allow-scripts" '
            f'style="width: 100%; height: {self.height_px}px; border: 0" '
            f'srcdoc="{html.escape(self.page)}"></iframe>'
        )

    def __repr__(self) -> str:
        return '<A map for a notebook. Elsewhere, use write("plan.html").>'


def _of_one_type(values: list[Any]) -> list[Any]:
    """A column that Polars and Arrow accept. Only a user's own can be of mixed types."""
    kinds = {type(value) for value in values if value is not None}
    if len(kinds) <= 1:
        return values
    kind = float if kinds == {int, float} else str
    return [None if value is None else kind(value) for value in values]
