"""Checks a band's history against the answers that its clients were given."""

from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import admitted, revoked
from tests.contract.random_walk import rebuild
from tests.support.builders import changed
from tests.support.reference import Physics, Scene


def audit(traffic):
    band = traffic.bands[0]
    # Leases go on ending, so the history is cut at the listing's revision.
    listing = band.call("ListLinks", page_size=10_000)
    history = band.history()
    assert [change.revision for change in history] == list(range(1, len(history) + 1))
    assert traffic.watched == history[: len(traffic.watched)]
    history = history[: listing.revision]

    writes = _match_answers_to_changes(traffic.answers, history)
    assert any(change.granted and change.released for change in history)
    scene = _check_invariant_throughout(Physics(band.get().band), history, writes)
    assert {status.link.id: status.role for status in listing.links} == {
        link_id: pb.ROLE_SECONDARY if link_id in scene.grants else pb.ROLE_INCUMBENT
        for link_id in scene.links
    }
    _check_leases(traffic.answers, history, listing)
    for index, answer in enumerate(traffic.answers[::5]):
        if answer.method != "Renew":
            stub = traffic.bands[index % len(traffic.bands)].stub
            assert getattr(stub, answer.method)(answer.request) == answer.response


def _promised_change(answer):
    """The message that Watch owes for this answer, if any."""
    request, response = answer.request, answer.response
    change = pb.WatchResponse()
    if answer.method == "Admit":
        change.granted.extend(admitted(response))
        change.released.extend(request.replace if change.granted else ())
    elif answer.method == "Release":
        change.released.extend(set(request.link_ids) - set(response.unknown_link_ids))
    elif answer.method == "UpdateIncumbents":
        change.incumbents_put.extend(link.id for link in request.put)
        change.revoked.extend(response.revoked)
    return changed(change, "revision", response.revision) if change.ListFields() else None


def _comparable(change):
    change = changed(change, "time", None)
    change.granted.sort()
    change.released.sort()
    return change


def _match_answers_to_changes(answers, history):
    """Every answered change is there exactly once, and all the others are expiries."""
    writes = {}
    for answer in answers:
        if promised := _promised_change(answer):
            assert promised.revision not in writes
            assert _comparable(history[promised.revision - 1]) == _comparable(promised)
            writes[promised.revision] = answer
    for change in history[1:]:
        if change.revision not in writes:
            assert [field.name for field, _ in change.ListFields()] == [
                "revision",
                "time",
                "expired",
            ]
    return writes


def _check_invariant_throughout(physics, history, writes):
    links = {}
    for change, (incumbents, grants) in zip(history, rebuild(history), strict=True):
        if write := writes.get(change.revision):
            offered = [c.link for c in getattr(write.request, "candidates", [])]
            for link in [*offered, *getattr(write.request, "put", [])]:
                links[link.id] = physics.filled(link)
        scene = Scene(physics, {i: links[i] for i in incumbents}, {i: links[i] for i in grants})
        assert not scene.violations(), change
    return scene


def _check_leases(answers, history, listing):
    """No grant expired before the time that its holder was told, and none was renewed once gone."""
    ended = {i: c for c in history for i in [*c.expired, *c.released, *revoked(c)]}
    told_ns, refused = {}, set()
    for answer in answers:
        response = answer.response
        if answer.method == "Admit":
            told_ns |= dict.fromkeys(admitted(response), response.expire_time.ToNanoseconds())
        for renewal in response.renewals if answer.method == "Renew" else []:
            end = ended.get(renewal.link_id)
            if renewal.renewed:
                assert end is None or end.revision > response.revision
                assert renewal.link_id not in refused
                assert renewal.expire_time.ToNanoseconds() >= told_ns[renewal.link_id]
                told_ns[renewal.link_id] = renewal.expire_time.ToNanoseconds()
            else:
                refused.add(renewal.link_id)
                # Renew does not wait for the revision that ends a lapsed grant.
                has_lapsed = 0 < told_ns[renewal.link_id] <= end.time.ToNanoseconds()
                assert end.revision <= response.revision or has_lapsed
    for change in history:
        for link_id in change.expired:
            assert 0 < told_ns[link_id] <= change.time.ToNanoseconds()
    for status in listing.links:
        assert status.expire_time.ToNanoseconds() == told_ns.get(status.link.id, 0)
