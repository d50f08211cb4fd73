"""Holds the daemon's answers against the reference."""

import math
from dataclasses import replace

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.builders import candidate
from tests.contract.calls import outcomes
from tests.reference_physics import decibels, has_both_ends, linear, optional

CLOSE_DB = 1e-6


def judge_admission(scene, request, response):
    """Checks every field of the answer, and returns the scene that follows from it."""
    assert [d.link_id for d in response.decisions] == [c.link.id for c in request.candidates]
    offers = [
        candidate(scene.physics.filled(c.link), optional(c, "weight", 1), c.choice_group)
        for c in request.candidates
    ]
    scene = replace(scene, asked_reserve=request.reserve)
    chosen = [o for o, d in zip(offers, response.decisions, strict=True) if d.admitted]
    after = scene.granting(*(offer.link for offer in chosen))
    assert not scene.misses([offer.link for offer in chosen])

    contenders, taken_ids = [], set(scene.links)
    for offer, decision, outcome in zip(
        offers, response.decisions, outcomes(response), strict=True
    ):
        if offer.weight < 0:
            assert outcome == "INVALID"
        elif offer.link.id in taken_ids:
            assert outcome == "DUPLICATE_ID"
        else:
            contenders.append(offer)
            _judge_decision(scene, chosen, offer, decision, outcome)
        taken_ids.add(offer.link.id)

    if request.improve or request.algorithm == pb.ALGORITHM_AUTO:
        assert "NOT_SELECTED" not in outcomes(response)
        # Nothing of weight was left out for the sake of weightless links.
        weighty = [offer for offer in chosen if offer.weight]
        others = [offer for offer in contenders if offer.weight and offer not in weighty]
        assert _first_fit(scene, weighty + others) == weighty
    elif request.algorithm == pb.ALGORITHM_FIRST_FIT:
        assert chosen == _first_fit(scene, contenders)
    best = scene.best_weight([offer for offer in contenders if not scene.misses([offer.link])])
    assert response.admitted_weight == pytest.approx(math.fsum(offer.weight for offer in chosen))
    assert response.upper_bound >= max(best * (1 - 1e-12), response.admitted_weight)
    if request.algorithm == pb.ALGORITHM_EXACT:
        assert response.admitted_weight == response.upper_bound == pytest.approx(best)
    return replace(after, asked_reserve=pb.Reserve())


def _judge_decision(scene, chosen, offer, decision, outcome):
    link, on_air = offer.link, [each.link for each in chosen]
    rivals = [o for o in chosen if o is not offer and o.choice_group == offer.choice_group != ""]
    if alone := scene.misses([link]):
        assert outcome == ("TOO_WEAK" if link.id in alone else "HARMS_PROTECTED")
        _judge_blame(decision, alone)
        _judge_interferer(scene, link, decision, scene.margin_db)
    elif rivals:
        assert outcome == "ALTERNATIVE_CHOSEN"
    elif decision.admitted:
        assert decision.power_dbm == pytest.approx(link.power_dbm, abs=CLOSE_DB)
        _judge_sinr(scene.granting(*on_air), link, decision)
    elif beside := scene.misses([*on_air, link]):
        assert outcome == "OUTCOMPETED"
        _judge_blame(decision, beside)
        _judge_interferer(scene.granting(*on_air), link, decision, scene.margin_db)
    else:
        assert outcome == "NOT_SELECTED"


def _judge_blame(decision, misses):
    assert decision.blocking_link_id in misses
    assert decision.shortfall_db == pytest.approx(misses[decision.blocking_link_id], abs=CLOSE_DB)
    assert decision.shortfall_db == pytest.approx(max(misses.values()), abs=CLOSE_DB)


def _judge_interferer(scene, link, answer, margin_db):
    in_silence = has_both_ends(link) and scene.physics.signal_mw(link) < linear(
        link.noise_dbm + link.min_sinr_db + margin_db
    )
    jammed = answer.blocking_link_id == link.id and not in_silence
    assert answer.interferer_link_id in (scene.loudest(link) if jammed else {""})


def _judge_sinr(scene, link, answer):
    _judge_db(answer, "sinr_db", scene.sinr_db(link) if has_both_ends(link) else None)


def _judge_db(answer, field, expected_db):
    expected = None if expected_db is None else pytest.approx(expected_db, abs=CLOSE_DB)
    assert optional(answer, field) == expected


def _first_fit(scene, offers):
    chosen = []
    for offer in offers:
        has_rival = any(o.choice_group == offer.choice_group != "" for o in chosen)
        if not has_rival and not scene.misses([o.link for o in [*chosen, offer]]):
            chosen.append(offer)
    return chosen


def judge_revocations(scene, revocations):
    """`scene` holds the change and all the grants. Returns it without the revoked ones."""
    gone = {revocation.link_id: revocation for revocation in revocations}
    assert len(gone) == len(revocations)
    assert gone.keys() <= scene.grants.keys()
    kept = {link_id: link for link_id, link in scene.grants.items() if link_id not in gone}
    after = replace(scene, grants=kept)
    assert not kept.keys() & scene.incumbents.keys()
    assert not after.violations()
    for link_id, revocation in gone.items():
        if link_id not in scene.incumbents:
            put_back = after.granting(scene.grants[link_id])
            assert revocation.blocking_link_id in put_back.violations()
            _judge_interferer(after, scene.grants[link_id], revocation, margin_db=0)
    return after


def judge_listing(scene, statuses):
    assert list(statuses) == sorted(scene.links)
    for link_id, status in statuses.items():
        link = scene.links[link_id]
        assert status.role == (pb.ROLE_SECONDARY if link_id in scene.grants else pb.ROLE_INCUMBENT)
        assert status.impaired == scene.is_impaired(link)
        assert status.budget_used <= 1
        used = scene.interference_mw(link) / scene.budget_mw(link)
        assert status.budget_used == pytest.approx(used, rel=1e-6, abs=1e-12)
        _judge_sinr(scene, link, status)


def judge_explanation(scene, link, response):
    """`link` is on air, or a filled secondary. The response must list every path."""
    physics, others = scene.physics, [other for other in scene.links.values() if other is not link]
    budget_mw = scene.budget_mw(link)
    _judge_db(response, "budget_dbm", decibels(budget_mw) if 0 < budget_mw < math.inf else None)
    assert response.HasField("signal") == has_both_ends(link)
    if has_both_ends(link):
        _judge_path(physics, response.signal, link, link, own=True)
    for paths, pairs, rank in (
        (response.heard, [(other, link) for other in others], lambda victim: 1),
        (response.caused, [(link, other) for other in others], scene.budget_mw),
    ):
        by_ids = {(s.id, v.id): (s, v) for s, v in pairs if physics.path(s, v)}
        assert sorted((path.from_link_id, path.to_link_id) for path in paths) == sorted(by_ids)
        scores = []
        for path in paths:
            source, victim = by_ids[path.from_link_id, path.to_link_id]
            _judge_path(physics, path, source, victim, own=False)
            received_mw, victim_mw = physics.received_mw(source, victim), scene.budget_mw(victim)
            counts = source.id not in scene.incumbents and victim_mw > 0
            expected = pytest.approx(received_mw / victim_mw, rel=1e-6) if counts else None
            assert optional(path, "budget_share") == expected
            scores.append(received_mw / rank(victim))
        assert scores == pytest.approx(sorted(scores, reverse=True), rel=1e-6, abs=0)


def _judge_path(physics, path, source, victim, own):
    terms = physics.path(source, victim, own)
    assert {name: getattr(path, name) for name in terms} == pytest.approx(terms, abs=CLOSE_DB)
    offset_m = physics.east_north_up(source.transmitter, victim.receiver)
    distance_m = pytest.approx(math.hypot(*offset_m), abs=1e-6) if offset_m else None
    assert optional(path, "distance_m") == distance_m
    assert path.loss_source
