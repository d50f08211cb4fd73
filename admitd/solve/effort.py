"""The work that each effort allows. Work is counted, not timed, so that answers repeat."""

from dataclasses import dataclass

from admitd.solve.options import Effort


@dataclass(frozen=True)
class WorkLimits:
    """The work that each step of a solve may do.

    Attributes:
        search_work: The annealing's work for each link, in units of very roughly a nanosecond.
        branch_work: The loads that branch and bound may read, on a small problem.
        auto_runs_lps: Whether AUTO runs POOLED_LP and LARGE_OPT_LP.
        constants: The values of the paper's constant C that an LP is solved for, falling.
        smallest_term: The simplex method is not given the affectances under this.
        lp_work: The simplex method's work for each link, in pivots times nonzero terms. The upper
            bound's LP may do this much, and a paper's LP half as much for each C.
        draws: The most random draws from an LP's solution for each C. Large problems get fewer.
        cut_rounds: The most rounds in which rows are added to the upper bound's LP.
        mip_nodes: EXACT's node limit for a model of up to 10,000 terms. Larger models get fewer.
    """

    search_work: float
    branch_work: int
    auto_runs_lps: bool
    constants: tuple[float, ...]
    smallest_term: float
    lp_work: float
    draws: int
    cut_rounds: int
    mip_nodes: int


WORK_LIMITS = {
    Effort.LOW: WorkLimits(
        search_work=2e4,
        branch_work=300_000,
        auto_runs_lps=False,
        constants=(4, 1),
        smallest_term=0.03,
        lp_work=5e4,
        draws=8,
        cut_rounds=2,
        mip_nodes=100,
    ),
    Effort.NORMAL: WorkLimits(
        search_work=1e5,
        branch_work=2_000_000,
        auto_runs_lps=True,
        constants=(4, 2, 1, 0.5),
        smallest_term=0.01,
        lp_work=1.6e5,
        draws=16,
        cut_rounds=4,
        mip_nodes=2_000,
    ),
    Effort.HIGH: WorkLimits(
        search_work=1.2e6,
        branch_work=40_000_000,
        auto_runs_lps=True,
        constants=(16, 8, 4, 3, 2, 1.4, 1, 0.7, 0.5),
        smallest_term=0.003,
        lp_work=2e6,
        draws=100,
        cut_rounds=20,
        mip_nodes=40_000,
    ),
}
