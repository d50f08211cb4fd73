"""Opens a table and tells its format by its contents, since names are often wrong."""

import re
from pathlib import Path

from admitd.files.formats.delimited import check_size, read_delimited
from admitd.files.formats.geojson import read_geojson
from admitd.files.formats.grid import Grid, Request
from admitd.files.formats.kml import read_kml, read_kmz
from admitd.files.formats.markup import Archive
from admitd.files.input_error import InputError
from admitd.files.source import read_bytes
from admitd.files.text import decode

_COMPRESSED = b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"


def read_grid(path: Path, request: Request) -> Grid:
    """The lines of a CSV, TSV, XLSX, GeoJSON, KML or KMZ file."""
    data, name = read_bytes(path), request.name
    if data.startswith(b"PK\x03\x04"):
        return _read_archive(Archive(data, name), request)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected workbook. Save it as XLSX or CSV")
    if data.startswith(_COMPRESSED):
        raise InputError(f"{name} is compressed. Unpack it first")
    # Enough of the start to tell the format, in any encoding.
    start = re.sub(rb"[^!-~]", b"", data[:4000])
    if start.startswith((b'{"', b"{}", b"[{", b"[]")) or path.suffix.lower().endswith("json"):
        return read_geojson(data, request)
    if re.match(rb"(?i)<(\?xml|!|(\w+:)?kml|html|table|Document|Folder|Placemark)", start):
        return read_kml(data, request)
    check_size(data, request)
    text = decode(data, name, request.encoding)
    del data
    return read_delimited(text, request.columns_of)


def _read_archive(archive: Archive, request: Request) -> Grid:
    if any(member.endswith("workbook.xml") for member in archive.members):
        from admitd.files.formats.workbook import read_workbook  # openpyxl is slow to import.

        return read_workbook(archive, request)
    if any(member.endswith(".kml") for member in archive.members):
        return read_kmz(archive, request)
    raise InputError(f"{archive.name} is not XLSX or KMZ. Unpack it, or save it as XLSX or CSV")
