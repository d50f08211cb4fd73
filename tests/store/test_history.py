"""Events and past listings on both kinds of store, under a clock that the test moves."""

import random

import pytest

from admitd.band.validation.limits import Limits
from admitd.errors import OutOfRangeError
from admitd.server.call import Call, OwnCall
from admitd.server.live import refusals
from admitd.server.schedules import Schedules
from admitd.server.service import Service
from admitd.store.database import StoreFullError
from admitd.store.history import event_tables
from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import story, without_physics
from tests.store.calls import admit, call, link_ids, renew
from tests.support.builders import band, candidate, listener, mhz, pair, seconds

ANN, BOB = Call("ann", own_grants_only=True), Call("bob", own_grants_only=True)
ROLES = pb.ROLE_UNSPECIFIED, pb.ROLE_WAITING, pb.ROLE_SCHEDULED


class Clock:
    def __init__(self):
        self.now_s = 1_800_000_000

    def __call__(self, _):
        return self.now_s * 10**9

    def at(self, later_s=0):
        return {"seconds": self.now_s + later_s}


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def service(store, clock):
    call(made := Service(store, Limits(), clock), "PutBand", band=band("town"))
    return made


def events(service, **fields):
    return call(service, "ListEvents", page_size=10_000, **fields).events[::-1]


def random_step(service, clock, rng):
    """One call of any kind, in a field so small that links keep giving way to each other."""
    ids, caller = [f"link-{n}" for n in rng.sample(range(14), 4)], rng.choice([ANN, BOB])
    x_m, y_m = rng.uniform(0, 120), rng.uniform(0, 60)
    match rng.choice(["admit"] * 3 + ["put", "put", "schedule", "renew", "renew", "end", "replan"]):
        case "admit":
            freedom = {"min_power_dbm": 0, "channels": [mhz(3550, 3560), mhz(3560, 3570)]}
            offers = [
                candidate(pair(each, x_m + 30 * n, y_m), adaptive=rng.random() < 0.7, **freedom)
                for n, each in enumerate(ids)
            ]
            lease = rng.choice([None, seconds(rng.randint(2, 15))])
            call(service, "Admit", caller, candidates=offers, lease=lease)
        case "put":
            taken = rng.choice(["dish", "dish", ids[0]])
            call(service, "UpdateIncumbents", put=[listener(taken, x_m, y_m, cap_dbm=-90)])
        case "schedule":
            times = {"start_time": clock.at(5), "end_time": clock.at(8), "remove": ["ship"]}
            call(service, "UpdateIncumbents", put=[listener("ship", x_m, y_m)], **times)
        case "renew":
            renew(service, *(f"link-{n}" for n in range(14)), caller=caller)
        case "end":
            call(service, "Release", link_ids=ids)
            call(service, "UpdateIncumbents", remove=["dish", *ids])
        case "replan":
            call(service, "Replan", may_move=True, may_suspend=True)


def test_every_past_listing_is_what_was_listed_then(service, store, clock):
    rng, seen = random.Random(1), []
    for _ in range(70):
        clock.now_s += 1
        Schedules(service).apply_due(service.bands.live_band("town"), OwnCall())
        random_step(service, clock, rng)
        seen += [(clock.at(), role, call(service, "ListLinks", role=role)) for role in ROLES]
    assert {event.kind for event in events(service)} == set(pb.EventKind.values()) - {0}
    restarted = Service(store, Limits(), clock)
    for time, role, listed in seen:
        then = call(restarted, "ListLinks", role=role, time=time)
        assert (then.revision, list(then.links)) == (listed.revision, without_physics(listed.links))


def test_a_lease_that_ran_out_while_the_daemon_was_down_ends_on_time(service, clock):
    admit(service, "a", lease=seconds(10))
    clock.now_s += 100
    assert [link_ids(service, time=clock.at(later_s)) for later_s in (-91, -90)] == [["a"], []]


def test_any_replica_goes_on_with_a_past_listing(service, store, clock):
    for number, caller in enumerate([ANN, BOB, ANN, ANN]):
        admit(service, f"link-{number}", 1000 * number, caller=caller)
    asked = {"time": clock.at(), "owner": "ann", "page_size": 2}
    clock.now_s += 1
    first = call(service, "ListLinks", **asked)
    call(service, "Release", link_ids=["link-3"])
    assert [each.link.id for each in first.links] == ["link-0", "link-2"]
    for each in service, Service(store, Limits(), clock):
        assert link_ids(each, page_token=first.next_page_token, **asked) == ["link-3"]


def test_an_event_names_the_link_s_owner_and_the_caller(service):
    admit(service, "a", caller=ANN)
    admit(service, "a", caller=BOB)
    call(service, "Release", Call("operator"), link_ids=["a"])
    assert [(event.owner, event.caller) for event in events(service)] == [
        *(("ann", "ann"), ("bob", "bob"), ("ann", "operator"))
    ]
    assert story(events(service, owner="ann")) == ["GRANTED a", "RELEASED a"]


def test_pruning_moves_the_start_of_history(service, store, clock):
    for number in range(3):
        clock.now_s += 10
        admit(service, f"link-{number}", 1000 * number)
        admit(service, f"link-{number}", options={})
    service.refusals.try_to_save_all()
    store.prune_history("town", clock(0) - 5 * 10**9, last_sequence=99)
    assert story(events(service)) == ["GRANTED link-2", "REFUSED link-2"]
    assert call(service, "ListEvents").history_start_time.seconds == clock.now_s - 10
    then = call(service, "ListLinks", time=clock.at(-10))
    assert (then.revision, len(then.links)) == (3, 2)
    with pytest.raises(OutOfRangeError):
        link_ids(service, time=clock.at(-11))
    # A band that has not changed since is still known as it was.
    store.prune_history("town", clock(0) + 1, last_sequence=99)
    clock.now_s += 100
    assert (events(service), link_ids(service, time=clock.at(-50))) == ([], link_ids(service))


def test_a_flood_of_refusals_loses_only_its_own_oldest(service, store, clock, monkeypatch):
    def flood(first):
        offers = [candidate(pb.Link(id=f"bad-{n}")) for n in range(first, first + 700)]
        call(service, "Admit", BOB, candidates=offers)

    monkeypatch.setattr(refusals, "MOST_UNSAVED", 600)
    monkeypatch.setattr(event_tables, "MOST_REFUSALS", 3)
    admit(service, "a", caller=BOB)
    admit(service, "a", caller=ANN)
    for first in 0, 700:
        flood(first)
        assert story(events(service, owner="bob"))[-600] == f"REFUSED bad-{first + 100}"
    assert len(events(service)) == 1202
    store.prune_history("town", before_ns=0, last_sequence=99)
    newest = [f"REFUSED bad-{n}" for n in (1397, 1398, 1399)]
    assert story(events(service)) == ["GRANTED a", "REFUSED a", *newest]


def test_refusals_wait_for_a_store_that_cannot_be_written(service, store, monkeypatch):
    def fail(_):
        raise StoreFullError

    admit(service, "a")
    admit(service, "a", options={})
    with monkeypatch.context() as patched:
        patched.setattr(store, "save_refusals", fail)
        assert story(events(service)) == ["GRANTED a"]
    assert story(events(service)) == ["GRANTED a", "REFUSED a"]
