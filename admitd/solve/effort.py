"""How much work each effort allows. Nothing here counts time, so that answers repeat."""

from dataclasses import dataclass

from admitd.solve.options import Effort


@dataclass(frozen=True)
class WorkLimits:
    """The work that each step may do.

    Attributes:
        search_work: For each link, in the annealing's units.
        branch_work: For the branch and bound that finishes small problems, in loads read.
        auto_runs_lps: Whether AUTO runs the admission LPs.
        constants: The values of C that an LP sweeps, falling.
        smallest_term: An LP row leaves out affectances under this.
        lp_work: For each link, in pivots times terms. The bound gets it all, and each C half.
        draws: The most draws for each C. Large problems get fewer.
        cut_rounds: How often the bound's LP is tightened.
        mip_nodes: EXACT's node limit, up to 10,000 terms. Larger models get fewer.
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
