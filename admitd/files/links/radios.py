"""Reads one end of a link: its position and its antenna, from its row or from its site."""

import json
import re

from google.protobuf import json_format

from admitd.files.columns import ANTENNA_COLUMNS, HEIGHT_COLUMNS
from admitd.files.links.areas import read_areas, unprefixed_columns
from admitd.files.links.context import Context
from admitd.files.links.end import End, Given
from admitd.files.links.heights import REFERENCES
from admitd.files.links.indoors import INDOOR_COLUMNS, read_indoors
from admitd.files.tables.row import Row
from admitd.files.values.header_units import words_of
from admitd.v1 import admission_pb2 as pb

_ENVELOPES = {"f699": pb.ENVELOPE_F699, "f1245": pb.ENVELOPE_F1245, "s465": pb.ENVELOPE_S465}
_MORE = {"tx_": "more_transmitters", "rx_": "more_receivers"}
_UNPREFIXED = "wkt", "radius_m", *INDOOR_COLUMNS
_NEED_A_RADIO = (*HEIGHT_COLUMNS, *ANTENNA_COLUMNS, "radius_m")
_LAST_BEARING = re.compile(r"(?=.*\b(max\w*|end|stop|to|last)\b).*\b(az|azim\w*|bearing)\b")
_BEAM = "beamwidth_deg", "vertical_beamwidth_deg", "front_to_back_db"
# Two columns may round one angle differently.
_ROUNDING_DEG = 0.051


def read_radios(row: Row, prefix: str, context: Context) -> list[pb.Radio]:
    """The end whose columns begin with `prefix`; none if it has no position, area or id.

    It is one radio, unless its area has several parts or the row lists more radios.
    """
    end = _end(row, prefix, context)
    radios, radio_id = _located(end), row.text(f"{prefix}id")
    if not radios and radio_id and context.sites:
        raise row.error(f"{prefix}id", _not_a_site(radio_id, context))
    if not (radios or radio_id):
        which = "transmitter" if prefix == "tx_" else "receiver"
        for column in (*(prefix + name for name in _NEED_A_RADIO), _MORE[prefix]):
            if row.filled(column):
                raise row.error(column, f"it is given, but the {which} has no position and no id")
        return []
    radios = radios or [pb.Radio()]
    for radio in radios:
        radio.id = radio_id
        _describe(radio, end, context)
    return radios + _listed(row, _MORE[prefix])


def read_positions(row: Row, prefix: str, context: Context) -> list[pb.Radio]:
    """Like `read_radios`, but reads only where they are on the map."""
    listed = _listed(row, _MORE[prefix])
    return _located(_end(row, prefix, context)) + listed


def _end(row: Row, prefix: str, context: Context) -> End:
    site = context.site(row.text(f"{prefix}id")) if context.sites else None
    if row.reading.columns.isdisjoint(_UNPREFIXED):
        return End(row, prefix, site)
    unprefixed = unprefixed_columns(row, prefix, context)
    # A sector's row describes one client, and the access point is the same for all.
    if prefix == "rx_" or not row.has("sector"):
        unprefixed |= {column: column for column in INDOOR_COLUMNS if row.has(column)}
    return End(row, prefix, site, unprefixed)


def _located(end: End) -> list[pb.Radio]:
    """A radio with only a position and any area, for each part of that area."""
    _place(radio := pb.Radio(), end)
    return read_areas(radio, end) or ([radio] if radio.WhichOneof("position") else [])


def _describe(radio: pb.Radio, end: End, context: Context) -> None:
    """Sets the height, the antenna and the walls."""
    if (position := radio.WhichOneof("position")) == "local":
        radio.local.z_m, _ = context.heights.read(end, flat=True)
    elif position == "geo":
        radio.geo.height_m, reference = context.heights.read(end, flat=False)
        if reference:
            radio.geo.height_reference = REFERENCES[reference]
    if not end.names.isdisjoint(ANTENNA_COLUMNS):
        _aim(radio.antenna, end)
        _shape(radio.antenna, end, context)  # A pattern's file may aim it too.
    if not end.names.isdisjoint(INDOOR_COLUMNS) and (indoors := read_indoors(end)):
        radio.indoors.CopyFrom(indoors)


def _listed(row: Row, column: str) -> list[pb.Radio]:
    """The radios in a cell that holds the API's field of the same name, as JSON."""
    if not row.has(column):
        return []
    try:
        link = json_format.ParseDict({column: json.loads(row.text(column))}, pb.Link())
    except (ValueError, TypeError, OverflowError, RecursionError, json_format.ParseError):
        raise row.error(
            column, "it is not a JSON list of radios, as exports write. For clients, use sector"
        ) from None
    return list(getattr(link, column))


def _not_a_site(name: str, context: Context) -> str:
    file = next(iter(context.sites.values())).reading.name
    if context.site(name):
        return f"{name!r} has no position in {file}"
    near = [site for site in (name.lower(), name.upper(), name.title()) if context.site(site)]
    return f"{name!r} is not a site of {file}" + (f", which has {near[0]!r}" if near else "")


def _place(radio: pb.Radio, end: End) -> None:
    for row, prefix in end.rows:
        flat = row.pair(f"{prefix}x_m", f"{prefix}y_m")
        geographic = row.pair(f"{prefix}lat", f"{prefix}lon")
        if flat and geographic:
            raise row.clash(f"{prefix}lat", f"{prefix}x_m")
        if flat:
            radio.local.x_m, radio.local.y_m = flat
        elif geographic:
            geo = radio.geo
            geo.latitude_deg, geo.longitude_deg = geographic
        else:
            continue
        if row is not (site := end.rows[-1][0]):
            row.reading.say_once(f"a row's own position goes before that in {site.reading.name}.")
        return


def _shape(antenna: pb.Antenna, end: End, context: Context) -> None:
    """Sets an antenna's gain, and its shape: a pattern, or else an envelope, or else beamwidths."""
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


def _set_pattern(antenna: pb.Antenna, given: Given, gain: Given | None, context: Context) -> None:
    """Sets a measured pattern. The gain is the row's own `gain`, or the file's, or a default."""
    try:
        shelved = context.patterns.find(given.text(), given.row.reading.folder)
        shelved.put_on(antenna)
    except ValueError as error:
        raise given.row.error(given.column, str(error)) from None
    if not gain:
        gain_dbi = shelved.gain_dbi
        antenna.gain_dbi = antenna.gain_dbi if gain_dbi is None else gain_dbi
        origin = "; its pattern does not say" if gain_dbi is None else ", as its file says"
        given.row.reading.say_once(
            f"where a row has no gain, {given.text()} gets {antenna.gain_dbi:.4g} dBi{origin}."
        )


def _envelope(given: Given) -> pb.Envelope.ValueType:
    """Reads the name of an ITU-R envelope, spelt as `f699`, `F.699` or `ITU-R F.699-8`."""
    key = re.sub(r"envelope|itu(-?r)?|rec|(?<=[0-9]{3})-[0-9]+$|[\W_]", "", given.text().lower())
    if key not in _ENVELOPES:
        raise given.row.error(given.column, f"{given.text()!r} is not F.699, F.1245 or S.465")
    return _ENVELOPES[key]


def _aim(antenna: pb.Antenna, end: End) -> None:
    if azimuth := end.first("azimuth_deg"):
        antenna.azimuth_deg = azimuth.number()
    if sweep := end.first("sweep_deg"):
        antenna.sweep_deg = _sweep_deg(sweep, azimuth)
    for tilts in end.layers("elevation_deg", "downtilt_deg"):
        up_deg = [
            each.number() if each.name == "elevation_deg" else 0 - each.number() for each in tilts
        ]
        if max(up_deg) - min(up_deg) > _ROUNDING_DEG:
            raise tilts[0].row.disagreement(tilts[0].column, tilts[1].column)
        antenna.elevation_deg = up_deg[0]
        return


def _sweep_deg(sweep: Given, azimuth: Given | None) -> float:
    """Registers give a sweep by its two bearings, so a header such as `Max azimuth` is its end."""
    if not (sweep.is_a_cell and _LAST_BEARING.match(" ".join(words_of(sweep.header)))):
        return sweep.number()
    if not azimuth:
        raise sweep.error("it is where a sweep ends, and needs an azimuth_deg where that begins")
    sweep.row.reading.say_once(f"the sweep runs clockwise from {azimuth.header} to {sweep.header}.")
    turn_deg = sweep.number() - azimuth.number()
    return turn_deg % 360 or (360 if turn_deg else 0)
