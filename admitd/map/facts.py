"""A link's properties on a map, named as in link files and the API."""

import math

from google.protobuf.message import Message

from admitd.places import place_cells
from admitd.v1 import admission_pb2 as pb

Facts = dict[str, str | float | bool]

_OUTCOMES = {
    pb.ROLE_INCUMBENT: "incumbent",
    pb.ROLE_WAITING: "waiting",
    pb.ROLE_SCHEDULED: "scheduled",
}
_HEIGHT_REFERENCES = {
    pb.HEIGHT_REFERENCE_GROUND: "ground",
    pb.HEIGHT_REFERENCE_SEA_LEVEL: "sea_level",
}


def facts_on_air(status: pb.LinkStatus, band: pb.Band) -> Facts:
    """The facts about a link that the band holds, on air or not."""
    outcome = _OUTCOMES.get(status.role, "admitted")
    facts: Facts = {"id": status.link.id, "outcome": outcome}
    facts |= _given(status, "sinr_db", "owner", "bundle", "full_power_dbm")
    facts |= _given(status.candidate, "adaptive", "min_power_dbm")
    facts |= _given(status.assignment, "blocking_link_id")
    if status.link.HasField("receiver") and outcome in ("incumbent", "admitted"):
        facts["budget_used"] = status.budget_used
    if outcome != "scheduled":
        facts |= (
            {"impaired": status.impaired} if outcome == "incumbent" else {"weight": status.weight}
        )
    for name in "expire_time", "start_time", "end_time":
        if status.HasField(name):
            facts[name] = getattr(status, name).ToJsonString()
    return _finite(facts | _link_facts(status.link, band))


def facts_refused(candidate: pb.Candidate, decision: pb.Decision, band: pb.Band) -> Facts:
    """The facts about a refused candidate, with why it was refused."""
    known = decision.refusal in pb.Refusal.values()
    outcome = pb.Refusal.Name(decision.refusal) if known else "refused"
    facts: Facts = {"id": candidate.link.id, "outcome": outcome.removeprefix("REFUSAL_").lower()}
    facts |= _given(decision, "detail", "blocking_link_id", "interferer_link_id", "shortfall_db")
    facts |= _given(candidate, "weight", "choice_group", "bundle", "min_power_dbm", "adaptive")
    facts |= _given(decision, "waiting")
    return _finite(facts | _link_facts(as_decided(candidate, decision), band))


def as_decided(candidate: pb.Candidate, decision: pb.Decision) -> pb.Link:
    """The candidate's link, with any channel and power that its decision gives."""
    link = pb.Link()
    link.CopyFrom(candidate.link)
    if decision.HasField("frequency"):
        link.frequency.CopyFrom(decision.frequency)
    if decision.HasField("power_dbm"):
        link.power_dbm = decision.power_dbm
    return link


def defaults_of(link: pb.Link, band: pb.Band, explained: pb.ExplainResponse | None) -> Facts:
    """The power, SINR and noise that the band's defaults give a candidate that is not on air."""
    facts: Facts = {}
    if link.HasField("transmitter"):
        rule = band.defaults.power
        if explained and explained.HasField("signal"):
            facts["power_dbm"] = explained.signal.power_dbm
        elif band.defaults.HasField("power") and not rule.loss_compensation:
            most_dbm = rule.max_dbm if rule.HasField("max_dbm") else math.inf
            facts["power_dbm"] = min(rule.base_dbm, most_dbm)
        if link.HasField("receiver"):
            facts |= _given(band.defaults, "min_sinr_db")
            if not (link.HasField("noise_dbm") or link.HasField("noise_figure_db")):
                facts |= _given(band.defaults, "noise_dbm", "noise_figure_db")
    return facts


def _link_facts(link: pb.Link, band: pb.Band) -> Facts:
    frequency = link.frequency if link.HasField("frequency") else band.frequency
    return {
        **_given(link, "power_dbm", "min_sinr_db", "noise_dbm", "max_interference_dbm"),
        **_given(link, "cell", "duty_cycle", "emission_mask", "receiver_mask"),
        "low_mhz": frequency.low_hz / 1e6,
        "high_mhz": frequency.high_hz / 1e6,
        **_radio_facts("tx", link.transmitter, band),
        **_radio_facts("rx", link.receiver, band),
        **place_cells(link),
    }


def _radio_facts(end: str, radio: pb.Radio, band: pb.Band) -> Facts:
    facts = _given(radio, "id") | _antenna_facts(radio.antenna)
    if radio.HasField("geo"):
        geo = radio.geo
        facts |= {"lat": geo.latitude_deg, "lon": geo.longitude_deg, "height_m": geo.height_m}
        if reference := _HEIGHT_REFERENCES.get(
            geo.height_reference or band.defaults.height_reference
        ):
            facts["height_reference"] = reference
    elif radio.HasField("local"):
        facts |= {"x_m": radio.local.x_m, "y_m": radio.local.y_m, "z_m": radio.local.z_m}
    return {f"{end}_{name}": value for name, value in facts.items()}


def _antenna_facts(antenna: pb.Antenna) -> Facts:
    facts = {field.name: value for field, value in antenna.ListFields()}
    if antenna.pattern:
        facts["gain_dbi"] = antenna.gain_dbi  # A pattern's gain must be stated, even if it is 0.
    if antenna.envelope and antenna.envelope in pb.Envelope.values():
        facts["envelope"] = pb.Envelope.Name(antenna.envelope).removeprefix("ENVELOPE_").lower()
    return facts


def _given(message: Message, *names: str) -> Facts:
    """The message's named fields that are set, by name."""
    return {field.name: value for field, value in message.ListFields() if field.name in names}


def _finite(facts: Facts) -> Facts:
    """Drops NaN and infinity, which JSON lacks and a malformed candidate may hold anywhere."""
    return {
        name: value
        for name, value in facts.items()
        if not isinstance(value, float) or math.isfinite(value)
    }
