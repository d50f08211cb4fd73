"""Joins the rows that name one `sector`, each a client, into a downlink and its way back."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from admitd.files.links.link import hop_name, link_ids
from admitd.files.links.spellings import Spellings
from admitd.files.tables.row import OTHERS_APART, Row
from admitd.places import receivers, transmitters
from admitd.v1 import admission_pb2 as pb

if TYPE_CHECKING:
    from admitd.files.records import CandidateRow

# A client's own columns, beside those of its receiver. All others describe the sector.
_OWN_COLUMNS = (
    "id",
    "weight",
    "channel_weights",
    "indoor",
    "indoor_loss_db",
    "wkt",
    "more_receivers",
)
_POWERS = "power_dbm", "min_power_dbm"


class Sectors:
    """Gathers the clients of one table's sectors. `prefix` goes before the sectors' ids."""

    def __init__(self, prefix: str) -> None:
        self._prefix, self.spellings = prefix, Spellings()
        self._shared_cells: dict[str, dict[str, str]] = {}

    def completed(self, row: Row) -> Row:
        """A client's row, with the cells that it leaves to its sector's first row."""
        if not row.has("sector") or row.line.problem:
            return row
        name = self.spellings.usual(row.text("sector"))
        if name not in self._shared_cells:
            shared = {column: cell for column, cell in row.cells.items() if _is_shared(column)}
            self._shared_cells[name] = shared | ({} if row.has("two_way") else {"two_way": "yes"})
        return replace(row, cells={**self._shared_cells[name], **row.cells, "sector": name})

    def link_ids(self, row: Row) -> list[str]:
        """The ids of the links that a row adds: for a sector's first row, the sector's."""
        known = len(self._shared_cells)
        if (row := self.completed(row)).filled("sector"):
            if len(self._shared_cells) == known:
                return []
            row = replace(row, cells={**row.cells, "id": row.cells["sector"]})
        return link_ids(row, self._prefix)

    def joined(self, rows: Sequence[list["CandidateRow"]]) -> list["CandidateRow"]:
        """The candidates of `rows`, with each sector in the place of its first client.

        Each of `rows` has the one or two directions of a completed row.
        """
        # Each entry is a sector's clients, or a row that stays as it is.
        entries: list[tuple[str, list[list[CandidateRow]]]] = []
        sectors: dict[str, list[list[CandidateRow]]] = {}
        for directions in filter(None, rows):
            first = directions[0]
            if not (name := first.row.cells.get("sector")):
                entries.append(("", [directions]))
            elif problem := first.problem or _misfit(directions, sectors.get(name, [])):
                unread = pb.Candidate(link=pb.Link(id=first.candidate.link.id))
                entries.append(("", [[replace(first, candidate=unread, problem=problem)]]))
            elif name in sectors:
                sectors[name].append(directions)
            else:
                sectors[name] = [directions]
                entries.append((self._prefix + name, sectors[name]))
        return [
            each
            for name, clients in entries
            for each in (sector_of(name, clients) if name else clients[0])
        ]


def sector_of(link_id: str, clients: Sequence[Sequence["CandidateRow"]]) -> list["CandidateRow"]:
    """The downlink `link_id` and any way back, from each client's own one or two directions."""
    return [_joined(link_id, members) for members in zip(*clients, strict=True)]


def _is_shared(column: str) -> bool:
    name = column.removeprefix("unit of ")
    return not name.startswith("rx_") and name not in _OWN_COLUMNS


def _misfit(client: Sequence["CandidateRow"], earlier: Sequence[Sequence["CandidateRow"]]) -> str:
    """Why a row cannot be one of a sector with the `earlier` clients. Empty if it can."""
    row, link = client[0].row, client[0].candidate.link
    if link.more_transmitters or not link.HasField("receiver"):
        return str(row.error("sector", "a sector's row needs one transmitter, and a client"))
    if not earlier:
        return ""
    first = earlier[0]
    differences = [] if len(client) == len(first) else ["two_way"]
    for own, other in zip(client, first, strict=False):
        ours, theirs = _shared_fields(own), _shared_fields(other)
        differences += [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
    if not differences:
        return ""
    cause = (
        f"its {differences[0]} differs from that of {first[0].row.place}, the first of its sector. "
        "If the column does not name access points, leave it unread with --column sector="
    )
    return str(row.error("sector", cause))


def _shared_fields(direction: "CandidateRow") -> dict[str, object]:
    """The fields on which all clients of a sector must agree, in one direction."""
    candidate, row = direction.candidate, direction.row
    own = ["id", "link", "weight", "channel_weights", "cell", "bundle"]
    own += ["transmitter", "more_transmitters", *_POWERS] if row.backward else ["receiver"]
    fields = [*candidate.link.ListFields(), *candidate.ListFields()]
    shared = {f.name: value for f, value in fields if f.name not in (*own, "more_receivers")}
    return shared | {column: row.text(column) for column in ("cell", "bundle")}


def _joined(sector_id: str, members: Sequence["CandidateRow"]) -> "CandidateRow":
    """One direction of a sector. It is worth as much as its clients together."""
    row, candidate = members[0].row, pb.Candidate()
    candidate.CopyFrom(members[0].candidate)
    link, all_of_them = candidate.link, [each.candidate for each in members]
    link.id = f"{sector_id}/back" if row.backward else sector_id
    link.cell = link.cell if row.has("cell") else hop_name(sector_id)
    if candidate.bundle and not row.has("bundle"):
        candidate.bundle = hop_name(sector_id)
    for other in all_of_them[1:]:
        if row.backward:
            link.more_transmitters.extend(transmitters(other.link))
        else:
            link.more_receivers.extend(receivers(other.link))
    if candidate.channel_weights:
        weights = (
            each.channel_weights or [weight_of(each)] * len(each.channels) for each in all_of_them
        )
        candidate.channel_weights[:] = map(math.fsum, zip(*weights, strict=True))
    else:
        candidate.weight = math.fsum(map(weight_of, all_of_them))
    if len(powers := {c.link.power_dbm for c in all_of_them if c.link.HasField("power_dbm")}) > 1:
        row.reading.say_once("the clients of a sector all send at the least of their powers.")
    if powers:
        link.power_dbm = min(powers)
    if floors := [each.min_power_dbm for each in all_of_them if each.HasField("min_power_dbm")]:
        candidate.min_power_dbm = min(floors)
    # Only the cells that all clients share are true of the sector.
    columns = zip(*(each.row.others.split(OTHERS_APART) for each in members), strict=True)
    others = OTHERS_APART.join(cells[0] if len(set(cells)) == 1 else "" for cells in columns)
    sector_row = replace(row, others=others)
    return replace(members[0], row=sector_row, candidate=candidate, clients=tuple(members))


def weight_of(candidate: pb.Candidate) -> float:
    """A client's worth, on its best channel if that differs among them."""
    own = candidate.weight if candidate.HasField("weight") else 1.0
    return max(candidate.channel_weights, default=own)
