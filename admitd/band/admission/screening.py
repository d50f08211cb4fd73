"""Screens a batch for malformed and duplicate candidates, and builds the others' records."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from admitd.band.state.band_state import BandState
from admitd.band.validation import policies, ranges
from admitd.band.validation.defaults import complete, on_channels
from admitd.band.validation.extents import PlaceCounter
from admitd.band.validation.limits import UNLIMITED, Limits
from admitd.band.validation.settings import check_reserve
from admitd.band.validation.validity import check_link, check_position_kind, check_range
from admitd.errors import InvalidArgumentError, PermissionDeniedError
from admitd.records.v1.records_pb2 import StoredLink
from admitd.v1 import admission_pb2 as pb

MAX_CHANNELS = 64


@dataclass
class Screening:
    """A batch's candidates by their index in the request: the valid ones, and the refused."""

    # The record that would be stored for each of the candidate's channels, or for its one range.
    valid: dict[int, list[StoredLink]] = field(default_factory=dict)
    refused: dict[int, pb.Decision] = field(default_factory=dict)

    def refuse(self, index: int, link_id: str, refusal: pb.Refusal.ValueType, detail: str) -> None:
        self.valid.pop(index, None)
        self.refused[index] = pb.Decision(link_id=link_id, refusal=refusal, detail=detail)


def check_request(request: pb.AdmitRequest, limits: Limits) -> None:
    """Raises for anything malformed in an Admit other than its candidates."""
    limits.check("max_batch", len(request.candidates), "candidates in a batch")
    options = sum(min(len(each.channels), MAX_CHANNELS) or 1 for each in request.candidates)
    if options > len(request.candidates):
        limits.check("max_options", options, "pairs of a candidate and a channel")
    if request.algorithm not in pb.Algorithm.values():
        raise InvalidArgumentError(f"algorithm {request.algorithm} is unknown")
    if request.effort not in pb.Effort.values():
        raise InvalidArgumentError(f"effort {request.effort} is unknown")
    if request.HasField("lease"):
        ranges.checked_lease_ns(request.lease, "lease")
    check_reserve(request.reserve, "reserve")
    if request.priority < 0:
        raise InvalidArgumentError(f"priority must not be negative, not {request.priority}")


def screen(
    state: BandState, request: pb.AdmitRequest, owner: str, limits: Limits = UNLIMITED
) -> Screening:
    """Refuses the candidates that are malformed or whose id is taken, and completes the rest.

    It also applies the limits of the owner's policy that concern a single candidate.
    """
    policy = policies.policy_of(state.settings, owner)
    if request.priority > (most := policy.max_priority):
        raise PermissionDeniedError(
            f"priority {request.priority} is above the max_priority of the caller's policy, {most}"
        )
    screening = _well_formed(state, request, owner, policy, limits)
    for index, fault in _bundle_faults(request):
        if index in screening.valid:
            screening.refuse(index, request.candidates[index].link.id, pb.REFUSAL_INVALID, fault)
    seen: set[str] = set()
    for index, candidate in enumerate(request.candidates):
        link_id = candidate.link.id
        if index in screening.valid:
            if link_id in seen:
                detail = "An earlier candidate of the batch has this id."
                screening.refuse(index, link_id, pb.REFUSAL_DUPLICATE_ID, detail)
            elif state.holds(link_id):
                detail = "A link of the band has this id."
                screening.refuse(index, link_id, pb.REFUSAL_DUPLICATE_ID, detail)
        seen.add(link_id)
    if policy.ByteSize():
        _hold_to_policy(screening, request, policy)
    return screening


def screens_alike(one: BandState, other: BandState, request: pb.AdmitRequest) -> bool:
    """Whether screening `request` would give the same result in both states."""
    link_ids = [candidate.link.id for candidate in request.candidates]
    in_use = [list(filter(state.holds, link_ids)) for state in (one, other)]
    return (
        one.settings is other.settings
        and one.losses is other.losses
        and one.kind_of_position == other.kind_of_position
        and in_use[0] == in_use[1]
    )


def bundles_of(request: pb.AdmitRequest) -> dict[str, list[int]]:
    """The indices of the candidates in each bundle."""
    members = defaultdict(list)
    for index, candidate in enumerate(request.candidates):
        if candidate.bundle:
            members[candidate.bundle].append(index)
    return members


def _hold_to_policy(screening: Screening, request: pb.AdmitRequest, policy: pb.Policy) -> None:
    """Lowers the valid candidates' weights and powers to the policy's, or refuses them."""
    most_weight = policy.max_weight if policy.HasField("max_weight") else math.inf
    for index, options in list(screening.valid.items()):
        candidate = request.candidates[index]
        has_range = candidate.HasField("min_power_dbm")
        fault = policies.forbidden_at_any_power(policy, options[0].link)
        for option in options:
            option.weight = min(option.weight, most_weight)
            least_dbm = candidate.min_power_dbm if has_range else option.link.power_dbm
            fault = fault or policies.hold_power(policy, option.link, least_dbm)
        if fault:
            screening.refuse(index, candidate.link.id, pb.REFUSAL_POLICY, fault)


def _well_formed(
    state: BandState, request: pb.AdmitRequest, owner: str, policy: pb.Policy, limits: Limits
) -> Screening:
    places = PlaceCounter(state.model, limits, state.grant_place_count)
    screening, band, kind = Screening(), state.settings, state.kind_of_position
    lease = request.lease if request.HasField("lease") else band.defaults.lease
    lease_ns = policies.allowed_lease_ns(policy, lease.ToNanoseconds())
    for index, candidate in enumerate(request.candidates):
        weight = candidate.weight if candidate.HasField("weight") else 1.0
        record = StoredLink(
            link=candidate.link,
            weight=weight,
            owner=owner,
            lease_ns=lease_ns,
            bundle=candidate.bundle,
            priority=request.priority,
        )
        if candidate.channels:
            record.link.frequency.CopyFrom(candidate.channels[0])
        prefix = ""
        try:
            ranges.WEIGHT.check(weight, "weight")
            _check_choices(candidate, band)
            prefix = "link."
            check_link(record.link, band, incumbent=False)
            kind = check_position_kind(record.link, kind)
        except InvalidArgumentError as error:
            screening.refuse(index, record.link.id, pb.REFUSAL_INVALID, f"{prefix}{error}.")
        else:
            places.add(record.link, len(candidate.channels) or 1)
            options = screening.valid[index] = on_channels(record, candidate.channels)
            for option, channel_weight in zip(options, candidate.channel_weights, strict=False):
                option.weight = channel_weight
    for index, fault in _completion_faults(screening, state, request).items():
        screening.refuse(index, request.candidates[index].link.id, pb.REFUSAL_INVALID, fault)
    return screening


def _check_choices(candidate: pb.Candidate, band: pb.Band) -> None:
    if candidate.bundle:
        ranges.check_id(candidate.bundle, "bundle")
    ranges.POWER_DBM.check(candidate.min_power_dbm, "min_power_dbm")
    if (count := len(candidate.channels)) > MAX_CHANNELS:
        raise InvalidArgumentError(f"channels must be at most {MAX_CHANNELS}, not {count}")
    for place, channel in enumerate(candidate.channels):
        check_range(channel, band, f"channels[{place}]", incumbent=False)
    if candidate.adaptive and candidate.choice_group:
        raise InvalidArgumentError("adaptive cannot go with choice_group; give channels instead")
    if candidate.channel_weights:
        _check_channel_weights(candidate)


def _check_channel_weights(candidate: pb.Candidate) -> None:
    weights, count = candidate.channel_weights, len(candidate.channels)
    if candidate.HasField("weight"):
        raise InvalidArgumentError("channel_weights cannot go with weight")
    if len(weights) != count:
        raise InvalidArgumentError(
            f"channel_weights must have one for each of the {count} channels, not {len(weights)}"
        )
    for place, weight in enumerate(weights):
        ranges.WEIGHT.check(weight, f"channel_weights[{place}]")


def _completion_faults(
    screening: Screening, state: BandState, request: pb.AdmitRequest
) -> dict[int, str]:
    """Fills in the valid candidates' defaults, and returns the faults that show only then."""
    indices = [index for index, records in screening.valid.items() for _ in records]
    links = [record.link for records in screening.valid.values() for record in records]
    faults = {}
    for place, fault in complete(links, state.settings, state.model).items():
        faults[indices[place]] = f"link.{fault}."
    for index, records in screening.valid.items():
        if (candidate := request.candidates[index]).HasField("min_power_dbm"):
            power_dbm = min(record.link.power_dbm for record in records)
            if candidate.min_power_dbm > power_dbm and index not in faults:
                faults[index] = (
                    f"min_power_dbm must be at most the link's power, {power_dbm:.12g},"
                    f" not {candidate.min_power_dbm:.12g}."
                )
    return faults


def _bundle_faults(request: pb.AdmitRequest) -> Iterator[tuple[int, str]]:
    """Yields the index and the fault of each member of a bundle whose members disagree."""
    for name, indices in bundles_of(request).items():
        members = [request.candidates[index] for index in indices]
        if len({member.choice_group for member in members}) > 1:
            rule = "the same choice_group"
        elif len({len(member.channels) for member in members}) > 1:
            rule = "equally many channels"
        elif len({member.adaptive for member in members}) > 1:
            rule = "adaptive alike"
        else:
            continue
        for index in indices:
            yield index, f"bundle {name[:256]!r} must have {rule} in all of its candidates."
