"""The integer program of a `ChoiceProblem`, which EXACT hands to HiGHS.

Each useful bundle has a binary column. Each link that may be turned down also has a continuous
column, for its scale. Small loads may be left out, which only loosens the model, so its bound
holds.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, hstack, vstack

from admitd.solve.arrays import Floats, Indices, Mask, Singles
from admitd.solve.choices.blocks import Block
from admitd.solve.choices.bound import UNDERSTATED, conflict_graph, group_rows, link_columns
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.exact.mip import IntegerProgram
from admitd.solve.exact.thinning import MOST_TERMS, largest_loads

# Larger coefficients would be more than HiGHS's tolerances can bear.
_LARGEST = 1e5

Rows = tuple[csr_array, Floats]


def integer_program(context: ChoiceContext, start: Floats) -> IntegerProgram | None:
    """The program, with the answer `start` as its first solution. None if halted."""
    whole, n = link_columns(context), len(start)
    useful = context.on_air(context.useful) > 0
    ranged = np.flatnonzero(useful & (context.lowest < 1))
    continuous = csr_array(
        (np.ones(len(ranged)), (ranged, np.arange(len(ranged)))), (n, len(ranged))
    )
    # Multiplied by a solution, these give whether each link is on air, and its scale.
    on_air = hstack([whole, csr_array((n, len(ranged)))], format="csr")
    scales = hstack([diags_array((context.lowest >= 1) * 1.0) @ whole, continuous], format="csr")

    groups = group_rows(context)
    groups.resize(groups.shape[0], on_air.shape[1])
    lowest = context.lowest * UNDERSTATED
    parts = [
        (groups, np.ones(groups.shape[0])),
        ((diags_array(lowest) @ on_air - scales)[ranged], np.zeros(len(ranged))),
        ((scales - on_air)[ranged], np.zeros(len(ranged))),
    ]
    protected = np.unique(context.layout.protected_at[context.layout.protected_at >= 0])
    across = _loads_across(context, useful)
    columns = np.flatnonzero(context.layout.protected_at >= 0)
    owners = np.searchsorted(protected, context.layout.protected_at[columns])
    twins = csr_array((np.ones(len(columns)), (owners, columns)), (len(protected), across.shape[0]))
    spending = twins @ across @ scales
    for block in context.problem.loads.blocks:
        places = np.flatnonzero(useful[block.links])
        if len(places) and not context.halt:
            terms = MOST_TERMS * len(places) // int(useful.sum())
            parts += _receiver_rows(context, block, places, terms, on_air, scales, across)
            everyone = np.arange(len(block.protected))
            loads = _thinned(context, block.protected_loads, places, everyone, terms).tocoo()
            rows = np.searchsorted(protected, block.protected)[loads.row]
            loads = coo_array((loads.data, (rows, loads.col)), (len(protected), len(places)))
            spending += loads @ scales[block.links[places]]
    if context.halt:
        return None
    parts.append((spending, np.ones(len(protected))))
    first = np.concatenate(
        [np.isin(context.useful, context.chosen(start)), start[ranged]], dtype=np.float64
    )
    return IntegerProgram(
        context.bundles.weights[context.useful],
        vstack([rows for rows, _ in parts], format="csr"),
        np.concatenate([limits for _, limits in parts]),
        first,
    )


def _receiver_rows(
    context: ChoiceContext,
    block: Block,
    places: Indices,
    terms: int,
    on_air: csr_array,
    scales: csr_array,
    across: csr_array,
) -> list[Rows]:
    """For some links of a block, a row for each conflict and for each limit of each receiver."""
    links, rooms = block.links[places], context.rooms
    from_afar = across[context.layout.column[links]]
    on_air, scales, heard_from_afar = on_air[links], scales[links], from_afar @ scales
    incoming = _thinned(context, block.loads, places, places, terms).tocoo()
    graph = conflict_graph(context.layout, rooms, links, context.lowest, context.halt.flag)
    jams = (graph[incoming.row, incoming.col // 8] >> incoming.col % 8) & 1 == 1
    pairs = np.unique(np.sort(np.column_stack([incoming.row, incoming.col])[jams]), axis=0)
    parts = [(on_air[pairs[:, 0]] + on_air[pairs[:, 1]], np.ones(len(pairs)))]

    # A link that is off air has no limit. The big M for that is the sum of all loads on the link.
    incoming.data[jams] = 0
    heard = incoming.tocsr() @ scales + heard_from_afar
    totals = incoming.sum(axis=1) + from_afar.sum(axis=1)
    parts.append(((heard + diags_array(totals - 1) @ on_air)[totals > 1], totals[totals > 1]))
    for signals, floors in zip(rooms.signals[links].T, rooms.floors[links].T, strict=True):
        applies = (signals <= _LARGEST) & (context.lowest[links] < 1) & (totals > 0)
        signal = diags_array(np.where(applies, signals / UNDERSTATED, 0)) @ scales
        rows = heard - signal + diags_array(totals + floors) @ on_air
        parts.append((rows[applies], totals[applies]))
    return parts


def _loads_across(context: ChoiceContext, useful: Mask) -> csr_array:
    """(columns, links): the largest loads between the useful bridges and the other blocks."""
    layout, loads = context.layout, context.problem.loads
    across = csr_array((len(layout.twin), len(useful)))
    for index, block in enumerate(loads.blocks if loads.bridged else ()):
        if len(places := np.flatnonzero(useful[block.links])) and not context.halt:
            first = 0 if index == layout.bridges else layout.edges[layout.bridges, 0]
            receivers, terms = (
                np.arange(block.across_loads.shape[1]),
                MOST_TERMS // len(loads.blocks),
            )
            kept = _thinned(context, block.across_loads, places, receivers, terms).tocoo()
            senders = block.links[places[kept.col]]
            across += csr_array((kept.data, (first + kept.row, senders)), across.shape)
    return across


def _thinned(
    context: ChoiceContext, loads: Singles, places: Indices, receivers: Indices, terms: int
) -> csr_array:
    """A row for each of `receivers`, with its largest loads from the links at `places`."""
    return largest_loads(loads, places, receivers, context.halt, terms, _LARGEST) * UNDERSTATED
