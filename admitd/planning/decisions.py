"""An Admit's answer as a table, and as a summary of who was refused and why."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from google.protobuf.message import Message

from admitd.files.carried import carried_columns
from admitd.files.export import Cell, Record
from admitd.files.quantities import format_range
from admitd.files.records import CandidateRow
from admitd.files.row_errors import by_kind
from admitd.places import place_text
from admitd.planning.batches import Admission
from admitd.planning.result import Result, blocker, exactly, when
from admitd.planning.room.finder import powers_dbm
from admitd.planning.room.lower_power import LowerPowers
from admitd.v1 import admission_pb2 as pb
from admitd.wording import aligned, count, some

DECISION_COLUMNS = (
    *("id", "row", "admitted", "refusal", "power_dbm", "sinr_db"),
    *("blocking_link_id", "shortfall_db", "expire_time", "detail", "interferer_link_id"),
    *("low_mhz", "high_mhz", "cell", "bundle", "duty_cycle"),
    *("fits_at_dbm", "fits_low_mhz", "fits_high_mhz"),
    *("waiting", "start_time"),
)
GROUPING_HEADERS = "cell", "bundle", ">duty cycle"
_HEADERS = (
    *("id", "outcome", "channel", ">power dBm", ">SINR dB", *GROUPING_HEADERS),
    *("blocked by", "at", "hears most", ">short by dB", "would fit at", "detail"),
)
_CAUSES = {
    pb.REFUSAL_INVALID: "malformed",
    pb.REFUSAL_DUPLICATE_ID: "the id is taken",
    pb.REFUSAL_TOO_WEAK: "fails even alone",
    pb.REFUSAL_HARMS_PROTECTED: "harms a link on air",
    pb.REFUSAL_ALTERNATIVE_CHOSEN: "another of its group won",
    pb.REFUSAL_OUTCOMPETED: "fits alone, but others won",
    pb.REFUSAL_NOT_SELECTED: "fits, but was left out",
    pb.REFUSAL_PARTNER_REFUSED: "its partner was refused",
    pb.REFUSAL_POLICY: "the band's policy forbids it",
}
# The refusals whose detail the table shows, as its other columns do not give their cause.
_ABOUT_THE_ROW = (pb.REFUSAL_INVALID, pb.REFUSAL_DUPLICATE_ID, pb.REFUSAL_POLICY)
# The daemon's words in the detail of a refusal by a link whose budget is all but spent.
_NO_ROOM = "next to no room"
_SHOWN = 3


def decisions_result(admission: Admission, lower: LowerPowers, *closing: str) -> Result:
    """A file's decisions in every output form. The `closing` lines end the summary."""
    decided, response = admission.decided(), admission.response()
    rows = [(*each, lower.rooms.get(place)) for place, each in enumerate(decided)]
    carried = carried_columns([offered for offered, _ in decided], DECISION_COLUMNS)
    carried |= _further_columns(decided)
    return Result(
        response,
        (*DECISION_COLUMNS, *carried),
        [
            {
                **_record(offered, decision, response, room),
                **{name: cells[place] for name, cells in carried.items()},
            }
            for place, (offered, decision, room) in enumerate(rows)
        ],
        aligned(_HEADERS, [_cells(offered.candidate, made, room) for offered, made, room in rows]),
        [*summary(response), *_at_lower_powers(lower, decided), *closing],
    )


def _further_columns(decided: Sequence[tuple[CandidateRow, pb.Decision]]) -> dict[str, list[Cell]]:
    """The place that blocks each link, and each sector's clients, if any link has such a thing."""
    columns: dict[str, list[Cell]] = {
        "blocking_radio": [place_text(made.blocking_radio) or None for _, made in decided],
        "client_ids": [
            ";".join(client.candidate.link.id for client in offered.clients) or None
            for offered, _ in decided
        ],
    }
    return {name: cells for name, cells in columns.items() if any(cells)}


def summary(response: pb.AdmitResponse) -> Iterator[str]:
    """Lines for people: how much was admitted, the refusals by cause, and what would help."""
    admitted = sum(decision.admitted for decision in response.decisions)
    weight, bound = response.admitted_weight, response.upper_bound
    best = "the best possible" if bound <= weight else f"no choice exceeds {_weight(bound)}"
    yield (
        f"Admitted {admitted:,} of {count(len(response.decisions), 'link')}, "
        f"with weight {_weight(weight)} ({best})."
    )
    by_cause = defaultdict(list)
    for decision in response.decisions:
        if not decision.admitted:
            by_cause[decision.refusal].append(decision)
    rows = [
        (f"{len(refused):,}", outcome(refused[0]), _CAUSES.get(cause, ""), _blockers(refused))
        for cause, refused in sorted(by_cause.items(), key=lambda item: -len(item[1]))
    ]
    yield from aligned((">refused", "cause", "meaning", "blocked most by"), rows)
    yield from _bad_rows(by_cause[pb.REFUSAL_INVALID])
    if limits := Counter(_limit_in(each.detail) for each in by_cause[pb.REFUSAL_POLICY]):
        named = ", ".join(f"{limit} ({times:,})" for limit, times in limits.most_common())
        yield f"Against the policy: {named}. `admitd bands show` has its limits."
    yield from _without_room(by_cause[pb.REFUSAL_HARMS_PROTECTED] + by_cause[pb.REFUSAL_TOO_WEAK])
    if repeated := Counter(d.link_id for d in by_cause[pb.REFUSAL_DUPLICATE_ID]):
        yield f"Taken ids: {some(list(repeated))}. Use --id-prefix, or --column id= to number rows."
    if response.cut_short:
        yield "The deadline cut the search short. The decisions are safe all the same."
    if waiting := sum(decision.waiting for decision in response.decisions):
        yield f"Waiting for room, as adaptive links do: {waiting:,} of the refused."
    if admitted and response.HasField("start_time"):
        yield f"The grants must stay silent until {exactly(response.start_time)}, as others stop."
    if (admitted or waiting) and response.HasField("expire_time"):
        yield f"The grants end at {when(response.expire_time)} unless renewed."


def outcome(decision: pb.Decision) -> str:
    """`admitted`, or the refusal's name as the tables spell it, such as `too_weak`."""
    if decision.admitted:
        return "admitted"
    if decision.refusal not in _CAUSES:
        return "refused"
    return pb.Refusal.Name(decision.refusal).removeprefix("REFUSAL_").lower()


def optional(message: Message, field: str) -> float | None:
    """The value of an optional numeric field, or None if it is unset."""
    return getattr(message, field) if message.HasField(field) else None


def tenths(message: Message, field: str) -> str:
    """An optional numeric field as a table's cell, with one decimal. Empty if it is unset."""
    value = optional(message, field)
    return "" if value is None else f"{value:.1f}"


def channel(message: pb.Link | pb.Decision | pb.Room | pb.Event | pb.Assignment) -> str:
    """The message's frequency range as a table's cell. Empty if it is unset."""
    frequency = message.frequency
    return (
        format_range(frequency.low_hz, frequency.high_hz) if message.HasField("frequency") else ""
    )


def grouping(link: pb.Link, bundle: str) -> tuple[str, str, str]:
    """A link's cell, bundle and duty cycle as text, in the order of GROUPING_HEADERS."""
    return link.cell, bundle, f"{link.duty_cycle:g}" if link.HasField("duty_cycle") else ""


def _weight(weight: float) -> str:
    return f"{weight:,.1f}".removesuffix(".0") if weight >= 100 else f"{weight:.4g}"


def _blockers(refused: Sequence[pb.Decision]) -> str:
    """The links that block the most of these candidates, each with its count.

    A candidate that misses its own limit counts against the link that it hears most, if any.
    """
    blockers = Counter(filter(None, (d.interferer_link_id or blocker(d) for d in refused)))
    return ", ".join(f"{name} ({times:,})" for name, times in blockers.most_common(_SHOWN))


def _limit_in(detail: str) -> str:
    """The field of a policy that a refusal's detail names."""
    return next((name for name in pb.Policy.DESCRIPTOR.fields_by_name if name in detail), "another")


def _without_room(refused: Sequence[pb.Decision]) -> Iterator[str]:
    """Names the links on air whose budgets are nearly spent, and says how to make room."""
    blockers = Counter(d.blocking_link_id for d in refused if _NO_ROOM in d.detail)
    if blockers:
        names = some([name for name, _ in blockers.most_common()], _SHOWN)
        refusals = count(blockers.total(), "link")
        yield f"Next to no room is left at {names}, which refused {refusals}."
        yield "To make room, release such a link or a grant that it hears (see `admitd explain`)."
        yield "To keep room from then on, put the band with --keep-room."


def _at_lower_powers(
    lower: LowerPowers, decided: Sequence[tuple[CandidateRow, pb.Decision]]
) -> Iterator[str]:
    if lower.rooms:
        names = [
            f"{room.link_id} at {_fitting(room, decided[place][0].candidate)}"
            for place, room in lower.rooms.items()
        ]
        refused = count(len(names), "refused link")
        yield f"{refused} would fit at a lower power, each alone: {some(names, _SHOWN)}."
        if not all(decided[place][0].candidate.HasField("min_power_dbm") for place in lower.rooms):
            yield "To let the search turn links down, give a column or --default min_power_dbm."
    if lower.untried:
        yield f"Not tried at a lower power: {count(lower.untried, 'link')}. See `admitd room`."


def _fitting(room: pb.Room, candidate: pb.Candidate) -> str:
    """The highest power at which a refused link would fit, with the channel if it lists any."""
    return f"{powers_dbm(room)[1]} dBm" + (f" on {channel(room)}" if candidate.channels else "")


def _bad_rows(invalid: Sequence[pb.Decision]) -> Iterator[str]:
    """A line for each kind of mistake among the malformed rows, and its remedy if one is known."""
    for problem in by_kind([decision.detail for decision in invalid]):
        yield f"{problem[:1].upper()}{problem[1:]}."
        if "height_reference" in problem:
            yield "Say what heights are measured from with --height-reference ground or sea-level."
        elif "as the band has no default" in problem:
            yield "A link needs power_dbm and, with a receiver, min_sinr_db and noise_dbm."
        if missing := re.search(
            r"(\w+_(?:dbm|db|mhz))(?: is required| to go|: it is missing)", problem
        ):
            yield f"To give every row a value, use --default {missing[1]}=VALUE."


def _cells(
    candidate: pb.Candidate, decision: pb.Decision, lower: pb.Room | None
) -> tuple[str, ...]:
    return (
        decision.link_id,
        outcome(decision) + (", waiting" if decision.waiting else ""),
        channel(decision),
        tenths(decision, "power_dbm"),
        tenths(decision, "sinr_db"),
        *grouping(candidate.link, candidate.bundle),
        blocker(decision),
        place_text(decision.blocking_radio),
        decision.interferer_link_id,
        tenths(decision, "shortfall_db"),
        _fitting(lower, candidate) if lower else "",
        decision.detail if decision.refusal in _ABOUT_THE_ROW else "",
    )


def _record(
    candidate_row: CandidateRow,
    decision: pb.Decision,
    response: pb.AdmitResponse,
    lower: pb.Room | None,
) -> Record:
    candidate = candidate_row.candidate
    tuned = decision if decision.HasField("frequency") else candidate.link
    edges = {"low_mhz": tuned.frequency.low_hz / 1e6, "high_mhz": tuned.frequency.high_hz / 1e6}
    return {
        "id": decision.link_id,
        "row": candidate_row.row.line.number,
        "admitted": decision.admitted,
        "refusal": "" if decision.admitted else outcome(decision),
        **{name: optional(decision, name) for name in ("power_dbm", "sinr_db", "shortfall_db")},
        "blocking_link_id": decision.blocking_link_id,
        "expire_time": when(response.expire_time) if decision.admitted or decision.waiting else "",
        "waiting": decision.waiting,
        "start_time": exactly(response.start_time) if decision.admitted else "",
        "detail": decision.detail,
        "interferer_link_id": decision.interferer_link_id,
        **(edges if tuned.HasField("frequency") else {}),
        "cell": candidate.link.cell,
        "bundle": candidate.bundle,
        "duty_cycle": optional(candidate.link, "duty_cycle"),
        "fits_at_dbm": lower and powers_dbm(lower)[1],
        "fits_low_mhz": lower and lower.frequency.low_hz / 1e6,
        "fits_high_mhz": lower and lower.frequency.high_hz / 1e6,
    }
