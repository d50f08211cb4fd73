"""The operator's tables, changed in their file or through the admin port while the gateway runs."""

import json

import pytest

from admitd.errors import SetupError
from admitd.sas.tables import TablesFile
from tests.sas.gateway import codes
from tests.sas.radios import asking, radio, radios


def test_a_table_admits_only_its_rows_from_the_next_request_on(gateway, proxy):
    for tables, expected in (
        ({}, [0, 0]),
        ({"fccIds": [{"fccId": "fcc-0"}]}, [0, 103]),
        ({"fccIds": [{"fccId": "fcc-1"}]}, [103, 0]),
        ({"users": [{"userId": "user-0"}]}, [0, 103]),
        ({"users": []}, [103, 103]),
        ({"blacklist": [{"fccId": "fcc-0", "cbsdSerialNumber": "serial-0"}]}, [101, 0]),
        ({"blacklist": [{"fccId": "fcc-0", "cbsdSerialNumber": "serial-1"}]}, [0, 0]),
    ):
        gateway.set_tables(**tables)
        assert codes(proxy.call("registration", radios(2))) == expected


def test_a_lowered_certified_eirp_binds_radios_that_are_registered(gateway, proxy):
    [one] = proxy.register(radios(1))
    gateway.set_tables(fccIds=[{"fccId": "fcc-0", "fccMaxEirp": 19}])
    assert codes(proxy.call("grant", [asking(one, eirp=10), asking(one, eirp=9)])) == [103, 0]
    assert codes(proxy.call("registration", [radio(0, eirpCapability=20)])) == [103]


def test_an_unsound_file_leaves_the_last_tables_in_force_and_is_never_overwritten(gateway, proxy):
    gateway.set_tables(blacklist=[{"fccId": "fcc-0"}])
    assert gateway.metric("admitd_sas_tables_valid") == 1
    gateway.tables.write_text('{"blacklist": [')
    assert codes(proxy.call("registration", radios(2))) == [101, 0]
    assert gateway.metric("admitd_sas_tables_valid") == 0
    assert "not valid JSON" in proxy.admin("injectdata/user_id", {"userId": "a"}, 409)
    assert gateway.tables.read_text() == '{"blacklist": ['


def test_the_admin_port_edits_the_file_and_keeps_the_rest(gateway, proxy):
    priorities = [{"userId": "user-0", "priority": 2}]
    gateway.set_tables(priorities=priorities, fccIds=[{"fccId": "a", "fccMaxEirp": 30}])
    for row in {"fccId": "b"}, {"fccId": "a", "fccMaxEirp": 20}:
        proxy.admin("injectdata/fcc_id", row)
    banned = {"fccId": "a", "serialNumber": "1"}
    proxy.admin("injectdata/blacklist_fcc_id_and_serial_number", banned)
    assert "fccMaxEirp" in proxy.admin("injectdata/fcc_id", {"fccId": "c", "fccMaxEirp": 48}, 400)
    assert "registrationData" in proxy.admin("injectdata/conditional_registration", {}, 400)
    proxy.admin("injectdata/fss", {}, 404)
    assert json.loads(gateway.tables.read_text()) == {
        "priorities": priorities,
        "fccIds": [{"fccId": "a", "fccMaxEirp": 20}, {"fccId": "b"}],
        "blacklist": [banned],
    }


def test_the_operator_can_deregister_one_radio_or_reset_everything(gateway, proxy, links):
    grants = proxy.grant(list(map(asking, proxy.register(radios(3)))))
    proxy.admin("deregister", {"fccId": "fcc-0"})
    proxy.admin("deregister", {"fccId": "fcc-1", "cbsdSerialNumber": "serial-1"})
    proxy.admin("deregister", {"fccId": "fcc-2", "cbsdSerialNumber": "another"})
    assert list(links()) == [grants[2]["grantId"]]
    proxy.admin("reset")
    assert (links(), gateway.metric("admitd_sas_radios")) == ({}, 0)
    assert codes(proxy.call("registration", radios(1))) == [103]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not valid JSON"),
        ("[]", "must be an object"),
        ('{"blacklst": []}', "blacklst is unknown"),
        ('{"blacklist": [], "blacklist": []}', "'blacklist' stands twice"),
        ('{"fccIds": [{"fccId": "a", "maxEirp": 3}]}', r"fccIds\[0\].maxEirp is unknown"),
        ('{"fccIds": [{"fccId": "a"}, {"fccId": "a"}]}', "fccIds has two rows for 'a'"),
        ('{"users": ["a"]}', r"users\[0\] must be an object"),
        ('{"installers": [{"cpiId": "a", "cpiPublicKey": "x"}]}', "cpiPublicKey must be an RSA"),
        ('{"priorities": [{"userId": "a", "priority": -1}]}', r"priorities\[0\].priority"),
        ('{"preloaded": [{"fccId": "a"}]}', "cbsdSerialNumber is missing"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, text, words):
    (tmp_path / "tables.json").write_text(text)
    with pytest.raises(SetupError, match=words):
        TablesFile(tmp_path / "tables.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "tables.json").write_text('{"blacklist": [{"fccId": "é"}]}\r\n', encoding)
    assert TablesFile(tmp_path / "tables.json").current().is_blacklisted("é", "1")
