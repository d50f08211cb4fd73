"""Holds the daemon's answers against the reference."""

import math

import pytest

from admitd.v1 import admission_pb2 as pb
from tests.support.builders import changed
from tests.support.reference_physics import decibels, has_both_ends, linear, noise_dbm, optional

CLOSE_DB = 1e-6


def judge_interferer(scene, link, answer, margin_db=0, room_mw=0):
    needed_mw = max(linear(noise_dbm(link) + margin_db), linear(noise_dbm(link)) + room_mw)
    in_silence = has_both_ends(link) and scene.physics.signal_mw(link) < needed_mw * linear(
        link.min_sinr_db
    )
    jammed = answer.blocking_link_id == link.id and not in_silence
    assert answer.interferer_link_id in (scene.loudest(link) if jammed else {""})


def judge_sinr(scene, link, answer):
    _judge_db(answer, "sinr_db", scene.sinr_db(link) if has_both_ends(link) else None)


def _judge_db(answer, field, expected_db):
    expected = None if expected_db is None else pytest.approx(expected_db, abs=CLOSE_DB)
    assert optional(answer, field) == expected


def judge_revocations(scene, revocations):
    """`scene` holds the change and all the grants. Returns it without the revoked ones."""
    gone = {revocation.link_id: revocation for revocation in revocations}
    assert len(gone) == len(revocations)
    assert gone.keys() <= scene.grants.keys()
    after = scene.without(gone)
    assert not after.grants.keys() & scene.incumbents.keys()
    assert not after.violations()
    for link_id, revocation in gone.items():
        bundle = scene.bundles.get(link_id)
        team = [each for each in scene.bundles if scene.bundles[each] == bundle] or [link_id]
        if displaced := scene.incumbents.keys() & team:
            assert all(gone[each].blocking_link_id in displaced for each in team)
            continue
        assert {gone[each].blocking_link_id for each in team} == {revocation.blocking_link_id}
        put_back = after.granting(*(scene.grants[each] for each in team))
        assert revocation.blocking_link_id in put_back.violations()
        judge_interferer(after, scene.grants[link_id], revocation)
    return after


def judge_listing(scene, statuses):
    assert list(statuses) == sorted(scene.links)
    for link_id, status in statuses.items():
        link = scene.links[link_id]
        assert status.role == (pb.ROLE_SECONDARY if link_id in scene.grants else pb.ROLE_INCUMBENT)
        assert status.bundle == scene.bundles.get(link_id, [""])[0]
        assert status.impaired == scene.is_impaired(link)
        assert status.budget_used <= 1
        used = scene.interference_mw(link) / scene.budget_mw(link)
        assert status.budget_used == pytest.approx(used, rel=1e-6, abs=1e-12)
        judge_sinr(scene, link, status)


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
        by_ids = {
            (s.id, v.id): (s, v) for s, v in pairs if scene.interferes(s, v) and physics.path(s, v)
        }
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


def judge_room(scene, link, room):
    """`link` is a filled secondary on the room's channel."""

    def misses(power_dbm):
        return scene.misses([changed(link, "power_dbm", power_dbm)])

    least_dbm, most_dbm = optional(room, "min_power_dbm"), optional(room, "max_power_dbm")
    assert room.frequency == link.frequency
    if least_dbm is None:
        assert (link.id in misses(-400)) == (link.id in misses(300))
    else:
        assert link.id not in misses(least_dbm)
        assert link.id in misses(least_dbm - 0.01)
    if most_dbm is None:
        assert misses(300).keys() <= {link.id}
    else:
        assert misses(most_dbm).keys() <= {link.id}
        assert room.blocking_link_id in misses(most_dbm + 0.01)
    assert room.fits == (not room.detail) == (not misses(300 if most_dbm is None else most_dbm))
