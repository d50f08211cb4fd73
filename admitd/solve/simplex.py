"""HiGHS's dual simplex method, for an LP that gains rows and is solved again and again."""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from admitd.solve.arrays import Floats
from admitd.solve.halt import Halt

# HiGHS holds the GIL while it takes rows, so it gets no more terms than this at once.
_MOST_TERMS = 80_000


class RowBuffer(NamedTuple):
    """Preallocated arrays into which a kernel writes an LP's rows, in CSR form."""

    starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    values: Floats

    def rows(self, count: int, width: int) -> csr_array:
        """The first `count` rows as a matrix, which shares the buffer's memory."""
        end = self.starts[count]
        parts = self.values[:end], self.columns[:end], self.starts[: count + 1]
        return csr_array(parts, shape=(count, width))


def new_buffer(most_rows: int, width: int) -> RowBuffer:
    """A buffer for up to `most_rows` rows of `width` columns. It may fill up sooner."""
    terms = min(most_rows * width, _MOST_TERMS) + width
    return RowBuffer(np.zeros(most_rows + 1, np.int32), np.empty(terms, np.int32), np.empty(terms))


class Simplex:
    """An LP that maximises `weights @ x` over 0 <= x <= 1, under rows `row @ x <= limit`.

    Attributes:
        x: The latest solution. Each `optimise` starts from the basis that gave it.
        work_left: The work left for further pivots, counted in nonzero terms read.
        row_count: The rows added so far.
        term_count: Their nonzero terms.
    """

    def __init__(self, weights: Floats, work: float, halt: Halt) -> None:
        self.work_left = work
        self.row_count = self.term_count = self._basic = 0
        self.x: Floats = np.ones(len(weights))
        self._halt, self._scale = halt, weights.max()
        self._highs = highspy.Highs()
        # Edge weight strategy 1 is Devex. Steepest edge would recompute weights for each added row.
        for option, value in (
            ("output_flag", False),
            ("threads", 1),
            ("presolve", "off"),
            ("simplex_scale_strategy", 0),
            ("simplex_dual_edge_weight_strategy", 1),
        ):
            self._highs.setOptionValue(option, value)
        n, none = len(weights), np.zeros(0, np.int32)
        self._highs.addCols(n, -weights / self._scale, np.zeros(n), np.ones(n), 0, none, none, none)

    def add_rows(self, rows: csr_array, limits: Floats) -> None:
        count, lower = len(limits), np.full(len(limits), -np.inf)
        self._highs.addRows(count, lower, limits, rows.nnz, rows.indptr, rows.indices, rows.data)
        self.row_count += count
        self.term_count += rows.nnz

    def set_limits(self, limits: Floats) -> None:
        """Gives every row a new limit."""
        rows, lower = np.arange(len(limits), dtype=np.int32), np.full(len(limits), -np.inf)
        self._highs.changeRowsBounds(len(limits), rows, lower, limits)

    def optimise(self) -> None:
        """Updates `x`. If the work runs out or a halt comes, `x` may still break some rows."""
        if not self.row_count or self.work_left <= 0:
            return
        # A pivot's cost grows with the square of the number of fractional variables. An unfinished
        # solve shows too few of those, as `x` is clipped, so the greatest count so far is used.
        self._basic = max(self._basic, int(np.count_nonzero((self.x > 0) & (self.x < 1))))
        pivot_work = self.term_count + 10 * len(self.x) + self._basic**2 // 3
        self._highs.setOptionValue("simplex_iteration_limit", 10 + int(self.work_left / pivot_work))
        # HiGHS reads its time limit at every pivot. Its interrupt callback would wait for the GIL
        # as often, which in a busy daemon takes far longer than the pivot.
        with self._halt.calling(lambda: self._highs.setOptionValue("time_limit", 1e-9)):
            if not self._halt and self._highs.run() == highspy.HighsStatus.kError:
                # Other code on this thread has started HiGHS with another number of threads.
                self._highs.setOptionValue("threads", 0)
                self._highs.run()
        self.work_left -= pivot_work * max(self._highs.getInfo().simplex_iteration_count, 1)
        solution = self._highs.getSolution()
        if solution.value_valid:
            self.x = np.clip(solution.col_value, 0, 1)

    def prices(self) -> Floats:
        """Each row's dual value, in weight, and never negative."""
        prices, duals = np.zeros(self.row_count), np.array(self._highs.getSolution().row_dual)
        prices[: len(duals)] = np.where(np.isfinite(duals), np.maximum(-duals, 0), 0)
        return prices * float(self._scale)
