"""Reads one end of a link: its position and its antenna, from its row or from its site."""

import re
from typing import NamedTuple

from admitd.files.columns import ANTENNA_COLUMNS, HEIGHT_COLUMNS
from admitd.files.links.context import Context
from admitd.files.tables.row import Row
from admitd.files.values.header_units import height_reference
from admitd.v1 import admission_pb2 as pb

_REFERENCES = {"ground": pb.HEIGHT_REFERENCE_GROUND, "sea_level": pb.HEIGHT_REFERENCE_SEA_LEVEL}
_REFERENCE_IN_NAME = {"height_agl_m": "ground", "height_amsl_m": "sea_level"}
_ENVELOPES = {"f699": pb.ENVELOPE_F699, "f1245": pb.ENVELOPE_F1245, "s465": pb.ENVELOPE_S465}
_BEAM = "beamwidth_deg", "vertical_beamwidth_deg", "front_to_back_db"


class _Given(NamedTuple):
    """Where a value is. `name` is its column without `tx_` or `rx_`."""

    row: Row
    column: str
    name: str

    def number(self) -> float:
        return self.row.number(self.column) or 0.0

    def text(self) -> str:
        return self.row.text(self.column)


class _End:
    """The values of one end: the link's own cells, then its site's, then the defaults of each."""

    def __init__(self, row: Row, prefix: str, site: Row | None) -> None:
        self.rows = [(row, prefix), (site, "")] if site else [(row, prefix)]
        self._layers = [
            {
                column[len(start) :]: (each, column)
                for column in (each.cells if own else each.reading.defaults)
                if column.startswith(start)
            }
            for own in (True, False)
            for each, start in self.rows
        ]
        self.names = set[str]().union(*self._layers)

    def first(self, *names: str) -> _Given | None:
        """Of several ways to give a value, the one that holds. Earlier names win ties."""
        if not self.names.isdisjoint(names):
            for layer in self._layers:
                for name in names:
                    if name in layer:
                        return _Given(*layer[name], name)
        return None

    def rank(self, given: _Given) -> int:
        """Lower for a value that is more the link's own."""
        return next(rank for rank, layer in enumerate(self._layers) if given.name in layer)


def read_radio(row: Row, prefix: str, context: Context) -> pb.Radio | None:
    """The end whose columns begin with `prefix`, or None if it has no position and no id."""
    radio = pb.Radio(id=row.text(f"{prefix}id"))
    end = _End(row, prefix, context.site(radio.id))
    _place(radio, end)
    if not radio.WhichOneof("position"):
        if radio.id and context.sites:
            raise row.error(f"{prefix}id", _not_a_site(radio.id, context))
        if not radio.id:
            for name in (*HEIGHT_COLUMNS, *ANTENNA_COLUMNS):
                if row.filled(prefix + name):
                    which = "transmitter" if prefix == "tx_" else "receiver"
                    cause = f"it is given, but the {which} has no position and no id"
                    raise row.error(prefix + name, cause)
            return None
    if not end.names.isdisjoint(ANTENNA_COLUMNS):
        _shape(radio.antenna, end, context)
        _aim(radio.antenna, end)
    return radio


def read_position(row: Row, prefix: str, context: Context) -> pb.Radio:
    """The same end with only its position, if it has one."""
    radio = pb.Radio()
    _place(radio, _End(row, prefix, context.site(row.text(f"{prefix}id"))))
    return radio


def _not_a_site(name: str, context: Context) -> str:
    file = next(iter(context.sites.values())).reading.name
    if context.site(name):
        return f"{name!r} has no position in {file}"
    near = [site for site in (name.lower(), name.upper(), name.title()) if context.site(site)]
    return f"{name!r} is not a site of {file}" + (f", which has {near[0]!r}" if near else "")


def _place(radio: pb.Radio, end: _End) -> None:
    for row, prefix in end.rows:
        flat = row.pair(f"{prefix}x_m", f"{prefix}y_m")
        geographic = row.pair(f"{prefix}lat", f"{prefix}lon")
        if flat and geographic:
            raise row.clash(f"{prefix}lat", f"{prefix}x_m")
        if flat:
            radio.local.x_m, radio.local.y_m = flat
            if height := end.first("z_m", *HEIGHT_COLUMNS):
                radio.local.z_m = height.number()
            return
        if geographic:
            radio.geo.latitude_deg, radio.geo.longitude_deg = geographic
            if height := end.first(*HEIGHT_COLUMNS):
                radio.geo.height_m = height.number()
            if reference := _reference(end, height):
                radio.geo.height_reference = _REFERENCES[reference]
            return


def _reference(end: _End, height: _Given | None) -> str:
    """What the height is measured from: as its header says, or else a column of its own."""
    implied = ""
    if height:
        implied = _REFERENCE_IN_NAME.get(height.name) or height_reference(
            height.row.name_of(height.column)
        )
    if not (stated := end.first("height_reference")):
        return implied
    if not (reference := height_reference(stated.text())):
        cause = f"{stated.text()!r} is neither ground (AGL) nor sea level (AMSL)"
        raise stated.row.error(stated.column, cause)
    if height and implied not in ("", reference) and end.rank(stated) == end.rank(height):
        cause = f"{stated.text()!r} contradicts {height.row.name_of(height.column)}"
        raise stated.row.error(stated.column, cause)
    return implied or reference


def _shape(antenna: pb.Antenna, end: _End, context: Context) -> None:
    """Sets the gain, and one of a pattern, an envelope and beamwidths, in that order of trust."""
    shape, gain = end.first("pattern", "envelope", *_BEAM[:2]), end.first("gain_dbi")
    if gain:
        antenna.gain_dbi = gain.number()
    if not shape or shape.name in _BEAM:
        for name in _BEAM:
            if given := end.first(name):
                setattr(antenna, name, given.number())
        return
    if shape.name == "envelope":
        antenna.envelope = _envelope(shape)
    else:
        _set_pattern(
            antenna, shape, gain if gain and gain.row.filled(gain.column) else None, context
        )
    for name in "envelope", *_BEAM[:2]:
        if name != shape.name and (other := end.first(name)) and end.rank(other) == end.rank(shape):
            used, unused = shape.row.name_of(shape.column), other.row.name_of(other.column)
            shape.row.reading.say_once(f"{unused} is not used in the rows that have {used}.")


def _set_pattern(antenna: pb.Antenna, given: _Given, gain: _Given | None, context: Context) -> None:
    """The file's gain goes before a default, and after the row's own, `gain`."""
    try:
        antenna.pattern, gain_dbi = context.patterns.find(given.text(), given.row.reading.folder)
    except ValueError as error:
        raise given.row.error(given.column, str(error)) from None
    if not gain:
        antenna.gain_dbi = antenna.gain_dbi if gain_dbi is None else gain_dbi
        origin = "; its pattern does not say" if gain_dbi is None else ", as its file says"
        given.row.reading.say_once(
            f"where a row has no gain, {given.text()} gets {antenna.gain_dbi:.4g} dBi{origin}."
        )


def _envelope(given: _Given) -> pb.Envelope.ValueType:
    """From `f699`, `F.699` or `ITU-R F.699-8`."""
    key = re.sub(r"envelope|itu(-?r)?|rec|(?<=[0-9]{3})-[0-9]+$|[\W_]", "", given.text().lower())
    if key not in _ENVELOPES:
        raise given.row.error(given.column, f"{given.text()!r} is not F.699, F.1245 or S.465")
    return _ENVELOPES[key]


def _aim(antenna: pb.Antenna, end: _End) -> None:
    if azimuth := end.first("azimuth_deg"):
        antenna.azimuth_deg = azimuth.number()
    if tilt := end.first("elevation_deg", "downtilt_deg"):
        antenna.elevation_deg = tilt.number() if tilt.name == "elevation_deg" else 0 - tilt.number()
