"""Fetches a band's links and draws them, together with the candidates that were refused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from admitd.files.input_error import InputError
from admitd.files.records import CandidateRow
from admitd.files.tables.row import Row
from admitd.files.times import format_time
from admitd.map import check_map_path, is_page, write_map
from admitd.map.facts import as_decided
from admitd.map.legend import style_refused
from admitd.map.notes import Notes
from admitd.map.room import RoomLayer
from admitd.map.scene import Caption
from admitd.map.shapes import has_extent
from admitd.notices import note, working
from admitd.places import receivers
from admitd.planning.listing import EVERY_ROLE, list_roles
from admitd.planning.maps.base_map import BaseMap
from admitd.planning.maps.paths import Explainer, Subject, subject_of
from admitd.planning.room.finder import powers_dbm
from admitd.planning.room.lower_power import LowerPowers
from admitd.planning.settings.reserve import general_reserve
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count

if TYPE_CHECKING:
    from admitd.client._calls import Calls
    from admitd.radio.terrain import ElevationData

_BUDGETS_BEFORE = " To save time, its budgets are those before this dry run."


@dataclass(frozen=True)
class Decided:
    """The decisions on a file of candidates, and what else a map needs to show them."""

    title: str = ""
    decisions: Sequence[tuple[CandidateRow, pb.Decision]] = ()
    lower: LowerPowers = field(default_factory=LowerPowers)
    # The rows of the incumbents, if they came from a file too.
    incumbents: Sequence[tuple[Row, pb.Link]] = ()
    dry_run: bool = False
    keep_room: bool = False
    # The ids of the grants that the file was offered in exchange for.
    replaced: Sequence[str] = ()


def check_map(path: Path | None) -> None:
    """Refuses a path to which no map can be written, before anything is decided."""
    if path is not None:
        try:
            check_map_path(path)
        except ValueError as error:
            raise InputError(str(error)) from None


def draw_band(
    path: Path,
    calls: "Calls",
    band: str,
    base_map: BaseMap,
    terrain: Mapping[str, Path],
    decided: Decided | None = None,
    *,
    room: RoomLayer | None = None,
    time: datetime | None = None,
) -> str:
    """Writes a map of a band's links, and of the candidates in `decided` that were refused.

    After a dry run it draws the band as it would be, and with `time` as it was.
    `terrain` has the elevation data by name.
    Returns a sentence on what the map lacks, if anything.
    """
    with working("Drawing the map"):
        settings = calls.get_band(band).band
        drawing = _Drawing(calls, band, decided or Decided(), time)
        if decided and decided.keep_room:
            settings.reserve.CopyFrom(general_reserve(or_stricter=settings.reserve))
        if is_page(path) and time is None:
            drawing.explain()
        elif not (room or time):
            drawing.explain_areas()
        write_map(
            path,
            settings,
            [status for status, _ in drawing.on_air],
            [(candidate, decision) for candidate, decision, _ in drawing.refused],
            notes=drawing.notes(),
            caption=drawing.caption(f"Room for {room.name} in {band}" if room else band),
            tiles=base_map.source(),
            ground=ground_of(settings, terrain) if is_page(path) else None,
            room=room,
        )
    return _BUDGETS_BEFORE if drawing.lacks_forecast else ""


def notes_of(row: Row | None) -> Notes:
    """The map's notes for a link: the user's own columns from its row, if it came from a file."""
    if row is None:
        return Notes()
    numbered = "id" not in row.reading.sources and not row.filled("sector")
    return Notes(row.other_cells(), numbered, backward=row.backward)


class _Drawing:
    """Collects the links of one map, with notes. After a dry run, it adds the would-be grants."""

    def __init__(self, calls: "Calls", band: str, decided: Decided, time: datetime | None) -> None:
        self._time = time
        self._decided, self._explainer = decided, Explainer(calls, band)
        admitted = [(offered, made) for offered, made in decided.decisions if made.admitted]
        # Grants are exchanged for the whole file or not at all.
        self._leaving = set(decided.replaced if admitted and decided.dry_run else ())
        self._staying = set(() if admitted else decided.replaced)
        rows = {link.id: row for row, link in decided.incumbents}
        rows |= {made.link_id: offered.row for offered, made in admitted}
        # The file's own waiting links are drawn from their decisions, which say more.
        left_out = self._leaving.union(
            made.link_id for _, made in decided.decisions if made.waiting
        )
        self.on_air = [
            (status, notes_of(rows.get(status.link.id)))
            for status in list_roles(calls, band, EVERY_ROLE, time=time).links
            if status.link.id not in left_out
        ]
        self._subjects = []
        for status, notes in self.on_air:
            notes.outgoing = status.link.id in self._staying
            if subject := subject_of(status, notes):
                self._subjects.append(subject)
        self.refused = [
            (offered.candidate, made, _refusal_notes(offered, decided.lower.rooms.get(place)))
            for place, (offered, made) in enumerate(decided.decisions)
            if not made.admitted
        ]
        self.lacks_forecast = False
        if decided.dry_run:
            self._add_dry_run(admitted)

    def notes(self) -> list[Notes]:
        return [notes for _, notes in self.on_air] + [notes for _, _, notes in self.refused]

    def explain(self) -> None:
        """Adds each link's interferers and victims: incumbents, then refusals, then grants."""
        incumbents = [each for each in self._subjects if each.budget_used is not None]
        grants = [each for each in self._subjects if each.budget_used is None]
        refused = [
            Subject(as_decided(candidate, decision), notes)
            for candidate, decision, notes in self.refused
            if style_refused(decision).judged
        ]
        if self._staying:
            # The refused were judged as if those grants were silent, but they stay on air.
            self._explainer.explain(refused, self._staying)
            refused = []
        self._explainer.explain([*incumbents, *refused, *grants], self._leaving)

    def explain_areas(self) -> None:
        """Explains only the links with a receiving area or sweep, to find their tightest places."""
        wide = {s.link.id for s, _ in self.on_air if any(map(has_extent, receivers(s.link)))}
        subjects = [s for s in self._subjects if isinstance(s.link, str) and s.link in wide]
        self._explainer.explain(subjects, self._leaving)

    def caption(self, usual_title: str) -> Caption:
        if self._time:
            remark = "This is the band as it was. Its SINRs and budgets then are not known."
            return Caption(f"{usual_title} at {format_time(self._time)}", remark, is_past=True)
        decided, remarks = self._decided, []
        if decided.dry_run:
            remarks.append("Nothing has changed. This is the band as it would be.")
        if self._leaving:
            remarks.append(f"It leaves out {count(len(self._leaving), 'grant')} to be replaced.")
        if self._staying:
            remarks.append("Nothing was replaced, as not all of the file fits.")
        if self.lacks_forecast:
            remarks.append(_BUDGETS_BEFORE.strip())
        if decided.keep_room and decided.lower.rooms:
            remarks.append("The powers at which refused links would fit are without --keep-room.")
        return Caption(decided.title or usual_title, " ".join(remarks), decided.dry_run)

    def _add_dry_run(self, admitted: Sequence[tuple[CandidateRow, pb.Decision]]) -> None:
        granted = [
            (_as_granted(each.candidate, made), notes_of(each.row)) for each, made in admitted
        ]
        arriving = [Subject(status.link, notes) for status, notes in granted]
        changes = self._explainer.forecast(arriving, self._leaving)
        self.lacks_forecast = changes is None
        for status, notes in self.on_air:
            is_on_air = status.role in (pb.ROLE_INCUMBENT, pb.ROLE_SECONDARY)
            if changes is not None and is_on_air and status.link.HasField("receiver"):
                notes.facts["budget_used_before"] = status.budget_used
                status.budget_used = max(status.budget_used + changes.get(status.link.id, 0), 0)
        already_on_air = len(self.on_air)
        self.on_air += granted
        for notes in self.notes()[already_on_air:]:
            notes.facts["dry_run"] = True
        self._subjects += arriving


def _refusal_notes(offered: CandidateRow, lower: pb.Room | None) -> Notes:
    """The map's notes for a refused link. `lower` is its room at a lower power, if any."""
    notes = notes_of(offered.row)
    if lower and (most_dbm := powers_dbm(lower)[1]) is not None:
        notes.facts["fits_at_dbm"] = most_dbm
        notes.facts["fits_low_mhz"] = lower.frequency.low_hz / 1e6
        notes.facts["fits_high_mhz"] = lower.frequency.high_hz / 1e6
    return notes


def _as_granted(candidate: pb.Candidate, decision: pb.Decision) -> pb.LinkStatus:
    """The status that a candidate would have had, if the dry run that admitted it had been real."""
    return pb.LinkStatus(
        link=as_decided(candidate, decision),
        role=pb.ROLE_SECONDARY,
        sinr_db=decision.sinr_db if decision.HasField("sinr_db") else None,
        weight=candidate.weight if candidate.HasField("weight") else 1,
        bundle=candidate.bundle,
    )


def ground_of(band: pb.Band, terrain: Mapping[str, Path]) -> "ElevationData | None":
    """The elevation data for a map's relief, or None unless `terrain` has the band's data set."""
    if not band.propagation.HasField("terrain"):
        return None
    name, digest = band.propagation.terrain.dataset, band.propagation.terrain.dataset_digest
    if name not in terrain:
        note(f"For relief and ground profiles on the map, add --terrain {name}=PATH.")
        return None
    from admitd.radio.terrain import ElevationData

    ground = ElevationData(terrain[name])
    if ground.digest != digest:
        note(f"The map has no relief, as {terrain[name]} is not the data that the band uses.")
        return None
    return ground
