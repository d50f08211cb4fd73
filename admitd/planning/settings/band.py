"""A band's settings, from flags and from JSON."""

import dataclasses
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar

from google.protobuf import json_format

from admitd.files.input_error import InputError
from admitd.files.patterns import PatternFile, read_pattern
from admitd.files.quantities import format_duration, format_range, parse_duration_s, parse_range_hz
from admitd.files.source import display_name, read_bytes
from admitd.files.text import decode, parse_json
from admitd.notices import note
from admitd.planning.change import Lease
from admitd.planning.options import About, as_flag, enum_words, number, one_of
from admitd.planning.settings.masks import format_mask, mask_file, parse_mask
from admitd.planning.settings.policies import POLICY_FIELDS, Policies, describe_policies
from admitd.planning.settings.reserve import KeepRoom, general_reserve
from admitd.planning.settings.terrain import TerrainModel
from admitd.v1 import admission_pb2 as pb

_Value = TypeVar("_Value")

_FREE_SPACE_EXPONENT = 2.0
# A band is wide if the loss at its centre is wrong by more than this at an edge.
_WIDE_DB = 1.0

# Each flag that sets one field of a Band, and that field.
_FIELDS = {
    "exponent": "propagation.power_law.exponent",
    "reference_loss_db": "propagation.power_law.reference_loss_db",
    "min_distance_m": "propagation.power_law.min_distance_m",
    "fixed_loss_db": "propagation.fixed_loss_db",
    **{flag.name: f"propagation.terrain.{flag.name}" for flag in dataclasses.fields(TerrainModel)},
    "scale_with_frequency": "propagation.scale_with_frequency",
    "absorption_db_per_km": "propagation.absorption_db_per_km",
    "spread_db": "propagation.spread_db",
    "radius_m": "propagation.co_siting.radius_m",
    "isolation_db": "propagation.co_siting.isolation_db",
    "power_dbm": "defaults.power.base_dbm",
    "loss_compensation": "defaults.power.loss_compensation",
    "max_power_dbm": "defaults.power.max_dbm",
    "min_sinr_db": "defaults.min_sinr_db",
    "noise_dbm": "defaults.noise_dbm",
    "noise_figure_db": "defaults.noise_figure_db",
    "height_reference": "defaults.height_reference",
    "emission_mask": "defaults.emission_mask",
    "receiver_mask": "defaults.receiver_mask",
    "admission_margin_db": "reserve.admission_margin_db",
    "budget_share": "reserve.budget_share",
    "min_room_dbm": "reserve.min_room_dbm",
    "impaired_budget_db": "impaired_budget_db",
    "min_duty_cycle": "min_duty_cycle",
    "move_cost": "adaptation.move_cost",
}
# The same for durations.
_DURATIONS = {"lease": "defaults.lease", "settle": "adaptation.settle"}
# What the daemon's complaints name beside those.
_COMPOUND_FIELDS = {"mask": "masks", "pattern": "antenna_patterns", **_DURATIONS}
# Flags whose 0 is worth showing, as long as the message that holds their field is set.
_SHOWN_AT_ZERO = "power_dbm", "isolation_db"


@dataclass(frozen=True, kw_only=True)
class BandSettings:
    """A band's options: each is a flag and a keyword of `make_band`. None means not given."""

    settings: Annotated[
        Path | None,
        About("Start from this JSON, as `bands show --json` prints.", "FILE"),
    ] = None
    frequency: Annotated[
        str | None, About("The band's range, such as 3550-3700MHz or 3.55GHz-3.7GHz.", "RANGE")
    ] = None
    keep_room: KeepRoom = False
    admission_margin_db: Annotated[
        float | None, number("A new link must beat its SINR by this much.", 0)
    ] = None
    budget_share: Annotated[
        float | None,
        number("The share of each unused budget that one batch may take.", 1),
    ] = None
    min_room_dbm: Annotated[
        float | None, number("A new link must be able to bear this much more interference.")
    ] = None
    power_dbm: Annotated[float | None, number("The power of links that state none.")] = None
    loss_compensation: Annotated[
        float | None, number("Add this share of a link's path loss to --power-dbm.")
    ] = None
    max_power_dbm: Annotated[
        float | None, number("The most power that --loss-compensation may give.")
    ] = None
    min_sinr_db: Annotated[float | None, number("The SINR needed by links that state none.")] = None
    noise_dbm: Annotated[float | None, number("The receiver noise of links that state none.")] = (
        None
    )
    noise_figure_db: Annotated[
        float | None, number("In place of --noise-dbm: the noise follows each link's width.")
    ] = None
    lease: Lease = None
    settle: Annotated[
        str | None,
        About("How long holders have to hear of a change, up to 1h.  [default: 2s]", "DURATION"),
    ] = None
    move_cost: Annotated[
        float | None,
        number("The share of a link's weight that moving it to another channel costs.", 0.1),
    ] = None
    impaired_budget_db: Annotated[
        float | None,
        number(
            "The budget of an incumbent that misses its SINR even without secondaries,"
            " relative to its noise plus the other incumbents' interference.",
            -20,
        ),
    ] = None
    min_duty_cycle: Annotated[
        float | None, number("The lowest duty cycle that a secondary may state.", 1)
    ] = None
    exponent: Annotated[
        float | None, number("The path-loss exponent: 2 in free space, 3 to 4 in a town.", 2)
    ] = None
    reference_loss_db: Annotated[
        float | None, number("The loss at 1 m.  [default: free space at the band's centre]")
    ] = None
    min_distance_m: Annotated[float | None, number("Shorter paths count as this long.", 1)] = None
    fixed_loss_db: Annotated[
        float | None, number("One loss for every path without a known one, in place of a model.")
    ] = None
    spread_db: Annotated[
        float | None, number("The standard deviation of true losses, for cap_probability.", 0)
    ] = None
    terrain_model: TerrainModel = dataclasses.field(default_factory=TerrainModel)
    height_reference: Annotated[
        str | None,
        one_of(pb.HeightReference.DESCRIPTOR, "What heights are measured from, unless a link says"),
    ] = None
    scale_with_frequency: Annotated[
        bool | None, About("Take path loss at each link's frequency, not at the band's centre.")
    ] = None
    absorption_db_per_km: Annotated[
        float | None, number("Loss in the air: about 15 at 60 GHz.")
    ] = None
    isolation_db: Annotated[
        float | None, number("The isolation between radios on one mast, or with one id.")
    ] = None
    radius_m: Annotated[float | None, number("Radios this close are on one mast.")] = None
    mask: Annotated[
        list[str] | None,
        About(
            "A spectrum mask, as offsets from the channel's edge with their attenuations in"
            " dB: nr=0MHz:45,10MHz:60. NAME=FILE reads the columns offset_mhz and"
            " attenuation_db. Repeatable.",
            "NAME=STEPS",
        ),
    ] = None
    emission_mask: Annotated[
        str | None, About("The mask of transmitters that name none.", "NAME")
    ] = None
    receiver_mask: Annotated[str | None, About("The mask of receivers that name none.", "NAME")] = (
        None
    )
    pattern: Annotated[
        list[str] | None,
        About(
            "An antenna pattern in MSI, NSMA, CSV or another format. NAME defaults to the"
            " file's name without its suffix. Repeatable.",
            "[NAME=]FILE",
        ),
    ] = None
    policies: Policies = dataclasses.field(default_factory=Policies)

    def band(self, name: str, datasets: Sequence[str] = ()) -> pb.Band:
        """The band that the flags describe: any settings file, with the other flags on top.

        `datasets` names the elevation data that the command itself was given.
        """
        band = _read(self.settings) if self.settings else pb.Band()
        band.name = name
        flags = vars(self) | vars(self.terrain_model)
        given = {flag: flags[flag] for flag in _FIELDS if flags[flag] is not None}
        _choose_model(band, given, datasets)
        self._check_together(band)
        if (self.noise_dbm, self.noise_figure_db) != (None, None):  # Either replaces the file's.
            band.defaults.ClearField("noise_dbm")
            band.defaults.ClearField("noise_figure_db")
        if self.keep_room:
            band.reserve.CopyFrom(general_reserve(or_stricter=band.reserve))
        for flag, value in given.items():
            _set(band, flag, value)
        if self.frequency is not None:
            low_hz, high_hz = parse_range_hz(self.frequency, "--frequency")
            band.frequency.low_hz, band.frequency.high_hz = low_hz, high_hz
        _set_durations(band, flags)
        self.policies.apply_to(band)
        if not band.HasField("frequency"):
            raise InputError("the band needs a range, as in --frequency 3550-3700MHz")
        for mask_name, mask in _by_name("--mask", list(map(parse_mask, self.mask or ()))).items():
            band.masks[mask_name].CopyFrom(mask)
        for pattern_name, file in self.patterns().items():
            band.antenna_patterns[pattern_name].CopyFrom(file.pattern)
        stated = (
            self.settings,
            self.reference_loss_db,
            self.fixed_loss_db,
            self.scale_with_frequency,
        )
        if all(flag is None for flag in stated):
            _scale_if_wide(band)
        return band

    def patterns(self) -> dict[str, PatternFile]:
        """The antenna patterns by name. Each file is read only once, so its warnings come once."""
        return self._patterns

    @cached_property
    def _patterns(self) -> dict[str, PatternFile]:
        paths = _by_name("--pattern", list(map(_named_file, self.pattern or ())))
        return {name: read_pattern(path) for name, path in paths.items()}

    def files(self) -> list[Path | None]:
        """The files that the flags read, which no output may overwrite."""
        patterns = (_named_file(text)[1] for text in self.pattern or ())
        return [self.settings, *map(mask_file, self.mask or ()), *patterns]

    def _check_together(self, band: pb.Band) -> None:
        has_base = self.power_dbm is not None or band.defaults.HasField("power")
        if not has_base and (self.loss_compensation, self.max_power_dbm) != (None, None):
            raise InputError("--loss-compensation and --max-power-dbm need --power-dbm")
        has_isolation = self.isolation_db is not None or band.propagation.HasField("co_siting")
        if not has_isolation and self.radius_m is not None:
            raise InputError("--radius-m needs --isolation-db")


def describe(band: pb.Band) -> dict[str, str]:
    """The settings that a band states, as the flags and values that would set them."""
    given = {"frequency": format_range(band.frequency.low_hz, band.frequency.high_hz)}
    for flag, path in _FIELDS.items():
        owner, field = _owner(band, path)
        listed = any(descriptor.name == field for descriptor, _ in owner.ListFields())
        if listed or (flag in _SHOWN_AT_ZERO and _is_set(band, path.rpartition(".")[0])):
            given[flag.replace("_", "-")] = _shown(owner, field)
    for flag, path in _DURATIONS.items():
        if _is_set(band, path):
            given[flag] = format_duration(
                getattr(*_owner(band, path)).ToTimedelta().total_seconds()
            )
    if band.masks:
        given["mask"] = " ".join(
            f"{name}={format_mask(band.masks[name])}" for name in sorted(band.masks)
        )
    if band.antenna_patterns:
        given["pattern"] = " ".join(sorted(band.antenna_patterns))
    return given | dict(describe_policies(band))


def in_flags(complaint: str) -> str:
    """Rewrites a daemon's message about a band to name flags in place of the proto's fields."""
    for flag, path in (_FIELDS | _COMPOUND_FIELDS | POLICY_FIELDS).items():
        complaint = re.sub(rf"\bband\.{re.escape(path)}\b", as_flag(flag), complaint)
    return complaint


def _choose_model(band: pb.Band, given: dict[str, Any], datasets: Sequence[str]) -> None:
    """Sets the band's loss model: as the options ask, or as its file says, or a default."""
    asked = {
        model: flag
        for flag in reversed(given)
        for model in ("power_law", "fixed_loss_db", "terrain")
        if _FIELDS[flag].startswith(f"propagation.{model}")
    }
    if len(asked) > 1:
        one, other, *_ = map(as_flag, asked.values())
        raise InputError(f"{one} cannot go with {other}: they belong to different models of loss")
    propagation, stated = band.propagation, band.propagation.WhichOneof("model")
    model = next(iter(asked), stated or ("terrain" if datasets else "power_law"))
    if model == "power_law" and not stated:
        propagation.power_law.exponent = _FREE_SPACE_EXPONENT
    if model == "terrain" and "dataset" in given:
        propagation.terrain.ClearField("dataset_digest")  # It was that of the data before.
    elif model == "terrain" and not propagation.terrain.dataset:
        if len(datasets) != 1:
            raise InputError("terrain needs --dataset NAME, to say which elevation data to use")
        propagation.terrain.dataset = datasets[0]
    if datasets and model != "terrain":
        note("--terrain is not used, as the band has another model. --dataset NAME would use it.")


def _scale_if_wide(band: pb.Band) -> None:
    """Turns on `scale_with_frequency` if the loss at the band's centre is 1 dB off at its edge."""
    low_hz, high_hz = band.frequency.low_hz, band.frequency.high_hz
    if not low_hz or 20 * math.log10((low_hz + high_hz) / 2 / low_hz) > _WIDE_DB:
        band.propagation.scale_with_frequency = True
        note("The band is wide, so --scale-with-frequency is on: loss follows each link's channel.")


def _named_file(text: str) -> tuple[str, Path]:
    """`NAME=FILE`, or a `FILE` that is named after itself without its suffix."""
    name, named, path = text.partition("=")
    return (name, Path(path)) if named else (Path(text).stem, Path(text))


def _by_name(flag: str, pairs: Sequence[tuple[str, _Value]]) -> dict[str, _Value]:
    named: dict[str, _Value] = {}
    for name, value in pairs:
        if name in named:
            raise InputError(f"{flag} gives the name {name!r} twice")
        named[name] = value
    return named


def _set(band: pb.Band, flag: str, value: Any) -> None:
    owner, field = _owner(band, _FIELDS[flag])
    if enum := owner.DESCRIPTOR.fields_by_name[field].enum_type:
        words = enum_words(enum)
        if (value := words.get(value.lower().replace("_", "-"))) is None:
            raise InputError(f"{as_flag(flag)} must be one of {', '.join(words)}")
    setattr(owner, field, value)


def _set_durations(band: pb.Band, flags: dict[str, Any]) -> None:
    for flag, path in _DURATIONS.items():
        if flags[flag] is not None:
            seconds = parse_duration_s(flags[flag], as_flag(flag), allow_zero=flag == "settle")
            getattr(*_owner(band, path)).FromTimedelta(timedelta(seconds=seconds))


def _shown(owner: Any, field: str) -> str:
    """A field's value as its flag takes it. A switch takes none, and is shown as `yes`."""
    value = getattr(owner, field)
    if enum := owner.DESCRIPTOR.fields_by_name[field].enum_type:
        return {number: word for word, number in enum_words(enum).items()}.get(value, str(value))
    if isinstance(value, bool):
        return "yes"
    return value if isinstance(value, str) else f"{value:.12g}"


def _is_set(band: pb.Band, path: str) -> bool:
    owner, field = _owner(band, path)
    return bool(owner.HasField(field))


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
