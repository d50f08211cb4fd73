"""The habits of real radios, which are accepted, and bad input, which fails clearly and alone."""

import base64
import json
import random
import socket
from email.utils import parsedate_to_datetime

import pytest

from tests.sas.gateway import codes
from tests.sas.radios import (
    LATITUDE,
    LONGITUDE,
    Installer,
    asking,
    inquiry,
    radio,
    radios,
    required_of,
    without,
)

INSTALLER = Installer("ES256")


def position_of(proxy, links, registration):
    [grant] = proxy.grant(list(map(asking, proxy.register([registration]))))
    place = links()[grant["grantId"]].link.transmitter.geo
    return place.latitude_deg, place.longitude_deg


def raw_exchange(proxy, request):
    """Sends bytes over TLS, and returns the start of the response."""
    connection = proxy.connect()
    connection.connect()
    with connection.sock as stream:
        stream.sendall(request)
        return stream.recv(4096).decode()


@pytest.mark.parametrize("path", ["/v1.2//", "/sas-api/", "/some/prefix/v1.2/", "//v1.2/"])
def test_the_paths_that_radios_use(proxy, path):
    status, text = proxy.post(f"{path}registration", {"registrationRequest": radios(1)})
    [answer] = json.loads(text)["registrationResponse"]
    assert (status, answer["response"]) == (200, {"responseCode": 0, "responseMessage": "SUCCESS"})


def test_a_request_without_a_host_header_is_answered_with_the_date(proxy):
    body = json.dumps({"registrationRequest": radios(1)}).encode()
    head = b"POST /v1.2/registration HTTP/1.1\r\nContent-Length: %d\r\n\r\n" % len(body)
    status, *headers = raw_exchange(proxy, head + body).splitlines()
    assert status == "HTTP/1.1 200 OK"
    [date] = [line[5:] for line in headers if line.lower().startswith("date:")]
    assert parsedate_to_datetime(date).year >= 2025


def test_other_spellings_nulls_and_unknown_fields(proxy):
    plain = without(radio(0, antennaGain=6.5, antennaAzimuth=None), "measCapability")
    proxy.register([plain | {"airInterface": {"radio_technology": "E_UTRA"}, "vendorField": [1]}])


def test_a_position_in_millionths_of_a_degree(proxy, links):
    scaled = radio(0, latitude=44_500_000, longitude=-123_250_000)
    assert position_of(proxy, links, scaled) == (LATITUDE, LONGITUDE)


@pytest.mark.parametrize("tables", [{}, {"installers": [INSTALLER.row]}])
def test_a_position_in_a_signed_block_with_an_empty_installer(gateway, proxy, links, tables):
    gateway.set_tables(**tables)
    signed = INSTALLER.sign(radio(0), cpiId="")
    signed["cpiSignatureData"] |= {"protectedHeader": "", "digitalSignature": ""}
    assert position_of(proxy, links, signed) == (LATITUDE, LONGITUDE)


@pytest.mark.parametrize("category", ["A", "B"])
@pytest.mark.parametrize("site", [{}, {"antennaGain": 3}, {"latitude": 0, "longitude": 0}])
def test_a_radio_without_a_position_is_pending_until_one_is_preloaded(
    gateway, proxy, links, category, site
):
    lost = radio(0, category) | {"installationParam": site}
    [answer] = proxy.call("registration", [lost])
    assert codes([answer]) == [200]
    assert {"latitude", "longitude"} <= set(answer["response"]["responseData"])
    gateway.set_tables(preloaded=[radio(0, category)])
    assert position_of(proxy, links, lost) == (LATITUDE, LONGITUDE)


def test_a_plain_heartbeat_is_answered_with_no_optional_field(proxy):
    [answer] = proxy.beat(proxy.grant(list(map(asking, proxy.register(radios(1))))))
    assert answer.keys() == {"cbsdId", "grantId", "transmitExpireTime", "response"}


def test_a_malformed_registration_fails_alone_with_its_fields_name(proxy):
    site = {
        "latitude": [90.01, "44.5", True, float("nan"), 44_500_000, 10**400],
        "longitude": [-181, float("inf")],
        "heightType": ["agl"],
        "indoorDeployment": [0, "false"],
        "antennaAzimuth": [360],
        "antennaDowntilt": [91],
        "antennaBeamwidth": [361],
        "horizontalAccuracy": [-1],
        "eirpCapability": [31, 48],
    }
    top = {
        "fccId": ["f" * 20, "", 7, "\ud800"],
        "cbsdSerialNumber": ["é" * 33, "\udfff"],
        "userId": [["user"]],
        "cbsdCategory": ["C"],
        "measCapability": [["GUESSING"], "none"],
        "installationParam": [[]],
        "groupingParam": [[3]],
    }
    cases = [(name, radio(0, **{name: value})) for name in site for value in site[name]]
    cases += [(name, radio(0) | {name: value}) for name in top for value in top[name]]
    cases.append(("indoorDeployment", INSTALLER.sign(radio(0, "B", indoorDeployment=True))))
    good, no_object, *answers = proxy.call("registration", [radio(1), 5, *(r for _, r in cases)])
    assert codes([good, no_object]) == [0, 103]
    for (name, _), answer in zip(cases, answers, strict=True):
        response = answer["response"]
        assert (response["responseCode"], response["responseData"]) == (103, [name])
        assert name in response["responseMessage"]


def test_a_signature_must_be_a_known_installers_for_this_radio(gateway, proxy):
    gateway.set_tables(installers=[INSTALLER.row])
    tower, signed = radio(0, "B"), INSTALLER.sign(radio(0, "B"))
    block = signed["cpiSignatureData"]
    moved = INSTALLER.sign(radio(0, "B", latitude=1))["cpiSignatureData"]["encodedCpiSignedData"]
    unsigned = base64.urlsafe_b64encode(b'{"alg":"none"}').decode()
    cases = [
        ("cpiId", Installer("ES256", "unknown").sign(tower)),
        ("digitalSignature", Installer("ES256").sign(tower)),
        ("digitalSignature", Installer("RS256").sign(tower)),
        ("installationParam", INSTALLER.sign(tower, cpiId="")),
        ("installationParam", tower | signed),
        ("encodedCpiSignedData", signed | required_of(radio(1))),
    ]
    for name, change in (
        ("digitalSignature", {"encodedCpiSignedData": moved}),
        ("digitalSignature", {"protectedHeader": unsigned, "digitalSignature": ""}),
        ("digitalSignature", {"protectedHeader": "\ud800"}),
        ("encodedCpiSignedData", {"encodedCpiSignedData": "é"}),
    ):
        cases.append((name, signed | {"cpiSignatureData": block | change}))
    good, *answers = proxy.call("registration", [signed, *(each for _, each in cases)])
    assert codes([good, *answers]) == [0] + [103] * len(cases)
    assert [a["response"]["responseData"] for a in answers] == [[name] for name, _ in cases]


def test_no_value_in_any_field_fails_more_than_its_own_object(proxy):
    rng = random.Random(1)
    junk = [
        None,
        True,
        -1,
        0,
        1e308,
        -1e308,
        10**400,
        float("nan"),
        "",
        "\0",
        "\ud800",
        [],
        [{}],
        {},
    ]

    def spoilt(value):
        if isinstance(value, dict) and value and rng.random() < 0.9:
            name = rng.choice(list(value))
            return value | {name: spoilt(value[name])}
        return [spoilt(value[0])] if isinstance(value, list) and value else rng.choice(junk)

    [one] = proxy.register(radios(1))
    [grant] = proxy.grant([asking(one)])
    for method, sound in (
        ("registration", radio(1, horizontalAccuracy=3, eirpCapability=20)),
        ("registration", INSTALLER.sign(radio(2, "B"))),
        ("spectrumInquiry", inquiry(one)),
        ("grant", asking(one, 3600, 3610)),
        ("heartbeat", grant | {"operationState": "GRANTED", "grantRenew": True}),
        ("relinquishment", grant),
        ("deregistration", one),
    ):
        answers = proxy.call(method, [spoilt(sound) for _ in range(300)])
        assert {102, 103} <= set(codes(answers))


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"", 400, "grantRequest"),
        (b'{"grantRequest": [', 400, "not JSON"),
        (b'{"grantRequest": ["\xff"]}', 400, "not JSON"),
        (b'{"grantRequest": {}}', 400, "grantRequest"),
        (b'{"heartbeatRequest": []}', 400, "grantRequest"),
        (b'{"grantRequest": ' + b"[" * 16 + b"]" * 16 + b"}", 400, "nested"),
        (b"[" * 100_000, 400, "nested"),
        (b'{"grantRequest": [' + b"{}," * 10_000 + b"{}]}", 413, "10000 objects"),
        (b" " * (4 * 2**20 + 1), 413, "larger"),
        (b'{"grantRequest": []}', 200, '{"grantResponse": []}'),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_bodies_that_are_refused_whole(proxy, body, status, words):
    answer = proxy.post("/v1.2/grant", body)
    assert answer[0] == status
    assert words in answer[1]


def test_one_radio_cannot_ask_for_slivers_without_end(proxy):
    [one] = proxy.register(radios(1))
    slivers = [asking(one, 3550 + n / 2, 3550.5 + n / 2) for n in range(201)]
    assert codes(proxy.call("grant", slivers[:66])) == [0] * 64 + [400] * 2
    ranges = [each["operationParam"]["operationFrequencyRange"] for each in slivers]
    inquiries = [one | {"inquiredSpectrum": some} for some in (ranges[:200], ranges)]
    assert codes(proxy.call("spectrumInquiry", inquiries)) == [0, 103]


def test_an_oversized_body_is_refused_before_it_is_sent_or_once_it_grows_too_large(proxy):
    head = b"POST /v1.2/grant HTTP/1.1\r\n"
    assert " 413 " in raw_exchange(proxy, head + b"Content-Length: 999999999\r\n\r\n")
    chunk = b"100000\r\n" + b" " * 2**20 + b"\r\n"
    assert " 413 " in raw_exchange(proxy, head + b"Transfer-Encoding: chunked\r\n\r\n" + chunk * 5)


def test_an_endless_header_ends_the_connection(proxy):
    with pytest.raises(OSError) as failure:  # noqa: PT011
        raw_exchange(proxy, b"POST /v1.2/grant HTTP/1.1\r\nPadding: " + b"x" * 2**25)
    assert not isinstance(failure.value, socket.timeout)


def test_only_posts_from_outside_a_browser_are_served(proxy):
    assert " 405 " in raw_exchange(proxy, b"GET /v1.2/grant HTTP/1.1\r\n\r\n")
    assert proxy.post("/v1.2/grant", {"grantRequest": []}, {"Origin": "null"})[0] == 403
    assert proxy.post("/admin/reset", b"")[0] == 404


def test_a_radios_text_stays_text_and_each_request_is_one_line_and_counted(gateway, proxy, links):
    text = "';--\n\x1b[2J<b>\"\0{}"
    lines, before = len(gateway.log_lines()), gateway.metric("admitd_sas_responses_total", code="0")
    [one] = proxy.register([radio(0) | dict.fromkeys(required_of(radio(0)), text)])
    good, bad = proxy.call("grant", [asking(one), asking(one, 1, 2)])
    assert one["cbsdId"].startswith(text)
    assert links()[good["grantId"]].link.transmitter.id == one["cbsdId"]
    first, second = gateway.log_lines()[lines:]
    assert (first["method"], first["cbsd_id"], first["caller"]) == (
        "registration",
        one["cbsdId"],
        "proxy",
    )
    assert (second["status"], second["codes"]) == (200, {"0": 1, "300": 1})
    assert second["error"] == bad["response"]["responseMessage"]
    assert "\x1b" not in gateway.log_text()
    assert gateway.metric("admitd_sas_responses_total", code="0") == before + 2
    assert (gateway.metric("admitd_sas_radios"), gateway.metric("admitd_sas_grants")) == (1, 1)
