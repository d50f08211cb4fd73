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
    """The cost of a load on a protected link, for each whole room by which demand exceeds it."""
    fill_shares: tuple[float, ...] = (0.3, 0.6)
    """In the first greedy passes, the share of a receiver's free room that one link may take."""
    nearly_best: float = 0.7
    """Repair drops a link that clears, per weight, at least this share of what the best would."""

    # Cooling.

    hot: float = 0.2
    """The first temperature."""
    cold: float = 0.03
    """The last temperature."""
    settling_share: float = 0.15
    """The last part of a cooling, in which prices only rise, and so drive out every overload."""
    cooling_work: float = 6e3
    """The work for each link in one cooling. Work for over 16 coolings also lengthens each."""
    warmer: float = 2
    """Every second cooling's temperature is multiplied by this, so that the sets differ more."""
    merging_share: float = 0.15
    """The share of the work spent on just the links on which the coolings' sets disagree."""
    merging_coolings: int = 8
    """The number of coolings of those disputed links."""
    few_links: int = 200
    """In a problem of fewer links, the work for each link shrinks in proportion."""
    many_links: int = 700
    """In a problem of more links, the work for each link shrinks with the fourth root."""
    light_ratio: float = 64
    """Links this many times lighter than the typical link get a further, colder search."""

    # Marginal links: those whose weight is nearest to their cost at the prices of the bound's LP.

    margin_links: int = 120
    """How many marginal links get a search of their own."""
    margin_share: float = 0.1
    """That search's work, as a share of the main search's."""

    # Prices.

    first_price: float = 5.0
    """The price at the start, for a receiver whose link cannot move."""
    demand_exponent: float = 1.3
    """A protected link's first price is multiplied by all links' load on it, to this power."""
    lowest_price: float = 1.6
    """No price sinks under this many times the value of the receiver's link."""
    highest_price: float = 1e12
    """No price rises over this, at which an overload is as good as forbidden."""
    price_step: float = 0.2
    """The share by which an overloaded receiver's price rises in each sweep over the links."""
    leniency: float = 0.2
    """How fast the other prices sink at the start, as a share of `price_step`. It cools to 0."""

    # Ties. A link's footprint measures the room that it would deny to later batches.

    tie_break: float = 1e-8
    """The most that a link's footprint lowers its value, as a share: too little to cost weight."""
    tidy_share: float = 0.05
    """The share of the work that looks for a smaller footprint at the same weight."""

    # Windows: the parts of a problem that are annealed at one time, in the processor's cache.

    whole_links: int = 4096
    """A problem is one window if it has at most this many links, and keeps the next two limits."""
    whole_loads: int = 1_300_000
    """The most loads among the links of a single window."""
    whole_outside_loads: int = 7_000_000
    """The most loads of a single window on receivers outside it."""
    window_links: int = 384
    """The number of links in each window of a larger problem."""
    window_outsiders: int = 160
    """The fewest outside receivers that a window watches; it takes those most at risk."""
    more_outsiders: int = 800
    """A window also watches a quarter of all outside receivers, but no more than this many."""
    window_work: float = 2e6
    """The work in each window."""
    fewest_rounds: int = 7
    """However little work is allowed, each link is in this many windows on average."""
    breadth_exponent: float = 0.75
    """A link's load from a window is divided by its load from all links, to this power."""
    stake_exponent: int = 6
    """A window's effect on an outside receiver's price: its share of that load, to this power."""
    neighbours: int = 12
    """How many of its strongest interferers, besides its conflicts, a link may swap with."""


TUNING = Tuning()
