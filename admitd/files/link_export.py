"""Writes a link in the columns of a link file, so that an export reads back as the same link."""

from admitd.files.export import Cell, Record
from admitd.places import place_cells
from admitd.v1 import admission_pb2 as pb

_LIMITS = "power_dbm", "min_sinr_db", "noise_dbm", "max_interference_dbm"
_MASKS = "emission_mask", "receiver_mask"
_RADIO = (
    *("id", "x_m", "y_m", "z_m", "lat", "lon", "height_m"),
    *("gain_dbi", "beamwidth_deg", "azimuth_deg", "front_to_back_db"),
)
# Apart and last, so that a script that counts columns finds the others where they always were.
_RADIO_EXTRAS = "height_reference", "vertical_beamwidth_deg", "elevation_deg", "pattern", "envelope"
_REFERENCES = {pb.HEIGHT_REFERENCE_GROUND: "ground", pb.HEIGHT_REFERENCE_SEA_LEVEL: "sea_level"}

LINK_COLUMNS = (
    *_LIMITS,
    *("low_mhz", "high_mhz"),
    *(
        f"{end}_{name}"
        for names in (_RADIO, _RADIO_EXTRAS)
        for end in ("tx", "rx")
        for name in names
    ),
    *_MASKS,
    *("cell", "duty_cycle"),
)
"""The columns of `link_record`, but for `id`."""


def link_record(link: pb.Link) -> Record:
    """The cells of a link's row. A value that the link does not have is left out."""
    cells: dict[str, Cell] = {"id": link.id}
    cells |= {field.name: value for field, value in link.ListFields() if field.name in LINK_COLUMNS}
    if link.HasField("frequency"):
        cells |= {"low_mhz": link.frequency.low_hz / 1e6, "high_mhz": link.frequency.high_hz / 1e6}
    for end, radio in ("tx", link.transmitter), ("rx", link.receiver):
        cells |= {f"{end}_{name}": value for name, value in _radio_cells(radio).items()}
    return cells | place_cells(link)


def _radio_cells(radio: pb.Radio) -> Record:
    cells: dict[str, Cell] = {"id": radio.id} if radio.id else {}
    if radio.HasField("local"):
        cells |= {"x_m": radio.local.x_m, "y_m": radio.local.y_m, "z_m": radio.local.z_m}
    if radio.HasField("geo"):
        geo = radio.geo
        cells |= {"lat": geo.latitude_deg, "lon": geo.longitude_deg, "height_m": geo.height_m}
        if geo.height_reference in _REFERENCES:
            cells["height_reference"] = _REFERENCES[geo.height_reference]
    antenna = radio.antenna
    cells |= {field.name: value for field, value in antenna.ListFields()}
    if antenna.pattern:
        cells["gain_dbi"] = antenna.gain_dbi  # A pattern's gain must be stated, even if it is 0.
    if antenna.envelope and antenna.envelope in pb.Envelope.values():
        cells["envelope"] = pb.Envelope.Name(antenna.envelope).removeprefix("ENVELOPE_").lower()
    return cells
