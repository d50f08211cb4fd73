"""The kinds of number that columns hold, the units that each may come in, and their conversion."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from admitd.files.formats.grid import Exact
from admitd.files.quantities import HERTZ
from admitd.files.values.degrees import SIDES, parse_degrees
from admitd.files.values.numbers import Convention, normalised, parse_number

DIPOLE_DBI = 2.15
"""The gain of a half-wave dipole, which ERP and dBd are measured against."""
_WRITTEN_UNIT = re.compile(r"(.*?)(?:(?:/|per)([0-9]*[.,]?[0-9]*)([kmg]?hz))?(eirp|erp)?")
# Three digits, with a letter for both the unit and the decimal point, and the class of emission.
_DESIGNATOR = re.compile(
    r"(?=[0-9HKMG]{4}\Z|[0-9HKMG]{4,5}[- ]?[A-Z][0-9X][A-Z][A-Z-]*\Z)([0-9]*)([HKMG])([0-9]*).*"
)
_DESIGNATOR_HZ = {"H": 1, "K": 10**3, "M": 10**6, "G": 10**9}


@dataclass(frozen=True, eq=False)
class Unit:
    """A unit, and its conversion to the API's: scale, take dB if `linear`, add the offset."""

    name: str
    scale: Decimal = Decimal(1)
    offset_db: float = 0
    linear: bool = False


class Measure(NamedTuple):
    """How to read a number: its unit, density and hemisphere. A field is empty if not stated."""

    unit: Unit | None = None
    # Of a power: the bandwidth that it is given for, and whether it is ERP and not EIRP.
    per_hz: float | None = None
    # Only a power that is said to be radiated is either.
    is_erp: bool | None = None
    # Of a coordinate: `degrees.REVERSED`, or the side, such as `west`, of one that names none.
    side: str | None = None

    def over(self, other: "Measure") -> "Measure":
        """This measure, with its unstated fields taken from `other`."""
        is_erp = other.is_erp if self.is_erp is None else self.is_erp
        return Measure(
            self.unit or other.unit, self.per_hz or other.per_hz, is_erp, self.side or other.side
        )


_DESIGNATED = Measure(Unit("emission designators"))


@dataclass(frozen=True, eq=False)
class Quantity:
    """A kind of number, such as a length. `units` maps each lower-case spelling to its unit."""

    # The unit of a number that has none.
    usual: Unit
    units: Mapping[str, Unit] = field(default_factory=dict)
    # It never runs to thousands, so `20.125` cannot mean 20125.
    small: bool = False
    # Of a coordinate: "NS" or "EW".
    hemispheres: str = ""
    # Of a column of power densities: the bandwidth, where nothing gives another.
    per_hz: float | None = None
    takes_designators: bool = False

    @property
    def is_power(self) -> bool:
        return "dbm" in self.units

    def measure(self, text: str) -> Measure:
        """Reads a unit that stands alone, such as `W`, `dBm/10 MHz` or `kW ERP`, or raises."""
        for side in SIDES.get(self.hemispheres, ()):
            if side in text.lower():
                rest = text.lower().replace(side, "").strip(" ,+")
                return (self.measure(rest) if rest else Measure())._replace(side=side)
        if re.search(r"\bMW\b", text):
            raise ValueError("MW may be milliwatts or megawatts; write mW or megawatts")
        written = _WRITTEN_UNIT.fullmatch(re.sub(r"[\s()\[\]]|\.$", "", normalised(text).lower()))
        assert written
        name, number, hertz, radiated = written.groups("")
        per_hz = bandwidth_hz(number, hertz) if hertz else None
        known = name in self.units or (radiated and not name)
        if not known or per_hz == 0 or ((hertz or radiated) and not self.is_power):
            raise ValueError(f"{text!r} is not a unit here. There are: {self.unit_names()}")
        return Measure(self.units.get(name), per_hz, radiated == "erp" if radiated else None)

    def unit_names(self) -> str:
        names = dict.fromkeys(unit.name for unit in self.units.values())
        return ", ".join([*names, *SIDES.get(self.hemispheres, ())])

    def parse(self, text: str, convention: Convention, measure: Measure) -> tuple[float, Measure]:
        """Returns a cell's value in the API's unit, and the measure used. Raises ValueError.

        A unit in the cell overrides `measure`. A power density is not turned into a total.
        """
        if self.hemispheres:
            form = (measure.unit or self.usual).name
            return parse_degrees(text, self.hemispheres, form, measure.side), measure
        if self.takes_designators and (code := _DESIGNATOR.fullmatch(text.upper())):
            width_hz = Decimal(f"0{code[1]}.{code[3]}") * _DESIGNATOR_HZ[code[2]]
            return float(width_hz), _DESIGNATED
        value, typed = parse_number(text, convention, small=self.small)
        if typed:
            try:
                measure = self.measure(typed).over(measure)
            except ValueError:
                of = self.usual.name and f" of {(measure.unit or self.usual).name}"
                raise ValueError(f"{text!r} is not a number{of}") from None
        elif isinstance(text, Exact) and text.unit.lower() in self.units:
            measure = self.measure(text.unit).over(measure)
        unit = measure.unit or self.usual
        if unit.linear:
            value, _ = parse_number(text, convention, small=False)
        if value.adjusted() > 290:
            raise ValueError(f"{text!r} is too large")
        result = float(value * unit.scale)
        if unit.linear:
            if result <= 0:
                raise ValueError(f"{text!r} is not a power above 0 {unit.name}")
            result = 10 * math.log10(result)
        return result + unit.offset_db + (DIPOLE_DBI if measure.is_erp else 0), measure


def bandwidth_hz(number: str, unit: str) -> float:
    """The `10 MHz` of `dBm/10 MHz`, where the number may be left out."""
    return float(Decimal(number.replace(",", ".").rstrip(".") or 1) * HERTZ[unit])


def _quantity(*spelt: tuple[Unit, str], small: bool = False, hemispheres: str = "") -> Quantity:
    """Builds a Quantity from units and their other spellings. The first unit is the default."""
    units = {word: unit for unit, words in spelt for word in (unit.name.lower(), *words.split())}
    return Quantity(spelt[0][0], units, small, hemispheres)


def _coordinate(hemispheres: str) -> Quantity:
    return _quantity(
        (Unit("degrees"), f"{_DEGREE_WORDS} dd decimal"),
        (Unit("dms"), "ddmmss dddmmss"),
        (Unit("dm"), "ddmm dddmm ddm nmea"),
        (Unit("radians"), "rad radian"),
        (Unit("arcseconds"), "arcsec arcsecs"),
        hemispheres=hemispheres,
    )


_DEGREE_WORDS = "degree deg degs ° grad grados degrés graus"
_DB = Unit("dB"), "decibel decibels"

POWER = _quantity(
    (Unit("dBm"), "dbmw"),
    (Unit("dBW", offset_db=30), ""),
    (Unit("dBk", offset_db=60), "dbkw"),
    (Unit("W", Decimal(1000), linear=True), "watt watts вт"),
    (Unit("mW", linear=True), "milliwatt milliwatts мвт"),
    (Unit("kW", Decimal(10**6), linear=True), "kilowatt kilowatts квт"),
    (Unit("megawatts", Decimal(10**9), linear=True), "megawatt"),
    (Unit("\u03bcW", Decimal("0.001"), linear=True), "uw microwatt microwatts"),
    (Unit("nW", Decimal("1e-6"), linear=True), "nanowatt nanowatts"),
    (Unit("pW", Decimal("1e-9"), linear=True), "picowatt picowatts"),
    small=True,
)
RATIO = _quantity(_DB, small=True)
GAIN = _quantity((Unit("dBi"), "db dbic"), (Unit("dBd", offset_db=DIPOLE_DBI), ""), small=True)
LENGTH = _quantity(
    (Unit("m"), "metre metres meter meters mètres metros mtr mtrs"),
    (Unit("km", Decimal(1000)), "kilometre kilometres kilometer kilometers"),
    (Unit("cm", Decimal("0.01")), ""),
    (Unit("feet", Decimal("0.3048")), "ft foot '"),
    (Unit("miles", Decimal("1609.344")), "mi mile"),
)
FREQUENCY = _quantity(
    (Unit("MHz", HERTZ["mhz"]), "megahertz"),
    (Unit("Hz"), "hertz"),
    (Unit("kHz", HERTZ["khz"]), "kilohertz"),
    (Unit("GHz", HERTZ["ghz"]), "gigahertz"),
)
ANGLE = _quantity(
    (Unit("degrees"), _DEGREE_WORDS),
    (Unit("radians", Decimal(math.degrees(1))), "rad radian"),
    small=True,
)
LATITUDE, LONGITUDE = _coordinate("NS"), _coordinate("EW")
SHARE = _quantity((Unit("fraction"), ""), (Unit("%", Decimal("0.01")), "percent pct"), small=True)
PLAIN = Quantity(Unit(""))
