"""The constants of the search over bundles and powers."""

from typing import NamedTuple


class Schedule(NamedTuple):
    """How a cooling runs. The values were found by experiment; safety never depends on them.

    Temperatures and prices are in typical weights, as in `admitd.solve.tuning`. A receiver's fill
    is its load over its room, and its cost sets in at a fill of 1 less the onset.

    Attributes:
        work: The loads to read, for each unit of `WorkLimits.search_work` and of the square root
            of the problem's loads.
        hot: The first temperature.
        cold: The last temperature.
        first_onset: The onset at the start.
        last_onset: The onset when the search is cold.
        settled_onset: The onset at the end of settling.
        settling_share: The last part of the work, in which prices only rise.
        lowest_price: No price sinks under this many times the value of the receiver's link.
        price_step: The share by which an overloaded receiver's price rises in each sweep.
        leniency: How fast other prices sink at the start, as a share of that rise. It cools to 0.
        passing_on: A link with a power range can clear its own overload by raising its power, at a
            cost to others. In each sweep, its price moves this share of the way to that cost.
        pull: A reward for power, as a share of the temperature. A link that harms no other then
            keeps some free room, and does not shut out newcomers.
        relief: An optimistic guess at the cost that others save when a bundle leaves, as a share of
            its value. A move that would fail even with that saving is dropped without pricing it.
        rest: A refused bundle is skipped for up to this many sweeps, times its move's excess cost
            over the temperature.
        idle_rest: A bundle that is in nobody's way tries other channels once in so many sweeps.
    """

    work: float
    hot: float
    cold: float
    first_onset: float
    last_onset: float
    settled_onset: float
    settling_share: float
    lowest_price: float
    price_step: float
    leniency: float
    passing_on: float
    pull: float
    relief: float
    rest: float
    idle_rest: float


WITH_RANGES = Schedule(
    work=30.0,
    hot=0.15,
    cold=0.015,
    first_onset=0.5,
    last_onset=0.1,
    settled_onset=0.02,
    settling_share=0.1,
    lowest_price=0.16,
    price_step=0.15,
    leniency=0.6,
    passing_on=0.18,
    pull=0.025,
    relief=0.6,
    rest=1.5,
    idle_rest=16.0,
)
AT_FULL_POWER = WITH_RANGES._replace(
    work=15.0,
    hot=0.17,
    cold=0.06,
    first_onset=0.1,
    last_onset=0.02,
    settled_onset=0.002,
    lowest_price=0.4,
    price_step=0.3,
    relief=0.3,
    rest=0.5,
)
# A cold schedule, for adding bundles to a set that is good already.
MAKING_WAY = AT_FULL_POWER._replace(hot=0.06, cold=0.04)
