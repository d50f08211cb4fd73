"""A seeded sequence of random calls on a band with adaptive links, priorities and schedules.

The daemon restores by itself between the calls. So each call expects the revision that the walk
knows, and the walk reads from Watch whatever came before it.
"""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import grpc
import pytest

from admitd.v1 import admission_pb2 as pb
from tests.contract.adaptive_ledger import Ledger
from tests.contract.calls import revoked
from tests.contract.random_inputs import RandomInputs
from tests.contract.random_walk import rebuild
from tests.support import builders
from tests.support.reference import Physics, Scene

SETTLE_S = 30


class AdaptiveWalk:
    """`bands` are calls to one band, through one daemon or through several replicas."""

    def __init__(self, bands, seed):
        self.rng, self.bands = random.Random(seed), bands
        self.inputs = RandomInputs(self.rng, ["local", "geo"][seed % 2])
        self.priorities = [0, 0, 1, 2] if seed % 3 else [0]
        settings = self.settings()
        self.revision = self.band.put(**settings).revision
        self.ledger = Ledger(Scene(Physics(builders.band(self.band.name, **settings))), {})
        self.scheduled_ids, self.count, self.restorings = set(), 0, 0
        self.ledgers = [self.ledger]

    @property
    def band(self):
        return self.rng.choice(self.bands)

    def settings(self):
        adaptation = {"settle": builders.seconds(SETTLE_S), "move_cost": self.rng.choice([0, 0.3])}
        policy = {"max_priority": 2}
        return self.inputs.settings() | {"adaptation": adaptation, "default_policy": policy}

    def run(self, steps):
        moves = [self.admit] * 4 + [self.update] * 3 + [self.replan] * 2
        moves += [self.release, self.schedule, self.set_losses, self.put]
        for _ in range(steps):
            self.catch_up()
            try:
                self.rng.choice(moves)(expected_revision=self.revision)
            except grpc.RpcError as error:
                if error.code() != grpc.StatusCode.ABORTED:
                    raise
        self.check_listing()
        history = self.band.history()[: self.revision]
        on_air = [(set(each.scene.incumbents), set(each.scene.grants)) for each in self.ledgers]
        assert list(rebuild(history)) == on_air

    def catch_up(self, revision=None):
        """Follows the daemon's own restoring, which moves and stops only lower priorities."""
        for change in self.band.history(self.revision + 1):
            if revision is None or change.revision <= revision:
                self._check_replan(self.ledger.following(change), change, pb.ReplanRequest())
                self._record(self.ledger, change)
                self.restorings += 1

    def admit(self, **options):
        rng, self.count = self.rng, self.count + 1
        link_ids = [f"link-{self.count}-{index}" for index in range(rng.randint(1, 5))]
        candidates, adaptive = self.inputs.candidates(link_ids), {}
        for each in candidates:
            each.adaptive = adaptive.setdefault(each.bundle or each.link.id, rng.random() < 0.75)
            each.choice_group = "" if each.adaptive else each.choice_group
            if each.channels and rng.random() < 0.3:
                each.ClearField("weight")
                each.channel_weights.extend(rng.uniform(0, 5) for _ in each.channels)
        priority, no_wait = rng.choice(self.priorities), rng.random() < 0.1
        fields = {"candidates": candidates, "priority": priority, "no_wait": no_wait}
        request = self.band.request("Admit", **fields, **options)
        response = self.band.stub.Admit(request)
        admitted = self.ledger.admitting(request, response)
        new = [link for link_id, link in admitted.scene.grants.items() if link_id in link_ids]
        assert not new or not self.ledger.tier(priority).misses(new)
        assert all(self.ledger.held[each].priority < priority for each in revoked(response))
        self._gave_way(admitted, response)

    def update(self, **options):
        rng, scene = self.rng, self.ledger.scene
        put = [self.inputs.link(f"radar-{rng.randrange(4)}", may_lack_transmitter=True)]
        put = [] if rng.random() < 0.3 else put
        kept = {link.id: scene.physics.filled(link) for link in put}
        remove = [each for each in scene.incumbents if each not in kept and rng.random() < 0.5]
        response = self.band.update(*put, remove=remove, **options)
        incumbents = {i: link for i, link in scene.incumbents.items() if i not in remove} | kept
        self._gave_way(replace(self.ledger, scene=replace(scene, incumbents=incumbents)), response)

    def schedule(self, **options):
        link_id, start = f"trial-{self.rng.randrange(2)}", datetime.now(UTC) + timedelta(days=1)
        if link_id in self.scheduled_ids:
            response = self.band.update(remove=[link_id], **options)
        else:
            times = {"start_time": start, "end_time": start + timedelta(hours=1)}
            response = self.band.update(self.inputs.link(link_id), **times, **options)
        self.scheduled_ids ^= {link_id}
        self._gave_way(self.ledger, response)

    def release(self, **options):
        held = self.ledger.held
        teams = [held[link_id].team for link_id in sorted(held) if self.rng.random() < 0.3]
        link_ids = [link_id for link_id, each in held.items() if each.team in teams]
        response = self.band.release(*link_ids, **options)
        assert not response.unknown_link_ids
        if link_ids:
            self._record(self.ledger.without(link_ids), self._change(response))

    def set_losses(self, **options):
        physics = self.ledger.scene.physics
        entries = self.inputs.losses(physics.losses)
        response = self.band.set_losses(entries, **options)
        losses = {ids: db for ids, db in (physics.losses | entries).items() if db is not None}
        self._under(Physics(physics.band, losses), response)

    def put(self, **options):
        settings = self.settings()
        response = self.band.put(options, **settings)
        band = builders.band(self.band.name, **settings)
        self._under(Physics(band, self.ledger.scene.physics.losses), response)

    def replan(self, **options):
        rng = self.rng
        freedom = {"may_move": rng.random() < 0.7, "may_suspend": rng.random() < 0.5}
        request = self.band.request("Replan", move_cost=rng.choice([0, 0.2]), **freedom, **options)
        response = self.band.stub.Replan(request)
        after = self.ledger.following(response)
        assert response.weight_before == pytest.approx(_weight(self.ledger))
        assert response.weight_after == pytest.approx(_weight(after))
        assert (response.revision > self.revision) == bool(response.adjusted)
        if response.adjusted:
            self._check_replan(after, response, request)
            self._record(self.ledger, self._change(response))

    def _check_replan(self, after, told, request):
        """The highest priority that changes gains, and stays within what the request allows."""
        before = self.ledger
        top = max(before.held[each.link_id].priority for each in told.adjusted)
        nets = [each.net_weight(before, top, request.move_cost) for each in (before, after)]
        assert nets[1] >= nets[0] * (1 - 1e-12)
        for link_id in before.scene.grants:
            if before.held[link_id].priority >= top:
                if link_id in after.scene.grants:
                    assert request.may_move or after.place(link_id) == before.place(link_id)
                else:
                    assert request.may_suspend
                    assert link_id in after.waiting_ids

    def _under(self, physics, response):
        scene = replace(self.ledger.scene, physics=physics)
        self._gave_way(replace(self.ledger, scene=scene), response)

    def _gave_way(self, ledger, response):
        """`ledger` holds the call's own change, to which the secondaries have yet to give way."""
        ledger.check_only_the_harmed_gave_way(response)
        if response.revision == self.revision:
            assert ledger.following(response) == self.ledger
        else:
            self._record(ledger, self._change(response))
            assert self.ledger == ledger.following(response)

    def _change(self, response):
        assert response.revision == self.revision + 1
        return self.band.history(response.revision)[0]

    def _record(self, ledger, change):
        before, self.ledger = self.ledger, ledger.following(change)
        for each in change.adjusted:
            assert each.revision == change.revision
            if each.link_id in before.held and _takes_room(before.scene.grants, each):
                assert each.start_time.seconds >= change.time.seconds + SETTLE_S
        self.revision = change.revision
        self.ledgers.append(self.ledger)

    def check_listing(self):
        roles, pages = (pb.ROLE_SECONDARY, pb.ROLE_WAITING, pb.ROLE_SCHEDULED), []
        while len({page.revision for page in pages}) != 1:
            pages = [self.band.call("ListLinks", role=role, page_size=1000) for role in roles]
        self.catch_up(pages[0].revision)
        on_air, waiting, scheduled = ({s.link.id: s for s in page.links} for page in pages)
        assert (waiting.keys(), scheduled.keys()) == (self.ledger.waiting_ids, self.scheduled_ids)
        assert on_air.keys() == self.ledger.scene.grants.keys()
        for link_id, status in (on_air | waiting).items():
            held = self.ledger.held[link_id]
            assert status.priority == held.priority
            assert status.HasField("assignment") == held.candidate.adaptive
            if held.candidate.adaptive:
                assert status.candidate == held.candidate
                assert status.assignment.on_air == (link_id in on_air)
            if link_id in on_air:
                assert status.link.power_dbm == self.ledger.scene.grants[link_id].power_dbm
                assert status.weight == held.weight(self.ledger.place(link_id))


def _weight(ledger):
    return sum(ledger.held[each].weight(ledger.place(each)) for each in ledger.scene.grants)


def _takes_room(grants, assignment):
    was = grants.get(assignment.link_id)
    if not assignment.on_air or was is None:
        return assignment.on_air
    moves = was.HasField("frequency") and was.frequency != assignment.frequency
    return moves or assignment.power_dbm > was.power_dbm
