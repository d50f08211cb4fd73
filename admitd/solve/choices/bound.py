"""An upper bound that holds at any powers, from an LP with a column for each useful bundle.

Its rows say: one bundle of each group; one link of each clique of conflicts; and no protected link
is overloaded when each link is at the power that it needs alone.
"""

import numpy as np
from scipy.sparse import csr_array

from admitd.compile.jit import kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.bound.bounding_lp import BoundingLp
from admitd.solve.bound.cliques import Bits, set_bit, write_cliques
from admitd.solve.choices.context import ChoiceContext
from admitd.solve.choices.layout import NO_BRIDGES, Layout, column_sums, load_on
from admitd.solve.choices.rooms import Rooms, scale_for
from admitd.solve.simplex import new_buffer

# A stored load times this is surely no more than the true one.
UNDERSTATED = 1 - 1e-6
_PROTECTED_TERMS = 400_000


def upper_bound(context: ChoiceContext) -> float:
    """A weight that no feasible set exceeds. It holds even if the work stops early."""
    if not len(context.useful) or context.halt:
        return context.ceiling
    relaxation, rounds = _Relaxation(context), context.work.cut_rounds
    return relaxation.lp.tighten(relaxation.add_broken_rows, rounds, context.ceiling)


def group_rows(context: ChoiceContext) -> csr_array:
    """A row of ones over the useful bundles for each group that has several."""
    groups, count = context.bundles.group[context.useful], len(context.useful)
    rows = csr_array((np.ones(count), (groups, np.arange(count))))
    return rows[np.diff(rows.indptr) > 1]


def link_columns(context: ChoiceContext) -> csr_array:
    """(links, useful bundles), with a 1 where a link is in a bundle."""
    links = np.flatnonzero(context.on_air(context.useful))
    places = np.searchsorted(context.useful, context.bundles.of_link[links])
    return csr_array(
        (np.ones(len(links)), (links, places)), (len(context.lowest), len(context.useful))
    )


class _Relaxation:
    """The LP, and the search for rows that its solution breaks."""

    def __init__(self, context: ChoiceContext) -> None:
        self._context, self._columns = context, link_columns(context)
        layout, useful = context.layout, context.useful
        work = context.work.lp_work * len(np.unique(context.bundles.group[useful]))
        self.lp = BoundingLp(context.bundles.weights[useful], work, context.halt)
        self._add(group_rows(context))
        self.lp.simplex.optimise()
        self._open = (layout.protected_at >= 0) & (layout.twin <= np.arange(len(layout.twin)))
        self._graphs, is_useful = [], context.on_air(useful) > 0
        blocks = [block.links for block in context.problem.loads.blocks]
        if context.problem.loads.bridged:
            blocks = [np.concatenate([links, blocks[-1]]) for links in blocks[:-1]]
        for everyone in blocks:
            links = everyone[is_useful[everyone]]
            graph = conflict_graph(layout, context.rooms, links, context.lowest, context.halt.flag)
            if graph.any():
                self._graphs.append((links, graph))

    def add_broken_rows(self) -> None:
        """Adds rows that the LP's present solution breaks."""
        x, weights = self._columns @ self.lp.simplex.x, self._columns @ self.lp.weights
        self._add_protected(x)
        for links, graph in self._graphs:
            buffer, order = (
                new_buffer(len(links), len(links)),
                np.lexsort((-weights[links], -x[links])),
            )
            count = write_cliques(buffer, graph, x[links], order, self._context.halt.flag)
            self._add(buffer.rows(count, len(links)) @ self._columns[links])

    def _add_protected(self, x: Floats) -> None:
        """Adds the rows of the protected links that `x`, over all links, overloads most."""
        layout, lowest = self._context.layout, self._context.lowest
        spent = column_sums(layout, x * lowest)
        columns = np.flatnonzero(self._open & (spent > 1.0001))
        most = min(20 + len(x) // 4, _PROTECTED_TERMS // len(x) + 1)
        columns = columns[np.argsort(-spent[columns], kind="stable")][:most]
        self._open[columns] = False
        loads = np.minimum(loads_on(layout, columns) * lowest, 1) * UNDERSTATED
        smallest = 0.01 / len(x) if len(x) > 2000 else 1e-8
        self._add(csr_array(np.where(loads >= smallest, loads, 0)) @ self._columns)

    def _add(self, rows: csr_array) -> None:
        self.lp.add(rows, np.ones(rows.shape[0]))


@kernel
def loads_on(layout: Layout, columns: Indices) -> Floats:
    """(columns, links): every link's load on each of `columns`, or on a twin of it."""
    loads = np.zeros((len(columns), len(layout.block)))
    for row, column in enumerate(columns):
        twin = column
        while True:
            for link in range(len(layout.block)):
                loads[row, link] += load_on(layout, link, twin)
            twin = layout.twin[twin]
            if twin == column:
                break
    return loads


@kernel
def conflict_graph(
    layout: Layout, rooms: Rooms, links: Indices, lowest: Floats, halt: Mask
) -> Bits:
    """A bit matrix of the pairs among `links` that cannot both be on air at any powers.

    The links are those of one block, and perhaps bridges.
    """
    graph = np.zeros((len(links), len(links) // 8 + 1), np.uint8)
    for place, link in enumerate(links):
        if halt[0]:
            break
        start = layout.rows[link, 0] - layout.edges[layout.block[link], 0]
        for other_place, other in enumerate(links):
            if layout.bridges == NO_BRIDGES:
                load = UNDERSTATED * layout.storage[start + layout.column[other]]
            else:
                load = UNDERSTATED * load_on(layout, link, layout.column[other])
            if load > 1 and _jam(layout, rooms, link, other, load, lowest[link]):
                set_bit(graph, place, other_place)
                set_bit(graph, other_place, place)
    return graph


@kernel
def _jam(layout: Layout, rooms: Rooms, link: int, other: int, load: float, lowest: float) -> bool:
    """Whether `link` and `other` cannot both be on air at any powers.

    `load` is that of `link` on `other` at full power, and `lowest` the least scale of `link`.
    """
    if lowest * load > 1:
        return True
    back = UNDERSTATED * load_on(layout, other, layout.column[link])
    # Each link must raise its power to bear the other. If that loop's gain is over 1, it diverges.
    for limit in range(rooms.signals.shape[1]):
        if load * back > max(rooms.signals[link, limit], 1) * max(rooms.signals[other, limit], 1):
            return True
    heard = scale_for(rooms, other, lowest * load) * back
    return heard > 1 or scale_for(rooms, link, heard) * load > 1
