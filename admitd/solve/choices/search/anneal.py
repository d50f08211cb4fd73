"""One cooling: sweeps over the bundles, with the receivers' prices moved between sweeps."""

from typing import NamedTuple

import numpy as np

from admitd.compile.jit import bare_kernel, inner_kernel
from admitd.solve.arrays import Floats, Indices, Mask
from admitd.solve.choices.layout import copy_to_twins, reached_blocks
from admitd.solve.choices.search.entering import try_entering
from admitd.solve.choices.search.field import NOBODY, Climate, Field, note_on_air
from admitd.solve.choices.search.schedule import Schedule
from admitd.solve.choices.search.tending import tend
from admitd.solve.choices.search.walk import (
    LOADS_READ,
    OVERLOADS,
    Walk,
    recost,
    set_scale,
    shift_loads,
)
from admitd.solve.kernels import EXPONENTIAL, roll

_HIGHEST_PRICE = 1e6
_LONGEST_REST = 24
_SWEEPS_BETWEEN_RECOUNTS = 16


class Task(NamedTuple):
    """The bundles, prices and work of one cooling.

    Attributes:
        order: The bundles that each sweep visits.
        lowest_prices: (c,). The floor under each receiver's price.
        work: How many loads to read.
        enough: A value at which to stop early, since no set has more.
    """

    order: Indices
    lowest_prices: Floats
    work: float
    enough: float


@bare_kernel
def anneal(
    walk: Walk, field: Field, task: Task, schedule: Schedule, best: Floats, halt: Mask
) -> None:
    """Anneals until the work is spent. Writes to `best` the scales of the best feasible set met."""
    tally, best_value, sweeps = walk.move.tally, -1.0, 0
    for bundle in task.order:
        if walk.scales[field.bundles.links[field.bundles.starts[bundle]]] > 0:
            note_on_air(walk, field, bundle)
    while tally[LOADS_READ] < task.work and best_value < task.enough and not halt[0]:
        climate = _climate(schedule, tally[LOADS_READ] / task.work)
        if sweeps % _SWEEPS_BETWEEN_RECOUNTS == 0:
            _recount(walk)
        _reprice(walk, task.lowest_prices, schedule.price_step, climate)
        for bundle in task.order:
            if tally[OVERLOADS] == 0 and field.total[0] > best_value:
                best_value = field.total[0]
                for link in range(len(best)):
                    best[link] = walk.scales[link]
            if not halt[0]:
                _visit(walk, field, bundle, schedule, climate)
        tally[LOADS_READ] += 10 * len(task.order)
        sweeps += 1


@inner_kernel
def _climate(schedule: Schedule, spent: float) -> Climate:
    """The temperature and the other settings when the share `spent` of the work is done."""
    cooled = min(spent / (1 - schedule.settling_share), 1.0)
    settled = max(1 - (1 - spent) / schedule.settling_share, 0.0)
    temperature = schedule.hot * (schedule.cold / schedule.hot) ** cooled
    onset = schedule.first_onset * (schedule.last_onset / schedule.first_onset) ** cooled
    return Climate(
        temperature,
        np.float32(onset * (schedule.settled_onset / schedule.last_onset) ** settled),
        schedule.leniency * (1 - cooled),
        schedule.pull * temperature * (1 - settled),
        schedule.passing_on,
        schedule.relief,
    )


@inner_kernel
def _visit(walk: Walk, field: Field, bundle: int, schedule: Schedule, climate: Climate) -> None:
    """Adjusts a bundle that is on air, or tries one that is not, unless it was lately refused."""
    if field.rests[bundle] > 0:
        field.rests[bundle] -= 1
        return
    group, value = field.bundles.group[bundle], field.values[bundle]
    holder = field.holders[group]
    if holder == bundle:
        field.pressed[group] = max(field.pressed[group] - 1, 0)
    elif (
        holder != NOBODY
        and not field.pressed[group]
        and value <= field.values[holder]
        and roll(field.dice, 1024) * schedule.idle_rest > 1024
    ):
        return
    heat = climate.temperature * min(np.sqrt(value), 4 * value)
    allowance = heat * EXPONENTIAL[roll(field.dice, len(EXPONENTIAL))]
    walk.move.tally[LOADS_READ] += 200
    if holder == bundle:
        tend(walk, field, bundle, allowance, climate)
    else:
        missed = max(try_entering(walk, field, bundle, allowance, climate), 0.0)
        longest = int(min(missed / heat * schedule.rest, _LONGEST_REST))
        field.rests[bundle] = roll(field.dice, 1 + longest)


@inner_kernel
def _recount(walk: Walk) -> None:
    """Recomputes the running sums, which drift by rounding."""
    layout, sums = walk.layout, walk.receivers.sums
    for column in range(len(sums)):
        sums[column] = 0
    for link in range(len(walk.scales)):
        set_scale(walk, link, walk.scales[link])
        if walk.scales[link] > 0:
            shift_loads(walk, sums, link, 0.0, walk.scales[link])
            for block in reached_blocks(layout, link):
                copy_to_twins(layout, block, sums)


@inner_kernel
def _reprice(walk: Walk, lowest_prices: Floats, step: float, climate: Climate) -> None:
    """Raises the price of each overloaded receiver on air, and lets the others' sink."""
    receivers = walk.receivers
    for column in range(len(receivers.prices)):
        on_air = receivers.charged[column] > 0
        overloaded = on_air & (receivers.sums[column] * receivers.inverse_rooms[column] > 1)
        price = receivers.prices[column] * (1 + (step if overloaded else -step * climate.leniency))
        receivers.prices[column] = max(min(price, _HIGHEST_PRICE), lowest_prices[column])
        receivers.charged[column] = receivers.prices[column] * on_air
    walk.move.tally[LOADS_READ] += 4 * len(receivers.prices)
    for block in range(len(walk.layout.edges)):
        recost(walk, block, climate.onset)
