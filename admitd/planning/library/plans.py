"""`admitd.plan` and `admitd.loads`."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from typing import Any

from narwhals.typing import IntoFrame

from admitd.band.admission.batch import Batch
from admitd.band.admission.search import Choice
from admitd.band.plan import UnsafeChangeError
from admitd.band.state.physics import centre_hz
from admitd.errors import PlanningError, SetupError
from admitd.files.columns import CANDIDATES, INCUMBENTS, LOSSES, Schema
from admitd.files.formats.frame import Frame
from admitd.files.row_errors import by_kind
from admitd.files.tables.table import TableSource
from admitd.notices import note
from admitd.planning.embedded import PlugIns
from admitd.planning.inputs.offline import OfflineBand
from admitd.planning.inputs.tables import LinkOptions
from admitd.planning.library.band import BAND_KEYWORDS, Band
from admitd.planning.library.keywords import Keywords, group_of, table_source
from admitd.planning.library.outcome import Plan
from admitd.planning.library.own_algorithm import choice_of, no_choice, open_problem
from admitd.planning.library.quiet import quietly
from admitd.planning.offline_plan import Planned, planned
from admitd.planning.search import Search
from admitd.radio.loss.own import LossFunction, LossTable, OwnLoss
from admitd.solve import Algorithm, ChoiceProblem, Problem
from admitd.v1 import admission_pb2 as pb

Table = str | os.PathLike[str] | IntoFrame | Iterable[Mapping[str, Any]] | Mapping[str, Any]

_READING, _PLANNING = Keywords(LinkOptions), Keywords(LinkOptions, Search)
# The handler keeps Python from printing these warnings in a program that has not set up logging.
_LOG = logging.getLogger("admitd.loads")
_LOG.addHandler(logging.NullHandler())


@_PLANNING.documenting
def plan(
    links: Table,
    band: Band,
    *,
    incumbents: Table | None = None,
    losses: Table | None = None,
    previous: Plan | Table | None = None,
    loss_model: LossFunction | None = None,
    algorithm: str | Algorithm | Callable[[Any], Iterable[int]] = "auto",
    refuse_bad_rows: bool = False,
    id_prefix: str = "",
    **options: Any,
) -> Plan:
    """Decides which links may transmit, as `admitd plan` does. It needs no daemon.

    A table is a path, a pandas or Polars frame, a list of dicts or a dict of lists, with the
    columns of a link file. A flag that can be repeated takes a list or a dict, as in
    `column={"tx_lat": "Latitude"}`.

    Args:
        links: The table of candidates.
        band: From `make_band`.
        incumbents: The table of links to protect.
        losses: A table of known path losses, which go before any model's.
        previous: An earlier `Plan`, or a table or file that one wrote. As few links as possible
            are disturbed, and the column `change` says which. Moving a link to another channel
            costs the band's `move_cost` times the link's weight.
        loss_model: `f(tx, rx, frequency_hz)` in place of the band's power law. It gets positions
            in metres as arrays (n, 3) and (m, 3), and the band's centre in Hz. It returns the
            losses in dB as (n, m). Latitudes and longitudes arrive as Earth-centred x, y and z.
        algorithm: A built-in algorithm's name, or `g(problem)`. That gets the problem which
            `loads` returns, and gives back the indices of the links to admit.
        refuse_bad_rows: If true, a bad row of `links` is refused as `invalid`, as the command
            refuses it. By default it raises an error.
        id_prefix: Put before the id of each of `links`.

    Raises:
        PlanningError: A table is bad, and the message names the row and column. Or a plug-in's
            answer is malformed, or would harm a link.
        TypeError: There is no such keyword.
    """
    with quietly() as warnings:
        name = "first-fit" if callable(algorithm) else algorithm
        values = _checked(_PLANNING, "plan", band, {**options, "algorithm": name})
        tables, search = _sources(links, incumbents, losses), group_of(Search, values)
        if callable(algorithm) and search.improve:
            raise PlanningError("improve=True follows only a built-in algorithm")
        own_search = partial(choice_of, algorithm) if callable(algorithm) else None
        plug_ins = PlugIns(_own_loss(loss_model, band), own_search)
        decisions = (previous.rows or None) if isinstance(previous, Plan) else previous
        earlier = None if decisions is None else table_source(decisions, "previous")
        deciding = tables, band, values, search, plug_ins, refuse_bad_rows, id_prefix, earlier
        with _deciding(*deciding) as made:
            return Plan(made, band, list(tables.values()), plug_ins.loss, warnings)


@_READING.documenting
def loads(
    links: Table,
    band: Band,
    *,
    incumbents: Table | None = None,
    losses: Table | None = None,
    loss_model: LossFunction | None = None,
    refuse_bad_rows: bool = False,
    id_prefix: str = "",
    **options: Any,
) -> tuple[Problem | ChoiceProblem, list[str]]:
    """Works out the physics, and returns the problem for `admitd.solve` without solving it.

    The arguments and errors are those of `plan`. Warnings go to the logger `admitd.loads`.

    Returns:
        The problem of n links at full power, and their n ids in the table's order. A link that
        does not fit even alone is left out, and a link with several channels comes once for each.
        `problem.loads[u, v]`, of shape (n, n), is the share of v's room that u takes; alternatives
        load each other above 1. With bundles or two-way links it is a `ChoiceProblem`.
    """
    found = []

    def keep(batch: Batch) -> Choice:
        found.append(open_problem(batch))
        return no_choice(batch)

    with quietly() as warnings:
        values = _checked(_READING, "loads", band, options)
        tables, search = _sources(links, incumbents, losses), Search(algorithm="first-fit")
        plug_ins = PlugIns(_own_loss(loss_model, band), keep)
        with _deciding(tables, band, values, search, plug_ins, refuse_bad_rows, id_prefix):
            for warning in warnings:
                _LOG.warning("%s", warning)
            return found[0]


def _checked(
    keywords: Keywords, function: str, band: Band, given: Mapping[str, Any]
) -> dict[str, Any]:
    if not isinstance(band, Band):
        raise TypeError(f"band must come from admitd.make_band, and is a {type(band).__name__}")
    for name in given:
        if name in BAND_KEYWORDS:
            raise TypeError(f"{name!r} is a keyword of make_band(), not of {function}()")
    return keywords.checked(function, given)


def _sources(links: Any, incumbents: Any, losses: Any) -> dict[Schema, TableSource]:
    others = (INCUMBENTS, "incumbents", incumbents), (LOSSES, "losses", losses)
    given = {
        schema: table_source(table, name) for schema, name, table in others if table is not None
    }
    return {CANDIDATES: table_source(links, "links")} | {
        schema: source
        for schema, source in given.items()
        if not isinstance(source, Frame) or source.headers  # Such as `incumbents=[]`.
    }


def _own_loss(function: LossFunction | None, band: Band) -> OwnLoss | None:
    if function is None:
        return None
    if not callable(function):
        raise PlanningError(f"loss_model must be a function, not {function!r}")
    if not band.message.propagation.HasField("power_law"):
        raise PlanningError(
            "loss_model replaces a power law; this band has terrain or a fixed loss"
        )
    return OwnLoss(LossTable(function, centre_hz(band.message)))


@contextmanager
def _deciding(
    tables: Mapping[Schema, TableSource],
    band: Band,
    values: Mapping[str, Any],
    search: Search,
    plug_ins: PlugIns,
    refuse_bad_rows: bool,
    id_prefix: str,
    previous: TableSource | None = None,
) -> Iterator[Planned]:
    """Reads the tables and decides the links. The scratch band stays open during the block."""
    for warning in band.warnings:
        note(warning)
    with _explaining_row_numbers(tables):
        layout, message = group_of(LinkOptions, values), deepcopy(band.message)
        offline = OfflineBand(message, tables, layout, id_prefix, band._patterns)
        rows = offline.candidate_rows
        if not refuse_bad_rows:
            _raise_for(tables[CANDIDATES], [each.problem for each in rows if each.problem])
        if plug_ins.search and any(each.candidate.HasField("min_power_dbm") for each in rows):
            note("min_power_dbm is not used: the problem has each link at its full power.")
        try:
            with planned(offline, search, band._terrain, plug_ins, previous) as made:
                if not refuse_bad_rows:
                    decisions = (decision for _, decision in made.decided.decisions)
                    invalid = [d.detail for d in decisions if d.refusal == pb.REFUSAL_INVALID]
                    _raise_for(tables[CANDIDATES], invalid)
                yield made
        except UnsafeChangeError as error:
            raise PlanningError(f"the algorithm's answer is unsafe: {error}") from None


def _raise_for(links: TableSource, problems: Sequence[str]) -> None:
    if problems:
        name = links.name if isinstance(links, Frame) else links
        error = PlanningError(f"{name}, {'; '.join(by_kind(problems))}")
        error.add_note("To refuse such rows and decide the others, pass refuse_bad_rows=True.")
        raise error


@contextmanager
def _explaining_row_numbers(tables: Mapping[Schema, TableSource]) -> Iterator[None]:
    try:
        yield
    except SetupError as error:
        frames = (source for source in tables.values() if isinstance(source, Frame))
        if any(str(error).startswith(f"{frame.name}, row") for frame in frames):
            error.add_note("The rows of a table in memory count from 0, as iloc does.")
        raise
