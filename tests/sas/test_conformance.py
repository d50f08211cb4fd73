"""The 48 cases of WInnForum's test harness that need no FCC data, under the harness's numbers.

As there, each begins with a reset, after which only what the admin port was given is known.
"""

import time

import pytest

from tests.sas.gateway import RADIO, Gateway, codes, role, time_of
from tests.sas.radios import (
    Installer,
    asking,
    cbrs,
    ids_of,
    inquiry,
    radio,
    radios,
    required_of,
    span,
    without,
)

STRANGER = {"cbsdId": "nobody"}
RANGE = "operationParam.operationFrequencyRange"


class Bench:
    """A domain proxy, with the operator's help at hand."""

    def __init__(self, gateway):
        self.gateway, self.proxy = gateway, gateway.caller()
        self.call, self.beat, self.status = self.proxy.call, self.proxy.beat, self.proxy.status
        self.proxy.admin("reset")

    def know(self, registrations, eirp=47):
        for each in registrations:
            self.proxy.admin("injectdata/fcc_id", {"fccId": each["fccId"], "fccMaxEirp": eirp})
            self.proxy.admin("injectdata/user_id", {"userId": each["userId"]})
        return registrations

    def preload(self, registrations):
        """Returns the registrations as their radios then send them."""
        data = [without(each, "userId") for each in registrations]
        self.proxy.admin("injectdata/conditional_registration", {"registrationData": data})
        return list(map(required_of, registrations))

    def installer(self, algorithm):
        installer = Installer(algorithm)
        self.proxy.admin("injectdata/cpi_user", installer.row)
        return installer

    def blacklist(self, name):
        self.proxy.admin("injectdata/blacklist_fcc_id", {"fccId": f"fcc-{name}"})

    def registered(self, count):
        return self.proxy.register(self.know(radios(count)))

    def granted(self, count):
        return self.proxy.grant(list(map(asking, self.registered(count))))

    def granted_to_one_radio(self, count):
        [one] = self.registered(1)
        return self.proxy.grant([asking(one, 3600 + 10 * n, 3610 + 10 * n) for n in range(count)])

    def mixed_fleet(self):
        """The registrations of two radios of category A, and of a preloaded one of B."""
        *fleet, tower = self.know([*radios(2), radio(2, "B")])
        return fleet + self.preload([tower])

    def two_radios_with_certificates(self):
        """The first radio's id, and the second radio as a caller."""
        ids = []
        for each in self.know(radios(2)):
            name = f"{each['fccId']}:{each['cbsdSerialNumber']}"
            caller = self.gateway.caller(self.gateway.authority.issue(name, more=[role(RADIO)]))
            ids += caller.register([each])
        return ids[0], caller

    def check(self, method, objects, expected_codes, expected_ids):
        answers = self.beat(objects) if method == "heartbeat" else self.call(method, objects)
        assert codes(answers) == expected_codes, answers
        assert list(map(ids_of, answers)) == expected_ids
        return answers

    def check_registration(self, registrations, expected_codes):
        answers = self.call("registration", registrations)
        assert codes(answers) == expected_codes, answers
        assert ["cbsdId" in answer for answer in answers] == [c == 0 for c in expected_codes]


@pytest.fixture
def bench(gateway):
    return Bench(gateway)


@pytest.fixture(scope="module")
def brief(daemon, client, tmp_path_factory):
    """A gateway whose grants last 6 s, and whose heartbeats authorize for 2 s."""
    client.put_band(cbrs("sas-brief", settle_s=62))
    directory = tmp_path_factory.mktemp("brief")
    with Gateway(directory, daemon.address, "sas-brief", "--grant-duration=6s") as running:
        yield running


def radio_id(grant):
    return without(grant, "grantId")


def sleep_past(text):
    time.sleep(max(time_of(text) - time.time(), 0) + 0.05)


def test_reg_1_preloaded_radios_of_both_categories(bench):
    bench.check_registration(bench.preload(bench.know([*radios(2), radio(2, "B")])), [0, 0, 0])


def test_reg_2_registering_again_keeps_the_id_and_ends_the_grants(bench, links):
    fleet = bench.preload(bench.know(radios(5)))
    ids = bench.proxy.register(fleet[:4])
    grants = bench.proxy.grant(list(map(asking, ids[2:])))
    bench.check("heartbeat", grants, [0, 0], grants)
    assert bench.proxy.register(fleet)[:4] == ids
    answers = bench.beat(grants, "AUTHORIZED")
    assert (codes(answers), list(map(ids_of, answers))) == ([103, 103], ids[2:])
    assert not links()


def test_reg_3_in_one_step_with_a_signature_for_category_b(bench):
    *fleet, tower = bench.know([*radios(2), radio(2, "B")])
    bench.check_registration([*fleet, bench.installer("RS256").sign(tower)], [0, 0, 0])


def test_reg_4_registering_again_in_one_step(brief):
    bench = Bench(brief)
    small, tower, newcomer = bench.know([radio(0), radio(1, "B"), radio(2)])
    fleet = [small, bench.installer("RS256").sign(tower)]
    ids = bench.proxy.register(fleet)
    grants = bench.proxy.grant(list(map(asking, ids)))
    answers = bench.check("heartbeat", grants, [0, 0], grants)
    bench.check_registration([*fleet, newcomer], [0, 0, 0])
    sleep_past(answers[1]["transmitExpireTime"])
    bench.check("heartbeat", grants, [103, 103], ids)


def test_reg_5_required_fields_missing(bench):
    fleet, installer = (
        bench.know([*radios(4), radio(4, "B"), radio(5, "B")]),
        bench.installer("ES256"),
    )
    brief = bench.preload(fleet)
    registrations = [
        brief[0],
        without(brief[1], "cbsdSerialNumber"),
        without(brief[2], "fccId"),
        without(brief[3], "userId"),
        without(installer.sign(fleet[4]), "cpiSignatureData.digitalSignature"),
        installer.sign(fleet[5], cpiId=None),
    ]
    bench.check_registration(registrations, [0, 102, 102, 102, 102, 102])


def test_reg_6_pending(bench):
    whole, small, tower = bench.know([*radios(2), radio(2, "B")])
    small = without(small, "installationParam.indoorDeployment")
    tower = without(tower, "installationParam.antennaAzimuth")
    bench.preload([tower])
    bench.check_registration([whole, small, bench.installer("ES256").sign(tower)], [0, 200, 200])


def test_reg_8_conditional_fields_out_of_range(bench):
    fleet = bench.know([radio(0), radio(1, antennaAzimuth=-1), radio(2, latitude=91.0)])
    bench.check_registration(fleet, [0, 103, 103])


def test_reg_9_blacklisted(bench):
    bench.registered(3)
    bench.blacklist(2)
    bench.check_registration(radios(3), [0, 0, 101])


def test_reg_10_unsupported_version(bench):
    assert bench.status("registration", bench.know(radios(3)), "v5.0") == 404


def test_reg_11_category_b_in_the_clear(bench):
    fleet = bench.know([*radios(2), radio(2, "B"), radio(3, "B")])
    fleet[1] = without(fleet[1], "installationParam.indoorDeployment")
    fleet[3] = without(fleet[3], "installationParam.antennaBeamwidth")
    bench.preload(fleet[3:])
    bench.check_registration(fleet, [0, 200, 103, 103])


def test_reg_12_blacklisted_between_registrations(bench):
    fleet = bench.mixed_fleet()
    bench.check_registration(fleet, [0, 0, 0])
    bench.blacklist(0)
    bench.check_registration(fleet, [101, 0, 0])


def test_reg_13_an_unsupported_version_registers_nobody(bench):
    assert bench.status("registration", bench.know(radios(1)), "v2") == 404
    assert bench.gateway.metric("admitd_sas_radios") == 0


def test_siq_6_unknown_radio(bench):
    [one] = bench.registered(1)
    bench.check("spectrumInquiry", [inquiry({"cbsdId": one["cbsdId"] + "x"})], [103], [{}])


def test_siq_7_another_certificates_radio(bench):
    first, second = bench.two_radios_with_certificates()
    answers = second.call("spectrumInquiry", [inquiry(first)])
    assert (codes(answers), ids_of(answers[0])) == ([103], {})


def test_siq_8_range_reversed(bench):
    [one] = bench.registered(1)
    bench.check("spectrumInquiry", [inquiry(one, 3700, 3550)], [103], [one])


def test_siq_10_each_fails_alone(bench):
    ids = bench.registered(5)
    inquiries = [
        inquiry(ids[0]),
        inquiry(ids[1], 3650, 3560),
        ids[2] | {"inquiredSpectrum": [without(span(3550, 3700), "highFrequency")]},
        ids[3] | {"inquiredSpectrum": [without(span(3550, 3700), "lowFrequency")]},
        ids[4],
        inquiry({}),
    ]
    good, *bad = bench.check("spectrumInquiry", inquiries, [0, 103, *[102] * 4], [*ids, {}])
    labels = {"maxEirp": 20, "channelType": "GAA", "ruleApplied": "FCC_PART_96"}
    assert good["availableChannel"] == [
        {"frequencyRange": span(low, low + 10), **labels} for low in range(3550, 3700, 10)
    ]
    assert not any("availableChannel" in answer for answer in bad)


def test_siq_11_outside_the_band(bench):
    ids = bench.registered(3)
    inquiries = [inquiry(ids[0]), inquiry(ids[1], 3300, 3350), inquiry(ids[2], 3600, 3800)]
    answers = bench.check("spectrumInquiry", inquiries, [0, 300, 300], ids)
    assert ["availableChannel" in answer for answer in answers] == [True, False, False]


def test_siq_13_blacklisted(bench):
    ids = bench.registered(3)
    bench.blacklist(2)
    bench.check("spectrumInquiry", list(map(inquiry, ids)), [0, 0, 101], ids)


def test_gra_2_fields_missing(bench):
    ids = bench.registered(4)
    paths = (
        "operationParam",
        "operationParam.maxEirp",
        f"{RANGE}.highFrequency",
        f"{RANGE}.lowFrequency",
    )
    requests = [without(asking(one), path) for one, path in zip(ids, paths, strict=True)]
    bench.check("grant", [asking({}), *requests], [102] * 5, [{}, *ids])


def test_gra_3_unknown_radio(bench):
    bench.check("grant", [asking(STRANGER)], [103], [{}])


def test_gra_4_another_certificates_radio(bench, links):
    first, second = bench.two_radios_with_certificates()
    answers = second.call("grant", [asking(first)])
    assert (codes(answers), ids_of(answers[0]), links()) == ([103], {}, {})


def test_gra_7_bad_ranges(bench):
    ids = bench.registered(3)
    requests = [asking(ids[0], 3650, 3550), asking(ids[1], 3350, 3450), asking(ids[2], 3450, 3650)]
    bench.check("grant", requests, [103, 300, 300], ids)


def test_gra_11_eirp_within_the_capability_and_the_fcc_id(bench):
    fleet = [radio(0, eirpCapability=20), radio(1), radio(2, "B")]
    fleet += [radio(3, "B", eirpCapability=40), radio(4, "B")]
    for each, certified in zip(fleet, (30, 20, 40, 47, 30), strict=True):
        bench.know([each], certified)
    ids = bench.proxy.register(fleet[:2] + bench.preload(fleet[2:]))
    limits = list(zip(ids, (10, 10, 30, 30, 20), strict=True))
    bench.check("grant", [asking(one, eirp=most + 1) for one, most in limits], [103] * 5, ids)
    bench.proxy.grant([asking(one, eirp=most) for one, most in limits])


def test_gra_12_blacklisted(bench):
    ids = bench.registered(3)
    bench.blacklist(2)
    answers = bench.call("grant", list(map(asking, ids)))
    assert codes(answers) == [0, 0, 101]
    assert [answer.get("channelType") for answer in answers] == ["GAA", "GAA", None]


def test_gra_15_one_missing_and_one_invalid(bench):
    ids = bench.registered(2)
    requests = [without(asking(ids[0]), "operationParam.maxEirp"), asking(ids[1], 3650, 3550)]
    bench.check("grant", requests, [102, 103], ids)


def test_gra_16_overlap_within_a_batch(bench):
    [one] = bench.registered(1)
    first, second = bench.call("grant", [asking(one, 3560, 3570), asking(one, 3560, 3580)])
    assert codes([first, second]) == [0, 401]
    assert time_of(first["grantExpireTime"]) > time.time()
    assert (type(first["heartbeatInterval"]), first["heartbeatInterval"]) == (int, 60)
    assert "operationParam" not in first
    assert without(second, "response") == one
    assert second["response"]["responseData"] == [first["grantId"]]


def test_hbt_1_granted_and_then_authorized(bench):
    grants = bench.granted(3)
    bench.check("heartbeat", grants, [0, 0, 0], grants)
    answers = bench.beat(grants, "AUTHORIZED")
    assert (codes(answers), list(map(ids_of, answers))) == ([0, 0, 0], grants)


def test_hbt_2_renewal(brief):
    bench = Bench(brief)
    granted = bench.call("grant", list(map(asking, bench.registered(3))))
    time.sleep(1)
    answers = bench.beat(list(map(ids_of, granted)), grantRenew=True)
    assert codes(answers) == [0, 0, 0]
    for before, after in zip(granted, answers, strict=True):
        assert after["transmitExpireTime"] <= before["grantExpireTime"] < after["grantExpireTime"]


def test_hbt_3_unsupported_version(bench):
    beats = [grant | {"operationState": "GRANTED"} for grant in bench.granted(3)]
    assert bench.status("heartbeat", beats, "v5.0") == 404


def test_hbt_4_fields_missing(bench):
    grants = bench.granted(4)
    beats = [grants[0], without(grants[1], "cbsdId"), radio_id(grants[2])]
    beats.append(grants[3] | {"operationState": None})
    bench.check("heartbeat", beats, [0, 102, 102, 102], [grants[0], {}, beats[2], grants[3]])


def test_hbt_5_after_relinquishing(brief):
    bench = Bench(brief)
    grants = bench.granted(1)
    [answer] = bench.check("heartbeat", grants, [0], grants)
    bench.check("relinquishment", grants, [0], grants)
    sleep_past(answer["transmitExpireTime"])
    bench.check("heartbeat", grants, [103], [radio_id(grants[0])])


def test_hbt_6_after_the_grant_has_expired(brief):
    bench = Bench(brief)
    [one] = bench.registered(1)
    [granted] = bench.call("grant", [asking(one)])
    grants = [ids_of(granted)]
    bench.check("heartbeat", grants, [0], grants)
    sleep_past(granted["grantExpireTime"])
    bench.check("heartbeat", grants, [500], grants)
    bench.proxy.grant([asking(one)])


def test_hbt_7_unknown_grant(bench):
    *good, bad = bench.granted(3)
    beats = [*good, bad | {"grantId": bad["grantId"] + "x"}]
    bench.check("heartbeat", beats, [0, 0, 103], [*good, radio_id(bad)])


def test_hbt_8_blacklisted(bench):
    grants = bench.granted(3)
    bench.blacklist(2)
    bench.check("heartbeat", grants, [0, 0, 101], grants)
    bench.check("heartbeat", grants[2:], [101], grants[2:])


def test_hbt_10_blacklisted_incomplete_and_renewing(bench):
    grants = bench.proxy.grant(list(map(asking, bench.proxy.register(bench.mixed_fleet()))))
    bench.blacklist(0)
    ids = [grants[0], radio_id(grants[1]), grants[2]]
    answers = bench.check(
        "heartbeat", [*ids[:2], ids[2] | {"grantRenew": True}], [101, 102, 0], ids
    )
    assert time_of(answers[2]["grantExpireTime"]) > time.time()


def test_hbt_11_authorized_too_soon(bench):
    grants = bench.granted(1)
    answers = bench.beat(grants, "AUTHORIZED")
    assert (codes(answers), list(map(ids_of, answers))) == ([502], grants)


def test_rlq_1_one_by_one(bench, links):
    grants = bench.granted_to_one_radio(2)
    for place, grant in enumerate(grants):
        bench.check("relinquishment", [grant], [0], [grant])
        assert len(links()) == 1 - place
    bench.check("heartbeat", grants, [103, 103], list(map(radio_id, grants)))


def test_rlq_2_all_at_once(bench):
    grants = bench.granted_to_one_radio(3)
    bench.check("relinquishment", grants, [0, 0, 0], grants)
    bench.check("heartbeat", grants, [103] * 3, list(map(radio_id, grants)))


def test_rlq_3_ids_that_do_not_belong_together(bench, links):
    one, other = bench.registered(2)
    kept, gone, others = bench.proxy.grant([asking(one), asking(one, 3600, 3610), asking(other)])
    bench.check("relinquishment", [gone], [0], [gone])
    unknown = {"grantId": "nothing"}
    requests = [kept | STRANGER, one | unknown, STRANGER | unknown, others | one, gone]
    bench.check("relinquishment", requests, [103] * 5, [{}, one, {}, one, one])
    assert links().keys() == {kept["grantId"], others["grantId"]}


def test_rlq_4_unsupported_version(bench, links):
    assert bench.status("relinquishment", bench.granted_to_one_radio(3), "v5.0") == 404
    assert len(links()) == 3


def test_rlq_5_ids_missing(bench):
    [grant] = bench.granted(1)
    requests = [radio_id(grant), {}, without(grant, "cbsdId")]
    bench.check("relinquishment", requests, [102] * 3, [radio_id(grant), {}, {}])


def test_rlq_6_again_incomplete_and_good(bench):
    ids = bench.proxy.register(bench.mixed_fleet())
    grants = bench.proxy.grant(list(map(asking, ids)))
    bench.check("relinquishment", grants[:1], [0], grants[:1])
    requests = [grants[0], ids[1], grants[2]]
    bench.check("relinquishment", requests, [103, 102, 0], [*ids[:2], grants[2]])


def test_drg_1_no_grants_afterwards(bench):
    ids = bench.registered(2)
    bench.check("deregistration", ids, [0, 0], ids)
    bench.check("grant", list(map(asking, ids)), [103, 103], [{}, {}])


def test_drg_2_id_missing(bench):
    one, _ = bench.registered(2)
    bench.check("deregistration", [one, {}], [0, 102], [one, {}])


def test_drg_3_twice(bench):
    ids = bench.registered(1)
    bench.check("deregistration", ids, [0], ids)
    bench.check("deregistration", ids, [103], [{}])


def test_drg_4_unknown_radio(bench):
    [one] = bench.registered(1)
    bench.check("deregistration", [one, STRANGER], [0, 103], [one, {}])


def test_drg_5_grants_do_not_outlive_a_registration(bench, links):
    grants = bench.granted(1)
    ids = [radio_id(grants[0])]
    bench.check("heartbeat", grants, [0], grants)
    bench.check("deregistration", ids, [0], ids)
    assert not links()
    assert bench.registered(1) == ids
    assert codes(bench.beat(grants, "AUTHORIZED")) == [103]


def test_drg_6_unknown_missing_and_good_twice(bench):
    fleet = bench.mixed_fleet()
    ids = bench.proxy.register(fleet)
    grants = bench.proxy.grant(list(map(asking, ids)))
    bench.check("heartbeat", grants, [0, 0, 0], grants)
    bench.check("deregistration", [STRANGER, {}, ids[2]], [103, 102, 0], [{}, {}, ids[2]])
    bench.check("deregistration", [STRANGER, {}, ids[2]], [103, 102, 103], [{}] * 3)
    bench.check_registration(fleet, [0, 0, 0])
    bench.check("heartbeat", grants, [103] * 3, ids)
