"""Links to draw."""

import math
import random

from admitd.v1 import admission_pb2 as pb

BAND = pb.Band(name="town", frequency=pb.FrequencyRange(low_hz=3550e6, high_hz=3700e6))
MARKUP = [
    "</script><script>window.ran = 1</script>",
    '"><img src=x onerror="window.ran = 1">',
    "<!--<script>",
    "]]>&amp;'$data ${script}",
    "__proto__",
    "bell\x07 nul\x00 \u2028 \uffff 北",
]


def flat(x_m, y_m):
    return pb.Radio(local=pb.LocalPoint(x_m=x_m, y_m=y_m))


def geo(latitude_deg, longitude_deg):
    return pb.Radio(geo=pb.GeoPoint(latitude_deg=latitude_deg, longitude_deg=longitude_deg))


def _link(link_id, transmitter, receiver, mhz):
    frequency = mhz and pb.FrequencyRange(low_hz=mhz[0] * 1e6, high_hz=mhz[1] * 1e6)
    return pb.Link(id=link_id, transmitter=transmitter, receiver=receiver, frequency=frequency)


def incumbent(link_id, transmitter=None, receiver=None, mhz=None, **status):
    link = _link(link_id, transmitter, receiver, mhz)
    return pb.LinkStatus(link=link, role=pb.ROLE_INCUMBENT, **status)


def grant(link_id, transmitter=None, receiver=None, mhz=None, **status):
    link = _link(link_id, transmitter, receiver, mhz)
    return pb.LinkStatus(link=link, role=pb.ROLE_SECONDARY, weight=1, **status)


def refusal(link_id, transmitter=None, receiver=None, mhz=None, why="OUTCOMPETED", **decision):
    candidate = pb.Candidate(link=_link(link_id, transmitter, receiver, mhz))
    return candidate, pb.Decision(link_id=link_id, refusal=f"REFUSAL_{why}", **decision)


def town():
    """A square kilometre with one link of each kind: the links on air, and the refused."""
    links = [
        incumbent("backhaul", flat(0, 1000), flat(1000, 1000), budget_used=0.95, sinr_db=20.04),
        incumbent("station", None, flat(0, 0), (3600, 3700), budget_used=0.6, impaired=True),
        incumbent("radar", flat(1000, 0), None, (3600, 3700)),
        grant("farm", flat(300, 500), flat(700, 500), (3550, 3560), sinr_db=17.26, owner="acme"),
        grant("farm-2", flat(300, 700), flat(700, 700), (3560, 3570), sinr_db=11),
    ]
    blocked = {"blocking_link_id": "station", "shortfall_db": 4.5, "detail": "Too loud."}
    refused = [
        refusal("mill", flat(100, 200), flat(400, 200), (3600, 3610), "HARMS_PROTECTED", **blocked),
        refusal(
            "quarry", flat(600, 300), flat(900, 300), why="TOO_WEAK", blocking_link_id="quarry"
        ),
    ]
    return links, refused


def malformed():
    """Candidates that no flat map can place."""
    radios = [flat(math.nan, 0), flat(0, math.inf), flat(1e300, 0), geo(45, 5), pb.Radio()]
    refused = [
        refusal(f"bad-{n}", radio, radio, (math.nan, math.inf), "INVALID", shortfall_db=math.inf)
        for n, radio in enumerate(radios)
    ]
    refused[0][0].weight = math.nan
    return refused


def crowd(count):
    """Links of up to 1 km in 20 km by 15 km: 1% incumbents, 50% granted and the rest refused."""
    draw = random.Random(1)
    links, refused = [], []
    for number in range(count):
        x, y = draw.uniform(0, 20_000), draw.uniform(0, 15_000)
        ends = flat(x, y), flat(x + draw.uniform(-700, 700), y + draw.uniform(-700, 700))
        low_mhz = 3550 + 10 * draw.randrange(15)
        arguments = (f"link-{number}", *ends, (low_mhz, low_mhz + 10))
        if number % 100 == 0:
            links.append(incumbent(*arguments, budget_used=draw.random(), sinr_db=25))
        elif number % 2:
            links.append(grant(*arguments, sinr_db=draw.uniform(10, 30)))
        else:
            refused.append(refusal(*arguments, blocking_link_id=links[-1].link.id))
    return links, refused
