"""Chooses which reserves to try, and on how many seeds, in three rounds.

A few fragile links decide a whole run, so one seed says little. The first two rounds only make a
short list. The last compares it on fresh seeds, and so a lucky run cannot flatter the winner.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from admitd.band.validation.ranges import POWER_DBM
from admitd.band.validation.settings import budget_share
from admitd.planning.tuning.runners import Runner
from admitd.planning.tuning.simulation import Carried, Simulation, Traffic
from admitd.radio.units import Floats
from admitd.v1 import admission_pb2 as pb

# In the simulation's units: about a minute on two cores.
USUAL_WORK = 120.0

_LEVELS = 9
_SHARES = 0.1, 0.25, 0.5, 1.0
_USUAL_SHARE = 0.5
_FINALISTS = 3
# How many seeds each round has, as multiples of the first's, and the runs that all that makes.
_SECOND_SEEDS, _FINAL_SEEDS, _RUNS_A_SEED = 2, 3, 50
_MOST_SEEDS, _LEAST_FINAL_SEEDS = 8, 4
# Longer runs are shortened by merging batches.
_MOST_BATCHES = 600


class Setting(NamedTuple):
    """A reserve, as a value that can be compared and hashed."""

    min_room_dbm: float | None = None
    admission_margin_db: float = 0.0
    budget_share: float = 1.0

    @classmethod
    def of(cls, reserve: pb.Reserve) -> Self:
        room_dbm = reserve.min_room_dbm if reserve.HasField("min_room_dbm") else None
        return cls(room_dbm, reserve.admission_margin_db, budget_share(reserve))

    def message(self) -> pb.Reserve:
        return pb.Reserve(**self._asdict())


NO_RESERVE = Setting()
_MARGINS = Setting(None, 3.0, 0.5), Setting(None, 6.0, 0.25)


@dataclass(frozen=True)
class Trial:
    """One reserve, and its run on each seed."""

    setting: Setting
    runs: Sequence[Carried]

    def mean(self, measure: str = "weight") -> float:
        return statistics.fmean(getattr(run, measure) for run in self.runs)

    def error(self) -> float | None:
        """The standard error of the mean weight."""
        return _error([run.weight for run in self.runs]) if len(self.runs) > 1 else None

    def beats(self, other: "Trial", errors: float) -> bool:
        """Whether this trial's mean weight exceeds `other`'s by more than `errors` standard errors.

        Both must have run on the same seeds.
        """
        gains = [a.weight - b.weight for a, b in zip(self.runs, other.runs, strict=True)]
        return statistics.fmean(gains) > errors * _error(gains)


@dataclass(frozen=True)
class Tuned:
    """The outcome of tuning. Each list of trials has the heaviest first."""

    best: Trial
    # On the same fresh seeds. They include `best` and NO_RESERVE.
    finalists: list[Trial]
    others: list[Trial]
    # How many of the traffic's batches were decided as one.
    merged: int

    @property
    def plain(self) -> Trial:
        return next(trial for trial in self.finalists if trial.setting == NO_RESERVE)


def tune(
    simulation: Simulation,
    run: Runner,
    traffic: Traffic,
    rivals: Iterable[pb.Reserve] = (),
    *,
    seed: int = 0,
    work: float = USUAL_WORK,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Tuned:
    """Finds the best reserve within a budget of `work`. `rivals` always reach the last round."""
    merged = math.ceil(traffic.batches / (_MOST_BATCHES * max(work / USUAL_WORK, 1)))
    traffic = Traffic(traffic.arrivals * merged, traffic.lifetime_batches / merged)
    ladder = [Setting(level, 0.0, _USUAL_SHARE) for level in _levels_dbm(simulation.rooms_dbm())]
    named = [NO_RESERVE, *map(Setting.of, rivals)]
    # Made here, it also compiles the kernels once for all processes.
    probe = simulation.run(traffic, _MARGINS[0].message(), (seed, 0))
    seeds = min(max(round(work / (_RUNS_A_SEED * probe.work)), 1), _MOST_SEEDS)
    final_seeds = max(_FINAL_SEEDS * seeds, _LEAST_FINAL_SEEDS)
    rounds = _Rounds(run, traffic, seed, lambda done: progress(done, _RUNS_A_SEED * (seeds + 1)))

    early = range(_SECOND_SEEDS * seeds)
    first = rounds.trials([*ladder, *_MARGINS], early[:seeds])
    near = _around_the_peak(first[: len(ladder)]) if ladder else _shares_of(NO_RESERVE)
    margin = _heaviest_first(first[len(ladder) :])[0].setting
    second = _heaviest_first(rounds.trials(near, early))
    short_list = [trial.setting for trial in second[:_FINALISTS]] + _best_of_both(second)
    fresh = range(early.stop, early.stop + final_seeds)
    finalists = _heaviest_first(rounds.trials([*named, margin, *short_list], fresh))

    tried = {trial.setting: trial for trial in first + second}
    for trial in finalists:
        tried.pop(trial.setting, None)
    plain = next(trial for trial in finalists if trial.setting == NO_RESERVE)
    # A reserve refuses links that would fit, so it has to earn its place.
    best = finalists[0] if finalists[0].beats(plain, errors=1) else plain
    return Tuned(best, finalists, _heaviest_first(tried.values()), merged)


class _Rounds:
    """Runs the simulations of the rounds, and caches them so that none runs twice."""

    def __init__(
        self, run: Runner, traffic: Traffic, seed: int, progress: Callable[[int], None]
    ) -> None:
        self._run, self._traffic, self._seed, self._progress = run, traffic, seed, progress
        self._done: dict[tuple[Setting, int], Carried] = {}

    def trials(self, settings: Iterable[Setting], numbers: range) -> list[Trial]:
        """A trial of each distinct setting, on the seeds with these `numbers`."""
        settings = list(dict.fromkeys(settings))
        wanted = [(s, n) for s in settings for n in numbers if (s, n) not in self._done]
        runs = [(self._traffic, setting.message(), (self._seed, n)) for setting, n in wanted]
        for key, carried in zip(wanted, self._run(runs), strict=True):
            self._done[key] = carried
            self._progress(len(self._done))
        return [Trial(setting, [self._done[setting, n] for n in numbers]) for setting in settings]


def _levels_dbm(rooms_dbm: Floats) -> list[float]:
    """The values of `min_room_dbm` to try, from one that refuses few links to one that bars most.

    They are densest where most links' own `rooms_dbm` lie. They start well below the lowest of
    those, because links on air use up some of that room.
    """
    if not len(rooms_dbm):
        return []
    low_dbm, high_dbm = np.percentile(rooms_dbm, [10, 95])
    even_dbm = np.linspace(low_dbm - 15, high_dbm - 1, _LEVELS)
    ranked_dbm = np.percentile(rooms_dbm, np.linspace(10, 95, _LEVELS))
    below_dbm = ranked_dbm - np.geomspace(15, 1, _LEVELS)
    return sorted({_rounded(level) for level in (even_dbm + below_dbm) / 2})


def _around_the_peak(ladder: Sequence[Trial]) -> list[Setting]:
    """Settings near the best `min_room_dbm` so far: finer steps of it, and other budget shares.

    The best level is found after smoothing over its neighbours, since single runs are noisy.
    """
    means = np.pad([trial.mean() for trial in ladder], 1, "edge")
    peak = int(np.convolve(means, [1, 4, 1], "valid").argmax())
    levels = [trial.setting.min_room_dbm or 0.0 for trial in ladder]
    # Past either end, the steps go on.
    steps = np.pad(levels, 1, "reflect", reflect_type="odd")
    places = peak + 1 + np.array([-1, -0.5, 0.5, 1])
    finer = [_rounded(level) for level in np.interp(places, np.arange(len(steps)), steps)]
    best = ladder[peak].setting
    return [*_shares_of(best), *(best._replace(min_room_dbm=level) for level in finer)]


def _best_of_both(ranked: Sequence[Trial]) -> list[Setting]:
    """Combines the best `min_room_dbm` with the best budget share, which were found separately."""
    by_level = defaultdict(list)
    for trial in ranked:
        by_level[trial.setting.min_room_dbm].append(trial.setting)
    share = max(by_level.values(), key=len)[0].budget_share
    level = next(t.setting for t in ranked if t.setting.budget_share == _USUAL_SHARE)
    return [level._replace(budget_share=share)]


def _shares_of(setting: Setting) -> list[Setting]:
    return [setting._replace(budget_share=share) for share in _SHARES]


def _rounded(level_dbm: float) -> float:
    return float(np.clip(round(2 * level_dbm) / 2, *POWER_DBM)) + 0.0  # Never -0.


def _heaviest_first(trials: Iterable[Trial]) -> list[Trial]:
    return sorted(trials, key=lambda trial: -trial.mean())


def _error(values: Sequence[float]) -> float:
    return statistics.stdev(values) / math.sqrt(len(values))
