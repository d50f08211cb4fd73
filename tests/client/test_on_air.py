"""What is really on air while incumbents come and go among adaptive links."""

import random
import threading
import time
from contextlib import ExitStack

from admitd.client import LeaseKeeper
from admitd.v1 import admission_pb2 as pb
from tests.client.late import LateClient
from tests.support import builders
from tests.support.builders import beacon, candidate, changed, listener, mhz, seconds
from tests.support.daemon import wait_until
from tests.support.reference import Scene
from tests.support.reference_physics import Physics

CHANNELS = [mhz(3550, 3560), mhz(3560, 3570)]
SETTLE_S = 2.0
SIDE_M = 130


def offers(count, prefix, rng):
    """Links that crowd the square. One in five is not adaptive."""
    links = builders.crowd(count, rng.random(), prefix, SIDE_M**2 / count)
    return [
        candidate(
            link, rng.randint(1, 9), channels=CHANNELS, min_power_dbm=0, adaptive=bool(index % 5)
        )
        for index, link in enumerate(links)
    ]


def incumbent(link_id, rng):
    place = rng.uniform(0, SIDE_M), rng.uniform(0, SIDE_M)
    if rng.random() < 0.5:
        return beacon(link_id, *place, power_dbm=30, frequency=rng.choice(CHANNELS))
    return listener(link_id, *place, cap_dbm=-72, frequency=rng.choice(CHANNELS))


class Air:
    """Every keeper's radios. `moments` has the time and all that is on air after each switch."""

    def __init__(self):
        self.moments = [(0, {})]
        self._lock = threading.Lock()

    def start(self, decision):
        with self._lock:
            self.moments.append((time.time(), self.now | {decision.link_id: decision}))

    def stop(self, link_id, _reason):
        with self._lock:
            rest = {each: sent for each, sent in self.now.items() if each != link_id}
            self.moments.append((time.time(), rest))

    @property
    def now(self):
        return self.moments[-1][1]


def settings_on_air(listing):
    secondaries = (status.link for status in listing.links if status.role == pb.ROLE_SECONDARY)
    return {link.id: (link.frequency, link.power_dbm) for link in secondaries}


def history(client, band):
    last = client.get_band(band).revision
    with client.watch(band, start_revision=1) as changes:
        return [next(changes) for _ in range(last)]


def most_power_dbm(assignments, link_id, at_s):
    """The most that a link was assigned during the last `settle`. With less, its SINR may dip."""
    own = [(when_s, each) for when_s, each in assignments if each.link_id == link_id]
    ends_s = [when_s for when_s, _ in own[1:]] + [at_s]
    spans = zip(own, ends_s, strict=False)
    recent = (a for (from_s, a), to_s in spans if from_s <= at_s and to_s >= at_s - SETTLE_S)
    return max((each.power_dbm for each in recent), default=0)


def test_keepers_that_hear_at_different_moments_break_no_limit(daemon, client, band_name):
    rng, air = random.Random(3), Air()
    settings = builders.band(band_name, adaptation={"settle": seconds(SETTLE_S)})
    client.put_band(settings)
    physics, links, incumbents, removed_s = Physics(settings), {}, {}, {}

    def admit(keeper, batch):
        links.update((each.link.id, physics.filled(each.link)) for each in batch)
        keeper.keep(client.admit(band_name, batch, lease_s=600))

    with ExitStack() as stack:
        keepers = []
        # The last has no Watch, and renews every half `settle`.
        for delay_s, lease_s in (0, 600), (0.5, 600), (1.0, 600), (None, 2 * SETTLE_S):
            late = stack.enter_context(LateClient(daemon.address, delay_s or 0))
            if delay_s is None:
                late.hearing.clear()
            callbacks = {"on_start": air.start, "on_stop": air.stop}
            keeper = LeaseKeeper(late, band_name, lease_s=lease_s, **callbacks)
            keepers.append(stack.enter_context(keeper))
        for number, keeper in enumerate(keepers):
            admit(keeper, offers(8, f"first-{number}", rng))
        for step in range(12):
            incumbents[f"i{step}"] = physics.filled(new := incumbent(f"i{step}", rng))
            leaving = [f"i{step - back}" for back in (1, 5) if step % 2 == (back == 5)]
            removed_s.update(dict.fromkeys(leaving, time.time()))
            client.update_incumbents(band_name, put=[new], remove=leaving)
            admit(keepers[step % 3], offers(3, f"later-{step}", rng))
            if step % 4 == 3:
                client.replan(band_name, may_move=True, may_suspend=True)
            time.sleep(rng.choice([0.1, 0.4, 1.2]))

        def agrees():
            sent = {i: (each.frequency, each.power_dbm) for i, each in air.now.items()}
            return sent == settings_on_air(client.list_links(band_name))

        wait_until(agrees)

    changes = [(each.time.ToNanoseconds() / 1e9, each) for each in history(client, band_name)]
    assignments = [(when_s, each) for when_s, change in changes for each in change.adjusted]
    # A new incumbent's limits hold from `settle` after its revision.
    from_s = {i: when_s + SETTLE_S for when_s, change in changes for i in change.incumbents_put}
    for at_s in sorted([*(when_s for when_s, _ in air.moments), *from_s.values()]):
        sending = next(sent for when_s, sent in reversed(air.moments) if when_s <= at_s)
        scene = Scene(
            physics,
            {i: incumbents[i] for i in from_s if from_s[i] <= at_s < removed_s.get(i, at_s + 1)},
            {
                i: changed(changed(links[i], "frequency", d.frequency), "power_dbm", d.power_dbm)
                for i, d in sending.items()
            },
        )
        for link_id, miss_db in scene.violations().items():
            assert link_id in sending, f"{link_id} gets {miss_db:.1f} dB too much"
            cut_db = most_power_dbm(assignments, link_id, at_s) - sending[link_id].power_dbm
            assert miss_db <= cut_db + 1e-6, f"{link_id} lacks {miss_db:.1f} dB"
    later = [each for _, each in assignments if each.blocking_link_id]
    assert sum(each.on_air for each in later) > 10 < sum(not each.on_air for each in later)


def test_a_watcher_written_for_0_2_0_still_knows_what_is_on_air(client, band_name):
    """It reads only that release's fields, and looks a link up when it is granted."""
    rng, known, retuned = random.Random(4), {}, set()
    client.put_band(builders.band(band_name, adaptation={"settle": seconds(0)}))

    def catch_up(revision):
        listing = client.list_links(band_name)
        truth = settings_on_air(listing)
        while revision < listing.revision:
            change = next(changes)
            revision = change.revision
            for link_id in *change.released, *change.expired, *(r.link_id for r in change.revoked):
                del known[link_id]
            assert not known.keys() & change.granted
            known.update({link_id: truth.get(link_id) for link_id in change.granted})
            retuned.update(set(change.released) & set(change.granted))
        assert known == truth
        return revision

    with client.watch(band_name) as changes:
        revision = 1
        for step in range(8):
            client.admit(band_name, offers(10, str(step), rng), lease_s=0.2 if step == 2 else None)
            revision = catch_up(revision)
            client.update_incumbents(
                band_name, put=[incumbent(f"i{step}", rng)], remove=[f"i{step - 2}"]
            )
            revision = catch_up(revision)
            client.release(band_name, [f"{step}-00001", f"{step}-00002"])
            client.replan(band_name, may_move=True, may_suspend=True)
            revision = catch_up(revision)
    assert len(retuned) > 5 < client.get_band(band_name).waiting_count
