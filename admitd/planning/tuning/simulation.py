"""A band in which links arrive in batches and leave at random, decided by the daemon's rules."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from admitd.band.admission.batch import Batch
from admitd.band.admission.options import Options
from admitd.band.admission.screening import screen
from admitd.band.admission.search import search
from admitd.band.changes.edits import put_band, update_path_losses
from admitd.band.changes.incumbents import update_incumbents
from admitd.band.contest import Selection
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.state.sums import sums_at
from admitd.band.validation.limits import UNLIMITED, Limits
from admitd.radio.loss.terrain import TerrainLibrary
from admitd.radio.tiles import carry_on
from admitd.radio.units import Floats, Indices, Mask, to_db
from admitd.v1 import admission_pb2 as pb

# A run lasts this many lifetimes. The band fills in its first half, and the second is counted.
_LIFETIMES, _LEAST_BATCHES = 2, 60
# Work is counted, not timed, so that an answer repeats. These make it about seconds of one core.
_BATCH_WORK, _PAIR_WORK, _SOLVED_WORK, _SOLVED_PAIR_WORK = 3e-3, 3e-8, 3e-5, 2e-7
_POWERS_FACTOR = 5


@dataclass(frozen=True)
class World:
    """A simulation's inputs: a band, its incumbents and losses, and the links that may arrive."""

    band: pb.Band
    candidates: Sequence[pb.Candidate]
    incumbents: Sequence[pb.Link] = ()
    losses: Sequence[pb.PathLoss] = ()
    terrain: Mapping[str, Path] = field(default_factory=dict)


@dataclass(frozen=True)
class Traffic:
    """How links come and go. A choice group or a bundle arrives and leaves as one."""

    arrivals: int
    # The mean of a geometric distribution, and so at least 1.
    lifetime_batches: float

    @property
    def batches(self) -> int:
        """The number of batches that one run simulates."""
        return max(round(_LIFETIMES * self.lifetime_batches), _LEAST_BATCHES)


class Carried(NamedTuple):
    """The average that one run had on air, and the work that the run took."""

    weight: float
    links: float
    # Of the groups that could be drawn.
    share_on_air: float
    work: float


class Simulation:
    """Simulates arrivals and departures in one band. For speed, it screens the links only once."""

    def __init__(self, world: World) -> None:
        self._start = _state_of(world)
        request = pb.AdmitRequest(candidates=world.candidates)
        self.screening = screen(self._start, request, "")
        self._options = options = Options.of(request, self.screening, self._start.model)
        self._groups = np.unique(options.groups[options.whole])
        self._sums = sums_at(
            options.links.receivers, self._start.links, self._start.model, carry_on
        )

    @property
    def group_count(self) -> int:
        """The number of units that can arrive: single links, bundles and choice groups."""
        return len(self._groups)

    def anything_fits(self) -> bool:
        """Whether some arrival would be admitted beside the incumbents alone."""
        start, request = self._start, pb.AdmitRequest()
        return bool(
            len(Batch.of_options(start, start, request, self.screening, self._options).open_rows)
        )

    def rooms_dbm(self) -> Floats:
        """The interference that each link with an SINR could bear beside the incumbents alone."""
        budgets = self._start.budgets_of(self._options.links, self._sums)
        rooms_mw = budgets.ceiling_mw - budgets.floor_mw
        return to_db(rooms_mw[np.isfinite(rooms_mw) & (rooms_mw > 0)])

    def run(self, traffic: Traffic, reserve: pb.Reserve, seed: Sequence[int]) -> Carried:
        """Simulates one run. Arrivals are drawn from the links that are off air.

        A seed gives the same random draws under every reserve, so that runs can be compared.
        """
        rng, options, state = np.random.default_rng(seed), self._options, self._start
        request = pb.AdmitRequest(effort=pb.EFFORT_LOW, reserve=reserve)
        lacks_room = state.budgets_of(options.links, self._sums, reserve).room_mw < 0
        hopeful = options.whole & ~options.links.with_any(lacks_room)
        on_air: Mask = np.zeros(len(options.groups), bool)
        lives = np.zeros(len(on_air), np.int64)
        ending: defaultdict[int, list[int]] = defaultdict(list)
        counts, work = [], 0.0
        for step in range(traffic.batches):
            leaving = ending.pop(step, [])
            state = state.without(state.links.rows_of(options.links.ids[leaving]))
            on_air[options.groups[leaving]] = False

            order = rng.permutation(self._groups)
            arriving = order[~on_air[order]][: traffic.arrivals]
            lives[:] = 0
            lives[arriving] = rng.geometric(1 / traffic.lifetime_batches, traffic.arrivals)[
                : len(arriving)
            ]
            rows = self._whole(np.flatnonzero(lives[options.groups] > 0), hopeful)
            batch = Batch.of_options(state, state, request, self.screening, options.take(rows))
            work += _work_of(batch)
            if len(batch.open_rows):
                winners = search(batch, lambda: False).winners
                state = state.with_links(_as_granted(batch.options.links, winners))
                for row in rows[winners.rows].tolist():
                    on_air[options.groups[row]] = True
                    ending[step + int(lives[options.groups[row]])].append(row)
            weight = state.links.weight[~state.links.incumbent].sum()
            counts.append((weight, state.grant_count, on_air.sum() / self.group_count))
        weight, links, share = np.mean(counts[len(counts) // 2 :], axis=0).tolist()
        return Carried(weight, links, share, work)

    def _whole(self, rows: Indices, hopeful: Mask) -> Indices:
        """Drops each bundle with a member that misses the reserve even in an empty band."""
        bundles = self._options.bundles[rows]
        return rows[~np.isin(bundles, bundles[~hopeful[rows]])]


def _state_of(world: World) -> BandState:
    """The band with its incumbents and without its own reserve."""
    library = TerrainLibrary(world.terrain, Limits.loss_cache_mib, Limits.elevation_cache_mib)
    settings = pb.PutBandRequest(band=world.band)
    settings.band.ClearField("reserve")
    state = put_band(BandState.absent(0, library), settings, carry_on).after
    losses = pb.UpdatePathLossesRequest(losses=world.losses)
    state = update_path_losses(state, losses, UNLIMITED, carry_on).after
    incumbents = pb.UpdateIncumbentsRequest(put=world.incumbents)
    return update_incumbents(state, incumbents, UNLIMITED, 0, carry_on).after


def _as_granted(links: Links, winners: Selection) -> Links:
    granted = links.take(winners.rows)
    change_db = winners.powers_dbm - granted.transmitters["power_dbm"]
    granted.transmitters["power_dbm"] = winners.powers_dbm
    return replace(granted, signal_dbm=granted.signal_dbm + change_db)


def _work_of(batch: Batch) -> float:
    pairs, solved = len(batch.options.links) * len(batch.state.links), len(batch.open_rows)
    solving = solved * _SOLVED_WORK + solved**2 * _SOLVED_PAIR_WORK
    factor = _POWERS_FACTOR if batch.contest.has_ranges else 1
    return _BATCH_WORK + pairs * _PAIR_WORK + solving * factor
