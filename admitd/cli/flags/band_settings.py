"""A band's settings, from flags and from JSON."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any

import typer
from google.protobuf import json_format

from admitd.cli.flags.change import Lease
from admitd.files.geojson import parse_json
from admitd.files.input_error import InputError
from admitd.files.quantities import format_duration, format_range, parse_duration_s, parse_range_hz
from admitd.files.source import display_name, read_bytes
from admitd.files.text import decode
from admitd.v1 import admission_pb2 as pb

_FREE_SPACE_EXPONENT = 2.0

# Each numeric flag, and the field of a Band that it sets.
_FIELDS = {
    "exponent": "propagation.power_law.exponent",
    "reference_loss_db": "propagation.power_law.reference_loss_db",
    "min_distance_m": "propagation.power_law.min_distance_m",
    "fixed_loss_db": "propagation.fixed_loss_db",
    "power_dbm": "defaults.power.base_dbm",
    "loss_compensation": "defaults.power.loss_compensation",
    "max_power_dbm": "defaults.power.max_dbm",
    "min_sinr_db": "defaults.min_sinr_db",
    "noise_dbm": "defaults.noise_dbm",
    "admission_margin_db": "reserve.admission_margin_db",
    "budget_share": "reserve.budget_share",
    "impaired_budget_db": "impaired_budget_db",
}


def _number(description: str) -> Any:
    return typer.Option(metavar="NUMBER", help=description)


@dataclass(frozen=True)
class BandSettings:
    """The flags that describe a band, shared by `bands put` and `plan`. None means not given."""

    settings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Start from this JSON, as `bands show --json` prints."),
    ] = None
    frequency: Annotated[
        str | None, typer.Option(metavar="RANGE", help="Such as 3550-3700MHz or 3.55GHz-3.7GHz.")
    ] = None
    exponent: Annotated[float | None, _number("The path-loss exponent.  [default: 2]")] = None
    reference_loss_db: Annotated[float | None, _number("The loss at 1 m.")] = None
    min_distance_m: Annotated[float | None, _number("Shorter paths count as this long.")] = None
    fixed_loss_db: Annotated[float | None, _number("One loss for all unknown paths.")] = None
    power_dbm: Annotated[float | None, _number("For links that state no power.")] = None
    loss_compensation: Annotated[float | None, _number("Adds this share of their loss.")] = None
    max_power_dbm: Annotated[float | None, _number("Caps the power that results.")] = None
    min_sinr_db: Annotated[float | None, _number("For links that state no SINR.")] = None
    noise_dbm: Annotated[float | None, _number("For links that state no noise.")] = None
    lease: Lease = None
    admission_margin_db: Annotated[float | None, _number("Spare SINR of a new link.")] = None
    budget_share: Annotated[float | None, _number("Of a budget, what a batch may take.")] = None
    impaired_budget_db: Annotated[float | None, _number("An impaired incumbent's budget.")] = None

    def band(self, name: str) -> pb.Band:
        """The band that the flags describe: any settings file, with the other flags on top."""
        band = _read(self.settings) if self.settings else pb.Band()
        band.name = name
        self._check_together(band)
        if band.propagation.WhichOneof("model") is None:
            band.propagation.power_law.exponent = _FREE_SPACE_EXPONENT
        for flag, path in _FIELDS.items():
            if (value := getattr(self, flag)) is not None:
                setattr(*_owner(band, path), value)
        if self.frequency is not None:
            low_hz, high_hz = parse_range_hz(self.frequency, "--frequency")
            band.frequency.low_hz, band.frequency.high_hz = low_hz, high_hz
        if self.lease is not None:
            lease_s = parse_duration_s(self.lease, "--lease")
            band.defaults.lease.FromTimedelta(timedelta(seconds=lease_s))
        if not band.HasField("frequency"):
            raise InputError("the band needs a range, as in --frequency 3550-3700MHz")
        return band

    def _check_together(self, band: pb.Band) -> None:
        law = self.exponent, self.reference_loss_db, self.min_distance_m
        if self.fixed_loss_db is not None and law != (None, None, None):
            raise InputError(
                "--fixed-loss-db cannot go with --exponent or a power law's other flags"
            )
        has_base = self.power_dbm is not None or band.defaults.HasField("power")
        if not has_base and (self.loss_compensation, self.max_power_dbm) != (None, None):
            raise InputError("--loss-compensation and --max-power-dbm need --power-dbm")


def describe(band: pb.Band) -> dict[str, str]:
    """The settings that a band states, as the flags and values that would set them."""
    given = {"frequency": format_range(band.frequency.low_hz, band.frequency.high_hz)}
    for flag, path in _FIELDS.items():
        owner, field = _owner(band, path)
        listed = any(descriptor.name == field for descriptor, _ in owner.ListFields())
        if listed or (flag == "power_dbm" and band.defaults.HasField("power")):
            given[flag.replace("_", "-")] = f"{getattr(owner, field):.12g}"
    if band.defaults.HasField("lease"):
        given["lease"] = format_duration(band.defaults.lease.ToTimedelta().total_seconds())
    return given


def in_flags(complaint: str) -> str:
    """The daemon's complaint about a band, with flags in place of fields."""
    for flag, path in _FIELDS.items():
        complaint = complaint.replace(f"band.{path}", f"--{flag.replace('_', '-')}")
    return complaint


def _owner(band: pb.Band, path: str) -> tuple[Any, str]:
    """The message inside `band` that holds the field at a dotted path, and that field's name."""
    *parents, field = path.split(".")
    owner: Any = band
    for parent in parents:
        owner = getattr(owner, parent)
    return owner, field


def _read(path: Path) -> pb.Band:
    """The Band in a JSON file, alone or inside what `bands show --json` prints."""
    name = display_name(path)
    document = parse_json(decode(read_bytes(path), name), name)
    if not isinstance(document, dict):
        raise InputError(f"{name} must hold a JSON object")
    try:
        return json_format.ParseDict(document.get("band", document), pb.Band())
    except (json_format.ParseError, TypeError, OverflowError) as error:
        raise InputError(f"{name}: {' '.join(str(error).split())}") from None
