"""Hands a batch to a user's own algorithm, and checks the form of its answer."""

import math
import time
from collections.abc import Callable, Iterable

import numpy as np

from admitd.band.admission.batch import Batch
from admitd.band.admission.problems import problem_of
from admitd.band.admission.search import Choice
from admitd.band.contest import Selection
from admitd.band.loads import load_matrices
from admitd.band.validation.settings import has_reserve
from admitd.errors import PlanningError
from admitd.radio.units import Indices
from admitd.solve import Algorithm, ChoiceProblem, Problem, Stage, solve

# Loads added in another order may differ by this much.
_ROUNDING = 1e-9


def open_problem(batch: Batch) -> tuple[Problem | ChoiceProblem, list[str]]:
    """The links that fit alone, at full power, and the id of each."""
    rows = batch.open_rows
    return problem_of(batch, rows, plain=True), batch.options.links.ids[rows].tolist()


def no_choice(batch: Batch) -> Choice:
    """The choice that admits nothing."""
    return Choice(batch, Selection(batch.open_rows[:0], np.empty(0)), 0.0, False, ())


def choice_of(algorithm: Callable[..., Iterable[int]], batch: Batch) -> Choice:
    """The links that `algorithm` picks, unchanged. The band's final check judges their safety."""
    problem, ids = open_problem(batch)
    if not ids:
        return no_choice(batch)
    # First, as the algorithm may write to the problem's arrays.
    bound = solve(problem, Algorithm.FIRST_FIT).upper_bound
    started_s = time.monotonic()
    answer = algorithm(problem)
    duration_s = time.monotonic() - started_s
    rows = batch.open_rows[_indices(answer, len(ids))]
    _check_ties(batch, rows)
    if has_reserve(batch.state.settings):
        _check_reserve(batch, rows)
    stage = Stage("own_algorithm", math.fsum(batch.options.links.weight[rows]), None, duration_s)
    return Choice(batch, Selection(rows, batch.contest.full_dbm[rows]), bound, False, (stage,))


def _indices(answer: object, link_count: int) -> Indices:
    """The answer as ascending indices."""
    try:
        indices = np.array(list(answer))  # type: ignore[call-overload]
    except (TypeError, ValueError):
        raise PlanningError(
            f"algorithm must return the indices to admit, and returned a {type(answer).__name__}"
        ) from None
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        hint = ". For a mask, use numpy.flatnonzero" if indices.dtype == bool else ""
        raise PlanningError(f"algorithm must return a flat sequence of whole numbers{hint}")
    for index in indices[(indices < 0) | (indices >= link_count)][:1]:
        raise PlanningError(
            f"algorithm returned the index {index}, which is not from 0 to {link_count - 1}"
        )
    unique, counts = np.unique(indices.astype(np.int64), return_counts=True)
    for index in unique[counts > 1][:1]:
        raise PlanningError(f"algorithm returned the index {index} more than once")
    return unique


def _check_ties(batch: Batch, rows: Indices) -> None:
    """Refuses part of a bundle, and two alternatives to each other."""
    options = batch.options
    ids = options.links.ids
    for row in np.setdiff1d(rows, options.in_whole_bundles(rows))[:1]:
        raise PlanningError(f"algorithm admitted {ids[row]!r} without the rest of its bundle")
    firsts: dict[int, int] = {}
    for row in rows.tolist():
        first = firsts.setdefault(options.groups[row], row)
        if options.bundles[first] != options.bundles[row]:
            both = f"{ids[first]!r} and {ids[row]!r}, which are alternatives"
            raise PlanningError(
                "algorithm admitted "
                + (f"{ids[row]!r} on two channels" if ids[first] == ids[row] else both)
            )


def _check_reserve(batch: Batch, rows: Indices) -> None:
    """The final check protects links, and knows nothing of the room kept for later ones."""
    on_winners, on_protected = (loads.sum(axis=0) for loads in load_matrices(batch.contest, rows))
    victims = [repr(each) for each in batch.options.links.ids[rows][on_winners > 1 + _ROUNDING]]
    if victims or (on_protected > 1 + _ROUNDING).any():
        raise PlanningError(
            f"the algorithm's answer is unsafe: {victims[0] if victims else 'an incumbent'} would "
            "get more interference than the band's reserve allows"
        )
