"""Screens a batch: which candidates are well-formed and new, and what would be stored for them."""

from dataclasses import dataclass, field

from admitd.band.state.band_state import BandState
from admitd.band.validation import ranges
from admitd.band.validation.defaults import complete
from admitd.band.validation.limits import Limits
from admitd.band.validation.settings import check_reserve
from admitd.band.validation.validity import check_link, check_position_kind
from admitd.errors import InvalidArgumentError
from admitd.records.v1.records_pb2 import StoredLink
from admitd.v1 import admission_pb2 as pb


@dataclass
class Screening:
    """A batch's candidates by their index in the request: the valid ones, and the refused."""

    valid: dict[int, StoredLink] = field(default_factory=dict)
    refused: dict[int, pb.Decision] = field(default_factory=dict)

    def refuse(self, index: int, link_id: str, refusal: pb.Refusal.ValueType, detail: str) -> None:
        self.valid.pop(index, None)
        self.refused[index] = pb.Decision(link_id=link_id, refusal=refusal, detail=detail)


def check_request(request: pb.AdmitRequest, limits: Limits) -> None:
    """Raises for anything malformed in an Admit other than its candidates."""
    limits.check("max_batch", len(request.candidates), "candidates in a batch")
    if request.algorithm not in pb.Algorithm.values():
        raise InvalidArgumentError(f"algorithm {request.algorithm} is unknown")
    if request.effort not in pb.Effort.values():
        raise InvalidArgumentError(f"effort {request.effort} is unknown")
    if request.HasField("lease"):
        ranges.checked_lease_ns(request.lease, "lease")
    check_reserve(request.reserve, "reserve")


def screen(state: BandState, request: pb.AdmitRequest, owner: str) -> Screening:
    """Refuses the candidates that are malformed or whose id is taken, and completes the rest."""
    screening = _well_formed(state, request, owner)
    seen: set[str] = set()
    for index, candidate in enumerate(request.candidates):
        link_id = candidate.link.id
        if index in screening.valid:
            if link_id in seen:
                detail = "An earlier candidate of the batch has this id."
                screening.refuse(index, link_id, pb.REFUSAL_DUPLICATE_ID, detail)
            elif state.links.find(link_id) is not None:
                detail = "A link on air has this id."
                screening.refuse(index, link_id, pb.REFUSAL_DUPLICATE_ID, detail)
        seen.add(link_id)
    return screening


def screens_alike(one: BandState, other: BandState, request: pb.AdmitRequest) -> bool:
    """Whether the two states agree in all that screening looks at."""
    link_ids = [candidate.link.id for candidate in request.candidates]
    in_use = [state.links.ids[state.links.rows_of(link_ids)].tolist() for state in (one, other)]
    return (
        one.settings is other.settings
        and one.losses is other.losses
        and one.links.kind_of_position() == other.links.kind_of_position()
        and in_use[0] == in_use[1]
    )


def _well_formed(state: BandState, request: pb.AdmitRequest, owner: str) -> Screening:
    screening, band, kind = Screening(), state.settings, state.links.kind_of_position()
    lease = request.lease if request.HasField("lease") else band.defaults.lease
    lease_ns = lease.ToNanoseconds()
    for index, candidate in enumerate(request.candidates):
        link, weight = candidate.link, candidate.weight if candidate.HasField("weight") else 1.0
        prefix = ""
        try:
            ranges.WEIGHT.check(weight, "weight")
            prefix = "link."
            check_link(link, band, incumbent=False)
            kind = check_position_kind(link, kind)
        except InvalidArgumentError as error:
            screening.refuse(index, link.id, pb.REFUSAL_INVALID, f"{prefix}{error}.")
            continue
        screening.valid[index] = StoredLink(
            link=link, weight=weight, owner=owner, lease_ns=lease_ns
        )
    indices = list(screening.valid)
    links = [record.link for record in screening.valid.values()]
    for place, fault in complete(links, band, state.model).items():
        screening.refuse(indices[place], links[place].id, pb.REFUSAL_INVALID, f"link.{fault}.")
    return screening
