"""Holds every field of an Admit's answer against the reference."""

import math
from dataclasses import dataclass, replace

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import outcomes
from tests.contract.judge import CLOSE_DB, judge_interferer, judge_sinr
from tests.support.builders import changed
from tests.support.reference_physics import optional


@dataclass(eq=False)
class Offer:
    """A candidate with its link, filled in, on each of its channels."""

    candidate: pb.Candidate
    decision: pb.Decision
    outcome: str
    links: list
    turns_down: bool

    @property
    def weight(self):
        return optional(self.candidate, "weight", 1)

    @property
    def team(self):
        return self.candidate.bundle or self

    @property
    def group(self):
        return ("group", self.candidate.choice_group) if self.candidate.choice_group else self.team

    @property
    def place(self):
        """Of the channel that its decision tells of."""
        channels = list(self.candidate.channels)
        assert self.decision.HasField("frequency") == bool(channels)
        return channels.index(self.decision.frequency) if channels else 0

    @property
    def granted(self):
        return changed(self.links[self.place], "power_dbm", self.decision.power_dbm)

    def least_dbm(self, place):
        full_dbm = self.links[place].power_dbm
        return optional(self.candidate, "min_power_dbm", full_dbm) if self.turns_down else full_dbm

    def misses(self, scene, place, beside=()):
        link = scene.quietest(self.links[place], self.least_dbm(place), beside)
        return scene.misses([*beside, link])


def judge_admission(before, request, response):
    """Returns the scene that follows from the answer."""
    assert [d.link_id for d in response.decisions] == [c.link.id for c in request.candidates]
    scene = replace(before.without(request.replace), asked_reserve=request.reserve)
    searches = request.improve or request.algorithm in (pb.ALGORITHM_AUTO, pb.ALGORITHM_EXACT)
    offers = [
        Offer(candidate, decision, outcome, _on_channels(scene, candidate), searches)
        for candidate, decision, outcome in zip(
            request.candidates, response.decisions, outcomes(response), strict=True
        )
    ]
    valid = [offer for offer in _screened(scene, offers) if _judge_alone(scene, offer)]
    chosen = [offer for offer in offers if offer.decision.admitted]
    assert response.admitted_weight == pytest.approx(math.fsum(offer.weight for offer in chosen))
    teams = _whole_teams(offers, valid)
    served = {offer.group for offer in chosen}
    if request.replace and any(offer.group not in served for offer in offers):
        assert not chosen
        return before

    on_air = [offer.granted for offer in chosen]
    assert not scene.misses(on_air)
    _judge_winners(scene, offers, chosen)
    for offer in valid:
        if offer not in chosen and offer.group in served:
            assert offer.outcome == "ALTERNATIVE_CHOSEN"
        elif offer not in chosen:
            team = [each for each in offers if each.team == offer.team]
            if hopeless_ids := [each.decision.link_id for each in team if each not in valid]:
                assert offer.outcome == "PARTNER_REFUSED"
                assert offer.decision.blocking_link_id in hopeless_ids
            else:
                _judge_loser(scene, on_air, offer, team)
    if searches:
        assert "NOT_SELECTED" not in outcomes(response)
        # Nothing of weight was left out for the sake of weightless links.
        weighty = [team for team in teams if any(offer.weight for offer in team)]
        kept = [offer for team in weighty for offer in team if offer in chosen]
        assert not _first_fit(scene, weighty, [(offer, offer.granted) for offer in kept])
    elif request.algorithm == pb.ALGORITHM_FIRST_FIT:
        fitted = {offer: link.frequency for offer, link in _first_fit(scene, teams, [])}
        assert fitted == {offer: offer.granted.frequency for offer in chosen}
    best = _best_weight(scene, teams)
    assert response.upper_bound >= max(best * (1 - 1e-12), response.admitted_weight)
    if request.algorithm == pb.ALGORITHM_EXACT:
        assert response.admitted_weight == response.upper_bound == pytest.approx(best)

    bundles = {
        o.decision.link_id: (o.team, response.revision) for o in chosen if o.candidate.bundle
    }
    after = scene.granting(*on_air)
    return replace(after, bundles=scene.bundles | bundles, asked_reserve=pb.Reserve())


def _on_channels(scene, candidate):
    links = [changed(candidate.link, "frequency", channel) for channel in candidate.channels]
    return [scene.physics.filled(link) for link in links or [candidate.link]]


def _screened(scene, offers):
    """Checks which offers are invalid or repeat an id, and yields the others."""
    taken_ids = set(scene.links)
    for offer in offers:
        team = [each.candidate for each in offers if each.team == offer.team]
        least_dbm = optional(offer.candidate, "min_power_dbm", -math.inf)
        if (
            offer.weight < 0
            or len({(each.choice_group, len(each.channels)) for each in team}) > 1
            or any(least_dbm > link.power_dbm for link in offer.links)
        ):
            assert offer.outcome == "INVALID"
        elif offer.decision.link_id in taken_ids:
            assert offer.outcome == "DUPLICATE_ID"
        else:
            yield offer
        taken_ids.add(offer.decision.link_id)


def _judge_alone(scene, offer):
    """Whether it fits alone on some channel. If not, checks its refusal."""
    misses = {place: offer.misses(scene, place) for place in range(len(offer.links))}
    if not all(misses.values()):
        assert not misses[offer.place]
        return True
    too_weak = offer.decision.link_id in misses[offer.place]
    assert offer.outcome == ("TOO_WEAK" if too_weak else "HARMS_PROTECTED")
    _judge_blame(scene, offer, misses)
    return False


def _whole_teams(offers, valid):
    """The offers of each bundle, and each offer without one, unless a member is not valid."""
    teams = {}
    for offer in offers:
        teams.setdefault(offer.team, []).append(offer)
    return [team for team in teams.values() if all(offer in valid for offer in team)]


def _judge_winners(scene, offers, chosen):
    on_air = {offer: offer.granted for offer in chosen}
    for offer, link in on_air.items():
        assert all(o in chosen and o.place == offer.place for o in offers if o.team == offer.team)
        assert {other.team for other in chosen if other.group == offer.group} == {offer.team}
        full_dbm = offer.links[offer.place].power_dbm
        assert offer.least_dbm(offer.place) - CLOSE_DB <= link.power_dbm <= full_dbm + CLOSE_DB
        judge_sinr(scene.granting(*on_air.values()), link, offer.decision)
    lowered = [o for o in chosen if o.decision.power_dbm + 0.1 <= o.links[o.place].power_dbm]
    for raised in [[offer] for offer in lowered] + [chosen] * bool(lowered):
        louder = {offer: _raised(offer, 0.1) for offer in raised}
        assert scene.misses(list((on_air | louder).values()))


def _raised(offer, step_db):
    link = offer.links[offer.place]
    return changed(link, "power_dbm", min(link.power_dbm, offer.decision.power_dbm + step_db))


def _judge_loser(scene, on_air, offer, team):
    places = [place for place in range(len(offer.links)) if not offer.misses(scene, place)]
    misses = {place: offer.misses(scene, place, on_air) for place in places}
    if all(misses.values()):
        assert offer.outcome == "OUTCOMPETED"
        _judge_blame(scene.granting(*on_air), offer, misses)
    elif any(_fits(scene, on_air, team, place) for place in places):
        assert offer.outcome == "NOT_SELECTED"
    else:
        assert offer.outcome == "PARTNER_REFUSED"
        partner_ids = [other.decision.link_id for other in team if other is not offer]
        assert offer.decision.blocking_link_id in partner_ids


def _fits(scene, on_air, team, place):
    """Whether a team could join links that keep their powers."""
    links = [*on_air, *(offer.links[place] for offer in team)]
    least_dbm = [link.power_dbm for link in on_air] + [offer.least_dbm(place) for offer in team]
    return scene.fit_at_some_powers(links, least_dbm)


def _judge_blame(scene, offer, misses_by_place):
    decision, misses = offer.decision, misses_by_place[offer.place]
    nearest_db = min(max(each.values()) for each in misses_by_place.values())
    for expected_db in misses[decision.blocking_link_id], max(misses.values()), nearest_db:
        assert decision.shortfall_db == pytest.approx(expected_db, abs=CLOSE_DB)
    link = offer.links[offer.place]
    judge_interferer(scene, link, decision, scene.margin_db, scene.least_room_mw)


def _first_fit(scene, teams, start):
    """The offers, each with its link, that join those of `start` in order and at full power."""
    chosen = list(start)
    for team in teams:
        for place in range(len(team[0].links)):
            joined = chosen + [(offer, offer.links[place]) for offer in team]
            is_free = all(offer.group != team[0].group for offer, _ in chosen)
            if is_free and not scene.misses([link for _, link in joined]):
                chosen = joined
    return chosen[len(start) :]


def _best_weight(scene, teams):
    """By trying every set, on every channel, that could be heavier than the best so far."""
    teams, best = sorted(teams, key=lambda team: -sum(offer.weight for offer in team)), 0

    def grow(chosen, rest):
        nonlocal best
        weight = math.fsum(offer.weight for offer, _ in chosen)
        best = max(best, weight)
        for index, team in enumerate(rest):
            others = [each for each in rest[index + 1 :] if each[0].group != team[0].group]
            most = math.fsum(offer.weight for each in (team, *others) for offer in each)
            for place in range(len(team[0].links)):
                joined = chosen + [(offer, place) for offer in team]
                links = [offer.links[at] for offer, at in joined]
                least_dbm = [offer.least_dbm(at) for offer, at in joined]
                if weight + most > best and scene.fit_at_some_powers(links, least_dbm):
                    grow(joined, others)

    grow([], teams)
    return best
