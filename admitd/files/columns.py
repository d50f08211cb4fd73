"""The columns that files may have, and their units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from admitd.files.degrees import parse_degrees
from admitd.files.numbers import Convention, parse_number
from admitd.files.quantities import HERTZ


@dataclass(frozen=True)
class Quantity:
    """A kind of number that a column holds, such as a length.

    `units` gives each unit's size in the API's unit, and `unit` is meant where none is said.
    """

    unit: str = ""
    units: Mapping[str, Decimal] = field(default_factory=dict)
    small: bool = False
    hemispheres: str = ""

    def parse(self, text: str, convention: Convention, header_unit: str = "") -> float:
        """A cell's value in the API's unit. Raises ValueError."""
        if self.hemispheres:
            return float(parse_degrees(text, self.hemispheres))
        value, typed = parse_number(text, convention, small=self.small)
        if typed and typed.lower() not in self.units:
            raise ValueError(f"{text!r} is not a number" + (self.unit and f" of {self.unit}"))
        if value.adjusted() > 290:
            raise ValueError(f"{text!r} is too large")
        return float(value * self.units.get((typed or header_unit or self.unit).lower(), 1))

    def unit_in(self, header: str) -> str:
        """The unit that ends a header, as in `low_hz` or `Height (ft)`, if it is one of ours."""
        words = re.findall(r"[^\W\d_]+", header.lower())
        return words[-1] if len(words) > 1 and words[-1] in self.units else ""


def _small(*units: str) -> Quantity:
    return Quantity(units[0], {unit.lower(): Decimal(1) for unit in units}, small=True)


Schema = Mapping[str, Quantity | None]
"""A table's columns by name. None is text."""

_METRES = Quantity("m", {"m": Decimal(1), "km": Decimal(1000), "ft": Decimal("0.3048")})
_MHZ = Quantity("MHz", HERTZ)
_DB, _DBM, _DBI = _small("dB"), _small("dBm"), _small("dBi", "dB")
_DEGREES = _small("degrees", "deg", "°")

_RADIO: Schema = {
    "id": None,
    "x_m": _METRES,
    "y_m": _METRES,
    "z_m": _METRES,
    "lat": Quantity(hemispheres="NS"),
    "lon": Quantity(hemispheres="EW"),
    "height_m": _METRES,
    "gain_dbi": _DBI,
    "beamwidth_deg": _DEGREES,
    "azimuth_deg": _DEGREES,
    "front_to_back_db": _DB,
}
IDS: Schema = {"id": None}
INCUMBENTS: Schema = {
    **IDS,
    **{f"{end}_{name}": kind for end in ("tx", "rx") for name, kind in _RADIO.items()},
    "power_dbm": _DBM,
    "eirp_dbm": _DBM,
    "eirp_dbm_per_mhz": _small("dBm/MHz"),
    "min_sinr_db": _DB,
    "noise_dbm": _DBM,
    "max_interference_dbm": _DBM,
    "low_mhz": _MHZ,
    "high_mhz": _MHZ,
    "center_mhz": _MHZ,
    "bandwidth_mhz": _MHZ,
}
CANDIDATES: Schema = {**INCUMBENTS, "weight": Quantity(), "choice_group": None}
RADIO_PAIRS: Schema = {"from_radio_id": None, "to_radio_id": None}
LOSSES: Schema = {
    **RADIO_PAIRS,
    "loss_db": _DB,
    "rssi_dbm": _DBM,
    "power_dbm": _DBM,
    "tx_gain_dbi": _DBI,
    "rx_gain_dbi": _DBI,
}


def spellings(column: str) -> list[str]:
    """The headers that name a column unaided: `low_mhz` may also be `low_hz` or `low_ghz`."""
    if column.endswith("_mhz") and not column.endswith("_per_mhz"):
        return [column.removesuffix("mhz") + unit for unit in HERTZ]
    return [column]
