"""The problem that a solver is given for some of a batch's options."""

from dataclasses import replace

import numpy as np

from admitd.band.admission.batch import Batch, searches
from admitd.band.admission.quota import quota_load
from admitd.band.blocks import MANY_LINKS
from admitd.band.contest import MOST_ROWS
from admitd.band.loads import block_loads, blocks_of, load_matrices, power_ranges
from admitd.radio.units import Floats, Indices, from_db
from admitd.solve import Algorithm, ChoiceProblem, Problem
from admitd.solve.memory import (
    peak_bytes,
    peak_bytes_of_blocks,
    plain_search_bytes,
    search_bytes_of_blocks,
)
from admitd.v1 import admission_pb2 as pb

# Up to FEW_LINKS links are solved exactly, with no need for a ChoiceProblem. A load above 1 then
# keeps a choice group's members apart, and breaks ties as every release has, which replay needs.
FEW_LINKS, _RIVAL_LOAD = 64, 2.0
_MAX_LOG10_LENGTH = 100
# These algorithms solve all blocks together. The paper's algorithms solve one block at a time.
_ACROSS_BLOCKS = (
    pb.ALGORITHM_UNSPECIFIED,
    pb.ALGORITHM_AUTO,
    pb.ALGORITHM_EXACT,
    pb.ALGORITHM_FIRST_FIT,
)


def problem_of(batch: Batch, rows: Indices, *, plain: bool = False) -> Problem | ChoiceProblem:
    """The solver's problem for `rows`, which are whole bundles among the batch's open rows.

    It is large, so it is not cached. With `plain` it is a `Problem` at full power, however large,
    unless there are bundles.
    """
    contest, options = batch.contest, batch.options
    per_link = options.links.weight[rows], _lengths(batch)[rows], from_db(contest.full_dbm[rows])
    groups = options.groups[rows]
    even_load = _load_on_quota(batch, rows) if plain or not contest.has_ranges else 0.0
    if _repeats(options.bundles[rows]) if plain else _needs_choices(batch, rows):
        return ChoiceProblem(
            block_loads(contest, rows, even_load),
            *per_link,
            bundles=options.bundles[rows],
            groups=groups,
            ranges=power_ranges(contest, rows) if contest.has_ranges else None,
        )
    loads, protected_loads = load_matrices(contest, rows)
    if even_load:
        protected_loads = np.column_stack([protected_loads, np.full(len(rows), even_load)])
    if _repeats(groups):
        loads[groups[:, None] == groups] = _RIVAL_LOAD
        np.fill_diagonal(loads, 0)
    return Problem(loads, protected_loads, *per_link)


def solving_bytes(batch: Batch, algorithm: Algorithm) -> int:
    """About the most memory that solving the whole batch takes."""
    rows, binding = batch.open_rows, len(batch.contest.binding)
    if batch.contest.needs_rounds and binding > MOST_ROWS:
        sample = np.arange(MOST_ROWS) * binding // MOST_ROWS
        batch = replace(batch, contest=batch.contest.watching(sample))
    plain = peak_bytes(len(rows), len(batch.contest.binding), algorithm)
    if not _needs_choices(batch, rows):
        return plain
    blocks = blocks_of(batch.contest, rows)
    sizes = list(map(len, blocks.links)), list(map(len, blocks.protected)), blocks.bridged
    in_blocks = peak_bytes_of_blocks(*sizes, algorithm)
    if len(blocks.links) > 1 and 2 * len(np.unique(batch.options.groups[rows])) > len(rows):
        in_blocks += plain_search_bytes(*sizes[:2])
    if not batch.contest.has_ranges:
        return in_blocks
    # A batch with power ranges is also solved at full power, at the same time.
    fixed = in_blocks if _needs_blocks(batch, rows) else plain
    return fixed + search_bytes_of_blocks(*sizes)


def _load_on_quota(batch: Batch, rows: Indices) -> float:
    """Each link's load on one more protected row, which stands for the quota; 0 without that row.

    The row is only for fixed powers, as a link that is turned down would count as less than one.
    The paper's algorithms would leave much of it unused, so their answers are cut afterwards.
    """
    fills_rows = searches(batch.request) or batch.request.algorithm == pb.ALGORITHM_FIRST_FIT
    return quota_load(batch.links_left) if fills_rows and batch.links_left < len(rows) else 0.0


def _needs_choices(batch: Batch, rows: Indices) -> bool:
    return bool(len(rows)) and (batch.contest.has_ranges or _needs_blocks(batch, rows))


def _needs_blocks(batch: Batch, rows: Indices) -> bool:
    """Whether the rows need a `ChoiceProblem` even at full power."""
    return _has_alternatives_or_bundles(batch, rows) or _falls_apart(batch, rows)


def _falls_apart(batch: Batch, rows: Indices) -> bool:
    """Whether blocks save much memory, and the batch's algorithm loses nothing by them."""
    if len(rows) <= MANY_LINKS:
        return False
    blocks = blocks_of(batch.contest, rows)
    # The search copies one block into float64, beside the copy that the LPs work on.
    saves_memory = blocks.matrix_bytes + 8 * max(map(len, blocks.links)) ** 2 < 8 * len(rows) ** 2
    return saves_memory and (batch.request.algorithm in _ACROSS_BLOCKS or blocks.independent)


def _has_alternatives_or_bundles(batch: Batch, rows: Indices) -> bool:
    options = batch.options
    return _repeats(options.groups[rows] if len(rows) > FEW_LINKS else options.bundles[rows])


def _repeats(labels: Indices) -> bool:
    return len(labels) > 1 and len(np.unique(labels)) < len(labels)


def _lengths(batch: Batch) -> Floats:
    """Each link's length, inferred from its own path loss. With no receiver, the shortest."""
    exponent = batch.state.model.path_loss.length_exponent
    with np.errstate(over="ignore"):
        log10 = batch.options.links.own_loss_db / (10 * exponent)
    log10 = np.clip(log10, -_MAX_LOG10_LENGTH, _MAX_LOG10_LENGTH)
    known = log10[~np.isnan(log10)]
    return np.power(10.0, np.nan_to_num(log10, nan=known.min() if len(known) else 0))
