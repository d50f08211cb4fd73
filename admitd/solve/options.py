"""The algorithms and efforts that a caller can ask for."""

from enum import Enum


class Algorithm(Enum):
    """How to choose. Theorem numbers refer to Halldórsson and Mitra, arXiv:1111.5200."""

    AUTO = "auto"
    """A greedy set, POOLED_LP and LARGE_OPT_LP, then local search from the heaviest of them."""
    POOLED_LP = "pooled_lp"
    """Theorem 14: rounds an LP with one row for all protected links together."""
    LARGE_OPT_LP = "large_opt_lp"
    """Theorem 16: drops links with a large load on a protected link, then rounds an LP."""
    CAPACITY_LP = "capacity_lp"
    """Theorem 1: rounds an LP that limits each link's affectance with those at least as long."""
    QOS_LP = "qos_lp"
    """Theorem 1, for links with their own SINR and noise: limits the affectance each causes."""
    WEIGHTED_LP = "weighted_lp"
    """Theorem 3, for weights and linear power: limits the affectance that each link receives."""
    GREEDY = "greedy"
    """Section 6's baseline: greedy within weight classes and length classes."""
    FIRST_FIT = "first_fit"
    """Takes each link that still fits, in index order."""
    EXACT = "exact"
    """AUTO, then integer programming until the optimum is proven or the node limit is reached."""


class Effort(Enum):
    """How much search to spend. It counts work, not time, so that answers repeat."""

    LOW = "low"
    """A fifth of the normal search, and 2 values of the LPs' constant. AUTO skips its LPs."""
    NORMAL = "normal"
    """The default, with 4 values of the LPs' constant."""
    HIGH = "high"
    """Twelve times the normal search, and 9 values of the LPs' constant."""
