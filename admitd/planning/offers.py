"""How a file too long for one Admit is cut into batches that do not starve each other.

Admit packs a batch as tightly as it may, and a link that is left no room shuts out every later
batch. So the file is offered up to three times. The first two offers keep room, each batch in
proportion to the weight that is in the others. The last hands out the room that remains.
Where all links draw on a few tight budgets, one offer of the heaviest first can do better.
"""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from admitd.band.validation.ranges import WEIGHT
from admitd.v1 import admission_pb2 as pb

# Refusals that no amount of room would change.
FINAL = pb.REFUSAL_INVALID, pb.REFUSAL_DUPLICATE_ID
# The margin that a batch keeps in each offer, if nearly all of the weight is in other batches.
# None: no reserve but the band's own.
MARGINS_DB = (3.0, 1.0, None)
# A batch with a part p of the weight may take p ** this of each budget. 1 would suit a budget that
# all batches draw on, and 0 one that only the nearest does. benchmarks/long_file.py has both kinds.
_SHARE_EXPONENT = 0.5
# However light a batch is, it counts as this part of the weight.
_LEAST_PART = 1e-3
# Batches whose mean weights differ by no more than this factor are cut by place instead.
_ALIKE_WEIGHT_FACTOR = 2


@dataclass(frozen=True)
class Unit:
    """Candidates that are never split between batches: a choice group, a bundle, or one alone."""

    # The candidates' indices in the file.
    indices: list[int]
    # The most weight that admitting the unit can add.
    weight: float
    # The first transmitter's position, used to batch neighbours together.
    place: tuple[float, float, float] | None


Batch = list[Unit]


def units_of(candidates: Mapping[int, pb.Candidate]) -> list[Unit]:
    """Groups candidates, given by their index in the file, and keeps the file's order."""
    kinds = Counter(c.link.transmitter.WhichOneof("position") for c in candidates.values())
    kind = "local" if kinds["local"] > kinds["geo"] else "geo"
    return [
        Unit(
            indices,
            _best_weight([candidates[index] for index in indices]),
            _place(candidates[indices[0]].link.transmitter, kind),
        )
        for indices in _tied(candidates)
    ]


def in_order(units: Sequence[Unit], size: int) -> list[Batch]:
    """Cuts units into batches of at most `size` candidates. A larger unit is a batch by itself."""
    batches: list[Batch] = []
    filled = size
    for unit in units:
        filled += len(unit.indices)
        if filled > size:
            batches.append([])
            filled = len(unit.indices)
        batches[-1].append(unit)
    return batches


def heaviest_first(units: Sequence[Unit], size: int) -> list[Batch]:
    """Cuts units into batches by falling weight."""
    return in_order(sorted(units, key=lambda unit: -unit.weight), size)


def first_offer(units: Sequence[Unit], size: int) -> list[Batch]:
    """Cuts units into batches: much heavier ones first, and those of similar weight by area.

    Neighbours compete with each other, so the search should see them in one batch.
    """
    tiers: list[list[Unit]] = []
    floor = math.inf
    for batch in heaviest_first(units, size):
        if (mean := weight_of(batch) / len(batch)) < floor:
            tiers.append([])
            floor = mean / _ALIKE_WEIGHT_FACTOR
        tiers[-1] += batch
    return [
        batch
        for tier in tiers
        for batch in sorted(_by_place(tier, size), key=weight_of, reverse=True)
    ]


def later_offer(
    units: Sequence[Unit], decisions: Mapping[int, pb.Decision], size: int
) -> list[Batch]:
    """Batches the refused units to offer again, those nearest to fitting for their weight first."""

    def distance_db(unit: Unit) -> float:
        shortfall_db = min(decisions[i].shortfall_db for i in unit.indices if wants_room(i))
        return shortfall_db - 10 * math.log10(unit.weight) if unit.weight else math.inf

    def wants_room(index: int) -> bool:
        return decisions[index].refusal not in (*FINAL, pb.REFUSAL_PARTNER_REFUSED)

    refused = [
        unit
        for unit in units
        if any(map(wants_room, unit.indices))
        and not any(decisions[index].admitted for index in unit.indices)
    ]
    return in_order(sorted(refused, key=distance_db), size)


def reserves(batches: Sequence[Batch], margin_db: float | None) -> list[pb.Reserve | None]:
    """The reserve for each batch of one offer, which leaves room for the other batches."""
    if margin_db is None or len(batches) == 1:
        return [None] * len(batches)
    weights = [weight_of(batch) for batch in batches]
    total = math.fsum(weights)
    parts = [max(weight / total, _LEAST_PART) if total else 1 / len(batches) for weight in weights]
    return [
        pb.Reserve(admission_margin_db=margin_db * (1 - part), budget_share=part**_SHARE_EXPONENT)
        for part in parts
    ]


def weight_of(units: Sequence[Unit]) -> float:
    return math.fsum(unit.weight for unit in units)


def _tied(candidates: Mapping[int, pb.Candidate]) -> list[list[int]]:
    """Groups the indices of candidates that are connected through choice groups and bundles."""
    leaders = {index: index for index in candidates}
    firsts: dict[tuple[str, str], int] = {}

    def leader(index: int) -> int:
        while leaders[index] != index:
            leaders[index] = leaders[leaders[index]]
            index = leaders[index]
        return index

    for index, candidate in candidates.items():
        for tie in ("group", candidate.choice_group), ("bundle", candidate.bundle):
            if tie[1]:
                leaders[leader(index)] = leader(firsts.setdefault(tie, index))
    members = defaultdict(list)
    for index in candidates:
        members[leader(index)].append(index)
    return list(members.values())


def _best_weight(unit: Sequence[pb.Candidate]) -> float:
    """The weight of a unit's heaviest alternative. A bundle counts as one alternative."""
    alternatives: defaultdict[str | int, float] = defaultdict(float)
    for number, candidate in enumerate(unit):
        alternatives[candidate.bundle or number] += _weight(candidate)
    return max(alternatives.values())


def _by_place(units: list[Unit], size: int) -> list[Batch]:
    """Halves the units across their widest spread, until each part fits in a batch."""
    parts = len(in_order(units, size))
    places = [unit.place for unit in units if unit.place]
    if parts == 1 or len(places) < 2:
        return in_order(units, size)
    # Quartiles, so that a mistyped position does not choose the axis.
    quartiles = [statistics.quantiles(axis) for axis in zip(*places, strict=True)]
    axis = max(range(3), key=lambda axis: quartiles[axis][2] - quartiles[axis][0])
    units = sorted(units, key=lambda unit: unit.place[axis] if unit.place else math.inf)
    cut = len(units) * (parts // 2) // parts
    return _by_place(units[:cut], size) + _by_place(units[cut:], size)


def _weight(candidate: pb.Candidate) -> float:
    """A candidate's weight, or 0 if it is out of range and the daemon will refuse it."""
    weight = candidate.weight if candidate.HasField("weight") else 1.0
    weight = max(candidate.channel_weights, default=weight)
    return weight if 0 <= weight <= WEIGHT.high else 0.0


def _place(radio: pb.Radio, kind: str) -> tuple[float, float, float] | None:
    """A radio's position for sorting: local metres, or a point on the unit sphere.

    Unlike a longitude, a point on the sphere does not jump at the date line. None if the radio has
    no position of this `kind`.
    """
    geo, local = radio.geo, radio.local
    given = geo.latitude_deg, geo.longitude_deg, local.x_m, local.y_m
    if radio.WhichOneof("position") != kind or not all(map(math.isfinite, given)):
        return None
    if kind == "local":
        return local.x_m, local.y_m, 0.0
    north, east = math.radians(geo.latitude_deg), math.radians(geo.longitude_deg)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)
