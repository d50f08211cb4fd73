"""Checks a band's policies, and applies one to a lease or to a single link.

The quota of links is in `band/admission/quota.py`, and `min_room_dbm` in `band/state/budgets.py`.
"""

import math

from admitd.band.validation import ranges
from admitd.band.validation.distances import extent_m
from admitd.errors import InvalidArgumentError
from admitd.v1 import admission_pb2 as pb

_MOST_POLICIES = 10_000
# So that 16.1 dBm into 13.9 dBi is within 30 dBm, however the sum rounds.
_ROUNDING_DB = 1e-9
_ROUNDING_M = 1e-6


def policy_of(band: pb.Band, caller: str) -> pb.Policy:
    """The caller's own policy, or else the default one. An empty policy limits only priority."""
    return band.policies.get(caller, band.default_policy)


def check_policies(band: pb.Band) -> None:
    _check_policy(band.default_policy, "band.default_policy")
    if len(band.policies) > _MOST_POLICIES:
        raise InvalidArgumentError(f"band.policies must be at most {_MOST_POLICIES}")
    for name in sorted(band.policies):
        ranges.check_id(name, "a caller's name in band.policies")
        _check_policy(band.policies[name], f"band.policies[{name!r}]")


def _check_policy(policy: pb.Policy, field: str) -> None:
    if policy.HasField("max_lease"):
        ranges.checked_lease_ns(policy.max_lease, f"{field}.max_lease")
    # An unset number reads as 0, which every range here accepts.
    ranges.WEIGHT.check(policy.max_weight, f"{field}.max_weight")
    ranges.POWER_DBM.check(policy.max_eirp_dbm, f"{field}.max_eirp_dbm")
    ranges.POWER_DBM.check(policy.min_room_dbm, f"{field}.min_room_dbm")
    ranges.EXTENT_M.check(policy.max_extent_m, f"{field}.max_extent_m")
    for name in "max_links", "max_priority":
        if (value := getattr(policy, name)) < 0:
            raise InvalidArgumentError(f"{field}.{name} must not be negative, but is {value}")


def allowed_lease_ns(policy: pb.Policy, asked_ns: int) -> int:
    """The lease that the policy grants when `asked_ns` is asked for. 0 stands for no lease."""
    if not policy.HasField("max_lease"):
        return asked_ns
    most_ns = policy.max_lease.ToNanoseconds()
    return min(asked_ns or most_ns, most_ns)


def min_room_mw(policy: pb.Policy) -> float:
    """The further interference that a new receiver must be able to take; 0 without that limit."""
    return 10 ** (policy.min_room_dbm / 10) if policy.HasField("min_room_dbm") else 0.0


def most_power_dbm(policy: pb.Policy, link: pb.Link) -> float:
    """The power at which the link's strongest antenna reaches `max_eirp_dbm`, or infinity."""
    if not policy.HasField("max_eirp_dbm"):
        return math.inf
    transmitters = link.transmitter, *link.more_transmitters
    return policy.max_eirp_dbm - max(radio.antenna.gain_dbi for radio in transmitters)


def hold_power(policy: pb.Policy, link: pb.Link, least_dbm: float) -> str:
    """Lowers a link's power to `max_eirp_dbm`. Returns a refusal if `least_dbm` is over it."""
    most_dbm = most_power_dbm(policy, link)
    if least_dbm > most_dbm + _ROUNDING_DB:
        return (
            f"The policy's max_eirp_dbm is {policy.max_eirp_dbm:.12g}, which allows its antenna"
            f" {most_dbm:.12g} dBm, not {least_dbm:.12g}."
        )
    if link.power_dbm > most_dbm + _ROUNDING_DB:
        link.power_dbm = max(most_dbm, least_dbm)
    return ""


def forbidden_at_any_power(policy: pb.Policy, link: pb.Link) -> str:
    """Why the policy forbids a well-formed link whatever else is on air; empty if it does not."""
    if (
        policy.HasField("min_room_dbm")
        and link.HasField("max_interference_dbm")
        and link.HasField("receiver")
        and link.max_interference_dbm < policy.min_room_dbm
    ):
        return (
            f"The policy's min_room_dbm is {policy.min_room_dbm:.12g}, but its"
            f" max_interference_dbm is only {link.max_interference_dbm:.12g}."
        )
    for end in ("transmitter", "receiver") if policy.HasField("max_extent_m") else ():
        spread_m = extent_m([getattr(link, end), *getattr(link, f"more_{end}s")])
        if spread_m > policy.max_extent_m + _ROUNDING_M:
            return (
                f"The policy's max_extent_m is {policy.max_extent_m:.12g}, but the places of its"
                f" {end} lie up to {spread_m:.6g} m apart."
            )
    return ""
