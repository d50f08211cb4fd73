"""The invariant, written plainly and slowly. It shares no code with the daemon."""

import itertools
import math
from dataclasses import dataclass, field, replace

from admitd.v1 import admission_pb2 as pb
from tests.reference_physics import Physics, decibels, has_both_ends, linear, optional

# How far this file's own rounding may put a sum over its limit.
ROUNDING_DB = 1e-9


@dataclass(frozen=True)
class Scene:
    """The links on air, by id, with their defaults filled in."""

    physics: Physics
    incumbents: dict = field(default_factory=dict)
    grants: dict = field(default_factory=dict)
    # An Admit's own reserve, while that Admit is judged.
    asked_reserve: pb.Reserve = field(default_factory=pb.Reserve)

    @property
    def reserves(self):
        return self.physics.band.reserve, self.asked_reserve

    @property
    def margin_db(self):
        return max(reserve.admission_margin_db for reserve in self.reserves)

    @property
    def links(self):
        return self.incumbents | self.grants

    def granting(self, *links):
        return replace(self, grants=self.grants | {link.id: link for link in links})

    def _sum_mw(self, sources, link):
        others = (source for source in sources.values() if source.id != link.id)
        return math.fsum(self.physics.received_mw(source, link) for source in others)

    def floor_mw(self, link):
        return linear(link.noise_dbm) + self._sum_mw(self.incumbents, link)

    def interference_mw(self, link):
        return self._sum_mw(self.grants, link)

    def sinr_db(self, link):
        signal_mw = self.physics.signal_mw(link)
        return decibels(signal_mw / (self.floor_mw(link) + self.interference_mw(link)))

    def is_impaired(self, link):
        if link.id not in self.incumbents or not has_both_ends(link):
            return False
        return self.physics.signal_mw(link) / linear(link.min_sinr_db) < self.floor_mw(link)

    def _limits(self, link, margin_db=0):
        """Pairs of a floor and the most that floor and secondaries together may reach, in mW."""
        if self.is_impaired(link):
            budget_db = optional(self.physics.band, "impaired_budget_db", -20)
            yield 0, self.floor_mw(link) * linear(budget_db)
        elif has_both_ends(link):
            signal_mw = self.physics.signal_mw(link)
            yield self.floor_mw(link), signal_mw / linear(link.min_sinr_db + margin_db)
        if link.HasField("receiver") and link.HasField("max_interference_dbm"):
            yield 0, linear(link.max_interference_dbm)

    def budget_mw(self, link):
        return min((most - floor for floor, most in self._limits(link)), default=math.inf)

    def loudest(self, link):
        """The ids of the links that `link` hears most, to within rounding; "" if it hears none."""
        others = (source for source in self.links.values() if source.id != link.id)
        heard = {source.id: self.physics.received_mw(source, link) for source in others}
        most_mw = max(heard.values(), default=0)
        return {link_id for link_id, mw in heard.items() if mw > most_mw * (1 - 1e-9)} or {""}

    def violations(self):
        """The links whose limits are missed, each with by how many dB. Empty is the invariant."""
        return self._misses([], share=1)

    def misses(self, newcomers):
        """The violations that admitting these links as one batch would bring, reserve included."""
        return self._misses(newcomers, min(optional(r, "budget_share", 1) for r in self.reserves))

    def _misses(self, newcomers, share):
        after = self.granting(*newcomers)
        misses = {}
        for link in after.links.values():
            is_new = link.id not in self.links
            margin_db = self.margin_db if is_new else 0
            for floor_mw, most_mw in self._limits(link, margin_db):
                if not is_new and share < 1:
                    reached_mw = floor_mw + self.interference_mw(link)
                    most_mw = reached_mw + share * (most_mw - reached_mw)
                miss_db = decibels((floor_mw + after.interference_mw(link)) / most_mw)
                if miss_db > misses.get(link.id, ROUNDING_DB):
                    misses[link.id] = miss_db
        return misses

    def best_weight(self, offers):
        """The heaviest feasible subset's weight, by trying all. An offer is a filled Candidate."""
        best = 0
        for size in range(1, len(offers) + 1):
            for subset in itertools.combinations(offers, size):
                groups = [offer.choice_group for offer in subset if offer.choice_group]
                weight = math.fsum(optional(offer, "weight", 1) for offer in subset)
                if weight <= best or len(groups) > len(set(groups)):
                    continue
                if not self.misses([offer.link for offer in subset]):
                    best = weight
        return best
