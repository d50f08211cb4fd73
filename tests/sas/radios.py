"""Builders of the objects that radios send, and of the band that they ask for."""

import copy

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from admitd.v1 import admission_pb2 as pb
from tests.support import builders

LATITUDE, LONGITUDE = 44.5, -123.25


def cbrs(name, settle_s=300, **settings):
    adaptation = pb.Adaptation(settle=builders.seconds(settle_s))
    return builders.band(
        name, frequency=builders.mhz(3550, 3700), adaptation=adaptation, **settings
    )


def radar(cap_dbm=-100, low_mhz=3550, high_mhz=3560):
    """A receiver 100 m north of the radios: 100 dB away in `cbrs`."""
    place = builders.geo(LATITUDE + 100 / 111_122, LONGITUDE, 5)
    frequency = builders.mhz(low_mhz, high_mhz)
    return builders.link("radar", None, place, max_interference_dbm=cap_dbm, frequency=frequency)


def radio(name, category="A", **installation):
    """A whole registration, in the clear. Its FCC id, serial number and user are its own."""
    site = {"latitude": LATITUDE, "longitude": LONGITUDE, "height": 5, "heightType": "AGL"}
    site |= {"indoorDeployment": False, "antennaGain": 6}
    if category == "B":
        site |= {"antennaAzimuth": 90, "antennaDowntilt": 2, "antennaBeamwidth": 65}
    return {
        "userId": f"user-{name}",
        "fccId": f"fcc-{name}",
        "cbsdSerialNumber": f"serial-{name}",
        "cbsdCategory": category,
        "airInterface": {"radioTechnology": "NR"},
        "measCapability": [],
        "installationParam": site | installation,
    }


def radios(count):
    return [radio(number) for number in range(count)]


def required_of(registration):
    return {name: registration[name] for name in ("userId", "fccId", "cbsdSerialNumber")}


def without(document, path):
    """A copy that lacks the field at a dotted path."""
    result = parent = copy.deepcopy(document)
    *steps, name = path.split(".")
    for step in steps:
        parent = parent[step]
    del parent[name]
    return result


def span(low_mhz, high_mhz):
    return {"lowFrequency": low_mhz * 10**6, "highFrequency": high_mhz * 10**6}


def inquiry(registered, low_mhz=3550, high_mhz=3700):
    return registered | {"inquiredSpectrum": [span(low_mhz, high_mhz)]}


def asking(registered, low_mhz=3550, high_mhz=3560, eirp=10):
    operation = {"maxEirp": eirp, "operationFrequencyRange": span(low_mhz, high_mhz)}
    return registered | {"operationParam": operation}


def ids_of(answer):
    """The ids that an answer echoes."""
    return {name: answer[name] for name in ("cbsdId", "grantId") if name in answer}


class Installer:
    """A certified installer, with a key for RS256 or ES256."""

    def __init__(self, algorithm, cpi_id="installer-1"):
        self._algorithm, self._cpi_id = algorithm, cpi_id
        self._key = ec.generate_private_key(ec.SECP256R1())
        if algorithm == "RS256":
            self._key = rsa.generate_private_key(65537, 2048)
        pem = self._key.public_key().public_bytes(
            serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
        )
        self.row = {"cpiId": cpi_id, "cpiName": "Installer", "cpiPublicKey": pem.decode()}

    def sign(self, registration, **installer):
        """The registration with its installation data moved into a signed block."""
        payload = {n: registration[n] for n in ("fccId", "cbsdSerialNumber", "installationParam")}
        installer = {"cpiId": self._cpi_id, "cpiName": "Installer"} | installer
        payload["professionalInstallerData"] = {
            "installCertificationTime": "2026-01-01T00:00:00Z",
            **{name: value for name, value in installer.items() if value is not None},
        }
        names = "protectedHeader", "encodedCpiSignedData", "digitalSignature"
        parts = jwt.encode(payload, self._key, self._algorithm).split(".")
        signature = dict(zip(names, parts, strict=True))
        return without(registration, "installationParam") | {"cpiSignatureData": signature}
