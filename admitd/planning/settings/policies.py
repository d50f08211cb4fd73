"""The options that set a band's policies: the default one, and those of single callers."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated, Any

from admitd.files.input_error import InputError
from admitd.files.quantities import format_duration, parse_duration_s
from admitd.planning.options import About, as_flag, number
from admitd.v1 import admission_pb2 as pb

# Each option for the default policy, and its field. `--min-room-dbm` is the reserve's.
_FIELDS = {
    "max_lease": "max_lease",
    "max_weight": "max_weight",
    "max_links": "max_links",
    "max_eirp_dbm": "max_eirp_dbm",
    "policy_min_room_dbm": "min_room_dbm",
    "max_priority": "max_priority",
    "max_extent_m": "max_extent_m",
}
# The same by their paths in a Band, as the daemon's complaints name them.
POLICY_FIELDS = {option: f"default_policy.{field}" for option, field in _FIELDS.items()}
_NO_LIMIT = "none"

# What `--fair-use` sets. The EIRP is a CBRS Category B radio's, for 10 MHz.
_FAIR_USE = {"max_weight": 1, "max_links": 10_000, "max_eirp_dbm": 47, "max_extent_m": 1000}
# For a band that has no default lease or no default noise.
_FAIR_LEASE_S, _USUAL_NOISE_DBM = 3600, -100.0
# Interference this far below the noise costs a link 1 dB, which is the margin of `--keep-room`.
_ROOM_BELOW_NOISE_DB = 6.0


@dataclass(frozen=True, kw_only=True)
class Policies:
    """What a band's callers may ask of it. None means not given."""

    fair_use: Annotated[
        bool, About("Set a default policy that keeps one manager from taking the band.")
    ] = False
    max_lease: Annotated[str | None, About("The longest lease that a caller gets.", "DURATION")] = (
        None
    )
    max_weight: Annotated[
        float | None, number("The most weight that a caller's link counts with.")
    ] = None
    max_links: Annotated[
        int | None,
        About("The most links that each caller may have, on air or waiting.", "N", least=0),
    ] = None
    max_eirp_dbm: Annotated[
        float | None, number("The most EIRP, power plus peak gain, that a caller's link may have.")
    ] = None
    policy_min_room_dbm: Annotated[
        float | None,
        number("A caller's new receiver must bear this much interference, even under its cap."),
    ] = None
    max_priority: Annotated[
        int | None, About("The highest priority that a caller may ask for.", "N", least=0)
    ] = None
    max_extent_m: Annotated[
        float | None, number("How far apart the areas and radios of one end of a link may lie.")
    ] = None
    policy: Annotated[
        list[str] | None,
        About("One caller's own limits, as in acme=max_links:50,max_lease:none.", "NAME=LIMITS"),
    ] = None

    def apply_to(self, band: pb.Band) -> None:
        """Sets the band's policies, in place. Its default lease and noise must be set already."""
        if self.fair_use:
            _fill_in_fair_use(band)
        for option, field in _FIELDS.items():
            if (value := getattr(self, option)) is not None:
                _set(band.default_policy, field, value, as_flag(option))
        for text in self.policy or ():
            # A URI may have "=" in it, but the limits do not.
            name, _, limits = text.rpartition("=")
            if not name:
                raise InputError(f"--policy must be as in acme=max_links:50, not {text!r}")
            # In the API a caller's policy replaces the default, which would lift the other limits.
            if name not in band.policies:
                band.policies[name].CopyFrom(band.default_policy)
            for limit in filter(None, limits.split(",")):
                _set_limit(band.policies[name], limit)


def describe_policies(band: pb.Band) -> Iterator[tuple[str, str]]:
    """The band's policies, as the flags and values that would set them."""
    default = _stated(band.default_policy)
    for option, field in _FIELDS.items():
        if field in default:
            yield option.replace("_", "-"), default[field]
    if band.policies:
        own = (f"{name}={_differences(band.policies[name], default)}" for name in band.policies)
        yield "policy", " ".join(sorted(own))


def _fill_in_fair_use(band: pb.Band) -> None:
    """Sets the limits that the default policy does not have yet."""
    defaults, fair = band.defaults, pb.Policy(**_FAIR_USE)  # type: ignore[arg-type]
    fair.max_lease.FromNanoseconds(defaults.lease.ToNanoseconds() or _FAIR_LEASE_S * 10**9)
    noise_dbm = defaults.noise_dbm if defaults.HasField("noise_dbm") else _USUAL_NOISE_DBM
    fair.min_room_dbm = noise_dbm - _ROOM_BELOW_NOISE_DB
    if band.default_policy.HasField("max_lease"):
        fair.ClearField("max_lease")
    fair.MergeFrom(band.default_policy)
    band.default_policy.CopyFrom(fair)


def _set_limit(policy: Any, limit: str) -> None:
    """Sets one FIELD:VALUE of `--policy`."""
    field, _, value = (part.strip() for part in limit.partition(":"))
    if (field := field.replace("-", "_")) not in _FIELDS.values():
        raise InputError(f"--policy has no limit {field!r}. It has {', '.join(_FIELDS.values())}")
    if value.lower() == _NO_LIMIT and field != "max_priority":
        policy.ClearField(field)
    else:
        _set(policy, field, value, f"--policy's {field}")


def _set(policy: pb.Policy, field: str, value: Any, flag: str) -> None:
    if field == "max_lease":
        policy.max_lease.FromTimedelta(timedelta(seconds=parse_duration_s(value, flag)))
        return
    is_whole = field in ("max_links", "max_priority")
    try:
        setattr(policy, field, int(value) if is_whole else float(value))
    except ValueError:
        kind = "a whole number of at most 9 digits" if is_whole else "a number"
        raise InputError(f"{flag} must be {kind}, not {value!r}") from None


def _stated(policy: pb.Policy) -> dict[str, str]:
    """The limits that a policy sets, by field, as a flag takes them."""
    return {
        field.name: format_duration(value.ToTimedelta().total_seconds())
        if field.name == "max_lease"
        else f"{value:.12g}"
        for field, value in policy.ListFields()
    }


def _differences(policy: pb.Policy, default: dict[str, str]) -> str:
    unset = dict.fromkeys(_FIELDS.values(), _NO_LIMIT) | {"max_priority": "0"}
    own, usual = unset | _stated(policy), unset | default
    return ",".join(f"{field}:{value}" for field, value in own.items() if value != usual[field])
