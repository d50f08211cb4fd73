"""The invariant, written plainly and slowly. It shares no code with the daemon."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import linprog

from admitd.v1 import admission_pb2 as pb
from tests.support.builders import changed
from tests.support.reference_physics import (
    Physics,
    decibels,
    has_both_ends,
    linear,
    noise_dbm,
    optional,
)

# How far this file's own rounding may put a sum over its limit.
ROUNDING_DB = 1e-9


@dataclass(frozen=True)
class Scene:
    """The links on air, by id, with their defaults filled in."""

    physics: Physics
    incumbents: dict = field(default_factory=dict)
    grants: dict = field(default_factory=dict)
    # For each grant of a bundle, the bundle's name and revision.
    bundles: dict = field(default_factory=dict)
    # An Admit's own reserve, while that Admit is judged.
    asked_reserve: pb.Reserve = field(default_factory=pb.Reserve)

    @property
    def reserves(self):
        return self.physics.band.reserve, self.asked_reserve

    @property
    def margin_db(self):
        return max(reserve.admission_margin_db for reserve in self.reserves)

    @property
    def _share(self):
        return min(optional(reserve, "budget_share", 1) for reserve in self.reserves)

    @property
    def least_room_mw(self):
        return max(linear(optional(each, "min_room_dbm", -math.inf)) for each in self.reserves)

    @property
    def links(self):
        return self.incumbents | self.grants

    def granting(self, *links):
        return replace(self, grants=self.grants | {link.id: link for link in links})

    def without(self, link_ids):
        grants, bundles = (
            {link_id: value for link_id, value in table.items() if link_id not in link_ids}
            for table in (self.grants, self.bundles)
        )
        return replace(self, grants=grants, bundles=bundles)

    def interferes(self, source, victim):
        """Not within one link, or one cell. The reference knows only one owner."""
        same_role = (source.id in self.incumbents) == (victim.id in self.incumbents)
        return source.id != victim.id and not (same_role and source.cell == victim.cell != "")

    def received_mw(self, source, victim):
        return self.physics.received_mw(source, victim) if self.interferes(source, victim) else 0

    def _sum_mw(self, sources, link):
        return math.fsum(self.received_mw(source, link) for source in sources.values())

    def floor_mw(self, link):
        return linear(noise_dbm(link)) + self._sum_mw(self.incumbents, link)

    def interference_mw(self, link):
        return self._sum_mw(self.grants, link)

    def sinr_db(self, link):
        signal_mw = self.physics.signal_mw(link)
        return decibels(signal_mw / (self.floor_mw(link) + self.interference_mw(link)))

    def is_impaired(self, link):
        if link.id not in self.incumbents or not has_both_ends(link):
            return False
        return self.physics.signal_mw(link) / linear(link.min_sinr_db) < self.floor_mw(link)

    def _limits(self, link, is_new=False):
        """Each as a floor, the most that it and secondaries may reach, and if that is a SINR."""
        if self.is_impaired(link):
            budget_db = optional(self.physics.band, "impaired_budget_db", -20)
            yield 0, self.floor_mw(link) * linear(budget_db), False
        elif has_both_ends(link):
            most_mw = self.physics.signal_mw(link) / linear(link.min_sinr_db)
            yield self.floor_mw(link), most_mw / linear(self.margin_db * is_new), True
            if is_new:
                yield self.floor_mw(link) + self.least_room_mw, most_mw, True
        if link.HasField("receiver") and link.HasField("max_interference_dbm"):
            yield 0, linear(link.max_interference_dbm), False

    def _limits_in_batch(self, link, share):
        is_new = link.id not in self.links
        for floor_mw, most_mw, is_sinr in self._limits(link, is_new):
            if not is_new and share < 1:
                reached_mw = floor_mw + self.interference_mw(link)
                most_mw = reached_mw + share * (most_mw - reached_mw)
            yield floor_mw, most_mw, is_sinr

    def budget_mw(self, link):
        return min((most - floor for floor, most, _ in self._limits(link)), default=math.inf)

    def loudest(self, link):
        """The ids of the links that `link` hears most, to within rounding; "" if it hears none."""
        heard = {source.id: self.received_mw(source, link) for source in self.links.values()}
        most_mw = max(heard.values(), default=0)
        return {link_id for link_id, mw in heard.items() if mw > most_mw * (1 - 1e-9)} or {""}

    def violations(self):
        """The links whose limits are missed, each with by how many dB. Empty is the invariant."""
        return self._misses([], 1)

    def misses(self, newcomers):
        """The violations that admitting these links as one batch would bring, reserve included."""
        return self._misses(newcomers, self._share)

    def _misses(self, newcomers, share):
        after = self.granting(*newcomers)
        misses = {}
        for link in after.links.values():
            for floor_mw, most_mw, _ in self._limits_in_batch(link, share):
                miss_db = decibels((floor_mw + after.interference_mw(link)) / most_mw)
                if miss_db > misses.get(link.id, ROUNDING_DB):
                    misses[link.id] = miss_db
        return misses

    def quietest(self, link, least_dbm, beside=()):
        """The newcomer at the least power in its range that meets its own limits, or as it is."""
        heard_mw, lacking_db = self.granting(*beside).interference_mw(link), -math.inf
        for floor_mw, most_mw, is_sinr in self._limits(link, is_new=True):
            if (miss_db := decibels((floor_mw + heard_mw) / most_mw)) > 0:
                return link
            lacking_db = max(lacking_db, miss_db) if is_sinr else lacking_db
        return changed(link, "power_dbm", max(least_dbm, link.power_dbm + lacking_db))

    def fit_at_some_powers(self, newcomers, least_dbm):
        """Whether the newcomers can be one batch, each between its least power and its own."""
        spans = [
            (linear(low - a.power_dbm), 1) for a, low in zip(newcomers, least_dbm, strict=True)
        ]
        if (fit := not self.misses(newcomers)) or all(low == 1 for low, _ in spans):
            return fit
        rows, limits = [np.zeros(len(newcomers))], [0]
        for link in self.granting(*newcomers).links.values():
            terms_mw = np.array([self.received_mw(source, link) for source in newcomers])
            own = np.array([source is link for source in newcomers])
            for floor_mw, most_mw, is_sinr in self._limits_in_batch(link, self._share):
                spent_mw, scales = floor_mw + self.interference_mw(link), is_sinr and own.any()
                unit_mw = spent_mw if scales else max(most_mw - spent_mw, 1e-9 * most_mw)
                rows.append((terms_mw - scales * own * most_mw) / unit_mw)
                limits.append(((not scales) * most_mw - spent_mw) / unit_mw)
        # In units of each link's least power, so that the solver's tolerance means little.
        lows = np.array([low for low, _ in spans])
        bounds = [(1, 1 / low) for low in lows]
        return linprog(np.zeros(len(lows)), np.array(rows) * lows, limits, bounds=bounds).success
