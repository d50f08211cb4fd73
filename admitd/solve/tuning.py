"""The constants of the local search, and of the greedy rules that start and end it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Values found by experiment. They decide how heavy an answer is, never whether it is safe.

    The search is simulated annealing in which a receiver may be overloaded, at a price for each
    unit of excess. Temperatures and prices are in typical weights: a link of the mean weight is
    worth 1. Work is in units of very roughly a nanosecond. To change any value changes decisions.
    """

    # The greedy rules.

    scarcity_cost: float = 20
    """How much more a load costs on a protected link of which the batch asks twice its room."""
    fill_shares: tuple[float, ...] = (0.3, 0.6)
    """In the first passes of filling up, the share of any remaining room that a link may take."""
    nearly_best: float = 0.7
    """Repair drops a link whose relief for its weight is within this factor of the best."""

    # Cooling.

    hot: float = 0.2
    """The first temperature."""
    cold: float = 0.03
    """The last temperature."""
    settling_share: float = 0.15
    """The last part of a cooling, in which prices only rise, and so drive out every overload."""
    cooling_work: float = 6e3
    """The work for each link in one cooling. Past 16 coolings, they grow longer as well."""
    warmer: float = 2
    """Every second cooling is so much warmer, so that the sets found differ in more places."""
    merging_share: float = 0.15
    """The part of the work that anneals just the links in which those sets differ."""
    merging_coolings: int = 8
    """The coolings that it is spent on."""
    few_links: int = 200
    """Under this many links, each gets less work, in proportion: there is less to find."""
    many_links: int = 700
    """Above this many links, each gets less work, by the fourth root: their luck evens out."""
    light_ratio: float = 64
    """Links this much lighter than the typical one are noise to it, and get their own search."""

    # The links that the bound's LP is least sure of.

    margin_links: int = 120
    """How many of them get a search of their own."""
    margin_share: float = 0.1
    """Its work, beside that of the whole search."""

    # Prices.

    first_price: float = 5.0
    """The price at the start, for a receiver whose link cannot move."""
    demand_exponent: float = 1.3
    """A protected link's first price is multiplied by the batch's load on it, to this power."""
    lowest_price: float = 1.6
    """No price sinks under this many times the value of the receiver's link."""
    highest_price: float = 1e12
    """No price rises over this, at which an overload is as good as forbidden."""
    price_step: float = 0.2
    """The share by which an overloaded receiver's price rises in each sweep over the links."""
    leniency: float = 0.2
    """At the start, how fast other prices sink, beside that rise. It falls to 0 with cooling."""

    # Ties.

    tie_break: float = 1e-8
    """The most that a link's footprint lowers its value, as a share: too little to cost weight."""
    tidy_share: float = 0.05
    """The part of the work that looks for a smaller footprint at the same weight."""

    # Windows: the parts of a problem that are annealed at one time, in the processor's cache.

    whole_links: int = 4096
    """A problem is a single window up to this many links, and the next two limits."""
    whole_loads: int = 1_300_000
    """The most loads among the links of a single window."""
    whole_outside_loads: int = 7_000_000
    """The most loads of a single window on receivers outside it."""
    window_links: int = 384
    """Otherwise, the links in each window."""
    window_outsiders: int = 160
    """The fewest outside receivers that a window watches; it takes those most at risk."""
    more_outsiders: int = 800
    """It also watches a quarter as many as there are in all, up to this many."""
    window_work: float = 2e6
    """The work in each window."""
    fewest_rounds: int = 7
    """However little the work, the windows cover the links this many times."""
    breadth_exponent: float = 0.75
    """A link's closeness to a window is divided by all that it hears, to this power."""
    stake_exponent: int = 6
    """A window moves an outsider's price by its share of that outsider's load, to this power."""
    neighbours: int = 12
    """The nearest links, beyond those that it conflicts with, that a link may swap with."""


TUNING = Tuning()
