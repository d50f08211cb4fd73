"""The algorithms and efforts that a caller can ask for."""

from enum import Enum


class Algorithm(Enum):
    """How to choose. Theorem numbers refer to Halldórsson and Mitra, arXiv:1111.5200."""

    AUTO = "auto"
    """Both admission LPs and a greedy start, then local search from the best."""
    POOLED_LP = "pooled_lp"
    """Theorem 14: one pooled row for the protected links."""
    LARGE_OPT_LP = "large_opt_lp"
    """Theorem 16: the Hoeffding filter and a row for each protected link."""
    CAPACITY_LP = "capacity_lp"
    """Theorem 1: rows over the links that are at least as long."""
    QOS_LP = "qos_lp"
    """Theorem 1, for links with their own SINR and noise."""
    WEIGHTED_LP = "weighted_lp"
    """Theorem 3: weights, for linear power."""
    GREEDY = "greedy"
    """Section 6's baseline: greedy within weight classes and length classes."""
    FIRST_FIT = "first_fit"
    """In index order, each link that still fits."""
    EXACT = "exact"
    """Integer programming, until optimal or at the effort's node limit."""


class Effort(Enum):
    """How much search to spend. It counts work, not time, so that answers repeat."""

    LOW = "low"
    NORMAL = "normal"
    HIGH = "high"
