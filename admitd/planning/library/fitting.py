"""`admitd.fit`, and the `Fit` that it returns."""

import base64
import html
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from admitd.files.columns import READINGS
from admitd.files.readings import read_readings
from admitd.files.tables.table import open_table
from admitd.planning.fit.plot import render_plot, write_plot
from admitd.planning.fit.survey import SurveyFit, fit_survey
from admitd.planning.inputs.tables import TableOptions
from admitd.planning.library.keywords import Keywords, group_of, table_source
from admitd.planning.library.quiet import quietly
from admitd.wording import printable

if TYPE_CHECKING:
    from admitd.planning.library.plans import Table

_KEYWORDS = Keywords(TableOptions)


class Fit:
    """A power law fitted to a survey. Printed, it is a summary; a notebook adds the plot.

    Attributes:
        exponent: The path-loss exponent.
        reference_loss_db: The loss at 1 m. None if the power that was sent is unknown.
        spread_db: The greatest root-mean-square error on held-out readings.
        settings: Those three as keywords, for `make_band(**fit.settings)`.
        held_out: A dict for each way to hold readings out. `by` is "path", "day", "place" or
            "receiver", `error_db` the root-mean-square error, and `louder_share` the share of
            readings with less loss than the 95% bound. `worst_group` has the most of those.
        receivers: A dict for each `rx_id`, if there are several. `offset_db` is its mean loss
            above the line, and `exponent` and `spread_db` are those of its own line, or None.
        warnings: The doubts that the command would print.
    """

    exponent: float
    reference_loss_db: float | None
    spread_db: float
    settings: dict[str, float]
    held_out: list[dict[str, Any]]
    receivers: list[dict[str, Any]]
    warnings: list[str]

    def __init__(self, fitted: SurveyFit, warnings: list[str]) -> None:
        """For `admitd.fit` alone."""
        self._fitted, self.settings, self.warnings = fitted, fitted.settings, warnings
        self.exponent, self.spread_db = self.settings["exponent"], self.settings["spread_db"]
        self.reference_loss_db = self.settings.get("reference_loss_db")
        self.held_out, self.receivers = fitted.held_out, fitted.receivers

    def write(self, path: str | os.PathLike[str]) -> None:
        """Saves the plot of the readings and the line.

        Args:
            path: A file whose name ends in .svg.

        Raises:
            PlanningError: The path cannot be written.
        """
        with quietly():
            write_plot(Path(path).expanduser(), self._fitted)

    def __repr__(self) -> str:
        *lines, _ = self._fitted.lines()
        lines.append(", ".join(f"{name}={value:g}" for name, value in self.settings.items()))
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        picture = base64.b64encode(render_plot(self._fitted).encode()).decode()
        return (
            f'<pre>{html.escape(repr(self))}</pre><img alt="The readings and the fitted line" '
            f'style="max-width: 100%" src="data:image/svg+xml;base64,{picture}">'
        )


@_KEYWORDS.documenting
def fit(readings: "Table", **options: Any) -> Fit:
    """Fits a power law and its spread to measurements, as `admitd fit` does.

    Args:
        readings: A path, a data frame, a list of dicts or a dict of lists. It has `loss_db`, or
            `rssi_dbm` and `power_dbm`; and `distance_m`, or both ends' positions. With `date`,
            `place` or `rx_id`, the fit is also tested on each of those in turn.

    Raises:
        PlanningError: A row is bad, or the readings cannot support a fit.
        TypeError: There is no such keyword.
    """
    with quietly() as warnings:
        layout = group_of(TableOptions, _KEYWORDS.checked("fit", options)).parsed()
        table = open_table(table_source(readings, "readings"), READINGS, layout)
        return Fit(fit_survey(read_readings(table)), warnings)
