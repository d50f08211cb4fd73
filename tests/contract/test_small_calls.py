"""Small calls that share a commit are answered as if each had had its own."""

from collections import Counter

from tests.contract.calls import admitted, outcomes
from tests.support.builders import spaced


def test_single_admits_at_once_take_a_revision_each(band):
    links = spaced(32)  # Two calls for each fill the default --max-queue, and no more.
    calls = [
        band.begin_admit(a, request_id=f"{a.id}-{n}", lease_s=60) for a in links for n in (0, 1)
    ]
    answers = [call.result() for call in calls]
    assert (
        sorted(outcomes(each)[0] for each in answers) == ["ADMITTED"] * 32 + ["DUPLICATE_ID"] * 32
    )
    granted = {each.revision: admitted(each) for each in answers if admitted(each)}
    assert {change.revision: change.granted for change in band.history(2)} == granted
    assert {i: status.granted_revision for i, status in band.links().items()} == {
        link_id: revision for revision, [link_id] in granted.items()
    }
    assert band.admit(links[7], request_id=f"{links[7].id}-0", lease_s=60) == answers[14]


def test_renewals_at_once_never_shorten_a_lease_and_a_bad_one_fails_alone(band):
    (link_id,) = admitted(band.admit(*spaced(1), lease_s=60))
    leases_s = [900, -1, 100, 500] * 10
    calls = [band.begin("Renew", link_ids=[link_id], lease_s=lease_s) for lease_s in leases_s]
    assert [call.code().name for call in calls] == ["OK", "INVALID_ARGUMENT", "OK", "OK"] * 10
    told_ns = [call.result().renewals[0].expire_time.ToNanoseconds() for call in calls[::4]]
    assert band.links()[link_id].expire_time.ToNanoseconds() == max(told_ns)


def test_each_call_of_a_group_is_logged_once(daemon, band):
    links = spaced(10)
    calls = [band.begin_admit(link, lease_s=60) for link in [*links, *links[:3]]]
    assert sum(len(admitted(call.result())) for call in calls) == 10
    calls = [band.begin("Renew", link_ids=[links[0].id], lease_s=s) for s in [90, 90, -1] * 4]
    assert sum(call.exception() is None for call in calls) == 8
    logged = Counter(
        (line["method"], line["code"])
        for line in daemon.log_lines()
        if line.get("band") == band.name and line.get("method") != "PutBand"
    )
    assert logged == {("Admit", "OK"): 13, ("Renew", "OK"): 8, ("Renew", "INVALID_ARGUMENT"): 4}
