"""A band of adaptive links as a watcher knows it, with every change judged by the reference."""

from dataclasses import dataclass, replace

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import revoked
from tests.contract.judge import CLOSE_DB
from tests.support.builders import changed
from tests.support.reference import Scene
from tests.support.reference_physics import optional


@dataclass(frozen=True)
class Held:
    """What was asked for a secondary. `options` is its link, filled in, on each of its channels."""

    candidate: pb.Candidate
    options: list
    priority: int
    team: object

    @classmethod
    def of(cls, physics, candidate, priority, revision):
        links = [changed(candidate.link, "frequency", each) for each in candidate.channels]
        options = [physics.filled(link) for link in links or [candidate.link]]
        team = (candidate.bundle, revision) if candidate.bundle else candidate.link.id
        return cls(candidate, options, priority, team)

    def place_of(self, frequency):
        channels = list(self.candidate.channels)
        return channels.index(frequency) if channels else 0

    def weight(self, place):
        weights = self.candidate.channel_weights
        return weights[place] if weights else optional(self.candidate, "weight", 1)

    def least_dbm(self, place):
        return optional(self.candidate, "min_power_dbm", self.options[place].power_dbm)

    def given(self, setting):
        """Its link on the channel and at the power of a Decision or an Assignment."""
        place = self.place_of(setting.frequency)
        assert self.least_dbm(place) - CLOSE_DB <= setting.power_dbm
        assert setting.power_dbm <= self.options[place].power_dbm + CLOSE_DB
        return changed(self.options[place], "power_dbm", setting.power_dbm)


@dataclass(frozen=True)
class Ledger:
    """The links on air, and in `held` every secondary, whether it is on air or waits."""

    scene: Scene
    held: dict

    @property
    def waiting_ids(self):
        return self.held.keys() - self.scene.grants.keys()

    def place(self, link_id):
        return self.held[link_id].place_of(self.scene.grants[link_id].frequency)

    def tier(self, priority):
        """The scene without the grants of lower priority."""
        return self.scene.without({i for i, each in self.held.items() if each.priority < priority})

    def teams(self, priority):
        teams = {}
        for link_id, each in self.held.items():
            if each.priority == priority:
                teams.setdefault(each.team, []).append(link_id)
        return list(teams.values())

    def net_weight(self, before, priority, move_cost):
        """The weight on air at one priority, less the cost of the moves since `before`."""
        return sum(
            before.worth(link_id, self.place(link_id), move_cost)
            for link_id in self.scene.grants
            if self.held[link_id].priority == priority
        )

    def worth(self, link_id, place, move_cost):
        moves = link_id in self.scene.grants and place != self.place(link_id)
        return self.held[link_id].weight(place) * (1 - move_cost * moves)

    def without(self, link_ids):
        held = {link_id: each for link_id, each in self.held.items() if link_id not in link_ids}
        return Ledger(self.scene.without(link_ids), held)

    def admitting(self, request, response):
        """With an Admit's own candidates, before any other link has given way."""
        scene, held = self.scene, dict(self.held)
        for candidate, decision in zip(request.candidates, response.decisions, strict=True):
            assert not decision.waiting or (candidate.adaptive and not request.no_wait)
            if decision.admitted or decision.waiting:
                assert decision.link_id not in held.keys() | scene.incumbents.keys()
                new = Held.of(scene.physics, candidate, request.priority, response.revision)
                held[decision.link_id] = new
                scene = scene.granting(new.given(decision)) if decision.admitted else scene
        return Ledger(scene, held)

    def following(self, told):
        """After the revocations and assignments of a response or a Watch message, all checked."""
        assigned = {each.link_id: each for each in told.adjusted}
        assert len(assigned) == len(told.adjusted)
        assert all(self.held[link_id].candidate.adaptive for link_id in assigned)
        stopped = {i for i, each in assigned.items() if not each.on_air} & self.scene.grants.keys()
        assert stopped <= set(revoked(told)) <= self.scene.grants.keys()
        ended = set(revoked(told)) - stopped
        assert not any(self.held[link_id].candidate.adaptive for link_id in ended)
        on_air = [self.held[i].given(each) for i, each in assigned.items() if each.on_air]
        after = self.without(ended)
        after = replace(after, scene=after.scene.without(stopped).granting(*on_air))
        assert not after.scene.violations()
        after._check_bundles(self)
        self._check_blame(after, told, ended)
        return after

    def _check_bundles(self, before):
        for priority in {each.priority for each in before.held.values()}:
            for team in before.teams(priority):
                places = {self.place(i) if i in self.scene.grants else None for i in team}
                assert len(places) == 1

    def _check_blame(self, after, told, ended):
        """A grant ends only if, put back among its own and higher priorities, it breaks a limit."""
        for revocation in told.revoked:
            assert revocation.blocking_link_id in self.scene.links.keys() | self.held.keys()
            if revocation.link_id in ended:
                gone = self.held[revocation.link_id]
                team = [i for i, each in self.held.items() if each.team == gone.team]
                put_back = after.tier(gone.priority).granting(*map(self.scene.grants.get, team))
                assert revocation.blocking_link_id in put_back.violations()

    def check_only_the_harmed_gave_way(self, told):
        """This ledger holds a change, and `told` is what the secondaries did for it."""
        for link_id in {*revoked(told), *(each.link_id for each in told.adjusted)}:
            assert self.tier(self.held[link_id].priority).violations()


def best_net_weight(before, fixed, priority, move_cost):
    """By trying every channel for every bundle of a priority, beside the links of `fixed`.

    A grant that is not adaptive, and has no part in the harm, must stay.
    """
    best, on_air = 0, before.scene.grants
    harmed = fixed.granting(*(on_air[i] for team in before.teams(priority) for i in team))
    victims = [harmed.links[link_id] for link_id in harmed.violations()]

    def must_stay(link_id):
        link = on_air[link_id]
        has_part = any(link is each or harmed.received_mw(link, each) for each in victims)
        return not (before.held[link_id].candidate.adaptive or has_part)

    def options(team):
        first = before.held[team[0]]
        places = range(len(first.options)) if first.candidate.adaptive else [before.place(team[0])]
        return [(sum(before.worth(i, at, move_cost) for i in team), at) for at in places]

    def fits(chosen):
        links, least_dbm = [], []
        for link_id, place in chosen:
            each = before.held[link_id]
            adaptive = each.candidate.adaptive
            links.append(each.options[place] if adaptive else before.scene.grants[link_id])
            least_dbm.append(each.least_dbm(place) if adaptive else links[-1].power_dbm)
        return fixed.fit_at_some_powers(links, least_dbm)

    def grow(chosen, weight, teams):
        nonlocal best
        best = max(best, weight)
        if teams and weight + sum(max(options(team))[0] for team in teams) > best:
            for worth, place in sorted(options(teams[0]), reverse=True):
                if fits(joined := chosen + [(link_id, place) for link_id in teams[0]]):
                    grow(joined, weight + worth, teams[1:])
            if not all(map(must_stay, teams[0])):
                grow(chosen, weight, teams[1:])

    grow([], 0, sorted(before.teams(priority), key=lambda team: not all(map(must_stay, team))))
    return best
