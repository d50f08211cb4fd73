"""Finds what a header says about its numbers, as in `EIRP (W)` or `OccupiedWidthKHz`."""

import re
from functools import lru_cache

from admitd.files.values import units
from admitd.files.values.degrees import REVERSED
from admitd.files.values.numbers import normalised
from admitd.files.values.units import Measure, Quantity, bandwidth_hz

# Units that cannot be part of another word, so they are found even where nothing sets them off.
# The exceptions keep `UplinkHz` from being in kHz.
_SURE_UNIT = re.compile(
    r"(?i)(db(?:[mkupn\u03bc]w|ic|[u\u03bc]v|[mwidk])(?-i:(?![a-z]))|db(?-i:(?![a-z]))|db[mw](?=per|.hz)"
    r"|(?:(?<!lin)(?<!pea)(?<!bloc)k|(?<!fro)(?<!mu)m|(?<!spacin)g|(?-i:(?<![A-Z])T))?hz"
    r"|(?-i:(?:[mkM]|(?<![A-Za-z])[npuG\u03bc])W(?![a-z]))"
    r"|(?:(?<=power)|(?<=pwr)|(?<=erp)|(?<=eirp))[mk]?w(?:atts?)?\b"
    r"|(?:(?<=height)|(?<=agl)|(?<=msl))(?:ft|feet|m)\b|\b(?:ft|feet)(?=a[gms]|msl))"
)
_WORD = re.compile(r"[0-9]+(?:[.,][0-9]+)?|[^\W\d_]+|[/%°@]")
# Such as `e.i.r.p.` and `a.s.l.`
_DOTTED = re.compile(r"(?i)(?<![a-z])(?:[a-z]\.){2,}[a-z](?![a-z])\.?")
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)")
_HERTZ = "hz", "khz", "mhz", "ghz"
_POWER_WORDS = "erp", "eirp", "power", "pwr"
_QUANTITIES = units.POWER, units.RATIO, units.GAIN, units.LENGTH, units.FREQUENCY, units.ANGLE
_UNITS_OF_OTHER_THINGS = (
    "% v volts mv uv kv va hp kelvin yd yards mm nm nmi inch inches thz mil mils gon "
    "gw kc mc bps kbps mbps gbps mbit mb ms"
)
UNIT_WORDS = frozenset(_UNITS_OF_OTHER_THINGS.split()).union(*(q.units for q in _QUANTITIES))
"""Every word that is a unit, of ours or not."""

# What may stand in brackets without being a unit.
_REMARKS = (
    "tx rx transmit receive transmitter receiver from to near far local remote site end up down "
    "uplink downlink ul dl max min maximum minimum peak mean avg average median total typical "
    "nominal rated licensed authorized authorised assigned actual measured estimated est approx "
    "planned new old optional required conducted radiated eirp erp pep rms lower upper low high "
    "start stop centre center occupied necessary channel carrier antenna true north tn horizontal "
    "vertical az el agl amsl asl msl hae above ground sea level wgs nad east rssi sinr snr a b h v "
    "positive negative upwards downwards navd ngvd egm aod ahd msnm masl mamsl magl"
)
_SIDE_WORDS = {
    "NS": ("south|sur|sud|süd|sul", "north|norte|nord|n"),
    "EW": ("west|oeste|ouest|w", "east|este|leste|est|ost|e"),
}
_OF_A_COORDINATE = r"lat\w*|lon\w*|lng|deg\w*|°|dms|dm|d+mm\w*|decimal|[dms]|of"


class UnitError(ValueError):
    """A header states a unit that its column cannot have.

    With `other_thing`, the header probably names another quantity altogether.
    """

    def __init__(self, unit: str, *, other_thing: bool = False) -> None:
        super().__init__(unit)
        self.other_thing = other_thing


@lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[str, ...]:
    """A header's words and numbers in lower case, however they are joined."""
    plain = _DOTTED.sub(lambda initials: initials[0].replace(".", ""), normalised(header))
    plain = re.sub(r"(?i)db ?\((?=[mk]?w)", "dB", plain).replace("_", " ")
    plain = re.sub(r"(?i)\b(giga|mega|kilo|milli|micro)[ -](?=watt|hertz|met)", r"\1", plain)
    pieces = _SURE_UNIT.split(plain)
    pieces[::2] = [
        re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", piece)
        for piece in pieces[::2]
    ]
    return tuple(_WORD.findall(" ".join(pieces).lower()))


def header_measure(header: str, quantity: Quantity) -> Measure:
    """The unit, density and hemisphere that a header states for a `quantity`. Raises UnitError."""
    if not quantity.units:
        return Measure()
    if quantity is units.LENGTH:
        header = re.sub(r"[(\[]['\u2032][)\]]", "(ft)", header)
    if quantity.hemispheres:
        header = _BRACKETS.sub(lambda part: _signs_in_words(part[0]), normalised(header))
        header = re.sub(r"(?i)\bw(?=long?\b)", "w ", re.sub(r"(?i)(long?)w\b", r"\1 w", header))
    words = words_of(header)
    brackets = [words_of(part) for part in _BRACKETS.findall(normalised(header))]
    if quantity.hemispheres:
        return _coordinate_measure(words, brackets, quantity)
    bracketed = [word for part in brackets for word in part if word in quantity.units]
    # A first word such as `MW` is the start of a name, and `5 GHz` is a remark.
    found = bracketed or [
        word
        for place, word in enumerate(words)
        if word in quantity.units
        and (
            place
            or len(words) == 1
            or len(word) > 2
            or word == "ft"
            or (word != "mw" and words[1] in _POWER_WORDS)
        )
        and not (word in _HERTZ and len(words) > 2 and words[place - 1][0].isdigit())
    ]
    if not found:
        _refuse_other_units(words, brackets, quantity)
    elif len({quantity.units[word] for word in found if word != "db"}) > 1:
        raise UnitError(" or ".join(found))
    name = max(found, key=lambda word: word != "db", default="")
    if name == "mw" and "MW" in header and not re.fullmatch("[A-Z0-9_]+", header):
        raise UnitError("MW, which may be milliwatts or megawatts")
    _refuse_multiples(brackets, name)
    per_hz = _per_hz(words, name, quantity)
    return Measure(
        quantity.units.get(name), per_hz, says_erp(header) if quantity.is_power else None
    )


def says_erp(header: str) -> bool | None:
    """True for ERP, False for any other radiated power, and None if the header says neither."""
    words = " ".join(words_of(header))
    if re.search(r"\b(conducted|total radiated)\b", words):
        return None
    if re.search(r"\b(eirp|pire|isotropic\w*)\b", words):
        return False
    # PAR is French for ERP, and `par` for `per`.
    if re.search(r"\b(erp|par(?! (?!db|[mk]?w|max|en\b))|pra|effective radiated)\b", words):
        return True
    return False if "radiated" in words else None


def _refuse_other_units(
    words: tuple[str, ...], brackets: list[tuple[str, ...]], quantity: Quantity
) -> None:
    """Raises if a header with no unit of its column's kind seems to have one of another kind."""
    for place, word in enumerate(words):
        before = words[place - 1] if place else ""
        # `at 5 GHz`, `3 dB beamwidth` and `EIRP per MHz` do not give the column's own unit.
        if before[:1].isdigit() or (word in _HERTZ and quantity.is_power):
            continue
        is_last = 0 < place == len(words) - 1 or any(word in part for part in brackets)
        if word.startswith("db") and is_last and not (word == "db" and "rssi" in words):
            raise UnitError(word)
        if word in UNIT_WORDS and is_last and word not in ("db", "v"):
            raise UnitError(word, other_thing=True)
    for part in brackets:
        known = all(w in _REMARKS.split() or w in UNIT_WORDS or not w.isalpha() for w in part)
        if not known and sum(map(str.isalpha, part)) < 3:  # More words are a remark.
            raise UnitError(" ".join(part))


def _refuse_multiples(brackets: list[tuple[str, ...]], unit: str) -> None:
    """Raises for a scaled unit, such as `(0.1 dBm)` or `(W x 100)`."""
    for part in brackets:
        text = " ".join(part)
        if unit and re.search(
            rf"(^|x )[0-9][0-9.,]* {unit}$|(^| ){unit} (x )?[0-9][0-9.,]*$", text
        ):
            raise UnitError(text)


def _per_hz(words: tuple[str, ...], unit: str, quantity: Quantity) -> float | None:
    """The bandwidth of a power density. Raises if the unit is per anything else."""
    text = " ".join(words)
    after_unit = text.rpartition(f"{unit} ")[2] if unit and words[-1] != unit else ""
    if quantity.is_power:
        width = r"([0-9.,]*) ?([kmg]?hz)\b"
        if per := re.search(rf"(?:/|\bper) {width}", text) or re.match(
            f"(?:in )?{width}", after_unit
        ):
            # Rules give densities for 1 or 10 MHz; another figure may be the link's frequency.
            if per[1] not in ("", "1", "10") and not per[0].startswith(("/", "per", "in")):
                raise UnitError(f"{unit} {per[0]}, which may or may not be a density")
            return bandwidth_hz(per[1], per[2]) or None
        if {"psd", "density"}.intersection(words) and not quantity.per_hz:
            raise UnitError("a density, but not per what")
    if re.match(r"(/|per) (?!channel|carrier|link|sector|agl|a?msl)", after_unit):
        raise UnitError(f"{unit} {after_unit}")
    return None


def _coordinate_measure(
    words: tuple[str, ...], brackets: list[tuple[str, ...]], quantity: Quantity
) -> Measure:
    """The form and hemisphere in a coordinate's header. Other words, like a datum, are ignored."""
    bracketed = {word for part in brackets for word in part}
    if lengths := (bracketed | {words[-1] if words else ""}) & (units.LENGTH.units.keys() - {"m"}):
        raise UnitError(min(lengths), other_thing=True)
    if brackets == [("m",)]:
        raise UnitError("m", other_thing=True)
    named = [quantity.units[word] for word in words if word in quantity.units]
    unit = max(named, key=lambda unit: unit is not quantity.usual, default=None)
    return Measure(unit, side=_side(words, bracketed, quantity.hemispheres))


def _signs_in_words(remark: str) -> str:
    """Spells out signs, so `+E/-W` has `positive` and `negative`. The dash in `E-W` is no sign."""
    return re.sub(
        r"(?<!\w)(?<!\w )-|-(?= *([,/]|$))", " negative ", remark.replace("+", " positive ")
    )


def _side(words: tuple[str, ...], bracketed: set[str], hemispheres: str) -> str | None:
    """What a header such as `Longitude West` or `Lat (positive south)` says of the signs."""
    side, other_side = _SIDE_WORDS[hemispheres]
    name, text = side.partition("|")[0], " ".join(words)
    # `lat_s` may be a start or a source, and `(D M S)` has seconds.
    is_marked = "s" in bracketed or re.search(r"(°|deg\w*) s$", text)
    if hemispheres == "NS" and is_marked and "m" not in words and "min" not in words:
        side += "|s"
    if not re.search(rf"\b({side})\b", text):
        return None
    has_both = re.search(rf"\b({other_side})\b", text)
    if has_both or re.search(r"\b(pos(itive)?|neg(ative)?)\b", text):
        # Of `west positive, east negative`, the first side and the first sign go together.
        first_side = re.search(rf"\b(?:({side})|{other_side})\b", text)
        first_sign = re.search(r"\b(?:(pos(?:itive)?)|neg(?:ative)?)\b", text)
        is_reversed = first_side and first_sign and bool(first_side[1]) == bool(first_sign[1])
        return REVERSED if is_reversed else None
    if bracketed & set(side.split("|")) or re.search(
        rf"\b({side})($| ({_OF_A_COORDINATE})(?!\w))", text
    ):
        return name
    raise UnitError(f"{name}, which may be the hemisphere or the name of a place")
