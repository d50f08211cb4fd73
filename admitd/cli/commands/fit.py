"""`admitd fit`: a band's path-loss settings from a survey's readings."""

import json
from pathlib import Path
from typing import Annotated

import typer

from admitd.files.columns import READINGS
from admitd.files.tables.table import open_table
from admitd.planning.inputs.tables import TableOptions
from admitd.planning.result import check_not_an_input
from admitd.terminal import say, working


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The readings.")],
    *,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the readings and the fit as .svg.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    layout: TableOptions,
) -> None:
    """Fit --exponent, --reference-loss-db and --spread-db to measurements. Needs no daemon.

    A row has loss_db, or rssi_dbm and power_dbm; and distance_m, or the positions of both ends.
    With date, place or rx_id, the fit is also tested on each of those in turn. The last line of
    the output has the flags.

    \b
    Examples:
      admitd fit survey.csv --plot fit.svg
      admitd fit drive-test.xlsx --column rssi_dbm=level --default power_dbm=30 --where rx_id=roof
    """
    # These import NumPy, which --help does without.
    from admitd.files.readings import read_readings
    from admitd.planning.fit.plot import write_plot
    from admitd.planning.fit.survey import fit_survey

    check_not_an_input([plot], [file])
    with working(f"Reading {file}"):
        readings = read_readings(open_table(file, READINGS, layout.parsed()))
    fitted = fit_survey(readings)
    if plot:
        write_plot(plot, fitted)
    if as_json:
        figures = {"held_out": fitted.held_out, "receivers": fitted.receivers}
        print(json.dumps(fitted.settings | figures, indent=2))
    else:
        for line in fitted.lines():
            say(line)
