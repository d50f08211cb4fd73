"""Plays a base station that speaks SAS-CBSD: it registers, asks which channels are free, gets a
grant, and then transmits only while its heartbeats allow. Like a real one, it keeps its ids in a
file across restarts. Ctrl-C deregisters it.

It needs a gateway, as docs/guides/connect-radios.md sets up:

    python examples/radio.py https://127.0.0.1:8443 --ca ca.pem --cert radio.pem --key radio.key
"""

import argparse
import http.client
import json
import ssl
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

SUCCESS, INVALID_VALUE, TERMINATED, SUSPENDED, OUT_OF_SYNC = 0, 103, 500, 501, 502
REGISTRATION = {
    "userId": "lab",
    "fccId": "EXAMPLE",
    "cbsdSerialNumber": "0001",
    "cbsdCategory": "A",
    "airInterface": {"radioTechnology": "NR"},
    "measCapability": [],
    "installationParam": {
        "latitude": 54.7,
        "longitude": 2.0,
        "height": 5,
        "heightType": "AGL",
        "indoorDeployment": False,
        "antennaGain": 6,
    },
}


class Sas:
    """The gateway, called for one radio."""

    def __init__(self, url: str, ca: str | None, cert: str | None, key: str | None) -> None:
        self._url, self._tls = urlsplit(url), ssl.create_default_context(cafile=ca)
        if cert:
            self._tls.load_cert_chain(cert, key)

    def call(self, method: str, request: dict) -> tuple[int, dict]:
        """The response code and the answer. Raises OSError if there is no answer."""
        if self._url.scheme == "https":
            link = http.client.HTTPSConnection(self._url.netloc, timeout=30, context=self._tls)
        else:
            link = http.client.HTTPConnection(self._url.netloc, timeout=30)
        link.request("POST", f"/v1.2/{method}", json.dumps({f"{method}Request": [request]}))
        with link.getresponse() as response:
            if response.status != 200:
                raise OSError(f"HTTP {response.status}: {response.read().decode().strip()}")
            [answer] = json.load(response)[f"{method}Response"]
        return answer["response"]["responseCode"], answer

    def demand(self, method: str, request: dict) -> dict:
        """The answer to a request that must succeed."""
        code, answer = self.call(method, request)
        if code != SUCCESS:
            sys.exit(f"The {method} failed with {code}: {answer['response']['responseMessage']}")
        return answer


def get_grant(sas: Sas) -> dict:
    """Registers, and takes the channel that allows the most power."""
    radio = {"cbsdId": sas.demand("registration", REGISTRATION)["cbsdId"]}
    print("Registered.")
    band = [{"lowFrequency": 3_550_000_000, "highFrequency": 3_700_000_000}]
    channels = sas.demand("spectrumInquiry", radio | {"inquiredSpectrum": band})["availableChannel"]
    if not channels:
        sys.exit("No channel is available.")
    best = max(channels, key=lambda channel: channel["maxEirp"])
    operation = {"maxEirp": best["maxEirp"], "operationFrequencyRange": best["frequencyRange"]}
    grant = sas.demand("grant", radio | {"operationParam": operation})
    low_mhz, high_mhz = (best["frequencyRange"][f"{e}Frequency"] / 1e6 for e in ("low", "high"))
    print(f"Granted {low_mhz:g}-{high_mhz:g} MHz at {best['maxEirp']} dBm/MHz.")
    ids = radio | {"grantId": grant["grantId"]}
    return {"ids": ids, "interval_s": grant["heartbeatInterval"], "state": "GRANTED"}


def beat(sas: Sas, grant: dict) -> dict | None:
    """Sends one heartbeat. Returns the grant as it now stands, or None if it is gone."""
    heartbeat = grant["ids"] | {"operationState": grant["state"], "grantRenew": True}
    code, answer = sas.call("heartbeat", heartbeat)
    reason = answer["response"]["responseMessage"]
    if code == SUCCESS:
        print(f"On air until {answer['transmitExpireTime']}.")
    elif code == SUSPENDED:
        print(f"Suspended: {reason}.")
    elif code in (INVALID_VALUE, TERMINATED, OUT_OF_SYNC):
        print(f"The grant is gone: {reason}.")
        return None
    else:
        sys.exit(f"The heartbeat failed with {code}: {reason}")
    interval_s = answer.get("heartbeatInterval", grant["interval_s"])
    return grant | {"interval_s": interval_s, "state": "GRANTED" if code else "AUTHORIZED"}


def main() -> None:
    flags = argparse.ArgumentParser(description=__doc__.split("\n\n")[0])
    flags.add_argument("url", help="such as https://127.0.0.1:8443")
    flags.add_argument("--ca", help="the authority of the gateway's certificate")
    flags.add_argument("--cert", help="the radio's certificate")
    flags.add_argument("--key", help="its key")
    flags.add_argument("--memory", type=Path, default="radio.json", help="where it keeps its ids")
    flags.add_argument("--once", action="store_true", help="exit after one heartbeat")
    arguments = flags.parse_args()
    sas, memory = Sas(arguments.url, arguments.ca, arguments.cert, arguments.key), arguments.memory
    grant = json.loads(memory.read_text()) if memory.exists() else None
    try:
        while True:
            try:
                grant = grant or get_grant(sas)
                grant = beat(sas, grant)
                memory.write_text(json.dumps(grant))
            except (OSError, http.client.HTTPException) as error:
                if arguments.once:
                    sys.exit(f"No answer: {error}")
                print(f"No answer, so the last permission runs out: {error}")
            if arguments.once:
                return
            time.sleep(grant["interval_s"] if grant else 5)
    except KeyboardInterrupt:
        if grant:
            sas.demand("deregistration", {"cbsdId": grant["ids"]["cbsdId"]})
            memory.unlink(missing_ok=True)
            print("Deregistered.")


if __name__ == "__main__":
    main()
