"""Sends a band's settings, incumbents and path losses, for the commands and for `plan` alike."""

import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from admitd.band.validation.low_losses import low_loss_warnings, stated_positions_m
from admitd.errors import FailedPreconditionError, InvalidArgumentError
from admitd.files.input_error import InputError
from admitd.files.periods import Period
from admitd.files.row_errors import blaming
from admitd.files.tables.row import Row
from admitd.notices import Listener, listening, note, working
from admitd.planning.change import Change
from admitd.planning.settings.band import in_flags
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count

if TYPE_CHECKING:
    from admitd.client._calls import Calls

# Under the daemon's default limit of 64 MiB a message.
MAX_PART_BYTES = 60 * 2**20
_FRAMING_BYTES = 4
_MOST_WARNINGS = 100
# A warning's `put[3], 'dish',`, of which a file's reader needs only the id.
_ENTRY = re.compile(r"""^put[^,]*, (?:(['"].*?['"]),)?""")

_Entry = TypeVar("_Entry", pb.Link, pb.PathLoss)
_Response = TypeVar("_Response", pb.UpdateIncumbentsResponse, pb.UpdatePathLossesResponse)


class _Deaf(Listener):
    def notice(self, text: str) -> None:
        """Drops the warning."""


def put_band(
    calls: "Calls", band: pb.Band, change: Change, *, is_made_once: bool = False
) -> pb.PutBandResponse:
    """Creates or changes a band. Warnings and errors about its settings name their flags.

    With `is_made_once` the band gets no later links, so a missing reserve earns no warning.
    """
    try:
        response = calls.put_band(band, **change.options())
    except InvalidArgumentError as error:
        raise InputError(in_flags(str(error))) from None
    for warning in response.warnings:
        if not (is_made_once and warning.startswith("The band has no reserve")):
            note(f"Warning: {in_flags(warning)}")
    return response


def put_incumbents(
    calls: "Calls",
    band: str,
    name: str,
    links: Sequence[tuple[Row, pb.Link]],
    change: Change,
    period: Period = Period(),  # noqa: B008 (a tuple)
    *,
    reschedule: bool = False,
) -> Iterator[pb.UpdateIncumbentsResponse]:
    """Sends incumbents of the file `name` that share a period, and yields each part's response.

    With `reschedule`, those that are on air leave it until the period starts.
    """

    def send(part: list[pb.Link], step: Change) -> pb.UpdateIncumbentsResponse:
        try:
            response = calls.update_incumbents(
                band,
                put=part,
                remove=[link.id for link in part if reschedule and period.start],
                start_time=period.start,
                end_time=period.end,
                **step.options(),
            )
        except FailedPreconditionError as error:
            if on_air := re.match(r"put\[\d+\], (.*), is on air\.", str(error)):
                remedy = "To take it off until its start, add --reschedule"
                raise FailedPreconditionError(f"{on_air[1]} is on air. {remedy}") from None
            raise
        _warn(name, (re.sub(_ENTRY, r"\1", warning) for warning in response.warnings))
        return response

    return _in_parts(send, name, links, change)


def put_periods(
    calls: "Calls",
    band: str,
    name: str,
    by_period: Mapping[Period, Sequence[tuple[Row, pb.Link]]],
    change: Change,
    *,
    reschedule: bool,
) -> Iterator[pb.UpdateIncumbentsResponse]:
    """Sends incumbents in a call for each period, the earliest first, and yields the responses.

    Dry runs go first, so that a row which the daemon refuses leaves the band as it was.
    """
    periods = sorted(by_period, key=lambda period: period.start.timestamp() if period.start else 0)

    def send(period: Period, step: Change) -> Iterator[pb.UpdateIncumbentsResponse]:
        links = by_period[period]
        return put_incumbents(calls, band, name, links, step, period, reschedule=reschedule)

    if len(periods) > 1 and not change.dry_run:
        with listening(_Deaf()):  # The real calls give the same warnings.
            for period in periods:
                list(send(period, Change(dry_run=True)))
    first_id, step = change.request_id or str(uuid.uuid4()), change
    for number, period in enumerate(periods, 2):
        for response in send(period, step):
            yield response
        step = next_step(change, f"{first_id}/period", number, response.revision)


def put_losses(
    calls: "Calls", band: str, name: str, losses: Sequence[tuple[Row, pb.PathLoss]], change: Change
) -> Iterator[pb.UpdatePathLossesResponse]:
    """Sends the path losses of the file `name`, and yields the response to each part."""

    def send(part: list[pb.PathLoss], step: Change) -> pb.UpdatePathLossesResponse:
        response = calls.update_path_losses(band, part, **step.options())
        _warn(name, response.warnings)
        return response

    return _in_parts(send, name, losses, change)


def warn_of_low_losses(
    name: str,
    losses: Iterable[pb.PathLoss],
    candidates: Iterable[pb.Link],
    others: Iterable[pb.Link],
    band: pb.Band,
) -> None:
    """Warns of implausibly low known losses that involve `candidates`. Admit does not do that."""
    new_m = stated_positions_m(candidates)
    theirs = (
        (loss.from_radio_id, loss.to_radio_id, loss.loss_db)
        for loss in losses
        if loss.from_radio_id in new_m or loss.to_radio_id in new_m
    )
    warnings = low_loss_warnings(theirs, {**stated_positions_m(others), **new_m}, band)
    _warn(name, islice(warnings, _MOST_WARNINGS))


def _warn(name: str, warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"Warning: {name}: {warning}")


def next_step(change: Change, first_id: str, number: int, revision: int) -> Change:
    """The options of a series' call `number`, after the previous call reached `revision`."""
    expected = None if change.expected_revision is None else revision
    return replace(change, request_id=f"{first_id}/{number}", expected_revision=expected)


def _in_parts(
    send: Callable[[list[_Entry], Change], _Response],
    name: str,
    entries: Sequence[tuple[Row, _Entry]],
    change: Change,
) -> Iterator[_Response]:
    """Sends entries in as few calls as the limit on a message allows."""
    parts: list[list[tuple[Row, _Entry]]] = [[]]
    size = 0
    for row, entry in entries:
        size += (entry_size := entry.ByteSize() + _FRAMING_BYTES)
        if size > MAX_PART_BYTES and parts[-1]:
            parts.append([])
            size = entry_size
        parts[-1].append((row, entry))
    if len(parts) > 1:
        if change.dry_run:
            raise InputError(f"{name} is too large for one call, so it cannot be a dry run")
        note(f"{name} is too large for one call, and goes in {len(parts)} parts.")
    first_id = change.request_id or str(uuid.uuid4())
    for number, part in enumerate(parts, 1):
        with working(f"Sending {count(len(part), 'row')}"), blaming(name, [row for row, _ in part]):
            response = send([entry for _, entry in part], change)
        yield response
        change = next_step(change, first_id, number + 1, response.revision)
