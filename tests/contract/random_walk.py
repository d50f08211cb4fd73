"""A seeded sequence of random calls on one band, each judged by the reference."""

import random
from dataclasses import replace

from tests.contract.calls import ALGORITHMS, admitted, revoked, without_physics
from tests.contract.judge import (
    judge_explanation,
    judge_listing,
    judge_revocations,
    judge_room,
)
from tests.contract.judge_admission import judge_admission
from tests.contract.random_inputs import RandomInputs
from tests.support import builders
from tests.support.reference import Physics, Scene


class RandomWalk:
    """`bands` are calls to one band, through one daemon or through several replicas.

    With a `ground`, they must have been given it as the terrain `hills`.
    """

    def __init__(self, bands, seed, ground=None):
        self.rng = random.Random(seed)
        kind = "terrain" if ground else ["local", "geo", "fixed"][seed % 3]
        self.inputs = RandomInputs(self.rng, kind, plain=seed % 4 == 3, ground=ground)
        self.bands = bands
        settings = self.inputs.settings()
        self.revision = self.band.put(**settings).revision
        self.scene = Scene(Physics(builders.band(self.band.name, **settings), ground=ground))
        self.ids_by_revision = [(set(), set())]
        self.listings = {self.revision: []}

    @property
    def band(self):
        return self.rng.choice(self.bands)

    def run(self, steps):
        moves = [self.admit] * 5 + [self.update] * 2 + [self.release, self.set_losses, self.put]
        for _ in range(steps):
            dry_run = self.rng.random() < 0.15
            response, after, is_change = self.rng.choice(moves)(dry_run=dry_run)
            if is_change and not dry_run:
                self.scene, self.revision = after, self.revision + 1
                self.ids_by_revision.append((set(after.incumbents), set(after.grants)))
            assert response.revision == self.band.get().revision == self.revision
            judge_listing(self.scene, links := self.band.links(page_size=10_000))
            self.listings[self.revision] = without_physics(links.values())
            if self.rng.random() < 0.3:
                self.rng.choice([self.explain, self.find_room])()
        self.check_history()

    def some_id(self):
        return f"link-{self.rng.randrange(60)}"

    def admit(self, **options):
        rng, grant_ids = self.rng, sorted(self.scene.grants)
        link_ids, replaced = [self.some_id() for _ in range(rng.randint(1, 8))], []
        if grant_ids and rng.random() < 0.25:
            replaced = rng.sample(grant_ids, min(len(grant_ids), rng.randint(1, 3)))
            link_ids = [replaced[0], *link_ids[: rng.randint(0, 1)]]
        request = self.band.request(
            "Admit",
            candidates=self.inputs.candidates(link_ids),
            algorithm=rng.choice([*ALGORITHMS, "ALGORITHM_AUTO"]),
            effort=rng.choice(["EFFORT_LOW", "EFFORT_NORMAL"]),
            improve=rng.random() < 0.3,
            seed=rng.getrandbits(64),
            reserve=self.inputs.reserve(),
            replace=replaced,
            **options,
        )
        response = self.band.stub.Admit(request)
        return response, judge_admission(self.scene, request, response), bool(admitted(response))

    def find_room(self):
        given, channels = self.inputs.link("newcomer"), self.inputs.channels(self.rng.randint(0, 2))
        response = self.band.call("FindRoom", links=[given], channels=channels)
        assert response.revision == self.revision
        links = [builders.changed(given, "frequency", channel) for channel in channels] or [given]
        for link, room in zip(links, response.rooms, strict=True):
            judge_room(self.scene, self.scene.physics.filled(link), room)

    def explain(self):
        links = self.scene.links
        if links and self.rng.random() < 0.6:
            link = links[self.rng.choice(sorted(links))]
            response = self.band.call("Explain", link_id=link.id, count=100)
        else:
            given = self.inputs.link("newcomer")
            link = self.scene.physics.filled(given)
            response = self.band.call("Explain", link=given, count=100)
        assert response.revision == self.revision
        judge_explanation(self.scene, link, response)

    def release(self, **options):
        grants = self.scene.grants
        ids = sorted({*self.rng.sample(sorted(grants), len(grants) // 2), self.some_id()})
        response = self.band.release(*ids, **options)
        assert response.unknown_link_ids == [each for each in ids if each not in grants]
        return response, self.scene.without(ids), bool(grants.keys() & ids)

    def update(self, **options):
        before = self.scene.incumbents
        ids = sorted({self.some_id() for _ in range(self.rng.randint(0, 3))})
        put = [self.inputs.link(link_id, may_lack_transmitter=True) for link_id in ids]
        remove = [each for each in before if each not in ids and self.rng.random() < 0.4]
        response = self.band.update(*put, remove=remove, **options)
        incumbents = {link_id: link for link_id, link in before.items() if link_id not in remove}
        incumbents |= {link.id: self.scene.physics.filled(link) for link in put}
        after = judge_revocations(replace(self.scene, incumbents=incumbents), response.revoked)
        impaired = [link.id for link in incumbents.values() if after.is_impaired(link)]
        assert sorted(response.impaired_link_ids) == sorted(impaired)
        return response, after, bool(put or remove or revoked(response))

    def set_losses(self, **options):
        physics = self.scene.physics
        entries = self.inputs.losses(physics.losses)
        response = self.band.set_losses(entries, **options)
        losses = {ids: db for ids, db in (physics.losses | entries).items() if db is not None}
        return self._under(Physics(physics.band, losses, physics.ground), response)

    def put(self, **options):
        settings = self.inputs.settings()
        response = self.band.put(options, **settings)
        band = builders.band(self.band.name, **settings)
        return self._under(Physics(band, self.scene.physics.losses, self.inputs.ground), response)

    def _under(self, physics, response):
        after = judge_revocations(replace(self.scene, physics=physics), response.revoked)
        return response, after, True

    def check_history(self):
        history = self.band.history()
        assert [change.revision for change in history] == list(range(1, self.revision + 1))
        assert list(rebuild(history)) == self.ids_by_revision
        assert self.band.losses() == self.scene.physics.losses
        for change in history:
            then = self.band.call("ListLinks", time=change.time)
            assert then.revision == change.revision
            assert list(then.links) == self.listings[change.revision]


def rebuild(history):
    """The ids of the incumbents and of the grants after each of Watch's messages."""
    incumbents, grants = set(), set()
    for change in history:
        ended = [*change.released, *change.expired, *revoked(change)]
        assert len(ended) == len(set(ended))
        assert set(ended) <= grants
        assert set(change.incumbents_removed) <= incumbents
        assert not set(change.granted) & (grants - set(change.released) | incumbents)
        incumbents = incumbents - set(change.incumbents_removed) | set(change.incumbents_put)
        grants = grants - set(ended) | set(change.granted)
        yield incumbents, grants
